"""Starting, refusing to start, stopping, and what every process serves."""
import subprocess

import grpc
import pytest
from harness import ANY_PORT, MIB, ROPEWALK, ROPEWALKD, Daemon, eventually, random_bytes


def refusal(home, *options, grpc=ANY_PORT, http=ANY_PORT, status=1):
    result = subprocess.run([ROPEWALKD, "--data", home / "data", "--grpc", grpc, "--http", http, *options],
                            capture_output=True, text=True, timeout=60)
    assert result.returncode == status, result.stderr
    return result.stderr


def test_a_port_in_use_is_named(server, home):
    assert f"{server.grpc}: Address already in use" in refusal(home, grpc=server.grpc)
    assert f"{server.http}: Address already in use" in refusal(home, http=server.http)
    assert list(home.iterdir()) == []


def test_a_disk_that_holds_anything_else_is_refused_untouched(home):
    content = bytes(64 * MIB) + random_bytes(4096) + bytes(64 * MIB)
    (home / "disk").write_bytes(content)
    assert "untouched" in refusal(home, "--disk", home / "disk")
    assert (home / "disk").read_bytes() == content


def test_a_disk_of_another_daemon_or_cluster_is_refused(start, home):
    owner = start("--disk-size", "128MiB")
    owner.put("title", b"mine")
    assert "another" in refusal(home, "--disk", owner.home / "disk.img")
    owner.stop()
    assert "belongs to cluster" in refusal(home, "--disk", owner.home / "disk.img")
    assert owner.start().ready().get("title") == b"mine"


def test_a_catalog_of_another_daemon_is_refused(home):
    owner = Daemon(home / "data", "--role", "mediator").ready()
    try:
        assert "another ropewalkd is using it" in refusal(home, "--role", "mediator")
    finally:
        owner.stop()


def test_disks_are_known_by_identity(start, home):
    server = start("--disk", home / "a", "--disk", home / "b", "--disk-size", "128MiB", "--io-method", "pread")
    data = random_bytes(20 * MIB)
    server.put("title", data)
    server.stop()
    (home / "a").rename(home / "c")
    server.options = ["--disk", home / "b", "--disk", home / "c"]
    assert server.start().ready().get("title") == data


def test_an_unreachable_server_is_named(start):
    server = start("--role", "mediator")
    server.stop()
    for command in (["ls"], ["play", "x"], ["put", "-", "x"]):
        assert f"cannot reach {server.grpc}" in server.fails(*command)


def test_the_http_port_is_not_mistaken_for_a_dead_server(server):
    result = subprocess.run([ROPEWALK, "--server", server.http, "ls"], capture_output=True, text=True)
    assert (result.returncode, "give the gRPC port" in result.stderr) == (1, True)


def test_sigterm_ends_open_jobs_and_exits_cleanly(start):
    server = start("--disk-size", "128MiB")
    server.put("title", bytes(MIB))
    eventually(lambda: not server.job_titles())
    reader = server.spawn("get", "title", "-", "--rate", "8kbit")
    server.spawn("put", "-", "unfinished", stdin=subprocess.PIPE)
    response = server.open("GET", "/titles/title?rate=8kbit")
    eventually(lambda: len(server.json("jobs")) == 3)
    server.process.terminate()
    assert (server.process.wait(), reader.wait()) == (0, 1)
    assert b"stopping" in reader.stderr.read()
    assert len(response.fp.read()) < MIB


@pytest.mark.parametrize("text, cause", [
    ('\n\ndisc = "x"\n', 'line 3: "disc": unknown key'),
    ('policy = "fifo"', 'line 1: "policy"'),
    ('[server]\npolicy = "edf"', "under no [heading]"),
    ('My settings\npolicy = "edf"', "line 1"),
    ('memory = true', "line 1"),
    ('\ngrpc = \n', "line 2"),
])
def test_a_bad_settings_file_names_its_line(home, text, cause):
    (home / "settings.toml").write_text(text)
    assert cause in refusal(home, "--config", home / "settings.toml", status=2)


def test_a_settings_file_gives_the_disks(start, home):
    (home / "settings.toml").write_text(f'disk = ["{home}/a", "{home}/b"]\ndisk_size = "128MiB"\n')
    assert len(start("--config", home / "settings.toml").json("status")["disks"]) == 2


def test_ready_means_able_to_do_the_role(start, home):
    mediator = start("--role", "mediator")
    broker = Daemon(home, "--role", "broker", "--mediator", mediator.grpc)
    try:
        assert [broker.request("GET", path).status for path in ("/healthz", "/metrics", "/readyz")] == [200, 200, 503]
        start("--role", "agent", "--disk-size", "128MiB", "--mediator", mediator.grpc)
        broker.ready()
    finally:
        broker.stop()


def test_grpc_has_health_and_reflection(server):
    channel = grpc.insecure_channel(server.grpc)
    serving, list_services = b"\x08\x01", b"\x3a\x00"
    eventually(lambda: channel.unary_unary("/grpc.health.v1.Health/Check")(b"") == serving)
    reflect = channel.stream_stream("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo")
    assert b"ropewalk.v1.Playback" in next(reflect(iter([list_services])))
    assert b"playback.proto" in next(reflect(iter([b"\x22\x14ropewalk.v1.Playback"])))
