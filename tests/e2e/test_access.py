"""Who may do what: every RPC and route against every kind of caller, and what tokens and grants allow."""
import os
import re
import subprocess
from urllib.parse import urlsplit

import grpc
import pytest
from harness import ROOT, ROPEWALK, ROPEWALKD, eventually, make_certificates, run_library_tests

RANKS = ["anyone", "viewer", "editor", "operator", "peer"]
RPC_RULES = {
    "viewer": """Titles/Get Titles/Describe Titles/List Playback/Play Playback/Export Playback/Plan Access/WhoAmI
        Access/SignUrl Mediator/Find Mediator/OpenRead Mediator/Replan Mediator/Follow Mediator/Renew Mediator/Resume
        Mediator/Close StorageAgent/Read StorageAgent/Withdraw""",
    "editor": """Titles/Put Titles/Rename Titles/Remove Titles/Reindex Recording/Record Recording/Book Editing/Edit
        Editing/ReadList Operations/ListJobs Operations/CancelJob Mediator/OpenWrite Mediator/Seal Mediator/Publish
        StorageAgent/Write StorageAgent/Sync""",
    "operator": """Operations/Status Operations/Load Operations/ChangeDisk Access/CreateToken Access/ListTokens
        Access/RevokeToken""",
    "peer": """Mediator/Heartbeat Mediator/OpenRecording Mediator/Repair Mediator/ReportRecording Mediator/NextDuty
        Mediator/FetchKeys Mediator/Locate Mediator/CreateToken Mediator/ListTokens Mediator/RevokeToken Mediator/Load
        Mediator/Book Mediator/List Mediator/Rename Mediator/Remove Mediator/Status Mediator/ListJobs
        Mediator/CancelJob Mediator/ChangeDisk StorageAgent/Append StorageAgent/EndAppends StorageAgent/BeginMending
        StorageAgent/WriteLabels StorageAgent/ListObjects Recorder/Watch""",
}
ROUTE_RULES = {
    "anyone": ["GET /", "GET /console/main.js", "GET /healthz", "GET /readyz"],
    "viewer": ["GET /titles/none", "HEAD /titles/none", "GET /stream/none", "GET /hls/none/index.m3u8",
               "DELETE /hls/none/index.m3u8", "GET /thumbnails/none", "GET /metrics", "POST /api/Titles/List"],
    "editor": ["PUT /titles/ruled", "DELETE /titles/none", "POST /api/Titles/Remove", "POST /api/Editing/Edit"],
    "operator": ["GET /demo", "POST /demo", "POST /api/Operations/Status", "POST /api/Access/CreateToken"],
}


def declared_rpcs():
    for path in (ROOT / "proto/ropewalk").rglob("*.proto"):
        text = path.read_text()
        package = re.search(r"^package (.*);", text, re.M)[1]
        for service, body in re.findall(r"^service (\w+) \{(.*?)^\}", text, re.M | re.S):
            yield from ((f"{service}/{name}", f"/{package}.{service}/{name}")
                        for name in re.findall(r"rpc (\w+)", body))


def bearing(token):
    return {"Authorization": f"Bearer {token}"} if token else {}


def is_refused(server, token):
    return server.request("GET", "/metrics", **bearing(token)).status == 401


def channel_to(server, certificate=None):
    pair = [(certificate / name).read_bytes() for name in ("node.key", "node.crt")] if certificate else []
    return grpc.secure_channel(server.grpc, grpc.ssl_channel_credentials((server.tls / "ca.crt").read_bytes(), *pair))


def as_holder(server, token):
    return os.environ | {"ROPEWALK_SERVER": server.grpc, "ROPEWALK_TOKEN": token,
                         "ROPEWALK_CA": str(server.tls / "ca.crt")}


@pytest.fixture(scope="module")
def tokens(secured):
    made = {right: secured.new_token(right, right) for right in RANKS[1:4]}
    made["expired"] = secured.new_token("expired", "operator", "--for", "1ms")
    made["revoked"] = secured.new_token("revoked", "operator")
    secured.run("token", "revoke", "revoked")
    made["altered"] = made["operator"][:12] + ("A" if made["operator"][12] != "A" else "B") + made["operator"][13:]
    made["a grant"] = secured.json("url", "h264.mp4")["grant"]
    eventually(lambda: is_refused(secured, made["expired"]) and is_refused(secured, made["revoked"]))
    return made | {"anyone": None}


