# SPDX-License-Identifier: BSD-3-Clause
"""Stock routing daemons in two of Linux's VRFs, which have the very same addresses.

    a-red  -- [lan-red]           [wan-red]  -- b-red,  with 10.1.0.1 and 10.10.0.1
    a-blue -- [lan-blue] onehopd  [wan-blue] -- b-blue, with 10.1.0.1 and 10.20.0.1
"""

import socket

import pytest

from daemons import Bird, start_frr, upstream_config
from lab import A, B, launch
from netns import eventually

pytestmark = pytest.mark.guest

TABLES = {"red": 10, "blue": 20}
BIRD = """
ipv4 table {vrf}4;
protocol kernel {{
    vrf "{vrf}"; kernel table {table}; ipv4 {{ table {vrf}4; export where source = RTS_BGP; }};
}}
protocol static {{ ipv4 {{ table {vrf}4; }}; route 192.0.2.0/24 blackhole; }}
protocol bgp {{
    vrf "{vrf}"; local as 64500; neighbor 198.51.100.1 as 64501; connect delay time 1;
    ipv4 {{ table {vrf}4; import all; export where source = RTS_STATIC; }};
}}
"""
FRR = """
router bgp 64500 vrf {vrf}
 bgp router-id 198.51.100.254
 no bgp ebgp-requires-policy
 neighbor 198.51.100.1 remote-as 64501
 neighbor 198.51.100.1 timers connect 1
 address-family ipv4 unicast
  network 192.0.2.0/24
 exit-address-family
exit
"""


class Site:
    """A VRF's client and its upstream."""

    def __init__(self, net, r, vrf):
        self.a, self.b = net.namespace(f"a-{vrf}"), net.namespace(f"b-{vrf}")
        self.config = []
        for port, host, subnet in (f"lan-{vrf}", self.a, "192.0.2"), (f"wan-{vrf}", self.b,
                                                                      "198.51.100"):
            net.link(host, "eth0", r, f"v{port}")
            self.config += [f"port add {port} net_af_packet_{port},iface=v{port} vrf {vrf} host",
                            f"address add {subnet}.254/24 dev {port}"]
        self.a.configure("eth0", f"{A}/24", gateways=["192.0.2.254"])
        self.b.configure("eth0", f"{B}/24")
        self.own = f"10.{TABLES[vrf]}.0.1"
        self.b.ip("address add 10.1.0.1/32 dev lo", f"address add {self.own}/32 dev lo")
        self.upstream = Bird(net, self.b, upstream_config(["10.1.0.0/16", f"{self.own}/32"]))
        self.server = self.b.socket(type=socket.SOCK_DGRAM)
        self.server.bind(("0.0.0.0", 7))

    def send(self, text, address):
        self.a.socket(type=socket.SOCK_DGRAM).sendto(text, (address, 7))


def for_each_vrf(text):
    return "".join(text.format(vrf=vrf, table=table) for vrf, table in TABLES.items())


@pytest.mark.parametrize("daemon", ["bird", "frr"])
def test_a_session_in_each_vrf(net, daemon):
    r = net.namespace("r")
    for vrf, table in TABLES.items():
        r.ip(f"link add {vrf} up type vrf table {table}",
             f"route add unreachable default metric 4278198272 vrf {vrf}")
    sites = {vrf: Site(net, r, vrf) for vrf in TABLES}
    red, blue = sites.values()
    config = [for_each_vrf("vrf add {vrf} table {table}\n"), *red.config, *blue.config]
    router = launch(net, r, config)
    if daemon == "bird":
        Bird(net, r, "router id 198.51.100.254;\nprotocol device {}\n" + for_each_vrf(BIRD))
    else:
        start_frr(net, r, for_each_vrf(FRR))

    def kind(address, vrf):
        return router.ok(f"route get {address} vrf {vrf}").get("type")

    def expect_apart():
        for site in red, blue:
            eventually(lambda: site.a.pings("10.1.0.1") and site.a.pings(site.own), "its servers")
        for vrf, site in sites.items():
            site.send(vrf.encode(), "10.1.0.1")
        for vrf, site in sites.items():
            assert site.server.recv(10) == vrf.encode()
            reply = router.ok(f"route verify vrf {vrf}")
            assert reply["unsupported"] == 0 and "warning" not in reply
        assert kind(blue.own, "red") == kind(red.own, "blue") == "unreachable"
        assert router.ok("route get 10.1.0.1")["prefix"] is None

    expect_apart()
    assert (router.ok("stats")["kernel"]["nexthop_objects"] > 0) == (daemon == "frr")
    router.kill()
    router = launch(net, r, config)
    expect_apart()

    # Leaks: by a second lookup, from Linux and to it; and straight to the other's link.
    r.ip(f"route add {blue.own} dev blue vrf red")
    eventually(lambda: kind(blue.own, "red") == "vrf", "the second lookup")
    red.send(b"again", blue.own)
    assert blue.server.recv(10) == b"again"
    router.ok("route add 10.30.0.0/16 vrf red dev blue")
    eventually(lambda: "dev blue" in r.ip("route show 10.30.0.0/16 vrf red"), "its export")
    r.ip(f"route replace {blue.own} vrf red via {B} dev wan-blue onlink")
    eventually(lambda: kind(blue.own, "red") == "unicast", "the leak")
    red.send(b"straight", blue.own)
    assert blue.server.recv(10) == b"straight"

    red.upstream.ask("disable routes4")
    eventually(lambda: kind("10.1.0.1", "red") == "unreachable", "red's route to be withdrawn")
    eventually(lambda: blue.a.pings("10.1.0.1"), "blue's to stay")
