# SPDX-License-Identifier: BSD-3-Clause
"""What access lists do to packets: each action, each place, and fragments."""

import pytest
from scapy.layers.inet import ICMP as Icmp
from scapy.layers.inet6 import ICMPv6DestUnreach
from scapy.layers.l2 import Ether

from acls import (ACK, DEFAULTS, GRE, ICMP, ICMPV6, RST, SYN, TCP, V4, V6, Packet, by_number,
                  dscp_of, fates, hits, numbered, open_input)
from packets import SOURCE4, SOURCE6, ether, forwarded, ip, with_checksum
from router import A, B, B6, GATEWAY_MACS, PORT_MACS

OWN4, OWN6 = "192.0.2.126", "2001:db8:ffff::fe"


@pytest.fixture
def router(start):
    return start(DEFAULTS)


def test_the_lowest_seq_decides_and_counts_whole_frames(router):
    router.all_ok(["acl add t seq 30 proto udp sport 123 length 401-65535 drop",
                   f"acl add t seq 20 from {SOURCE4} to 203.0.113.0/24 dport 7 pass",
                   "acl add t proto tcp tcp-flags syn/syn,ack dport 22,8000-8099 drop",
                   "acl add t icmp-type 8,128 drop"])
    packets = {
        "drop": [Packet(sport=123, size=381), Packet(V6, sport=123, size=361),
                 Packet(proto=TCP, dport=8099, flags=SYN | RST), Packet(proto=ICMP, sport=8),
                 Packet(V6, proto=ICMPV6, sport=128)],
        "a": [Packet(sport=123, size=380), Packet(V6, sport=123, size=360),
              Packet(sport=123, dport=7, size=900), Packet(proto=TCP, dport=8100, flags=SYN),
              Packet(proto=TCP, dport=22, flags=SYN | ACK), Packet(proto=ICMP, sport=0),
              Packet(proto=GRE, sport=0x0800)]}
    assert fates(router, packets["drop"] + packets["a"]) == ["drop"] * 5 + ["a"] * 7
    assert [(row["seq"], row["packets"], row["bytes"]) for row in router.rows("acl show t")] == [
        (20, 1, 938), (30, 2, 2 * 419), (40, 1, 62), (50, 2, 62 + 82)]
    summary, = router.rows("acl show")
    assert (summary["matched"], summary["unmatched"]) == (6, 6)


def test_lists_are_asked_in_the_order_of_attachment_and_only_where_attached(router):
    router.all_ok(["acl add one dport 1 pass", "acl add one dport 2 drop",
                   "acl add two dport 1-3 drop", "acl add empty"])
    packets = [Packet(dport=port) for port in (1, 2, 3, 4)]

    def attached(*names):
        return "".join(f"acl attach {name} dev in in\n" for name in names)

    assert fates(router, packets, attached("one", "empty", "two")) == ["a", "drop", "drop", "a"]
    assert fates(router, packets, attached("two", "one")) == ["drop"] * 3 + ["a"]
    assert fates(router, packets, "acl attach two dev a in\nacl attach two dev b out\n"
                                  "acl attach two host\n") == ["a"] * 4


def test_each_vlan_has_its_own_lists(router):
    router.all_ok(f"acl add l{vlan} dport {vlan} drop" for vlan in range(1, 21))
    lines = "".join(f"vlan add v{vlan} link in id {vlan}\nacl attach l{vlan} dev v{vlan} in\n"
                    for vlan in range(1, 21))
    cases = [(vlan, port) for port in range(1, 21) for vlan in [None, *range(1, 21)]]
    frames = numbered(ether(Packet(dport=port).datagram(), vlan=vlan) for vlan, port in cases)
    assert open_input(router, frames, lines) == {"acl": 20}
    assert sorted(by_number(router.sent("a"))) == [
        i for i, (vlan, port) in enumerate(cases) if vlan != port]
    assert not any(row["attached"] for row in router.rows("acl show"))


