# SPDX-License-Identifier: BSD-3-Clause
"""onehop-snmp, behind a stock snmpd, as snmpwalk sees it."""

import re
import signal

import pytest

from netns import eventually, require
from packets import ether, frame, ip, udp, write_pcap
from router import A, BUILD, INPUT_PORT, ROOT, THOROUGH, TWO_EXITS, run

ONEHOP_SNMP = BUILD / "onehop-snmp"
IF_NUMBER = ".1.3.6.1.2.1.2.1.0"
IF_TABLE, IF_X_TABLE = ".1.3.6.1.2.1.2.2.1", ".1.3.6.1.2.1.31.1.1.1"
COLUMNS = {
    **{f"{IF_TABLE}.{number}": name for number, name in {
        1: "ifIndex", 2: "ifDescr", 3: "ifType", 4: "ifMtu", 5: "ifSpeed", 6: "ifPhysAddress",
        7: "ifAdminStatus", 8: "ifOperStatus", 10: "ifInOctets", 13: "ifInDiscards",
        16: "ifOutOctets"}.items()},
    **{f"{IF_X_TABLE}.{number}": name for number, name in {
        1: "ifName", 6: "ifHCInOctets", 7: "ifHCInUcastPkts", 10: "ifHCOutOctets",
        11: "ifHCOutUcastPkts", 15: "ifHighSpeed", 19: "ifCounterDiscontinuityTime"}.items()},
}


class Snmp:
    """snmpd in a namespace, with no file but its own. The subagent follows the link `socket`."""

    def __init__(self, net):
        self.namespace, self.directory = net.namespace("r"), net.directory()
        self.socket = self.directory / "onehop.sock"
        self.env = ["env", "MIBS=", f"SNMP_PERSISTENT_DIR={self.directory}/state",
                    f"SNMPCONFPATH={self.directory}/state"]
        (self.directory / "snmpd.conf").write_text(f"""
            agentaddress 127.0.0.1
            master agentx
            agentXSocket {self.directory}/agentx
            agentXTimeout 30
            view onehop included .1.3.6.1.2.1.2
            view onehop included .1.3.6.1.2.1.31
            rocommunity test 127.0.0.1 -V onehop
            dontLogTCPWrappersConnects yes""")

    def start_master(self):
        self.master = self.namespace.start(*self.env, require("snmpd"), "-f", "-Lo", "-C", "-c",
                                           self.directory / "snmpd.conf", "-I", "-smux")
        eventually(lambda: "NET-SNMP version" in self.master.output(), "snmpd")

    def start_subagent(self):
        self.subagent = self.namespace.start(*self.env, ONEHOP_SNMP, "-s", self.socket,
                                             "-x", self.directory / "agentx")

    def follow(self, router):
        self.socket.unlink(missing_ok=True)
        self.socket.symlink_to(router.path)

    def walk(self, program="snmpwalk"):
        """IF-MIB's rows by name, and ifNumber."""
        values = {}
        for tree in ".1.3.6.1.2.1.2", ".1.3.6.1.2.1.31":
            walked = self.namespace.run(*self.env, require(program), "-v2c", "-ctest", "-t30",
                                        "-r0", "-On", "127.0.0.1", tree)
            values.update(line.strip().split(" = ", 1) for line in walked.stdout.splitlines()
                          if " = " in line)
        rows = {}
        for oid, value in values.items():
            column, _, ifindex = oid.rpartition(".")
            if column in COLUMNS:
                rows.setdefault(ifindex, {})[COLUMNS[column]] = value
        return ({row.get("ifName", "").removeprefix("STRING: ").strip('"'): row
                 for row in rows.values()}, values[IF_NUMBER])

    def wait_for(self, expected):
        """Waits for these cells, where None is one that is absent. Returns the rows."""
        def shown():
            rows, _ = self.walk()
            return all(rows.get(name, {}).get(column) == value for name, cells in expected.items()
                       for column, value in cells.items()) and rows
        return eventually(shown, f"snmpwalk to give {expected}")


@pytest.fixture
def snmp(net):
    return Snmp(net)


