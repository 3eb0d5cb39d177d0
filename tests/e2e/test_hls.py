"""HLS of stored, edited and growing titles."""
import re
import subprocess
from urllib.parse import quote

import pytest
from footage import await_duration, decode, exported, make, numbers
from harness import eventually, ffmpeg, frames
from hls import Session

SECONDS = 13


@pytest.fixture(scope="module")
def films(server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("hls")
    paths = {codec: make(folder / name, SECONDS, codec=codec)
             for codec, name in {"open h264": "a.mp4", "h264": "b.ts", "hevc": "c.mkv", "mpeg2": "d.ts"}.items()}
    paths["one key frame"] = make(folder / "e.mp4", SECONDS, "-g", 1000)
    paths["trimmed"] = folder / "f.mp4"
    ffmpeg("-ss", 0.5, "-i", make(folder / "whole.mp4", SECONDS + 0.5), "-c", "copy", paths["trimmed"])
    for codec, path in paths.items():
        server.run("put", path, f"hls/{codec} 100%")
    return paths


@pytest.mark.parametrize("query", ["", "?format=ts"])
@pytest.mark.parametrize("codec", ["open h264", "h264", "hevc", "mpeg2", "one key frame"])
def test_ffmpeg_decodes_the_originals_frames(server, films, codec, query):
    with Session(server, f"hls/{codec} 100%", query) as session:
        url = server.url(session.base + session.media_uri)
        assert frames(url) == frames(films[codec])
        heard, original = (len(decode(source, "-map", "0:a", "-f", "s16le")) for source in (url, films[codec]))
        assert abs(heard - original) <= 2 * 2048
        playlist = session.text(session.media_uri)
    durations = [float(seconds) for seconds in re.findall(r"#EXTINF:(.*),", playlist)]
    assert len(durations) > 1 and sum(durations) == pytest.approx(SECONDS, abs=0.1)
    assert round(max(durations)) <= int(re.search(r"TARGETDURATION:(\d+)", playlist)[1])
    assert playlist.endswith("#EXT-X-ENDLIST\n")


def test_mpv_is_given_segments_that_it_can_seek_in(server, films):
    base, mpv = "/hls/" + quote("hls/open h264 100%") + "/", {"User-Agent": "libmpv"}
    uri = re.search(r"^media.*", server.request("GET", base + "index.m3u8", **mpv).body.decode(), re.M)[0]
    assert b"media-0.ts" in server.request("GET", base + uri, **mpv).body
    server.request("DELETE", base + uri)


def test_frames_that_an_edit_list_hides_stay_hidden(server, films):
    with Session(server, "hls/trimmed 100%") as session:
        assert frames(server.url(session.base + session.media_uri)) == frames(films["trimmed"])
        assert "#EXT-X-START:TIME-OFFSET=0.5" in session.text(session.media_uri)


def test_hidden_frames_that_take_several_reads_stay_hidden(server, tmp_path):
    ffmpeg("-f", "lavfi", "-i", "testsrc2=size=640x360:rate=25,noise=alls=60:allf=t", "-t", 1.5, "-c:v", "libx264",
           "-preset", "ultrafast", "-qp", 5, tmp_path / "whole.mp4")
    ffmpeg("-ss", 1, "-i", tmp_path / "whole.mp4", "-c", "copy", tmp_path / "heavy.mp4")
    server.run("put", tmp_path / "heavy.mp4", "hls/heavy")
    with Session(server, "hls/heavy") as session:
        assert frames(server.url(session.base + session.media_uri)) == frames(tmp_path / "heavy.mp4")


@pytest.mark.parametrize("query", ["", "?format=ts"])
def test_the_i_frame_playlist_holds_each_key_frame(server, films, query):
    with Session(server, "hls/h264 100%", query) as session:
        playlist = session.text(re.search(r'I-FRAME-STREAM-INF.*URI="(.*)"', session.master)[1])
        assert "#EXT-X-I-FRAMES-ONLY" in playlist
        assert numbers(session.joined(playlist)) == list(range(0, 25 * SECONDS, 25))


@pytest.mark.parametrize("codec", ["h264", "open h264"])
def test_an_edit(server, films, home, codec):
    server.run("edit", f"hls edit {codec}", f"hls/{codec} 100%@6.3-12.5", f"hls/{codec} 100%@0.5-5.3")
    with Session(server, f"hls edit {codec}") as session:
        stream = session.joined(session.text(session.media_uri))
    assert numbers(stream) == numbers(exported(server, f"hls edit {codec}", home / "edit.mp4"))


def test_sound_may_end_before_the_picture(server, home):
    ffmpeg("-f", "lavfi", "-i", "testsrc2=d=9:s=64x64", "-f", "lavfi", "-i", "sine=d=1", "-g", 25, "-c:a", "ac3",
           home / "early end.mp4")
    server.run("put", home / "early end.mp4")
    with Session(server, "early end.mp4") as session:
        assert frames(session.joined(session.text(session.media_uri))) == frames(home / "early end.mp4")


def test_a_growing_title_only_gains_segments(server, home):
    data = make(home / "feed.ts", 7).read_bytes()
    early_bytes = len(data) * 2 // 3
    recorder = server.spawn("record", "hls live", "-", "--rate", "2Mbit", stdin=subprocess.PIPE)
    recorder.stdin.write(data[:early_bytes])
    recorder.stdin.flush()
    await_duration(server, "hls live", 0.1)
    with Session(server, "hls live") as session:
        early = session.text(session.media_uri)
        beginning = session.joined(early)
        assert "PLAYLIST-TYPE:EVENT" in early and "ENDLIST" not in early
        assert numbers(beginning)[:50] == list(range(50))
        recorder.communicate(data[early_bytes:])
        assert recorder.wait() == 0
        whole = session.text(session.media_uri)
        assert whole.startswith(early) and whole.endswith("#EXT-X-ENDLIST\n")
        stream = session.joined(whole)
    assert stream.startswith(beginning) and numbers(stream) == list(range(175))


def test_a_recordings_target_duration_does_not_depend_on_its_key_frames(server, home):
    server.run("record", "hls sparse", "-", "--rate", "20Mbit", input=make(home / "a.ts", 12, "-g", 250).read_bytes())
    with Session(server, "hls sparse") as session:
        playlist = session.text(re.search(r'I-FRAME-STREAM-INF.*URI="(.*)"', session.master)[1])
    assert "TARGETDURATION:4\n" in playlist
    durations = [float(seconds) for seconds in re.findall(r"#EXTINF:(.*),", playlist)]
    assert durations == pytest.approx([4.4, 4.4, 1.2, 2], abs=0.05)


def test_a_viewer_holds_one_seat_until_it_leaves_and_is_refused_without_one(start, media):
    server = start("--disk-size", "64MiB", "--max-sessions", 1)
    server.run("put", media["h264.mp4"])
    session = Session(server, "h264.mp4")
    session.joined(session.text(session.media_uri))
    assert server.json("status")["admitted"] == 1
    refused = server.request("GET", "/hls/h264.mp4/index.m3u8")
    assert refused.status == 503 and refused.getheader("Retry-After")
    eventually(lambda: not server.json("jobs"))
    # One who comes back is admitted again, if the title is still the same.
    with session:
        assert "#EXTINF" in session.text(session.media_uri)
    server.run("put", media["h264.mp4"], "--force")
    assert b"replaced" in server.request("GET", session.base + session.media_uri).body


def test_what_cannot_be_carried_is_said(server, home):
    ffmpeg("-f", "lavfi", "-i", "testsrc2=d=1", "-f", "lavfi", "-i", "sine=d=1", "-map", "0", "-map", "1", "-map", "1",
           "-c:a:0", "pcm_alaw", "-c:a:1", "aac", home / "sounds.mkv")
    server.run("put", home / "sounds.mkv")
    with Session(server, "sounds.mkv") as session:
        assert re.search(r"# warning: .*alaw.*cannot carry", session.master) and "sound=2" in session.master
    with Session(server, "sounds.mkv", "?sound=2") as session:
        assert decode(session.joined(session.text(session.media_uri)), "-map", "0:a", "-f", "s16le")
    assert server.request("GET", "/hls/vp8.webm/index.m3u8").status == 422


def test_a_thumbnail_is_the_key_frame_upright(server, films, home):
    assert numbers(server.request("GET", f"/thumbnails/{quote('hls/h264 100%')}?at=3.5").body) == [75]
    ffmpeg("-i", films["open h264"], "-c", "copy", "-metadata:s:v", "rotate=90", home / "turned.mp4")
    server.run("put", home / "turned.mp4")
    picture = server.request("GET", "/thumbnails/turned.mp4").body
    assert b"128x192" in subprocess.run(["ffprobe", "-"], input=picture, capture_output=True).stderr
