"""The .deb, unpacked away from the checkout."""
import os
import subprocess

import pytest
from harness import BUILD, ROOT, SANITIZED, eventually, frames, free_port, running

pytestmark = pytest.mark.skipif(SANITIZED, reason="a sanitized library needs a sanitized program")


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    subprocess.run(["cpack", "--config", BUILD / "CPackConfig.cmake", "-B", folder], check=True, capture_output=True)
    subprocess.run(["dpkg-deb", "-x", next(folder.glob("*.deb")), folder / "root"], check=True)
    return folder / "root"


def test_it_stores_and_plays_and_a_short_program_links_against_it(root, tmp_path, media):
    (tmp_path / "CMakeLists.txt").write_text(f"""cmake_minimum_required(VERSION 3.25)
        project(Player C CXX)
        find_package(Ropewalk 0.1 REQUIRED)
        add_executable(play {ROOT}/docs/examples/play.cc)
        target_link_libraries(play Ropewalk::client)""")
    subprocess.run(["cmake", "-S", tmp_path, "-B", tmp_path, f"-DCMAKE_PREFIX_PATH={root}/usr"], check=True)
    subprocess.run(["cmake", "--build", tmp_path], check=True)

    grpc = f"127.0.0.1:{free_port()}"
    command = [root / "usr/bin/ropewalk", "--server", grpc]
    with running(root / "usr/bin/ropewalkd", "--config", root / "etc/ropewalk/ropewalk.toml", "--data",
                 tmp_path / "data",
                 "--disk-size", "64MiB", "--grpc", grpc, "--http", "127.0.0.1:0"):
        eventually(lambda: subprocess.run([*command, "put", media["h264.mp4"]]).returncode == 0)
        assert frames(subprocess.check_output([tmp_path / "play", grpc, "h264.mp4",
                                               "mkv"])) == frames(media["h264.mp4"])


def test_it_has_manual_pages_completion_a_unit_and_the_protos(root):
    manual = subprocess.check_output(["zcat", root / "usr/share/man/man1/ropewalk.1.gz"], text=True)
    assert "ropewalk token create" in manual and r"\-\-from\-list" in manual
    script = f"""source {root}/usr/share/bash-completion/completions/ropewalk
        COMP_WORDS=(ropewalk token create --ri) COMP_CWORD=3; _ropewalk; echo $COMPREPLY"""
    path = os.environ | {"PATH": f"{root}/usr/bin:{os.environ['PATH']}"}
    assert subprocess.check_output(["bash", "-c", script], text=True, env=path) == "--right\n"
    assert "NoNewPrivileges=yes" in (root / "lib/systemd/system/ropewalk.service").read_text()
    assert (root / "usr/include/ropewalk/v1/titles.proto").exists()


def test_the_sample_configuration_names_every_setting(root):
    usage = subprocess.check_output([root / "usr/bin/ropewalkd", "--help"], text=True)
    settings = {line.split()[0][2:] for line in usage.splitlines() if line.startswith("  --")} - {"version", "config"}
    assert "disk" in settings
    sample = (root / "etc/ropewalk/ropewalk.toml").read_text().splitlines()
    assert {line.lstrip("#").split(" = ")[0]
            for line in sample if " = " in line and not line.startswith("# ")} == settings
