"""HLS players beside editors, on one emulated drive; and a crowd that only the processor limits."""
import contextlib
import json
import shutil
import subprocess
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from drive import emulated_drive
from processes import HOST, ROOT, output_of, scratch
from servers import Figures, Ropewalk, ext4, nginx, ropewalk
from viewers import SEEDS

FILMS = 42
DRIVE_BYTES = 12 << 30
LONG_SEGMENTS: Figures = {"viewers": 150, "buffer": 30, "seconds": 60, "apart": 50}
BROWSERS = 20


def make_film(path: Path, key_frame_seconds: int) -> bytes:
    """260 s of H.264 and AAC at 8 Mbit/s. The picture is tiny, and filler keeps the rate."""
    output_of("ffmpeg", "-v", "error", "-f", "lavfi", "-i", "testsrc2=s=160x96:r=25:d=260", "-f", "lavfi", "-i",
              "sine=r=48000:d=260", "-c:v", "libx264", "-preset", "ultrafast", "-g", 25 * key_frame_seconds,
              "-sc_threshold", 0, "-b:v", "7930k", "-minrate", "7930k", "-maxrate", "7930k", "-bufsize", "1000k",
              "-x264-params", "nal-hrd=cbr", "-c:a", "aac", "-b:a", "64k", "-movflags", "+faststart", path)
    return path.read_bytes()


def run_players(server: Ropewalk, **options: float) -> Figures:
    return options | server.with_misses(lambda: server.hls_audience(**options))


def clear_seats(server: Ropewalk) -> None:
    """Players leave without a word, so their seats would be held until they lapsed."""
    for job in json.loads(output_of(*server.command("jobs", "--json"))):
        with contextlib.suppress(subprocess.CalledProcessError):  # It may have ended meanwhile.
            output_of(*server.command("cancel", job["id"]))
    server.settle()


@contextlib.contextmanager
def serving_films(key_frame_seconds: int) -> Iterator[Ropewalk]:
    with emulated_drive(DRIVE_BYTES) as drive, scratch() as data:
        film = make_film(data / "film.mp4", key_frame_seconds)
        with ropewalk(data, "--disk", drive.device) as server, drive.untimed():
            for number in range(FILMS):
                server.put(f"t{number}", film)
        # The server is started again, so that it has no index in memory.
        with ropewalk(data, "--disk", drive.device) as server:
            yield server


def on_films(key_frame_seconds: int, *loads: Figures) -> Iterator[Figures]:
    with serving_films(key_frame_seconds) as server:
        for load in loads:
            for seed in SEEDS:
                yield run_players(server, **load, seed=seed)
                clear_seats(server)


def hls_players() -> Iterator[Figures]:
    return on_films(2, {"viewers": 190, "buffer": 30}, {"viewers": 190, "buffer": 12})


def hls_long_segments() -> Iterator[Figures]:
    return on_films(10, LONG_SEGMENTS)


def hls_staying() -> Iterator[Figures]:
    return on_films(2, {"viewers": 190, "seconds": 160, "apart": 20, "ramp": 80})


def hls_one_title() -> Iterator[Figures]:
    return on_films(2, {"crowd": 190, "seconds": 256, "ramp": 30, "editors": 0})


def hls_browsers() -> Iterator[Figures]:
    """hls.js in Chromium, among enough other players to fill the drive."""
    with serving_films(10) as server, ThreadPoolExecutor(1) as pool:
        browsers = pool.submit(output_of, "node", ROOT / "tests/bench/rig/hls_browsers.mjs",
                               f"http://{HOST}:{server.port}", BROWSERS)
        others = run_players(server, **LONG_SEGMENTS)
        yield others | {f"browsers_{name}": count for name, count in json.loads(browsers.result()).items()}


def hls_processor() -> Iterator[Figures]:
    """On the machine's own disk."""
    with scratch() as data:
        with ropewalk(data) as server:
            server.put("t0", make_film(data / "film.mp4", 2))
        for seed in SEEDS:
            with ropewalk(data, "--link-rate", "100Gbit") as server:
                yield run_players(server, crowd=2500, editors=0, seed=seed) | {
                    "refused_by_processor": server.metric("refusals_total", "processor")}


def hls_nginx() -> Iterator[Figures]:
    """With segments that ffmpeg cut beforehand."""
    def stock(root: Path) -> None:
        for folder in ("titles", "incoming", "hls/t0"):
            (root / folder).mkdir(parents=True)
        film = root / f"titles/t{FILMS - 1}"
        make_film(film, 2)
        shutil.copy(film, root / f"titles/t{FILMS - 2}")
        output_of("ffmpeg", "-v", "error", "-i", film, "-c", "copy", "-hls_time", 4, "-hls_playlist_type", "vod",
                  "-hls_segment_type", "fmp4", root / "hls/t0/index.m3u8")
        for number in range(1, FILMS - 2):
            shutil.copytree(root / "hls/t0", root / f"hls/t{number}")
            output_of("sync", "-f", root)

    with emulated_drive(DRIVE_BYTES) as drive, ext4(drive, stock) as root:
        for viewers in (60, 100, 190):
            with nginx(root) as server:
                yield server.hls_audience(viewers=viewers)
            for upload in root.glob("titles/upload-*"):
                upload.unlink()
