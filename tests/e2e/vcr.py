"""A player on the gRPC stream."""
import queue

import grpc


class Vcr:
    def __init__(self, server, name, **terms):
        from ropewalk.v1 import playback_pb2, playback_pb2_grpc
        self.request, self.commands = playback_pb2.PlayRequest, queue.Queue()
        self.channel = grpc.insecure_channel(server.grpc)
        self.responses = playback_pb2_grpc.PlaybackStub(self.channel).Play(iter(self.commands.get, None), timeout=60)
        self.send(open={"name": name} | terms)

    def send(self, **command):
        self.commands.put(self.request(**command))

    def until(self, event):
        return next(response for response in self.responses if response.WhichOneof("event") == event)

    def data_until(self, event):
        """The media that comes before the event, and the event."""
        data = b""
        for response in self.responses:
            if response.WhichOneof("event") == event:
                return data, response
            data += response.data
