"""Measures the figures of docs/performance.md. Needs root, 16 GiB of memory and an otherwise idle machine.

Each part prints a line of JSON a run, and saves them in build/bench/. All parts take about three hours.
"""
import argparse
import json
import resource

import costs
import hls_players as hls
import large
import viewers
from capacity import capacity
from cluster import failover, scaling
from disturbances import disturbances
from editing import editing
from failures import failures
from latency import latency
from plot import LINES, plot_viewers
from power_cuts import power_cuts
from processes import BUILD
from recording import booking, recording, recording_power_cuts
from soak import soak

RESULTS = BUILD / "bench"
PARTS = {part.__name__.replace("_", "-"): part for part in (
    hls.hls_players, hls.hls_long_segments, hls.hls_browsers, hls.hls_staying, hls.hls_one_title, hls.hls_processor,
    hls.hls_nginx, viewers.viewers_ropewalk, viewers.viewers_drive_cache, viewers.viewers_nginx,
    viewers.viewers_nginx_capped, latency, disturbances,
    costs.memory, costs.processor, costs.many_streams, costs.admission, capacity, failures, power_cuts,
    recording, booking, recording_power_cuts, editing, failover, scaling,
    large.long_recording, large.long_edit, large.many_titles, large.many_titles_on_etcd, soak)}


def main() -> None:
    parser = argparse.ArgumentParser("./run bench", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help="any of " + ", ".join(PARTS) + "; by default all")
    parser.add_argument("--seeds", type=int, nargs="+", default=viewers.SEEDS,
                        help="for the audiences; by default 1 2 3")
    arguments = parser.parse_args()
    viewers.SEEDS[:] = arguments.seeds
    names = arguments.parts or list(PARTS)
    if unknown := [name for name in names if name not in PARTS]:
        parser.error(f"there is no part {unknown[0]!r}; there are " + ", ".join(PARTS))
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))

    RESULTS.mkdir(exist_ok=True)
    for name in names:
        runs = []
        for run in PARTS[name]():
            print(name, json.dumps(run), flush=True)
            runs.append(run)
        (RESULTS / f"{name}.json").write_text(json.dumps(runs, indent=1))
    if set(names) & set(LINES) and all((RESULTS / f"{name}.json").exists() for name in LINES):
        results = {name: json.loads((RESULTS / f"{name}.json").read_text()) for name in LINES}
        plot_viewers(results, RESULTS / "viewers.svg")
        print("The plot is in", RESULTS / "viewers.svg")


if __name__ == "__main__":
    main()
