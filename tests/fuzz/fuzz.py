"""Runs libFuzzer on the project's own parsers: `./run fuzz [SECONDS] [TARGET...]`.

Clang builds each target and its parser with coverage and sanitizers. The rest is linked from the usual build.
"""
import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
# Later versions of the ABI name some templates otherwise than GCC 12 does.
CLANG = ["clang++-19", "-fclang-abi-compat=17", "-O1", "-g1", "-w",
         "-fsanitize=fuzzer,address,undefined", "-fno-sanitize-recover=all"]

CMX = """TITLE: T
FCM: DROP FRAME
001 A V C 00:00:01:00 00:00:02:05 01:00:00:00 01:00:01:05
002 AX AA/V D 010 01:00:10;00 01:00:11;00 01:00:01:05 01:00:02:05
M2 AX 050.0 01:00:10:00
* FROM CLIP NAME: b.mov
"""
TIME = {"rate": 25, "value": 50}
CLIP = {"OTIO_SCHEMA": "Clip.1", "name": "a", "source_range": {"start_time": TIME, "duration": TIME}}
OTIO = {"OTIO_SCHEMA": "Timeline.1", "tracks": {"OTIO_SCHEMA": "Stack.1", "children": [
    {"OTIO_SCHEMA": "Track.1", "kind": "Video", "children": [CLIP, CLIP | {"OTIO_SCHEMA": "Gap.1"}]}]}}


@dataclass
class Target:
    sources: list[str]  # Patterns.
    seeds: list[str] = field(default_factory=list)


TARGETS = {
    "disk": Target([f"storage_agent/store/{name}.cc"
                    for name in ("allocator", "block_store", "checksum", "journal", "superblock")],
                   ["\x08\x01||\x08\x01\x10\x01"]),
    "index": Target(["server/media/index/bitstream.cc", "server/media/codec/stream_description.cc",
                     "server/media/index/media_index.cc", "server/media/codec/nal_units.cc",
                     "server/media/index/packet_table.cc"],
                    # A packet that brings an avcC record.
                    ["\x6a\x11\x22\x0f\x01\x64\x00\x1f\x7f\x01\x00\x01\x67\x01\x00\x01\x68\x00\x00"]),
    "lists": Target(["server/media/lists/*.cc", "common/text.cc"], [CMX, json.dumps(OTIO)]),
    "ranges": Target(["server/http/conditions.cc", "server/http/responses.cc", "server/http/target.cc"],
                     ["/titles/a%20b?rate=8Mbit\nbytes=5-9",
                      '/\nbytes=-5\n"e"\n*\nW/"f"\nTue, 01 Jan 2030 00:00:00 GMT']),
    "tickets": Target(["common/access/signing.cc"]),
    "values": Target(["common/names.cc", "common/text.cc", "common/times.cc", "common/units.cc", "common/values.cc"],
                     ["1.5 Mbit/s", "64KiB", "4+1", "1h30m", "00:01:30;12", "2030-05-01T20:00:30Z", "udp://h:1",
                      "+90s"]),
}


def compiler_flags(name: str) -> list[str]:
    entries = json.loads((BUILD / "compile_commands.json").read_text())
    words = shlex.split(next(one["command"] for one in entries if one["file"].endswith(f"/{name}_fuzzer.cc")))
    return [word for word in words[1:words.index("-o")] if not word.startswith(("-W", "-O"))]


def libraries() -> list[str]:
    link = subprocess.check_output(["ninja", "-t", "commands", "-s", "bin/ropewalkd"], cwd=BUILD, text=True)
    return [word for word in shlex.split(link) if word.startswith("-l") or word.endswith(".a") or ".so" in word]


def survives(name: str, seconds: int) -> bool:
    folder = BUILD / "fuzz" / name
    (folder / "corpus").mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(TARGETS[name].seeds):
        (folder / f"corpus/seed{number}").write_text(seed)
    patterns = [f"tests/fuzz/{name}_fuzzer.cc", "tests/fuzz/entry.cc", *TARGETS[name].sources]
    sources = [str(path) for pattern in patterns for path in ROOT.glob(pattern)]
    subprocess.run([*CLANG, *compiler_flags(name), *sources, *libraries(), "-o", str(folder / "fuzzer")],
                   cwd=BUILD, check=True)
    with open(folder / "log", "w") as log:
        status = subprocess.run(["./fuzzer", "corpus", f"-max_total_time={seconds}", "-timeout=10"],
                                cwd=folder, stderr=log).returncode
    last = (folder / "log").read_text(errors="replace").splitlines()[-1]
    print(f"{name}: {last if status == 0 else f'FAILED; see {folder}/log'}", flush=True)
    return status == 0


def main(seconds: str = "600", *names: str) -> int:
    if not seconds.isdigit() or int(seconds) == 0 or set(names) - set(TARGETS):
        sys.exit(f"usage: ./run fuzz [SECONDS] [{' | '.join(TARGETS)}]...")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return 0 if all(list(pool.map(lambda name: survives(name, int(seconds)), names or TARGETS))) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
