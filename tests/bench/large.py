"""The usual size and ten times it: a recording, a catalog and an edit. On the machine's own disk."""
import contextlib
import http.client
import json
import random
import re
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from processes import HOST, free_port, output_of, running, scratch, status_of, wait_until
from servers import Figures, Ropewalk, ropewalk

WRITERS = 32


def timed(work: Callable[[], object]) -> float:
    began = time.monotonic()
    work()
    return round(time.monotonic() - began, 3)


def command(server: Ropewalk, *arguments: object) -> float:
    return timed(lambda: subprocess.run(server.command(*arguments), check=True, stdout=subprocess.DEVNULL))


def fetch(server: Ropewalk, path: str, most: int | None = None) -> bytes:
    with server.open("GET", path) as response:
        if response.status != 200:
            raise RuntimeError(response.read().decode())
        return response.read(most)


def peak_mib(server: Ropewalk) -> int:
    return status_of(server.pid, "VmHWM") // 1024


@contextlib.contextmanager
def longest_pause(server: Ropewalk, figures: Figures) -> Iterator[None]:
    """How long other clients are kept waiting meanwhile."""
    over, waits = threading.Event(), [0.0]

    def watch() -> None:
        while not over.wait(0.01):
            waits.append(timed(lambda: server.answers("/healthz")))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield
    finally:
        over.set()
        watcher.join()
    figures["longest_pause"] = max(waits)


def viewing(server: Ropewalk, name: str, seconds: float) -> Figures:
    figures: Figures = {}
    with longest_pause(server, figures):
        figures["first_play"] = timed(lambda: fetch(server, f"/stream/{name}?format=mp4", 2000))
        figures["play"] = timed(lambda: fetch(server, f"/stream/{name}?format=mp4&from={seconds / 2}", 2000))
        began = time.monotonic()
        uri = re.findall(r"^media.*", fetch(server, f"/hls/{name}/index.m3u8").decode(), re.M)[0]
        figures["hls_session"] = round(time.monotonic() - began, 3)
        figures["hls_playlist"] = timed(lambda: fetch(server, f"/hls/{name}/{uri}"))
        server.open("DELETE", f"/hls/{name}/{uri}")
    return figures


def small_film(home: Path) -> Path:
    """A minute with as many packets as any has."""
    output_of("ffmpeg", "-v", "error", "-f", "lavfi", "-i", "testsrc2=size=64x36:rate=25", "-f", "lavfi", "-i",
              "sine=sample_rate=48000", "-t", 60, "-c:v", "libx264", "-g", 50, "-b:a", "16k", home / "minute.mp4")
    return home / "minute.mp4"


def long_recording() -> Iterator[Figures]:
    for hours in (2.4, 24):
        with scratch() as home:
            seconds, feed = hours * 3600, home / "feed.ts"
            output_of("ffmpeg", "-v", "error", "-stream_loop", -1, "-i", small_film(home), "-t", seconds,
                      "-c", "copy", feed)
            with ropewalk(home, "--disk-size", "4GiB") as server:
                recorder = subprocess.Popen(server.command("record", "day", "-", "--rate", "200Mbit"),
                                            stdin=subprocess.PIPE, stdout=subprocess.DEVNULL)
                assert recorder.stdin
                figures = {"hours": hours}
                figures["record"] = timed(lambda: subprocess.run(["cat", feed], stdout=recorder.stdin))
                info = server.command("info", "day", "--json")
                wait_until(lambda: json.loads(output_of(*info))["duration_seconds"] > seconds - 5)
                figures |= {"growing_" + name: value for name, value in viewing(server, "day", seconds).items()}
                figures |= {"seal": timed(recorder.communicate), "recording_mib": peak_mib(server)}
            with ropewalk(home) as server:
                yield figures | viewing(server, "day", seconds) | {"playing_mib": peak_mib(server)}


def long_edit() -> Iterator[Figures]:
    draw = random.Random(1)
    for count in (1000, 10_000):
        with scratch() as home, ropewalk(home, "--disk-size", "1GiB") as server:
            server.put("film", small_film(home).read_bytes())
            clips = [f"film@{at}-{at + 4}" for at in (2 * draw.randrange(28) for _ in range(count))]
            figures: Figures = {}
            with longest_pause(server, figures):
                figures["edit"] = command(server, "edit", "edit", "--snap", *clips)
                figures["delete_a_part"] = command(server, "edit", "edit", "--snap", "--delete", "8-12")
                figures["export"] = command(server, "export", "edit", home / "edit.mkv")
            figures["editing_pause"] = figures.pop("longest_pause")
            yield {"clips": count} | figures | viewing(server, "edit", 4 * count) | {"peak_mib": peak_mib(server)}


def store(server: Ropewalk, numbers: range) -> None:
    link = http.client.HTTPConnection(HOST, server.port)
    for number in numbers:
        link.request("PUT", f"/titles/news/{number:06}.txt", bytes(100))
        response = link.getresponse()
        if response.status != 201:
            raise RuntimeError(response.read().decode())
        response.read()


def catalog_figures(home: Path, *options: object) -> Iterator[Figures]:
    stored = 0
    for count in (10_000, 100_000):
        with ropewalk(home, "--disk-size", "32GiB", *options) as server, ThreadPoolExecutor(WRITERS) as pool:
            shares = [range(stored + writer, count, WRITERS) for writer in range(WRITERS)]
            rate = (count - stored) / timed(lambda: list(pool.map(lambda share: store(server, share), shares)))
        stored, began = count, time.monotonic()
        with ropewalk(home, *options) as server:
            figures = {"titles": count, "stored_a_second": round(rate), "start": round(time.monotonic() - began, 1)}
            with longest_pause(server, figures):
                for name, arguments in {"ls": ("ls",), "put": ("put", __file__, "one"), "info": ("info", "one"),
                                        "rm": ("rm", "one"), "status": ("status",)}.items():
                    figures[name] = command(server, *arguments)
            yield figures | {"peak_mib": peak_mib(server)}


def many_titles() -> Iterator[Figures]:
    with scratch() as home:
        yield from catalog_figures(home)


def many_titles_on_etcd() -> Iterator[Figures]:
    address = f"{HOST}:{free_port()}"
    with scratch() as home, running(
            "etcd", "--data-dir", home / "etcd", "--logger=zap", "--log-level=fatal",
            "--listen-client-urls", f"http://{address}", "--advertise-client-urls", f"http://{address}",
            "--listen-peer-urls", f"http://{HOST}:{free_port()}"):
        yield from catalog_figures(home, "--etcd", address)