def expected(caller, least):
    if least == "anyone":
        return "let in"
    if caller not in RANKS[1:]:
        return "unknown"
    return "let in" if RANKS.index(caller) >= RANKS.index(least) else "forbidden"


def outcome_of(channel, path, token):
    try:
        list(channel.stream_stream(path)(iter([b""]), metadata=[("authorization", f"Bearer {token}")] * bool(token),
                                         timeout=30))
    except grpc.RpcError as error:
        assert error.code() not in (grpc.StatusCode.UNIMPLEMENTED, grpc.StatusCode.DEADLINE_EXCEEDED), path
        if "no ticket" not in error.details():
            return {"UNAUTHENTICATED": "unknown", "PERMISSION_DENIED": "forbidden"}.get(error.code().name, "let in")
    return "let in"


def test_every_rpc_against_every_caller(secured, tokens):
    rules = {name: least for least, names in RPC_RULES.items() for name in names.split()}
    paths = dict(declared_rpcs())
    assert sorted(rules) == sorted(paths)
    for caller, token in (tokens | {"peer": None}).items():
        with channel_to(secured, secured.tls if caller == "peer" else None) as channel:
            found = {name: outcome_of(channel, path, token) for name, path in paths.items()}
        assert found == {name: expected(caller, least) for name, least in rules.items()}, caller


def test_every_route_against_every_caller(secured, tokens):
    rules = {tuple(line.split()): least for least, lines in ROUTE_RULES.items() for line in lines}
    routes = re.findall(r'^    \{"(/.*?)", k', (ROOT / "server/http/routes.cc").read_text(), re.M)
    assert sorted(routes) == sorted({re.match(r"/\w*/?", path)[0] for _, path in rules})
    for caller, token in tokens.items():
        found = {(method, path): {401: "unknown", 403: "forbidden"}.get(secured.request(
            method, path, b"", Content_Type="application/json", **bearing(token)).status, "let in")
            for method, path in rules}
        assert found == {request: expected(caller, least) for request, least in rules.items()}, caller


def test_a_certificate_of_another_authority_is_no_peer(secured, home):
    with channel_to(secured,
                    make_certificates(home, "other") / "other") as channel, pytest.raises(grpc.RpcError) as error:
        channel.unary_unary("/ropewalk.internal.v1.Mediator/FetchKeys")(b"", timeout=30)
    assert error.value.code() in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.UNAUTHENTICATED)


def test_a_signed_url_reads_one_title_until_it_expires_or_its_token_is_revoked(secured, media):
    def signed(*options):
        url = subprocess.check_output([ROPEWALK, "url", "h264.mp4", "--route", "titles", *options], text=True,
                                      env=as_holder(secured, token))
        return "?" + urlsplit(url.strip()).query

    token = secured.new_token("signer", "editor")
    query, brief = signed(), signed("--for", "1ms")
    assert secured.request("GET", "/titles/h264.mp4" + query).body == media["h264.mp4"].read_bytes()
    playlist = secured.request("GET", "/hls/h264.mp4/index.m3u8" + query).body.decode()
    assert secured.request("GET", "/hls/h264.mp4/" + re.search(r"^media.*", playlist, re.M)[0]).status == 200
    assert secured.request("GET", "/titles/vp8.webm" + query).status == 401
    assert secured.request("GET", "/metrics" + query).status == 401
    assert secured.request("GET", "/titles/h264.mp4?grant=" + token).status == 401
    assert secured.request("DELETE", "/titles/h264.mp4" + query).status == 403
    eventually(lambda: b"expired" in secured.request("GET", "/titles/h264.mp4" + brief).body)
    secured.run("token", "revoke", "signer")
    eventually(lambda: b"revoked" in secured.request("GET", "/titles/h264.mp4" + query).body)
    assert "rw1." not in secured.log()


