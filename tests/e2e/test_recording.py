"""Live feeds, growing titles and bookings."""
import functools
import http.server
import queue
import select
import signal
import socket
import subprocess
import threading
import time

import grpc
import pytest
from arrays import Array, degraded
from camera import camera
from footage import await_duration, describe, exported, feed, make, numbered, numbers
from harness import MIB, ROPEWALK, Cluster, eventually, ffmpeg, frames, free_port, paused

RATE = ("--rate", "2Mbit")
# The server takes 2 s of silence for an outage.
OUTAGE_SECONDS = 2.2


def record_from(server, name, encoder, *options):
    server.clients.append(encoder)
    return server.spawn("record", name, "-", *RATE, *options, stdin=encoder.stdout)


def heavy(path, seconds):
    """With 16 Mbit/s of filler, so that it spans blocks and outgrows what is kept in memory."""
    return make(path, seconds, "-x264-params", "nal-hrd=cbr:scenecut=0", "-b:v", "16M", "-maxrate", "16M",
                "-bufsize", "4M").read_bytes()


class Encoder:
    """One that feeds the gRPC stream."""

    def __init__(self, server, name, **terms):
        from ropewalk.v1 import recording_pb2, recording_pb2_grpc
        self.request, self.requests, self.sent = recording_pb2.RecordRequest, queue.Queue(), 0
        self.channel = grpc.insecure_channel(server.grpc)
        self.responses = recording_pb2_grpc.RecordingStub(self.channel).Record(iter(self.requests.get, None),
                                                                               timeout=200)
        self.requests.put(self.request(terms={"name": name, "bits_per_second": 2e6} | terms))

    def send(self, data):
        for at in range(0, len(data), 188 * 1000):
            self.requests.put(self.request(data=data[at:at + 188 * 1000]))
        self.sent += len(data)
        return self

    def acknowledged(self):
        next(response for response in self.responses if response.acknowledged_bytes >= self.sent)
        return self

    def indexed(self, seconds):
        next(response for response in self.responses if response.duration_seconds >= seconds)
        return self

    def close(self):
        self.requests.put(None)
        return list(self.responses)[-1].title


def without_padding(data):
    return b"".join(data[at:at + 188] for at in range(0, len(data), 188) if data[at + 1:at + 3] != b"\x1f\xff")


def test_a_match_is_cut_while_it_is_recorded_and_the_highlight_goes_to_air(broker, home):
    encoder = feed(160, codec="open h264")
    recorder = record_from(broker, "match", encoder)
    await_duration(broker, "match", 1)
    follower = broker.spawn("play", "match", "-o", home / "followed.ts")
    await_duration(broker, "match", 4)
    broker.run("edit", "highlight", "match@2.2-4", "match@0.12-1.48")
    wanted = [*range(55, 100), *range(3, 37)]
    for form in ("ts", "mp4"):
        assert numbers(broker.run("play", "highlight", "--format", form).stdout) == wanted
    assert numbers(exported(broker, "match", home / "so far.mp4"))[:100] == list(range(100))
    assert broker.json("info", "match")["growing"]
    assert "being recorded" in broker.fails("rm", "match")

    at_edge = broker.spawn("play", "match", "--from", "live", "-o", home / "edge.ts")
    eventually((home / "edge.ts").exists)
    recorder.send_signal(signal.SIGINT)
    assert [client.wait() for client in (recorder, follower, at_edge)] == [0, 0, 0]
    whole = numbers(home / "followed.ts", clean=False)
    assert whole[:-4] == list(range(len(whole) - 4)) and len(whole) > 125
    assert 100 < numbers(home / "edge.ts", clean=False)[0] < len(whole)
    assert numbers(exported(broker, "match", home / "match.mp4"), clean=False)[:len(whole) - 4] == whole[:-4]
    broker.run("rm", "match")
    assert numbers(exported(broker, "highlight", home / "highlight.mp4")) == wanted


