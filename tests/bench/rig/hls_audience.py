"""HLS players and editors against any HTTP server on this machine; prints one line of JSON.

A player loads the playlists, starts once it has its first segment, and fetches the next whenever it
holds less than --buffer seconds. It is smooth if it starts within --startup and never runs dry.
Like hls.js, it hangs up and asks again when an answer has not begun in 10 s.
--viewers each play a stretch that nobody else does. --crowd more all play title t0 from its start.
"""
import argparse
import asyncio
import json
import random
import re
import socket
import threading
import time
from dataclasses import dataclass, field
from urllib.parse import urljoin

import audience

SCRATCH = bytearray(4 << 20)
FIRST_BYTE_PATIENCE = 10


class Answered(Exception):
    """With a status other than 200."""


@dataclass
class Player:
    title: int
    begins: float
    arrives: float
    leaves_after: float
    outcome: str = "stalled"
    started_in: float | None = None
    dry: float = 0
    sock: socket.socket = field(default_factory=socket.socket)

    async def connect(self, port: int) -> None:
        self.sock.close()
        self.sock = socket.socket()
        self.sock.setblocking(False)
        await asyncio.get_running_loop().sock_connect(self.sock, ("127.0.0.1", port))

    async def ask(self, path: str, port: int) -> bytes:
        """The first bytes of the answer."""
        while True:
            request = f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\n\r\n"
            await asyncio.get_running_loop().sock_sendall(self.sock, request.encode())
            try:
                return await asyncio.wait_for(self.some(), FIRST_BYTE_PATIENCE)
            except TimeoutError:
                await asyncio.sleep(0)  # lets the loop stop watching the old socket
                await self.connect(port)

    async def get(self, path: str, port: int, keep: bool) -> str:
        data = await self.ask(path, port)
        while b"\r\n\r\n" not in data:
            data += await self.some()
        head, _, body = data.partition(b"\r\n\r\n")
        if (status := int(head.split()[1])) != 200:
            raise Answered(status)
        length = re.search(rb"(?i)\ncontent-length: *(\d+)", head)
        if not length:
            raise Answered("no Content-Length")
        while keep and len(body) < int(length[1]):
            body += await self.some()
        await self.discard(int(length[1]) - len(body))
        return body.decode() if keep else ""

    async def some(self) -> bytes:
        if data := await asyncio.get_running_loop().sock_recv(self.sock, 65536):
            return data
        raise ConnectionError

    async def discard(self, count: int) -> None:
        loop, readable = asyncio.get_running_loop(), asyncio.Event()
        loop.add_reader(self.sock, readable.set)
        try:
            while count:
                try:
                    got = self.sock.recv_into(SCRATCH, min(count, len(SCRATCH)), socket.MSG_TRUNC)
                    if not got:
                        raise ConnectionError
                    count -= got
                except BlockingIOError:
                    readable.clear()
                    await readable.wait()
        finally:
            loop.remove_reader(self.sock)

    async def load(self, args: argparse.Namespace) -> list[tuple[str, float]]:
        """The URL and length of each segment that this player will play."""
        url = args.playlist.format(f"t{self.title}")
        text = await self.get(url, args.port, True)
        if variant := re.search(r"#EXT-X-STREAM-INF.*\n(.*)", text):
            url = urljoin(url, variant[1])
            text = await self.get(url, args.port, True)
        if header := re.search(r'#EXT-X-MAP:URI="(.*?)"', text):
            await self.get(urljoin(url, header[1]), args.port, False)
        wanted, at = [], 0.0
        for seconds, name in re.findall(r"#EXTINF:([\d.]+).*\n(?:#.*\n)*(.*)", text):
            if self.begins - 0.5 <= at < self.begins + self.leaves_after - 0.5:
                wanted.append((urljoin(url, name), float(seconds)))
            at += float(seconds)
        return wanted

    async def play(self, args: argparse.Namespace) -> None:
        await asyncio.sleep(self.arrives)
        asked, runs_dry = time.monotonic(), 0.0
        try:
            await self.connect(args.port)
            for url, seconds in await self.load(args):
                await asyncio.sleep(max(0, runs_dry - time.monotonic() - args.buffer))
                await self.get(url, args.port, False)
                now = time.monotonic()
                if self.started_in is None:
                    self.started_in, runs_dry = now - asked, now
                self.dry += max(0, now - runs_dry)
                runs_dry = max(runs_dry, now) + seconds
            late = self.started_in is None or self.started_in > args.startup
            self.outcome = "stalled" if self.dry else "slow_to_start" if late else "smooth"
        except Answered as answer:
            self.outcome = "refused" if answer.args[0] == 503 and self.started_in is None else "failed"
        except OSError:
            self.outcome = "failed"
        finally:
            self.sock.close()


