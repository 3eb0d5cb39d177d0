"""The capacity planner's answers for a probed drive, beside what the daemon admits on it."""
import json
import socket
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

from drive import emulated_drive
from processes import BUILD, HOST, free_port, output_of, scratch
from servers import Figures, Ropewalk, ropewalk
from viewers import run_audience

DAEMON = BUILD / "bin/ropewalkd"
MOST_BOOKINGS = 200


def planned(probe: Path, streams: str) -> int:
    answer = json.loads(output_of(DAEMON, "simulate", "capacity", "--profile", probe, "--streams", streams, "--json"))
    return int(answer["streams"])


def book_until_refused(server: Ropewalk, rate: str) -> int:
    start = f"@{time.time() + 3600}"
    for number in range(MOST_BOOKINGS):
        url = f"udp://{HOST}:{free_port(socket.SOCK_DGRAM)}"
        command = server.command("record", f"booked{number}", url, "--rate", rate, "--at", start, "--for", 10)
        answer = subprocess.run(command, capture_output=True, text=True)
        if answer.returncode != 0:
            if "refused" not in answer.stderr:
                raise RuntimeError(answer.stderr)
            return number
    return MOST_BOOKINGS


def capacity() -> Iterator[Figures]:
    """The planner answers for viewers who stay. `hls-staying` has the daemon's figure for HLS."""
    with emulated_drive() as drive, scratch() as data:
        began = time.monotonic()
        probed = output_of(DAEMON, "probe", drive.device, "--json")
        yield {"probe_seconds": round(time.monotonic() - began)} | {
            f"{trial['method']}_{trial['block_bytes'] >> 10}k": trial["streams"]
            for trial in json.loads(probed)["trials"]} | {
            f"formula_{trial['block_bytes'] >> 10}k": trial["formula_streams"]
            for trial in json.loads(probed)["trials"]}
        probe = data / "probe.json"
        probe.write_text(probed)
        yield {"planned_hls": planned(probe, "8Mbit:hls")}
        with ropewalk(data, "--disk", drive.device) as server:
            with drive.untimed():
                server.stock()
            yield {"planned": planned(probe, "8Mbit")} | run_audience(server, 190, seconds=160, apart=12, ramp=80)
            yield {"planned": planned(probe, "20Mbit")} | run_audience(
                server, 80, mbit=20, seconds=80, apart=8, ramp=40)
            yield {"planned": planned(probe, "8Mbit:record"), "booked": book_until_refused(server, "8Mbit")}