def test_another_broker_follows_and_cuts_a_recording(start, home, stubs):
    first = start("--disk-size", "256MiB")
    second = start("--role", "broker", "--mediator", first.grpc)
    data = heavy(home / "feed.ts", 6)
    half = len(data) // 376 * 188
    encoder = Encoder(first, "far").send(data[:half]).acknowledged()
    await_duration(second, "far", 2.5)
    viewer = second.spawn("play", "far", "-o", home / "seen.ts")
    second.run("edit", "cut", "far@0.4-1.4")
    encoder.send(data[half:]).close()
    assert viewer.wait() == 0
    assert numbers(home / "seen.ts") == list(range(150))
    assert numbers(exported(first, "cut", home / "cut.ts")) == list(range(10, 35))


def test_a_feed_far_over_its_rate_is_stored_byte_for_byte(broker, home):
    data = heavy(home / "feed.ts", 10)
    broker.run("record", "fast", "-", "--rate", "1Mbit", input=data)
    assert without_padding(broker.get("fast")) == without_padding(data)
    assert numbers(exported(broker, "fast", home / "out.mp4")) == list(range(250))
    broker.run("rm", "fast")


def test_a_recording_ends_with_its_duration(server, home):
    server.run("record", "timed", "-", *RATE, "--for", 3, input=make(home / "feed.ts", 20).read_bytes())
    assert server.json("info", "timed")["duration_seconds"] == pytest.approx(3, abs=0.15)


def test_a_feed_that_is_late_or_falls_short_is_warned_of(server):
    address = ("127.0.0.1", free_port(socket.SOCK_DGRAM))
    with subprocess.Popen([ROPEWALK, "--server", server.grpc, "record", "short",
                           "udp://%s:%d" % address, *RATE, "--for", "2"], stderr=subprocess.PIPE, text=True) as command:
        assert any("no feed has come yet" in line for line in command.stderr)
        feed(1, "udp://%s:%d?pkt_size=1316" % address).wait()
        assert "less than its duration" in command.stderr.read()
    assert command.returncode == 0


def test_a_feed_may_drop_reset_and_wrap_its_clock_and_change_size(server, home, stubs):
    parts = [make(home / "a.ts", 2, "-output_ts_offset", 95441.5).read_bytes(),
             b"junk" + make(home / "b.ts", 2, "-output_ts_offset", 500, first=50).read_bytes(),
             make(home / "c.ts", 2, first=100, size="384x192").read_bytes()]
    encoder = Encoder(server, "rough").send(parts[0] + parts[1]).acknowledged().indexed(3.6)
    time.sleep(OUTAGE_SECONDS)  # This silence is the outage under test.
    title = encoder.send(parts[2]).close()
    assert title.media.duration_seconds == pytest.approx(6, abs=0.2)
    assert [(gap.cause, round(gap.at_seconds)) for gap in title.gaps] == [
        (title.gaps[0].CLOCK_JUMP, 2), (title.gaps[0].OUTAGE, 4)]
    assert title.gaps[1].seconds >= 2
    assert server.run("info", "rough").stdout.count(b"\ngap ") == 2
    server.run("edit", "across", "rough@1.5-4.5")
    found = numbers(exported(server, "across", home / "across.ts"))
    assert found == list(range(found[0], found[-1] + 1)) and found[0] == 38 and found[-1] > 105


@pytest.mark.parametrize("form", ["flv", "matroska"])
def test_other_containers_become_transport_streams(server, form):
    data = ffmpeg(*numbered(2), "-f", form, "-", stdout=subprocess.PIPE).stdout
    server.run("record", form, "-", *RATE, input=data)
    assert numbers(server.get(form)) == list(range(50))


def test_a_feed_that_is_not_media_or_never_comes_leaves_no_title(server):
    assert "not MPEG-TS" in server.fails("record", "nonsense", "-", *RATE, input=b"some words " * 1000)
    assert "no feed came" in server.fails("record", "nonsense", "-", *RATE)
    assert "udp://" in server.fails("record", "nonsense", "file:///etc/passwd", *RATE, status=2)
    assert server.json("ls", "nonsense") == []


@pytest.mark.parametrize("scheme, form, listening", [
    ("udp", "mpegts", "?pkt_size=1316"), ("srt", "mpegts", "?mode=listener"), ("http", "mpegts", ""),
    ("rtmp", "flv", "")])
