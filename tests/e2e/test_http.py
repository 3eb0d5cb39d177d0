"""/titles over HTTP."""
import http.client
import socket

import pytest
from harness import MIB, digest, eventually, random_bytes

DATA = random_bytes(1000)


@pytest.fixture(scope="module")
def etag(server):
    response = server.request("PUT", "/titles/web/a%20b", DATA)
    assert response.status == 201
    return response.getheader("ETag")


def raw(server, text):
    host, port = server.http.split(":")
    with socket.create_connection((host, int(port))) as link:
        link.sendall(text)
        link.shutdown(socket.SHUT_WR)
        return link.makefile("rb").read()


@pytest.mark.parametrize("field, status, part", [
    ("bytes=0-9", 206, DATA[:10]), ("bytes=990-", 206, DATA[990:]), ("bytes=-5", 206, DATA[-5:]),
    ("bytes=995-99999999999999999999999", 206, DATA[995:]), ("bytes=-5000", 206, DATA),
    ("bytes=1000-", 416, None), ("bytes=-0", 416, None),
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
    raw(server, b"PUT /titles/short HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100\r\n\r\nonly this")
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
    answer = raw(server, text + b"\r\nHost: localhost\r\n\r\n")
    assert answer.startswith(b"HTTP/1.1 %d " % code) and cause in answer
