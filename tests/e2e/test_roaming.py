"""Streams that outlive their broker or their mediator, and what a broker admits."""
import signal
import subprocess

import grpc
import pytest
from footage import decode, make, numbers
from harness import BUILD, ROPEWALK, eventually, ffmpeg, random_bytes

SECONDS = 5
SERVING = b"\x08\x01"


@pytest.fixture(scope="module")
def films(cluster, tmp_path_factory):
    folder = tmp_path_factory.mktemp("films")
    make(folder / "roam.mp4", SECONDS, codec="open h264")
    make(folder / "roam.ts", SECONDS)
    ffmpeg("-ss", 0.4, "-i", folder / "roam.mp4", "-c", "copy", folder / "trimmed.mp4")
    for path in folder.iterdir():
        cluster.broker.run("put", path)
    cluster.broker.run("edit", "roam edit", "roam.mp4@0.3-2.1", "roam.mp4@1.5-4.5")


def another_broker(start, cluster, *options):
    """A client with several addresses passes over a broker until its gRPC health says SERVING, which lags /readyz."""
    broker = start("--role", "broker", "--mediator", cluster.mediator.grpc, *options)
    with grpc.insecure_channel(broker.grpc) as channel:
        eventually(lambda: channel.unary_unary("/grpc.health.v1.Health/Check")(b"") == SERVING)
    return broker


def sound_of(stream):
    return decode(stream, "-map", "0:a:0", "-f", "s16le")


@pytest.mark.parametrize("title, form", [("roam.mp4", "mkv"), ("roam.mp4", "mp4"), ("roam.mp4", "ts"),
                                         ("roam.ts", "ts"), ("trimmed.mp4", "mp4"), ("roam edit", "mkv")])
def test_a_library_stream_outlives_its_broker_with_no_frame_lost_or_repeated(start, cluster, films, title, form):
    doomed = another_broker(start, cluster)
    unbroken, moved = (subprocess.Popen([BUILD / "tests/bin/play", brokers, title, form], stdout=subprocess.PIPE)
                       for brokers in (cluster.broker.grpc, f"{doomed.grpc},{cluster.broker.grpc}"))
    stream = moved.stdout.read(40_000)
    doomed.kill()
    whole = unbroken.stdout.read()
    stream += moved.stdout.read()
    assert (moved.wait(), unbroken.wait()) == (0, 0)
    assert numbers(stream) == numbers(whole) and sound_of(stream) == sound_of(whole)
    eventually(lambda: not cluster.broker.json("jobs"))


def test_a_draining_broker_hands_its_viewer_over_and_then_stops(start, cluster, films):
    leaving = another_broker(start, cluster, "--drain-for", "1h")
    holder = leaving.open("GET", "/titles/mpeg4.avi?rate=10kbit")
    viewer = subprocess.Popen([ROPEWALK, "--server", f"{leaving.grpc},{cluster.broker.grpc}", "play", "roam.mp4"],
                              stdout=subprocess.PIPE)
    stream = viewer.stdout.read(1000)
    admitted = cluster.broker.json("status")["admitted"]
    leaving.process.send_signal(signal.SIGTERM)
    eventually(lambda: leaving.request("GET", "/readyz").status == 503)
    assert "draining" in leaving.fails("play", "roam.mp4")
    assert numbers(stream + viewer.stdout.read()) == list(range(25 * SECONDS))
    assert cluster.broker.json("status")["admitted"] > admitted  # The other broker took the viewer over.
    assert leaving.process.poll() is None
    holder.close()
    assert leaving.process.wait(60) == 0


def test_a_broker_admits_no_more_than_its_sessions(start, cluster):
    small = another_broker(start, cluster, "--max-sessions", 1)
    with small.open("GET", "/titles/mpeg4.avi?rate=10kbit"):
        assert "sessions" in small.fails("play", "h264.mp4", status=75)
        subprocess.run([ROPEWALK, "--server", f"{small.grpc},{cluster.broker.grpc}", "play", "h264.mp4", "--to", "0.2"],
                       check=True, capture_output=True)


def test_an_agents_link_is_admitted_and_jobs_outlive_a_restart_of_the_mediator(start):
    mediator = start("--role", "mediator")
    start("--role", "agent", "--mediator", mediator.grpc, "--disk-size", "64MiB", "--link-rate", "12Mbit")
    broker = start("--role", "broker", "--mediator", mediator.grpc)
    data = random_bytes(7_000_000)
    broker.put("bytes", data)
    reader = broker.open("GET", "/titles/bytes?rate=8Mbit")
    broker.run("rm", "bytes")
    broker.put("other", data)
    mediator.kill()
    mediator.start().ready()
    assert b"link of" in eventually(lambda: (answer := broker.request("GET",
                                                                      "/titles/other?rate=8Mbit").body).startswith(
        b"not admitted") and answer)
    assert reader.read() == data


def test_a_piped_put_at_a_rate_keeps_its_size(server):
    server.put("piped at a rate", random_bytes(1_000_000), "--rate", "80Mbit")
    assert server.get("piped at a rate") == random_bytes(1_000_000)
