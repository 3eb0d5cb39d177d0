"""One daemon on several disk files, and ways to damage them."""
import signal

from harness import MIB, eventually, random_bytes

TITLES = {"empty": b"", "byte": b"x", 'a "small" one': random_bytes(100_001), "large": random_bytes(70 * MIB + 3)}


class Array:
    def __init__(self, start, home, disks, *options, size="128MiB"):
        self.paths = [home / f"disk{number}" for number in range(disks)]
        self.config, self.size = home / "settings.toml", size
        self.configure(self.paths)
        self.server = start("--config", self.config, *options)

    def configure(self, paths):
        self.config.write_text(f"disk = {[str(path) for path in paths]}\ndisk-size = '{self.size}'\n")

    def stock(self, titles=TITLES):
        for name, data in titles.items():
            response = self.server.request("PUT", "/titles/" + name.replace(" ", "%20"), data)
            assert response.status < 300, response.body
        return self

    def restart_with(self, paths):
        self.server.stop()
        self.configure(paths)
        self.server.start().ready()

    def add_disk(self):
        self.paths.append(self.config.with_name(f"disk{len(self.paths)}"))
        self.configure([path for path in self.paths[:-1] if path.exists()] + self.paths[-1:])
        self.server.process.send_signal(signal.SIGHUP)
        eventually(lambda: self.disk(self.paths[-1]).get("online"))

    def disk(self, path):
        return next((disk for disk in self.server.json("disk", "ls") if disk["path"] == str(path)), {})

    def holds(self, titles=TITLES):
        assert sorted(title["name"] for title in self.server.json("ls")) == sorted(titles)
        return all(self.server.get(name) == data for name, data in titles.items())


def degraded(server):
    return server.json("status")["degraded_stripes"]


def flip(path, offset):
    with open(path, "r+b") as file:
        file.seek(offset)
        byte = file.read(1)[0]
        file.seek(offset)
        file.write(bytes([byte ^ 4]))


def flip_in(paths, sample):
    """Flips a bit wherever the disks hold `sample`, and returns those disks."""
    found = {path: path.read_bytes().find(sample) for path in paths}
    return [flip(path, offset) or path for path, offset in found.items() if offset >= 0]
