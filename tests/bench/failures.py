"""Drives that fail, hang and turn slow under an audience, and a rebuild; on five emulated drives at 4+1."""
import contextlib
import os
import signal
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from drive import Drive, emulated_drive
from processes import scratch, wait_until
from servers import Figures, Ropewalk, ropewalk
from viewers import run_audience

DRIVE_BYTES = 5 << 29
VIEWERS = 150
# The viewers are all playing by then.
BLOW_SECONDS = 13


def audience_with(server: Ropewalk, drive: Drive, blow: str) -> Figures:
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(run_audience, server, VIEWERS)
        time.sleep(BLOW_SECONDS)
        up = server.metric("disk_up")
        drive.tell(blow)
        struck = time.monotonic()
        wait_until(lambda: server.metric("disk_up") < up or run.done())
        return {blow: 1, "set_aside_after_s": round(time.monotonic() - struck, 1)} | run.result()


def heal(server: Ropewalk, drive: Drive) -> None:
    drive.tell("heal")
    wait_until(lambda: server.metric("disk_up") == 5 and server.metric("degraded_stripes") == 0)


def failures() -> Iterator[Figures]:
    with contextlib.ExitStack() as stack:
        drives = [stack.enter_context(emulated_drive(DRIVE_BYTES)) for _ in range(6)]
        data = stack.enter_context(scratch())
        config = data / "settings.toml"
        config.write_text(f"disk = {[str(drive.device) for drive in drives[:5]]}")
        server = stack.enter_context(ropewalk(data, "--config", config))
        with contextlib.ExitStack() as loading:
            for drive in drives:
                loading.enter_context(drive.untimed())
            server.stock()

        for drive, blow in ((drives[1], "hang"), (drives[2], "slow 3")):
            try:
                yield audience_with(server, drive, blow)
            finally:
                heal(server, drive)
        yield audience_with(server, drives[0], "fail")

        config.write_text(f"disk = {[str(drive.device) for drive in drives]}")
        os.kill(server.pid, signal.SIGHUP)
        wait_until(lambda: server.metric("disk_up") == 5)
        began, left = time.monotonic(), server.metric("repair_remaining_bytes")
        with ThreadPoolExecutor(1) as pool:
            def rebuilt() -> float:
                wait_until(lambda: server.metric("degraded_stripes") == 0, 900)
                return time.monotonic() - began
            rebuild = pool.submit(rebuilt)
            while not rebuild.done():
                yield {"rebuilding": 1} | run_audience(server, VIEWERS)
        yield {"rebuilt_mib": round(left / (1 << 20)), "rebuild_s": round(rebuild.result())}
        yield audience_with(server, drives[3], "fail")
