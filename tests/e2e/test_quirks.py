"""Each quirk of quirks.py, through every way out."""

import re
import subprocess

import pytest

import quirks
from footage import await_duration, exported, make, numbers, times
from harness import ffmpeg, frames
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
    kept = server.json("info", name + " cut")["media"]["tracks"]
    assert "cover" in said and said.count("is left out") + len(kept) == count
    with Session(server, name) as session:
        assert session.master.count("is left out") == count - 2


def test_sound_with_cover_art(server, home):
    ffmpeg("-f", "lavfi", "-i", "sine=d=1", "-f", "lavfi", "-i", "color=size=32x32:d=0.04", "-map", 0, "-map", 1,
           "-c:v", "mjpeg", home / "song.mp3")
    server.run("put", home / "song.mp3")
    assert b"cover picture" in server.run("export", "song.mp3", home / "song.mka").stderr
    assert len(times(home / "song.mka", "a")) == len(times(home / "song.mp3", "a"))


@pytest.mark.parametrize("extension", ["ts", "mp4"])
def test_a_picture_that_is_only_ever_refreshed(server, home, extension):
    name = "refreshed." + extension
    server.run("put", make(home / name, 16, "-intra-refresh", 1))
    assert hls_numbers(server, name) == list(range(400))
    server.run("export", name, home / "part.mkv", "--from", 5.5, "--to", 6)
    part = numbers(home / "part.mkv", clean=False)
    assert part[0] >= 100 and set(range(138, 149)) <= set(part)
    server.run("edit", name + " cut", name + "@1.23-15.03", name + "@0-3.03")
    expected = [*range(31, 376), *range(76)]
    assert numbers(exported(server, name + " cut", home / "cut.mp4")) == hls_numbers(server, name + " cut") == expected
    slow = server.run("play", name, "--from", 15.5, "--speed", 0.9).stdout
    assert set(range(388, 400)) <= set(numbers(slow, clean=False))
    assert numbers(server.request("GET", f"/thumbnails/{name}?at=5.5").body) == [0]


def test_sound_that_changes_its_format_is_kept_in_a_transport_stream_or_reported(server, home):
    def rates(source):
        said = subprocess.run(["ffmpeg", "-i", "-", "-af", "ashowinfo", "-f", "null", "-"], input=source,
                              capture_output=True).stderr
        return set(re.findall(rb" rate:(\d+)", said))

    data = make(home / "a.ts", 1).read_bytes() + make(home / "b.ts", 1, "-ar", 44100, "-ac", 2).read_bytes()
    assert b"changes its sample rate" in server.run("put", "-", "changing", input=data).stderr
    assert b"will sound wrong" in server.run("export", "changing", home / "a.mp4").stderr
    assert "will sound wrong" in server.request("HEAD", "/stream/changing?format=mkv").getheader("Ropewalk-Warning")
    server.run("edit", "changing cut", "changing@0.5-1.5")
    with Session(server, "changing") as session:
        assert rates(session.joined(session.text(session.media_uri))) == {b"48000", b"44100"}
    assert rates(server.run("play", "changing cut").stdout) == {b"48000", b"44100"}


def test_blu_ray_sound_leaves_as_m2ts(server, home):
    server.run("put", make(home / "pcm.m2ts", 1, "-ac", 2, sound="pcm_bluray"))
    assert frames(exported(server, "pcm.m2ts", home / "out.m2ts"), "a") == frames(home / "pcm.m2ts", "a")


def test_older_containers_take_what_they_can_and_say_what_they_cannot(server, home):
    server.run("put", make(home / "obs.flv", 1))
    assert numbers(exported(server, "obs.flv", home / "a.avi"), clean=False) == ALL[:25]
    assert "cannot carry" in server.fails("export", "obs.flv", home / "a.wav")
    assert "as they are coded" in server.fails("export", "obs.flv", home / "a.mxf")


def test_an_mp4_that_is_cut_short_says_so(server, home):
    data = make(home / "a.mp4", 4, "-movflags", "faststart").read_bytes()
    assert b"cut short" in server.run("put", "-", "short.mp4", input=data[:len(data) // 2]).stderr
    assert numbers(exported(server, "short.mp4", home / "a.mkv"), clean=False)[:25] == ALL[:25]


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
