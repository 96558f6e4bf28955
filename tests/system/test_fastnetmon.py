# SPDX-License-Identifier: BSD-3-Clause
"""docs/floods.md, with its own lines and files: FastNetMon finds a flood, and onehop drops it."""

import re
import signal
import time

import pytest

from netns import PATH, eventually, require
from packets import PORT_MAC, frame, write_pcap
from router import A, A6, BUILD, ROOT, THOROUGH, run

FILES = ROOT / "config/monitoring"
GUIDE = (ROOT / "docs/floods.md").read_text()
BYSTANDER = "198.51.100.1"


def lines_of_guide(*nouns):
    return "\n".join(re.findall(rf"^ *((?:{'|'.join(nouns)}) .*)", GUIDE, re.MULTILINE))


def start_fastnetmon(net, r, environment):
    """With the guide's file, but quicker, and with all that it writes in a folder of its own."""
    directory = net.directory()
    (directory / "networks").write_text("203.0.113.0/24\n2001:db8:1::/48\n")
    settings = dict(re.findall(r"^(\w+) = (.*)", (FILES / "fastnetmon.conf").read_text(), re.M))
    assert settings["disable_usage_report"] == "on"
    settings.update(networks_list_path=directory / "networks", white_list_path="/dev/null",
                    notify_script_path=FILES / "onehop-ban", threshold_pps=5000,
                    average_calculation_time=1, ban_time=6 if THOROUGH else 600,
                    cli_stats_file_path=directory / "4", cli_stats_ipv6_file_path=directory / "6")
    (directory / "conf").write_text("".join(f"{key} = {settings[key]}\n" for key in settings))
    hide_logs = "unshare", "--mount", "sh", "-c", 'mount -t tmpfs tmpfs /var/log && exec "$@"', "sh"
    process = r.start(*hide_logs, "env", *environment, require("fastnetmon"), "--log_to_console",
                      "--disable_pid_logic", "--configuration_file", directory / "conf")
    net.cleanup.callback(process.stop, signal.SIGKILL)
    eventually(lambda: r.run("ss", "-Hlun", "sport = 6343").stdout, "FastNetMon")


@pytest.mark.parametrize("victim, reason", [
    ("203.0.113.7", "blackhole"), ("2001:db8:1::7", "acl"),
    *[("2001:db8:1::7", "blackhole"), ("203.0.113.7", "acl")] * THOROUGH])
def test_a_flood_is_found_and_stopped(net, start, tmp_path, victim, reason):
    r = net.namespace("r")
    write_pcap(tmp_path / "flood.pcap", [frame(victim)] * 63 + [frame(BYSTANDER)])
    router = start(f"""
        port add wan net_pcap_wan,rx_pcap=flood.pcap,infinite_rx=1 mac {PORT_MAC}
        port add lan net_null0,no-rx=1
        vlan add other link lan id 2
        address add 192.0.2.126/25 dev lan
        address add 2001:db8:ffff::fe/64 dev lan
        address add 198.51.100.254/24 dev other
        neighbor add {A} lladdr 02:00:00:00:0a:01 dev lan
        neighbor add {A6} lladdr 02:00:00:00:0a:01 dev lan
        neighbor add {BYSTANDER} lladdr 02:00:00:00:0a:02 dev other
        route add 203.0.113.0/24 via {A}
        route add 2001:db8:1::/48 via {A6}
        {lines_of_guide("sflow")}
        {lines_of_guide("blocklist", "acl") if reason == "acl" else ""}""", prefix=r.prefix)

    def sent():
        return {row["name"]: row["tx_packets"] for row in router.rows("interface show")}

    def passes(protocol):
        fate = router.ok(f"route get {victim} iif wan proto {protocol} sport 1024 dport 9")
        return fate["verdict"] == "forward"

    eventually(lambda: sent()["lan"], "the flood to reach its victim")
    environment = [f"PATH={BUILD}:{PATH}", f"ONEHOP_SOCKET={router.path}"]
    start_fastnetmon(net, r, environment)
    eventually(lambda: router.ok("stats")["drops"].get(reason, 0) > 100_000, "the ban")
    before = sent()
    if THOROUGH and ":" not in victim:
        time.sleep(12)  # the ban outlasts its time, since the flood does
    eventually(lambda: sent()["other"] > before["other"] + 1000, "the bystander's traffic")
    assert sent()["lan"] == before["lan"]
    assert not passes("udp") and passes("tcp") == (reason == "acl")

    router.ok("set sflow rate off dev wan")  # to FastNetMon, the flood is over
    if not THOROUGH:  # FastNetMon would take some seconds
        lifted = run("env", *environment, FILES / "onehop-ban", victim, "incoming", 0, "unban")
        assert lifted.returncode == 0, lifted.stderr
    eventually(lambda: passes("udp"), "the ban to be lifted")
