"""`ropewalkd simulate` and `ropewalkd probe`, and each policy in a real daemon."""
import json
import subprocess
from xml.etree import ElementTree

import pytest
from harness import MIB, ROPEWALKD, digest, random_bytes

POLICIES = ["mc-qos", "scan-edf", "scan-rt", "edf", "cscan", "traffic-mixer", "2-queue", "3-queue"]


def tool(*arguments, status=0):
    result = subprocess.run([ROPEWALKD, *map(str, arguments)], capture_output=True, text=True, timeout=600)
    assert result.returncode == status, result.stderr
    return result


def simulate(*arguments, status=0):
    return json.loads(tool("simulate", *arguments, "--json", status=status).stdout)


def one(rows, **terms):
    (row,) = [row for row in rows if terms.items() <= row.items()]
    return row


def test_the_soak_misses_nothing_at_the_admission_limit():
    runs = simulate("soak", "--strands", 400_000)
    assert sum(run["strands"] for run in runs) >= 400_000
    assert all(run["misses"] == 0 and run["refused"] > 0 and run["seeks"] > 0 for run in runs)


def test_the_soak_fails_when_admission_admits_too_much():
    assert sum(run["misses"] for run in simulate("soak", "--strands", 100_000, "--overadmit", 1.3, status=1)) > 0


def test_a_seed_decides_the_result():
    first, again, other = (simulate("soak", "--strands", 20_000, "--seed", seed) for seed in (5, 5, 6))
    assert first == again != other


def test_reddy_and_wyllies_rankings_hold():
    rows = simulate("reddy-wyllie", "--requests", 5000)
    assert list(rows[0]) == ["policy", "tracks", "deferred", "streams", "aperiodic_ms"]
    edf, cscan, scan_edf = (one(rows, policy=name, tracks=1, deferred=True) for name in ("edf", "cscan", "scan-edf"))
    assert abs(edf["streams"] - 13) <= 2
    assert edf["streams"] < scan_edf["streams"] <= cscan["streams"]
    assert scan_edf["aperiodic_ms"] < edf["aperiodic_ms"] < cscan["aperiodic_ms"]


def test_the_round_formula_gives_its_authors_figures():
    rows = simulate("round-formula")
    assert [one(rows, by=by, block_kb=1000)["streams"] for by in ("round formula", "sequential rate")] == [70, 68]


SHORT = {"reddy-wyllie": ["--requests", 50], "bus-contention": ["--requests", 50], "mc-qos": ["--seconds", 10],
         "write-rate": ["--seconds", 10], "soak": ["--strands", 1000], "policies": ["--strands", 1000],
         "scaling": ["--disks", 3]}


def test_every_experiment_gives_rows_and_a_picture(home):
    names = [row["name"] for row in simulate("--list") if row["name"] != "capacity"]
    assert SHORT.keys() < set(names)
    for name in names:
        assert simulate(name, *SHORT.get(name, []), "--svg", home / "plot.svg"), name
        assert ElementTree.parse(home / "plot.svg").findall(".//{*}polyline"), name


@pytest.mark.parametrize("options, limit, streams", [
    (["--link-rate", "400Mbit"], "link", 50),
    (["--bus-rate", "100MB", "--disks", 2], "bus", 84),
    (["--bus-rate", "100MB", "--disks", 4], "bus", 84),
    (["--memory", "1GiB"], "memory", 51),
])
def test_capacity_names_what_runs_out_first(options, limit, streams):
    answer = simulate("capacity", *options)
    assert (answer["limit"], answer["misses"]) == (limit, 0)
    assert abs(answer["streams"] - streams) <= 1


def test_capacity_keeps_to_the_mix():
    answer = simulate("capacity", "--streams", "3x8Mbit,20Mbit:record")
    viewers, recorders = (kind["streams"] for kind in answer["mix"])
    assert (answer["limit"], viewers + recorders) == ("disk", answer["streams"])
    assert abs(viewers - 3 * recorders) <= 3


def test_parity_keeps_most_of_the_capacity_and_hides_a_lost_disk():
    five = simulate("capacity", "--disks", 5, "--redundancy", "4+1", "--lose", 1)
    assert five["streams"] >= 0.7 * 5 * simulate("capacity")["streams"]
    assert five["misses"] == 0


@pytest.mark.parametrize("arguments, cause", [
    ([], "--list"),
    (["capacity", "--model", "floppy"], "there are nearline"),
    (["capacity", "--redundancy", "4+1"], "at least 5 disks"),
    (["capacity", "--streams", "8"], "--streams"),
    (["capacity", "--lose", 1], "--lose"),
    (["capacity", "--profile", __file__], "probe --json"),
    (["soak", "--strands", "many"], "--strands"),
])
def test_wrong_usage_names_its_cause(arguments, cause):
    assert cause in tool("simulate", *arguments, status=2).stderr


def test_a_probe_changes_nothing_and_feeds_the_capacity_planner(home):
    content = random_bytes(64 * MIB)
    (home / "disk").write_bytes(content)
    text = tool("probe", home / "disk", "--json").stdout
    assert digest((home / "disk").read_bytes()) == digest(content)
    assert {trial["method"] for trial in json.loads(text)["trials"]} >= {"pread", "threads", "buffered", "mmap"}

    (home / "probe.json").write_text(text)
    answer = simulate("capacity", "--profile", home / "probe.json", "--streams", "50Mbit", "--link-rate", "110Mbit")
    assert (answer["streams"], answer["limit"]) == (2, "link")
    (home / "probe.json").write_text(json.dumps(json.loads(text) | {"version": 2}))
    assert "version 2" in tool("simulate", "capacity", "--profile", home / "probe.json", status=2).stderr


def test_a_probe_leaves_a_serving_disk_alone(server):
    assert "another process" in tool("probe", server.home / "disk.img", status=1).stderr


@pytest.mark.parametrize("policy", POLICIES)
def test_each_policy_serves_streams_and_editors(start, policy):
    server = start("--disk-size", "128MiB", "--policy", policy)
    data = random_bytes(20 * MIB)
    server.put("title", data)
    assert digest(server.get("title")) == digest(server.get("title", "--rate", "80Mbit")) == digest(data)


def test_a_configured_bus_is_an_admitted_resource(start):
    server = start("--disk-size", "128MiB", "--bus-rate", "30Mbit")
    server.put("title", bytes(64 * MIB))
    responses = [server.open("GET", "/titles/title?rate=8Mbit") for _ in range(4)]
    assert [response.status for response in responses] == [200, 200, 200, 503]
    assert b"bus of " + server.grpc.encode() in responses[3].read()
