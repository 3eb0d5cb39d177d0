"""Smooth viewers against offered viewers, on one emulated drive."""
import contextlib
from collections.abc import Iterator

from drive import Drive, emulated_drive
from processes import scratch
from servers import Figures, Ropewalk, ext4, nginx, ropewalk, stock_folder

SEEDS = [1, 2, 3]  # --seeds replaces them.
# Viewers and editors.
LOADS = ((60, 4), (100, 4), (140, 4), (190, 4), (140, 0), (190, 0))
NGINX_CAP = 80


@contextlib.contextmanager
def ropewalk_on_drive() -> Iterator[tuple[Ropewalk, Drive]]:
    """With default settings. It measures the drive, and is then loaded with the timing off."""
    with emulated_drive() as drive, scratch() as data, ropewalk(data, "--disk", drive.device) as server:
        with drive.untimed():
            server.stock()
        yield server, drive


def run_audience(server: Ropewalk, viewers: int, **options: float) -> Figures:
    figures = server.with_misses(lambda: server.audience(viewers, **options))
    server.settle()
    return options | figures


def viewers_ropewalk() -> Iterator[Figures]:
    with ropewalk_on_drive() as (server, _):
        for viewers, editors in LOADS:
            for seed in SEEDS:
                yield run_audience(server, viewers, editors=editors, seed=seed)


def viewers_drive_cache() -> Iterator[Figures]:
    """The drive has a read cache of 512 MiB when it is measured, and afterwards."""
    with emulated_drive() as drive, scratch() as data:
        drive.tell("readcache 512")
        with ropewalk(data, "--disk", drive.device) as server:
            with drive.untimed():
                server.stock()
            for seed in SEEDS:
                yield run_audience(server, 190, seed=seed)


def on_nginx(cap: int | None) -> Iterator[Figures]:
    with emulated_drive() as drive, ext4(drive, stock_folder) as root:
        for viewers, editors in LOADS:
            if cap is not None and not editors:
                continue
            with nginx(root, cap) as server:
                yield {"editors": editors, "seed": SEEDS[0]} | server.audience(viewers, editors=editors, seed=SEEDS[0])
            for upload in root.glob("titles/upload-*"):
                upload.unlink()


def viewers_nginx() -> Iterator[Figures]:
    return on_nginx(None)


def viewers_nginx_capped() -> Iterator[Figures]:
    return on_nginx(NGINX_CAP)
