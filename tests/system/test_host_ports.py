# SPDX-License-Identifier: BSD-3-Clause
"""Ports and their TAPs: state that stays in step, neighbors, punting and restarts."""

import socket

import pytest
from scapy.layers.inet import UDP
from scapy.layers.inet6 import ICMPv6ND_RA, ICMPv6NDOptPrefixInfo, IPv6
from scapy.layers.l2 import ARP, Dot1Q, Ether

from lab import A, B, B6, C, Lab, arrivals, frame_from_a, host_mac, ip_packet, launch, router_mac
from netns import Network, eventually, require


@pytest.fixture(scope="module")
def lab():
    with Network() as net:
        yield Lab(net)


def tap(lab, name):
    return lab.r.ip_json(f"link show dev {name}")[0]


def port(lab, name):
    return lab.router.rows(f"port show {name}")[0]


def addresses(lab):
    return {row["address"] for row in lab.router.rows("address show")}


def test_carrier_follows_the_port(lab):
    lab.r.ip("link set r2 down")
    eventually(lambda: "NO-CARRIER" in tap(lab, "alt")["flags"], "the TAP to lose carrier")
    lab.r.ip("link set r2 up")
    eventually(lambda: lab.a.pings(C), "the link to return")


def test_the_port_follows_the_mac(lab):
    assert tap(lab, "alt")["address"] == router_mac("c")
    for mac in "02:00:00:00:77:77", router_mac("c"):
        lab.r.ip(f"link set alt address {mac}")
        eventually(lambda: port(lab, "alt")["mac"] == mac, "the MAC to follow")
        lab.c.ip("neighbor flush dev eth0")
        eventually(lambda: lab.c.pings(A), "traffic to the new MAC")
        assert Ether(lab.probe(C, patience=30)[1]).src == mac


def test_an_mtu_past_the_buffers_is_put_back(lab):
    lab.r.ip("link set alt mtu 30000")
    eventually(lambda: tap(lab, "alt")["mtu"] == 1500, "the MTU to be put back")
    assert "alt keeps its MTU" in lab.router.log()


@pytest.mark.parametrize("address, device", [
    ("10.9.0.1/24", "wan"), ("2001:db8:9::1/64", "wan"), ("10.9.0.1/32", "lo"),
    ("2001:db8:9::1/128", "lo")])
def test_addresses_from_linux_are_local(lab, address, device):
    lab.r.ip(f"address add {address} dev {device}")
    eventually(lambda: address in addresses(lab), "the address to be mirrored")
    eventually(lambda: lab.a.pings(address.split("/")[0], "-t1"), "the address to answer")
    lab.r.ip(f"address del {address} dev {device}")
    lab.expect_drop(address.split("/")[0], "no_route")


@pytest.mark.parametrize("address", ["10.9.0.1/24", "2001:db8:9::1/64"])
def test_either_tool_removes_an_address(lab, address):
    add, delete = (f"address {verb} {address} dev wan" for verb in ("add", "del"))
    lab.router.ok(add)
    lab.router.ok(delete)
    assert address not in lab.r.ip("address show dev wan")
    lab.router.ok(add)
    lab.router.ok("route verify")
    assert address in lab.r.ip("address show dev wan") and address in addresses(lab)
    lab.r.ip(delete)
    eventually(lambda: address not in addresses(lab), "the address to go")


def test_packets_wait_for_an_arp_reply(lab):
    wire = {"b": lab.b.wire("eth0")}
    for number in range(2):
        lab.send(ip_packet("198.51.100.77") / UDP() / f"waiting {number}")
    request = Ether(next(arrivals(wire, bytes([198, 51, 100, 77]), 30))[1])
    assert request[ARP].op == 1
    wire["b"].send(bytes(Ether(src="02:00:00:00:0b:77", dst=request.src) / ARP(
        op=2, hwsrc="02:00:00:00:0b:77", psrc=request.pdst, hwdst=request.src, pdst=request.psrc)))
    frames = arrivals(wire, b"waiting", 30)
    for number in range(2):
        sent = Ether(next(frames)[1])
        assert (sent.dst, sent.ttl) == ("02:00:00:00:0b:77", 63)
        assert bytes(sent).endswith(b"waiting %d" % number)


def test_a_device_without_a_mac_gets_one():
    with Network() as net:
        r = net.namespace("r")
        router = launch(net, r, ["port add ring net_ring0 host"])
        assert router.rows("port show")[0]["mac"] == r.mac("ring") != "00:00:00:00:00:00"


