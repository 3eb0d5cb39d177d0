"""Real daemons on loopback, and ways to look at them."""
import contextlib
import hashlib
import http.client
import json
import os
import random
import re
import signal
import socket
import ssl
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("ROPEWALK_BUILD", ROOT / "build"))
ROPEWALK = BUILD / "bin/ropewalk"
ROPEWALKD = BUILD / "bin/ropewalkd"
SANITIZED = BUILD.name.endswith("san")
ANY_PORT = "127.0.0.1:0"
MIB = 1 << 20


def eventually(condition, seconds=60):
    """Waits for another process. The limit only ends a test that has already failed."""
    give_up = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < give_up, "the condition never held"
        time.sleep(0.02)
    return result


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


@contextlib.contextmanager
def running(*command, **options):
    process = subprocess.Popen([*map(str, command)], **options)
    try:
        yield process
    finally:
        process.terminate()
        process.wait()


@contextlib.contextmanager
def paused(daemon):
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        daemon.process.send_signal(signal.SIGCONT)


def run_library_tests(env, *options):
    """Runs the C++ library's tests. GoogleTest alone would succeed if it ran none."""
    result = subprocess.run([BUILD / "tests/bin/library_test", *options], env=env, stdout=subprocess.PIPE, text=True,
                            timeout=60)
    assert result.returncode == 0 and re.search(r"\[  PASSED  \] [1-9]", result.stdout), result.stdout


def make_certificates(folder, *machines):
    subprocess.run([ROPEWALKD, "certs", folder, *machines], check=True, stdout=subprocess.DEVNULL)
    return folder


def random_bytes(size):
    return random.Random(size).randbytes(size)


def digest(data):
    return hashlib.sha256(data).hexdigest()


def ffmpeg(*arguments, **options):
    return subprocess.run(["ffmpeg", "-v", "error", "-y", *map(str, arguments)], check=True, **options)


def frames(source, kind="v"):
    """The hash of each picture that ffmpeg decodes from a file or from bytes. There must be at least one."""
    piped = isinstance(source, bytes)
    lines = ffmpeg("-i", "-" if piped else source, "-map", f"0:{kind}:0", "-fps_mode", "passthrough",
                   "-f", "framemd5", "-", input=source if piped else b"", stdout=subprocess.PIPE).stdout.decode()
    hashes = [line.split(",")[5].strip() for line in lines.splitlines() if not line.startswith("#")]
    assert hashes, "no frame was decoded"
    return hashes


def browse(scene, url, *arguments):
    subprocess.run(["node", Path(__file__).with_name("browser.mjs"), scene, url, *arguments], check=True, timeout=300)


class Daemon:
    def __init__(self, home, *options, address=None, wrapper=()):
        """`wrapper` goes before its command. With --tls, the command shows the same certificate."""
        self.home, self.options, self.wrapper = home, [str(option) for option in options], wrapper
        self.grpc, self.http = (f"{address}:7450", f"{address}:7480") if address else (ANY_PORT, ANY_PORT)
        self.tls = Path(self.options[self.options.index("--tls") + 1]) if "--tls" in self.options else None
        self.token = None  # For HTTP.
        self.clients = []
        home.mkdir(parents=True, exist_ok=True)
        self.start()

    def start(self):
        """Again on the same ports, if it has run before."""
        with open(self.home / "log", "w") as log:
            self.process = subprocess.Popen(
                [*self.wrapper, ROPEWALKD, "--data", self.home, "--grpc", self.grpc, "--http", self.http,
                 *self.options], stderr=log)

        def addresses():
            assert self.process.poll() is None, self.log()
            return re.search(r"gRPC on (\S+) and HTTP on (\S+)\n", self.log())
        self.grpc, self.http = eventually(addresses).groups()
        return self

    def ready(self):
        eventually(lambda: self.request("GET", "/readyz").status == 200)
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        for client in self.clients:
            client.kill()
            client.wait()
        if self.process.returncode is None:
            self.process.send_signal(signal.SIGTERM)
            assert self.process.wait(60) == 0, self.log()

    def log(self):
        return (self.home / "log").read_text()

    def command(self, *arguments):
        return [ROPEWALK, "--server", self.grpc, *(["--tls", self.tls] if self.tls else []), *map(str, arguments)]

    def new_token(self, name, right, *options):
        return self.run("token", "create", name, "--right", right, *options).stdout.decode().strip()

    def url(self, path):
        return f"{'https' if self.tls else 'http'}://{self.http}{path}"

    def spawn(self, *arguments, **options):
        options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE} | options
        client = subprocess.Popen(self.command(*arguments), **options)
        self.clients.append(client)
        return client

    def run(self, *arguments, status=0, input=b"", **options):
        result = subprocess.run(self.command(*arguments), input=input, capture_output=True, timeout=120, **options)
        assert result.returncode == status, result.stderr
        return result

    def fails(self, *arguments, status=1, **options):
        return self.run(*arguments, status=status, **options).stderr.decode()

    def json(self, *arguments):
        return json.loads(self.run(*arguments, "--json").stdout)

    def put(self, name, data, *options):
        self.run("put", "-", name, *options, input=data)

    def get(self, name, *options):
        return self.run("get", name, "-", *options).stdout

    def open(self, method, path, body=None, **fields):
        """The response, with its body unread."""
        link = http.client.HTTPConnection(self.http, timeout=120)
        if self.tls:
            context = ssl.create_default_context(cafile=self.tls / "ca.crt")
            link = http.client.HTTPSConnection(self.http, timeout=120, context=context)
        if self.token:
            fields.setdefault("Authorization", f"Bearer {self.token}")
        link.request(method, path, body, {"Connection": "close"} | {k.replace("_", "-"): v for k, v in fields.items()})
        return link.getresponse()

    def request(self, method, path, body=None, **fields):
        response = self.open(method, path, body, **fields)
        response.body = response.read()
        return response

    def connect(self, port="http", source="127.0.0.1"):
        host, number = getattr(self, port).split(":")
        return socket.create_connection((host, int(number)), timeout=60, source_address=(source, 0))

    def raw(self, text, **options):
        """All that comes back for these bytes."""
        with self.connect(**options) as link:
            link.sendall(text)
            link.shutdown(socket.SHUT_WR)
            return link.makefile("rb").read()

    def metric(self, name):
        """The sum of the series that begin with `name`, of which there must be one."""
        lines = self.request("GET", "/metrics").body.decode().splitlines()
        values = [float(line.split()[-1]) for line in lines if line.startswith("ropewalk_" + name)]
        assert values, name
        return sum(values)

    def job_titles(self):
        """The title of each open job, sorted. A job stays open for a moment after its client has had its answer."""
        return sorted(job["title"] for job in self.json("jobs"))

    def free_bytes(self):
        """As of each disk's last heartbeat."""
        return sum(disk["free_bytes"] for disk in self.json("status")["disks"])

    def peak_memory(self):
        return int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{self.process.pid}/status").read_text())[1]) * 1024


class Cluster:
    """A mediator, three agents and a broker, as five processes."""

    def __init__(self, start):
        self.mediator = start("--role", "mediator")
        joined = ("--mediator", self.mediator.grpc)
        self.agents = [start("--role", "agent", "--disk-size", "256MiB", *joined) for _ in range(3)]
        self.broker = start("--role", "broker", *joined)
        self.daemons = [self.mediator, *self.agents, self.broker]
