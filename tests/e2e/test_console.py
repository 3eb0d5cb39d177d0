"""The console in a real browser, and the JSON form of the RPCs that it uses."""
import json
import os
import subprocess

from footage import await_duration, exported, feed, make, numbers
from harness import ANY_PORT, ROPEWALKD, browse, running


def test_upload_play_seek_follow_a_recording_and_cut(start, home, media):
    server = start("--disk-size", "256MiB")
    server.run("put", media["mpeg4.avi"], "undecodable")
    film = make(home / "film.mp4", 12)
    encoder = feed(160)
    server.spawn("record", "live", "-", "--rate", "2Mbit", stdin=encoder.stdout)
    try:
        await_duration(server, "live", 0.1)
        browse("newsroom", server.url("/"), film)
    finally:
        encoder.kill()
    assert numbers(exported(server, "cut", home / "cut.mp4")) == list(range(228, 263))


def test_it_signs_in_and_plays_with_a_viewers_token(secured):
    browse("signIn", secured.url("/"), secured.new_token("browser", "viewer"))


def test_the_demo_takes_viewers_and_loses_a_disk_and_leaves_nothing(home):
    with running(ROPEWALKD, "demo", "--grpc", ANY_PORT, "--http", ANY_PORT, env=os.environ | {"TMPDIR": str(home)},
                 stdout=subprocess.PIPE, text=True) as demo:
        browse("demo", next(word for word in demo.stdout.readline().split() if word.startswith("http")))
    assert demo.returncode == 0 and not list(home.iterdir())


def test_rpcs_in_json(server):
    def post(method, body, kind="application/json"):
        return server.request("POST", "/api/" + method, body, Content_Type=kind)

    assert json.loads(post("Titles/Describe", '{"name": "h264.mp4"}').body)["media"]["tracks"][0]["codec"] == "h264"
    assert post("Titles/Describe", '{"name": "none"}').status == 404
    assert b"nome" in post("Titles/Describe", '{"nome": 1}').body
    assert post("Titles/List", "{}", "text/plain").status == 400
    assert {post(method, "{}").status for method in ("Titles/Get", "Titles/Put", "Mediator/FetchKeys", "")} == {404}
