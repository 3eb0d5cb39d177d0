"""Storing, fetching and naming, through the command."""
import subprocess

import pytest
from harness import MIB, Cluster, digest, eventually, frames, random_bytes

BLOCK = 128 * (65536 - 4)


@pytest.mark.parametrize("size", [0, 1, 65532, 65533, BLOCK, BLOCK + 1, 3 * BLOCK + 12345])
def test_bytes_come_back_from_a_file_and_from_a_pipe(broker, home, size):
    data = random_bytes(size)
    (home / "in").write_bytes(data)
    broker.run("put", home / "in", "sized", "--force")
    broker.put("piped", data, "--force")
    broker.run("get", "sized", home / "out")
    assert digest((home / "out").read_bytes()) == digest(broker.get("piped")) == digest(data)
    assert broker.json("info", "piped")["size_bytes"] == size


def test_reserved_put_and_get(broker):
    data = random_bytes(20 * MIB)
    broker.put("reserved", data, "--rate", "20MB")
    part = broker.get("reserved", "--rate", "20MB", "--offset", 77, "--length", "18MiB")
    assert digest(part) == digest(data[77:][:18 * MIB])


def test_each_title_is_striped_over_every_agent(cluster, media):
    disks = {disk["id"] for disk in cluster.broker.json("status")["disks"]}
    assert len(disks) == 3
    for name in media:
        assert set(cluster.broker.json("info", name)["disk_ids"]) == disks
        assert {braid["agent"] for braid in cluster.broker.json("plan", name)["plan"]["braids"]} == {
            agent.grpc for agent in cluster.agents}


@pytest.mark.parametrize("processes", [1, 5])
def test_titles_survive_kill_9(start, media, processes):
    daemons = [start("--disk-size", "256MiB")] if processes == 1 else Cluster(start).daemons
    broker, path = daemons[-1], media["h264.mp4"]
    broker.run("put", path, "film")
    broker.put("removed", b"x")
    broker.run("rm", "removed")
    exported = broker.run("play", "film", "--to", 0.5).stdout
    assert frames(exported)[:12] == frames(path)[:12]
    for daemon in daemons:
        daemon.kill()
    for daemon in daemons:
        daemon.start()
    for daemon in daemons:
        daemon.ready()
    assert [title["name"] for title in broker.ready().json("ls")] == ["film"]
    assert broker.get("film") == path.read_bytes()
    assert len(broker.run("play", "film", "--to", 0.5).stdout) == len(exported)


@pytest.mark.parametrize("name", ["../../etc/passwd", "a b/ü\"'<b>%41?#", "-x", "x" * 1024])
def test_a_name_is_text(server, name):
    server.run("put", "--", "-", name, input=b"text")
    assert name in [title["name"] for title in server.json("ls")]
    assert server.run("get", "--", name, "-").stdout == b"text"
    server.run("rm", "--", name)


def test_nothing_is_overwritten_without_force(server, home):
    server.put("first", b"1")
    server.put("second", b"2")
    (home / "file").write_bytes(b"mine")
    assert "--force" in server.fails("put", "-", "first", input=b"3")
    assert '"second"' in server.fails("mv", "first", "second")
    assert "--force" in server.fails("get", "first", home / "file")
    assert "missing" in server.fails("get", "missing", home / "file", "--force")
    assert (server.get("first"), server.get("second"), (home / "file").read_bytes()) == (b"1", b"2", b"mine")
    server.run("mv", "first", "second", "--force")
    assert server.get("second") == b"1"
    assert [path.name for path in home.iterdir()] == ["file"]


@pytest.mark.parametrize("victim", ["client", "server"])
def test_an_interrupted_put_leaves_no_title_and_no_space(start, victim):
    server = start("--disk-size", "256MiB")
    free = server.free_bytes()
    put = server.spawn("put", "-", "broken", stdin=subprocess.PIPE)
    put.stdin.write(random_bytes(40 * MIB))
    eventually(lambda: server.free_bytes() < free - 16 * MIB)
    if victim == "server":
        server.kill()
        server.start().ready()
    put.kill()
    eventually(lambda: server.free_bytes() == free)
    assert server.json("ls") == []


def test_a_full_disk_is_named_and_its_space_comes_back(start, home):
    server = start("--disk-size", "128MiB")
    free = server.free_bytes()
    (home / "big").write_bytes(bytes(130 * MIB))
    assert "full" in server.fails("put", home / "big")
    assert "full" in server.fails("put", "-", "piped", input=bytes(130 * MIB))
    assert server.request("PUT", "/titles/big", None, Content_Length=str(130 * MIB)).status == 507
    eventually(lambda: server.free_bytes() == free)
    assert server.json("ls") == []


@pytest.mark.parametrize("arguments, status, cause", [
    (["info", "absent"], 1, 'no title called "absent"'),
    (["play", "absent"], 1, '"absent"'),
    (["get", "h264.mp4", "-", "--offset", "1GiB"], 1, "past the end"),
    (["play", "h264.mp4", "--from", "1:00"], 1, "end"),
    (["put", "/no/such/file"], 1, "No such file"),
    (["put", "-", "two\nlines"], 1, "control character"),
    (["cancel", "999999"], 1, "no job 999999"),
    (["get", "h264.mp4", "-", "--rate", "fast"], 2, "fast"),
    (["put", "-"], 2, "NAME"),
    (["frobnicate"], 2, "frobnicate"),
])
def test_bad_input_names_its_cause(server, arguments, status, cause):
    assert cause in server.fails(*arguments, status=status)
