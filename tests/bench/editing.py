"""How long edits take, and what they write; on one emulated drive."""
import random
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from processes import output_of, scratch
from servers import Figures, Ropewalk
from viewers import ropewalk_on_drive, run_audience

CLIPS = 100
EXACT_CLIPS = 10


def timed_edit(server: Ropewalk, *arguments: object) -> Figures:
    written = server.metric('disk_transferred_bytes_total{class="W_nn"')
    began = time.monotonic()
    output_of(*server.command("edit", "edit", "--force", *arguments))
    return {"seconds": round(time.monotonic() - began, 3),
            "written_mib": round((server.metric('disk_transferred_bytes_total{class="W_nn"') - written) / (1 << 20), 2)}


def editing() -> Iterator[Figures]:
    draw = random.Random(1)
    with ropewalk_on_drive() as (server, drive), scratch() as home, ThreadPoolExecutor(1) as pool:
        sound = ("-f", "lavfi", "-i", "sine=sample_rate=48000")
        output_of("ffmpeg", "-v", "error", "-f", "lavfi", "-i", "testsrc2=size=1920x1080:rate=25,noise=alls=6:allf=t",
                  *sound,
                  "-t", 10, "-c:v", "libx264", "-preset", "veryfast", "-g", 50, "-b:v", "8M", home / "part.mp4")
        output_of("ffmpeg", "-v", "error", "-stream_loop", 29, "-i", home / "part.mp4", "-c", "copy",
                  home / "match.mp4")
        with drive.untimed():
            server.put("match", (home / "match.mp4").read_bytes())

        for _ in range(5):
            starts = [draw.uniform(0, 260) for _ in range(CLIPS)]
            yield {"snapped_clips": CLIPS} | timed_edit(server, "--snap",
                                                        *(f"match@{at:.2f}-{at + 34:.2f}" for at in starts))
        starts = [draw.uniform(0, 260) for _ in range(EXACT_CLIPS)]
        exact = [f"match@{at:.2f}-{at + 10.5:.2f}" for at in starts]
        yield {"cut_points": 2 * EXACT_CLIPS} | timed_edit(server, *exact)
        audience = pool.submit(run_audience, server, 100, editors=0)
        time.sleep(12)
        yield {"cut_points": 2 * EXACT_CLIPS} | timed_edit(server, *exact) | audience.result()
