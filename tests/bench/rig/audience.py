"""Viewers and editors against any HTTP server on this machine; prints one line of JSON.

A viewer asks for a byte range that no other viewer is reading, starts playing after a fixed
start-up time and keeps a small buffer. It stalls when the next byte is not there. Editors download and
upload whole files as fast as the server lets them.
"""
import argparse
import http.client
import json
import os
import random
import socket
import threading
import time
from dataclasses import dataclass

HOST = "127.0.0.1"
SCRATCH = bytearray(1 << 20)


@dataclass
class Viewer:
    path: str
    offset: int
    arrives: float
    sock: socket.socket | None = None
    header: bytes = b""
    status: int = 0
    received: int = 0
    played: float = 0
    first_byte: float | None = None
    stalled: bool = False
    done: bool = False


def connect(viewer: Viewer, args: argparse.Namespace, length: int) -> None:
    viewer.sock = socket.socket()
    viewer.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 128 << 10)
    viewer.sock.connect((HOST, args.port))
    viewer.sock.sendall(
        f"GET {viewer.path}?rate={args.mbit:g}Mbit HTTP/1.1\r\nHost: {HOST}:{args.port}\r\n"
        f"Range: bytes={viewer.offset}-{viewer.offset + length - 1}\r\n\r\n".encode())
    viewer.sock.setblocking(False)


def receive(viewer: Viewer, limit: float, now: float) -> None:
    assert viewer.sock is not None
    try:
        while not viewer.status:
            data = viewer.sock.recv(4096)
            viewer.header += data
            head, end, body = viewer.header.partition(b"\r\n\r\n")
            if end:
                viewer.status, viewer.received = int(head.split()[1]), len(body)
            elif not data:
                viewer.status = -1
        while viewer.status == 206 and viewer.received < limit:
            count = viewer.sock.recv_into(SCRATCH, min(len(SCRATCH), int(limit) - viewer.received + 1))
            if not count:
                return
            viewer.received += count
            viewer.first_byte = viewer.first_byte or now - viewer.arrives
    except BlockingIOError:
        pass
    except OSError:
        viewer.status = viewer.status or -1


def watch(viewers: list[Viewer], args: argparse.Namespace) -> None:
    rate = args.mbit * 1e6 / 8
    length = int(rate * args.seconds)
    start, last = time.monotonic(), 0.0
    while not all(v.done for v in viewers) and last < args.ramp + args.startup + args.seconds + 3:
        time.sleep(0.02)
        now = time.monotonic() - start
        for v in viewers:
            if v.done or now < v.arrives:
                continue
            if v.sock is None:
                connect(v, args, length)
            receive(v, min(length, v.played + rate * args.buffer), now)
            playing = min(now - last, max(0.0, now - v.arrives - args.startup))
            v.played = min(length, v.played + rate * playing)
            if v.status in (0, 206) and v.played > v.received:
                v.stalled, v.played = True, v.received
            if v.status not in (0, 206) or v.received >= length:
                v.done = True
                assert v.sock is not None
                v.sock.close()
        last = now
    for v in viewers:
        v.stalled |= not v.done


def edit(kind: str, number: int, args: argparse.Namespace, moved: dict[str, int]) -> None:
    chunk, turn = os.urandom(1 << 20), 0
    while True:
        turn += 1
        link = http.client.HTTPConnection(HOST, args.port)
        try:
            if kind == "read":
                link.request("GET", f"{args.prefix}/t{args.files - 1 - number}")
                reply = link.getresponse()
                moved["errors"] += reply.status != 200
                while data := reply.read(1 << 20):
                    moved[kind] += len(data)
            else:
                path = f"{args.prefix}/upload-{os.getpid()}-{number}-{turn}"
                link.request("PUT", path, (chunk for _ in range(16)), {"Content-Length": str(16 << 20)})
                reply = link.getresponse()
                reply.read()
                moved[kind if reply.status < 300 else "errors"] += 16 << 20 if reply.status < 300 else 1
                link.request("DELETE", path)
                link.getresponse().read()
        except (OSError, http.client.HTTPException):
            moved["errors"] += 1
            time.sleep(0.5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--port", type=int, required=True)
    parser.add_argument("--viewers", type=int, required=True)
    parser.add_argument("--prefix", default="/titles", help="the files are PREFIX/t0, PREFIX/t1, ...")
    parser.add_argument("--files", type=int, default=26, help="the last two are the editors'")
    parser.add_argument("--file-mib", type=int, default=256)
    parser.add_argument("--mbit", type=float, default=8, help="each viewer's rate")
    parser.add_argument("--seconds", type=float, default=30, help="how long each viewer plays")
    parser.add_argument("--apart", type=float, help="seconds between viewers' starting points, if less than --seconds")
    parser.add_argument("--ramp", type=float, default=12, help="viewers arrive over this many seconds")
    parser.add_argument("--startup", type=float, default=2, help="seconds from request to playing")
    parser.add_argument("--buffer", type=float, default=2, help="seconds a viewer holds at most")
    parser.add_argument("--editors", type=int, default=4, choices=(0, 2, 4), help="half read, half write")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()

    draw = random.Random(args.seed)
    span = int(args.mbit * 1e6 / 8 * args.seconds)
    per_file = (args.file_mib << 20) // span
    step = int(args.mbit * 1e6 / 8 * args.apart) if args.apart else (args.file_mib << 20) // per_file
    places = [(f, offset) for f in range(args.files - 2) for offset in range(0, (args.file_mib << 20) - span + 1, step)]
    if args.viewers > len(places):
        parser.error(f"these files hold {len(places)} separate ranges")
    viewers = [Viewer(f"{args.prefix}/t{f}", offset, draw.uniform(0, args.ramp))
               for f, offset in draw.sample(places, args.viewers)]
    moved = {"read": 0, "write": 0, "errors": 0}
    for number in range(args.editors // 2):
        for kind in ("read", "write"):
            threading.Thread(target=edit, args=(kind, number, args, moved), daemon=True).start()
    # Editors are credited only while every viewer is playing.
    marks: list[dict[str, int]] = []
    for at in (args.ramp, args.seconds):
        timer = threading.Timer(at, lambda: marks.append(dict(moved)))
        timer.daemon = True
        timer.start()
    watch(viewers, args)
    marks += [dict(moved)] * 2
    waits = sorted(v.first_byte for v in viewers if v.first_byte)
    busy = max(args.seconds - args.ramp, 1e-9)
    print(json.dumps({
        "offered": args.viewers,
        "smooth": sum(v.status == 206 and not v.stalled for v in viewers),
        "stalled": sum(v.status in (0, 206) and v.stalled for v in viewers),
        "refused": sum(v.status == 503 for v in viewers),
        "failed": sum(v.status not in (0, 206, 503) for v in viewers),
        "first_byte_p50_s": round(waits[len(waits) // 2], 2) if waits else None,
        "first_byte_max_s": round(waits[-1], 2) if waits else None,
        **{name: round((marks[1][key] - marks[0][key]) / busy / 1e6, 1) for name, key in (
            ("editor_read_mb_s", "read"), ("editor_write_mb_s", "write"))},
        "editor_errors": moved["errors"],
    }))


if __name__ == "__main__":
    main()
