# SPDX-License-Identifier: BSD-3-Clause
"""What a router owes beyond plain forwarding, over pcap files. Scapy judges what comes out."""

import collections
import contextlib
import struct

import pytest
from scapy.layers.inet import ICMP, IP, defragment
from scapy.layers.inet6 import IPv6, in6_chksum
from scapy.layers.l2 import Ether
from scapy.utils import RawPcapReader

from packets import (PORT_MAC, SOURCE4, SOURCE6, checksum, ether, forwarded, frame, ip, udp,
                     write_pcap)
from router import A, A6, B, B6, GATEWAY_MACS, PORT_MACS, TWO_EXITS, data_file, run_until_idle

V4, V6 = "203.0.113.9", "2001:db8:1::9"
OURS = {V4: "198.18.0.254", V6: "2001:2::fe"}
# The senders lie behind port b, so errors leave there.
SETUP = TWO_EXITS + f"""
address add {OURS[V4]}/32 dev in
address add {OURS[V6]}/128 dev in
route add {SOURCE4} via {B}
route add {SOURCE6} via {B6}
"""
ROUTES = f"route add {V4} via {A}\nroute add {V6} via {A6}\n"


def with_mtu(mtu):
    return SETUP.replace("tx_pcap=a.pcap", f"tx_pcap=a.pcap mtu {mtu}") + ROUTES


def read_error(sent):
    """Checks an ICMP error, and returns (source, type, code, the word after, what it quotes)."""
    packet = Ether(sent)
    assert (packet.src, packet.dst) == (PORT_MACS["b"], GATEWAY_MACS["b"])
    if IPv6 in packet:
        icmp = sent[54:]
        assert (packet[IPv6].dst, packet[IPv6].plen) == (SOURCE6, len(icmp))
        assert in6_chksum(58, packet[IPv6], icmp) == 0
    else:
        icmp = sent[34:]
        assert (packet[IP].dst, packet[IP].len) == (SOURCE4, 20 + len(icmp))
        assert checksum(sent[14:34]) == checksum(icmp) == 0
    return packet.payload.src, *struct.unpack("!BBxxI", icmp[:8]), icmp[8:]


@pytest.mark.parametrize("route, ttl, reason, ipv4, ipv6", [
    ("{0} via {1}", 1, "ttl_expired", (11, 0), (3, 0)),
    (None, 64, "no_route", (3, 0), (1, 0)),
    ("unreachable {0}", 64, "unreachable", (3, 1), (1, 0)),
    ("prohibit {0}", 64, "prohibit", (3, 13), (1, 1)),
    ("{0} via {1}7", 64, "no_neighbor", (3, 1), (1, 3))])
def test_each_failure_has_its_error(tmp_path, route, ttl, reason, ipv4, ipv6):
    routes = "".join(f"route add {route.format(*pair)}\n" for pair in ((V4, A), (V6, A6)) if route)
    frames = [frame(V4, ttl=ttl), frame(V6, ttl=ttl)]
    stats, sent = run_until_idle(tmp_path, SETUP + routes, frames)
    assert (stats["drops"], stats["generated"]) == ({reason: 2}, 2)
    assert sorted(map(read_error, sent["b"])) == [(OURS[V4], *ipv4, 0, frames[0][14:]),
                                                  (OURS[V6], *ipv6, 0, frames[1][14:])]


def test_some_packets_earn_no_error(tmp_path):
    frames = [frame(V4, ttl=1, proto=1, payload=bytes([11]) + bytes(35)),
              frame(V6, ttl=1, proto=58, payload=bytes([1]) + bytes(47)),
              frame(V4, ttl=1, fragment=100),
              frame(V6, ttl=1, proto=44, payload=struct.pack("!BxHI", 17, 800, 1) + bytes(8)),
              frame(V4, ttl=1, src=OURS[V4]), frame(V4, ttl=1, src="192.0.2.255"),
              frame(V4, ttl=1, src="10.0.0.1"),  # to which there is no route
              frame("10.1.0.1")]
    stats, _ = run_until_idle(tmp_path, SETUP + ROUTES + "route add blackhole 10.1.0.0/16", frames)
    assert stats["drops"] == {"ttl_expired": 5, "martian": 2, "blackhole": 1}
    assert stats["generated"] == 0


def test_errors_are_limited_class_by_class(tmp_path):
    frames = [frame("10.0.0.1")] * 20000 + [frame(V4, ttl=1)]
    stats, sent = run_until_idle(tmp_path, SETUP + ROUTES + "set limit unreachable 1", frames)
    assert stats["drops"] == {"no_route": 20000, "ttl_expired": 1}
    types = collections.Counter(read_error(error)[1] for error in sent["b"])
    assert 1 <= types[3] <= 200 and types[11] == 1


