"""The linter's rules for includes, on small trees made for the purpose."""
import subprocess

import pytest
from harness import ROOT


def check(home, includes):
    for source, included in includes.items():
        (home / source).parent.mkdir(parents=True, exist_ok=True)
        (home / source).write_text(f'#include "{included}"\n')
    return subprocess.run([ROOT / ".ci/layers.py", home], capture_output=True, text=True)


def test_includes_may_point_down(home):
    assert check(home, {"server/http/a.cc": "server/broker/titles/b.h",
                        "server/broker/titles/b.h": "server/media/index/c.h"}).returncode == 0


@pytest.mark.parametrize("includes, words", [
    ({"common/a/a.cc": "common/b/b.h", "common/b/b.cc": "common/a/a.h"}, "common/b/b.cc includes common/a/a.h"),
    ({"client/a/a.h": "client/b/b.h", "client/b/b.h": "client/c/c.h", "client/c/c.cc": "client/a/a.h"}, "one another"),
    ({"server/broker/ingest/a.h": "server/grpc/b.h"}, "not below it"),
    ({"server/http/a.h": "server/grpc/b.h"}, "not below it"),
    ({"server/http/a.cc": "server/media/packaging/b.h"}, "may not include"),
    ({"server/media/hls/a.h": "common/clock.h"}, "may not include"),
    ({"server/misc/a.h": "server/media/b.h"}, "in no layer"),
])
def test_a_tangle_is_refused_and_named(home, includes, words):
    result = check(home, includes)
    assert result.returncode == 1
    assert words in result.stdout
