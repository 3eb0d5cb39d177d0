"""Seeded power cuts during puts and deletes, on an emulated drive with its write cache on."""
import http.client
import os
import random
import signal
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from drive import emulated_drive
from processes import MIB, scratch, wait_until
from servers import Figures, Ropewalk, ropewalk

CUTS = 200
NAMES = 6
WRITERS = 2

# What each title may hold: one thing, or two while a change has not been acknowledged. None is no title.
Outcomes = dict[str, list[bytes | None]]


def churn(server: Ropewalk, possible: Outcomes, names: list[str], draw: random.Random) -> int:
    """Until the server stops answering. Returns how many changes it acknowledged."""
    acknowledged = 0
    while True:
        name = draw.choice(names)
        data = None if draw.random() < 0.3 else draw.randbytes(draw.randrange(draw.choice([9000, MIB, 12 * MIB])))
        possible[name].append(data)
        try:
            if server.open("DELETE" if data is None else "PUT", f"/titles/{name}", data).status >= 500:
                return acknowledged
        except (OSError, http.client.HTTPException):
            return acknowledged
        possible[name] = [data]
        acknowledged += 1


def count_wrong(server: Ropewalk, possible: Outcomes) -> int:
    wrong = 0
    for name, outcomes in possible.items():
        response = server.open("GET", f"/titles/{name}")
        found = response.read() if response.status == 200 else None
        wrong += response.status not in (200, 404) or found not in outcomes
        possible[name] = [found]
    return wrong


def power_cuts() -> Iterator[Figures]:
    possible: Outcomes = {f"t{number}": [None] for number in range(NAMES)}
    acknowledged = wrong = 0
    with emulated_drive(1 << 30) as drive, scratch() as data:
        with ropewalk(data, "--disk", drive.device) as server:
            wait_until(lambda: server.metric("disk_free_bytes"))
            free_bytes = server.metric("disk_free_bytes")
        drive.tell("cache on")
        for seed in range(CUTS):
            drive.tell("timing off")
            with ropewalk(data, "--disk", drive.device) as server, ThreadPoolExecutor(WRITERS) as pool:
                wrong += count_wrong(server, possible)
                drive.tell("timing on")
                names = list(possible)
                writers = [pool.submit(churn, server, possible, names[n::WRITERS], random.Random(f"{seed}/{n}"))
                           for n in range(WRITERS)]
                time.sleep(random.Random(seed).uniform(0.05, 0.7))
                drive.tell(f"powercut {seed}")
                os.kill(server.pid, signal.SIGKILL)
                acknowledged += sum(writer.result() for writer in writers)
            drive.tell("heal")
        with ropewalk(data, "--disk", drive.device) as server:
            wrong += count_wrong(server, possible)
            for name in possible:
                server.open("DELETE", f"/titles/{name}")
            time.sleep(3)
            yield {"cuts": CUTS, "acknowledged_changes": acknowledged, "titles_wrong": wrong,
                   "bytes_leaked": free_bytes - server.metric("disk_free_bytes")}