def test_limits_are_checked(router):
    assert "no class" in router.error("set limit bgpp 5")
    assert "RATE" in router.error("set limit bgp -1")
    router.ok("set limit bgp 5")
    assert [row["rate"] for row in router.rows("limit show") if row["class"] == "bgp"] == [5]


def test_too_big_names_the_mtu(tmp_path):
    fitting = [frame(V4, payload=bytes(1380), fragment=0x4000), frame(V6, payload=bytes(1360))]
    large = [frame(V4, payload=bytes(1381), fragment=0x4000), frame(V6, payload=bytes(1460))]
    stats, sent = run_until_idle(tmp_path, with_mtu(1400), fitting + large)
    assert stats["drops"] == {"too_big": 2} and len(sent["a"]) == 2
    assert sorted(map(read_error, sent["b"])) == [(OURS[V4], 3, 4, 1400, large[0][14:][:548]),
                                                  (OURS[V6], 2, 0, 1400, large[1][14:][:1232])]


def test_fragments_fit_and_reassemble(tmp_path):
    payload = bytes(range(246)) * 6
    frames = [frame(V4, proto=253, payload=payload, options=b"\x94\4\0\0", ident=ident)
              for ident in range(3000)]
    stats, sent = run_until_idle(tmp_path, with_mtu(1000), frames)
    assert (stats["drops"], stats["generated"]) == ({}, len(frames))
    assert all(len(piece) <= 1014 and checksum(piece[14:38]) == 0 for piece in sent["a"])
    whole, = defragment([Ether(piece) for piece in sent["a"][-2:]])
    assert (bytes(whole[IP].payload), whole.ttl, whole.ihl) == (payload, 63, 6)


def test_the_router_answers_ping_without_a_host(tmp_path):
    request = IP(src=SOURCE4, dst=OURS[V4], ttl=1) / ICMP(id=7, seq=8) / b"odd"
    stats, sent = run_until_idle(tmp_path, SETUP, [ether(bytes(request))])
    assert stats["drops"] == {} and Ether(sent["b"][0]).payload.answers(IP(bytes(request)))
    assert sent["b"][0].endswith(b"odd") and checksum(sent["b"][0][34:] + b"\0") == 0


def test_vlans_are_tagged_and_untagged(tmp_path):
    config = TWO_EXITS + f"""
        vlan add in.5 link in id 5
        vlan add a.4094 link a id 4094
        address add 10.5.0.254/24 dev in.5
        address add 10.7.0.254/24 dev a.4094
        neighbor add 10.7.0.1 lladdr {GATEWAY_MACS["a"]} dev a.4094
        route add {V4} via {B}
        route add {SOURCE4} via 10.7.0.1"""
    full = ip("10.7.0.1", payload=bytes(1480))
    frames = [ether(full), ether(full, vlan=5), ether(ip(V4), vlan=0x2005), ether(ip(V4), vlan=6),
              ether(ip(V4, ttl=1), vlan=5)]
    stats, sent = run_until_idle(tmp_path, config, frames)
    plain = forwarded(ether(full), PORT_MACS["a"], GATEWAY_MACS["a"])
    assert stats["drops"] == {"unknown_vlan": 1, "ttl_expired": 1}
    assert sent["b"] == [forwarded(frame(V4), PORT_MACS["b"], GATEWAY_MACS["b"])]
    assert sent["a"][:2] == [plain[:12] + b"\x81\x00\x0f\xfe" + plain[12:]] * 2
    error = Ether(sent["a"][2])
    assert (error.vlan, error[IP].src, error[ICMP].type) == (4094, "10.5.0.254", 11)


@pytest.mark.parametrize("target, gateway", [(V4, "192.0.2.1{}"), (V6, "2001:db8:ffff::1{}")])
def test_ecmp_follows_weights_and_moves_only_a_lost_member(router, target, gateway):
    def members(*numbers):
        return f"route replace {target} " + " ".join(
            f"nexthop via {gateway.format(n)} weight {n}" for n in numbers)

    def paths():
        assert not router.inject([frame(target, payload=udp(port)) for port in range(6000)])
        return [sent[5] for sent in router.sent("a")]

    router.all_ok([*(f"neighbor add {gateway.format(n)} lladdr 02:00:00:00:00:0{n} dev a"
                     for n in (1, 2, 3)), members(1, 2, 3)])
    before = paths()
    assert all(abs(before.count(n) - 1000 * n) < 400 for n in (1, 2, 3))
    router.ok(f"neighbor del {gateway.format(2)}")
    after = paths()
    assert all(new != 2 and old in (new, 2) for old, new in zip(before, after))
    router.ok(members(3, 1))
    assert paths() == after


