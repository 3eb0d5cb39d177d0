"""/titles over HTTP."""
import http.client
import socket
import struct
import subprocess
import time

import pytest
from footage import await_duration, feed
from harness import MIB, digest, eventually, random_bytes

DATA = random_bytes(1000)


@pytest.fixture(scope="module")
def etag(server):
    response = server.request("PUT", "/titles/web/a%20b", DATA)
    assert response.status == 201
    return response.getheader("ETag")


@pytest.mark.parametrize("field, status, part", [
    ("bytes=0-9", 206, DATA[:10]), ("bytes=990-", 206, DATA[990:]), ("bytes=-5", 206, DATA[-5:]),
    ("bytes=995-99999999999999999999999", 206, DATA[995:]), ("bytes=-5000", 206, DATA),
    ("BYTES= 0-9 ,", 206, DATA[:10]), ("bytes=1000-", 416, None), ("bytes=-0", 416, None),
    ("bytes=9-2", 200, DATA), ("bytes=0-1,5-6", 200, DATA), ("frames=1-2", 200, DATA),
], ids=lambda value: value if isinstance(value, str) else "")
def test_ranges(server, etag, field, status, part):
    response = server.request("GET", "/titles/web/a%20b", Range=field)
    assert response.status == status
    assert response.body == part if part else response.getheader("Content-Range") == "bytes */1000"


def test_conditions(server, etag):
    def status(method, **fields):
        return server.request(method, "/titles/web/a%20b", b"new" if method == "PUT" else None, **fields).status
    modified = server.request("HEAD", "/titles/web/a%20b").getheader("Last-Modified")
    assert status("GET", If_None_Match=f'"other", W/{etag}') == status("GET", If_Modified_Since=modified) == 304
    assert status("GET", Range="bytes=0-1", If_Range=etag) == 206
    assert status("GET", Range="bytes=0-1", If_Range='"other"') == 200
    assert status("PUT", If_None_Match="*") == status("PUT", If_Match='"other"') == 412
    assert status("DELETE", If_Match='"other"') == 412
    assert server.get("web/a b") == DATA


def test_if_match_is_checked_again_when_the_upload_ends(server):
    etag = server.request("PUT", "/titles/raced", b"old").getheader("ETag")
    eventually(lambda: "raced" not in server.job_titles())

    def body():
        yield b"slow"
        eventually(lambda: any(job["title"] == "raced" for job in server.json("jobs")))
        server.put("raced", b"quick", "--force")
    assert server.request("PUT", "/titles/raced", body(), If_Match=etag).status == 412
    assert server.get("raced") == b"quick"


def test_one_connection_carries_chunked_put_head_get_and_delete(server):
    data = random_bytes(9 * MIB)
    link = http.client.HTTPConnection(server.http)
    answers = []
    for method in ("PUT", "HEAD", "GET", "DELETE", "GET"):
        link.request(method, "/titles/chunked", iter([data[:5], data[5:]]) if method == "PUT" else None)
        response = link.getresponse()
        answers.append((response.status, response.will_close, response.read()))
    assert [answer[:2] for answer in answers] == [(code, False) for code in (201, 200, 200, 204, 404)]
    assert (answers[1][2], digest(answers[2][2])) == (b"", digest(data))


def test_a_short_body_stores_nothing(server):
    server.raw(b"PUT /titles/short HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100\r\n\r\nonly this")
    assert server.request("GET", "/titles/short").status == 404


@pytest.mark.parametrize("text, code, cause", [
    (b"GET /titles/web/a%20b?rat=8Mbit HTTP/1.1", 400, b'"rat"'),
    (b"GET /titles/web/a%20b?rate=8 HTTP/1.1", 400, b"rate"),
    (b"GET /titles/%zz HTTP/1.1", 400, b"%25"),
    (b"GET /titles/a%0d%0aX:%20y HTTP/1.1", 400, b"control character"),
    (b"GET /stream/h264.mp4?format=avi HTTP/1.1", 400, b'"avi"'),
    (b"GET /stream/web/a%20b HTTP/1.1", 422, b"cannot be played"),
    (b"POST /titles/x HTTP/1.1", 405, b"Allow: GET"),
    (b"GET /nowhere HTTP/1.1", 404, b"/titles/NAME"),
    (b"nonsense", 400, b"not well-formed"),
])
def test_bad_requests_name_their_cause(server, etag, text, code, cause):
    answer = server.raw(text + b"\r\nHost: localhost\r\n\r\n")
    assert answer.startswith(b"HTTP/1.1 %d " % code) and cause in answer


def test_a_range_is_only_for_get_and_never_fails_on_a_suffix(server, etag):
    head = server.request("HEAD", "/titles/web/a%20b", Range="bytes=0-1")
    assert (head.status, head.getheader("Content-Length"), head.getheader("Accept-Ranges")) == (200, "1000", "bytes")
    server.put("web/empty", b"")
    for part, status in {"bytes=-5": 200, "bytes=0-": 416}.items():
        assert server.request("GET", "/titles/web/empty", Range=part).status == status


