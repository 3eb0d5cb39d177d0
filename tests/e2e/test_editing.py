"""Cuts, joins and new versions of titles."""
import json
import random

import pytest
from footage import clicks, exported, make, numbers, times
from harness import Cluster, eventually, ffmpeg, frames

AUDIO_FRAME = 1024 / 48000


def clip(name, first, end):
    return f"{name}@{first / 25}-{end / 25}"


def stock(server, path, seconds=8, *more, **options):
    server.run("put", make(path, seconds, *more, **options), "--force")
    return path.name


@pytest.mark.parametrize("codec, container", [
    ("h264", "mp4"), ("h264", "ts"), ("open h264", "mkv"), ("open h264", "ts"), ("hevc", "mp4"), ("hevc", "ts"),
    ("mpeg2", "ts"), ("mpeg2", "mov")])
def test_a_cut_holds_exactly_its_frames_and_shares_whole_groups(server, home, codec, container):
    name = stock(server, home / f"source.{container}", codec=codec)
    # Within a group, across several, from a key frame, a leading frame, one frame, and to the end.
    ranges = [(3, 9), (37, 141), (26, 52), (25, 50), (50, 53), (77, 78), (0, 30), (103, 200)]
    server.run("edit", "cut", "--force", *(clip(name, *frames) for frames in ranges))
    wanted = [number for first, end in ranges for number in range(first, end)]
    for extension in ("ts", "mp4", "mkv"):
        output = exported(server, "cut", home / f"cut.{extension}")
        assert numbers(output) == wanted
        shown = times(output)
        assert [time - shown[0] for time in shown] == pytest.approx([n / 25 for n in range(len(wanted))], abs=0.002)
    assert frames(output)[6 + 80 - 37:6 + 125 - 37] == frames(home / name)[80:125]


@pytest.mark.parametrize("tools", ["keyint=28:ref=5:weightp=2:slices=3", "keyint=27:interlaced=1:b-pyramid=strict",
                                   "keyint=32:cabac=0:cqm=jvt:bframes=7:direct=temporal"])
def test_open_groups_of_h264_are_shared_whatever_tools_they_use(server, home, tools):
    name = stock(server, home / "open.ts", 8, "-preset", "medium", "-x264-params",
                 "b-adapt=0:scenecut=0:open-gop=1:" + tools)
    server.run("edit", "inner", "--force", clip(name, 50, 190), clip(name, 20, 130))
    server.run("edit", "outer", "--force", clip("inner", 33, 245))
    output, source = exported(server, "outer", home / "cut.ts"), frames(home / name)
    assert numbers(output) == [*range(83, 190), *range(20, 125)]
    assert frames(output)[29:95] == source[112:178] and frames(output)[119:195] == source[32:108]
    assert len(numbers(server.run("play", "outer", "--from", 7).stdout)) > 30


@pytest.mark.parametrize("codec, container, sound", [("vp9", "webm", "libopus"), ("mjpeg", "mov", "pcm_s16le")])
def test_other_codecs_are_cut_exactly(server, home, codec, container, sound):
    name = stock(server, home / f"source.{container}", 4, codec=codec, sound=sound)
    server.run("edit", "other", "--force", clip(name, 60, 70), clip(name, 7, 57))
    assert numbers(exported(server, "other", home / "cut.mkv")) == [*range(60, 70), *range(7, 57)]


@pytest.mark.parametrize("container", ["mp4", "ts", "mkv"])
def test_sound_stays_with_the_picture_through_fifty_joins(server, home, container):
    name = stock(server, home / f"source.{container}")
    draw = random.Random(6)
    ranges = [(25 * second - draw.randint(3, 9), 25 * second + draw.randint(3, 9))
              for second in (draw.randint(1, 7) for _ in range(51))]
    server.run("edit", "joins", "--force", *(clip(name, *frames) for frames in ranges))
    lag = clicks(home / name)[1] - times(home / name)[25]
    for extension in ("ts", "mp4"):
        output = exported(server, "joins", home / f"joins.{extension}")
        seen = [time + lag for time, number in zip(times(output), numbers(output)) if number % 25 == 0]
        assert len(seen) == 51
        assert clicks(output) == pytest.approx(seen, abs=AUDIO_FRAME)


