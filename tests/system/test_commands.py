# SPDX-License-Identifier: BSD-3-Clause
"""What the basic commands do, answer and refuse."""

import pytest

from packets import PORT_MAC, frame
from router import A, A6, B, B6

pytestmark = pytest.mark.sanitize
LISTINGS = ["port show", "vlan show", "address show", "neighbor show", "route show"]


def gateway_of(router, address):
    reply = router.ok(f"route get {address}")
    return reply["prefix"] and reply["nexthops"][0].get("via")


def test_replies_have_their_fixed_shapes(router):
    assert router.ok(f"route add 203.0.113.0/24 via {A}") == {"ok": True}
    assert router.error(f"route add 203.0.113.9/24 via {A}") == (
        "203.0.113.9/24 has host bits set; did you mean 203.0.113.0/24?")
    route = {"prefix": "203.0.113.0/24", "type": "unicast", "metric": 0, "source": "static",
             "nexthops": [{"via": A, "dev": "a"}]}
    assert router.ok("route get 203.0.113.7") == {"ok": True, **route}
    assert router.ok("route get 198.51.100.1") == {"ok": True, "prefix": None}
    assert router.ok(f"route get {B6}")["nexthops"] == [{"dev": "b"}]
    assert route in router.rows("route show")
    summary = router.ok("route summary")
    assert (summary["ipv4"]["routes"], summary["ipv6"]["routes"]) == (3, 2)
    assert summary["ipv4"]["lookup_bytes"] >= 131072
    assert router.ok("stats")["ports"]["a"].keys() >= {"rx", "tx", "imissed", "rx_nombuf",
                                                       "ierrors", "oerrors"}


REFUSALS = {
    f"route add 10.0.0.0/8 via {B}": "already exists at metric 0",
    f"route add 192.0.2.0/25 via {B}": "it is connected",
    f"route add 10.1.0.0/33 via {A}": "length from 0 to 32",
    "route add 10.1.0.0/16": "needs `via GATEWAY` or `dev NAME`",
    "route add 10.1.0.0/16 via 192.0.2": "'192.0.2' is not an IP address",
    "route add 10.1.0.0/16 via 0.0.0.0 dev a": "cannot be a gateway",
    "route add 10.1.0.0/16 via 224.0.0.1": "cannot be a gateway",
    "route add 10.1.0.0/16 via fe80::1": "needs `dev NAME`",
    f"route add 2001:db8:1::/48 via {A}": "cannot have the IPv4 gateway",
    f"route add 10.1.0.0/16 via {A} dev c": 'no port or VLAN named "c"',
    f"route add 10.1.0.0/16 via {A} metric 4294967296": "metric",
    f"route add 10.1.0.0/16 nexthop via {A} weight 0": "weight",
    f"route add 10.1.0.0/16 via {A} nexthop via {B}": "must follow one",
    "route add 10.1.0.0/16" + f" nexthop via {A}" * 65: "at most 64 next hops",
    "route del 10.1.0.0/16": "no such static route",
    "route del 10.0.0.0/8 metric 1": "as described",
    f"route del 10.0.0.0/8 via {B}": "as described",
    "route del 192.0.2.0/25": "use `address del`",
    f"route get 10.0.0.1 from {A6}": "different families",
    "address add 192.0.2.126/25 dev a": "already",
    "address add 224.0.0.1/24 dev a": "not an address that a host",
    "address del 192.0.2.126/25 dev b": "has no address",
    f"neighbor add {A} lladdr 02:00:00:00:00:01 dev a": "use `neighbor replace`",
    "neighbor add 192.0.2.2 lladdr 02:00:00 dev a": "not a MAC address",
    f"neighbor del {A} dev b": "no static neighbor",
    "port add a net_null0": "exists already",
    "port add c net_pcap_a": "is port a already",
    "port add a/b net_null0": "cannot name an interface",
    "port add sixteen_letters_ net_null0": "cannot name an interface",
    "port add c net_nothing0": "neither a PCI address nor a virtual device",
    "port add c 0000:ff:1f.7": "needs huge pages",
    "port add c net_pcap_c,rx_pcap=absent.pcap": "absent.pcap: No such file",
    "port add c net_af_packet0,iface=absent0": "no interface absent0",
    "port add c net_null0 mac 01:00:00:00:00:01": "multicast",
    "port add c net_null0 mtu 67": "mtu",
    "port add c net_pcap_c,tx_pcap=c.pcap queues 2": "only 1 receive queue",
    "port add c net_null0 buffers 16777216": "no memory for",
    "port del c": "no port or VLAN",
    "vlan add v link a id 4095": "id",
    "vlan del a": "a port, not a VLAN",
    "set lpm engine none": "none",
}


def test_a_bad_command_names_its_fault_and_changes_nothing(router):
    router.ok(f"route add 10.0.0.0/8 via {A}")
    before = [router.rows(listing) for listing in LISTINGS]
    for command, cause in REFUSALS.items():
        assert cause in router.error(command), command
    assert [router.rows(listing) for listing in LISTINGS] == before
    assert router.ok("route summary")["nexthop_groups"] == 3
    router.ok("port add c net_null0,no-rx=1")


def test_the_lowest_metric_wins_and_is_deleted_first(router):
    router.all_ok([f"route add 10.0.0.0/8 via {B} metric 100",
                   f"route add 10.0.0.0/8 via {A} metric 32"])
    for gateway in (A, B):
        assert gateway_of(router, "10.1.1.1") == gateway
        router.ok("route del 10.0.0.0/8")
    assert gateway_of(router, "10.1.1.1") is None


