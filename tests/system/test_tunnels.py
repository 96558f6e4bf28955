# SPDX-License-Identifier: BSD-3-Clause
"""GRE, IP in IP and MSS clamping. scapy makes the headers that come, and those that must go."""

import itertools

import pytest
from scapy.layers.inet import ICMP, IP, TCP, UDP, defragment
from scapy.layers.inet6 import ICMPv6PacketTooBig, IPv6, IPv6ExtHdrDestOpt
from scapy.layers.l2 import GRE

from netns import eventually
from packets import ether
from trunk import Trunk

LAN, WAN = 1, 2
OWN, REMOTE = {4: "192.0.2.254", 6: "2001:db8:2::fe"}, {4: "30.0.0.1", 6: "2400::1"}
NEAR, FAR = {4: "10.0.0.1", 6: "2001:db8:1::1"}, {4: "20.0.0.1", 6: "2401::1"}
CONFIG = ["vlan add lan link t id 1", "vlan add wan link t id 2",
          "address add 10.0.0.254/24 dev lan", "address add 2001:db8:1::fe/64 dev lan",
          f"address add {OWN[4]}/24 dev wan", f"address add {OWN[6]}/64 dev wan",
          *(f"neighbor add {address} lladdr 02:00:00:00:0a:0{n} dev {dev}"
            for n, dev, addresses in [(LAN, "lan", NEAR.values()),
                                      (WAN, "wan", ["192.0.2.1", "2001:db8:2::1"])]
            for address in addresses),
          "route add default via 192.0.2.1", "route add default via 2001:db8:2::1"]
ROUTES = ["route add 20.0.0.0/8 dev tun", "route add 2401::/16 dev tun"]
FORMS = [(outer, mode, key) for outer in (4, 6) for mode, key in
         [("ipip", None), ("gre", None), ("gre", 0), ("gre", 0xfedcba98)]]


def add(outer=4, mode="gre", key=None):
    return (f"tunnel add tun mode {mode} local {OWN[outer]} remote {REMOTE[outer]}"
            + f" key {key}" * (key is not None))


def header(family, source, destination, ttl=64, tos=0, **ipv4):
    if family == 6:
        return IPv6(src=source, dst=destination, hlim=ttl, tc=tos)
    return IP(src=source, dst=destination, ttl=ttl, tos=tos, **{"flags": "DF", "id": 0, **ipv4})


def outbound(family, size=20, **fields):
    return header(family, NEAR[family], FAR[family], **fields) / UDP(sport=9, dport=9) / bytes(size)


def inbound(family, **fields):
    return header(family, FAR[family], NEAR[family], **fields) / UDP(sport=9, dport=9) / bytes(20)


def wrapped(inner, outer=4, mode="gre", key=None, sent=False, **fields):
    packet = header(outer, *(REMOTE[outer], OWN[outer])[::-1 if sent else 1], **fields)
    if mode == "gre":
        packet /= GRE() if key is None else GRE(key_present=1, key=key)
    return packet / inner


def through(trunk, link, *packets):
    """(link, datagram) for what leaves."""
    return [(frame[5], frame[14:])
            for frame in trunk.exchange(*(ether(bytes(packet), vlan=link) for packet in packets))]


def dropped(trunk, *packets):
    return trunk.drops(*(ether(bytes(packet), vlan=WAN) for packet in packets))


@pytest.fixture
def trunk(net):
    return Trunk(net, [*CONFIG, add(), *ROUTES])


def test_either_family_goes_inside_either(net):
    trunk = Trunk(net, CONFIG)
    for form in FORMS:
        trunk.router.all_ok([add(*form), *ROUTES])
        out = [wrapped(outbound(inner, ttl=8, tos=0xb9), *form, sent=True, tos=0xb9)
               for inner in (4, 6)]
        coming = [wrapped(inbound(inner), *form, ttl=1) for inner in (4, 6)]
        assert through(trunk, LAN, *(outbound(inner, ttl=9, tos=0xb9) for inner in (4, 6))) == [
            (WAN, bytes(packet)) for packet in out]
        assert through(trunk, WAN, *coming) == [
            (LAN, bytes(inbound(inner, ttl=63))) for inner in (4, 6)]
        row, = trunk.router.rows("interface show tun")
        assert (row["rx_packets"], row["rx_bytes"], row["tx_packets"], row["tx_bytes"]) == (
            2, sum(18 + len(each) for each in coming), 2, sum(18 + len(each) for each in out))
        assert trunk.router.rows("tunnel show")[0]["mtu"] == 1500 - len(out[0]) + len(outbound(4))
        trunk.router.ok("tunnel del tun")
    assert trunk.router.rows("route show 20.0.0.0/8") == []