def test_a_scan_exhausts_nothing(lab):
    lab.expect_path(B6, "b")
    ping = lab.a.start("ping", "-nc1", "-W20", "198.51.100.99")
    eventually(lambda: "198.51.100.99" in lab.r.ip("neighbor show nud all"), "the ping to wait")
    template = frame_from_a(ip_packet("2001:db8:b::1:0") / UDP())
    dropped = lab.drops("no_neighbor")
    for number in range(5000):
        lab.wires()["a"].send(template[:52] + number.to_bytes(2, "big") + template[54:])
    eventually(lambda: lab.drops("no_neighbor") > dropped, "the queue to fill")
    lab.expect_path(B6, "b")
    assert 0 < lab.r.ip("neighbor show dev wan nud all").count("2001:db8:b::1:") <= 2 * 64
    eventually(lambda: "Destination Host Unreachable" in ping.output(), "the wait to end")
    lab.router.stats_at_rest()


def test_a_silent_gateway_returns_by_itself(lab):
    def known():
        return any(row["address"] == C and row.get("lladdr")
                   for row in lab.router.rows("neighbor show dev alt"))

    for key, value in dict(base_reachable_time_ms=100, retrans_time_ms=50,
                           delay_first_probe_time=0).items():
        lab.r.sysctl(f"ipv4/neigh/alt/{key}", value)
    lab.r.ip("neighbor flush dev alt", f"route add 10.1.0.0/16 via {C}")
    eventually(known, "the gateway to be resolved, without traffic")
    lab.c.ip("link set eth0 arp off")
    eventually(lambda: not known(), "the gateway to expire")
    assert lab.route("10.1.2.3")["prefix"] == "10.1.0.0/16"
    lab.c.ip("link set eth0 arp on")
    eventually(known, "the gateway to return, without traffic")
    lab.expect_path("10.1.2.3", "c")
    lab.r.ip("route del 10.1.0.0/16")


def test_a_permanent_neighbor_stays_permanent(lab):
    lab.r.ip("neighbor add 198.51.100.50 lladdr 02:00:00:00:0b:50 dev wan",
             "route add 10.5.0.0/16 via 198.51.100.50", "route add 10.6.0.0/16 via 198.51.100.51")
    eventually(lambda: "198.51.100.51" in lab.r.ip("neighbor show nud all"), "a pass of gateways")
    assert Ether(lab.probe("10.5.0.1", patience=30)[1]).dst == "02:00:00:00:0b:50"
    assert "PERMANENT" in lab.r.ip("neighbor show 198.51.100.50")
    lab.r.ip("route del 10.5.0.0/16", "route del 10.6.0.0/16")


def test_a_router_advertisement_reaches_the_tap_unchanged(lab):
    frame = bytes(Ether(src=host_mac("a"), dst="33:33:00:00:00:01")
                  / IPv6(src="fe80::2", dst="ff02::1") / ICMPv6ND_RA()
                  / ICMPv6NDOptPrefixInfo(prefix="2001:db8:666::"))
    wire = {"tap": lab.r.wire("lan")}
    lab.wires()["a"].send(frame)
    assert next(arrivals(wire, frame[-16:], 30))[1] == frame
    assert not lab.r.ip_json("-6 route show default")


def test_a_flood_takes_nothing_from_bfd(lab):
    listener = lab.r.socket(type=socket.SOCK_DGRAM)
    listener.bind(("192.0.2.254", 3784))
    flood = frame_from_a(ip_packet("192.0.2.254") / UDP(dport=9))
    lab.router.ok("set limit other 100")
    for number in range(20):
        for _ in range(100):
            lab.wires()["a"].send(flood)
        lab.send(ip_packet("192.0.2.254", ttl=255) / UDP(dport=3784) / str(number))
        assert listener.recv(10) == b"%d" % number
    classes = {row["class"]: row for row in lab.router.rows("limit show")}
    assert (classes["bfd"]["passed"], classes["bfd"]["refused"]) == (20, 0)
    assert lab.drops("punt_policed") == classes["other"]["refused"] > 0
    lab.router.ok("set limit other 50000")


