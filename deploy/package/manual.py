"""Makes a program's manual page from its own help, so that the two cannot differ: manual.py PROGRAM PAGE.1.gz"""
import gzip
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

SUMMARIES = {"ropewalk": "store, play, record and cut titles on a Ropewalk server",
             "ropewalkd": "the Ropewalk video server"}


def escaped(text: str) -> str:
    return "\\&" + text.replace("\\", "\\e").replace("-", "\\-")


def entries(usage: str, heading: str) -> list[tuple[str, str]]:
    """The help gives each a line with its meaning in column 30, or two lines."""
    block = re.search(rf"^{heading}:\n((?:  .*\n)+)", usage, re.M)
    found: list[tuple[str, str]] = []
    for line in block[1].splitlines() if block else []:
        if line.startswith("   "):
            found[-1] = (found[-1][0], f"{found[-1][1]} {line.strip()}".strip())
        else:
            found.append((line[:30].strip(), line[30:]) if line[28:30] == "  " or re.match(r".{29} [A-Z][a-z ]", line)
                         else (line.strip(), ""))
    return found


def describe(program: Path, words: list[str]) -> Iterator[str]:
    usage = subprocess.run([program, *words, "--help"], check=True, capture_output=True, text=True).stdout
    synopsis = re.sub(r"^Usage: \S+", program.name, re.findall(r"^Usage: .*", usage, re.M)[0])
    if words:
        yield from (".SS " + " ".join([program.name, *words]), escaped(synopsis), ".PP")
    else:
        yield from (".SH SYNOPSIS", escaped(synopsis), ".SH DESCRIPTION")
    yield escaped(usage.splitlines()[0])
    for name, meaning in entries(usage, "Positionals") + entries(usage, "Options"):
        if not name.startswith("-h,"):
            yield from (".TP", ".B " + escaped(name), escaped(meaning))
    if not words:
        yield ".SH COMMANDS"
    for name, _ in entries(usage, "Subcommands"):
        yield from describe(program, [*words, name.split()[0]])


def main() -> None:
    program, page = Path(sys.argv[1]), Path(sys.argv[2])
    other = next(name for name in SUMMARIES if name != program.name)
    lines = [f".TH {program.name.upper()} 1", ".SH NAME", f"{program.name} \\- {SUMMARIES[program.name]}",
             *describe(program, []), ".SH EXIT STATUS", "0; 1 for an error; 2 for wrong usage"
             + ("; 75 for a job that is not admitted." if program.name == "ropewalk" else "."),
             ".SH SEE ALSO", f"{other}(1), and /usr/share/doc/ropewalk/docs"]
    page.write_bytes(gzip.compress("\n".join([*lines, ""]).encode(), mtime=0))


if __name__ == "__main__":
    main()
