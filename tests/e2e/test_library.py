"""The C++ library, which talks to the mediator and the agents itself."""
import os
import subprocess

from harness import BUILD, run_library_tests


def test_the_librarys_own_tests(broker):
    run_library_tests(os.environ | {"ROPEWALK_SERVER": broker.grpc})


def test_the_documented_example(cluster, media):
    example = [BUILD / "tests/bin/read_at_rate", cluster.broker.grpc, "h264.mp4", "8e6"]
    assert subprocess.run(example, check=True, capture_output=True).stdout == media["h264.mp4"].read_bytes()
