"""How soon a stream starts and a seek resumes, on one emulated drive."""
import contextlib
import importlib
import queue
import random
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import grpc
from processes import ROOT, output_of, scratch
from servers import Figures, Ropewalk
from viewers import SEEDS, ropewalk_on_drive, run_audience

FILM_SECONDS = 240
SEEKERS = 3
SECONDS_BETWEEN_SEEKS = 1.5
# The audience's viewers are all playing between these times.
FULL_FROM, FULL_UNTIL = 12, 30


class Player:
    """Plays the film over gRPC. Each method returns the seconds until the first media came."""

    def __init__(self, server: Ropewalk) -> None:
        self.request = importlib.import_module("ropewalk.v1.playback_pb2").PlayRequest
        self.commands: "queue.Queue[object]" = queue.Queue()
        stub = importlib.import_module("ropewalk.v1.playback_pb2_grpc").PlaybackStub(grpc.insecure_channel(server.grpc))
        self.responses = stub.Play(iter(self.commands.get, None))
        self.epoch = 0

    def start(self, at: float) -> float:
        return self.obey(open={"name": "film", "from_seconds": at})

    def seek(self, to: float) -> float:
        self.epoch += 1
        return self.obey(seek={"to_seconds": to})

    def obey(self, **command: object) -> float:
        began = time.monotonic()
        self.commands.put(self.request(**command))
        next(response for response in self.responses if response.epoch == self.epoch and len(response.data) > 10_000)
        return time.monotonic() - began

    def watch(self, until: float) -> None:
        while time.monotonic() < until:
            next(self.responses)

    def close(self) -> None:
        self.commands.put(None)
        self.responses.cancel()


@contextlib.contextmanager
def film_and_stubs() -> Iterator[bytes]:
    with scratch() as home:
        output_of("protoc", "-I", ROOT / "proto", f"--python_out={home}", f"--grpc_out={home}",
                  "--plugin=protoc-gen-grpc=/usr/bin/grpc_python_plugin", *(ROOT / "proto/ropewalk/v1").glob("*.proto"))
        sys.path.insert(0, str(home))
        output_of("ffmpeg", "-v", "error", "-f", "lavfi", "-i", "testsrc2=size=640x360,noise=alls=30:allf=t", "-t", 10,
                  "-preset", "ultrafast", "-g", 25, "-b:v", "8M", "-maxrate", "8M", "-bufsize", "2M", home / "clip.mp4")
        output_of("ffmpeg", "-v", "error", "-stream_loop", FILM_SECONDS // 10 - 1, "-i", home / "clip.mp4",
                  "-c", "copy", home / "film.mp4")
        yield (home / "film.mp4").read_bytes()


def summary(name: str, seconds: list[float]) -> Figures:
    ranked = sorted(seconds)
    return {f"{name}_count": len(ranked), f"{name}_p50_s": round(ranked[len(ranked) // 2], 3),
            f"{name}_p99_s": round(ranked[len(ranked) * 99 // 100], 3), f"{name}_max_s": round(ranked[-1], 3)}


def on_idle_drive(server: Ropewalk) -> Figures:
    draw, starts, seeks = random.Random(1), [], []
    for _ in range(50):
        with contextlib.closing(Player(server)) as player:
            starts.append(player.start(draw.uniform(0, FILM_SECONDS - 60)))
            player.watch(time.monotonic() + 0.5)
            seeks.append(player.seek(draw.uniform(0, FILM_SECONDS - 60)))
        time.sleep(0.2)
    return summary("idle_start", starts) | summary("idle_seek", seeks)


def seek_while_full(server: Ropewalk, draw: random.Random) -> list[float]:
    began, seeks = time.monotonic(), []
    with contextlib.closing(Player(server)) as player:
        player.start(0)
        player.watch(began + FULL_FROM + draw.uniform(0, SECONDS_BETWEEN_SEEKS))
        while (now := time.monotonic()) < began + FULL_UNTIL:
            seeks.append(player.seek(draw.uniform(0, FILM_SECONDS - 60)))
            player.watch(now + SECONDS_BETWEEN_SEEKS)
    return seeks


def latency() -> Iterator[Figures]:
    with film_and_stubs() as film, ropewalk_on_drive() as (server, drive):
        with drive.untimed():
            server.put("film", film)
        yield on_idle_drive(server)
        seeks: list[float] = []
        for seed in SEEDS:
            with ThreadPoolExecutor(SEEKERS) as pool:
                seekers = [pool.submit(seek_while_full, server, random.Random(seed * 10 + n)) for n in range(SEEKERS)]
                yield run_audience(server, 190, seed=seed)
            seeks += [seconds for seeker in seekers for seconds in seeker.result()]
        yield summary("full_seek", seeks)
