# SPDX-License-Identifier: BSD-3-Clause
"""`set foreign pass`: Linux forwards to the link that is named, and to no other.

    a -- [lan] onehopd and Linux  vpn0  -- far  100.64.0.2, with 10.1.0.1 behind it
                                  mgmt0 -- mgmt 100.65.0.2
"""

import re
import socket
import struct
import time

import pytest
from scapy.layers.inet import UDP
from scapy.layers.inet6 import ICMPv6ND_NS

from daemons import Bird
from lab import A, A6, B, Lab, arrivals, ip_packet, launch
from netns import IN_GUEST, Network, eventually
from packets import PORT_MAC, SENDER_MAC, frame, write_pcap

OURS = "198.51.100.254"
FAR, FAR6, MGMT, MGMT6 = "100.64.0.2", "2001:db8:64::2", "100.65.0.2", "2001:db8:65::2"
DETECTION = 9 if IN_GUEST else 0.3  # seconds; an emulated machine stalls for several
SESSIONS = """
router id {own};
protocol device {{}}
protocol bfd {{ interface "*" {{ interval {interval:.0f} ms; multiplier 3; }}; }}
protocol bgp {{
    local as 64500; neighbor {peer} internal; direct; bfd on;
    connect delay time 1; error wait time 1, 1; ipv4;
}}
"""


def address_link(lab, host, device, host_device, number):
    lab.r.configure(device, f"100.{number}.0.1/24", f"2001:db8:{number}::1/64")
    host.configure(host_device, f"100.{number}.0.2/24", f"2001:db8:{number}::2/64",
                   gateways=[f"100.{number}.0.1", f"2001:db8:{number}::1"])


def attach(lab, host, device, number):
    lab.net.link(lab.r, device, host, "eth0")
    address_link(lab, host, device, "eth0", number)


def allow_ipv6(lab):
    """Before Linux 6.17 the administrator must, and is told so."""
    with lab.r.entered():
        try:
            open("/proc/sys/net/ipv6/conf/all/force_forwarding").close()
        except FileNotFoundError:
            lab.r.sysctl("ipv6/conf/all/forwarding", 1)


@pytest.fixture(scope="module")
def shared_lab():
    with Network() as net:
        yield Lab(net, hosts="ab")


@pytest.fixture
def lab(shared_lab, net):
    lab = shared_lab
    lab.far, lab.mgmt = net.namespace("far"), net.namespace("mgmt")
    attach(lab, lab.far, "vpn0", 64)
    attach(lab, lab.mgmt, "mgmt0", 65)
    allow_ipv6(lab)
    yield lab
    lab.router.ok("config reload")
    lab.r.run("ip", "-force", "-batch", "-", check=False, stdin="""
        link del vpn0
        link del vpn1
        link del mgmt0
        nexthop flush
        route flush proto boot
        rule del dport 7""")
    for key in "ip_forward", "conf/wan/forwarding", "conf/all/rp_filter":
        lab.r.sysctl(f"ipv4/{key}", 0)


def forwarding(lab):
    return {row["interface"] for row in lab.r.ip_json("-4 netconf") if row["forwarding"]}


def tables(lab):
    return lab.r.run("nft", "list", "tables").stdout.splitlines()


def fenced(lab, family):
    table = lab.r.run("nft", "list", "table", family, "onehop").stdout
    return sum(map(int, re.findall(r"packets (\d+) bytes \d+ drop", table)))


def expect_both_ways(lab, far):
    for host, address in (lab.a, FAR), (lab.a, FAR6), (far, A), (far, A6):
        eventually(lambda: host.pings(address), f"{address} to answer")


def expect_type(lab, address, kind):
    eventually(lambda: lab.route(address).get("type") == kind, f"{address} to be {kind}")


