# SPDX-License-Identifier: BSD-3-Clause
"""Traffic follows the kernel's main table, as `ip route` changes it."""

import ipaddress
import random
import signal
import socket
import struct

import pytest
from scapy.layers.inet6 import ICMPv6DestUnreach
from scapy.layers.inet import UDP
from scapy.layers.l2 import Ether

from lab import B, B6, C, C6, Lab, arrivals, host_mac, ip_packet
from netns import Network, eventually

RTMGRP_IPV4_ROUTE = 0x40
V4, V6 = ("10.1.0.0/16", "10.1.2.3", B, C), ("2001:db8:100::/48", "2001:db8:100::3", B6, C6)
both_families = pytest.mark.parametrize("prefix, target, b, c", [V4, V6], ids=["ipv4", "ipv6"])


@pytest.fixture(scope="module")
def shared_lab():
    with Network() as net:
        lab = Lab(net, env={"ONEHOP_NETLINK_BUFFER": "262144"})
        lab.r.ip("link add other0 type veth peer name other1", "link set other0 up",
                 "link set other1 up", "address add 100.64.0.1/24 dev other0")
        yield lab


@pytest.fixture
def lab(shared_lab):
    """Each test must leave a mirror that agrees with a fresh dump."""
    yield shared_lab
    reply = shared_lab.router.ask("route verify")[0]
    r = shared_lab.r
    r.sysctl("ipv4/nexthop_compat_mode", 1)
    r.ip("link set wan up", "nexthop flush")
    for family in "-4", "-6":
        r.run("ip", family, "route", "flush", "proto", "boot")
    eventually(lambda: shared_lab.router.ok("stats")["kernel"]["routes"] == 7,
               "only the connected routes to be left")
    assert reply["ok"], reply


@both_families
def test_replace_leaves_only_the_new_gateway(lab, prefix, target, b, c):
    lab.r.ip(f"route add {prefix} via {b}")
    lab.expect_path(target, "b")
    lab.r.ip(f"route replace {prefix} via {c}")
    lab.expect_path(target, "c")
    assert [hop["via"] for hop in lab.route(target)["nexthops"]] == [c]


def test_routes_that_vanish_with_their_link_are_swept(lab):
    lab.r.ip(f"route add default via {C}", f"route add 10.1.0.0/16 via {B}")
    lab.expect_path("10.1.2.3", "b")
    lab.r.ip("link set wan down")
    lab.expect_path("10.1.2.3", "c")


@pytest.mark.parametrize("device, cause", [
    ("lo", "address del 10.9.9.9/32 dev lo"), ("other0", "link set other0 down")])
def test_other_silent_deletes_are_swept(lab, device, cause):
    lab.r.ip("address replace 10.9.9.9/32 dev lo",
             f"route add 10.1.0.0/16 src 10.9.9.9 via {B if device == 'lo' else '100.64.0.2'}")
    lab.expect_prefix("10.1.2.3", "10.1.0.0/16")
    lab.r.ip(cause)
    lab.expect_prefix("10.1.2.3", None)
    lab.r.ip("link set other0 up")


@both_families
@pytest.mark.parametrize("side, device", [("r", "wan"), ("b", "eth0")], ids=["admin", "carrier"])
def test_ecmp_survives_a_link(lab, prefix, target, b, c, side, device):
    lab.b.sysctl("ipv6/conf/eth0/keep_addr_on_down", 1)
    lab.r.ip(f"route add {prefix} nexthop via {b} nexthop via {c}")
    eventually(lambda: set(lab.paths(target, 24)) == {"b", "c"}, "both paths")
    getattr(lab, side).ip(f"link set {device} down")
    eventually(lambda: not lab.router.rows("interface show wan")[0]["up"], "the link to be down")
    lab.route(target)  # answered once workers know it too
    assert set(lab.paths(target, 24)) == {"c"}
    getattr(lab, side).ip(f"link set {device} up")
    eventually(lambda: set(lab.paths(target, 24)) == {"b", "c"}, "both paths again")


def test_a_delete_lost_in_an_overrun_is_swept(lab):
    lab.r.ip(f"route add 10.1.0.0/16 via {B}", f"route add 10.2.0.0/16 via {C}")
    lab.expect_path("10.1.2.3", "b")
    lab.expect_path("10.2.2.3", "c")
    lab.router.process.send_signal(signal.SIGSTOP)
    try:
        lab.r.ip(*(f"route add 172.16.{n // 256}.{n % 256} via {B}" for n in range(5000)),
                 "route del 10.1.0.0/16")
    finally:
        lab.router.process.send_signal(signal.SIGCONT)

    def swept():
        assert lab.probe("10.2.2.3", patience=30)[0] == "c"
        return lab.route("10.1.2.3")["prefix"] is None

    eventually(swept, "the sweep")
    assert lab.router.ok("stats")["kernel"]["overruns"] > 0
    assert len(lab.router.rows("route show 172.16.0.0/16")) == 5000


