"""The least of an RTSP camera: ffmpeg makes the RTP packets, and they go down the control connection."""
import contextlib
import socket
import subprocess
import threading

from footage import numbered

SDP = ("v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=camera\r\nt=0 0\r\nm=video 0 RTP/AVP 96\r\n"
       "a=rtpmap:96 H264/90000\r\na=fmtp:96 packetization-mode=1\r\na=control:picture\r\n")


def answer_until_play(link):
    lines = link.makefile("r", newline="\r\n")
    while True:
        request = list(iter(lambda: lines.readline().strip(), ""))
        method = request[0].split()[0]
        fields = [line for line in request if line.startswith("CSeq")] + ["Session: 1"]
        body = SDP if method == "DESCRIBE" else ""
        if method == "SETUP":
            fields.append("Transport: RTP/AVP/TCP;unicast;interleaved=0-1")
        link.sendall("\r\n".join(["RTSP/1.0 200 OK", *fields, f"Content-Length: {len(body)}", "", body]).encode())
        if method == "PLAY":
            return


def serve(listener, seconds):
    with listener.accept()[0] as link, socket.socket(type=socket.SOCK_DGRAM) as packets:
        answer_until_play(link)
        packets.bind(("127.0.0.1", 0))
        packets.settimeout(30)
        target = f"udp://127.0.0.1:{packets.getsockname()[1]}?pkt_size=1400"
        encoder = subprocess.Popen(["ffmpeg", "-v", "quiet", *numbered(seconds, live=True), "-an", "-bf", "0",
                                    "-rtpflags", "skip_rtcp", "-f", "rtp", target], stdout=subprocess.DEVNULL)
        with contextlib.suppress(OSError):
            while packet := packets.recv(2000):
                link.sendall(b"$\0" + len(packet).to_bytes(2, "big") + packet)
        encoder.kill()
        encoder.wait()


@contextlib.contextmanager
def camera(seconds):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, args=(listener, seconds), daemon=True).start()
        yield f"rtsp://127.0.0.1:{listener.getsockname()[1]}/live"
