# SPDX-License-Identifier: BSD-3-Clause
"""Each VRF follows its own table of Linux's.

Hosts a and b are in the VRF red, with table 10, and c is in blue, with table 20. Linux has no VRF
device here, so it keeps the TAPs' connected routes in its main table.
"""

import ipaddress
import random

import pytest
from scapy.layers.inet import UDP
from scapy.layers.l2 import Ether

from lab import B, B6, C, C6, Lab, arrivals, ip_packet
from netns import Network, eventually
from test_kernel_routes import both_families, kernel_choice, random_change

VRFS = {"red": 10, "blue": 20}
MEMBERS = {"lan": "red", "wan": "red", "alt": "blue"}


class VrfLab(Lab):
    def start(self):
        if not self.config[0].startswith("vrf"):
            self.config = [*(f"vrf add {name} table {table}" for name, table in VRFS.items()),
                           *(f"{line} vrf {MEMBERS[line.split()[2]]}" if line.startswith("port")
                             else line for line in self.config)]
        super().start()

    def route(self, address, vrf="red"):
        return self.router.ok(f"route get {address} vrf {vrf}")

    def reload(self, change=lambda line: line, more=()):
        self.router.config.write_text("\n".join([*map(change, self.config), *more]) + "\n")
        self.router.ok("config reload")

    def exports(self):
        return {(route.get("table", "main"), route["dst"]) for family in ("-4", "-6")
                for route in self.r.ip_json(f"{family} route show table all proto 111")}


@pytest.fixture(scope="module")
def shared_lab():
    with Network() as net:
        yield VrfLab(net)


@pytest.fixture
def lab(shared_lab):
    """Each test must leave a mirror that agrees with a fresh dump."""
    yield shared_lab
    replies = [shared_lab.router.ask(f"route verify vrf {vrf}")[0] for vrf in ("default", *VRFS)]
    shared_lab.r.ip("link set wan up", "nexthop flush")
    for family in "-4", "-6":
        shared_lab.r.run("ip", family, "route", "flush", "table", "all", "proto", "boot")
    shared_lab.r.run("ip", "route", "flush", "table", 10, "proto", "kernel", check=False)
    shared_lab.reload()
    eventually(lambda: shared_lab.router.ok("stats")["kernel"]["routes"] == 0
               and not shared_lab.exports(), "no route to be left")
    assert all(reply["ok"] for reply in replies), replies


@both_families
def test_a_vrf_follows_its_table_and_no_other(lab, prefix, target, b, c):
    lab.r.ip(f"route add {prefix} via {b}", f"route add {prefix} via {c} table 20",
             f"route add {prefix} via {b} table 30")
    assert lab.router.ok("route verify vrf blue")["kernel_routes"] == 1
    assert lab.router.ok("route verify vrf red")["kernel_routes"] == 0
    lab.expect_drop(target, "no_route")
    lab.r.ip(f"route add {prefix} via {b} table 10")
    lab.expect_path(target, "b")
    lab.r.ip(f"route replace {prefix} via {c} table 10")  # a leak
    lab.expect_path(target, "c")
    lab.r.ip(f"route del {prefix} table 10")
    lab.expect_drop(target, "no_route")
    assert lab.route(target, "blue")["prefix"] == lab.route(target, "default")["prefix"] == prefix


def test_connected_routes_are_no_leaks(lab):
    lab.r.ip(f"route add default via {C}")
    lab.router.ok("route verify")
    assert lab.route(B, "default")["prefix"] == "0.0.0.0/0"
    assert lab.route(B6, "default")["prefix"] is None
    lab.router.ok("interface set wan vrf default")
    eventually(lambda: "kernel" in [row["source"] for row in
                                    lab.router.rows("route show 198.51.100.0/24")], "its route")
    lab.router.ok("interface set wan vrf red")
    assert "wan" not in [hop["dev"] for hop in lab.route(B, "default")["nexthops"]]
    eventually(lambda: lab.route(B, "default")["prefix"] == "0.0.0.0/0", "its route to go")


def test_objects_serve_several_tables_and_silent_deletes_are_swept(lab):
    lab.r.ip(f"nexthop add id 1 via {B} dev wan", f"route add 10.2.0.0/16 via {B} table 10",
             *(f"route add 10.1.0.0/16 nhid 1 table {table}" for table in (10, 20)))
    lab.expect_path("10.1.2.3", "b")
    lab.r.ip(f"nexthop replace id 1 via {C} dev alt")
    lab.expect_path("10.1.2.3", "c")
    assert lab.route("10.1.2.3", "blue")["nexthops"][0]["via"] == C
    lab.r.ip("nexthop del id 1", "link set wan down")
    eventually(lambda: lab.router.ok("stats")["kernel"]["routes"] == 0, "the sweep")


