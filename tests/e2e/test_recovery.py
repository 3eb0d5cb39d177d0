"""Losing the catalog, and dying at any moment."""
import http.client
import random
import shutil
import subprocess
import threading

from arrays import TITLES, Array, degraded
from harness import ANY_PORT, MIB, ROPEWALKD, eventually, frames, paused, random_bytes


def daemon(*arguments, status=0):
    result = subprocess.run([ROPEWALKD, *map(str, arguments)], capture_output=True, text=True, timeout=60)
    assert result.returncode == status, result.stderr
    return result.stdout + result.stderr


def refusal(array):
    return daemon("--data", array.server.home, "--config", array.config, "--grpc", ANY_PORT, "--http", ANY_PORT,
                  status=1)


def lose_catalog(server):
    server.kill()
    shutil.rmtree(server.home)


def test_recover_brings_back_every_title_from_disks_in_any_order(start, home, media):
    array = Array(start, home, 6).stock()
    server = array.server
    for name in ("film", "replaced", "removed"):
        server.run("put", media["h264.mp4"], name)
    server.put("replaced", b"newer", "--force")
    server.run("mv", "film", "renamed")
    reader = server.open("GET", "/titles/removed?rate=8kbit")
    server.run("rm", "removed")
    listed = server.json("ls")
    lose_catalog(server)
    reader.close()

    assert "ropewalkd recover" in refusal(array)
    report = daemon("recover", "--data", server.home, *random.Random(1).sample(array.paths, 6))
    assert "6 titles from 6 disks" in report
    assert server.start().ready().json("ls") == listed
    assert array.holds(TITLES | {"renamed": media["h264.mp4"].read_bytes(), "replaced": b"newer"})
    server.run("export", "renamed", home / "film.mp4")
    assert frames(home / "film.mp4") == frames(media["h264.mp4"])
    for title in listed:
        server.run("rm", title["name"])
    eventually(lambda: all(disk["free_bytes"] == disk["capacity_bytes"] for disk in server.json("disk", "ls")))


def test_an_older_catalog_stops_the_daemon_and_costs_nothing(start, home):
    array = Array(start, home, 2)
    server = array.server
    writer = server.spawn("put", "-", "under way", stdin=subprocess.PIPE)
    eventually(lambda: server.json("jobs"))
    with paused(server):  # Or the catalog's files might be copied at different moments.
        shutil.copytree(server.home, home / "backup")
    writer.communicate(b"finished after the backup")
    array.stock().server.stop()
    shutil.rmtree(server.home)
    shutil.copytree(home / "backup", server.home)
    assert "catalog is older" in refusal(array)
    assert "catalog.db.old-1" in daemon("--config", array.config, "recover", "--data", server.home)
    server.start().ready()
    assert array.holds(TITLES | {"under way": b"finished after the backup"})


def test_recover_takes_labels_from_other_machines_and_does_without_a_disk(start, home):
    array = Array(start, home, 3).stock()
    assert "another process" in daemon("recover", "--data", home / "other", *array.paths, status=1)
    lose_catalog(array.server)
    assert '"large" cannot be read' in daemon("recover", "--data", home / "other", array.paths[0])
    daemon("recover", "--disk", array.paths[0], "--save", home / "labels")
    assert "was not given" in daemon("recover", "--data", array.server.home, array.paths[1], "--with", home / "labels")
    array.restart_with(array.paths[:2])
    assert array.holds()
    array.restart_with(array.paths)
    eventually(lambda: degraded(array.server) == 0)


def test_titles_on_a_disk_that_recover_was_not_given_are_not_collected(start, home):
    array = Array(start, home, 2, "--redundancy", "1+0").stock(titles := {"one": b"1", "two": b"2"})
    later_disks = array.server.json("info", "two")["disk_ids"]
    latest = next(path for path in array.paths if array.disk(path)["id"] in later_disks)
    lose_catalog(array.server)
    assert "1 titles" in daemon("recover", "--data", array.server.home, latest)
    array.restart_with(array.paths)
    eventually(lambda: "They are kept" in array.server.log())
    array.server.stop()
    daemon("recover", "--data", array.server.home, *array.paths)
    array.restart_with(array.paths)
    assert array.holds(titles)


def test_dying_during_puts_and_deletes_leaves_each_title_whole_or_absent(start, home):
    array, draw = Array(start, home, 3), random.Random(1)
    server, free, possible = array.server, array.server.free_bytes(), {name: [None] for name in "abc"}
    for _ in range(12):
        killer = threading.Timer(draw.uniform(0, 0.15), server.process.kill)
        try:
            while True:
                name, data = draw.choice("abc"), draw.choice([None, random_bytes(draw.randrange(MIB))])
                possible[name].append(data)
                assert server.request("DELETE" if data is None else "PUT", f"/titles/{name}", data).status < 500
                possible[name] = [data]
                if killer.ident is None:  # However slow the machine, each round has an acknowledged change.
                    killer.start()
        except (OSError, http.client.HTTPException):
            killer.join()
            server.kill()
        server.start().ready()
        for name, outcomes in possible.items():
            response = server.request("GET", f"/titles/{name}")
            possible[name] = [response.body if response.status == 200 else None]
            assert response.status in (200, 404) and possible[name][0] in outcomes
    for name in possible:
        server.request("DELETE", f"/titles/{name}")
    eventually(lambda: server.free_bytes() == free)
