"""What viewers get, and what is counted, when a process is stopped under them."""
import contextlib
import re
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from footage import make, numbers
from harness import Cluster, eventually, paused
from hls import Session

AT_SOCKET = 'deadline_misses_total{where="socket"}'
STOP_SECONDS = 4


@pytest.mark.parametrize("route", ["/stream/film", "/titles/film?rate={rate}"])
def test_a_viewer_of_a_stopped_daemon_is_counted_as_late(start, home, route):
    server = start("--disk-size", "64MiB")
    film = make(home / "film.mp4", 8)
    server.run("put", film, "film")
    response = server.open("GET", route.format(rate=f"{film.stat().st_size / 1000:.0f}kbit"))
    assert response.read(1) and server.metric(AT_SOCKET) == 0
    with ThreadPoolExecutor() as pool:
        rest = pool.submit(response.read)
        with paused(server):
            time.sleep(STOP_SECONDS)  # The stop is the stimulus.
        assert rest.result()
    assert server.metric(AT_SOCKET) >= 1
    eventually(lambda: server.json("status")["brokers"][0]["late_deliveries"] == server.metric(AT_SOCKET))


@pytest.mark.parametrize("query", ["", "?format=ts"])
def test_a_segment_that_the_disks_withhold_is_announced_and_then_plays(start, home, query):
    cluster = Cluster(start)
    cluster.broker.run("put", make(home / "film.mp4", 13), "film")
    with Session(cluster.broker, "film", query) as session:
        playlist = session.text(session.media_uri)
        header = b"".join(map(session.get, re.findall(r'MAP:URI="(.*)"', playlist)))
        uri = re.findall(r"^media-1.*", playlist, re.M)[0]
        exact = session.get(uri)
        with contextlib.ExitStack() as stack:
            for agent in cluster.agents:
                stack.enter_context(paused(agent))
            response = cluster.broker.open("GET", session.base + uri)
        padded = response.read()
    assert response.status == 200 and len(padded) == int(response.getheader("Content-Length")) > len(exact)
    assert numbers(header + padded) == list(range(100, 200))
    assert cluster.broker.metric(AT_SOCKET) == 1
