"""Losing, damaging, adding and draining disks."""
import signal
import subprocess

import pytest
from arrays import TITLES, Array, degraded, flip, flip_in
from harness import MIB, ROPEWALKD, Cluster, eventually, frames, random_bytes

PIECE = 65532


def check(*paths, status):
    result = subprocess.run([ROPEWALKD, "check", *paths], capture_output=True, text=True)
    assert result.returncode == status, result.stdout + result.stderr
    return result.stdout


@pytest.mark.parametrize("disks, options, redundancy", [
    (2, [], "1+1"), (5, [], "4+1"), (4, ["--redundancy", "2+2"], "2+2"), (5, ["--redundancy", "1+1"], "1+1")])
def test_titles_outlive_as_many_disks_as_they_have_parity(start, home, media, disks, options, redundancy):
    array = Array(start, home, disks, *options, "--rebuild-after", "never").stock()
    server = array.server
    assert server.json("info", "large")["redundancy"] == redundancy
    eventually(lambda: f"redundancy {redundancy}" in server.log())
    array.restart_with(array.paths[int(redundancy[-1]):])
    assert array.holds()
    assert server.get("large", "--offset", 33 * MIB + 1, "--length", MIB, "--rate", "80Mbit") == (
        TITLES["large"][33 * MIB + 1:][:MIB])
    server.run("put", media["h264.mp4"], "--rate", "80Mbit")
    assert frames(server.run("play", "h264.mp4", "--to", 1).stdout)[:25] == frames(media["h264.mp4"])[:25]
    assert server.metric("degraded_stripes") > 0 and server.metric("reconstructions_total") > 0


def test_more_losses_than_parity_are_an_error_that_names_the_titles(start, home):
    array = Array(start, home, 3).stock()
    array.restart_with(array.paths[2:])
    assert 'title "large"' in array.server.fails("get", "large", "-")
    assert "2+1 needs 3 disks" in array.server.fails("put", "-", "new")
    assert array.server.json("status")["unreadable_titles"] == ['a "small" one', "byte", "large"]
    array.restart_with(array.paths)
    assert array.holds()


def test_a_lost_disk_is_rebuilt_on_a_new_one_and_then_another_can_go(start, home):
    array = Array(start, home, 5, "--rebuild-after", "1s").stock()
    array.restart_with(array.paths[1:])
    array.paths[0].unlink()
    eventually(lambda: array.server.json("status")["repair_bytes_waiting"] > 0)
    assert "needs another disk" in array.server.run("status").stdout.decode()
    assert '"large"' in array.server.fails("disk", "remove", array.paths[0])
    array.add_disk()
    eventually(lambda: degraded(array.server) == 0)
    array.server.run("disk", "remove", array.paths[0])
    array.restart_with(array.paths[2:])
    assert array.holds()


def test_a_dead_disk_and_its_replacement_do_not_widen_new_titles(start, home):
    array = Array(start, home, 3, "--rebuild-after", "never").stock({"old": b"old"})
    array.restart_with(array.paths[1:] + [home / "replacement"])
    array.server.put("new", b"new")
    title = array.server.json("info", "new")
    assert title["redundancy"] == "2+1" and array.disk(array.paths[0])["id"] not in title["disk_ids"]


def test_a_disk_that_returns_gets_what_it_missed_and_drops_what_was_removed(start, home):
    array = Array(start, home, 3).stock()
    array.restart_with(array.paths[1:])
    later = TITLES | {"large": random_bytes(20 * MIB)}
    array.stock(later).restart_with(array.paths)
    eventually(lambda: degraded(array.server) == 0)
    eventually(lambda: len({array.disk(path)["free_bytes"] for path in array.paths}) == 1)
    array.restart_with(array.paths[:2])
    assert array.holds(later)


def test_a_disk_put_back_from_an_old_image_is_made_whole(start, home):
    array = Array(start, home, 2, size="256MiB")
    array.server.stop()
    subprocess.run(["cp", array.paths[0], home / "image"], check=True)
    array.server.start().ready()
    array.stock().server.stop()
    (home / "image").replace(array.paths[0])
    array.server.start().ready()
    eventually(lambda: array.server.metric("mended_total") >= 11 and degraded(array.server) == 0)
    array.restart_with(array.paths[:1])
    assert array.holds()


