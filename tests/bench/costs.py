"""Memory and processor time: what a stream, a GiB and an admission cost."""
import json
import statistics
import subprocess
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait

from drive import emulated_drive
from processes import BUILD, HOST, output_of, processor_seconds, scratch, status_of
from servers import TITLE_BYTES, Figures, Ropewalk, Server, nginx, ropewalk, stock_folder
from viewers import run_audience

COPIED_TITLES = 8
COPYING_CLIENTS = 4
COPYING_ROUNDS = 5


def memory_for(server: Ropewalk, viewers: int, mbit: float) -> Figures:
    """For a daemon that has just started."""
    idle_kib = status_of(server.pid, "VmRSS")
    threads = []
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(run_audience, server, viewers, editors=0, mbit=mbit)
        while not wait([run], timeout=1).done:
            threads.append(status_of(server.pid, "Threads"))
    figures, peak_kib = run.result(), status_of(server.pid, "VmHWM")
    return figures | {"threads": max(threads), "peak_mib": round(peak_kib / 1024),
                      "mib_a_stream": round((peak_kib - idle_kib) / 1024 / figures["smooth"], 2)}


def memory() -> Iterator[Figures]:
    with emulated_drive() as drive, scratch() as data:
        with ropewalk(data, "--disk", drive.device) as server, drive.untimed():
            server.stock()
        for viewers in (60, 190):
            with ropewalk(data, "--disk", drive.device) as server:
                yield memory_for(server, viewers, 8)


def many_streams() -> Iterator[Figures]:
    with scratch() as data:
        with ropewalk(data, "--disk-size", "8GiB") as server:
            server.stock()
        with ropewalk(data) as server:
            yield memory_for(server, 2000, 0.5)


def seconds_a_gib(server: Server, commands: list[list[str]]) -> float:
    commands = commands * 2
    before = processor_seconds(server.pid)
    with ThreadPoolExecutor(COPYING_CLIENTS) as pool:
        list(pool.map(lambda command: subprocess.run(command, stdout=subprocess.DEVNULL, check=True), commands))
    return (processor_seconds(server.pid) - before) / (len(commands) * TITLE_BYTES / (1 << 30))


def downloads(server: Server) -> list[list[str]]:
    return [["curl", "-sf", "--noproxy", "*", f"http://{HOST}:{server.port}/titles/t{n}"] for n in range(COPIED_TITLES)]


def processor() -> Iterator[Figures]:
    with scratch() as data, scratch() as root, ropewalk(data, "--disk-size", "3GiB") as ours:
        ours.stock(COPIED_TITLES)
        stock_folder(root, COPIED_TITLES)
        with nginx(root) as theirs:
            ways = {"nginx": (theirs, downloads(theirs)), "http": (ours, downloads(ours)),
                    "grpc": (ours, [ours.command("get", f"t{n}", "-") for n in range(COPIED_TITLES)])}
            rounds = [{name: seconds_a_gib(*way) for name, way in ways.items()} for _ in range(COPYING_ROUNDS)]
    cost = {name: statistics.median(taken[name] for taken in rounds) for name in ways}
    yield ({f"{name}_seconds_a_gib": round(seconds, 3) for name, seconds in cost.items()}
           | {f"{name}_over_nginx": round(cost[name] / cost["nginx"], 2) for name in ("http", "grpc")})


def admission() -> Iterator[Figures]:
    for run in json.loads(output_of(BUILD / "tests/bin/admission_benchmark", "--benchmark_format=json"))["benchmarks"]:
        if "error_message" in run:
            raise RuntimeError(run["error_message"])
        sizes = dict(part.split(":") for part in run["name"].split("/")[1:4])
        yield {name: int(value) for name, value in sizes.items()} | {
            "strands": run["strands"], "milliseconds": round(run["real_time"], 3)}
