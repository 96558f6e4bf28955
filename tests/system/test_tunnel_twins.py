# SPDX-License-Identifier: BSD-3-Clause
"""Tunnels with a twin in Linux, and with Linux's own tunnel devices at the far end.

    a -- onehopd [tun] 10.0.0.1, 2001:db8:7::1 ==== 10.0.0.2, 2001:db8:7::2 [far] b
"""

import re
from collections import namedtuple

import pytest

from card_lab import exchange
from daemons import Bird
from lab import B, B6, Lab, arrivals, scapy
from netns import Network, eventually

OUTER = {4: ("198.51.100.254", B), 6: ("2001:db8:b::fe", B6)}

Inner = namedtuple("Inner", "near far length lan server headers")
INNER = {4: Inner("10.0.0.1", "10.0.0.2", 30, "192.0.2.0/24", "10.1.0.1", 28),
         6: Inner("2001:db8:7::1", "2001:db8:7::2", 64, "2001:db8:a::/64", "2001:db8:100::1", 48)}

Kind = namedtuple("Kind", "ours linux outer inner mtu")
KINDS = {"gre": Kind("gre", "gre", 4, (4, 6), 1476),
         "gre-key": Kind("gre key 7", "gre key 7", 4, (4, 6), 1472),
         "ip6gre": Kind("gre key 0.0.1.2", "ip6gre key 258", 6, (4, 6), 1452),
         "ipip": Kind("ipip", "ipip", 4, (4,), 1480),
         "sit": Kind("ipip", "sit", 4, (6,), 1480),
         "ip6tnl": Kind("ipip", "ip6tnl mode any", 6, (4, 6), 1460)}


@pytest.fixture(scope="module")
def lab():
    with Network() as network:
        yield Lab(network, hosts="ab")


def twin(lab):
    link = lab.r.ip_json("link show dev tun")[0]
    return {"NOARP", "LOWER_UP"} & set(link["flags"]), link["mtu"]


def add_tunnel(lab, kind):
    local, remote = OUTER[kind.outer]
    lab.router.all_ok([f"tunnel add tun mode {kind.ours} local {local} remote {remote} host",
                       *(f"address add {INNER[family].near}/{INNER[family].length} dev tun"
                         for family in kind.inner)])


def bird_config(kind, end, peer, number, announces):
    text = f"router id 10.0.0.{number};\nprotocol device {{}}\n"
    for family in kind.inner:
        inner, channel = INNER[family], f"ipv{family}"
        route = f"route {inner.server}/{32 if family == 4 else 128} blackhole;" * announces
        text += f"""
            protocol kernel {{ {channel} {{ export where source = RTS_BGP; }}; }}
            protocol static {{ {channel}; {route} }}
            protocol bgp {{
                local {getattr(inner, end)} as {64500 + number};
                neighbor {getattr(inner, peer)} as {64503 - number};
                connect delay time 1; connect retry time 2; error wait time 1, 1;
                {channel} {{ import all; export where source = RTS_STATIC; }};
            }}"""
    return text


def test_a_twin_follows_its_tunnel(lab):
    add_tunnel(lab, KINDS["gre-key"])
    eventually(lambda: twin(lab) == ({"NOARP", "LOWER_UP"}, 1472), "the twin")
    for family, inner in INNER.items():
        marker = b"by the twin %d" % family

        def arrives():
            lab.r.run("ping", "-nqc1", "-W0.01", "-s64", f"-p{marker.hex()}", inner.far,
                      check=False)
            return next(arrivals({"b": lab.wires()["b"]}, marker, 0.1), None)

        gre = scapy("l2").Ether(eventually(arrives, "a wrapped ping")[1])["GRE"]
        assert (gre.key, gre.payload.dst) == (7, inner.far)

    lab.router.ok("interface set wan mtu 1400")
    eventually(lambda: twin(lab)[1] == 1372, "the twin to follow its path's MTU")
    lab.router.ok("interface set wan down")
    eventually(lambda: twin(lab)[0] == {"NOARP"}, "the twin to lose carrier")
    lab.router.ok("interface set wan up mtu 1500")
    eventually(lambda: twin(lab) == ({"NOARP", "LOWER_UP"}, 1472), "the twin to recover")
    lab.r.ip("link set tun mtu 1300")
    eventually(lambda: lab.router.rows("tunnel show tun")[0]["mtu"] == 1300, "Linux's MTU")

    lab.r.ip("link del tun")
    eventually(lambda: "making it again" in lab.router.log(), "the twin to be missed")
    lab.router.ok("route verify")
    assert twin(lab) == ({"NOARP", "LOWER_UP"}, 1300)
    assert not lab.router.rows("neighbor show dev tun")

    lab.router.close()
    lab.config.append(f"tunnel add tun mode gre key 7 local 198.51.100.254 remote {B} host")
    lab.start()
    assert twin(lab) == ({"NOARP", "LOWER_UP"}, 1300)
    lab.router.ok("tunnel del tun")
    assert lab.r.run("ip", "link", "show", "tun", check=False).returncode


@pytest.mark.guest
@pytest.mark.parametrize("name", KINDS)
def test_with_linux_at_the_far_end(lab, net, name):
    kind = KINDS[name]
    near, far = OUTER[kind.outer]
    add_tunnel(lab, kind)
    net.cleanup.callback(lab.router.ok, "tunnel del tun")
    lab.b.ip(f"link add far up type {kind.linux} local {far} remote {near} ttl 64")
    net.cleanup.callback(lab.b.ip, "link del far")
    for family in kind.inner:
        inner = INNER[family]
        lab.b.configure("far", f"{inner.far}/{inner.length}")
        lab.b.ip(f"route add {inner.lan} dev far", f"address replace {inner.server} dev lo")
    eventually(lambda: twin(lab) == ({"NOARP", "LOWER_UP"}, kind.mtu), "the twin")
    net.cleanup.callback(Bird(net, lab.r, bird_config(kind, "near", "far", 1, False)).process.stop)
    net.cleanup.callback(Bird(net, lab.b, bird_config(kind, "far", "near", 2, True)).process.stop)

    for family in kind.inner:
        inner = INNER[family]
        lab.a.run("ip", f"-{family}", "route", "flush", "cache")
        for host, target in (lab.r, inner.far), (lab.b, inner.near), (lab.a, inner.far):
            eventually(lambda: host.pings(target), f"{target} to answer")
        too_big = lab.a.run("ping", "-nc1", "-W9", "-Mdo", f"-s{kind.mtu - inner.headers + 1}",
                            inner.far, check=False).stdout
        assert re.search(rf"mtu ?= ?{kind.mtu}\b", too_big), too_big
        eventually(lambda: lab.a.pings(inner.far, "-Mdo", f"-s{kind.mtu - inner.headers}"),
                   "the largest ping")
        exchange(lab.r, lab.b, inner.far)
        eventually(lambda: lab.route(inner.server)["prefix"], "BGP's route")
        exchange(lab.a, lab.b, inner.server)