def test_only_the_configured_peer_gets_in(trunk):
    stranger, piece = wrapped(inbound(4)), wrapped(inbound(4), flags="MF")
    stranger.src = "30.0.0.2"
    assert dropped(trunk, stranger, piece, wrapped(inbound(4), key=0),
                   wrapped(inbound(4), mode="ipip")) == {"no_host": 4}
    trunk.router.all_ok(["vrf add red", "interface set lan vrf red"])
    assert through(trunk, LAN, wrapped(inbound(4))) == []
    assert trunk.router.rows("interface show tun")[0]["rx_packets"] == 0
    trunk.router.ok("interface set tun vrf red")
    assert through(trunk, WAN, wrapped(inbound(4))) == [(LAN, bytes(inbound(4, ttl=63)))]
    trunk.router.ok("interface set tun down")
    assert dropped(trunk, wrapped(inbound(4))) == {"link_down": 1}


def test_what_other_routers_add_is_understood(trunk):
    trunk.router.ok(add(6, "ipip").replace("tun ", "six "))
    outer = header(4, REMOTE[4], OWN[4])
    limit = header(6, REMOTE[6], OWN[6]) / IPv6ExtHdrDestOpt() / inbound(4)
    assert through(trunk, WAN, outer / GRE(chksum_present=1, seqnum_present=1) / inbound(4), limit,
                   bytes(wrapped(inbound(4))) + bytes(9)) == [(LAN, bytes(inbound(4, ttl=63)))] * 3
    assert dropped(trunk, outer / GRE(chksum_present=1, chksum=1) / inbound(4),
                   outer / GRE(proto=0x800) / bytes(inbound(4))[:-1]) == {"bad_checksum": 1,
                                                                          "bad_header": 1}


def test_congestion_marks_follow_rfc_6040(trunk):
    # Its figure 4: by the inner mark, then by the outer. Not-ECT, ECT(1), ECT(0), CE.
    table = [[0, 0, 0, None], [1, 1, 1, 3], [2, 1, 2, 3], [3, 3, 3, 3]]
    for family, inner, outer in itertools.product((4, 6), range(4), range(4)):
        packet = wrapped(inbound(family, tos=0x28 + inner), tos=0xc0 + outer)
        mark = table[inner][outer]
        if mark is None:
            assert dropped(trunk, packet) == {"tunnel_ecn": 1}
        else:
            assert through(trunk, WAN, packet) == [
                (LAN, bytes(inbound(family, ttl=63, tos=0x28 + mark)))]


def test_the_routers_own_packets_go_through_it(trunk):
    trunk.router.ok("address add 10.9.0.1/30 dev tun")
    ping = header(4, "10.9.0.2", "10.9.0.1") / ICMP()
    for packet, kind in (ping, 0), (inbound(4, ttl=1), 11):
        (link, answer), = through(trunk, WAN, wrapped(packet))
        inner = IP(answer)[GRE].payload
        assert (link, inner.src, inner.dst, inner[ICMP].type) == (WAN, "10.9.0.1", packet.src, kind)
        assert answer == bytes(wrapped(inner, sent=True, tos=inner.tos))
    (link, error), = through(trunk, LAN, outbound(4, ttl=1))
    assert (link, IP(error)[ICMP].type) == (LAN, 11)


def told_mtu(trunk, family):
    (link, error), = through(trunk, LAN, outbound(family, 1500 - len(outbound(family, 0))))
    assert link == LAN
    return IP(error)[ICMP].nexthopmtu if family == 4 else IPv6(error)[ICMPv6PacketTooBig].mtu


def test_its_mtu_follows_its_path(trunk):
    assert told_mtu(trunk, 4) == told_mtu(trunk, 6) == 1476
    assert [len(each) for _, each in through(trunk, LAN, outbound(4, 1448))] == [1500]
    pieces = through(trunk, LAN, outbound(4, 1472, flags=0, id=7))
    assert [len(each) for _, each in pieces] == [1500, 68]
    assert bytes(defragment([IP(each[24:]) for _, each in pieces])[0]) == bytes(
        outbound(4, 1472, flags=0, id=7, ttl=63))

    trunk.router.ok("interface set wan mtu 1400")
    assert told_mtu(trunk, 4) == 1376
    trunk.router.ok(f"route add {REMOTE[4]} via 192.0.2.1 mtu 1350")
    assert told_mtu(trunk, 4) == 1326

    quote = bytes(wrapped(outbound(4), sent=True))
    outer = IP(src="40.0.0.1", dst=OWN[4])
    through(trunk, WAN, *(outer / ICMP(type=3, code=4, nexthopmtu=mtu) / each
                          for mtu, each in [(1310, quote[:28]), (600, quote[:16] + bytes(12))]))
    eventually(lambda: trunk.router.rows("tunnel show")[0].get("path_mtu") == 1310, "a lower MTU")
    assert told_mtu(trunk, 6) == 1286


