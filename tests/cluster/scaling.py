"""How many streams one agent machine admits, and three."""
import contextlib

from harness import MIB, random_bytes
from site_rig import site


def admitted_on(agents):
    """Each viewer asks again, as Retry-After says, until a disk's share is what is short."""
    with site(agents + 1) as place, contextlib.ExitStack() as viewers:
        broker = place.start("mediator,broker", "--redundancy", "1+0")
        for _ in range(agents):
            place.start("agent", "--disk-size", "256MiB", "--disk-model", "avfs-sata")
        place.await_ready()
        broker.token = broker.new_token("tests", "viewer")
        broker.put("title", random_bytes(96 * MIB))
        for count in range(1000):
            response = broker.open("GET", "/titles/title?rate=8Mbit", Range=f"bytes={count % 3 * 8 * MIB}-")
            if response.status == 206:
                viewers.enter_context(response)
            elif b"% reserved" in response.read():
                return len(broker.json("jobs"))
