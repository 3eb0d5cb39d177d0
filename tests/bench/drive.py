"""The emulated hard disk of rig/spindle.cc, as a block device. Its bytes live in memory."""
import contextlib
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from processes import BUILD, output_of, running, wait_until


@dataclass
class Drive:
    device: Path
    control: Path

    def tell(self, command: str) -> None:
        self.control.write_text(command)

    @contextlib.contextmanager
    def untimed(self) -> Iterator[None]:
        """For loading."""
        self.tell("timing off")
        try:
            yield
        finally:
            self.tell("timing on")


@contextlib.contextmanager
def emulated_drive(size_bytes: int = 8 << 30) -> Iterator[Drive]:
    with tempfile.TemporaryDirectory(prefix="spindle-", dir="/dev/shm") as name:
        backing, mount = Path(name, "backing"), Path(name, "mount")
        mount.mkdir()
        with backing.open("wb") as file:
            file.truncate(size_bytes)
        with running("nice", "-n", "-10", BUILD / "tests/bin/spindle", backing, mount):
            wait_until((mount / "disk").exists)
            device = output_of("losetup", "--find", "--show", "--direct-io=on", "--sector-size", 4096, mount / "disk")
            drive = Drive(Path(device.strip()), mount / "control")
            try:
                queue = Path("/sys/block", drive.device.name, "queue")
                (queue / "rotational").write_text("1")
                (queue / "scheduler").write_text("mq-deadline")
                yield drive
            finally:
                drive.tell("heal")
                drive.tell("timing off")
                subprocess.run(["losetup", "--detach", drive.device], check=True)
                wait_until(lambda: not output_of("losetup", "--associated", mount / "disk"))
