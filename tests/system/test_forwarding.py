# SPDX-License-Identifier: BSD-3-Clause
"""Packets through the real daemon, over pcap files."""

import collections
import gzip
import random
import struct

import pytest

from model import Model, edges, is_routable
from packets import (PORT_MAC, destination, ether, forwarded, frame, ip, mac, udp, with_checksum,
                     write_pcap)
from router import (A, A6, B, B6, GATEWAY_MACS, PORT_MACS, TWO_EXITS, data_file, run_until_idle)

DEFAULTS = TWO_EXITS + f"route add default via {A}\nroute add default via {A6}\n"
V4, V6 = "203.0.113.9", "2001:db8:1::9"


def leaving(port, received):
    return forwarded(received, PORT_MACS[port], GATEWAY_MACS[port])


def isas():
    with open("/proc/cpuinfo") as cpuinfo:
        flags = cpuinfo.read().split()
    needs = {"avx2": "avx2", "avx512": "avx512_vbmi2"}
    return ["portable"] + [isa for isa, flag in needs.items() if flag in flags]


@pytest.fixture(scope="module")
def internet(tmp_path_factory):
    """The 2024 table as a file with gateways; frames to the edges of its prefixes; their exits."""
    with gzip.open(data_file("tables/internet-2024.txt.gz"), "rt") as file:
        prefixes = file.read().split()
    rng, model = random.Random(2), Model()
    path = tmp_path_factory.mktemp("internet") / "routes.txt"
    with open(path, "w") as out:
        for prefix in prefixes:
            port = rng.choice("ab")
            model.set(prefix, port)
            out.write(f"{prefix} {dict(a=(A, A6), b=(B, B6))[port][':' in prefix]}\n")
    addresses = [a for p in rng.sample(prefixes, 40000) for a in edges(p) if is_routable(a)]
    frames = [frame(address) for address in addresses]
    expected = collections.defaultdict(list)
    for address, received in zip(addresses, frames):
        port = model.lookup(address)
        expected[port].append(port and leaving(port, received))
    return path, frames, expected


@pytest.mark.parametrize("isa", isas())
def test_a_full_table_forwards_as_the_model_does(tmp_path, internet, isa):
    routes, frames, expected = internet
    stats, sent = run_until_idle(tmp_path, TWO_EXITS + f"route load {routes}\n", frames,
                                 env={"ONEHOP_ISA": isa})
    assert stats["control"]["isa"] == isa
    assert stats["drops"] == {"no_route": len(expected[None])}
    for port in "ab":
        assert sorted(sent[port]) == sorted(expected[port])


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.threads
def test_one_queue_serves_several_workers_in_order_without_loss(tmp_path, workers):
    frames = [frame(V4, payload=udp(data=struct.pack("!I", i))) for i in range(30000)]
    stats, sent = run_until_idle(tmp_path, DEFAULTS, frames, workers)
    assert stats["drops"] == {}
    assert sent["a"] == [leaving("a", f) for f in frames]
    assert stats["ports"]["in"]["rx"] == stats["ports"]["a"]["tx"] == len(frames)


def test_every_checksum_is_updated_as_if_computed_afresh(tmp_path):
    frames = [frame(V4, ident=ident) for ident in range(65536)]
    frames += [frame(V4, ttl=ttl) for ttl in range(2, 256)]
    _, sent = run_until_idle(tmp_path, DEFAULTS, frames)
    assert sent["a"] == [leaving("a", f) for f in frames]


def edited(offset, value, size=20):
    """An IPv4 frame with some header bytes replaced, and a checksum that is right again."""
    datagram = bytearray(ip(V4))
    datagram[offset:offset + len(value)] = value
    return ether(with_checksum(bytes(datagram[:size])) + datagram[size:], ethertype=0x0800)