@pytest.mark.parametrize("place", ["dev in in", "dev b out", "host"])
def test_reject_says_that_it_is_prohibited(router, place):
    router.all_ok(["acl add t reject", f"route add {V4} via {B}", f"route add {V6} via {B6}"])
    targets = (OWN4, OWN6) if place == "host" else (V4, V6)
    packets = [*map(Packet, targets), Packet(targets[0], offset=9),
               Packet(targets[0], proto=ICMP, sport=3)]
    lines = f"address add 10.1.0.1/24 dev in\nacl attach t {place}\n"
    assert open_input(router, [packet.frame for packet in packets], lines) == {"acl": 4}
    four, six = sorted(map(Ether, router.sent("a")), key=lambda error: error.type)
    assert (four.payload.dst, four[Icmp].type, four[Icmp].code) == (SOURCE4, 3, 13)
    assert (six.payload.dst, six[ICMPv6DestUnreach].code) == (SOURCE6, 1)
    assert not router.sent("b")


@pytest.mark.parametrize("place", ["dev in in", "dev a out"])
def test_mark_changes_the_dscp_alone(router, place):
    router.all_ok(["acl add t dport 1 mark ef", "acl add t dport 2 mark 0"])
    cases = [(dst, port, dscp, ecn, words, ttl) for dst in (V4, V6) for port in (1, 2, 3)
             for dscp in (0, 63) for ecn in range(4) for words in (0, 2) for ttl in (2, 165)]

    def frames(marks):
        return numbered(Packet(dst, dport=port, dscp=marks.get(port, dscp), ecn=ecn, ttl=ttl,
                               extensions=words).frame
                        for dst, port, dscp, ecn, words, ttl in cases)

    assert open_input(router, frames({}), f"acl attach t {place}\n") == {}
    assert router.sent("a") == [forwarded(frame, PORT_MACS["a"], GATEWAY_MACS["a"])
                                for frame in frames({1: 46, 2: 0})]


def test_an_output_list_sees_what_is_fragmented_and_what_the_input_marked(router):
    router.all_ok(["interface set a mtu 1280", "acl add t dport 1-2 mark 7",
                   "acl add o dscp 7 dport 1 drop", "acl add o dscp 7 mark 9",
                   "acl attach o dev a out"])
    frames = [Packet(dport=port, size=1400).frame for port in (1, 2)]
    assert open_input(router, frames, "acl attach t dev in in\n") == {"acl": 1}
    pieces = router.sent("a")
    assert [dscp_of(piece) for piece in pieces] == [9, 9]
    assert all(piece[14:34] == with_checksum(piece[14:34]) for piece in pieces)
    assert hits(router, "o") == [1, 1]


def test_an_output_list_sees_what_has_no_neighbor_and_counts_the_tag(router):
    router.all_ok(["vlan add v link b id 5", "address add 10.5.0.1/24 dev v",
                   "neighbor add 10.5.0.2 lladdr 02:00:00:00:05:02 dev v",
                   "acl add o to 10.5.0.2 pass", "acl add o drop", "acl attach o dev v out"])
    frames = [Packet(dst).frame for dst in ("10.5.0.2", "10.5.0.3", B)]
    assert router.inject(frames) == {"acl": 1}
    assert [len(frame) for frame in router.sent("b")] == [62, 58]
    assert [(row["packets"], row["bytes"]) for row in router.rows("acl show o")][0] == (1, 62)


def test_via_steers_its_own_family_and_leaves_the_routers_traffic(router):
    router.all_ok([f"acl add t dport 1 via {B}", f"acl add t dport 2 mark 5 via {B6}"])
    packets = [Packet(dst, dport=port) for port in (1, 2) for dst in (V4, V6)]
    assert fates(router, packets) == ["b", "a", "a", "b"]
    assert open_input(router, [Packet(OWN4, dport=1, proto=TCP).frame],
                      "acl attach t dev in in\n") == {"no_host": 1}
    router.ok(f"neighbor del {B} dev b")
    assert open_input(router, [packets[0].frame], "acl attach t dev in in\n") == {"no_neighbor": 1}


