# SPDX-License-Identifier: BSD-3-Clause
"""Recursive gateways, and a route's own MTU."""

import collections
import ipaddress
import random

from scapy.layers.inet import ICMP, defragment
from scapy.layers.inet6 import ICMPv6PacketTooBig
from scapy.layers.l2 import Ether

from packets import frame, udp
from router import A, A6, B, B6, TWO_EXITS, run_until_idle


def way(router, address="20.0.0.1"):
    reply = router.ok(f"route get {address} sport 1")
    return reply.get("next_hop") or reply["reason"]


def test_it_follows_the_route_that_covers_it(router):
    router.all_ok(["route add 20.0.0.0/8 via 30.0.0.1 recursive",
                   "route add 21.0.0.0/8 via 30.0.0.1", "route add prohibit 20.0.0.0/8 metric 9"])
    assert router.rows("route show 20.0.0.0/8")[0]["inactive"] == "no_route"
    for command, expected in [
            ("route add default via 40.0.0.1 recursive", "prohibit"),
            (f"route add 40.0.0.0/8 via {A}", A),
            (f"route add 30.0.0.0/8 via {B}", B),
            ("interface set b down", A),
            ("interface set b up", B),
            ("route add blackhole 30.0.0.1/32", "blackhole"),
            (f"route replace 30.0.0.1/32 via {A6}", A6),
            ("address add 30.0.0.254/24 dev b", A6),
            ("route del 30.0.0.1/32", "30.0.0.1")]:
        router.ok(command)
        assert way(router) == expected, command
    router.all_ok(["address del 30.0.0.254/24 dev b", "route del default"])
    assert way(router, "21.0.0.1") == "no_route"
    assert "no `dev`" in router.error("route add 22.0.0.0/8 via 30.0.0.1 dev a recursive")
    router.all_ok(["route verify", "route del 20.0.0.0/8 via 30.0.0.1 recursive"])


def test_many_routes_turn_without_an_update_of_their_own(router, start):
    (router.directory / "routes").write_text("".join(f"20.{n}.0.0/16\n" for n in range(256)))
    router.all_ok([f"route add 30.0.0.0/8 via {A}", "route load routes via 30.0.0.1 recursive"])
    before = router.ok("stats")["control"]["route_updates"]
    router.ok(f"route replace 30.0.0.0/8 via {B}")
    assert router.ok("stats")["control"]["route_updates"] == before + 1
    assert {way(router, f"20.{n}.0.1") for n in range(256)} == {B}
    router.ok("config save saved.conf")
    again = start((router.directory / "saved.conf").read_text())
    assert again.rows("route show") == router.rows("route show")


def test_what_is_shown_loads_again(router):
    router.all_ok(["vrf add red", "route add 22.0.0.0/8 dev red",
                   f"route add 30.0.0.0/8 nexthop via {A} nexthop via {B} mtu 1300",
                   f"route add 31.0.0.0/8 via {A} mtu 900", f"route add 32.0.0.0/8 via {A}",
                   "route add 20.0.0.0/8 via 30.0.0.1 recursive", "route add blackhole 33.0.0.0/8",
                   "route add 23.0.0.0/8 via 33.0.0.1 recursive",
                   "route add 21.0.0.0/8 nexthop via 30.0.0.1 recursive nexthop dev a weight 2"])
    before = router.rows("route show")
    assert [path["via"] for path in before[0]["resolved"]] == [A, B]
    for options in [], ["--json"]:
        (router.directory / "shown").write_text(router.cli(*options, "route", "show").stdout)
        router.all_ok(["route flush", "route load shown"])
        assert router.rows("route show") == before
    (router.directory / "ip").write_text(f'[{{"dst":"40.0.0.0/8","gateway":"{A}",'
                                         '"metrics":[{"mtu":1400}]}]')
    router.ok("route load ip")
    assert router.ok("route get 40.0.0.1")["mtu"] == 1400


def test_weights_multiply(tmp_path):
    config = TWO_EXITS + (f"route add 30.0.0.0/8 nexthop via {A} weight 3 nexthop via {B}\n"
                          f"route add 20.0.0.0/8 nexthop via 30.0.0.1 recursive nexthop via {B}\n")
    _, sent = run_until_idle(tmp_path, config,
                             [frame("20.0.0.1", payload=udp(sport=n)) for n in range(8000)])
    assert 0.3 < len(sent["a"]) / 8000 < 0.45


def test_tangles_resolve_as_a_naive_search_does(router):
    rng, routes = random.Random(18), {}
    prefixes = [ipaddress.ip_network(text) for text in (
        "0.0.0.0/0", "20.0.0.0/7", "20.0.0.0/8", "21.0.0.0/8", "22.0.0.0/8", "22.0.0.1/32")]

    def resolve(address, trail):
        for prefix in sorted(routes, key=lambda each: -each.prefixlen):
            gateway = routes[prefix]
            if ipaddress.ip_address(address) in prefix and gateway not in trail and (
                    found := gateway if gateway in (A, B) else resolve(gateway, [*trail, gateway])):
                return found
        return None

    outcomes = collections.Counter()
    for _ in range(300):
        prefix, gateway = rng.choice(prefixes), rng.choice([A, B, *["20.0.0.1", "21.0.0.1",
                                                                    "22.0.0.1"] * 3])
        routes[prefix] = gateway
        router.ok(f"route replace {prefix} via {gateway} {'recursive' * (gateway not in (A, B))}")
        for address in "20.0.0.1", "21.0.0.1", "22.0.0.1", "23.0.0.1":
            outcomes[expected := resolve(address, []) or "no_route"] += 1
            assert way(router, address) == expected, routes
    assert len(outcomes) == 3


def test_a_routes_mtu_is_honoured(tmp_path):
    config = TWO_EXITS + (f"address add 198.51.100.1/24 dev in\naddress add 2001:db8::1/64 dev in\n"
                          f"route add default via {B}\nroute add default via {B6}\n"
                          f"route add 20.0.0.0/8 via {A} mtu 600\nroute add 21.0.0.0/8 via {A}\n"
                          f"route add 2400::/16 via {A6} mtu 1300\n")
    fitting = [frame("20.0.0.1", payload=bytes(580), fragment=0x4000),
               frame("21.0.0.1", payload=bytes(1480), fragment=0x4000),
               frame("2400::1", payload=bytes(1260))]
    whole = frame("20.0.0.1", payload=udp(data=bytes(1000)))
    stats, sent = run_until_idle(tmp_path, config, [
        *fitting, whole, frame("20.0.0.1", payload=bytes(581), fragment=0x4000),
        frame("2400::1", payload=bytes(1261))])
    assert stats["drops"] == {"too_big": 2}
    assert [len(each) for each in sent["a"]] == [*map(len, fitting), 14 + 596, 14 + 452]
    assert bytes(defragment([Ether(each) for each in sent["a"][3:]])[0])[34:] == whole[34:]
    assert Ether(sent["b"][0])[ICMP].nexthopmtu == 600
    assert Ether(sent["b"][1])[ICMPv6PacketTooBig].mtu == 1300
