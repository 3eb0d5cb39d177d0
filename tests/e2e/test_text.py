"""Names and settings, as people write them."""
import json
import subprocess

import pytest

import quirks
from harness import browse, ffmpeg, frames

NAMES = ["two  words", "Léon, 東京", "100% a%20b+c", "what?x=1&y#z", "me@1-2", "..", ".", "a/../b//", "-x",
         'it\'s "quoted" \\ `a` $b', "index.m3u8"]


@pytest.mark.parametrize("name", NAMES)
def test_a_name_works_in_the_command_and_in_urls(secured, media, home, name):
    film, trust = media["h264.mp4"], ("--noproxy", "*", "--cacert", secured.tls / "ca.crt")
    secured.run("put", "--", film, name)
    secured.run("edit", "--snap", "--", name + " cut", name + "@1-2")
    secured.run("mv", "--", name + " cut", name + name + "!")
    secured.run("export", "--", name + name + "!", home / "cut.mp4")
    assert frames(home / "cut.mp4") == frames(film)[25:50]
    assert json.loads(secured.run("info", "--json", "--", name).stdout)["name"] == name
    url = {route: secured.run("url", "--route", route, "--", name).stdout.decode().strip()
           for route in ("titles", "hls")}
    assert subprocess.check_output(["curl", "-sf", *trust, url["titles"]]) == film.read_bytes()
    ffmpeg("-i", url["hls"], "-c", "copy", home / "hls.mkv")
    assert frames(home / "hls.mkv") == frames(film)
    secured.run("rm", "--", name)


def test_names_work_in_the_console(start, home):
    server, film = start("--disk-size", "128MiB"), quirks.size_change(home)
    names = [name for name in NAMES if "  " not in name]
    for name in names:
        server.run("put", "--", film, name)
    browse("names", server.url("/"), *names)
    assert server.json("ls") == []


SETTINGS = """# Réglages

\tDISK = ["{0}/é"]\t# one
Disk_Size\t=\t"128 MiB"
Policy = "MC-QoS"
role = "Mediator, Agent, Broker"
rebuild-after = 2.5
scrub-every = "2 weeks"
"""


@pytest.mark.parametrize("encoding, line_end",
                         [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\n"), ("cp1252", "\r")])
def test_a_settings_file_as_an_editor_saves_it(start, home, encoding, line_end):
    (home / "settings.toml").write_text(SETTINGS.format(home), encoding=encoding, newline=line_end)
    assert [disk["path"] for disk in start("--config", home / "settings.toml").json("status")["disks"]] == [f"{home}/é"]
