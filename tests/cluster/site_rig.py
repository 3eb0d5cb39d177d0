"""A secured cluster with every process on a machine of its own, and clocks that are a minute apart."""
import contextlib
import json
import subprocess
import tempfile
from pathlib import Path

from harness import BUILD, Daemon, eventually, make_certificates
from network import network

SKEWS = (60, 0, -60)


class EtcdMember:
    def __init__(self, home, machine, members, tls):
        self.machine, self.tls, self.home = machine, tls, home / f"etcd-{machine.address}"
        self.url = f"https://{machine.address}:2379"
        peers = f"https://{machine.address}:2380"
        self.command = [
            *machine.enter, "etcd", "--name", machine.address, "--data-dir", self.home, "--logger=zap",
            "--log-level=fatal", "--listen-client-urls", self.url, "--advertise-client-urls", self.url,
            "--listen-peer-urls", peers, "--initial-advertise-peer-urls", peers,
            "--initial-cluster", ",".join(f"{one.address}=https://{one.address}:2380" for one in members)]
        for side in ("--", "--peer-"):
            self.command += [f"{side}cert-file={tls}/node.crt", f"{side}key-file={tls}/node.key",
                             f"{side}trusted-ca-file={tls}/ca.crt", f"{side}client-cert-auth"]
        self.start()

    def start(self):
        self.process = subprocess.Popen(self.command, stderr=subprocess.DEVNULL)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def status(self):
        """Empty unless it answers, and knows a leader."""
        answer = subprocess.run(["etcdctl", "--endpoints", self.url, f"--cacert={self.tls}/ca.crt", "--write-out=json",
                                 f"--cert={self.tls}/node.crt", f"--key={self.tls}/node.key", "endpoint", "status"],
                                capture_output=True)
        status = json.loads(answer.stdout)[0]["Status"] if answer.returncode == 0 else {}
        return status if status.get("leader") else {}


class Site:
    def __init__(self, home, machines, stack):
        self.home, self.spare, self.stack, self.daemons = home, list(machines), stack, []
        self.certificates = make_certificates(home / "certs", *(machine.address for machine in machines))
        members = [self.spare.pop() for _ in range(3)]
        self.etcd = [EtcdMember(home, machine, members, self.certificates / machine.address) for machine in members]
        for member in self.etcd:
            stack.callback(member.kill)
        self.etcd_addresses = ",".join(f"{machine.address}:2379" for machine in members)

    def start(self, roles, *options, mediators=None):
        """Without `mediators` it finds them through etcd."""
        machine = self.spare.pop()
        tls = self.certificates / machine.address
        finding = ("--mediator", ",".join(one.grpc for one in mediators)) if mediators else (
            "--etcd", self.etcd_addresses, "--etcd-tls", tls)
        daemon = Daemon(self.home / machine.address, "--role", roles, "--tls", tls, *finding, *options,
                        address=machine.address, wrapper=machine.skewed(SKEWS[len(self.daemons) % 3]))
        daemon.machine = machine
        self.stack.callback(daemon.kill)
        self.daemons.append(daemon)
        return daemon

    def await_ready(self):
        for member in self.etcd:
            eventually(member.status)
        for daemon in self.daemons:
            daemon.ready()

    def leading_etcd(self):
        return eventually(lambda: next((member for member in self.etcd if (status := member.status()) and
                                        status["leader"] == status["header"]["member_id"]), None))


@contextlib.contextmanager
def site(daemons):
    with (tempfile.TemporaryDirectory(prefix="cluster-", dir=BUILD) as home, network(3 + daemons) as machines,
          contextlib.ExitStack() as stack):
        yield Site(Path(home), machines, stack)
