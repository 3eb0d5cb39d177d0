"""The benchmarks that need machines of their own. Prints a line of JSON a run."""
import json
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))


def failover():
    import ordeal
    with ordeal.studio() as studio:
        for fault in ordeal.FAULTS:
            yield {"fault": fault} | ordeal.undergo(studio, fault, viewers=30, mbit=6, seconds=20)


def scaling():
    from scaling import admitted_on
    for agents in (1, 3):
        yield {"agents": agents, "admitted": admitted_on(agents)}


if __name__ == "__main__":
    for run in {"failover": failover, "scaling": scaling}[sys.argv[1]]():
        print(json.dumps(run), flush=True)
