"""HLS players beside editors, on one emulated drive."""
import json
import sys
from collections.abc import Iterator
from pathlib import Path

from drive import emulated_drive
from processes import ROOT, output_of, scratch
from servers import Figures, Ropewalk, ropewalk
from viewers import SEEDS

FILMS = 42


def make_film(path: Path, key_frame_seconds: int) -> bytes:
    """260 s of H.264 and AAC at 8 Mbit/s. The picture is tiny, and filler keeps the rate."""
    output_of("ffmpeg", "-v", "error", "-f", "lavfi", "-i", "testsrc2=s=160x96:r=25:d=260", "-f", "lavfi", "-i",
              "sine=r=48000:d=260", "-c:v", "libx264", "-preset", "ultrafast", "-g", 25 * key_frame_seconds,
              "-sc_threshold", 0, "-b:v", "7930k", "-minrate", "7930k", "-maxrate", "7930k", "-bufsize", "1000k",
              "-x264-params", "nal-hrd=cbr", "-c:a", "aac", "-b:a", "64k", "-movflags", "+faststart", path)
    return path.read_bytes()


def run_players(server: Ropewalk, **options: float) -> Figures:
    """What the players saw, beside what the server counted."""
    misses = server.metric("deadline_misses_total")
    flags = [word for name, value in options.items() for word in (f"--{name}", value)]
    program = ROOT / "tests/bench/rig/hls_audience.py"
    seen = json.loads(output_of(sys.executable, program, "--port", server.port, *flags))
    server.settle()
    players: Figures = seen.pop("viewers") | seen
    return options | players | {"misses": server.metric("deadline_misses_total") - misses}


def on_films(key_frame_seconds: int, *loads: Figures) -> Iterator[Figures]:
    with emulated_drive(12 << 30) as drive, scratch() as data:
        film = make_film(data / "film.mp4", key_frame_seconds)
        with ropewalk(data, "--disk", drive.device) as server, drive.untimed():
            for number in range(FILMS):
                server.put(f"t{number}", film)
        # The server is started again, so that it has no index in memory.
        with ropewalk(data, "--disk", drive.device) as server:
            for load in loads:
                for seed in SEEDS:
                    yield run_players(server, **load, seed=seed)


def hls_players() -> Iterator[Figures]:
    return on_films(2, {"viewers": 190, "buffer": 12}, {"viewers": 190, "buffer": 30})


def hls_long_segments() -> Iterator[Figures]:
    return on_films(10, {"viewers": 150, "buffer": 30, "seconds": 60, "apart": 50})
