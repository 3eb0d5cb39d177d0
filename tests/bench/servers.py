"""Ropewalk and nginx, each holding the titles that the audience asks for."""
import contextlib
import http.client
import json
import os
import random
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from drive import Drive
from processes import BUILD, HOST, MIB, ROOT, free_port, output_of, running, scratch, wait_until

TITLES = 26
TITLE_BYTES = 256 * MIB
MISS_STAGES = ("disk", "delivery", "socket")
Figures = dict[str, float]


def title_bytes() -> bytes:
    return random.Random(1).randbytes(16 * MIB) * (TITLE_BYTES // (16 * MIB))


@dataclass
class Server:
    pid: int
    port: int

    def open(self, method: str, path: str, body: bytes | None = None) -> http.client.HTTPResponse:
        link = http.client.HTTPConnection(HOST, self.port)
        link.request(method, path, body, {"Connection": "close"})
        return link.getresponse()

    def answers(self, path: str) -> bool:
        try:
            return self.open("HEAD", path).status == 200
        except ConnectionError:
            return False

    def audience(self, viewers: int, **options: float) -> Figures:
        flags = [word for name, value in options.items() for word in (f"--{name}", value)]
        figures: Figures = json.loads(output_of(
            sys.executable, ROOT / "tests/bench/rig/audience.py", "--port", self.port, "--viewers", viewers, *flags))
        return figures

    def hls_audience(self, **options: float) -> Figures:
        """For either `viewers` or a `crowd`."""
        flags = [word for name, value in options.items() for word in (f"--{name}", value)]
        seen = json.loads(output_of(
            sys.executable, ROOT / "tests/bench/rig/hls_audience.py", "--port", self.port, *flags))
        figures: Figures = seen.pop("crowd" if "crowd" in options else "viewers") | seen
        return figures


@dataclass
class Ropewalk(Server):
    grpc: str

    def command(self, *arguments: object) -> list[str]:
        return [str(word) for word in (BUILD / "bin/ropewalk", "--server", self.grpc, *arguments)]

    def put(self, name: str, data: bytes) -> None:
        response = self.open("PUT", f"/titles/{name}", data)
        if response.status >= 300:
            raise RuntimeError(response.read().decode())

    def stock(self, titles: int = TITLES) -> None:
        data = title_bytes()
        for number in range(titles):
            self.put(f"t{number}", data)

    def metric(self, name: str, label: str = "") -> float:
        lines = self.open("GET", "/metrics").read().decode().splitlines()
        return sum(float(line.split()[-1]) for line in lines if line.startswith("ropewalk_" + name) and label in line)

    def with_misses(self, run: Callable[[], Figures]) -> Figures:
        """Returns what the viewers of `run` saw, beside the misses that the server counted at each stage."""
        def counted() -> Figures:
            return {stage: self.metric("deadline_misses_total", f'where="{stage}"') for stage in MISS_STAGES}

        before = counted()
        seen = run()
        misses = {f"misses_at_{stage}": count - before[stage] for stage, count in counted().items()}
        return seen | {"misses": sum(misses.values())} | {name: count for name, count in misses.items() if count}

    def settle(self) -> None:
        """Clears away what an audience left."""
        wait_until(lambda: not json.loads(output_of(*self.command("jobs", "--json"))))
        for title in json.loads(output_of(*self.command("ls", "upload-", "--json"))):
            self.open("DELETE", "/titles/" + title["name"])


@contextlib.contextmanager
def ropewalk(data: Path, *options: object) -> Iterator[Ropewalk]:
    port, grpc = free_port(), f"{HOST}:{free_port()}"
    with running(BUILD / "bin/ropewalkd", "--data", data, "--http", f"{HOST}:{port}", "--grpc", grpc, *options) as pid:
        server = Ropewalk(pid, port, grpc)
        wait_until(lambda: server.answers("/readyz"))
        yield server


def stock_folder(root: Path, titles: int = TITLES) -> None:
    (root / "titles").mkdir()
    (root / "incoming").mkdir()
    data = title_bytes()
    for number in range(titles):
        with (root / f"titles/t{number}").open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


@contextlib.contextmanager
def nginx(root: Path, cap: int | None = None) -> Iterator[Server]:
    """With O_DIRECT and reads of 4 MiB. `cap` limits viewers to that many, and downloading editors to 2 MB/s."""
    limits = "" if cap is None else f"""
        map $arg_rate $viewer {{ '' ''; default 1; }} limit_conn_zone $viewer zone=viewers:1m; limit_conn viewers {cap};
        map $arg_rate $pace {{ '' 2m; default 0; }} limit_rate $pace;"""
    port = free_port()
    with scratch() as home:
        (home / "nginx.conf").write_text(f"""
            user root; daemon off; worker_processes 2; pid "{home}/pid"; error_log "{home}/log";
            thread_pool default threads=64;
            events {{ worker_connections 4096; }}
            http {{
              access_log off; client_max_body_size 0; client_body_temp_path "{root}/incoming";
              aio threads; aio_write on; directio 1m; directio_alignment 4k;
              output_buffers 1 4m; client_body_buffer_size 4m; {limits}
              server {{ listen {HOST}:{port}; root "{root}"; dav_methods PUT DELETE; }}
            }}""")
        with running("nginx", "-c", home / "nginx.conf") as pid:
            server = Server(pid, port)
            wait_until(lambda: server.answers("/titles/" + next(root.glob("titles/t*")).name))
            yield server


@contextlib.contextmanager
def ext4(drive: Drive, stock: Callable[[Path], None]) -> Iterator[Path]:
    """Filled by `stock`, and then mounted `sync`, so that an answered upload is durable, as it is in Ropewalk."""
    with scratch() as root:
        drive.tell("timing off")
        output_of("mkfs.ext4", "-q", "-m", 0, "-E", "nodiscard,lazy_itable_init=0,lazy_journal_init=0", drive.device)
        output_of("mount", "-o", "noatime", drive.device, root)
        try:
            stock(root)
            output_of("mount", "-o", "remount,noatime,sync", root)
            drive.tell("timing on")
            yield root
        finally:
            drive.tell("timing off")
            output_of("umount", root)
