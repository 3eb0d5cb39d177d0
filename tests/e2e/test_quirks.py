"""Each quirk of quirks.py, through every way out."""

import re
import subprocess

import pytest

import quirks
from footage import await_duration, exported, make, numbers, times
from harness import ffmpeg
from hls import Session

ALL = list(range(100))


def hls_numbers(server, name, query=""):
    with Session(server, name, query) as session:
        return numbers(server.url(session.base + session.media_uri), clean=False)


@pytest.mark.parametrize("quirk", quirks.QUIRKS, ids=lambda quirk: quirk.__name__)
def test_play_export_hls_seek_and_cut(server, home, quirk):
    name = quirk.__name__
    server.run("put", quirk(home), name)
    player = server.spawn("play", name, "-o", home / "played")
    assert server.json("info", name)["duration_seconds"] == pytest.approx(4, abs=0.15)
    for extension in ("mkv", "mp4", "ts"):
        assert numbers(exported(server, name, home / f"out.{extension}"), clean=False) == ALL, extension
    shown = times(home / "out.mkv")
    assert [at - shown[0] for at in shown] == pytest.approx([number / 25 for number in ALL], abs=0.041)
    assert hls_numbers(server, name) == hls_numbers(server, name, "?format=ts") == ALL

    server.run("export", name, home / "end.mkv", "--from", 3.5)
    end = numbers(home / "end.mkv", clean=False)
    assert 70 <= end[0] <= 87 and end == ALL[end[0]:]

    server.run("edit", name + " cut", f"{name}@1.22-3.22")
    cut = numbers(exported(server, name + " cut", home / "cut.mp4"), clean=False)
    assert 29 <= cut[0] <= 31 and cut == ALL[cut[0]:cut[0] + 50]
    assert player.wait() == 0 and numbers(home / "played", clean=False) == ALL


@pytest.mark.parametrize("extension", ["mkv", "mp4"])
def test_every_track_is_carried_or_reported(server, home, extension):
    def carried(path):
        return int(subprocess.check_output(["ffprobe", "-v", "quiet", "-show_entries", "format=nb_streams", "-of",
                                            "csv=p=0", path]))

    name = "tracks." + extension
    server.run("put", quirks.many_tracks(home, extension), name)
    count = len(server.json("info", name)["media"]["tracks"])
    assert count >= 5
    for output in ("a.mkv", "a.ts", "a.flv", "a.m4a"):
        said = server.run("export", name, home / output).stderr.decode()
        assert said.count("is left out") + carried(home / output) == count, said
    said = server.run("edit", name + " cut", name + "@1-2").stderr.decode()
    assert "cover" in said and said.count("is left out") + len(server.json("info", name + " cut")["media"]["tracks"]) == count
    with Session(server, name) as session:
        assert session.master.count("is left out") == count - 2


def test_sound_with_cover_art(server, home):
    ffmpeg("-f", "lavfi", "-i", "sine=d=1", "-f", "lavfi", "-i", "color=size=32x32:d=0.04", "-map", 0, "-map", 1,
           "-c:v", "mjpeg", home / "song.mp3")
    server.run("put", home / "song.mp3")
    assert b"cover picture" in server.run("export", "song.mp3", home / "song.mka").stderr
    assert len(times(home / "song.mka", "a")) == len(times(home / "song.mp3", "a"))


def sizes_between_marks(session, uri):
    """What the header of each part of the playlist says, and its frames."""
    for part in session.text(uri).split("#EXT-X-DISCONTINUITY\n"):
        stream = session.joined(part)
        said = subprocess.run(["ffprobe", "-"], input=stream, capture_output=True).stderr.decode()
        yield re.search(r", (\d+x\d+)", said)[1], numbers(stream)


@pytest.mark.parametrize("kind", ["stored", "new header", "recorded", "edited"])
def test_hls_marks_a_change_of_size(server, home, kind):
    name, expected = "resized, " + kind, [("192x128", ALL[:50]), ("384x256", ALL[50:])]
    source = quirks.new_header(home) if kind == "new header" else quirks.size_change(home)
    if kind == "recorded":
        server.run("record", name, "-", "--rate", "20Mbit", input=source.read_bytes())
        await_duration(server, name, 3.9)
    else:
        server.run("put", source, name)
    if kind == "edited":
        server.run("edit", name, "--force", f"{name}@2.51-3.51", f"{name}@1.51-2.51")
        expected = [("384x256", ALL[63:88]), ("192x128", ALL[38:50]), ("384x256", ALL[50:63])]
    for query in ("?format=mp4", "?format=ts"):
        with Session(server, name, query) as session:
            assert list(sizes_between_marks(session, session.media_uri)) == expected
            keys = re.search(r'I-FRAME-STREAM-INF.*URI="(.*)"', session.master)[1]
            assert [size for size, _ in sizes_between_marks(session, keys)] == [size for size, _ in expected]
            assert "RESOLUTION=384x256" in session.master


def test_counters_run_on_from_segment_to_segment(server, home):
    server.run("put", make(home / "a.mp4", 9), "counted")
    with Session(server, "counted", "?format=ts") as session:
        stream, counters = session.joined(session.text(session.media_uri)), {}
    for at in range(0, len(stream), 188):
        if stream[at + 3] & 0x10:
            counters.setdefault((stream[at + 1] & 0x1f, stream[at + 2]), []).append(stream[at + 3] & 15)
    assert len(counters) == 4 and all(seen == [n % 16 for n in range(len(seen))] for seen in counters.values())
    assert numbers(stream) == list(range(225))
    with Session(server, "counted") as session:
        stream = session.joined(session.text(session.media_uri))
    fragments = re.findall(rb"mfhd\0{4}(....)", stream, re.S)
    assert len(fragments) > 3 and fragments == sorted(set(fragments))