def test_its_remote_end_follows_the_routes(trunk):
    trunk.router.all_ok(["route add prohibit 20.0.0.0/8 metric 9",
                         "address add 10.9.0.1/30 dev tun",
                         "tunnel add other mode ipip local 192.0.2.254 remote 31.0.0.1"])
    for command, expected in [
            ("route add 30.0.0.0/8 via 10.0.0.1", LAN),
            ("interface set lan down", WAN),
            ("route add 30.0.0.0/16 via 10.9.0.2", "routed_into_itself"),
            ("route replace 30.0.0.0/16 dev other", "routed_into_tunnel"),
            ("route replace blackhole 30.0.0.0/16", "no_route"),
            ("route del 30.0.0.0/16", WAN)]:
        trunk.router.ok(command)
        row, = trunk.router.rows("tunnel show tun")
        if isinstance(expected, str):
            assert (row["link"], row["reason"]) == ("down", expected)
            assert dropped(trunk, header(4, "40.0.0.1", FAR[4])) == {"prohibit": 1}
        else:
            assert row["link"] == "up"
            assert [link for link, _ in through(trunk, WAN, outbound(4))] == [expected]
    assert "tun: link down: its remote end is routed into itself" in trunk.router.log()


def test_flows_spread_over_the_paths_beneath(trunk):
    trunk.router.ok("route add 30.0.0.0/8 nexthop via 10.0.0.1 nexthop via 192.0.2.1")
    flows = [header(4, NEAR[4], FAR[4]) / UDP(sport=port) for port in range(64)]
    first = through(trunk, LAN, *flows)
    assert {link for link, _ in first} == {LAN, WAN}
    assert sorted(through(trunk, LAN, *flows)) == sorted(first)


def test_syns_are_clamped_both_ways(trunk):
    def offers(family, mss, flags="S", before=()):
        segment = TCP(flags=flags, options=[*before, ("MSS", mss), ("WScale", 7)])
        return [header(family, *ends, ttl=ttl) / segment for ttl in (64, 63)
                for ends in [(NEAR[family], FAR[family]), (FAR[family], NEAR[family])]]

    for setting, family, offered, expected, options in [
            ("auto", 4, 1460, 1436, {}), ("auto", 6, 1440, 1416, {"flags": "SA"}),
            ("1200", 4, 1460, 1200, {"before": [("NOP", None)]}), ("1200", 6, 1100, 1100, {}),
            ("1200", 4, 1460, 1460, {"flags": "A"}), ("off", 4, 1460, 1460, {})]:
        trunk.router.ok(f"interface set tun mss {setting}")
        (out, back, _, _), (_, _, gone, come) = (offers(family, mss, **options)
                                                 for mss in (offered, expected))
        assert through(trunk, LAN, out) == [(WAN, bytes(wrapped(gone, sent=True)))]
        assert through(trunk, WAN, wrapped(back)) == [(LAN, bytes(come))]


def test_they_are_checked_saved_and_reloaded(router):
    two = "tunnel add two mode gre local 192.0.2.254 remote 30.0.0.1 key 0.0.1.2 ttl 9 mtu 1300"
    router.all_ok([add(), two, "interface set two mss auto", "route add default via 192.0.2.1"])
    for command, cause in [(add().replace("tun ", "x "), "tun has the same"),
                           (add(4, "ipip", 1).replace("tun ", "x "), "only mode gre"),
                           ("tunnel add x mode gre local 192.0.2.254 remote 2400::1", "families"),
                           ("tunnel add x mode gre local 192.0.2.254 remote 224.0.0.1", "routed"),
                           ("vlan add v link tun id 1", "a tunnel"), ("port del tun", "a tunnel"),
                           ("neighbor add 10.0.0.1 lladdr 02:00:00:00:00:01 dev tun", "a tunnel"),
                           ("interface set tun mac 02:00:00:00:00:01", "a tunnel"),
                           ("interface set a mss 5", "mss")]:
        assert cause in router.error(command)
    assert router.rows("tunnel show two") == [{
        "name": "two", "mode": "gre", "local": OWN[4], "remote": REMOTE[4], "key": 258, "ttl": 9,
        "mtu": 1300, "vrf": "default", "host": False, "link": "up"}]
    router.ok(f"config save {router.config}")
    saved = router.config.read_text()
    assert "two mss auto" in saved
    assert router.ok("config reload")["changes"]["interfaces"]["changed"] == 0

    swapped = saved.replace("add tun ", "add x ").replace("add two ", "add tun ")
    router.config.write_text(swapped.replace("add x ", "add two "))
    router.ok("config reload")
    assert [(row["name"], row["key"], row["link"]) for row in router.rows("tunnel show")] == [
        ("tun", 258, "up"), ("two", None, "up")]
    router.config.write_text(saved + add().replace("tun ", "x "))
    assert "tun has the same" in router.error("config reload")
