"""Memory stays bounded, and offsets past 4 GiB are right."""
import subprocess
import zlib

from harness import MIB, SANITIZED, ffmpeg, frames

GIB = 1 << 30


def test_five_gib_title(start, home):
    server = start("--disk-size", "6GiB")
    ffmpeg("-f", "lavfi", "-i", "testsrc2=size=640x480:rate=25,noise=alls=80:allf=t", "-t", 2, "-c:v", "mjpeg",
           "-q:v", 2, home / "clip.mkv")
    loops = 5 * GIB // (home / "clip.mkv").stat().st_size + 1
    source = subprocess.Popen(["ffmpeg", "-v", "error", "-stream_loop", str(loops), "-i", home / "clip.mkv",
                               "-c", "copy", "-f", "matroska", "-"], stdout=subprocess.PIPE)
    put = server.spawn("put", "-", "large", stdin=subprocess.PIPE)
    sums = []
    while part := source.stdout.read(MIB):
        sums.append(zlib.crc32(part))
        put.stdin.write(part)
    put.stdin.close()
    assert (source.wait(), put.wait()) == (0, 0)
    assert server.json("info", "large")["size_bytes"] > 5 * GIB

    get = server.spawn("get", "large", "-", stdout=subprocess.PIPE)
    assert [zlib.crc32(part) for part in iter(lambda: get.stdout.read(MIB), b"")] == sums
    part = server.request("GET", "/titles/large", Range=f"bytes={4500 * MIB}-{4501 * MIB - 1}").body
    assert zlib.crc32(part) == sums[4500]
    assert frames(server.run("play", "large", "--from", 2 * loops).stdout) == frames(home / "clip.mkv")
    assert SANITIZED or server.peak_memory() < 256 * MIB
