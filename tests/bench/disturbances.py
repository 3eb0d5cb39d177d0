"""What a delete, clients that stop reading and a drive that slows do to the other streams."""
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from drive import Drive
from processes import MIB
from servers import Figures, Ropewalk
from viewers import SEEDS, ropewalk_on_drive, run_audience

STUCK_CLIENTS = 10


def delete_and_stop_reading(server: Ropewalk) -> Figures:
    stuck = [server.open("GET", f"/titles/t{number}?rate=8Mbit") for number in range(STUCK_CLIENTS)]
    time.sleep(15)
    deleted = server.open("DELETE", "/titles/large").status == 204
    time.sleep(10)
    for response in stuck:  # They all wake at once.
        response.read(20 * MIB)
    return {"stuck_clients": sum(response.status == 200 for response in stuck), "deleted": deleted}


def slow_down(server: Ropewalk, drive: Drive) -> Figures:
    time.sleep(13)
    figures = {"reserved_before": round(server.metric("disk_reserved_ratio"), 2)}
    drive.tell("slow 2")
    for seconds in (5, 10):
        time.sleep(5)
        figures[f"slowdown_after_{seconds}_s"] = round(server.metric("disk_slowdown_ratio"), 2)
        figures[f"reserved_after_{seconds}_s"] = round(server.metric("disk_reserved_ratio"), 2)
    # These would all have fitted before.
    late = [server.open("GET", f"/titles/t{number % 24}?rate=8Mbit") for number in range(40)]
    return figures | {"admitted_of_40_more": sum(response.status == 200 for response in late)}


def disturbances() -> Iterator[Figures]:
    with ropewalk_on_drive() as (server, drive), ThreadPoolExecutor(1) as pool:
        for seed in SEEDS:
            with drive.untimed():
                server.put("large", bytes(1024 * MIB))
            disturbed = pool.submit(delete_and_stop_reading, server)
            yield run_audience(server, 190, seed=seed) | disturbed.result()
        for seed in SEEDS:
            slowed = pool.submit(slow_down, server, drive)
            yield run_audience(server, 60, seed=seed) | slowed.result()
            drive.tell("heal")
            time.sleep(10)
