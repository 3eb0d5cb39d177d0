"""The short form of `./run bench failover`: nothing breaks off or is lost. The benchmark has the times."""
import subprocess

import ordeal
import pytest
from harness import eventually, paused, run_library_tests
from network import ip


@pytest.fixture(scope="module")
def studio():
    with ordeal.studio() as made:
        yield made


@pytest.mark.parametrize("fault", ordeal.FAULTS)
def test_viewers_and_a_recording_go_on(studio, fault):
    assert ordeal.undergo(studio, fault, viewers=3, mbit=12, seconds=0)["recorded_s"] > ordeal.LEAST_FAULT_SECONDS


def call_directly(mediator, method, request):
    """Its own machine can always reach it."""
    script = f"""if True:
        import grpc, pathlib
        files = [pathlib.Path("{mediator.tls}", name).read_bytes() for name in ("ca.crt", "node.key", "node.crt")]
        channel = grpc.secure_channel("{mediator.grpc}", grpc.ssl_channel_credentials(*files))
        channel.unary_unary("/ropewalk.internal.v1.Mediator/{method}")({request}, timeout=30)"""
    return subprocess.run([*mediator.machine.enter, "/usr/bin/python3", "-c", script], capture_output=True, text=True)


def test_a_deposed_mediator_neither_admits_nor_deletes(studio):
    studio.await_whole()
    deposed, remove = studio.leader(), b"\x0a\x05title"
    with ordeal.partitioned(deposed):
        with paused(deposed):
            eventually(studio.admits)
        for method, request in (("Remove", remove), ("OpenRead", b""), ("Heartbeat", b"")):
            assert "leads" in call_directly(deposed, method, request).stderr
    deposed.ready()
    assert "leads" in call_directly(deposed, "Remove", remove).stderr
    assert deposed.metric("mediator_leading") == 0 and studio.broker.get("title") == ordeal.TITLE


def test_with_etcd_down_streams_go_on_and_writes_get_a_clear_error(studio):
    studio.await_whole()
    load = ordeal.Load(studio.broker, viewers=2, mbit=12)
    try:
        with ordeal.killed(*studio.site.etcd):
            eventually(lambda: not any(one.metric("mediator_leading") for one in studio.mediators))
            assert "etcd" in studio.broker.fails("put", "-", "new", input=b"bytes")
        eventually(studio.admits)
        assert len(studio.broker.json("jobs")) >= 4
        assert load.finish(studio.site.home)["viewers"] == 2
    finally:
        load.ending.set()
        load.encoder.kill()


def test_a_client_that_reaches_only_the_broker_works(studio):
    studio.await_whole()
    hidden = [daemon.machine.address for daemon in (*studio.mediators, *studio.agents)]
    for address in hidden:
        ip("route", "add", "unreachable", address)
    try:
        run_library_tests({"ROPEWALK_SERVER": studio.broker.grpc, "ROPEWALK_TOKEN": studio.broker.token,
                           "ROPEWALK_CA": studio.broker.tls / "ca.crt"}, "--gtest_filter=*/0")
    finally:
        for address in hidden:
            ip("route", "delete", address)
