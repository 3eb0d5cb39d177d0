"""Recording beside playback, the live edge, power cuts under a feed, and a booking; on one emulated drive."""
import json
import os
import random
import signal
import socket
import subprocess
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from drive import emulated_drive
from feeds import BROADCAST_BITS, Encoder, make_feed, watching
from processes import HOST, free_port, output_of, running, scratch
from servers import Figures, Ropewalk, ropewalk
from viewers import ropewalk_on_drive

RECORDINGS = 10
PLAYBACKS = 30
CUTS = 20


def recordings_with_playbacks(server: Ropewalk, data: bytes, seed: int) -> Figures:
    """The viewers fetch at a reserved rate, and two editors copy in and out."""
    encoders = [Encoder(server, f"live{n}", data, BROADCAST_BITS, timed=n == 0) for n in range(RECORDINGS)]
    time.sleep(3)
    with watching(server, "live0") as seen:
        misses = server.metric("deadline_misses_total")
        figures = server.audience(PLAYBACKS, mbit=BROADCAST_BITS / 1e6, editors=2, seed=seed)
        recorded = sum(encoder.stop() for encoder in encoders)
    assert encoders[0].clock
    # Both end with the same picture. The group of pictures that the viewer began with was older.
    lags = [shown - sent for shown, sent in zip(seen.times[:50:-1], encoders[0].clock.times[::-1])]
    for number in range(RECORDINGS):
        server.open("DELETE", f"/titles/live{number}")
    server.settle()
    return figures | {"recorded": recorded, "misses": server.metric("deadline_misses_total") - misses,
                      "live_lag_p50_s": round(sorted(lags)[len(lags) // 2], 2), "live_lag_max_s": round(max(lags), 2)}


def recordings_with_players(server: Ropewalk, data: bytes) -> Figures:
    """The viewers are `ropewalk play`, for which admission also keeps time free to seek in."""
    misses = server.metric("deadline_misses_total")
    encoders = [Encoder(server, f"live{n}", data, BROADCAST_BITS) for n in range(RECORDINGS)]
    copy = subprocess.Popen(server.command("get", "t0", "-"), stdout=subprocess.DEVNULL)
    players = []
    for number in range(PLAYBACKS):
        time.sleep(0.2)
        players.append(subprocess.Popen(server.command("play", "feed", "--from", number), stdout=subprocess.DEVNULL))
    played = sum(player.wait() == 0 for player in players)
    recorded = sum(encoder.stop() for encoder in encoders)
    copy.wait()
    return {"played": played, "recorded": recorded, "misses": server.metric("deadline_misses_total") - misses}


def recording() -> Iterator[Figures]:
    with scratch() as home, emulated_drive(10 << 30) as drive, ropewalk(home, "--disk", drive.device) as server:
        data = make_feed(home / "feed.ts", 50, BROADCAST_BITS).read_bytes()
        with drive.untimed():
            server.stock()
            server.put("feed", data)
        for seed in (1, 2):
            yield recordings_with_playbacks(server, data, seed)
        yield recordings_with_players(server, data)


def booking() -> Iterator[Figures]:
    """Viewers ask for more than the whole drive between the booking and its start."""
    with ropewalk_on_drive() as (server, _), scratch() as home, ThreadPoolExecutor(1) as pool:
        url = f"udp://{HOST}:{free_port(socket.SOCK_DGRAM)}"
        feed = make_feed(home / "feed.ts", 45, BROADCAST_BITS)
        start = time.time() + 16
        output_of(*server.command("record", "booked", url, "--rate", "19.39Mbit", "--at", f"@{start}", "--for", 12))
        with running("ffmpeg", "-v", "error", "-re", "-i", feed, "-c", "copy", "-f", "mpegts", url + "?pkt_size=1316"):
            audience = pool.submit(server.audience, 190)
            time.sleep(start - time.time() - 1)
            while not server.answers("/titles/booked"):
                time.sleep(0.02)
            late = time.time() - start
            figures = audience.result()
        title = json.loads(output_of(*server.command("info", "booked", "--json")))
        yield figures | {"misses": server.metric("deadline_misses_total"), "title_appeared_after_s": round(late, 2),
                         "recorded_s": title["duration_seconds"], "gaps": len(title["gaps"])}


def recording_power_cuts() -> Iterator[Figures]:
    """With the write cache on, and ten recordings."""
    losses = []
    with emulated_drive(2 << 30) as drive, scratch() as home:
        data = make_feed(home / "feed.ts", 10, BROADCAST_BITS).read_bytes()
        with ropewalk(home, "--disk", drive.device):
            drive.tell("cache on")
        for seed in range(CUTS):
            with ropewalk(home, "--disk", drive.device) as server:
                encoders = [Encoder(server, f"live{n}", data, BROADCAST_BITS, timed=True) for n in range(RECORDINGS)]
                time.sleep(random.Random(seed).uniform(2.5, 4))
                drive.tell(f"powercut {seed}")
                sent = [len(encoder.clock.times) / 25 for encoder in encoders if encoder.clock]
                os.kill(server.pid, signal.SIGKILL)
                for encoder in encoders:
                    encoder.stop()
            drive.tell("heal")
            with drive.untimed(), ropewalk(home, "--disk", drive.device) as server:
                for number, seconds in enumerate(sent):
                    title = json.loads(output_of(*server.command("info", f"live{number}", "--json")))
                    losses.append(seconds - title["duration_seconds"])
                    server.open("DELETE", f"/titles/live{number}")
        yield {"cuts": CUTS, "recordings": len(losses), "lost_p50_s": round(sorted(losses)[len(losses) // 2], 2),
               "lost_max_s": round(max(losses), 2)}