@pytest.mark.parametrize("finder", ["read", "scrub"])
def test_flipped_bits_are_detected_counted_and_mended(start, home, finder):
    array = Array(start, home, 3).stock()
    server = array.server
    server.stop()
    assert flip_in(array.paths, TITLES["large"][:64])
    flip(array.paths[0], 40)
    flip(array.paths[1], 128 * MIB - 4096 + 40)
    for area in (4096, 4096 + MIB):
        flip(array.paths[2], area + 30)
    report = check(*array.paths, status=1)
    assert all(words in report for words in ('title "large"', "front superblock", "back superblock", "journal"))
    server.start().ready()
    assert array.holds() if finder == "read" else server.run("disk", "scrub")
    eventually(lambda: server.metric("mended_total") == 4 and degraded(server) == 0)
    assert server.metric("disk_errors_total") >= 4
    server.stop()
    assert check(*array.paths, status=0).count("sound") == 3


def test_damage_beyond_parity_is_never_served(start, home):
    data = random_bytes(MIB)
    array = Array(start, home, 3).stock({"hurt": data, "sound": b"sound"})
    array.server.stop()
    assert len(flip_in(array.paths, data[:64]) + flip_in(array.paths, data[PIECE:][:64])) == 2
    result = array.server.start().ready().run("get", "hurt", "-", status=1)
    assert (result.stdout, b'title "hurt"' in result.stderr) == (b"", True)
    eventually(lambda: array.server.json("status")["unreadable_titles"] == ["hurt"])
    assert array.server.get("sound") == b"sound"


@pytest.mark.parametrize("disks, redundancy", [(4, "2+1"), (2, "1+0")])
def test_a_disk_is_drained_and_removed_under_a_reader(start, home, disks, redundancy):
    array = Array(start, home, disks, "--redundancy", redundancy).stock()
    server = array.server
    reader = server.open("GET", "/titles/large?rate=400Mbit")
    leaving = server.json("info", "large")["disk_ids"][0]
    server.run("disk", "drain", leaving[:8])
    eventually(lambda: "DRAINED" in [disk["state"] for disk in server.json("disk", "ls")])
    server.run("disk", "remove", leaving)
    eventually(lambda: "has been removed" in server.log())
    assert reader.read() == TITLES["large"]
    assert len(server.json("disk", "ls")) == disks - 1 and array.holds()
    assert "add a disk first" in server.fails("disk", "drain", server.json("disk", "ls")[0]["id"])


def test_a_new_disk_takes_a_share_of_old_titles(start, home):
    titles = {str(number): random_bytes(MIB + number) for number in range(12)}
    array = Array(start, home, 3).stock(titles)
    array.add_disk()

    def even():
        used = [disk["capacity_bytes"] - disk["free_bytes"] for disk in array.server.json("disk", "ls")]
        return max(used) - min(used) <= 1.1 * MIB
    eventually(even)
    assert array.holds(titles)


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP])
def test_reads_and_writes_go_on_when_an_agent_dies_or_hangs(start, blow):
    cluster = Cluster(start)
    broker, victim, data = cluster.broker, cluster.agents[0], TITLES["large"]
    broker.put("old", data)
    readers = [broker.open("GET", "/titles/old" + query) for query in ("", "?rate=200Mbit")]
    writer = broker.spawn("put", "-", "new", stdin=subprocess.PIPE)
    writer.stdin.write(data[:40 * MIB])
    victim.process.send_signal(blow)
    try:
        assert writer.communicate(data[40 * MIB:]) == (None, b"")
        assert all(reader.read() == data for reader in readers)
    finally:
        victim.kill()
    victim.start().ready()
    eventually(lambda: victim.metric("mended_total") > 0 and degraded(broker) == 0)
    cluster.agents[1].kill()
    assert broker.get("new") == data


def test_a_full_array_refuses_up_front_and_still_deletes(start, home):
    array = Array(start, home, 2, size="64MiB")
    server, free = array.server, array.server.free_bytes()
    assert server.request("PUT", "/titles/fits", bytes(free // 2 - 4096)).status == 201
    (home / "more").write_bytes(bytes(MIB))
    assert "too full" in server.fails("put", home / "more")
    server.run("rm", "fits")
    server.run("put", home / "more")


def test_space_that_a_put_has_just_taken_is_not_offered_to_the_next(start):
    """In most rounds, both small puts come between two heartbeats of the disk."""
    server = start("--disk-size", "64MiB")
    server.put("most", bytes(server.free_bytes() - MIB))
    free = eventually(lambda: (reported := server.free_bytes()) < MIB and reported)
    for _ in range(5):
        assert server.request("PUT", "/titles/fits", bytes(free - 4096)).status == 201
        refused = server.request("PUT", "/titles/more", bytes(10_000))
        assert refused.status == 507 and b"too full" in refused.body, refused.body
        server.run("rm", "fits")
        eventually(lambda: server.free_bytes() == free)
