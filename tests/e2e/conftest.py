import contextlib
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from harness import BUILD, ROOT, Cluster, Daemon, ffmpeg, make_certificates

MEDIA = {
    "h264.mp4": "-c:v libx264 -preset veryfast -g 25 -c:a aac",
    "vp8.webm": "-c:v libvpx -deadline realtime -g 25 -c:a libopus",
    "mpeg2.ts": "-c:v mpeg2video -bf 2 -g 12 -b:v 2M -c:a mp2",
    "mpeg4.avi": "-c:v mpeg4 -g 25 -b:v 2M -c:a pcm_s16le",
}


@contextlib.contextmanager
def scratch():
    """Under the build directory, because /tmp may be memory, with no O_DIRECT."""
    path = Path(tempfile.mkdtemp(prefix="e2e-", dir=BUILD))
    try:
        yield path
    finally:
        shutil.rmtree(path)


@contextlib.contextmanager
def daemons():
    """A function that starts a daemon and waits until it is ready. Each must later stop cleanly."""
    with scratch() as home, contextlib.ExitStack() as stack:
        def start(*options):
            daemon = Daemon(Path(tempfile.mkdtemp(dir=home)), *options)
            stack.callback(daemon.stop)
            return daemon.ready()
        yield start


@pytest.fixture
def home():
    with scratch() as path:
        yield path


@pytest.fixture
def start():
    with daemons() as function:
        yield function


@pytest.fixture(scope="session")
def media():
    with scratch() as path:
        for name, codecs in MEDIA.items():
            ffmpeg("-f", "lavfi", "-i", "testsrc2=size=320x240:rate=25", "-f", "lavfi", "-i", "sine=sample_rate=48000",
                   "-t", 4, *codecs.split(), path / name)
        yield {name: path / name for name in MEDIA}


def stocked(daemon, media):
    for path in media.values():
        daemon.run("put", path)
    return daemon


@pytest.fixture(scope="session")
def server(media):
    """One process that holds the media. Tests share it, so each uses names of its own."""
    with daemons() as start:
        yield stocked(start("--disk-size", "1GiB"), media)


@pytest.fixture(scope="session")
def cluster(media):
    with daemons() as start:
        cluster = Cluster(start)
        stocked(cluster.broker, media)
        yield cluster


@pytest.fixture(scope="session")
def secured(media):
    """Like `server`, with TLS and tokens."""
    with scratch() as path, daemons() as start:
        yield stocked(start("--disk-size", "256MiB", "--tls", make_certificates(path, "one") / "one"), media)


@pytest.fixture(params=["one process", "five processes"])
def broker(request):
    if request.param == "one process":
        return request.getfixturevalue("server")
    return request.getfixturevalue("cluster").broker


@pytest.fixture(scope="session")
def stubs():
    """Python's stubs, generated as docs/api.md says, and importable."""
    with scratch() as path:
        subprocess.run(["protoc", "-I", ROOT / "proto", f"--python_out={path}", f"--grpc_out={path}",
                        "--plugin=protoc-gen-grpc=/usr/bin/grpc_python_plugin",
                        *(ROOT / "proto/ropewalk").rglob("*.proto")], check=True)
        sys.path.insert(0, str(path))
        yield path