def test_late_sound_stays_late_in_a_cut(server, home):
    make(home / "whole.mkv", 4, sound="pcm_s16le")
    ffmpeg("-i", home / "whole.mkv", "-itsoffset", 0.7, "-i", home / "whole.mkv", "-map", "0:v", "-map", "1:a",
           "-c", "copy", home / "late.mkv")
    server.run("put", home / "late.mkv", "--force")
    server.run("edit", "late cut", "late.mkv@0.2-3")
    output = exported(server, "late cut", home / "cut.mkv")
    assert clicks(output)[0] - times(output)[0] == pytest.approx(0.5, abs=AUDIO_FRAME)


@pytest.mark.parametrize("codec", ["h264", "open h264", "hevc", "mpeg2"])
def test_snapping_widens_to_key_frames_and_encodes_nothing(server, home, codec):
    name = stock(server, home / "source.mp4", codec=codec)
    server.run("edit", "snapped", "--force", "--snap", clip(name, 110, 120), clip(name, 30, 62))
    output = exported(server, "snapped", home / "snapped.ts")
    found, source = numbers(output), frames(home / name)
    assert set(found) >= {*range(110, 120), *range(30, 62)} and len(found) <= 80
    assert frames(output) == [source[number] for number in found]


@pytest.mark.parametrize("processes", [1, 5])
def test_clips_from_different_containers_and_edits_of_edits_outlive_their_sources(start, home, processes):
    # An empty server, since free space is reported a heartbeat after a write.
    broker = start("--disk-size", "256MiB") if processes == 1 else Cluster(start).broker
    free = broker.free_bytes()
    first, second = stock(broker, home / "first.mp4", 4), stock(broker, home / "second.ts", 4, first=1000)
    broker.run("edit", "middle", clip(first, 10, 60), clip(second, 33, 90))
    broker.run("edit", "last", clip("middle", 5, 70), clip(first, 0, 5))
    broker.run("mv", "last", "renamed")
    for name in (first, second, "middle"):
        broker.run("rm", name)
    wanted = [*range(15, 60), *range(1033, 1053), *range(5)]
    assert numbers(broker.run("play", "renamed").stdout) == wanted
    assert numbers(broker.run("play", "renamed", "--from", 2.6, "--format", "mp4").stdout) == wanted[65:]
    assert "no bytes of its own" in broker.fails("get", "renamed", "-")
    assert broker.json("info", "renamed")["duration_seconds"] == pytest.approx(len(wanted) / 25, abs=AUDIO_FRAME)
    broker.run("rm", "renamed")
    eventually(lambda: broker.free_bytes() >= free)


def test_insert_delete_and_replace_make_new_versions_while_a_viewer_plays_on(server, home):
    name, other = stock(server, home / "story.mp4", 4), stock(server, home / "other.mp4", 2, first=1000)
    viewer = server.spawn("play", name, "-o", home / "watched.mp4")
    eventually((home / "watched.mp4").exists)
    etag = server.json("info", name)["etag"]
    server.run("edit", name, "--delete", "0.4-0.8", "--if-etag", etag)
    assert "conflict" in server.fails("edit", name, "--delete", "0-1", "--if-etag", etag)
    server.run("edit", name, clip(other, 3, 8), "--insert-at", 1)
    server.run("edit", name, clip(other, 40, 42), "--replace", "2-")
    assert numbers(exported(server, name, home / "new.mp4")) == [
        *range(10), *range(20, 35), *range(1003, 1008), *range(35, 55), 1040, 1041]
    assert viewer.wait() == 0
    assert numbers(home / "watched.mp4") == list(range(100))


def test_of_two_editors_of_one_version_one_gets_a_conflict(server, home):
    name = stock(server, home / "shared.mp4", 4)
    etag = server.json("info", name)["etag"]
    editors = [server.spawn("edit", name, "--delete", stretch, "--if-etag", etag) for stretch in ("0.2-0.4", "2.2-3")]
    assert sorted(editor.wait() for editor in editors) == [0, 1]
    assert b"conflict" in b"".join(editor.stderr.read() for editor in editors)
    assert len(numbers(exported(server, name, home / "new.mp4"))) in (95, 80)