def test_hosts_reach_each_other_only_while_it_is_set(lab):
    lab.r.sysctl("ipv4/conf/all/rp_filter", 1)
    lab.expect_drop(FAR, "foreign_interface")
    assert "warning" not in lab.router.ok("set foreign pass dev vpn0")
    assert forwarding(lab) == {"lan", "wan", "vpn0"}
    expect_both_ways(lab, lab.far)
    assert "ttl=63" in lab.a.run("ping", "-nc1", "-W20", FAR).stdout
    lab.expect_drop(MGMT, "foreign_interface")
    lab.router.ok("config save saved.conf")
    assert "set foreign pass dev vpn0\n" in (lab.router.directory / "saved.conf").read_text()
    assert "nftables" not in lab.router.ok("route verify").get("warning", "")

    lab.router.ok("set foreign drop dev vpn0")
    assert (forwarding(lab), tables(lab)) == (set(), [])
    lab.expect_drop(FAR, "foreign_interface")
    assert "cannot name" in lab.router.error("set foreign pass dev sixteen-letters-")
    assert "no effect" in lab.router.ok("set foreign pass dev lan")["warning"]


def test_the_name_counts_and_not_the_device(lab):
    lab.router.ok("set foreign pass dev vpn1")
    assert (forwarding(lab), tables(lab)) == (set(), [])

    def rename(old, new):
        lab.r.ip(f"link set {old} down", f"link set {old} name {new}", f"link set {new} up")

    rename("vpn0", "vpn1")
    eventually(lambda: lab.a.pings(FAR), "the renamed link to pass")
    rename("vpn1", "vpn2")
    lab.expect_drop(FAR, "foreign_interface")
    eventually(lambda: not forwarding(lab), "Linux to stop forwarding")
    lab.r.ip("link del vpn2")
    attach(lab, lab.far, "vpn1", 64)
    expect_both_ways(lab, lab.far)


def test_multipath_passes_only_if_linux_cannot_choose_another_link(lab):
    lab.far.ip("address add 10.1.0.1/32 dev lo", "address add 100.64.0.3/24 dev eth0")
    lab.router.ok("set foreign pass dev vpn0")
    lab.r.ip(f"route add 10.1.0.0/16 nexthop via {FAR} nexthop via 100.64.0.3")
    eventually(lambda: lab.a.pings("10.1.0.1"), "two passed paths to carry")
    lab.r.ip(f"route replace 10.1.0.0/16 nexthop via {FAR} nexthop via {MGMT}")
    expect_type(lab, "10.1.0.1", "foreign")
    lab.router.ok("set foreign pass dev mgmt0")
    assert lab.route("10.1.0.1")["type"] == "pass"
    lab.router.ok("set foreign drop dev mgmt0")

    lab.r.ip(f"nexthop add id 1 via {FAR} dev vpn0", f"nexthop add id 2 via {B} dev wan",
             "nexthop add id 3 group 1/2", "route replace 10.1.0.0/16 nhid 3",
             f"route add 10.2.0.0/16 nexthop via {FAR} nexthop via {B}")
    for address in "10.1.0.1", "10.2.0.1":
        expect_type(lab, address, "unicast")
    assert set(lab.paths("10.2.0.1", 8)) == {"b"}
    lab.r.ip("link set wan down")
    for address in "10.1.0.1", "10.2.0.1":
        expect_type(lab, address, "pass")
    lab.r.ip("link set wan up")
    lab.expect_path("10.2.0.1", "b")