def test_the_local_table_is_dumped_whenever_it_may_have_news(lab):
    def dump_and_expect(local):
        lab.r.ip("link set wan down", "link set wan up")
        eventually(lambda: (lab.route("10.9.0.1").get("type") == "local") == local, "the dump")
        lab.router.ok("route verify")

    lab.r.ip("link add brief up type veth peer name brief2")
    dump_and_expect(False)
    lab.router.process.send_signal(signal.SIGSTOP)
    try:
        lab.r.ip(*(f"route add 172.16.{n // 256}.{n % 256} via {C}" for n in range(5000)),
                 "route add local 10.9.0.0/24 dev brief")  # lost in the overrun
    finally:
        lab.router.process.send_signal(signal.SIGCONT)
    dump_and_expect(True)
    dump_and_expect(True)
    lab.r.ip("link del brief")  # which takes it along, unannounced
    dump_and_expect(False)


def test_ipv4_by_an_ipv6_gateway(lab):
    for host in lab.b, lab.c:
        host.ip("address replace fe80::1/64 dev eth0 nodad")
    for port, name in ("wan", "b"), ("alt", "c"):
        lab.r.ip(f"route replace 10.1.0.0/16 via inet6 fe80::1 dev {port}")
        lab.expect_path("10.1.2.3", name)
        assert Ether(lab.probe("10.1.2.3", patience=30)[1]).dst == host_mac(name)


def test_blackhole_and_unreachable(lab):
    lab.r.ip("route add blackhole 10.1.0.0/16", "route add unreachable 2001:db8:100::/48 dev lo")
    lab.expect_drop("10.1.2.3", "blackhole")
    lab.expect_drop("2001:db8:100::3", "unreachable")
    for target in "10.1.2.3", "2001:db8:100::3":
        lab.send(ip_packet(target) / UDP() / b"answer me")
    frames = (Ether(frame) for _, frame in arrivals({"a": lab.wires()["a"]}, b"answer me", 30))
    assert next(frames)[ICMPv6DestUnreach].code == 0  # an answer to the first would come first
    lab.r.ip("route del blackhole 10.1.0.0/16", "route del unreachable 2001:db8:100::/48")
    lab.expect_prefix("10.1.2.3", None)
    lab.expect_prefix("2001:db8:100::3", None)


@both_families
def test_the_next_metric_takes_over(lab, prefix, target, b, c):
    lab.r.ip(f"route add {prefix} via {b} metric 32", f"route add {prefix} via {c} metric 100")
    eventually(lambda: len(lab.router.rows(f"route show {prefix}")) == 2, "both routes")
    lab.expect_path(target, "b")
    lab.r.ip(f"route del {prefix} metric 32")
    lab.expect_path(target, "c")


@both_families
@pytest.mark.parametrize("compat", [0, 1])
def test_next_hop_objects(lab, prefix, target, b, c, compat):
    lab.r.sysctl("ipv4/nexthop_compat_mode", compat)
    for line in (f"nexthop add id 1 via {b} dev wan", f"nexthop add id 2 via {c} dev alt",
                 "nexthop add id 10 group 1", f"route add {prefix} nhid 10"):
        lab.r.run("ip", *line.split())
    lab.expect_path(target, "b")
    lab.r.ip("nexthop replace id 10 group 1,3/2")
    eventually(lambda: set(lab.paths(target, 32)) == {"b", "c"}, "both members")
    assert {hop["via"]: hop["weight"] for hop in lab.route(target)["nexthops"]} == {b: 3, c: 1}
    lab.r.ip("nexthop del id 1")
    eventually(lambda: set(lab.paths(target, 16)) == {"c"}, "the member that is left")
    lab.r.ip(f"nexthop replace id 2 via {b} dev wan")
    lab.expect_path(target, "b")
    lab.r.ip("nexthop del id 10")
    lab.expect_prefix(target, None)


def test_a_static_route_wins_a_tie(lab):
    lab.r.ip(f"route add 10.1.0.0/16 via {B}", f"route add 10.2.0.0/16 via {B} table 7")
    lab.expect_path("10.1.2.3", "b")
    lab.router.ok(f"route add 10.1.0.0/16 via {C}")
    lab.expect_path("10.1.2.3", "c")
    assert [row["source"] for row in lab.router.rows("route show 10.0.0.0/8")] == ["static",
                                                                                   "kernel"]
    lab.router.ok("route del 10.1.0.0/16")
    lab.expect_path("10.1.2.3", "b")


