"""Four seconds of numbered footage, written as cameras, phones, OBS and broadcast captures write it."""

import itertools

from footage import make
from harness import ffmpeg

NO_B_FRAMES = ("-bf", 0)
PICTURE_PID, SOUND_PID = 0x100, 0x101


def patched(path, change):
    path.write_bytes(change(bytearray(path.read_bytes())))
    return path


def copied(source, name, *options):
    ffmpeg("-i", source, "-c", "copy", *options, source.with_name(name))
    return source.with_name(name)


def pes_headers(data, pid):
    for at in range(0, len(data), 188):
        if int.from_bytes(data[at + 1:at + 3], "big") == 0x4000 | pid:
            yield at + 4 + (1 + data[at + 4] if data[at + 3] & 0x20 else 0)


def shift_time(data, at, ticks):
    """A PES time has a marker bit after every fifteen."""
    field = int.from_bytes(data[at + 1:at + 5], "big")
    time = (field >> 17 << 15 | field >> 1 & 0x7fff) + ticks
    data[at + 1:at + 5] = (time >> 15 << 17 | (time & 0x7fff) << 1 | 0x10001).to_bytes(4, "big")


def flv_tags(data):
    at = 13
    while at < len(data):
        yield at
        at += 15 + int.from_bytes(data[at + 1:at + 4], "big")


def many_tracks(home, extension="mkv"):
    (home / "words.srt").write_text("1\n00:00:00,500 --> 00:00:03,500\nWords\n")
    ffmpeg("-f", "lavfi", "-i", "color=size=32x32", "-frames:v", 1, home / "cover.png")
    cover = {"mkv": ("-attach", home / "cover.png", "-metadata:s:t", "mimetype=image/png"),
             "mp4": ("-map", 2, "-disposition:v:1", "attached_pic", "-c:s", "mov_text", "-timecode", "10:00:00:00")}
    ffmpeg("-i", make(home / "plain.mp4", 4), "-i", home / "words.srt", "-i", home / "cover.png", "-map", 0,
           "-map", "0:a", "-map", 1, "-c", "copy", "-c:a:1", "ac3", *cover[extension], home / f"many.{extension}")
    return home / f"many.{extension}"


def many_tracks_in_mp4(home):
    return many_tracks(home, "mp4")


def packets_of_192_bytes(home):
    return make(home / "a.m2ts", 4, "-flags", "+ildct+ilme", sound="ac3")


def packets_of_204_bytes(home):
    return patched(make(home / "a.ts", 4),
                   lambda data: b"".join(data[at:at + 188] + bytes(16) for at in range(0, len(data), 188)))


def padding_first(home):
    return patched(make(home / "a.mov", 4), lambda data: data.replace(b"ftyp", b"free", 1))


def never_finished(home):
    return make(home / "a.mkv", 4, "-live", 1, sound="libopus")


def every_frame_marked(home):
    return patched(make(home / "a.mp4", 4), lambda data: b"free".join(data.rsplit(b"stss", 1)))


def one_frame_marked(home):
    def keep_one(data):
        at = data.rindex(b"stss") + 8
        data[at:at + 4] = (1).to_bytes(4, "big")
        return data

    return patched(make(home / "a.mp4", 4, codec="hevc"), keep_one)


def no_frame_marked(home):
    def unmark(data):
        for at in flv_tags(data):
            if data[at] == 9 and data[at + 12] == 1:
                data[at + 11] = 0x27
        return data

    return patched(make(home / "a.flv", 4), unmark)


def no_key_frames(home):
    """Intra pictures, of which none is an IDR picture or a recovery point."""
    whole = make(home / "whole.ts", 5, "-bf", 1, "-g", 25, "-refs", 2, codec="open h264", first=4096 - 25)
    return copied(whole, "a.ts", "-ss", 0.9, "-an", "-bsf:v", "filter_units=remove_types=6")


def repeated_times(home):
    return copied(make(home / "a.mp4", 4, *NO_B_FRAMES), "a.mkv", "-bsf:v",
                  r"setts=ts=TS-eq(mod(N\,25)\,10)*DURATION")


def clock_stands_still(home):
    def stop(data):
        for at in flv_tags(data):
            data[at + 4:at + 8] = bytes(4)
        return data

    return patched(make(home / "a.flv", 4, *NO_B_FRAMES), stop)


def missing_times(home):
    def strip(data):
        for number, at in enumerate(pes_headers(data, PICTURE_PID)):
            if number % 12 not in (0, 10):
                data[at + 7] = 0
                data[at + 9:at + 9 + data[at + 8]] = b"\xff" * data[at + 8]
        return data

    return patched(make(home / "a.ts", 4, codec="mpeg2", sound="mp2"), strip)


def only_decode_times(home):
    return make(home / "a.avi", 4, sound="mp3")


def decode_time_steps_back(home):
    def step_back(data):
        for at in itertools.islice(pes_headers(data, PICTURE_PID), 13, None, 20):
            if data[at + 7] & 0x40:
                shift_time(data, at + 14, -4500)
        shift_time(data, list(pes_headers(data, SOUND_PID))[4] + 9, -2500)
        return data

    return patched(make(home / "a.ts", 4), step_back)


def size_change(home, sizes=("192x128", "384x256")):
    halves = [make(home / f"{half}.ts", 2, "-output_ts_offset", 10 + 2 * half, first=50 * half, size=size)
              for half, size in enumerate(sizes)]
    return patched(halves[0], lambda data: data + halves[1].read_bytes())


def new_header(home):
    """The parameter sets change in the container, and not among the pictures."""
    second = bytearray(make(home / "b.flv", 2, "-an", *NO_B_FRAMES, first=50, size="384x256").read_bytes())
    tags = list(flv_tags(second))[1:]
    for at in tags:
        second[at + 4:at + 7] = (int.from_bytes(second[at + 4:at + 7], "big") + 2000).to_bytes(3, "big")
    return patched(make(home / "a.flv", 2, "-an", *NO_B_FRAMES), lambda data: data + second[tags[0]:])


QUIRKS = [many_tracks, many_tracks_in_mp4, packets_of_192_bytes, packets_of_204_bytes, padding_first, never_finished,
          every_frame_marked, one_frame_marked, no_frame_marked, no_key_frames, repeated_times, clock_stands_still,
          missing_times, only_decode_times, decode_time_steps_back, size_change, new_header]