def test_a_source_that_drops_is_opened_again(server, home, scheme, form, listening):
    over_tcp = scheme in ("http", "rtmp")
    port = free_port(socket.SOCK_STREAM if over_tcp else socket.SOCK_DGRAM)
    url = f"{scheme}://127.0.0.1:{port}" + ("/live/feed" if over_tcp else "")
    recorder = server.spawn("record", scheme, url, *RATE)
    eventually(lambda: scheme in server.job_titles())
    for first in (0, 1000):
        listen = ["-listen", "1"] if over_tcp else []
        ffmpeg(*numbered(4, live=True, first=first), "-g", 12, *listen, "-f", form, url + listening, timeout=100)
    await_duration(server, scheme, 5)
    eventually(lambda: set(numbers(server.get(scheme), clean=False)) >= {*range(1060, 1080)})
    server.run("cancel", server.json("info", scheme)["job_id"])
    assert recorder.wait() == 0, recorder.stderr.read()
    found = numbers(exported(server, scheme, home / "out.ts"), clean=False)
    assert set(found) >= {*range(60, 80), *range(1060, 1080)}
    assert server.json("info", scheme)["gaps"]


def test_an_rtsp_camera_is_recorded(server, home):
    with camera(8) as url:
        server.run("record", "camera", url, *RATE, "--for", 2)
    found = numbers(exported(server, "camera", home / "out.ts"))
    assert found[:45] == list(range(found[0], found[0] + 45))


def test_a_file_from_http_ends_by_itself_and_a_playlist_opens_nothing(server, home):
    make(home / "feed.ts", 2)
    (home / "list.m3u8").write_text("#EXTM3U\n#EXT-X-TARGETDURATION:2\n" + "#EXTINF:2,\nsecret.ts\n" * 100)
    asked = []

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_request(self, *ignored):
            asked.append(self.path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=home)) as site:
        threading.Thread(target=site.serve_forever).start()
        try:
            server.run("record", "download", f"http://127.0.0.1:{site.server_port}/feed.ts", *RATE)
            recorder = server.spawn("record", "playlist", f"http://127.0.0.1:{site.server_port}/list.m3u8", *RATE)
            assert b"not MPEG-TS" in recorder.stderr.readline()
            recorder.terminate()
        finally:
            site.shutdown()
    assert numbers(server.get("download")) == list(range(50))
    assert set(asked) == {"/feed.ts", "/list.m3u8"}


@pytest.mark.parametrize("disks", [1, 3])
def test_what_was_acknowledged_outlives_a_kill_and_the_catalog(start, home, stubs, disks):
    array = Array(start, home, disks)
    server, data = array.server, heavy(home / "feed.ts", 10)
    free = server.free_bytes()
    encoder = Encoder(server, "cut short").send(data).acknowledged()
    server.run("edit", "highlight", "cut short@1.2-3")
    server.run("edit", "orphan", "highlight@0.2-1")
    server.run("rm", "highlight")
    server.kill()
    encoder.requests.put(None)
    for lost in server.home.glob("catalog.db*"):
        lost.unlink()
    subprocess.run([server.process.args[0], "recover", "--data", server.home, *array.paths], check=True)
    server.start().ready()
    title = server.json("info", "cut short")
    assert not title["growing"] and "ended early" in title["warnings"][0]
    assert without_padding(server.get("cut short")) == without_padding(data)
    assert numbers(exported(server, "cut short", home / "out.ts")) == list(range(250))
    server.run("rm", "cut short")
    assert numbers(exported(server, "orphan", home / "out.ts")) == list(range(35, 55))
    server.run("rm", "orphan")
    eventually(lambda: server.free_bytes() == free)