def test_a_long_edit_shows_progress_and_can_be_cancelled(server, home, stubs):
    import grpc
    from ropewalk.v1 import editing_pb2, editing_pb2_grpc
    name = stock(server, home / "long.mp4", 2)
    request = editing_pb2.EditRequest(name="cancelled", clips=[{"title": name, "from_seconds": 0.2}] * 5000)
    responses = editing_pb2_grpc.EditingStub(grpc.insecure_channel(server.grpc)).Edit(request, timeout=120)
    progress = next(response for response in responses if response.reencoded_frames > 0)
    assert progress.clips_total == 5000
    assert [job["title"] for job in server.json("jobs") if job["id"] == progress.job_id] == ["cancelled"]
    server.run("cancel", progress.job_id)
    with pytest.raises(grpc.RpcError) as ended:
        list(responses)
    assert ended.value.code() == grpc.StatusCode.CANCELLED
    assert server.json("ls", "cancelled") == []


def test_what_cannot_be_cut_or_joined_is_named(server, home):
    name = stock(server, home / "usual.mp4", 2)
    odd = stock(server, home / "odd.mp4", 2, "-ac", 2, size="256x128", rate="30", codec="mpeg2")
    message = server.fails("edit", "bad", name, odd)
    for words in ("h264 and mpeg2video", "192x128 and 256x128", "frame rate (25 and 30)", "channels (1 and 2)"):
        assert words in message
    assert "past the end" in server.fails("edit", "bad", f"{name}@5-6")
    assert "must come after" in server.fails("edit", "bad", f"{name}@1-1")
    assert "is not FROM-TO" in server.fails("edit", "bad", f"{name}@soon")
    assert "--snap" in server.fails("edit", "bad", "mpeg4.avi@0.5-2")
    assert "--force" in server.fails("edit", odd, name)
    assert b"ends early" in server.run("edit", "overlong", f"{name}@1-50").stderr


def test_an_edit_list_is_matched_by_name_and_source_timecode(server, home):
    for name, first, timecode in (("Reel One.mov", 0, "00:59:58;00"), ("b.mov", 1000, "10:00:00;00")):
        stock(server, home / name, 4, "-timecode", timecode, first=first, rate="30000/1001")
    (home / "list.edl").write_bytes("""TITLE: Café
FCM: DROP FRAME
001  AX    B C     00:59:59:20 01:00:00:10 01:00:00:00 01:00:00:20
* FROM CLIP NAME: reel one.MP4
002  AX    B C     01:00:00:10 01:00:00:10 01:00:00:20 01:00:00:20
002  TAPE2 B D 010 10:00:01:05 10:00:01:15 01:00:00:20 01:00:01:00
""".replace("\n", "\r\n").encode("utf-16"))
    listed = ("edit", "listed", "--from-list", home / "list.edl")
    read = server.json(*listed, "--dry-run")
    assert (read["name"], read["missing"]) == ("Café", ["TAPE2"])
    assert 'no title matches "TAPE2"' in server.fails(*listed)
    assert b"event 002: a dissolve of 10 frames" in server.run(*listed, "--map", "TAPE2=b.mov").stderr
    assert numbers(exported(server, "listed", home / "listed.mp4")) == [*range(50, 70), *range(1035, 1045)]
    assert "outside" in server.fails(*listed, "--force", "--map", "TAPE2=b.mov@02:00:00:00")
    assert "begins at" in server.fails("edit", "too soon", "b.mov@09:59:59:00-10:00:00:12")
    server.run("edit", "by timecode", "b.mov@10:00:00:10-10:00:00:12")
    assert numbers(exported(server, "by timecode", home / "listed.mp4")) == [1010, 1011]


def test_an_open_timeline_becomes_an_edit(server, home):
    name = stock(server, home / "wide shot.ts", 4)

    def span(start, frames):
        return {"start_time": {"rate": 25, "value": start}, "duration": {"rate": 25, "value": frames}}

    def item(start, frames):
        return {"OTIO_SCHEMA": "Clip.1", "name": "", "source_range": span(start, frames), "media_reference": {
            "target_url": "file:///media/wide%20shot.mov", "available_range": span(90000, 100)}}
    tracks = [{"OTIO_SCHEMA": "Track.1", "kind": "Video", "children": items}
              for items in ([item(90040, 7), item(90003, 30)], [item(90000, 5)])]
    (home / "list.otio").write_text(json.dumps(
        {"OTIO_SCHEMA": "Timeline.1", "tracks": {"OTIO_SCHEMA": "Stack.1", "children": tracks}}))
    assert b"event V2.1: an upper track" in server.run("edit", "timeline", "--from-list", home / "list.otio").stderr
    assert numbers(exported(server, "timeline", home / "out.mp4")) == [*range(40, 47), *range(3, 33)]
    server.run("rm", name)
