"""Footage whose frames carry their numbers, with a click in the sound at each whole second."""
import array
import json
import subprocess

from harness import eventually, ffmpeg

BITS = 12
CODECS = {
    "h264": "-c:v libx264 -preset veryfast -g 25 -bf 3 -x264-params b-adapt=0:scenecut=0",
    "open h264": "-c:v libx264 -preset veryfast -g 26 -bf 3 -x264-params b-adapt=0:scenecut=0:open-gop=1",
    "hevc": "-c:v libx265 -preset ultrafast -x265-params log-level=none:keyint=26:scenecut=0:b-adapt=0:bframes=3",
    "mpeg2": "-c:v mpeg2video -g 12 -bf 2 -q:v 3",
    "vp9": "-c:v libvpx-vp9 -deadline realtime -cpu-used 8 -g 25",
    "mjpeg": "-c:v mjpeg -q:v 3",
}


def numbered(seconds, codec="h264", first=0, rate="25", size="192x128", sound="aac", live=False):
    """ffmpeg's arguments, all but the output. The number is in binary, as bars across the top."""
    pace = ["-re"] if live else []
    bars = f"color=size={BITS}x1:rate={rate},format=gray,geq=lum='255*mod(floor((N+{first})/pow(2\\,X))\\,2)'"
    width = size.split("x")[0]
    picture = (f"testsrc2=size={size}:rate={rate}[a];{bars},scale={width}:32:flags=neighbor[b];"
               "[a][b]overlay,format=yuv420p")
    click = "aevalsrc='if(lt(mod(t\\,1)\\,0.01)\\,sin(2*PI*2000*t)\\,0)':sample_rate=48000"
    return [*pace, "-f", "lavfi", "-i", picture, *pace, "-f", "lavfi", "-i", click, "-t", str(seconds),
            *CODECS[codec].split(), *(["-rc-lookahead", "0", "-threads", "1"] if live else []), "-c:a", sound]


def make(path, seconds, *more, **options):
    ffmpeg(*numbered(seconds, **options), *more, path)
    return path


def feed(seconds, target="-", form="mpegts", **options):
    """A live encoder."""
    return subprocess.Popen(["ffmpeg", "-v", "quiet", *numbered(seconds, live=True, **options), "-f", form, target],
                            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE)


def decode(source, *arguments, clean=True):
    piped = isinstance(source, bytes)
    result = ffmpeg("-i", "-" if piped else source, *arguments, "-", input=source if piped else b"",
                    capture_output=True)
    assert not (clean and result.stderr), result.stderr
    return result.stdout


def numbers(source, clean=True):
    """The number of each frame that ffmpeg decodes, of which there must be one. If `clean`, it may not complain."""
    rows = decode(source, "-map", "0:v:0", "-fps_mode", "passthrough", "-enc_time_base", "-1", "-vf",
                  f"crop=iw:16:0:8,scale={BITS}:1:flags=area", "-pix_fmt", "gray", "-f", "rawvideo",
                  clean=clean)
    assert rows, "no frame was decoded"
    return [sum((rows[at + bit] > 128) << bit for bit in range(BITS)) for at in range(0, len(rows), BITS)]


def times(path, kind="v"):
    found = subprocess.run(["ffprobe", "-v", "quiet", "-select_streams", kind, "-show_entries",
                            "frame=best_effort_timestamp_time", "-of", "json", path], check=True, capture_output=True)
    return [float(frame["best_effort_timestamp_time"]) for frame in json.loads(found.stdout)["frames"]]


def clicks(path):
    """When each is heard, counting samples from the first, as a sound card would."""
    samples = array.array("h", decode(path, "-map", "0:a:0", "-f", "s16le"))
    start, found = times(path, "a")[0], []
    for number, sample in enumerate(samples):
        if abs(sample) > 12000 and (not found or start + number / 48000 > found[-1] + 0.05):
            found.append(start + number / 48000)
    return found


def exported(server, name, path):
    server.run("export", name, path, "--force")
    return path


def describe(server, name):
    """Empty while there is no such title."""
    return next((title for title in server.json("ls", name) if title["name"] == name), {})


def await_duration(server, name, seconds):
    return eventually(lambda: describe(server, name).get("duration_seconds", 0) >= seconds)
