"""The plot of smooth viewers against offered viewers."""
import statistics
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure
from servers import Figures
from viewers import NGINX_CAP

LINES = {
    "viewers-ropewalk": ("Ropewalk", "#0b6bcb"),
    "viewers-nginx-capped": (f"nginx, capped at {NGINX_CAP}, editors throttled", "#b7791f"),
    "viewers-nginx": ("nginx, tuned", "#c53030"),
}


def plot_viewers(results: dict[str, list[Figures]], path: Path) -> None:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, key in zip(panels, ("smooth", "stalled")):
        for name, (label, colour) in LINES.items():
            runs = [run for run in results[name] if run["editors"]]
            offered = sorted({run["offered"] for run in runs})
            counts = [[run[key] for run in runs if run["offered"] == load] for load in offered]
            axes.plot(offered, [statistics.median(count) for count in counts], "o-", color=colour, label=label)
            axes.fill_between(offered, [min(count) for count in counts], [max(count) for count in counts],
                              color=colour, alpha=0.2, lw=0)
        axes.set(title=f"{key.capitalize()} viewers", xlabel="Viewers offered, at 8 Mbit/s", xticks=offered)
        axes.grid(alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
    panels[1].legend(frameon=False, loc="upper left", fontsize=9)
    figure.suptitle("One emulated 7200 rpm drive, four editors; Ropewalk on three seeds, nginx on one", fontsize=10)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "ropewalk"}):
        figure.savefig(path, metadata={"Date": None})
