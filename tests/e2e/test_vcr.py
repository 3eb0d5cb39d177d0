"""Slow motion, fast forward, rewind and frame steps."""
import pytest
from conftest import scratch
from footage import make, numbers, times
from hls import Session
from vcr import Vcr


@pytest.fixture(scope="module")
def reel(server):
    with scratch() as path:
        server.run("put", make(path / "reel.mp4", 64), "reel")
    return "reel"


def test_slow_motion_has_every_frame(server, reel, home):
    server.run("play", reel, "--from", 2, "--to", 3, "--speed", 0.5, "-o", home / "slow.mkv")
    assert numbers(home / "slow.mkv")[:25] == list(range(50, 75))
    assert times(home / "slow.mkv")[24] - times(home / "slow.mkv")[0] == pytest.approx(24 / 12.5, abs=0.01)


@pytest.mark.parametrize("speed, form", [(32, "ts"), (-32, "mp4"), (16, "mkv")])
def test_fast_play_has_key_frames_at_their_times_and_reads_no_more(server, reel, home, speed, form):
    server.run("play", reel, "--speed", speed, "--format", form, "-o", home / "fast")
    found, shown = numbers(home / "fast"), times(home / "fast")
    assert len(found) >= 3 and all(number % 25 == 0 for number in found)
    assert found[0] == (0 if speed > 0 else 1575)
    assert [time - shown[0] for time in shown] == pytest.approx([(n - found[0]) / 25 / speed for n in found], abs=0.002)
    assert (home / "fast").stat().st_size < server.json("info", reel)["size_bytes"] / abs(speed) * 1.5


@pytest.mark.parametrize("codec", ["open h264", "hevc", "mpeg2"])
def test_open_groups_rewind_in_order(server, home, codec):
    server.run("put", make(home / "open.ts", 8, codec=codec), "--force")
    found = numbers(server.request("GET", "/stream/open.ts?speed=-4&from=7&to=1").body)
    assert len(found) >= 3 and found == sorted(set(found), reverse=True) and 150 < found[0] <= 175 and found[-1] >= 25


def test_wrong_speeds_are_refused(server, reel):
    assert "1/32 to 32" in server.fails("play", reel, "--speed", 33, status=2)
    assert server.request("GET", "/stream/reel?speed=0").status == 400
    assert "no live edge" in server.fails("play", reel, "--from", "live")


def test_steps_go_frame_by_frame_and_play_goes_on_from_there(server, reel, stubs):
    vcr = Vcr(server, reel, format="FORMAT_TS", to_seconds=12, preview=True)
    job = vcr.until("started").started.job_id
    assert [listed["request_class"] for listed in server.json("jobs") if listed["id"] == job] == ["R_DN"]
    for epoch, (step, frame) in enumerate([({"frames": 1, "from_seconds": 10}, 251), ({"frames": -2}, 249),
                                           ({"frames": 20}, 269)], 1):
        vcr.send(step=step)
        started = vcr.until("started")
        assert (started.epoch, started.started.show_from_seconds) == (epoch, pytest.approx(frame / 25))
        data, paused = vcr.data_until("paused")
        assert frame in numbers(data) and max(numbers(data)) < frame + 15
        assert paused.position_seconds == pytest.approx(frame / 25)
    vcr.send(resume={})
    assert numbers(data + vcr.data_until("ended")[0]) == list(range(250, 300))


def test_a_viewer_on_a_full_server_pauses_seeks_and_rewinds_in_its_seat(start, home, stubs):
    server = start("--disk-size", "128MiB", "--link-rate", "1Mbit")
    server.run("put", make(home / "reel.mp4", 30))
    vcr = Vcr(server, "reel.mp4", format="FORMAT_TS")
    job = vcr.until("started").started.job_id
    vcr.send(pause={})
    crowd = []
    while server.json("plan", "reel.mp4")["fits"]:
        crowd.append(Vcr(server, "reel.mp4"))
        crowd[-1].until("started")
    vcr.send(seek={"to_seconds": 20})
    vcr.send(speed={"speed": -8})
    vcr.send(resume={})
    rewinding = next(response for response in vcr.responses if response.started.speed == -8)
    found = numbers(vcr.data_until("ended")[0])
    assert rewinding.started.job_id == job and found[0] == 500 and len(found) > 1 and found == sorted(found)[::-1]
    assert server.fails("play", "reel.mp4", status=75)
    vcr.send(speed={"speed": 1, "from_seconds": 29})
    assert numbers(vcr.data_until("ended")[0]) == list(range(725, 750))


def test_a_title_that_is_planned_off_the_loop(server, stubs, home):
    server.run("put", make(home / "hour.mp4", 3600, "-an", "-g", 6, rate="6", size="48x36"), "hour")
    player = Vcr(server, "hour", from_seconds=1000)
    assert player.until("started").position_seconds == 1000
    player.send(seek={"to_seconds": 3599})
    player.until("started")
    assert numbers(player.data_until("ended")[0]) == [number % 4096 for number in range(21_594, 21_600)]
    player.channel.close()
    server.run("edit", "most of an hour", "hour@1-3599")
    with Session(server, "most of an hour") as session:
        assert session.text(session.media_uri).count("#EXTINF") == 900
