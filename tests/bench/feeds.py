"""Transport streams, and encoders that send them at their own pace."""
import contextlib
import subprocess
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from processes import output_of
from servers import Ropewalk

BROADCAST_BITS = 19_390_000
FRAME_START = b"\x47\x41\x00"  # A packet that begins a picture, as ffmpeg numbers its streams.


def make_feed(path: Path, seconds: int, bits: int) -> Path:
    """At a constant rate, nearly all of it picture."""
    output_of("ffmpeg", "-v", "error", "-f", "lavfi", "-i", "testsrc2=size=640x360:rate=25", "-f", "lavfi", "-i",
              "sine",
              "-t", seconds, "-c:v", "libx264", "-preset", "ultrafast", "-g", 50, "-bf", 2, "-x264-params",
              "nal-hrd=cbr",
              "-b:v", bits * 0.93, "-maxrate", bits * 0.93, "-bufsize", bits // 4, "-c:a", "aac", "-muxrate", bits,
              path)
    return path


class FrameClock:
    """When each picture of a transport stream passed."""

    def __init__(self) -> None:
        self.times: list[float] = []
        self.rest = b""

    def hear(self, data: bytes) -> None:
        data, now = self.rest + data, time.monotonic()
        whole = len(data) // 188 * 188
        self.times += [now for at in range(0, whole, 188) if data.startswith(FRAME_START, at)]
        self.rest = data[whole:]


class Encoder:
    def __init__(self, server: Ropewalk, name: str, data: bytes, bits: int, timed: bool = False) -> None:
        self.process = subprocess.Popen(server.command("record", name, "-", "--rate", f"{bits}bit"),
                                        stdin=subprocess.PIPE,
                                        stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, bufsize=0)
        self.clock = FrameClock() if timed else None
        self.stopping = False
        self.thread = threading.Thread(target=self.send, args=(data, bits / 8))
        self.thread.start()

    def send(self, data: bytes, bytes_per_second: float) -> None:
        assert self.process.stdin
        began, portion = time.monotonic(), int(bytes_per_second / 25)
        with contextlib.suppress(BrokenPipeError), self.process.stdin as pipe:
            for at in range(0, len(data), portion):
                time.sleep(max(0, began + at / bytes_per_second - time.monotonic()))
                if self.stopping:
                    return
                if self.clock:
                    self.clock.hear(data[at:at + portion])
                pipe.write(data[at:at + portion])

    def stop(self) -> bool:
        """Whether the recording was admitted and sealed."""
        self.stopping = True
        self.thread.join()
        return self.process.wait() == 0


@contextlib.contextmanager
def watching(server: Ropewalk, name: str) -> Iterator[FrameClock]:
    """A viewer at the live edge, until the recording ends."""
    clock, response = FrameClock(), server.open("GET", f"/stream/{name}?from=live&format=ts")

    def watch() -> None:
        while data := response.read1(1 << 20):
            clock.hear(data)
    thread = threading.Thread(target=watch)
    thread.start()
    yield clock
    thread.join()
