"""Moving into etcd, and the cluster of deploy/."""
import os
import subprocess

from harness import BUILD, ROOT, ROPEWALK, ROPEWALKD, Daemon, running
from site_rig import site


def test_one_command_moves_a_catalog_into_etcd():
    with site(0) as place:
        server = Daemon(place.home / "single", "--disk-size", "64MiB").ready()
        place.stack.callback(server.kill)
        for number in range(50):
            server.request("PUT", f"/titles/{number}", str(number))
        etcd = ["--etcd", place.etcd_addresses, "--etcd-tls", str(place.etcd[0].tls)]
        move = [ROPEWALKD, "move-catalog", "--data", server.home, *etcd]
        assert b"another ropewalkd" in subprocess.run(move, capture_output=True).stderr
        server.stop()
        place.await_ready()
        assert b"titles: 50" in subprocess.check_output(move)

        server.options += etcd
        server.start().ready()
        assert len(server.json("ls")) == 50 and server.get("7") == b"7"
        server.run("rm", "7")
        server.stop()
        (server.home / "catalog.db.old-1").rename(server.home / "catalog.db")
        assert b"--force" in subprocess.run(move, capture_output=True).stderr


def test_the_script_raises_a_secured_cluster(tmp_path):
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    with running(ROOT / "deploy/cluster/on-one-machine.sh", tmp_path / "cluster", "64MiB", stdout=subprocess.PIPE,
                 text=True, env=os.environ | {"PATH": f"{BUILD}/bin:{os.environ['PATH']}"}) as script:
        assert any("is ready" in line for line in script.stdout)
        commands = f'. {tmp_path}/cluster/env; echo text | {ROPEWALK} put - a; {ROPEWALK} get a -; {ROPEWALK} status'
        output = subprocess.check_output(["sh", "-ec", commands], text=True)
        assert "text" in output and "new titles at 2+1" in output
        refused = subprocess.run(["sh", "-c", f". {tmp_path}/cluster/env; ROPEWALK_TOKEN= {ROPEWALK} ls"],
                                 capture_output=True, text=True)
        assert "needs a viewer's token" in refused.stderr
