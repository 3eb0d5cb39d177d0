"""Half an hour of players, seeks, recordings, edits, deletes and vanishing clients, on five modelled disks.

It fails unless nothing misses, and all that they took comes back.
"""
import collections
import contextlib
import json
import os
import queue
import random
import re
import socket
import struct
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc

from feeds import Encoder, make_feed
from processes import HOST, MIB, ROOT, output_of, scratch, status_of, wait_until
from servers import Figures, Ropewalk, ropewalk

SECONDS = float(os.environ.get("SOAK_SECONDS", 1800))
FILM_SECONDS = 60
FEED_BITS = 4_000_000
# What the allocator may keep.
MOST_KEPT_MIB = 32


class Refused(Exception):
    pass


class Actors:
    """Each method does one thing that a client might, and raises if it goes wrong."""

    def __init__(self, server: Ropewalk, home: Path) -> None:
        self.server, self.home = server, home
        self.feed = make_feed(home / "feed.ts", FILM_SECONDS, FEED_BITS).read_bytes()
        output_of("ffmpeg", "-v", "error", "-i", home / "feed.ts", "-c", "copy", home / "film.mp4")
        server.put("film.ts", self.feed)
        server.put("film.mp4", (home / "film.mp4").read_bytes())
        output_of("protoc", "-I", ROOT / "proto", f"--python_out={home}", *(ROOT / "proto/ropewalk/v1").glob("*.proto"))
        sys.path.insert(0, str(home))

    def run(self, *arguments: object) -> None:
        result = subprocess.run(self.server.command(*arguments), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        if result.returncode != 0:
            raise (Refused if result.returncode == 75 else RuntimeError)(result.stderr.decode())

    def get(self, path: str) -> bytes:
        with self.server.open("GET", path) as response:
            if response.status != 200:
                raise (Refused if response.status == 503 else RuntimeError)(response.read().decode())
            return response.read()

    def play(self, draw: random.Random, _: str) -> None:
        start = draw.uniform(0, FILM_SECONDS - 20)
        film = draw.choice(["film.ts", "film.mp4"])
        self.get(f"/stream/{film}?from={start:.2f}&to={start + draw.uniform(2, 20):.2f}")

    def watch_hls(self, draw: random.Random, _: str) -> None:
        uri = re.findall(r"^media.*", self.get("/hls/film.mp4/index.m3u8").decode(), re.M)[0]
        segments = re.findall(r"^media.*", self.get("/hls/film.mp4/" + uri).decode(), re.M)
        for segment in segments[draw.randrange(len(segments)):][:4]:
            self.get("/hls/film.mp4/" + segment)
            time.sleep(3)
        if draw.random() < 0.7:
            self.server.open("DELETE", "/hls/film.mp4/" + uri).close()

    def seek(self, draw: random.Random, _: str) -> None:
        from ropewalk.v1.playback_pb2 import PlayRequest, PlayResponse
        commands: queue.Queue[object] = queue.Queue()
        commands.put(PlayRequest(open={"name": "film.mp4"}))
        with grpc.insecure_channel(self.server.grpc) as channel, ThreadPoolExecutor(1) as pool:
            call = channel.stream_stream("/ropewalk.v1.Playback/Play", PlayRequest.SerializeToString,
                                         PlayResponse.FromString)(iter(commands.get, None))
            hearing = pool.submit(lambda: sum(1 for _response in call))
            for _step in range(8):
                time.sleep(draw.uniform(0.2, 3))
                commands.put(PlayRequest(**draw.choice([
                    {"seek": {"to_seconds": draw.uniform(0, FILM_SECONDS - 1)}}, {"pause": {}}, {"resume": {}},
                    {"speed": {"speed": draw.choice([1, 1, 4, -4, 0.5])}}])))
            call.cancel()
            commands.put(None)
            if call.code() != grpc.StatusCode.CANCELLED:
                refused = call.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
                raise (Refused if refused else RuntimeError)(hearing.exception())

    def record(self, draw: random.Random, name: str) -> None:
        encoder = Encoder(self.server, name, self.feed, FEED_BITS)
        time.sleep(6)
        with contextlib.suppress(Refused):
            if encoder.process.poll() is None:
                self.get(f"/stream/{name}?from=1&to=5")
        time.sleep(draw.uniform(0, 20))
        if not encoder.stop():
            raise (Refused if encoder.process.returncode == 75 else RuntimeError)("the recording failed")
        self.run("edit", name + " cut", "--snap", name + "@1-4")
        self.run("rm", name)
        self.run("export", name + " cut", self.home / (name + ".mkv"), "--force")
        self.run("rm", name + " cut")

    def edit(self, draw: random.Random, name: str) -> None:
        self.run("edit", name, *(f"film.mp4@{at:.2f}-{at + 3:.2f}" for at in (draw.uniform(0, 50) for _ in range(3))))
        self.run("edit", name, "--delete", "2-3")
        self.get(f"/stream/{name}")
        self.run("rm", name)

    def copy(self, draw: random.Random, name: str) -> None:
        data = draw.randbytes(draw.randrange(24 * MIB))
        self.server.put(name, data)
        if self.get("/titles/" + name) != data:
            raise RuntimeError("other bytes came back")
        self.run("rm", name)
        time.sleep(2)

    def vanish_from_http(self, draw: random.Random, name: str) -> None:
        line = draw.choice(["GET /stream/film.mp4", "GET /titles/film.ts", "GET /titles/film.ts?rate=8Mbit",
                            f"PUT /titles/{name}"])
        with socket.create_connection((HOST, self.server.port)) as link:
            link.sendall(f"{line} HTTP/1.1\r\nHost: {HOST}\r\n".encode())
            link.sendall(b"Content-Length: 99999999\r\n\r\n" + self.feed[:9 * MIB] if "PUT" in line else b"\r\n")
            time.sleep(draw.uniform(0, 5))
            link.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))

    def vanish_from_grpc(self, draw: random.Random, name: str) -> None:
        arguments = draw.choice([("play", "film.ts"), ("get", "film.ts", "-"), ("put", "-", name)])
        with subprocess.Popen(self.server.command(*arguments), stdin=subprocess.PIPE, stdout=subprocess.PIPE) as client:
            time.sleep(draw.uniform(0, 5))
            client.kill()

    def cast(self) -> list[Callable[[random.Random, str], None]]:
        return [*[self.play] * 24, *[self.watch_hls] * 6, *[self.seek] * 6, *[self.record] * 3, self.edit, self.copy,
                *[self.vanish_from_http, self.vanish_from_grpc] * 2]