@pytest.mark.parametrize("everywhere", [0, 1], ids=["opened", "ip_forward"])
def test_nothing_else_reaches_the_management_network(lab, everywhere):
    lab.r.sysctl("ipv4/ip_forward", everywhere)
    lab.router.ok("set foreign pass dev vpn0")
    expect_both_ways(lab, lab.far)
    assert lab.r.pings(MGMT) and lab.r.pings(MGMT6)
    lab.r.ip(f"route add default via {MGMT} table 7", "rule add dport 7 lookup 7")
    wires = {"mgmt": lab.mgmt.wire("eth0"), "far": lab.far.wire("eth0")}

    def trespass():
        """By a rule of Linux's; as a packet that is the host's by its type; from the far side."""
        lab.send(ip_packet(FAR) / UDP(dport=7) / b"trespass")
        lab.send(ip_packet(MGMT6, hlim=255) / ICMPv6ND_NS(tgt=MGMT6) / b"trespass")
        if not everywhere:
            lab.far.socket(type=socket.SOCK_DGRAM).sendto(b"trespass", (MGMT, 9))
        lab.send(ip_packet(FAR) / UDP(dport=9) / b"trespass")
        first = next(arrivals(wires, b"trespass", 30))[0]
        return {first, *(name for name, _ in arrivals(wires, b"trespass", 0.2))}

    assert trespass() == {"far"}
    assert (fenced(lab, "ip"), fenced(lab, "ip6")) == (1 if everywhere else 2, 1)
    lab.r.run("nft", "flush", "ruleset")
    eventually(lambda: len(tables(lab)) == 2, "the tables to be written again")
    assert trespass() == {"far"}
    lab.router.ok("set foreign drop dev vpn0")
    assert ("mgmt0" in forwarding(lab), "vpn0" in forwarding(lab)) == (everywhere, everywhere)


def test_each_run_leaves_linux_as_its_file_says(lab):
    lab.r.sysctl("ipv4/conf/wan/forwarding", 1)
    lab.router.ok("set foreign pass dev vpn0")
    lab.router.kill()
    lab.start()
    eventually(lambda: (forwarding(lab), tables(lab)) == ({"wan"}, []), "the leftovers to go")
    lab.router.ok("set foreign pass dev vpn0")
    lab.router.kill()
    lab.router = launch(lab.net, lab.r, [*lab.config, "set foreign pass dev vpn0"])
    expect_both_ways(lab, lab.far)
    lab.router.close()
    assert (forwarding(lab), tables(lab)) == ({"wan"}, [])
    lab.start()


def test_an_ingress_without_a_tap_is_told(lab):
    write_pcap(lab.router.directory / "in.pcap", [frame(FAR)] * 3)
    lab.router.ok("set foreign pass dev vpn0")
    lab.router.ok(f"port add plain net_pcap_p,rx_pcap=in.pcap mac {PORT_MAC}")
    eventually(lambda: lab.drops("foreign_interface") == 3, "its packets to drop")
    assert "such as plain" in lab.router.ok("set foreign pass dev vpn1")["warning"]


def expect_sessions_to_outlast_a_flood(net, lab):
    birds = [Bird(net, side, SESSIONS.format(own=own, peer=peer, interval=DETECTION * 1000 / 3))
             for side, own, peer in ((lab.r, OURS, B), (lab.b, B, OURS))]

    def up_since():
        """Both ends are asked, since one that is swamped notices nothing."""
        found = [re.search(pattern, bird.ask(command)) for bird in birds for command, pattern in (
            ("show bfd sessions", r" Up +([\d:]+)"),
            ("show protocols", r"([\d:]+)[.\d]* +Established"))]
        return all(found) and [each[1] for each in found]

    def refused():
        return {row["class"]: row["refused"] for row in lab.router.rows("limit show")}["foreign"]

    def survives():
        since, before = eventually(up_since, "BFD and BGP to come up"), refused()
        eventually(lambda: refused() > before + 100000, "the flood to overrun its class")
        time.sleep(3 * DETECTION)
        return up_since() == since

    # It looks like BGP, and must not be taken for it.
    syn = struct.pack("!HHIIBBHHH", 49152, 179, 0, 0, 0x50, 2, 1000, 0, 0)
    write_pcap(lab.router.directory / "flood.pcap",
               [frame(FAR, src="10.7.0.1", proto=6, payload=syn)] * 64)
    received = lab.far.socket(type=socket.SOCK_RAW, proto=6)
    eventually(up_since, "BFD and BGP to come up")
    lab.router.all_ok([
        # Low, so that the flood overruns its class, and not a small machine's two CPUs.
        f"set limit foreign {100 if IN_GUEST else 2000}",
        f"port add flood net_pcap_f,rx_pcap=flood.pcap,infinite_rx=1 mac {PORT_MAC} host",
        "address add 10.7.0.254/24 dev flood",
        f"neighbor add 10.7.0.1 lladdr {SENDER_MAC} dev flood"])
    assert received.recv(100).endswith(syn)
    # A busy machine can stall any process for that long. A starved class fails every time.
    assert any(survives() for _ in range(8))


