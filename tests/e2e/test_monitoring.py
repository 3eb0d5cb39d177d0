"""Prometheus on a running cluster, with the rules and the dashboard of deploy/."""
import json
import re
import subprocess
import urllib.request
from urllib.parse import urlencode

from harness import ROOT, Cluster, eventually, free_port, running

RULES = ROOT / "deploy/prometheus/rules.yml"


def dashboard_queries():
    panels = json.loads((ROOT / "deploy/grafana/dashboard.json").read_text())["panels"]
    queries = [target["expr"].replace("$__rate_interval", "1m") for panel in panels for target in panel["targets"]]
    assert queries
    return queries


def test_the_rules_pass_their_unit_tests_and_each_has_one_and_a_page():
    subprocess.run(["promtool", "test", "rules", RULES.with_name("rules_test.yml")], check=True)
    alerts = set(re.findall(r"alert: (\w+)", RULES.read_text()))
    assert "RopewalkDeadlinesMissed" in alerts
    assert set(re.findall(r"alertname: (\w+)", RULES.with_name("rules_test.yml").read_text())) == alerts
    assert set(re.findall(r"^## (Ropewalk\w+)", (ROOT / "docs/alerts.md").read_text(), re.M)) == alerts


def test_every_metric_is_well_formed_and_every_query_names_one(cluster, secured):
    secured.token = secured.new_token("prometheus", "viewer")
    try:
        pages = [daemon.request("GET", "/metrics").body for daemon in (*cluster.daemons, secured)]
    finally:
        secured.token = None
    for page in pages:
        subprocess.run(["promtool", "check", "metrics"], input=page, check=True)
    served = set(re.findall(r"^ropewalk_\w+", b"".join(pages).decode(), re.M))
    assert set(re.findall(r"ropewalk_\w+", RULES.read_text() + " ".join(dashboard_queries()))) <= served


def test_prometheus_scrapes_a_cluster_and_a_lost_disk_fires_its_alert(start, home):
    cluster = Cluster(start)
    cluster.broker.put("title", bytes(1_000_000))
    (home / "prometheus.yml").write_text(json.dumps({
        "global": {"scrape_interval": "1s", "evaluation_interval": "1s"}, "rule_files": [str(RULES)],
        "scrape_configs": [{"job_name": "ropewalk",
                            "static_configs": [{"targets": [d.http for d in cluster.daemons]}]}]}))
    address = f"127.0.0.1:{free_port()}"

    def query(expression):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            return json.load(opener.open(f"http://{address}/api/v1/query?{urlencode({'query': expression})}"))["data"]
        except OSError:
            return {"result": [], "failed": True}

    with running("prometheus", "--config.file", home / "prometheus.yml", "--storage.tsdb.path", home / "series",
                 "--web.listen-address", address, stderr=subprocess.DEVNULL):
        eventually(lambda: query("count(ropewalk_ready == 1) == 5")["result"])
        assert not [expression for expression in dashboard_queries() if "failed" in query(expression)]
        alerts = query('ALERTS{alertstate="firing"}')
        assert "failed" not in alerts
        assert not alerts["result"]
        cluster.agents[0].kill()
        eventually(lambda: query('ALERTS{alertname="RopewalkDiskDown", alertstate="firing"}')["result"])