def test_a_prefix_may_have_routes_at_very_many_metrics(router):
    router.all_ok(f"route add 10.0.0.0/8 via {A} metric {metric}" for metric in range(600))
    assert "already exists" in router.error(f"route add 10.0.0.0/8 via {B} metric 599")
    router.all_ok(["route del 10.0.0.0/8 metric 400", "route del 10.0.0.0/8"])
    assert [row["metric"] for row in router.rows("route show 10.0.0.0/8")] == [
        metric for metric in range(600) if metric not in (0, 400)]


def test_default_takes_the_family_of_its_gateway(router):
    router.ok(f"route add default via {A6}")
    assert (gateway_of(router, "10.0.0.1"), gateway_of(router, "3fff::1")) == (None, A6)
    router.all_ok([f"route add 198.51.100.0/24 via {A}", "route add blackhole 255.255.255.255",
                   f"route add default via {B}"])
    assert (gateway_of(router, "198.51.100.9"), gateway_of(router, "203.0.113.9")) == (A, B)
    assert len(router.rows("route show default")) == 2
    router.all_ok(["route del default"] * 2)
    assert (gateway_of(router, "10.0.0.1"), gateway_of(router, "3fff::1")) == (None, None)


def test_route_show_lists_what_lies_inside_a_prefix(router):
    inside = ["10.0.0.0/9", "10.0.0.0/24", "10.127.255.255/32"]
    router.all_ok(f"route add {p} via {A}" for p in inside + ["10.0.0.0/8", "10.128.0.0/9"])
    assert [row["prefix"] for row in router.rows("route show 10.0.0.0/9")] == inside
    assert [len(router.rows(f"route show {family}")) for family in ("ipv4", "ipv6")] == [7, 2]


def test_a_replace_without_a_free_group_keeps_the_old_next_hop(router):
    router.ok(f"route add 203.0.113.0/24 via {A}")
    replies = router.pipeline(f"route add 10.0.{i >> 8}.{i & 255} via 172.16.{i >> 8}.{i & 255}"
                              for i in range(65000))
    assert sum(reply["ok"] for reply in replies) == 65000 - 3
    assert "next-hop groups" in router.error(f"route replace 203.0.113.0/24 via {B}")
    assert router.inject([frame("203.0.113.9")]) == {}
    assert len(router.sent("a")) == 1
    router.all_ok(["route del 10.0.0.0", f"route replace 203.0.113.0/24 via {B}"])
    assert gateway_of(router, "203.0.113.9") == B


def test_a_deleted_port_takes_along_all_that_names_it(router):
    router.all_ok(["vlan add v link a id 5", "address add 198.51.100.1/24 dev v",
                   f"route add 10.1.0.0/16 via {A} dev a", "route add 10.2.0.0/16 dev v",
                   f"route add 10.3.0.0/16 via {A}", "port del a"])
    assert {row["dev"] for listing in LISTINGS[2:4] for row in router.rows(listing)} == {"b"}
    assert [row["prefix"] for row in router.rows("route show 10.0.0.0/8")] == ["10.3.0.0/16"]
    assert router.inject([frame("10.3.0.1")]) == {"no_route": 1}
    router.all_ok(["port add a net_pcap_a,tx_pcap=c.pcap", "address add 192.0.2.2/25 dev a",
                   f"neighbor add {A} lladdr 02:00:00:00:00:01 dev a"])
    assert router.inject([frame("10.3.0.1")]) == {}
    assert len(router.sent("c")) == router.ok("stats")["ports"]["a"]["tx"] == 1


@pytest.mark.threads
@pytest.mark.parametrize("devargs",
                         ["net_null0", "net_ring0", "net_memif0,role=server,socket=/{unique}"])
def test_ports_come_and_go_under_traffic(start, tmp_path, devargs):
    router = start(f"port add busy net_null1 mac {PORT_MAC}", workers=2)
    for _ in range(3):
        router.ok("port add p " + devargs.format(unique=router.process.pid))
        assert [row["name"] for row in router.rows("port show")] == ["busy", "p"]
        router.ok("port del p")
    router.ok("port del busy")
    assert router.stats_at_rest(1)["ports"] == {}


def test_route_get_explains_a_packets_fate(router):
    router.all_ok([f"route add 10.0.0.0/8 via {A}", "route add blackhole 10.9.0.0/16",
                   "set urpf strict dev b"])

    def fate(question):
        reply = router.ok(f"route get {question}")
        return reply["verdict"], reply.get("reason") or reply.get("lladdr")

    assert fate("10.0.0.1 from 192.0.2.130 iif b") == ("forward", "02:00:00:00:0a:01")
    assert fate(f"{B} iif a") == ("forward", "02:00:00:00:0b:01")
    assert fate("10.0.0.1 from 10.0.0.2 iif b") == ("drop", "urpf")
    assert fate("10.0.0.1 from 127.0.0.1") == ("drop", "martian")
    assert fate("10.9.0.1 iif a") == ("drop", "blackhole")
    assert fate("11.0.0.1 iif a") == ("drop", "no_route")
    assert fate("192.0.2.7 iif a") == ("drop", "no_neighbor")
    assert fate("192.0.2.254 iif a") == ("local", None)


def test_names_stay_text(start):
    name = "é\"\\'#{x}"
    router = start()
    router.ok("port add \"é\\\"\\\\'#{x}\" net_null0,no-rx=1")
    assert router.rows("port show")[0]["name"] == name
    assert list(router.ok("stats")["ports"]) == [name]
