#!/usr/bin/python3
"""Refuses includes that tangle the tree.

No folder may include itself by way of others, and within server/ an include may only point down
the list of layers. The walls between the top-level folders are kept by the compiler.
"""
import graphlib
import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = ("client", "common", "mediator", "server", "storage_agent")

# From the top down. The folders of one layer may not include one another, except at the top.
SERVER_LAYERS = (
    ("", "daemon", "demo", "tools"),
    ("grpc", "http"),
    ("broker", "console", "simulation"),
    ("sandbox",),
    ("media",),
)
# A door calls the broker. It opens no job, starts no child and packages nothing itself.
DOORS_DO_NOT = ("client/transfer/job_", "client/transfer/distribution_agent.h", "server/media/", "server/sandbox/")
# Beginnings of paths that the files under a folder may never include.
FORBIDDEN = {
    "server/media": ("client/", "common/async/", "common/clock.h", "common/rpc/"),
    "server/http": DOORS_DO_NOT,
    "server/grpc": DOORS_DO_NOT,
    "server/broker": ("common/rpc/router.h",),
}

Include = tuple[str, str]  # The including file and the included one, from the root.


def includes(root: Path) -> list[Include]:
    pattern = re.compile(rf'^#include "((?:{"|".join(FOLDERS)})/[^"]+)"', re.MULTILINE)
    return [(str(path.relative_to(root)), included)
            for folder in FOLDERS for suffix in ("h", "cc") for path in sorted((root / folder).rglob(f"*.{suffix}"))
            if "node_modules" not in path.parts for included in pattern.findall(path.read_text())]


def room(path: str) -> str:
    """The folder directly under server/ that holds the file; empty for a file in server/ itself."""
    parts = path.split("/")
    return parts[1] if len(parts) > 2 else ""


def layer_fault(source: str, included: str) -> str | None:
    if any(source.startswith(folder + "/") and included.startswith(paths) for folder, paths in FORBIDDEN.items()):
        return f"{source} may not include {included}"
    if not source.startswith("server/") or not included.startswith("server/") or room(source) == room(included):
        return None
    layers = {name: number for number, names in enumerate(SERVER_LAYERS) for name in names}
    for name in (room(source), room(included)):
        if name not in layers:
            return f"server/{name} is in no layer; add it to SERVER_LAYERS in .ci/layers.py"
    upper, lower = layers[room(source)], layers[room(included)]
    return None if upper < lower or upper == lower == 0 else f"{source} includes {included}, which is not below it"


def cycle_fault(found: list[Include]) -> str | None:
    examples: dict[Path, dict[Path, Include]] = {}
    for source, included in found:
        if Path(source).parent != Path(included).parent:
            examples.setdefault(Path(source).parent, {})[Path(included).parent] = (source, included)
    try:
        graphlib.TopologicalSorter(examples).prepare()
    except graphlib.CycleError as error:
        folders = error.args[1]
        steps = (examples[user][used] for used, user in zip(folders, folders[1:]))
        return "folders include one another:" + "".join(f"\n  {source} includes {other}" for source, other in steps)
    return None


def main(root: str = str(ROOT)) -> int:
    found = includes(Path(root))
    faults = [fault for fault in (*(layer_fault(*one) for one in found), cycle_fault(found)) if fault]
    for fault in dict.fromkeys(faults):
        print(fault)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
