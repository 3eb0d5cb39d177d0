"""Past each limit of docs/limits.md there is a refusal that names it, from a server with little memory."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import threading
from pathlib import Path

import grpc
import pytest

from conftest import scratch
from footage import make
from harness import MIB, SANITIZED, Daemon, eventually, ffmpeg, random_bytes

HEALTH = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"


@pytest.fixture(scope="module")
def capped(media):
    with scratch() as home:
        server = Daemon(home, "--disk-size", "256MiB", "--memory", "256MiB",
                        wrapper=() if SANITIZED else ("prlimit", f"--data={1280 * MIB}")).ready()
        server.run("put", media["h264.mp4"], "film")
        yield server
        server.stop()


def post(server, method, message):
    return server.request("POST", "/api/" + method, json.dumps(message), Content_Type="application/json")


def test_names(capped):
    capped.put("é" * 512, b"x")
    assert "1024 bytes" in capped.fails("put", "-", "é" * 512 + "x")
    assert b"1024 bytes" in capped.request("PUT", "/titles/" + "x" * 1025, b"x").body


def test_a_request_head(capped):
    assert capped.request("GET", "/healthz", Cookie="x" * 16_000).status == 200
    assert capped.request("GET", "/healthz", Cookie="x" * 17_000).status == 431
    assert capped.request("GET", "/" + "x" * 17_000).status == 414
    assert capped.raw(b"GET / HTTP/1.1\r\n" + b"A: b\r\n" * 100_000).startswith(b"HTTP/1.1 431 ")
    assert capped.raw(b"\r\n" * 100_000).startswith(b"HTTP/1.1 414 ")
    chunked = b"PUT /titles/x HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n"
    assert b"16 KiB" in capped.raw(chunked + b"1;" + b"x" * MIB)


def test_json(capped):
    head = (b"POST /api/Titles/List HTTP/1.1\r\nHost: localhost\r\n"
            b"Content-Type: application/json\r\nContent-Length: %d\r\n\r\n")
    assert capped.raw(head % (1 << 40)).startswith(b"HTTP/1.1 413 ")
    for nested in (b"[" * MIB, b'{"a":' * MIB):
        assert capped.raw(head % len(nested) + nested).startswith(b"HTTP/1.1 400 ")


def test_a_grpc_message(capped):
    with pytest.raises(grpc.RpcError, match="larger than max"):
        grpc.insecure_channel(capped.grpc).unary_unary("/ropewalk.v1.Titles/List")(bytes(65 * MIB))


def test_clips(capped, home):
    capped.run("put", make(home / "dense.mp4", 3, "-an", rate="500", size="64x48"))
    answer = post(capped, "Editing/Edit", {"name": "long", "clips": [{"title": "dense.mp4"}] * 10_000})
    assert answer.status == 400 and b"12000000 packets" in answer.body
    answer = post(capped, "Editing/Edit", {"name": "long", "clips": [{"title": "film"}] * 10_001})
    assert answer.status == 400 and b"10000 clips" in answer.body


@pytest.mark.parametrize("text, cause", [
    (lambda: b" " * (17 * MIB), "at most 16.0 MiB"),
    (lambda: b"1 A V C 00:00:01:00 00:00:02:00 01:00:00:00 01:00:01:00\n" * 100_001, "100,000 events"),
    (lambda: b'{"OTIO_SCHEMA": "Track.1", "children": [' * 300_000 + b"]}" * 300_000, "nested too deeply"),
    (lambda: b'{"OTIO_SCHEMA": "Track.1", "a":' + b"[" * 8_000_000 + b"]" * 8_000_000 + b"}", "nested too deeply"),
], ids=["bytes", "events", "tracks", "brackets"])
def test_an_edit_list(capped, text, cause):
    assert cause in capped.fails("edit", "listed", "--from-list", "-", input=text())


def test_a_file_with_too_many_tracks_is_kept_unindexed(capped, home):
    ffmpeg("-f", "lavfi", "-i", "sine=d=0.1", *("-map", 0) * 129, "-c:a", "pcm_s16le", home / "many.mov")
    assert b"128 tracks" in capped.run("put", home / "many.mov").stderr
    assert capped.get("many.mov") == (home / "many.mov").read_bytes()


def test_a_file_with_too_many_packets_is_kept_unindexed(capped, home):
    """Its table has one size for all, and that is a single pixel."""
    count = 12_000_001
    ffmpeg("-f", "lavfi", "-i", "color=size=2x2,format=gray,scale=1:1", "-frames:v", 2, "-c:v", "rawvideo", "-f", "mov",
           "-movflags", "faststart", home / "tiny.mov")
    data = bytearray((home / "tiny.mov").read_bytes())
    for box, at in ((b"stts", 12), (b"stsc", 16), (b"stsz", 12)):
        at += data.index(box)
        data[at:at + 4] = count.to_bytes(4, "big")
    data = data.replace(b"edts", b"free")
    size = int.from_bytes(data[data.index(b"stsz") + 8:][:4], "big")
    assert b"12000000 packets" in capped.run("put", "-", "tiny", input=data + bytes(size * count)).stderr


def test_idle_connections_make_room_and_busy_ones_are_kept(start):
    server = start("--disk-size", "128MiB", "--max-connections", 8)
    server.put("slow", bytes(MIB))
    with contextlib.ExitStack() as stack:
        idle = [stack.enter_context(server.connect()) for _ in range(8)]
        idle[0].sendall(b"GET /healthz HTT")
        eventually(lambda: server.raw(HEALTH).startswith(b"HTTP/1.1 200 "))
        assert idle[0].recv(1) == b""
    eventually(lambda: sum(server.raw(HEALTH).startswith(b"HTTP/1.1 200 ") for _ in range(10)) == 10)
    viewers = [server.open("GET", "/titles/slow?rate=80kbit") for _ in range(8)]
    refused = server.request("GET", "/healthz")
    assert (refused.status, b"--max-connections" in refused.body, refused.getheader("Retry-After")) == (503, True, "5")
    assert [viewer.read(20_000) for viewer in viewers] == [bytes(20_000)] * 8
    viewers.pop().close()
    eventually(lambda: server.request("GET", "/healthz").status == 200)
    assert server.metric('over_limit_total{limit="connections"}') > 0


def test_grpc_connections_and_calls(start):
    server = start("--disk-size", "128MiB", "--max-connections", 8)
    with contextlib.ExitStack() as stack:
        for _ in range(8):
            assert stack.enter_context(server.connect("grpc")).recv(1)
        assert "connections" in server.fails("ls")
    eventually(lambda: subprocess.run(server.command("ls"), capture_output=True).returncode == 0)

    leave = threading.Event()
    channel = grpc.insecure_channel(server.grpc)
    calls = [channel.stream_stream("/ropewalk.v1.Playback/Play")(iter(leave.wait, True)) for _ in range(9)]
    assert "--max-connections" in eventually(lambda: [call for call in calls if call.done()])[0].details()
    assert "--max-connections" in server.fails("ls", status=75)
    leave.set()
    eventually(lambda: subprocess.run(server.command("ls"), capture_output=True).returncode == 0)


def test_both_ports_outlast_a_want_of_descriptors(home):
    server = Daemon(home, "--role", "mediator", "--max-connections", 1000, wrapper=("prlimit", "--nofile=100")).ready()
    try:
        with contextlib.ExitStack() as stack:
            for port in ("grpc", "http") * 80:
                stack.enter_context(server.connect(port))
            eventually(lambda: len(os.listdir(f"/proc/{server.process.pid}/fd")) == 100)
        assert server.request("GET", "/healthz").status == 200
        assert "does not have the role" in server.fails("ls")
    finally:
        server.stop()


def test_a_client_that_asks_too_fast_is_refused_and_no_other(start, media):
    server = start("--disk-size", "128MiB", "--max-request-rate", 30)
    server.run("put", media["h264.mp4"], "film")
    playlist = server.request("GET", "/hls/film/index.m3u8").body.split(b"\n")[-3]
    line = b"GET %s HTTP/1.1\r\nHost: localhost\r\n\r\n"
    answers = server.raw(line % b"/nowhere" * 500 + line % (b"/hls/film/" + playlist) + HEALTH).split(b"HTTP/1.1 ")[1:]
    assert any(answer.startswith(b"429 ") and b"Retry-After: 1" in answer for answer in answers)
    assert [answer[:3] for answer in (answers[0], *answers[-2:])] == [b"404", b"200", b"200"]
    assert server.raw(line % b"/titles/film", source="127.0.0.2").startswith(b"HTTP/1.1 200 ")

    listing = grpc.insecure_channel(server.grpc).unary_unary("/ropewalk.v1.Titles/List")
    with pytest.raises(grpc.RpcError, match="--max-request-rate"):
        for _ in range(5000):
            listing(b"")


def test_readers_that_stall_take_only_the_editors_memory(capped):
    capped.put("large", random_bytes(64 * MIB))
    with contextlib.ExitStack() as stack:
        answers = [stack.enter_context(capped.open("GET", "/titles/large")) for _ in range(200)]
        assert {answer.status for answer in answers} == {200, 503} and b"memory" in answers[-1].read()
        assert capped.request("GET", "/stream/film?from=3").status == 200
    eventually(lambda: not capped.json("jobs"))


def test_a_file_that_names_others_opens_nothing(capped, home):
    secret = make(home / "secret.ts", 1)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/a.ts"
        # Each also begins as media does, so that it reaches the demuxers.
        for disguise in ("", "ID3\3\0\0\0\0\0\0"):
            for text in (f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{url}\n#EXTINF:1,\n{secret}\n#EXT-X-ENDLIST\n",
                         f"ffconcat version 1.0\nfile {secret}\n",
                         f"v=0\nc=IN IP4 127.0.0.1\nm=video {listener.getsockname()[1]} RTP/AVP 96\n",
                         f'<MPD profiles="urn:mpeg:dash:profile:isoff-live:2011"><BaseURL>{url}</BaseURL></MPD>'):
                data = (disguise + text + "\n" * 2000).encode()
                capped.put("list.m3u8", data, "--force")
                assert "cannot be played" in capped.fails("play", "list.m3u8")
                assert "feed" in capped.fails("record", "list", "-", "--rate", "1Mbit", input=data)
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def children_of(pid):
    children = []
    for thread in Path(f"/proc/{pid}/task").iterdir():
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):  # The thread has just ended.
            children += map(int, (thread / "children").read_text().split())
    return children


def test_a_crash_of_the_indexer_costs_only_the_index(start, home):
    """The modelled disk gives under 9 MB/s, so on any machine the indexer lives for seconds."""
    server = start("--disk-size", "256MiB", "--disk-model", "quantum")
    data = make(home / "a.ts", 1, "-muxrate", "200M").read_bytes()
    putting = server.spawn("put", home / "a.ts")
    (indexer,) = eventually(lambda: children_of(server.process.pid))
    os.kill(indexer, signal.SIGKILL)
    assert b"the indexer stopped" in putting.stderr.read() and putting.wait() == 0
    assert server.get("a.ts") == data
