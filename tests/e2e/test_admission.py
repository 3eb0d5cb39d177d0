"""Reservations, refusals and leases."""
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from harness import MIB, Cluster, digest, eventually, random_bytes


def test_more_than_the_disk_carries_is_refused_and_leaves_nothing(start, stubs):
    from ropewalk.v1 import plan_pb2, titles_pb2, titles_pb2_grpc
    server = start("--disk-size", "128MiB")
    server.put("title", b"x" * MIB)
    assert server.fails("get", "title", "-", "--rate", "900Gbit", status=75).startswith("ropewalk: not admitted: disk")
    assert "not admitted: disk" in server.fails("put", "-", "other", "--rate", "900Gbit", status=75)
    refused = server.request("GET", "/titles/title?rate=900Gbit")
    assert (refused.status, int(refused.getheader("Retry-After")) > 0) == (503, True)
    assert refused.body.startswith(b"not admitted: disk")

    titles = titles_pb2_grpc.TitlesStub(grpc.insecure_channel(server.grpc))
    with pytest.raises(grpc.RpcError) as error:
        next(titles.Get(titles_pb2.GetRequest(name="title", bits_per_second=9e11)))
    details = plan_pb2.ErrorDetails.FromString(dict(error.value.trailing_metadata())["grpc-status-details-bin"])
    assert error.value.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
    assert plan_pb2.Refusal.FromString(details.details[0].value).resource.startswith("disk ")

    status = server.json("status")
    assert (status["refused"], status["reserved_jobs"], status["disks"][0]["reserved_ratio"]) == (4, 0, 0)


def test_admitted_streams_are_whole_while_the_rest_are_refused(start):
    server = start("--disk-size", "128MiB", "--link-rate", "100Mbit")
    data = random_bytes(12 * MIB)
    server.put("title", data)
    responses = [server.open("GET", "/titles/title?rate=24Mbit") for _ in range(6)]
    assert [response.status for response in responses] == [200] * 4 + [503] * 2
    with ThreadPoolExecutor(6) as pool:
        bodies = list(pool.map(lambda response: response.read(), responses))
    assert {digest(body) for body in bodies[:4]} == {digest(data)}
    assert b"link" in bodies[4]
    assert server.metric("deadline_misses_total") == 0


def test_a_stored_title_is_read_in_trains_for_less_of_a_hard_disk_even_after_a_restart(start):
    server = start("--disk-size", "512MiB", "--disk-model", "nearline", "--memory", "64GiB")
    data = random_bytes(96 * MIB)
    server.put("title", data)
    server.stop()
    server.start()

    def share_of(**fields):
        response = server.open("GET", "/titles/title?rate=8Mbit", **fields)
        assert response.status in (200, 206)
        share = server.json("status")["disks"][0]["reserved_ratio"]
        response.close()
        eventually(lambda: not server.job_titles())
        return share

    assert share_of() < 0.93 * share_of(Range=f"bytes=0-{60 * MIB}")
    assert digest(server.get("title")) == digest(data)
    assert digest(server.get("title", "--rate", "400Mbit")) == digest(data)


def test_memory_is_an_admitted_resource(start):
    server = start("--disk-size", "128MiB", "--memory", "128MiB")
    server.put("title", bytes(64 * MIB))
    responses = [server.open("GET", "/titles/title?rate=8Mbit") for _ in range(7)]
    assert [response.status for response in responses] == [200] * 6 + [503]
    assert b"memory" in responses[6].read()


def test_a_title_that_is_removed_stays_whole_for_its_readers(server):
    data = random_bytes(40 * MIB)
    server.put("doomed", data)
    response = server.open("GET", "/titles/doomed")
    server.run("rm", "doomed")
    server.put("successor", bytes(40 * MIB))
    assert digest(response.read()) == digest(data)


def test_a_dead_brokers_seat_frees_itself(start):
    cluster = Cluster(start)
    cluster.broker.put("title", bytes(MIB))
    response = cluster.broker.open("GET", "/titles/title?rate=8kbit")
    assert response.status == 200
    eventually(lambda: cluster.mediator.metric("disk_reserved_ratio") > 0)
    cluster.broker.kill()
    eventually(lambda: cluster.mediator.metric("disk_reserved_ratio") == 0)
    assert cluster.mediator.metric("expired_leases_total") == 1
