"""Plays a title, pauses, resumes and seeks, using only the stubs generated from proto/.

usage: player.py HOST:PORT TITLE SEEK_SECONDS OUTPUT
What follows the seek is saved in OUTPUT, as a complete Matroska stream.
"""
import queue
import sys
import threading

import grpc
from ropewalk.v1 import media_pb2, playback_pb2, playback_pb2_grpc

Request = playback_pb2.PlayRequest


def main(server: str, title: str, seek_seconds: float, output: str) -> None:
    commands: "queue.Queue[object]" = queue.Queue()
    playback = playback_pb2_grpc.PlaybackStub(grpc.insecure_channel(server))
    commands.put(Request(open=playback_pb2.Open(name=title, format=media_pb2.FORMAT_MKV)))
    seeks, has_paused = 0, False

    with open(output, "wb") as file:
        for response in playback.Play(iter(commands.get, None)):
            if response.epoch < seeks:
                continue  # It was on its way before the server heard of the seek.
            event = response.WhichOneof("event")
            if event != "data":
                print(f"{event} at {response.position_seconds:.2f} s", flush=True)

            if event == "data" and seeks > 0:
                file.write(response.data)
            elif event == "data" and response.position_seconds >= 1 and not has_paused:
                has_paused = True
                commands.put(Request(pause=Request.Pause()))
            elif event == "paused":
                threading.Timer(1, commands.put, [Request(resume=Request.Resume())]).start()
            elif event == "resumed":
                seeks += 1
                commands.put(Request(seek=Request.Seek(to_seconds=seek_seconds)))
            elif event in ("ended", "seek_failed"):
                commands.put(None)  # Closing our side gives the seat up.


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], float(sys.argv[3]), sys.argv[4])