def test_a_recording_goes_on_without_a_disk_and_is_mended(start, home, stubs):
    cluster = Cluster(start)
    main, agents = cluster.broker, cluster.agents
    data = heavy(home / "feed.ts", 10)
    encoder = Encoder(main, "degraded").send(data[:188 * 20_000]).acknowledged()
    agents[0].kill()
    encoder.send(data[188 * 20_000:]).acknowledged().close()
    eventually(lambda: degraded(main) > 0)
    agents[0].start().ready()
    eventually(lambda: degraded(main) == 0)
    agents[1].kill()
    assert without_padding(main.get("degraded")) == without_padding(data)


def test_a_disk_that_is_late_catches_up_so_that_the_recording_can_still_lose_another(start, home, stubs):
    cluster = Cluster(start)
    data = heavy(home / "feed.ts", 10)
    encoder = Encoder(cluster.broker, "late").send(data[:188 * 20_000]).acknowledged()
    with paused(cluster.agents[0]):
        encoder.send(data[188 * 20_000:188 * 22_000]).acknowledged()
    cluster.agents[1].kill()
    encoder.send(data[188 * 22_000:]).acknowledged().close()
    assert without_padding(cluster.broker.get("late")) == without_padding(data)


def test_a_full_disk_ends_a_recording_loudly_and_keeps_it(start, home):
    server = start("--disk-size", "64MiB")
    data = heavy(home / "feed.ts", 10)
    message = server.fails("record", "endless", "-", *RATE, input=4 * data)
    assert "full" in message and '"endless" is kept' in message
    title = server.json("info", "endless")
    assert title["size_bytes"] > 32 * MIB and "ended early" in title["warnings"][0]
    assert frames(server.run("play", "endless", "--to", 1).stdout)[:25] == frames(home / "feed.ts")[:25]
    assert "too full" in server.fails("record", "long", "-", *RATE, "--for", "1h")


def test_retention_removes_the_oldest_recordings_and_nothing_else(start, home):
    data = make(home / "feed.ts", 2).read_bytes()
    server = start("--disk-size", "128MiB", "--retain-size", len(data) * 5 // 2)
    server.put("stored", data)
    for name in "abc":
        server.run("record", name, "-", *RATE, input=data)
        if name == "a":
            server.run("edit", "cut", "a@1-")
    eventually(lambda: [title["name"] for title in server.json("ls")] == ["b", "c", "cut", "stored"])
    assert numbers(exported(server, "cut", home / "cut.ts")) == list(range(25, 50))


def test_a_booking_holds_time_and_space_through_a_restart_and_starts_by_itself(start, home):
    server = start("--disk-size", "128MiB")
    url = f"udp://127.0.0.1:{free_port(socket.SOCK_DGRAM)}"
    server.clients.append(feed(100, url + "?pkt_size=1316"))
    later = server.json("record", "later", url, "--rate", "8Mbit", "--at", "+2h", "--for", 60)["id"]
    begins = time.time() + 15  # The restart must end before this, and after a kill it takes at least 2.5 s.
    server.run("record", "news", url, *RATE, "--at", f"@{begins}", "--for", 3)
    server.kill()
    server.start().ready()
    assert {job["title"] for job in server.json("jobs")} == {"later", "news"}
    assert server.json("status")["disks"][0]["reserved_ratio"] > 0
    for sized in (True, False):
        (home / "large").write_bytes(bytes(70 * MIB))
        assert "full" in server.fails("put", home / "large" if sized else "-", "large", input=bytes(70 * MIB))

    eventually(lambda: describe(server, "news").get("growing") is False)
    assert server.json("info", "news")["created_unix_seconds"] >= int(begins)
    assert len(numbers(exported(server, "news", home / "news.ts"), clean=False)) > 25
    server.run("cancel", later)
    eventually(lambda: server.json("status")["disks"][0]["reserved_ratio"] == 0)
    server.run("put", home / "large")
    server.kill()
    assert server.start().ready().json("jobs") == []


def test_a_booked_pipe_waits_for_its_time(server):
    encoder = feed(100)
    eventually(lambda: select.select([encoder.stdout], [], [], 0)[0])  # Its first frames wait in the pipe.
    recorder = record_from(server, "piped", encoder, "--at", "+3s", "--for", 2)
    assert recorder.wait() == 0
    assert numbers(server.get("piped"), clean=False)[0] >= 25