def test_routes_that_linux_keeps_in_a_vrf_s_table(lab):
    lab.r.ip("route add unreachable default metric 4278198272 table 10",
             "route add unreachable ::/0 metric 4278198272 table 10",
             "route add local 192.0.2.254 dev lan proto kernel table 10",
             "route add broadcast 192.0.2.255 dev lan proto kernel table 10",
             "route add local 10.9.0.0/24 dev lo table 10")
    reply = lab.router.ok("route verify vrf red")
    assert (reply["kernel_routes"], reply["unsupported"]) == (3, 0)
    assert lab.route("10.9.0.7")["type"] == "local"
    lab.expect_drop("10.1.2.3", "unreachable")
    lab.expect_drop("2001:db8:100::3", "unreachable")
    lab.router.ok(f"route add 0.0.0.0/0 via {B} vrf red")
    lab.expect_path("10.1.2.3", "b")
    eventually(lambda: lab.r.ip_json("route show table 10 default")[0].get("gateway") == B,
               "Linux to prefer it too")


def test_static_routes_go_to_their_vrf_s_table(lab):
    statics = ["vrf add plain", f"route add 10.1.0.0/16 via {B} vrf red mtu 1400",
               f"route add 10.1.0.0/16 via {C} vrf blue",
               f"route add 2001:2::/48 via {C6} vrf blue",
               f"route add 10.3.0.0/16 via {B} dev wan vrf plain",
               "route add 10.4.0.0/16 via 10.1.0.1 recursive vrf red"]
    blue = {("20", "10.1.0.0/16"), ("20", "2001:2::/48")}

    def expect(table):
        wanted = blue | {(table, "10.1.0.0/16"), (table, "10.4.0.0/16")}
        eventually(lambda: lab.exports() == wanted, f"red's routes to be in table {table}")

    lab.reload(more=statics)
    expect("10")
    first, second = lab.r.ip_json("route show table 10")
    assert (first["gateway"], first["metrics"], second["gateway"]) == (B, [{"mtu": 1400}], B)
    lab.r.ip("route del 10.1.0.0/16 table 10")
    expect("10")
    lab.reload(lambda line: line.replace("table 10", "table 70000"), statics)
    expect("70000")
    lab.router.ok("route del 10.1.0.0/16 vrf red")
    eventually(lambda: lab.exports() == blue, "red's routes to go")


def test_vrfs_come_go_and_change_tables(lab):
    def gateway():
        return lab.route("10.1.2.3", "green").get("nexthops", [{}])[0].get("via")

    lab.r.ip(f"route add 10.1.0.0/16 via {B} table 30", f"route add 10.1.0.0/16 via {C} table 40")
    for line, wanted in ("table 30", B), ("table 40", C), ("", None), ("table 30", B):
        lab.reload(more=[f"vrf add green {line}"])
        eventually(lambda: gateway() == wanted, f"green to follow {line}")
    lab.router.all_ok(["vrf del green", "vrf add green"])
    assert lab.router.ok("route verify vrf green").get("kernel_routes", 0) == 0
    assert gateway() is None

    lab.r.ip(f"route add 10.1.0.0/16 via {B} table 10", f"route add 10.1.0.0/16 via {C} table 20")
    lab.expect_path("10.1.2.3", "b")
    lab.reload(lambda line: {"vrf add red table 10": "vrf add red table 20",
                             "vrf add blue table 20": "vrf add blue table 10"}.get(line, line))
    lab.expect_path("10.1.2.3", "c")


def test_a_restart_finds_the_routes_and_removes_old_exports(lab):
    lab.r.ip(f"route add 10.1.0.0/16 via {B} table 10")
    lab.router.all_ok(["vrf add green table 30",
                       f"route add 10.2.0.0/16 via {B} dev wan vrf green"])
    eventually(lambda: lab.exports() == {("30", "10.2.0.0/16")}, "the export")
    lab.router.kill()
    lab.start()
    lab.expect_path("10.1.2.3", "b")
    eventually(lambda: not lab.exports(), "the export to go")


