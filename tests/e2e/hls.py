"""An HLS viewer."""

import re
from urllib.parse import quote


class Session:
    def __init__(self, server, name, query=""):
        self.server, self.base = server, f"/hls/{quote(name)}/"
        self.master = self.text("index.m3u8" + query)
        self.media_uri = re.search(r"^media.*", self.master, re.M)[0]

    def get(self, uri):
        response = self.server.request("GET", self.base + uri)
        assert response.status == 200, response.body
        return response.body

    def text(self, uri):
        return self.get(uri).decode()

    def joined(self, playlist):
        return b"".join(self.get(mapped or uri) for mapped,
                        uri in re.findall(r'MAP:URI="(.*)"|^(\w.*)', playlist, re.M))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.server.request("DELETE", self.base + self.media_uri)
