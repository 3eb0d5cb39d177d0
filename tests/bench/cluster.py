"""The parts that run on a cluster in network namespaces; tests/cluster has the rig."""
import json
import sys
from collections.abc import Iterator

from processes import ROOT, output_of
from servers import Figures


def in_namespaces(part: str) -> Iterator[Figures]:
    lines = output_of("unshare", "--net", sys.executable, ROOT / "tests/cluster/measure.py", part).splitlines()
    return map(json.loads, lines)


def failover() -> Iterator[Figures]:
    return in_namespaces("failover")


def scaling() -> Iterator[Figures]:
    return in_namespaces("scaling")