def test_paths_through_a_tunnel_s_twin(lab):
    lab.reload(more=["port add under net_pcap_u,tx_pcap=under.pcap",
                     "address add 198.18.0.254/24 dev under",
                     "neighbor add 198.18.0.1 lladdr 02:00:00:00:18:01 dev under",
                     "tunnel add tun mode gre local 198.18.0.254 remote 198.18.0.1 vrf red host",
                     "address add 10.255.0.1/30 dev tun",
                     "route add 10.9.0.0/16 vrf red dev tun"])
    eventually(lambda: lab.exports() == {("10", "10.9.0.0/16")}, "the export")
    routes = {"10.1.0.0/16": "dev tun", "10.2.0.0/16": "via 10.255.0.2", "10.3.0.0/16": "nhid 1",
              "10.4.0.0/16": "via 10.77.0.1 dev tun onlink", "2001:db8:101::/48": "dev tun",
              "2001:db8:102::/48": "via fe80::2 dev tun"}
    lab.r.ip("nexthop add id 1 via 10.255.0.2 dev tun",
             *(f"route add {prefix} table 10 {way}" for prefix, way in routes.items()))
    lab.router.ok("route verify vrf red")
    missing = {str(ipaddress.ip_network(prefix)[1]) for prefix in routes}
    for address in missing:
        lab.send(ip_packet(address) / UDP())

    def all_are_wrapped():
        missing.difference_update(Ether(frame)["GRE"].payload.dst
                                  for frame in lab.router.sent("under"))
        return not missing

    eventually(all_are_wrapped, "each packet to leave in the tunnel")


def test_a_thousand_tables(lab):
    tables = range(1000, 2000)
    lab.r.ip(*(line for table in tables for line in (
        f"route add 10.{table // 256}.{table % 256}.0/24 via {B} table {table}",
        f"route add unreachable default table {table}")))
    lab.reload(more=[f"vrf add v{table} table {table}" for table in tables])
    assert lab.router.ok("route verify vrf v1999")["kernel_routes"] == 2
    assert lab.router.ok("stats")["kernel"]["routes"] == 2000
    for table in random.Random(1).sample(tables, 20):
        address = f"10.{table // 256}.{table % 256}.1"
        assert lab.route(address, f"v{table}")["type"] == "unicast"
        assert lab.route(address, f"v{table ^ 1}")["type"] == "unreachable"


@both_families
def test_a_route_s_mtu(lab, prefix, target, b, c):
    def outcome(size):
        """The MTU that host a is told, or else the host that gets the packet."""
        packet = ip_packet(target, **{} if ":" in target else {"flags": "DF"}) / UDP()
        marker = random.randbytes(8)
        lab.send(packet / marker.ljust(size - len(packet)))
        for name, frame in arrivals(lab.wires(), marker, 0.25):
            error = Ether(frame).payload.payload
            return name if name != "a" else error.mtu if ":" in target else error.nexthopmtu

    lab.r.ip(f"route add {prefix} via {b} mtu 1400 table 10")
    eventually(lambda: (outcome(1400), outcome(1401)) == ("b", 1400), "its MTU")
    lab.r.ip(f"route replace {prefix} table 10 mtu lock 1300 nexthop via {b} nexthop via {c}")
    eventually(lambda: outcome(1301) == 1300, "the MTU of both paths")
    lab.r.ip(f"route replace {prefix} via {b} table 10")
    eventually(lambda: outcome(1500) == "b", "the link's MTU")


def test_linux_changes_an_ipv6_route_s_mtu_without_a_word(lab):
    lab.r.ip("route add 2001:db8:100::/48 dev wan mtu 1400 table 10")
    eventually(lambda: lab.route("2001:db8:100::3").get("mtu") == 1400, "the route")
    lab.r.ip("link set wan mtu 1300", "link set wan mtu 1500")
    eventually(lambda: lab.route("2001:db8:100::3").get("mtu") == 1500, "what Linux made of it")


@pytest.mark.parametrize("family, pattern, subnets", [
    ("-4", "10.{}.0.0/16", ["198.51.100.", "203.0.113."]),
    ("-6", "2001:db8:10{}::/48", ["2001:db8:b::", "2001:db8:c::"])])
def test_random_changes_agree_with_each_table(lab, family, pattern, subnets):
    rng = random.Random(2)
    prefixes = [pattern.format(n) for n in range(2)]
    tables = {"default": "main", **VRFS}
    for _ in range(8):
        changes = "".join(random_change(rng, prefixes, subnets).replace(
            "metric", f"table {rng.choice([*tables.values(), 30])} metric") + "\n"
            for _ in range(40))
        lab.r.run("ip", family, "-force", "-batch", "-", stdin=changes, check=False)
        for vrf, table in tables.items():
            lab.router.ok(f"route verify vrf {vrf}")
            for prefix in prefixes:
                ours = lab.route(ipaddress.ip_network(prefix)[1], vrf)
                gateways = {hop.get("via") for hop in ours.get("nexthops", [])}
                assert kernel_choice(lab, family, f"{prefix} table {table}") == (
                    ours["prefix"] and (ours["type"], gateways)), changes
