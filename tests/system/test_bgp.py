# SPDX-License-Identifier: BSD-3-Clause
"""Stock routing daemons above onehopd, with the configurations in config/."""

import socket

import pytest

from daemons import EXAMPLES, Bird, start_frr, upstream_config
from lab import A, Lab, launch
from netns import eventually

SERVERS = {"10.1.0.1": "10.1.0.0/16", "2001:db8:100::1": "2001:db8:100::/48"}


@pytest.fixture
def lab(net):
    """Host b announces the servers, and knows its way back to a by BGP alone."""
    lab = Lab(net, hosts="ab")
    lab.b.ip("route del default", *(f"address add {server} dev lo" for server in SERVERS))
    lab.upstream = Bird(net, lab.b, upstream_config(SERVERS.values()))
    return lab


def expect_servers(lab):
    for server, prefix in SERVERS.items():
        lab.expect_prefix(server, prefix)
        eventually(lambda: lab.a.pings(server), f"{server} to answer")


def expect_withdrawal(lab):
    lab.upstream.ask('disable "routes*"')
    for server in SERVERS:
        lab.expect_drop(server, "no_route")
    lab.router.ok("route verify")


def test_frr(net, lab):
    start_frr(net, lab.r, (EXAMPLES / "frr.conf").read_text())
    expect_servers(lab)
    assert lab.router.ok("stats")["kernel"]["nexthop_objects"] > 0
    expect_withdrawal(lab)


def test_bird_and_a_killed_router(net, lab):
    Bird(net, lab.r, (EXAMPLES / "bird.conf").read_text())
    expect_servers(lab)
    lab.router.kill()
    lab.start()
    expect_servers(lab)
    expect_withdrawal(lab)


def test_a_graceful_restart_loses_no_packet(net, lab):
    bird = Bird(net, lab.r, (EXAMPLES / "bird.conf").read_text())
    expect_servers(lab)
    client, server = (host.socket(type=socket.SOCK_DGRAM) for host in (lab.a, lab.b))
    client.bind((A, 7))
    server.bind(("10.1.0.1", 7))

    def with_traffic(condition):
        for _ in range(20):
            client.sendto(b"there", ("10.1.0.1", 7))
            server.sendto(server.recv(10), (A, 7))
            assert client.recv(10) == b"there"
        return condition()

    def recovered():
        return (bird.ask("show protocols").count("Established") == 2
                and "recovery" not in bird.ask("show status"))

    drops = lab.drops("no_route")
    bird.ask("graceful restart")
    eventually(lambda: with_traffic(lambda: bird.process.popen.poll() == 0), "BIRD to stop")
    bird.start("-R")
    eventually(lambda: with_traffic(recovered), "BIRD to recover")
    assert with_traffic(lambda: lab.drops("no_route")) == drops


BORDER = """
router id 10.0.{n}.1;
protocol device {{}}
protocol bfd {{ interface "*" {{ interval 100 ms; multiplier 10; }}; }}
protocol kernel {{ merge paths on; ipv4 {{ export where source = RTS_BGP; }}; }}
protocol static {{ ipv4; {routes} }}
template bgp peer {{
    local as {asn}; bfd on; connect delay time 1; error wait time 1, 1;
    ipv4 {{ import all; export where source = RTS_STATIC; }};
}}
"""


def test_two_routers_share_a_prefix(net):
    """a -- edge -- two routers -- b, which holds 10.1.0.1. All three routers are onehopd."""
    a, b, edge = (net.namespace(role) for role in ("a", "b", "edge"))

    def port(namespace, name, peer, peer_device, address):
        net.link(namespace, f"v-{name}", peer, peer_device)
        return port_on(namespace, name, address)

    def port_on(namespace, name, address):
        return [f"port add {name} net_af_packet_{name},iface=v-{name} host",
                f"address add {address}/24 dev {name}"]

    edge_config = port(edge, "lan", a, "eth0", "192.0.2.254")
    a.configure("eth0", f"{A}/24", gateways=["192.0.2.254"])
    b.ip("address add 10.1.0.1/32 dev lo")
    edge_bird, routers = BORDER.format(n=0, asn=64500, routes=""), []
    for n in 1, 2:
        r = net.namespace(f"r{n}")
        edge_config += port(edge, f"to{n}", r, "v-up", f"10.0.{n}.254")
        config = port_on(r, "up", f"10.0.{n}.1") + port(r, "down", b, f"eth{n}", f"10.2.{n}.254")
        b.configure(f"eth{n}", f"10.2.{n}.1/24")
        routers.append(launch(net, r, config))
        r.ip(f"route add 10.1.0.0/16 via 10.2.{n}.1")
        Bird(net, r, BORDER.format(n=n, asn=64501, routes="route 10.1.0.0/16 blackhole;")
             + f"protocol bgp from peer {{ neighbor 10.0.{n}.254 as 64500; }}")
        edge_bird += f"protocol bgp from peer {{ neighbor 10.0.{n}.1 as 64501; }}\n"
    edge_router = launch(net, edge, edge_config)
    bird = Bird(net, edge, edge_bird)

    client, server = a.socket(type=socket.SOCK_DGRAM), b.socket(type=socket.SOCK_RAW, proto=17)
    server.setsockopt(socket.IPPROTO_IP, 8, 1)  # IP_PKTINFO
    server.settimeout(0.25)

    def links_used():
        """The interfaces on which 32 flows reach b; None if one is lost."""
        links = set()
        for flow in range(32):
            client.sendto(b"flow", ("10.1.0.1", 1000 + flow))
            try:
                links.add(server.recvmsg(100, 100)[1][0][2][:4])
            except socket.timeout:
                return None
        return links

    def gateways():
        return [hop["via"] for hop in edge_router.ok("route get 10.1.0.1").get("nexthops", [])]

    eventually(lambda: len(gateways()) == 2 and len(links_used() or ()) == 2, "both to carry")
    # A BFD session that has not yet come up cannot go down.
    eventually(lambda: bird.ask("show bfd sessions").count(" Up ") == 2, "BFD to watch both")
    routers[0].kill()
    eventually(lambda: gateways() == ["10.0.2.1"] and len(links_used() or ()) == 1, "one to carry")