def test_vrf_looks_the_packet_up_there_and_via_stays_in_the_packets_own(router):
    router.all_ok(["vrf add red", "vlan add r link b id 7 vrf red",
                   "address add 192.0.2.126/25 dev r",
                   f"neighbor add {A} lladdr 02:00:00:00:07:01 dev r",
                   f"route add 203.0.113.0/24 vrf red via {A}", "acl add t dport 1 vrf red",
                   "acl add u dport 1 vrf default", f"acl add u dport 2 via {A}"])
    assert fates(router, [Packet(dport=1), Packet(dport=2)]) == ["b", "a"]
    packets = [Packet("198.51.100.1", dport=port) for port in (1, 2)]
    assert fates(router, packets, "interface set in vrf red\nacl attach u dev in in\n") == [
        "a", "b"]
    router.all_ok(["acl del u", "route flush vrf red", "vlan del r"])
    assert "in use" in router.error("vrf del red")
    router.all_ok(["acl flush t", "vrf del red"])


def test_a_tunnels_lists_see_the_inner_packet_and_its_ports_the_outer(router):
    far = "198.51.100.1"
    router.all_ok([f"tunnel add g mode ipip local {OWN4} remote {far}",
                   "route add 10.7.0.0/16 dev g", "acl add inner dport 1 drop",
                   "acl add inner dport 2 mark 7", "acl add outer proto ipip dscp 7 mark 9",
                   "acl attach inner dev g in", "acl attach inner dev g out",
                   "acl attach outer dev a out"])
    assert router.inject([Packet("10.7.0.1", dport=port).frame for port in (1, 2, 3)]) == {"acl": 1}
    wrapped = router.sent("a")
    assert [(dscp_of(frame), dscp_of(frame[20:])) for frame in wrapped] == [(9, 7), (0, 0)]
    assert all(frame[at:at + 20] == with_checksum(frame[at:at + 20])
               for frame in wrapped for at in (14, 34))
    reply = router.ok("route get 10.7.0.1 iif b dport 2")
    assert (reply["acl"], reply["acl_before"][0]["acl_at"]) == ("outer", "dev g out")

    frames = [ether(ip(OWN4, far, Packet(dport=port).datagram(), 4)) for port in (1, 2)]
    assert open_input(router, frames, "acl attach outer dev in in\n") == {"acl": 1}
    assert [dscp_of(frame) for frame in router.sent("a")] == [7]
    assert hits(router, "inner") == [2, 2]


def test_the_hosts_lists_see_only_its_traffic(router):
    router.all_ok([f"acl add t from {SOURCE4} pass", "acl add t drop", "acl attach t host"])
    pings = [Packet(OWN4, src, ICMP, 8, 0).datagram() for src in (SOURCE4, "198.18.0.2")]
    pings = [ping[:22] + b"\xf7\xff" + ping[24:] for ping in pings]
    drops = router.inject([*map(ether, pings), Packet(OWN6).frame, Packet(src="198.18.0.2").frame])
    assert drops == {"acl": 2} and hits(router) == [1, 2]
    assert sorted(Ether(frame).payload.dst for frame in router.sent("a")) == [SOURCE4, V4]


def test_a_rule_follows_its_block_list(router, tmp_path):
    (tmp_path / "set.txt").write_text(f"198.18.0.0/30\n{SOURCE6}\n")
    router.all_ok(["blocklist load s set.txt", "blocklist disable s",
                   "acl add t from @s dport 9 drop", f"acl add t to @s via {B}"])
    packets = [Packet(), Packet(V6), Packet(dport=8), Packet(src="198.18.0.4"),
               Packet("198.18.0.3", V4)]
    assert fates(router, packets) == ["drop", "drop", "a", "a", "b"]
    router.all_ok(["blocklist add s 198.18.0.4", "blocklist del s 198.18.0.0/30"])
    assert fates(router, packets) == ["a", "drop", "a", "drop", "a"]
    router.ok("acl attach t dev a in")
    router.ok(f"blocklist add s {SOURCE4}")
    assert router.ok(f"route get {V4} from {SOURCE4} iif a dport 9")["reason"] == "acl"
    assert "in use" in router.error("blocklist del s")
    router.all_ok(["acl flush t", "blocklist del s"])


