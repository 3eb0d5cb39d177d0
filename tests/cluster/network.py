"""Machines as network namespaces on one bridge. All of it lives in the namespace of the tests' own process."""
import contextlib
import errno
import os
import socket
import subprocess

from harness import BUILD, SANITIZED, eventually

SUBNET = "10.77.0"


def ip(*arguments, on=()):
    subprocess.run([*on, "ip", *map(str, arguments)], check=True)


class Machine:
    def __init__(self, number):
        self.address, self.link = f"{SUBNET}.{number}", f"port{number}"
        self.holder = subprocess.Popen(["unshare", "--net", "cat"], stdin=subprocess.PIPE)
        eventually(lambda: os.readlink(f"/proc/{self.holder.pid}/ns/net") != os.readlink("/proc/self/ns/net"))
        self.enter = ["nsenter", f"--net=/proc/{self.holder.pid}/ns/net"]
        ip("link", "add", self.link, "up", "master", "switch", "type", "veth", "peer", "eth0", "netns", self.holder.pid)
        ip("address", "add", f"{self.address}/24", "dev", "eth0", on=self.enter)
        for link in ("eth0", "lo"):
            ip("link", "set", link, "up", on=self.enter)

    def skewed(self, seconds):
        """The start of a command that runs here with both its clocks wrong."""
        calendar = [] if SANITIZED else ["env", f"LD_PRELOAD={BUILD}/tests/cluster/libskewed_clock.so",
                                         f"SKEW_SECONDS={seconds}"]
        return [*self.enter, "unshare", "--time", f"--monotonic={abs(seconds)}", *calendar]

    def cut_off(self):
        """Packets vanish. Neither side sees its link go down, or its connections end."""
        ip("link", "set", self.link, "nomaster")
        with socket.socket() as probe:
            probe.settimeout(0.05)
            assert probe.connect_ex((self.address, 9)) not in (0, errno.ECONNREFUSED)

    def reconnect(self):
        ip("link", "set", self.link, "master", "switch")


@contextlib.contextmanager
def network(count):
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "run these tests under `unshare --net`"
    ip("link", "set", "lo", "up")
    # With an address of its own, or it would change with its ports.
    ip("link", "add", "switch", "up", "address", "02:00:00:00:00:01", "type", "bridge")
    ip("address", "add", f"{SUBNET}.254/24", "dev", "switch")
    machines = [Machine(number + 1) for number in range(count)]
    try:
        yield machines
    finally:
        for machine in machines:
            ip("link", "delete", machine.link)
            machine.holder.communicate()
        ip("link", "delete", "switch")