def test_snmpwalk_shows_the_traffic_that_linux_never_saw(snmp, start, tmp_path):
    plain = [frame("10.0.0.1", payload=udp(data=bytes(size))) for size in range(18, 1400, 7)]
    tagged = [ether(ip("10.0.0.1"), vlan=7)] * 30
    unrouted = [frame("11.0.0.1")] * 5
    write_pcap(tmp_path / "in.pcap", plain + tagged + unrouted)
    r = snmp.namespace
    r.sysctl("ipv6/conf/default/disable_ipv6", 1)
    router = start(f"""{TWO_EXITS}{INPUT_PORT.strip()} host
        vlan add v link in id 7
        route add 10.0.0.0/8 via {A}""", prefix=r.prefix)
    router.stats_at_rest(len(plain + tagged + unrouted))
    router.ok("stats clear")
    snmp.follow(router)
    r.ip("link add x mtu 1400 up type veth peer name y", "link set y up")
    snmp.start_master()
    stock, _ = snmp.walk()
    snmp.start_subagent()
    arrived, left = sum(map(len, plain + unrouted)), sum(map(len, plain)) + 30 * 60
    rows = snmp.wait_for({
        "in": {"ifIndex": f"INTEGER: {r.ip_json('link show dev in')[0]['ifindex']}",
               "ifHCInOctets": f"Counter64: {arrived}", "ifInOctets": f"Counter32: {arrived}",
               "ifHCInUcastPkts": f"Counter64: {len(plain) + 5}", "ifInDiscards": "Counter32: 5",
               "ifType": "INTEGER: 6", "ifOperStatus": "INTEGER: 1"},
        "v": {"ifIndex": f"INTEGER: {router.rows('snmp show v')[0]['ifindex']}",
              "ifHCInOctets": f"Counter64: {30 * 64}", "ifType": "INTEGER: 135"},
        "a": {"ifHCOutOctets": f"Counter64: {left}", "ifOutOctets": f"Counter32: {left}",
              "ifHCOutUcastPkts": f"Counter64: {len(plain) + 30}", "ifDescr": 'STRING: "a"',
              "ifHighSpeed": "Gauge32: 10000", "ifSpeed": f"Gauge32: {2**32 - 1}",
              "ifMtu": "INTEGER: 1500", "ifPhysAddress": "Hex-STRING: 02 00 00 00 00 0A"},
        "b": {"ifHCOutOctets": "Counter64: 0"},
        "lo": {"ifIndex": "INTEGER: 1", "ifType": "INTEGER: 24"},
    })
    assert r.ip_json("-s link show dev in")[0]["stats64"]["rx"]["bytes"] == 0
    for name in "x", "y":  # Linux's own are as snmpd would give them
        assert rows[name] == stock[name]
    bulk, number = snmp.walk("snmpbulkwalk")
    assert number == f"INTEGER: {len(rows)}" and bulk["v"] == rows["v"] and bulk["a"] == rows["a"]

    router.all_ok(["interface set a down", "vlan del v", "vlan add w link b id 9"])
    snmp.wait_for({"a": {"ifAdminStatus": "INTEGER: 2", "ifOperStatus": "INTEGER: 2"},
                   "v": {"ifIndex": None}, "w": {"ifOperStatus": "INTEGER: 1"}})
    assert snmp.subagent.stop() == 0
    snmp.wait_for({"a": {"ifIndex": None}, "in": {"ifHCInOctets": "Counter64: 0"}, "y": stock["y"]})


def test_the_subagent_outlasts_both_daemons_and_counts_past_32_bits(snmp, start):
    r, port = snmp.namespace, "port add p net_null0,no-rx=1 mtu 9000 host"
    snmp.start_subagent()
    eventually(lambda: "is onehopd running?" in snmp.subagent.output(), "its complaint")
    snmp.start_master()
    router = start(port.replace("no-rx=1", "size=2000"), prefix=r.prefix)
    snmp.follow(router)
    eventually(lambda: router.rows("snmp show p")[0]["rx_bytes"] > 2**32, "4 GiB")
    if THOROUGH:
        router.process.send_signal(signal.SIGSTOP)
        eventually(lambda: snmp.walk() and "does not answer" in snmp.subagent.output(),
                   "its patience to end")
        router.process.send_signal(signal.SIGCONT)

    def number(row, column):
        return int(row.get(column, ": -1").split()[1].strip("()"))

    first = eventually(lambda: [row for row in snmp.walk()[0].values()
                                if "ifIndex" in row  # a row may appear halfway through a walk
                                and number(row, "ifHCInOctets") > 2**32], "a 64-bit count")[0]
    assert number(first, "ifHCInOctets") % 2000 == 0
    router.close()
    snmp.wait_for({"p": {"ifOperStatus": "INTEGER: 4", "ifHCInOctets": None}})
    snmp.follow(start(port, prefix=r.prefix))
    again = snmp.wait_for({"p": {"ifOperStatus": "INTEGER: 1", "ifHCInOctets": "Counter64: 0",
                                 "ifIndex": first["ifIndex"]}})["p"]
    assert number(again, "ifCounterDiscontinuityTime") > number(first, "ifCounterDiscontinuityTime")

    snmp.master.stop()
    snmp.start_master()
    eventually(lambda: snmp.subagent.output().count("subagent connected") == 2, "a new session")
    snmp.wait_for({"p": {"ifOperStatus": "INTEGER: 1", "ifMtu": "INTEGER: 9000"}})
    assert snmp.subagent.stop() == 0


def test_its_options_are_checked_and_documented():
    page = (ROOT / "docs/man/onehop-snmp.8.scd").read_text()
    options = re.findall(r"--[a-z]+", run(ONEHOP_SNMP, "--help").stdout)
    assert options and [option for option in options if f"*{option}*" not in page] == []
    for words in ["--nosuch"], ["stray"], ["-s"]:
        refused = run(ONEHOP_SNMP, *words)
        assert refused.returncode == 2 and "--help" in refused.stderr
