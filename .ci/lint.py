"""Checks the format of all code and runs the linters. `./run lint` installs what it needs.

clang-tidy spends most of its time in library headers, so the sources of one target are checked as
one translation unit. A clean result is remembered under the hash of everything that went into it.
"""
import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
WORK = ROOT / "build/lint"
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "ropewalk-lint"
NODE_TOOLS = "server/console/node_modules/.bin"
FOLDERS = ("client", "common", "deploy", "docs", "mediator", "proto", "server", "storage_agent", "tests", ".ci")


def files(*suffixes: str) -> list[str]:
    found = (path for folder in FOLDERS for path in (ROOT / folder).rglob("*"))
    return sorted(str(path.relative_to(ROOT)) for path in found
                  if path.suffix in suffixes and "node_modules" not in path.parts)


def passes(*command: str) -> bool:
    print(command[0], flush=True)
    return subprocess.run(command, cwd=ROOT).returncode == 0


def sources_in(compiled: str) -> list[str]:
    """The project's files that make up a compiled file, which CMake may have written to join them."""
    if "/Unity/" not in compiled:
        return [compiled]
    return re.findall(r'#include "(.*)"', Path(compiled).read_text())


def batches() -> dict[str, tuple[list[str], list[str]]]:
    """The compiler's flags and the sources of each target."""
    found: dict[str, tuple[list[str], list[str]]] = {}
    for entry in json.loads((ROOT / "build/compile_commands.json").read_text()):
        target = re.search(r"CMakeFiles/([^/]+)\.dir/", entry["command"])
        if target is None or entry["file"].endswith(".pb.cc"):
            continue
        words = shlex.split(entry["command"])
        flags = [word for word in words[1:words.index("-o")] if not word.startswith("-W")]
        found.setdefault(target[1], (flags, []))[1].extend(sources_in(entry["file"]))
    return found


def tidy(name: str, flags: list[str], sources: list[str]) -> bool:
    unit = WORK / f"{name}.cc"
    unit.write_text("".join(f'#include "{source}"  // NOLINT\n' for source in sources))
    expanded = subprocess.run(["g++", "-E", "-P", "-C", *flags, str(unit)], capture_output=True).stdout
    inputs = expanded.replace(bytes(ROOT), b"") + (ROOT / ".clang-tidy").read_bytes()
    stamp = CACHE / hashlib.sha256(inputs).hexdigest()
    if expanded and stamp.exists():
        return True
    result = subprocess.run(
        ["clang-tidy-19", "--quiet", f"--config-file={ROOT}/.clang-tidy",
         f"--header-filter=^{re.escape(str(ROOT))}/", str(unit), "--", *flags],
        capture_output=True, text=True)
    print(f"clang-tidy {name}\n" + (result.stdout if result.returncode else ""), end="", flush=True)
    if result.returncode == 0:
        stamp.touch()
    return result.returncode == 0


def main() -> int:
    WORK.mkdir(parents=True, exist_ok=True)
    CACHE.mkdir(parents=True, exist_ok=True)
    typed = [name for name in files(".py") if not name.startswith(("tests/e2e/", "tests/cluster/"))]
    results = [
        passes("clang-format-19", "--dry-run", "--Werror", *files(".cc", ".h", ".proto")),
        passes(".ci/layers.py"),
        passes("shellcheck", "run", ".ci/run", *files(".sh", ".bash"), "deploy/package/postinst",
               "deploy/package/prerm"),
        passes(f"{NODE_TOOLS}/biome", "ci", "--config-path=.biome.json", "--error-on-warnings", "--colors=off"),
        passes(f"{NODE_TOOLS}/tsc", "--project", "server/console"),
        passes("flake8", "--max-line-length=120", *files(".py")),
        passes("mypy", "--strict", "--ignore-missing-imports", "--cache-dir=build/mypy", *typed),
    ]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results += pool.map(lambda batch: tidy(batch[0], *batch[1]), batches().items())
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