def test_a_vlan_has_its_own_tap(lab):
    lab.router.ok("vlan add wan.7 link wan id 7 host")
    lab.r.ip("address add 10.7.0.254/24 dev wan.7")
    lab.expect_prefix("10.7.0.1", "10.7.0.0/24")
    wire = {"b": lab.b.wire("eth0")}
    lab.send(ip_packet("10.7.0.1") / UDP() / "tagged")
    assert ARP in Ether(next(arrivals(wire, bytes([10, 7, 0, 254]), 30))[1])
    wire["b"].send(bytes(Ether(src=host_mac("b"), dst=router_mac("b")) / Dot1Q(vlan=7) / ARP(
        op=2, hwsrc=host_mac("b"), psrc="10.7.0.1", hwdst=router_mac("b"), pdst="10.7.0.254")))
    assert Ether(next(arrivals(wire, b"tagged", 30))[1]).dst == host_mac("b")
    assert "10.7.0.1 lladdr" in lab.r.ip("neighbor show dev wan.7")
    lab.router.ok("vlan del wan.7")
    assert "wan.7" not in lab.r.ip("link show")
    lab.expect_prefix("10.7.0.1", None)


def test_a_name_that_linux_has_is_refused(lab):
    assert "already has an interface r0" in lab.router.error("vlan add r0 link wan id 8 host")
    assert not lab.router.rows("vlan show")


def test_a_deleted_tap_is_made_again(lab):
    lab.r.ip("link del alt")
    eventually(lambda: lab.r.pings(C) and lab.a.pings(C), "the TAP to return")


def test_a_port_comes_and_goes(lab):
    lab.router.ok("port del alt")
    assert "alt" not in lab.r.ip("link show")
    lab.expect_prefix(C, None)
    for line in lab.config:
        if " alt" in line:
            lab.router.ok(line)
    eventually(lambda: lab.a.pings(C), "the port to return")
    lab.router.ok("route verify")


def test_it_refills_after_kill(lab):
    lab.r.ip("address add 10.9.0.1/24 dev wan", f"route add 10.1.0.0/16 via {B}",
             f"route add 10.2.0.0/16 via {B}", f"route add 2001:db8:100::/48 via {B6}")
    lab.expect_path("10.2.2.3", "b")
    lab.router.kill()
    lab.r.ip(f"route replace 10.2.0.0/16 via {C}")
    lab.start()
    for target, host in ("10.1.2.3", "b"), ("10.2.2.3", "c"), ("2001:db8:100::3", "b"):
        lab.expect_path(target, host)
    assert lab.a.pings("10.9.0.1", "-W20")
    lab.router.ok("route verify")


def test_a_missing_privilege_is_named():
    with Network() as net:
        r = net.namespace("r")
        router = launch(net, r, [], before=[require("setpriv"), "--bounding-set=-net_admin"])
        assert "CAP_NET_ADMIN" in router.error("port add p0 net_null0,no-rx=1 host")
        r.ip("tuntap add p0 mode tap")
        assert "CAP_NET_ADMIN" in router.error("port add p0 net_null0,no-rx=1 host")
        assert not router.rows("port show") and "p0" in r.ip("link show")


def test_af_packet_silences_linux_only_where_it_has_no_address():
    with Network() as net:
        r = net.namespace("r")
        r.ip("link add bare type veth peer name used", "address add 192.0.2.1/24 dev used")
        router = launch(net, r, [f"port add p{n} net_af_packet{n},iface={device} host"
                                 for n, device in enumerate(("bare", "used"))])
        assert "bpf" in r.run("tc", "filter", "show", "dev", "bare", "ingress").stdout
        assert "beneath p1, since it has an address" in router.log()
        router.ok("port del p0")
        assert "clsact" not in r.run("tc", "qdisc", "show").stdout
        r.ip("route add blackhole 10.1.0.0/16")
        eventually(lambda: router.rows("route show 10.1.0.0/16"), "the route")
        router.ok("port del p1")
        eventually(lambda: not router.rows("route show"), "the mirror to empty")


def test_a_failed_start_leaves_no_tap():
    with Network() as net:
        r = net.namespace("r")
        r.ip("tuntap add old mode tap")
        with pytest.raises(AssertionError, match="did not start"):
            launch(net, r, ["port add old net_null0,no-rx=1 host",
                            "vlan add new link old id 1 host",
                            "address add 10.0.0.1/8 dev absent"])
        assert [link["ifname"] for link in r.ip_json("link show")] == ["lo", "old"]
