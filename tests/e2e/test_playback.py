"""play, export and the two-way gRPC stream."""
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from conftest import MEDIA
from harness import ROOT, eventually, frames
from vcr import Vcr


@pytest.mark.parametrize("name", MEDIA)
def test_export_gives_the_original_frames(broker, media, home, name):
    for output in (home / name, home / "other.mkv"):
        broker.run("export", name, output)
        assert frames(output) == frames(media[name])


def test_play_gives_the_original_frames_and_never_hurries(broker, media, home):
    def play(name):
        """Each title is timed on a thread of its own, so that waiting for one does not count for the next."""
        began = time.monotonic()
        player = broker.spawn("play", name, "-o", home / f"{name}.out")
        assert player.wait() == 0
        assert time.monotonic() - began > 2.5
        assert frames(home / f"{name}.out") == frames(media[name])

    with ThreadPoolExecutor(len(media)) as pool:
        list(pool.map(play, media))


@pytest.mark.parametrize("container", ["ts", "mp4", "mkv"])
def test_a_range_begins_at_the_key_frame_before_it(server, media, container):
    wanted = frames(media["h264.mp4"])[50:75]
    played = server.run("play", "h264.mp4", "--from", "00:00:02:10", "--to", 3, "--format", container)
    assert frames(played.stdout) == wanted
    assert frames(server.request("GET", f"/stream/h264.mp4?from=2.4&to=3&format={container}").body) == wanted


def test_info_describes_media(server, media):
    title = server.json("info", "h264.mp4")
    assert title["duration_seconds"] == pytest.approx(4, abs=0.1)
    assert [track["codec"] for track in title["media"]["tracks"]] == ["h264", "aac"]


def test_a_file_that_is_not_media_is_fetched_but_not_played(server):
    server.put("notes", b"no pictures here")
    assert "duration_seconds" not in server.json("info", "notes")
    assert "cannot be played" in server.fails("play", "notes")


def test_the_documented_python_player_plays_pauses_and_seeks(server, media, stubs, home):
    player = ROOT / "docs/examples/player.py"
    printed = subprocess.run([sys.executable, player, server.grpc, "h264.mp4", "3", home / "out"],
                             env=os.environ | {"PYTHONPATH": str(stubs)}, check=True, capture_output=True, text=True)
    events = [line.split()[0] for line in printed.stdout.splitlines()]
    assert events == ["started", "paused", "resumed", "started", "ended"]
    assert frames(home / "out") == frames(media["h264.mp4"])[75:]


def test_the_seat_is_kept_through_seeks_failed_seeks_and_the_end(server, stubs):
    vcr = Vcr(server, "h264.mp4")
    job = vcr.until("started").started.job_id
    admitted = server.json("status")["admitted"]
    vcr.send(seek={"to_seconds": 100})
    assert vcr.until("seek_failed").epoch == 1
    vcr.send(seek={"to_seconds": 3.5})
    assert vcr.until("ended").epoch == 2
    vcr.send(pause={})
    vcr.send(seek={"to_seconds": 1})
    started = vcr.until("started")
    assert (started.epoch, started.position_seconds, started.started.job_id) == (3, pytest.approx(1, abs=0.1), job)
    assert server.json("status")["admitted"] == admitted
    vcr.send(resume={})
    assert next(vcr.responses).WhichOneof("event") == "resumed"
    vcr.responses.cancel()
    eventually(lambda: job not in [listed["id"] for listed in server.json("jobs")])


def test_an_operator_cancels_a_paused_stream(server, stubs):
    vcr = Vcr(server, "h264.mp4")
    vcr.send(pause={})
    server.run("cancel", vcr.until("started").started.job_id)
    with pytest.raises(grpc.RpcError) as ended:
        list(vcr.responses)
    assert ended.value.code() == grpc.StatusCode.CANCELLED
