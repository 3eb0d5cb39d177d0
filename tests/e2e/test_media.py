"""Files with the quirks that cameras, cutters and broadcasts give them."""
import json
import subprocess

import pytest
from harness import ffmpeg, frames

PICTURE = ("-f", "lavfi", "-i", "testsrc2=size=160x120:rate=25")
SOUND = ("-f", "lavfi", "-i", "sine=sample_rate=48000")
H264 = ("-c:v", "libx264", "-g", 25, "-bf", 3, "-x264-params", "b-adapt=0:scenecut=0")


def probe(path, entries):
    return json.loads(subprocess.run(["ffprobe", "-v", "error", "-show_entries", entries, "-of", "json", path],
                                     check=True, capture_output=True).stdout)


def outputs(server, source, extension):
    """What `play` and `export` give for a file."""
    server.run("put", source, "quirky", "--force")
    played, exported = source.with_name("played"), source.with_name("exported." + extension)
    server.run("play", "quirky", "-o", played)
    server.run("export", "quirky", exported)
    return played, exported


def sound_delay(path):
    first = {}
    for frame in probe(path, "frame=media_type,best_effort_timestamp_time")["frames"]:
        first.setdefault(frame["media_type"], float(frame["best_effort_timestamp_time"]))
    return first["audio"] - first["video"]


def test_frames_that_an_edit_list_hides_at_either_end_stay_hidden(server, home):
    ffmpeg(*PICTURE, "-t", 2, *H264, home / "whole.mp4")
    ffmpeg("-ss", 0.6, "-i", home / "whole.mp4", "-c", "copy", home / "cut.mp4")
    data = bytearray((home / "cut.mp4").read_bytes())
    duration = data.rindex(b"elst") + 12
    data[duration:duration + 4] = (840).to_bytes(4, "big")
    (home / "cut.mp4").write_bytes(data)
    for output in outputs(server, home / "cut.mp4", "mp4"):
        assert frames(output) == frames(home / "whole.mp4")[15:36]
    assert b"only MP4 can hide them" in server.run("export", "quirky", home / "shown.mkv").stderr


@pytest.mark.parametrize("name, sound", [("late.mp4", "aac"), ("late.mkv", "libopus"), ("late.mov", "pcm_s16le")])
def test_late_sound_stays_in_step(server, home, name, sound):
    ffmpeg(*PICTURE, "-itsoffset", 0.7, *SOUND, "-t", 1.5, *H264, "-c:a", sound, home / name)
    for output in outputs(server, home / name, "mkv"):
        assert sound_delay(output) == pytest.approx(sound_delay(home / name), abs=0.003)


def test_rotation_is_kept(server, home):
    ffmpeg(*PICTURE, "-t", 1, *H264, home / "flat.mp4")
    ffmpeg("-i", home / "flat.mp4", "-c", "copy", "-metadata:s:v", "rotate=90", home / "turned.mp4")
    for output in outputs(server, home / "turned.mp4", "mov"):
        assert frames(output) == frames(home / "turned.mp4") != frames(home / "flat.mp4")


def test_a_transport_stream_whose_clock_resets_is_seekable_throughout(server, home):
    ffmpeg(*PICTURE, "-t", 2, *H264, home / "half.ts")
    server.put("reset", 2 * (home / "half.ts").read_bytes())
    assert server.json("info", "reset")["duration_seconds"] == pytest.approx(4)
    assert frames(server.run("play", "reset", "--from", 3).stdout) == frames(home / "half.ts")[25:]


def test_a_transport_stream_whose_pat_lists_nothing_plays_as_it_is(server, home):
    ffmpeg(*PICTURE, "-t", 1, *H264, home / "whole.ts")
    data = (home / "whole.ts").read_bytes()
    empty_pat = bytes.fromhex("474000100000b0090000c3000030fea1ae").ljust(188, b"\xff")
    packets = (data[at:at + 188] for at in range(0, len(data), 188))
    data = b"".join(empty_pat if packet.startswith(empty_pat[:3]) else packet for packet in packets)
    server.put("filtered", data)
    assert server.run("play", "filtered").stdout == data


@pytest.mark.parametrize("name", ["a.mpg", "a.mxf", "a.flv"])
def test_other_containers(server, home, name):
    ffmpeg(*PICTURE, *SOUND, "-t", 1, "-bf", 0 if name == "a.flv" else 2, "-ar", 44100 if name == "a.flv" else 48000,
           home / name)
    for output in outputs(server, home / name, "mkv"):
        assert frames(output) == frames(home / name)
        assert len(frames(output, "a")) > 0


def test_a_track_that_the_format_cannot_carry_is_reported(server, home):
    ffmpeg(*PICTURE, *SOUND, "-t", 1, *H264, "-c:a", "pcm_alaw", home / "camera.mkv")
    server.run("put", home / "camera.mkv")
    played = server.run("play", "camera.mkv", "--format", "ts")
    assert b"track 2 (audio, pcm_alaw) is left out" in played.stderr
    assert frames(played.stdout) == frames(home / "camera.mkv")


def test_an_mp4_without_its_index_is_stored_with_a_warning(server, media):
    data = media["h264.mp4"].read_bytes()[:50_000]
    assert b"incomplete" in server.run("put", "-", "incomplete", input=data).stderr
    assert server.get("incomplete") == data
    assert "incomplete" in server.fails("play", "incomplete")