@pytest.mark.parametrize("target, gateways", [(V4, (A, B)), (V6, (A6, B6))])
def test_fragments_of_a_datagram_take_one_path(tmp_path, target, gateways):
    def piece(number, offset, more):
        data = udp(number, offset, bytes(8)) + struct.pack("!Q", number)
        if target == V4:
            return frame(V4, src=f"10.0.0.{number}", payload=data,
                         fragment=more << 13 | offset // 8)
        return frame(V6, src=f"2001:2::{number}", proto=44,
                     payload=struct.pack("!BxHI", 17, offset | more, 1) + data)

    frames = [piece(n, offset, offset < 48) for n in range(1, 65) for offset in (0, 24, 48)]
    route = "route add {} nexthop via {} nexthop via {}".format(target, *gateways)
    _, sent = run_until_idle(tmp_path, TWO_EXITS + route, frames)
    for port in "ab":
        assert set(collections.Counter(f[-8:] for f in sent[port]).values()) == {3}


@pytest.mark.parametrize("mode, passing", [("off", "12345"), ("loose", "123"), ("strict", "12")])
@pytest.mark.parametrize("target, source, there", [(V4, "10.0.0.", A), (V6, "2001:2::", A6)])
def test_urpf(tmp_path, mode, passing, target, source, there):
    config = TWO_EXITS + ROUTES + f"""
        set urpf {mode} dev in
        neighbor add fe80::1 lladdr 02:00:00:00:00:01 dev in
        route add {source}1 via fe80::1 dev in
        route add {source}2 nexthop via {there} nexthop via fe80::1 dev in
        route add {source}3 via {there}
        route add blackhole {source}4"""
    frames = [frame(target, src=source + n, payload=udp(data=n.encode())) for n in "12345"]
    stats, sent = run_until_idle(tmp_path, config, frames)
    assert bytes(f[-1] for f in sent["a"]).decode() == passing
    assert stats["drops"].get("urpf", 0) == 5 - len(passing)


def routed_datagram(received):
    """What must leave of a captured frame, as RFC 1812 has it; None if nothing."""
    if received[0] & 1:
        return None
    if received[12:14] == b"\x81\0":
        received = received[:12] + received[16:]
    datagram, version = received[14:], {b"\x08\0": 4, b"\x86\xdd": 6}.get(received[12:14])
    if not datagram or datagram[0] >> 4 != version or len(datagram) < (20 if version == 4 else 40):
        return None
    if version == 4:
        header, size, ttl = (datagram[0] & 15) * 4, int.from_bytes(datagram[2:4]), datagram[8]
        odd = header < 20 or checksum(datagram[:header]) or any(
            a[0] in (0, 127) or a[0] >= 224 or a[:2] == b"\xa9\xfe"
            for a in (datagram[12:16], datagram[16:20]))
    else:
        header, size, ttl = 40, 40 + int.from_bytes(datagram[4:6]), datagram[7]
        odd = (ttl == 255 and datagram[6] == 58 and 133 <= datagram[40] <= 137) or any(
            a[0] in (0, 255) or a[:2] == b"\xfe\x80" for a in (datagram[8:24], datagram[24:40]))
    if odd or ttl <= 1 or not header <= size <= len(datagram):
        return None
    return forwarded(received, PORT_MAC, PORT_MAC)[14:][:size]


def test_real_captures_pass_unchanged(start, tmp_path):
    frames = []
    for path in sorted(data_file("pcap").iterdir()):
        with contextlib.closing(RawPcapReader(str(path))) as reader:
            # A pcapng file gives each packet its link type. Ethernet's is 1.
            frames += [data for data, about in reader
                       if (about if hasattr(about, "linktype") else reader).linktype == 1]
    vlans = {int.from_bytes(f[14:16]) % 4096 for f in frames if f[12:14] == b"\x81\0"} - {0}
    write_pcap(tmp_path / "all.pcap", frames)
    router = start("\n".join([
        "port add in net_pcap_in,rx_pcap=all.pcap promisc mtu 16000",
        "port add out net_pcap_out,tx_pcap=out.pcap mtu 16000",
        *(f"vlan add v{vlan} link in id {vlan}" for vlan in vlans),
        f"neighbor add fe80::1 lladdr {PORT_MAC} dev out",
        "route add 0.0.0.0/0 via fe80::1 dev out", "route add ::/0 via fe80::1 dev out"]))
    router.stats_at_rest(len(frames))
    expected = sorted(filter(None, map(routed_datagram, frames)))
    sent = sorted(f[14:] for f in router.sent("out"))
    assert len(sent) == len(expected) > 1000
    assert all(out.startswith(datagram) for out, datagram in zip(sent, expected))
