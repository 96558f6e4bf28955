# SPDX-License-Identifier: BSD-3-Clause
"""The dashboard and the alert rules: promtool takes them, and the daemon serves what they ask."""

import json
import re

import pytest

from packets import frame, write_pcap
from router import INPUT_PORT, ROOT, TWO_EXITS, scrape

ALERTS, DASHBOARD = ROOT / "config/monitoring/alerts.yml", ROOT / "config/monitoring/dashboard.json"

# For each alert: series of a sample a minute that raise it, and the same in health.
DROPPED = 'onehop_dropped_packets_total{reason="%s"}'
CASES = {
    "OnehopDown": {'up{job="onehop"}': ("0x20", "1x20")},
    "OnehopWorkerStalled": {'onehop_worker_stalled{worker="1"}': ("1x20", "0x20")},
    "OnehopLinkLost": {'onehop_interface_up{interface="a"}': ("1x5 0x15", "0x20")},
    "OnehopMissingPackets": {"onehop_port_missed_packets_total": ("0+200x20", "0+50x20"),
                             "onehop_port_received_packets_total": ("0+100000x20",) * 2},
    "OnehopPortErrors": {"onehop_port_receive_errors_total": ("0+120x20", "7x20"),
                         "onehop_port_send_errors_total": ("0x20",) * 2},
    "OnehopCongested": {DROPPED % "tx_full": ("0+9000x20", "0+60x20")},
    "OnehopCannotDeliver": {DROPPED % "no_route": ("0+90000x20", "0+9000x20"),
                            "onehop_received_packets_total": ("0+1000000x20",) * 2},
    "OnehopRoutesLost": {"onehop_vrf_routes": ("900000x5 500000x15", "900000x5 890000x15")},
    "OnehopRoutesRefused": {"onehop_kernel_refused_messages_total": ("0x15 1x5", "1x20")},
    "OnehopHostFlooded": {DROPPED % "punt_policed": ("0+90000x20", "0+600x20")},
    "OnehopSflowOverloaded": {"onehop_sflow_lost_samples_total": ("0+500x20", "9x20"),
                              "onehop_sflow_samples_total": ("0+9000x20",) * 2},
    "OnehopCollectorUnreachable": {"onehop_sflow_collector_lost_samples_total":
                                   ("0+60x20", "0x12 5x8")},
}


@pytest.fixture
def r(net):
    return net.namespace("r")


def queries():
    """Each of the dashboard's, with its legend."""
    panels = json.loads(DASHBOARD.read_text())["panels"]
    assert len({panel["id"] for panel in panels}) == len(panels)
    return [(target["expr"], target["legendFormat"]) for panel in panels
            for target in panel.get("targets", [])]


def test_promtool_takes_the_queries_and_each_alert_fires_only_when_it_should(r, tmp_path):
    rules = [{"record": f"panel:{number}", "expr": query.replace("$__rate_interval", "1m")}
             for number, (query, _) in enumerate(queries())]
    (tmp_path / "panels.yml").write_text(json.dumps({"groups": [{"name": "a", "rules": rules}]}))
    r.run("promtool", "check", "rules", "--lint-fatal", ALERTS, tmp_path / "panels.yml")

    assert list(CASES) == re.findall(r"- alert: (\w+)", ALERTS.read_text())
    tests = [{"name": f"{alert}, {'ill' if ill else 'healthy'}", "interval": "1m",
              "input_series": [{"series": name, "values": values[not ill]}
                               for name, values in series.items()],
              "promql_expr_test": [{
                  "expr": 'count by (alertname) (ALERTS{alertstate="firing"})', "eval_time": "20m",
                  "exp_samples": [{"labels": f'{{alertname="{alert}"}}', "value": 1}] * ill
              }]} for alert, series in CASES.items() for ill in (True, False)]
    (tmp_path / "tests.yml").write_text(json.dumps({"rule_files": [str(ALERTS)], "tests": tests}))
    r.run("promtool", "test", "rules", tmp_path / "tests.yml")


def test_the_daemon_serves_every_name_and_label_that_they_use(r, start, tmp_path):
    write_pcap(tmp_path / "in.pcap", [frame("11.0.0.1")])
    router = start(f"""{TWO_EXITS}{INPUT_PORT}
        port add h net_null0,no-rx=1 host
        blocklist add bad 203.0.113.0/24
        policer add slow rate 1mbit
        acl add edge proto udp police slow
        acl attach edge dev in in
        sflow enable collector 127.0.0.1""", prefix=r.prefix)
    router.stats_at_rest(1)
    port = router.ok("metrics enable port 0")["port"]
    with r.entered():
        page = scrape(port)[1]
    r.run("promtool", "check", "metrics", stdin=page)
    labels = {name: {"instance"} for name in re.findall(r"^# TYPE (\w+)", page, re.MULTILINE)}
    for name, pairs in re.findall(r"^(\w+)\{(.*)\}", page, re.MULTILINE):
        labels[name] |= set(re.findall(r'(\w+)="', pairs))

    alerts = [(rule, rule) for rule in ALERTS.read_text().split("- alert:")[2:]]
    variables = [(each["query"], "") for each in
                 json.loads(DASHBOARD.read_text())["templating"]["list"][1:]]
    for query, legend in queries() + alerts + variables:
        names = re.findall(r"onehop_\w+", query)
        used = {*re.findall(r'(\w+)=~?"', query),
                *re.findall(r"\{\{ ?(?:\$labels\.)?(\w+)", legend)}
        assert names and set(names) <= labels.keys(), query
        assert used <= labels[names[0]], query
        for reasons in re.findall(r'reason=~?"(.*?)"', query):
            assert all(DROPPED % reason in page for reason in reasons.split("|")), query

    manual = (ROOT / "docs/monitoring.md").read_text()
    assert [name for name in labels if f"`{name.removeprefix('onehop_')}`" not in manual] == []
    assert [alert for alert in CASES if f"`{alert}`" not in manual] == []