async def watch(players: list[Player], args: argparse.Namespace) -> None:
    await asyncio.wait([asyncio.create_task(p.play(args)) for p in players], timeout=args.ramp + args.seconds + 15)


def tally(players: list[Player]) -> dict[str, float]:
    waits = sorted(p.started_in for p in players if p.started_in is not None) or [0]
    counts = {outcome: sum(p.outcome == outcome for p in players)
              for outcome in ("smooth", "stalled", "slow_to_start", "refused", "failed")}
    return {"offered": len(players), **counts, "start_p50_s": round(waits[len(waits) // 2], 2),
            "start_max_s": round(waits[-1], 2), "longest_dry_s": round(max((p.dry for p in players), default=0), 1)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--port", type=int, required=True)
    parser.add_argument("--viewers", type=int, default=0)
    parser.add_argument("--crowd", type=int, default=0)
    parser.add_argument("--playlist", default="/hls/{}/index.m3u8")
    parser.add_argument("--prefix", default="/titles", help="where editors get and put files")
    parser.add_argument("--files", type=int, default=42, help="t0 is the crowd's, and the last two are the editors'")
    parser.add_argument("--title-seconds", type=float, default=260)
    parser.add_argument("--seconds", type=float, default=52, help="how long each player plays")
    parser.add_argument("--apart", type=float, help="seconds between viewers' starting points, if less than --seconds")
    parser.add_argument("--ramp", type=float, default=20, help="players arrive over this many seconds")
    parser.add_argument("--startup", type=float, default=2)
    parser.add_argument("--buffer", type=float, default=12, help="hls.js holds 30")
    parser.add_argument("--editors", type=int, default=4, choices=(0, 2, 4), help="half read, half write")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()

    draw = random.Random(args.seed)
    apart = args.apart or args.seconds
    places = [(t, n * apart) for t in range(1, args.files - 2)
              for n in range(int((args.title_seconds - args.seconds) // apart) + 1)]
    if args.viewers > len(places):
        parser.error(f"these titles hold {len(places)} separate stretches")
    viewers, crowd = ([Player(*place, draw.uniform(0, args.ramp), args.seconds) for place in chosen]
                      for chosen in (draw.sample(places, args.viewers), [(0, 0.0)] * args.crowd))
    moved = {"read": 0, "write": 0, "errors": 0}
    marks: list[dict[str, int]] = []
    for number in range(args.editors // 2):
        for kind in ("read", "write"):
            threading.Thread(target=audience.edit, args=(kind, number, args, moved), daemon=True).start()
    # Editors are credited only while every player is fetching.
    window = (args.ramp, max(args.ramp + 1, args.seconds - args.buffer))
    for at in (*window, max(args.seconds, window[1] + 1)):
        timer = threading.Timer(at, lambda: marks.append(dict(moved)))
        timer.daemon = True
        timer.start()
    asyncio.run(watch(viewers + crowd, args))
    marks += [dict(moved)] * 3
    print(json.dumps({
        **{name: tally(group) for name, group in (("viewers", viewers), ("crowd", crowd)) if group},
        **{name: round((marks[1][key] - marks[0][key]) / (window[1] - window[0]) / 1e6, 1) for name, key in (
            ("editor_read_mb_s", "read"), ("editor_write_mb_s", "write"))},
        # With a large buffer that window is too short to show a slow editor, so this one lasts while all are playing.
        "editor_mb_while_playing": round(sum(marks[2][key] - marks[0][key] for key in ("read", "write")) / 1e6),
        "editor_errors": moved["errors"],
    }))


if __name__ == "__main__":
    main()