def test_a_flood_leaves_bfd_and_bgp_up(lab, net):
    lab.router.ok("set foreign pass dev vpn0")
    expect_sessions_to_outlast_a_flood(net, lab)


@pytest.mark.guest
def test_in_a_vrf(net):
    lab = Lab(net, hosts="a")
    lab.far, lab.mgmt = net.namespace("far"), net.namespace("mgmt")
    allow_ipv6(lab)
    lab.r.ip("link add red up type vrf table 10", "link set lan master red")
    for host, device, number in (lab.far, "vpn0", 64), (lab.mgmt, "mgmt0", 65):
        net.link(lab.r, device, host, "eth0")
        lab.r.ip(f"link set {device} master red")
        address_link(lab, host, device, "eth0", number)
    lab.router.ok("set foreign pass dev vpn0")
    expect_both_ways(lab, lab.far)
    lab.r.ip(f"route add default via {MGMT} dev mgmt0 table 7", "rule add pref 7 dport 7 lookup 7")
    for host, address in (lab.a, FAR), (lab.far, MGMT):
        host.socket(type=socket.SOCK_DGRAM).sendto(b"trespass", (address, 7))
    eventually(lambda: fenced(lab, "ip") == 2, "both to be stopped")


def connect_wireguard(lab):
    """Its own packets go through onehop, to host b, which keeps its device in `far`."""
    lab.far = lab.net.namespace("far")
    directory = lab.net.directory()
    keys = [lab.r.run("wg", "genkey").stdout for _ in range(2)]
    for side, key, peer, endpoint in (lab.r, *keys, B), (lab.b, *keys[::-1], OURS):
        (directory / "key").write_text(key)
        side.ip("link add wg0 type wireguard")
        side.run("wg", "set", "wg0", "listen-port", 51820, "private-key", directory / "key",
                 "peer", side.run("wg", "pubkey", stdin=peer).stdout.strip(),
                 "endpoint", f"{endpoint}:51820", "allowed-ips", "0.0.0.0/0,::/0")
    lab.b.ip(f"link set wg0 netns {lab.far.name}")
    for side in lab.r, lab.far:
        side.ip("link set wg0 up")
    address_link(lab, lab.far, "wg0", "wg0", 64)


@pytest.mark.guest
def test_wireguard(net):
    lab = Lab(net, hosts="ab")
    lab.router.ok("set foreign pass dev wg0")
    connect_wireguard(lab)
    eventually(lambda: lab.a.pings(FAR) and lab.far.pings(A), "IPv4 to pass")
    if not lab.a.pings(FAR6, "-W5"):
        assert "net.ipv6.conf.all.forwarding" in lab.router.ok("route verify")["warning"]
        allow_ipv6(lab)
    expect_both_ways(lab, lab.far)

    for family, address in (socket.AF_INET, FAR), (socket.AF_INET6, FAR6):
        assert not lab.a.pings(address, "-s1440", "-Mdo")
        eventually(lambda: "mtu 1420" in lab.a.ip(f"route get {address}"), "the path's MTU")
        server, client = lab.far.socket(family), lab.a.socket(family)
        server.bind((address, 7))
        server.listen()
        client.connect((address, 7))
        client.sendall(bytes(20000))
        client.close()
        with server.accept()[0] as accepted, accepted.makefile("rb") as stream:
            assert stream.read() == bytes(20000)
    expect_sessions_to_outlast_a_flood(net, lab)