def test_other_interfaces_are_out_of_reach(lab):
    lab.r.ip(f"route add default via {B}", "route add 10.1.0.0/16 via 100.64.0.2",
             f"route add 10.2.0.0/16 nexthop via 100.64.0.2 nexthop via {C}")
    lab.expect_path("10.2.2.3", "c")
    lab.expect_drop("10.1.2.3", "foreign_interface")
    lab.expect_drop("100.64.0.1", "foreign_interface")


def test_what_cannot_be_expressed_is_reported(lab):
    lab.r.ip(f"route add default via {B}", f"route add 10.1.0.0/16 tos 0x10 via {C}",
             f"route add 10.2.0.0/16 tos 0x10 via {C}", "route add throw 10.3.0.0/16",
             f"route add 2001:db8:100::/48 from 2001:db8:a::/64 via {C6}")
    reply = lab.router.ok("route verify")
    assert sorted(route["prefix"] for route in reply["unsupported_routes"]) == [
        "10.1.0.0/16", "10.2.0.0/16", "10.3.0.0/16", "2001:db8:100::/48"]
    assert lab.router.ok("stats")["kernel"]["unsupported_routes"] == 4
    assert lab.router.log().count("limited to a TOS") == 1
    lab.expect_path("10.1.2.3", "b")
    lab.expect_drop("10.3.2.3", "foreign_interface")


def test_strange_messages_are_counted(lab):
    sender = lab.r.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
    # An unknown type; a route that is cut short; a length past the datagram's end.
    for length, kind in (16, 999), (16, 24), (1 << 31, 24):
        sender.sendto(struct.pack("=IHHII", length, kind, 0, 0, 0), (0, RTMGRP_IPV4_ROUTE))
    lab.router.ok("route verify")
    counts = lab.router.ok("stats")["kernel"]
    assert (counts["unknown_messages"], counts["malformed_messages"]) == (1, 2)


def test_a_reload_keeps_what_the_kernel_said(lab):
    lab.r.ip(f"route add 10.1.0.0/16 via {B}", "address add 10.9.0.1/32 dev wan")
    lab.expect_path("10.1.2.3", "b")
    lab.router.ok("set limit bfd 7")
    lab.router.ok("config save saved.conf")
    saved = (lab.router.directory / "saved.conf").read_text()
    assert "set limit bfd 7" in saved and "10.1.0.0" not in saved and "10.9.0.1" not in saved
    lab.router.ok("config reload")
    assert lab.router.rows("limit show")[0]["rate"] == 20000
    assert lab.probe("10.1.2.3", patience=30)[0] == "b" and lab.a.pings("10.9.0.1", "-W20")


def random_change(rng, prefixes, subnets):
    def gateway():
        return f"via {rng.choice(subnets)}{rng.randint(1, 2)}"

    route = f"{rng.choice(prefixes)} metric {rng.randint(1, 2)}"
    route = rng.choice([
        f"{route} {gateway()}", f"{route} {gateway()}", f"{route} dev wan", f"blackhole {route}",
        f"{route} nexthop {gateway()} weight {rng.randint(1, 2)} nexthop {gateway()}", route])
    return f"route {rng.choice(['add', 'append', 'prepend', 'replace', 'del', 'del'])} {route}"


def kernel_choice(lab, family, prefix):
    """The type and the gateways of the first route that Linux lists, or None."""
    for route in lab.r.ip_json(f"{family} route show {prefix}"):
        hops = [] if "type" in route else route.get("nexthops", [route])
        return route.get("type", "unicast"), {hop.get("gateway") for hop in hops}


@pytest.mark.parametrize("family, pattern, subnets", [
    ("-4", "10.{}.0.0/16", ["198.51.100.", "203.0.113."]),
    ("-6", "2001:db8:10{}::/48", ["2001:db8:b::", "2001:db8:c::"])])
def test_random_changes_agree_with_the_kernel(lab, family, pattern, subnets):
    rng = random.Random(1)
    prefixes = [pattern.format(n) for n in range(4)]
    for _ in range(25):
        changes = "".join(random_change(rng, prefixes, subnets) + "\n" for _ in range(20))
        lab.r.run("ip", family, "-force", "-batch", "-", stdin=changes, check=False)
        assert lab.router.ask("route verify")[0]["ok"], changes
        for prefix in prefixes:
            ours = lab.route(ipaddress.ip_network(prefix)[1])
            assert kernel_choice(lab, family, prefix) == (ours["prefix"] and (
                ours["type"], {hop.get("via") for hop in ours.get("nexthops", [])})), changes