def act(actors: Actors, seconds: float, first_seed: int) -> collections.Counter[str]:
    until = time.monotonic() + seconds

    def repeat(seed: int, action: Callable[[random.Random, str], None]) -> collections.Counter[str]:
        draw, done = random.Random(seed), collections.Counter[str]()
        while time.monotonic() < until:
            try:
                action(draw, f"title-{seed}")
                done[action.__name__] += 1
            except Refused:
                done["refused"] += 1
                subprocess.run(actors.server.command("rm", f"title-{seed}"), capture_output=True)
                time.sleep(1)
        return done

    cast = actors.cast()
    with ThreadPoolExecutor(len(cast)) as pool:
        return sum(pool.map(repeat, range(first_seed, first_seed + len(cast)), cast), collections.Counter())


def at_rest(server: Ropewalk) -> Figures:
    wait_until(lambda: not json.loads(output_of(*server.command("jobs", "--json"))))
    time.sleep(15)
    return {"resident_mib": status_of(server.pid, "VmRSS") // 1024,
            "descriptors": len(os.listdir(f"/proc/{server.pid}/fd")),
            "threads": status_of(server.pid, "Threads"), "reserved": server.metric("disk_reserved_ratio"),
            "free_bytes": server.metric("disk_free_bytes"), "misses": server.metric("deadline_misses_total")}


def soak() -> Iterator[Figures]:
    with scratch() as home:
        disks = [word for number in range(5) for word in ("--disk", home / f"disk{number}")]
        with ropewalk(home, *disks, "--disk-size", "1GiB", "--disk-model", "nearline") as server:
            actors = Actors(server, home)
            yield (new := at_rest(server))
            # Libraries and thread pools start on first use.
            act(actors, 20, 1000)
            yield (before := at_rest(server))
            yield dict(act(actors, SECONDS, 0)) | {"peak_mib": status_of(server.pid, "VmHWM") // 1024}
            yield (after := at_rest(server))
    if (any(after[figure] != new[figure] for figure in ("reserved", "free_bytes", "misses")) or
            after["descriptors"] > before["descriptors"] or
            after["resident_mib"] > before["resident_mib"] + MOST_KEPT_MIB):
        raise RuntimeError("the soak left something behind, or a strand missed")