BAD_FRAMES = {
    "bad_header": [
        frame(V4)[:10], frame(V4)[:14], frame(V4)[:33], frame(V4)[:-1],
        edited(0, b"\x55"), edited(0, b"\x44", 16), edited(0, b"\x4f"),
        edited(2, b"\0\x13"), edited(2, b"\0\0"), edited(2, b"\xff\xff"),
        frame(V6)[:53], frame(V6)[:-1], ether(ip(V4) + bytes(40), ethertype=0x86dd),
        ether(ip(V6), ethertype=0x0800), ether(ip(V4), vlan=0)[:17],
    ],
    "bad_checksum": [frame(V4)[:24] + b"\0\1" + frame(V4)[26:],
                     frame(V4, options=bytes(4))[:34] + b"\1\1\1\1" + udp()],
    "not_for_us": [
        ether(ip(V4), to="02:00:00:00:00:01"), ether(ip(V6), to="06:00:00:00:00:00"),
        ether(ip(V4), to="ff:ff:ff:ff:ff:ff"), ether(ip(V6), to="33:33:00:00:00:01"),
        ether(bytes(46), ethertype=0x0806), frame("224.0.0.5"), frame("239.1.1.1"),
        frame("ff0e::1"),
    ],
    "unknown_vlan": [ether(ip(V4), vlan=7)],
    "martian": (
        [frame(a) for a in ("0.0.0.0", "0.1.2.3", "127.0.0.1", "169.254.1.1", "240.0.0.1",
                            "255.255.255.255", "::", "::1", "::ffff:1.2.3.4", "fe80::1", "febf::1")]
        + [frame(V4, src=a) for a in ("0.0.0.0", "127.9.9.9", "169.254.0.1", "224.0.0.1",
                                      "255.255.255.255")]
        + [frame(V6, src=a) for a in ("::", "::1", "fe80::2", "ff02::1")]),
    "directed_broadcast": [frame("192.0.2.127"), frame("192.0.2.255")],
    "no_host": [frame("192.0.2.126"), frame("2001:db8:fffe::fe"), frame("192.0.2.254", ttl=1)],
    "ttl_expired": [frame(a, ttl=ttl) for a in (V4, V6) for ttl in (0, 1)],
    "no_neighbor": [frame("192.0.2.7"), frame("2001:db8:ffff::7")],
}


@pytest.mark.parametrize("reason", BAD_FRAMES)
@pytest.mark.sanitize
def test_bad_packets_are_dropped_by_name_and_spare_their_burst(router, reason):
    router.all_ok([f"route add default via {A}", f"route add default via {A6}"])
    good = [frame(V4), frame(V6)]
    frames = [f for bad in BAD_FRAMES[reason] for f in (bad, *good)]
    assert router.inject(frames) == {reason: len(BAD_FRAMES[reason])}
    assert collections.Counter(router.sent("a")) == {
        leaving("a", f): len(BAD_FRAMES[reason]) for f in good}


@pytest.mark.parametrize("isa", isas())
@pytest.mark.sanitize
def test_a_lone_bad_packet_is_found_at_any_place_in_a_full_burst(tmp_path, isa):
    rng, frames, good = random.Random(8), [], []
    for bad in [f for kind in BAD_FRAMES.values() for f in kind] * 8:
        share_of_ipv6 = rng.choice([0, 0.25])
        burst = [frame(V6 if rng.random() < share_of_ipv6 else V4,
                       payload=udp(sport=len(good) + i)) for i in range(63)]
        good += burst
        burst.insert(rng.randrange(64), bad)
        frames += burst
    stats, sent = run_until_idle(tmp_path, DEFAULTS, frames, env={"ONEHOP_ISA": isa})
    assert stats["drops"] == {reason: 8 * len(kind) for reason, kind in BAD_FRAMES.items()}
    for version in 4, 6:
        assert [f for f in sent["a"] if f[14] >> 4 == version] == [
            leaving("a", f) for f in good if f[14] >> 4 == version]