@pytest.mark.parametrize("dst", [V4, V6])
def test_no_fragment_slips_past_a_rule_on_ports(router, dst):
    def tcp(**fields):
        return Packet(dst, proto=TCP, **fields)

    stopped = [tcp(dport=22, more=True), tcp(dport=22, extensions=10), tcp(dport=22, atomic=True),
               tcp(dport=22, more=True, extensions=10)]
    evasive = [tcp(more=True, size=16), tcp(more=True, size=0), tcp(offset=1),
               Packet(dst, more=True, size=4)]
    harmless = [tcp(more=True), tcp(dport=22, offset=3), tcp(dport=22, offset=3, more=True),
                Packet(dst, offset=1), Packet(dst, more=True, size=8),
                Packet(dst, proto=GRE, more=True, size=0)]
    router.ok("acl add t proto tcp dport 22 drop")
    assert fates(router, stopped + evasive + harmless) == ["drop"] * 8 + ["a"] * 6
    assert hits(router) == [4] and router.rows("acl show")[0]["evasive"] == 4
    router.ok("acl replace t seq 10 ttl 1 drop")
    assert fates(router, evasive) == ["a"] * 4


def test_a_first_fragment_must_hold_the_whole_chain_of_headers(router):
    packets = [Packet(V6, more=True, extensions=count, cut_chain=True, size=0) for count in (0, 12)]
    for rule, fate in [("proto udp drop", "drop"), ("dport 1 drop", "drop"), ("ttl 1 drop", "a")]:
        router.ok(f"acl replace t seq 1 {rule}")
        assert fates(router, packets + [Packet(V6, proto=GRE, more=True, extensions=12)]) == [
            fate, fate, "a"]


def test_fragment_is_any_piece_and_its_kinds_are_apart(router):
    router.all_ok([f"acl add t fragment-kind {kind} pass" for kind in ("first", "middle", "last")]
                  + ["acl add t df 1 pass", "acl add u fragment drop"])
    packets = [Packet(dst, **fields) for dst in (V4, V6) for fields in (
        {"more": True}, {"offset": 5, "more": True}, {"offset": 5}, {"atomic": True, "df": True})]
    assert fates(router, packets) == ["a"] * 8 and hits(router) == [2, 2, 2, 1]
    assert fates(router, packets, "acl attach u dev in in\n") == ["drop", "drop", "drop", "a"] * 2


def test_route_get_names_the_rule_that_decides(router):
    router.all_ok(["policer add p rate 1pps", "acl add i proto tcp tcp-flags syn/syn,ack drop",
                   "acl add i length 400-65535 ttl 0-9 dscp ef reject", "acl add i fragment drop",
                   "acl add i icmp-type 3 icmp-code 4 drop", "acl add i dport 1 police p mark 7",
                   f"acl add i dport 2 via {B}", "acl add o seq 5 dscp 7 drop",
                   "acl add h seq 6 dport 22 drop", "acl attach i dev b in",
                   "acl attach o dev a out", "acl attach h host"])

    def get(words, dst=V4):
        reply = router.ok(f"route get {dst} iif b {words}")
        return reply["verdict"], reply.get("acl"), reply.get("acl_seq")

    for dst in V4, V6:
        assert get("proto tcp tcp-flags syn", dst) == ("drop", "i", 10)
        assert get("proto tcp tcp-flags syn,ack", dst) == ("forward", None, None)
        assert get("length 400 ttl 9 dscp 46", dst) == ("drop", "i", 20)
        assert get("length 399 ttl 9 dscp ef", dst) == ("forward", None, None)
        assert get("fragment", dst) == ("drop", "i", 30)
        assert get("icmp-type 3 icmp-code 4", dst) == ("drop", "i", 40)
    assert get("dport 2") == ("forward", "i", 60)
    assert router.ok(f"route get {V4} iif b dport 2")["next_hop"] == B
    assert get("proto tcp dport 22 tcp-flags ack", OWN4) == ("drop", "h", 6)
    reply = router.ok(f"route get {V4} iif b dport 1")
    assert (reply["reason"], reply["acl"], reply["acl_rule"], reply["acl_at"]) == (
        "acl", "o", "dscp 7 drop", "dev a out")
    assert reply["acl_before"] == [
        {"acl": "i", "acl_seq": 50, "acl_at": "dev b in", "acl_rule": "dport 1 police p mark 7"}]
    assert hits(router, "i") == [0] * 6