def test_a_token_reserves_no_more_than_its_limit_and_its_streams_end_with_it(secured, tokens):
    token = secured.new_token("limited", "viewer", "--rate", "15kbit")
    first = secured.open("GET", "/titles/mpeg4.avi?rate=10kbit", **bearing(token))
    second = secured.request("GET", "/titles/mpeg4.avi?rate=10kbit", **bearing(token))
    assert (first.status, second.status) == (200, 503) and b'the token "limited"' in second.body
    job = next(job["id"] for job in secured.json("jobs") if job["title"] == "mpeg4.avi")
    cancel = subprocess.run([ROPEWALK, "cancel", str(job)], env=as_holder(secured, tokens["editor"]),
                            capture_output=True)
    assert b"only an operator" in cancel.stderr
    secured.run("token", "revoke", "limited")
    with pytest.raises(Exception, match="IncompleteRead"):
        first.read()


def test_a_native_client_is_kept_to_its_ticket_and_its_own_jobs(secured, tokens, stubs, media):
    from ropewalk.internal.v1 import agent_pb2, agent_pb2_grpc, mediator_pb2, mediator_pb2_grpc
    from ropewalk.v1 import titles_pb2
    viewer, editor = ({"metadata": [("authorization", "Bearer " + tokens[who])]} for who in ("viewer", "editor"))
    with channel_to(secured) as channel:
        mediator, agent = mediator_pb2_grpc.MediatorStub(channel), agent_pb2_grpc.StorageAgentStub(channel)
        record = mediator.Find(titles_pb2.DescribeRequest(name="h264.mp4"), **viewer).record
        opened = mediator.OpenRead(mediator_pb2.OpenReadRequest(
            object_id=record.object_id, job={"request_class": "R_NN", "consumer": {"id": 1, "memory_bytes": 1 << 30}}),
            **viewer)
        covered = {"disk_id": opened.object.disk_ids[0], "object_id": record.object_id, "job_id": opened.job_id,
                   "length": 100, "request_class": "R_NN", "ticket": opened.tickets[0]}

        def read(**changes):
            try:
                return agent.Read(agent_pb2.StrandRequest(**covered | changes), **viewer).data
            except grpc.RpcError as error:
                return error.details()
        assert read() == media["h264.mp4"].read_bytes()[:100]
        assert "does not cover" in read(object_id=record.indexing.object_id)
        assert "does not cover" in read(request_class="R_DL")
        assert "no ticket" in read(ticket=b"")
        with pytest.raises(grpc.RpcError, match="another's"):
            mediator.Close(mediator_pb2.CloseRequest(job_id=opened.job_id), **editor)
        mediator.Close(mediator_pb2.CloseRequest(job_id=opened.job_id), **viewer)
        eventually(lambda: read() == "the ticket's job has ended")


def test_the_library_with_a_token(secured, tokens):
    run_library_tests(as_holder(secured, tokens["editor"]))


@pytest.mark.parametrize("fields, status", [
    ({}, 200), ({"Host": "localhost:1"}, 200), ({"Host": "[::1]:1"}, 200),
    ({"Host": "localhost:1", "Origin": "http://localhost:1", "Sec_Fetch_Site": "same-origin"}, 200),
    ({"Host": "rebound.example"}, 403), ({"Host": "127.0.0.1.example"}, 403), ({"Origin": "null"}, 403),
    ({"Host": "localhost:1", "Origin": "http://localhost:2"}, 403), ({"Sec_Fetch_Site": "cross-site"}, 403)])
def test_a_page_from_another_origin_cannot_use_an_open_server(server, fields, status):
    assert server.request("GET", "/titles/h264.mp4", **fields).status == status


@pytest.mark.parametrize("option", ["--grpc", "--http"])
def test_listening_beyond_loopback_takes_tls_or_insecure(home, option):
    ports = {"--grpc": "127.0.0.1:0", "--http": "127.0.0.1:0", option: "0.0.0.0:0"}
    result = subprocess.run([ROPEWALKD, "--data", home, *(word for pair in ports.items() for word in pair)],
                            capture_output=True, text=True, timeout=60)
    assert result.returncode == 1 and "--insecure" in result.stderr and not list(home.iterdir())