@pytest.mark.parametrize("isa", isas())
def test_a_change_to_any_bit_of_the_headers_is_noticed(tmp_path, isa):
    good, frames = frame(V4), []
    for bit in [*range(6 * 8), *range(12 * 8, 34 * 8)]:
        bad = bytearray(good)
        bad[bit // 8] ^= 1 << bit % 8
        frames += [good] * (2 + bit % 62) + [bytes(bad)] + [good] * (61 - bit % 62)
    _, sent = run_until_idle(tmp_path, DEFAULTS, frames, env={"ONEHOP_ISA": isa})
    assert sent["a"] == [leaving("a", good)] * frames.count(good)


def test_unusual_but_sound_packets_are_forwarded(tmp_path):
    frames = [frame(V4, options=b"\1" * 40), frame(V4, payload=b""), frame(V4, ttl=2),
              frame(V4, payload=b"") + bytes(26), frame(V4, fragment=0x2001),
              frame(V4, payload=bytes(1480)), frame(V6, payload=b"", proto=59),
              frame(V6, payload=bytes(1460))]
    frames += [frame(a, src=a) for a in ("1.0.0.0", "10.0.0.1", "126.255.255.255", "128.0.0.0",
                                         "169.253.255.255", "169.255.0.0", "223.255.255.255",
                                         "64:ff9b::1", "fc00::1", "fe7f::1", "fec0::1")]
    stats, sent = run_until_idle(tmp_path, DEFAULTS, frames + [ether(ip(V4), vlan=0xe000)])
    assert stats["drops"] == {}
    assert sorted(sent["a"]) == sorted(leaving("a", f) for f in frames + [frame(V4)])


def test_a_promiscuous_port_routes_every_unicast_frame(start, tmp_path):
    targets = [PORT_MAC, "06:01:02:03:04:05", "ff:ff:ff:ff:ff:ff"]
    write_pcap(tmp_path / "in.pcap", [ether(ip(V4), to=to, vlan=vlan)
                                      for to in targets for vlan in (None, 0)])
    router = start(DEFAULTS + "port add in net_pcap_in,rx_pcap=in.pcap promisc")
    assert router.stats_at_rest(6)["drops"] == {"not_for_us": 2}
    assert router.sent("a") == [leaving("a", frame(V4))] * 4


def test_each_type_of_route_drops_under_its_own_name(router):
    kinds = ["blackhole", "unreachable", "prohibit"]
    router.all_ok(f"route add {kind} 10.{i}.0.0/16" for i, kind in enumerate(kinds))
    assert router.inject([frame(f"10.{i}.0.1") for i in range(4)]) == dict.fromkeys(
        kinds + ["no_route"], 1)


@pytest.mark.sanitize
def test_on_link_hosts_get_their_own_mac_and_use_no_group(router):
    hosts = {f"2001:db8:ffff::1:{i:x}": f"02:00:00:01:{i >> 8:02x}:{i & 255:02x}"
             for i in range(3000)}
    hosts["192.0.2.9"] = "02:00:00:02:00:09"
    groups = router.ok("route summary")["nexthop_groups"]
    router.all_ok(f"neighbor add {host} lladdr {lladdr} dev a" for host, lladdr in hosts.items())
    assert router.inject([frame(host) for host in hosts]) == {}
    assert sorted(router.sent("a")) == sorted(
        forwarded(frame(host), PORT_MACS["a"], lladdr) for host, lladdr in hosts.items())
    assert router.ok("route summary")["nexthop_groups"] == groups


def test_a_route_works_as_soon_as_its_gateway_has_a_subnet_and_a_neighbor(router):
    router.ok("route add 203.0.113.0/24 via 198.51.100.1")
    steps = [("address add 198.51.100.2/24 dev b", None),
             ("neighbor add 198.51.100.1 lladdr 02:00:00:00:00:01 dev b", "02:00:00:00:00:01"),
             ("neighbor replace 198.51.100.1 lladdr 02:00:00:00:00:02 dev b", "02:00:00:00:00:02"),
             ("address del 198.51.100.2/24 dev b", None),
             ("address add 198.51.100.2/30 dev b", "02:00:00:00:00:02"),
             ("neighbor del 198.51.100.1", None)]
    assert router.inject([frame(V4)]) == {"no_route": 1}
    for command, lladdr in steps:
        router.ok(command)
        reason = "no_route" if command.startswith("address del") else "no_neighbor"
        assert router.inject([frame(V4)]) == ({} if lladdr else {reason: 1}), command
        assert [f[:6] for f in router.sent("b")] == ([mac(lladdr)] if lladdr else [])


@pytest.mark.threads
def test_random_changes_over_the_socket_move_traffic_as_the_model_says(router):
    rng, model, present = random.Random(5), Model(), set()
    pool = [f"10.{rng.randrange(2)}.{rng.randrange(4) * 64}.0/{rng.choice([18, 24, 25, 32])}"
            for _ in range(40)] + ["10.0.0.0/8", "10.0.0.0/16"]
    pool += [f"2001:db8:{rng.randrange(3)}::/{rng.choice([48, 49, 64, 127, 128])}"
             for _ in range(40)] + ["2001:db8::/33"]
    probes = sorted({address for prefix in pool for address in edges(prefix)})
    for _ in range(8):
        commands = []
        for prefix in rng.choices(pool, k=30):
            port = rng.choice("ab")
            if prefix in present and rng.random() < 0.5:
                commands.append(f"route del {prefix}")
                present.remove(prefix)
                model.delete(prefix)
            else:
                gateway = dict(a=(A, A6), b=(B, B6))[port][":" in prefix]
                commands.append(f"route replace {prefix} via {gateway}")
                present.add(prefix)
                model.set(prefix, port)
        router.all_ok(commands)
        router.inject([frame(address) for address in probes])
        assert {destination(f): port for port in "ab" for f in router.sent(port)} == {
            address: model.lookup(address) for address in probes if model.lookup(address)}
    assert router.ok("route verify")["checked"] == len(present) + 4
