"""The capacity planner's answer for a probed drive, beside what the daemon admits on it."""
import json
import time
from collections.abc import Iterator

from drive import emulated_drive
from processes import BUILD, output_of, scratch
from servers import Figures, ropewalk
from viewers import run_audience

DAEMON = BUILD / "bin/ropewalkd"


def capacity() -> Iterator[Figures]:
    with emulated_drive() as drive, scratch() as data:
        began = time.monotonic()
        probed = output_of(DAEMON, "probe", drive.device, "--json")
        yield {"probe_seconds": round(time.monotonic() - began)} | {
            f"{trial['method']}_{trial['block_bytes'] >> 10}k": trial["streams"]
            for trial in json.loads(probed)["trials"]} | {
            f"formula_{trial['block_bytes'] >> 10}k": trial["formula_streams"]
            for trial in json.loads(probed)["trials"]}
        (data / "probe.json").write_text(probed)
        with ropewalk(data, "--disk", drive.device) as server:
            with drive.untimed():
                server.stock()
            for mbit, offered in ((8, 190), (20, 72)):
                answer = json.loads(output_of(
                    DAEMON, "simulate", "capacity", "--profile", data / "probe.json", "--streams", f"{mbit}Mbit",
                    "--json"))
                yield {"planned": answer["streams"]} | run_audience(server, offered, editors=0, mbit=mbit)