@pytest.mark.parametrize("form", ["%a, %d %b %Y %H:%M:%S GMT", "%A, %d-%b-%y %H:%M:%S GMT", "%a %b %e %H:%M:%S %Y"])
def test_each_form_of_date(server, etag, form):
    def answer(field, days):
        date = time.strftime(form, time.gmtime(time.time() + days * 86400))
        return server.request("GET", "/titles/web/a%20b", **{field: date})

    assert [answer("If-Modified-Since", -1).status, answer("If-Unmodified-Since", -1).status] == [200, 412]
    unchanged = answer("If-Modified-Since", 1)
    assert (unchanged.status, unchanged.getheader("ETag"), unchanged.getheader("Content-Type")) == (304, etag, None)


def test_a_growing_title_is_never_unchanged_by_its_date(server):
    with feed(20) as encoder:
        recorder = server.spawn("record", "web/live", "-", "--rate", "2Mbit", stdin=encoder.stdout)
        await_duration(server, "web/live", 0.1)
        response = server.request("GET", "/titles/web/live", If_Modified_Since="Tue, 01 Jan 2097 00:00:00 GMT")
        encoder.kill()
    assert (response.status, response.getheader("Last-Modified"), recorder.wait()) == (200, None, 0)


def test_a_thumbnail_takes_a_list_of_tags(server):
    tag = server.request("GET", "/thumbnails/h264.mp4").getheader("ETag")
    again = server.request("GET", "/thumbnails/h264.mp4", If_None_Match=f'"x", W/{tag}')
    assert (again.status, again.getheader("Cache-Control")) == (304, "private, no-cache")


def test_continue_comes_only_for_an_upload_that_will_be_taken(server, etag):
    head = (b"PUT /titles/%s HTTP/1.%d\r\nHost: localhost\r\nContent-Length: 2\r\n"
            b"Expect: 100-continue\r\nIf-None-Match: *\r\n\r\n")
    assert server.raw(head % (b"web/a%20b", 1)).startswith(b"HTTP/1.1 412 ")
    assert server.raw(head % (b"web/old", 0) + b"ok").startswith(b"HTTP/1.1 201 ")
    with server.connect() as link, link.makefile("rb") as answers:
        link.sendall(head % (b"web/expected", 1))
        assert answers.readline() + answers.readline() == b"HTTP/1.1 100 Continue\r\n\r\n"
        link.sendall(b"ok")
        assert answers.readline().startswith(b"HTTP/1.1 201 ")


def test_pipelined_requests_with_chunk_extensions_trailers_and_blank_lines(server):
    answer = server.raw(b"PUT /titles/web/piped HTTP/1.1\r\nhost: localhost\r\ntransfer-encoding: Chunked\r\n\r\n"
                        b"2;x=y\r\nab\r\n1\r\nc\r\n0\r\nDigest: z\r\n\r\n\r\n"
                        b"GET http://localhost/titles/web/piped HTTP/1.1\r\nHost: localhost\r\n\r\n")
    assert answer.startswith(b"HTTP/1.1 201 ") and answer.endswith(b"Content-Length: 3\r\n\r\nabc")


@pytest.mark.parametrize("fields, code", [
    (b"", 400), (b"Host: localhost\r\nHost: localhost\r\n", 400),
    (b"Host: localhost\r\nTransfer-Encoding: gzip\r\n", 400),
    (b"Host: localhost\r\nTransfer-Encoding: gzip, chunked\r\n", 501),
    (b"Host: localhost\r\nTransfer-Encoding: chunked\r\nContent-Length: 5\r\n", 400),
    (b"Host: localhost\r\nContent-Length: 5\r\nContent-Length: 4\r\n", 400),
    (b"Host: localhost\r\nContent-Length: 5\r\nContent-Encoding: gzip\r\n", 415),
    (b"Host: localhost\r\nContent-Length: 99999999999999\r\n", 507),
])
def test_an_upload_that_cannot_be_understood_replaces_nothing(server, etag, fields, code):
    answer = server.raw(b"PUT /titles/web/a%20b HTTP/1.1\r\n" + fields + b"\r\n0\r\n\r\n")
    assert answer.startswith(b"HTTP/1.1 %d " % code) and answer.count(b"HTTP/1.1 ") == 1
    assert server.get("web/a b") == DATA


def test_curl_uploads_from_a_pipe_and_resumes_a_download(server, home):
    data, url = random_bytes(3 * MIB), server.url("/titles/web/curled")
    subprocess.run(["curl", "-sf", "--noproxy", "*", "-T", "-", url], input=data, check=True)
    (home / "part").write_bytes(data[:12345])
    subprocess.run(["curl", "-sf", "--noproxy", "*", "-C", "-", "-o", home / "part", url], check=True)
    assert (home / "part").read_bytes() == data


def test_clients_that_vanish_leave_nothing(start, media):
    server = start("--disk-size", "256MiB")
    server.put("large", bytes(64 * MIB))
    server.run("put", media["h264.mp4"], "film")
    eventually(lambda: not server.job_titles())
    links = []
    for line in (b"GET /titles/large", b"GET /titles/large?rate=1Mbit", b"GET /stream/film?speed=0.1",
                 b"PUT /titles/half"):
        length = 9999 if b"PUT" in line else 0
        links.append(server.connect())
        links[-1].sendall(b"%s HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n" % (line, length))
    eventually(lambda: len(server.json("jobs")) == 4)
    for link in links:
        link.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        link.close()
    eventually(lambda: not server.json("jobs"))
    assert [title["name"] for title in server.json("ls")] == ["film", "large"]
