"""Faults, and the load that must not notice them."""
import contextlib
import json
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from footage import await_duration, exported, feed, numbers
from harness import MIB, eventually, paused, random_bytes
from site_rig import site

TITLE = random_bytes(96 * MIB)
BUFFER_SECONDS = 2
# Longer than an agent may be silent, and than a leader's lease.
LEAST_FAULT_SECONDS = 4


class Studio:
    """Three mediators, three agents at 2+1, and a broker."""

    def __init__(self, place):
        self.site = place
        self.mediators = [place.start("mediator", "--redundancy", "2+1") for _ in range(3)]
        self.agents = [place.start("agent", "--disk-size", "512MiB", "--disk-model", "nearline",
                                   mediators=self.mediators if number else None) for number in range(3)]
        self.broker = place.start("broker", mediators=self.mediators)
        place.await_ready()
        token = self.broker.new_token("tests", "operator")
        for daemon in place.daemons:
            daemon.token = token
        self.broker.put("title", TITLE)

    def leader(self):
        address = self.broker.json("status")["leader"]
        return next(mediator for mediator in self.mediators if mediator.grpc == address)

    def admits(self):
        return self.broker.request("GET", "/titles/title?rate=8Mbit", Range="bytes=0-0").status == 206

    def await_whole(self):
        self.site.await_ready()
        eventually(self.admits)
        eventually(lambda: (status := self.broker.json("status"))["degraded_stripes"] == 0 and
                   all(disk["online"] for disk in status["disks"]))


@contextlib.contextmanager
def studio():
    with site(7) as place:
        yield Studio(place)


@contextlib.contextmanager
def killed(*victims):
    """With its machine, which answers nothing, not even with a reset."""
    for victim in victims:
        victim.machine.cut_off()
        victim.kill()
    try:
        yield
    finally:
        for victim in victims:
            victim.machine.reconnect()
            victim.start()


@contextlib.contextmanager
def partitioned(victim):
    victim.machine.cut_off()
    try:
        yield
    finally:
        victim.machine.reconnect()


FAULTS = {
    "kill an agent": lambda studio: killed(studio.agents[0]),
    "partition an agent": lambda studio: partitioned(studio.agents[1]),
    "kill the leader": lambda studio: killed(studio.leader()),
    "partition the leader": lambda studio: partitioned(studio.leader()),
    "pause the leader": lambda studio: paused(studio.leader()),
    "kill etcd's leader": lambda studio: killed(studio.site.leading_etcd()),
    "partition etcd's leader": lambda studio: partitioned(studio.site.leading_etcd()),
}


class Load:
    """Viewers of the title, a recording, and a viewer at its live edge."""

    def __init__(self, broker, viewers, mbit):
        self.broker, self.ending, self.name = broker, threading.Event(), f"live {os.urandom(4).hex()}"
        self.encoder = feed(160)
        self.recorder = broker.spawn("record", self.name, "-", "--rate", "2Mbit", stdin=self.encoder.stdout)
        await_duration(broker, self.name, 0.1)
        self.pool = ThreadPoolExecutor(viewers + 1)
        self.follower = self.pool.submit(self.follow,
                                         broker.open("GET", f"/stream/{self.name}?from=0".replace(" ", "%20")))
        self.viewers = [self.pool.submit(self.watch, broker.open("GET", f"/titles/title?rate={mbit}Mbit"),
                                         mbit * 1e6 / 8)
                        for _ in range(viewers)]

    def watch(self, response, rate):
        """The least that its buffer ever held, in seconds."""
        assert response.status == 200, response.read()
        began, position, least = time.monotonic(), 0, BUFFER_SECONDS
        with response:
            while position < len(TITLE) and not self.ending.is_set():
                data = response.read1(MIB)
                assert data and TITLE.startswith(data, position)
                least = min(least, began + BUFFER_SECONDS + position / rate - time.monotonic())
                position += len(data)
        return least

    def follow(self, response):
        stream, longest, heard = b"", 0, time.monotonic()
        while data := response.read1(MIB):
            stream, longest, heard = stream + data, max(longest, time.monotonic() - heard), time.monotonic()
        return stream, longest

    def finish(self, home):
        """Checks that nothing was lost, and says how it went."""
        self.ending.set()
        self.encoder.send_signal(signal.SIGINT)
        assert self.recorder.wait(60) == 0, self.recorder.stderr.read()
        recorded = numbers(exported(self.broker, self.name, home / "recorded.ts"))
        followed, longest = self.follower.result()
        assert recorded == numbers(followed) == list(range(len(recorded)))
        assert self.broker.json("info", self.name)["gaps"] == []
        least = [viewer.result() for viewer in self.viewers]
        return {"viewers": len(least), "stalled": sum(seconds < 0 for seconds in least),
                "least_buffer_s": round(min(least), 2), "longest_live_pause_s": round(longest, 2),
                "recorded_s": len(recorded) / 25}


def undergo(studio, fault, viewers, mbit, seconds):
    studio.await_whole()
    load = Load(studio.broker, viewers, mbit)
    try:
        studio.broker.put("acknowledged", load.name.encode(), "--force")
        misses = studio.broker.metric("deadline_misses_total")
        with FAULTS[fault](studio):
            began = time.monotonic()
            eventually(studio.admits)
            admitted_after = time.monotonic() - began
            await_duration_more(studio.broker, load.name, max(seconds, LEAST_FAULT_SECONDS) - admitted_after)
            # Whoever leads now knows of every seat.
            assert sum(job["bits_per_second"] == mbit * 1e6 for job in studio.broker.json("jobs")) == viewers
            assert studio.broker.get("acknowledged") == load.name.encode()
            studio.broker.put("acknowledged", b"during", "--force")
        await_duration_more(studio.broker, load.name, 1)
        figures = load.finish(studio.site.home)
    finally:
        load.ending.set()
        load.encoder.kill()
    assert studio.broker.get("acknowledged") == b"during"
    return figures | {"misses": studio.broker.metric("deadline_misses_total") - misses,
                      "admitted_after_s": round(admitted_after, 1)}


def await_duration_more(broker, name, seconds):
    def duration():
        response = broker.request("POST", "/api/Titles/Describe", json.dumps({"name": name}),
                                  Content_Type="application/json")
        return json.loads(response.body).get("media", {}).get("durationSeconds", 0) if response.status == 200 else 0

    wanted = eventually(duration) + seconds
    eventually(lambda: duration() >= wanted)
