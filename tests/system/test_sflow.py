# SPDX-License-Identifier: BSD-3-Clause
"""The sFlow agent, as tshark, pmacct and a plain decoder read it."""

import collections
import csv
import io
import math
import os
import random
import signal

import pytest

from netns import eventually
from packets import PORT_MAC, ether, frame, ip, udp, write_pcap
from router import A, A6, B, INPUT_PORT, ONEHOPD, TWO_EXITS, run
from sflow import DROPPED, HOST, Collector

ROUTES = f"""
route add 10.0.0.0/8 via {A}
route add 10.1.0.0/16 via {B}
route add 198.18.0.0/15 via {B}
route add blackhole 10.6.6.6/32
route add 2001:db8:1::/48 via {A6}
"""
VLAN = "vlan add v link in id 7\n"
SIGMAS = 5  # so an honest estimate fails once in a million


@pytest.fixture
def r(net):
    return net.namespace("r")


def numbers(router):
    return {row["name"]: row["ifindex"] for row in router.rows("snmp show")}


def near(count, expected):
    """Whether a number of samples is within sampling error."""
    return abs(count - expected) <= SIGMAS * math.sqrt(expected)


def tshark(r, directory, datagrams, *options):
    path = write_pcap(directory / "sflow.pcap",
                      [frame("192.0.2.9", payload=udp(dport=6343, data=d)) for d in datagrams])
    return r.run("tshark", "-n", "-r", path, *options, timeout=120).stdout


@pytest.mark.threads
def test_samples_tell_each_packet_s_fate_and_tshark_agrees(r, start, tmp_path):
    unrouted = "0.0.0.0"
    cases = [  # frame, input, output, (next hop, source length, destination length)
        (frame("10.0.0.1"), "in", "a", (A, 15, 8)),
        (frame("10.1.0.1", payload=udp(data=bytes(1000))), "in", "b", (B, 15, 16)),
        (ether(ip("10.1.0.1", payload=udp(data=b"odd")), vlan=7), "v", "b", (B, 15, 16)),
        (frame("2001:db8:1::1"), "in", "a", (A6, 0, 48)),
        (frame(A), "in", "a", (A, 15, 25)),
        (frame("10.8.0.1"), "in", "in", ("10.8.0.1", 15, 24)),  # it waits for ARP
        (frame("192.0.2.77"), "in", DROPPED + 1, (unrouted, 15, 25)),
        (frame("10.9.0.1", payload=udp(data=bytes(900))), "in", "narrow", ("10.9.0.1", 15, 24)),
        (frame("10.6.6.6"), "in", DROPPED + 269, (unrouted, 15, 32)),
        (frame("11.0.0.1"), "in", DROPPED + 0, (unrouted, 15, 0)),
        (frame("2001:db8:2::1"), "in", DROPPED + 0, ("::", 0, 0)),
        (frame("10.0.0.1", ttl=1), "in", DROPPED + 257, (unrouted, 15, 8)),
        (frame("10.0.0.1", src="203.0.113.5"), "in", DROPPED + 258, (unrouted, 0, 8)),
        (frame("10.0.0.1", payload=udp(dport=19)), "in", DROPPED + 258, (unrouted, 15, 8)),
        (frame("10.0.0.1", payload=udp(dport=20)), "in", "b", (B, 15, 8)),
        (ether(ip("10.0.0.1"), vlan=8), "in", DROPPED + 256, (unrouted, 15, 8)),
        (frame("192.0.2.126"), "in", HOST, (unrouted, 15, 25)),
        (frame("192.0.2.126", proto=1, payload=bytes.fromhex("0800f7ff00000000")), "in",
         DROPPED + 261, (unrouted, 15, 25)),  # refused only at its exit
        (ether(bytes(46), ethertype=0x88b5), "in", HOST, None),
    ]
    write_pcap(tmp_path / "in.pcap", [case[0] for case in cases])
    collectors = [Collector(r), Collector(r, "::1")]
    router = start(f"""{TWO_EXITS}{ROUTES}{INPUT_PORT.strip()} host
        {VLAN}
        port add narrow net_null0,no-rx=1 mtu 576
        address add 10.9.0.254/24 dev narrow
        neighbor add 10.9.0.1 lladdr 02:00:00:00:09:01 dev narrow
        address add 10.8.0.254/24 dev in
        blocklist add bad 203.0.113.0/24
        acl add edge proto udp dport 19 drop
        acl add edge to 10.0.0.0/8 proto udp dport 20 via {B}
        acl attach edge dev in in
        set limit icmp 0
        sflow enable {collectors[0].words} rate 1
        sflow enable {collectors[1].words}""", prefix=r.prefix)
    ifindex = numbers(router)
    assert ifindex["in"] == r.ip_json("link show dev in")[0]["ifindex"]
    flows = collectors[0].wait_for(len(cases))
    counts = collections.Counter()
    for sample, (sent, arrived, left, route) in zip(flows, cases, strict=True):
        counts[arrived] += 1
        assert vars(sample) == {
            "sequence": counts[arrived], "pool": counts[arrived], "rate": 1, "lost": 0,
            "source": ifindex[arrived], "input": ifindex[arrived],
            "output": ifindex.get(left, left), "route": route,
            "header": sent[:128], "length": len(sent) + 4, "stripped": 4}

    router.ok("stats clear")
    router.close()
    datagrams = collectors[0].poll().datagrams
    assert collectors[1].poll().datagrams == datagrams
    assert collectors[0].sequences == list(range(1, len(datagrams) + 1))
    assert collectors[0].agents == {"127.0.0.1"}
    last = {sample.ifindex: sample for sample in collectors[0].counters}
    assert last.keys() == set(ifindex.values())
    for name in "in", "v":
        arrived = [case[0] for case in cases if case[1] == name]
        assert last[ifindex[name]].rx_packets == len(arrived)
        assert last[ifindex[name]].rx_bytes == sum(map(len, arrived))
    assert last[ifindex["b"]].tx_bytes == sum(map(len, router.sent("b"))) > 0
    assert (last[ifindex["v"]].type, last[ifindex["v"]].status) == (135, 3)
    assert last[ifindex["narrow"]].speed == 10**10

    ipv6_agent = start(f"{TWO_EXITS}sflow enable {collectors[1].words}", prefix=r.prefix)
    ipv6_agent.close()
    assert "::1" in collectors[1].poll().agents
    every = collectors[1]
    expected = {
        "sflow.flow_sample.sample_pool": [each.pool for each in flows],
        "sflow.flow_sample.input_interface": [each.input for each in flows],
        "sflow.flow_sample.output_interface_value": [each.output % DROPPED for each in flows],
        "sflow_245.header.frame_length": [each.length for each in flows],
        "sflow_245.nexthop.dst_mask": [each.route[2] for each in flows if each.route],
        "sflow_245.nexthop.v6": [A6, "::"],
        "sflow_245.ifindex": [each.ifindex for each in every.counters],
        "sflow_245.ifinoct": [each.rx_bytes for each in every.counters],
        "sflow_245.ifoutoct": [each.tx_bytes for each in every.counters],
        "sflow_245.ifspeed": [each.speed for each in every.counters],
        "_ws.malformed": [],
    }
    fields = [*expected, "_ws.expert.severity"]
    lines = tshark(r, tmp_path, every.datagrams, "-Tfields", *(f"-e{name}" for name in fields))
    *columns, severities = [[value for cell in column for value in cell.split(",") if value]
                            for column in zip(*(line.split("\t") for line in lines.splitlines()))]
    assert dict(zip(expected, columns)) == {name: list(map(str, values))
                                            for name, values in expected.items()}
    assert all(int(severity) < 0x600000 for severity in severities)  # a note of the TTL of 1


def test_tunnels_and_vrfs(r, start, tmp_path):
    """A packet out of a tunnel arrives twice: for the router, and then on the tunnel."""
    inner = ip("10.1.0.1", payload=udp(data=bytes(200)))
    outer = ether(ip("192.0.2.126", "10.0.0.9", b"\0\0\x08\0" + inner, proto=47), vlan=7)
    in_red = ether(ip("10.1.0.1"), vlan=9)
    frames = [frame("172.16.0.1"), outer, frame("172.17.0.1"), in_red, outer]
    write_pcap(tmp_path / "in.pcap", frames)
    collector = Collector(r)
    router = start(f"""{TWO_EXITS}{ROUTES}{INPUT_PORT}{VLAN}
        tunnel add t mode gre local 192.0.2.126 remote 10.0.0.9
        address add 10.255.0.1/30 dev t
        route add 172.16.0.0/16 via 10.255.0.2
        route add 172.17.0.0/17 dev t
        vrf add red
        vlan add customer link in id 9 vrf red
        route add 10.1.0.0/22 vrf red via {A} dev a
        sflow enable {collector.words} rate 1""", prefix=r.prefix)
    ifindex = numbers(router)
    names = {number: name for name, number in ifindex.items()}
    flows = collector.wait_for(len(frames) + 2)
    for_us = [("v", pool, HOST, ("0.0.0.0", 8, 25), outer[:128], 4) for pool in (1, 2)]
    unwrapped = [("t", pool, "b", (B, 15, 16), ether(inner)[:128], 4 + 28) for pool in (1, 2)]
    assert sorted((names[each.input], each.pool, names.get(each.output, each.output), each.route,
                   each.header, each.stripped) for each in flows) == [
        ("customer", 1, "a", (A, 0, 22), in_red, 4),
        ("in", 1, "t", ("10.255.0.2", 15, 16), frames[0], 4),
        ("in", 2, "t", ("172.17.0.1", 15, 17), frames[2], 4), *unwrapped, *for_us]
    assert {each.length for each in flows if each.input == ifindex["t"]} == {len(outer) + 4}
    tunnel = router.rows("snmp show t")[0]
    assert (tunnel["type"], tunnel["rx_bytes"], tunnel["tx_packets"]) == (131, 2 * len(outer), 2)
    assert "filter host 10.0.0.9" in router.error("capture dev t")
    assert tshark(r, tmp_path, collector.datagrams, "-Y", "_ws.expert || _ws.malformed") == ""

    # The tunnel's rate is its own.
    router.all_ok(["port del in", "sflow disable", "set sflow rate 20 dev t",
                   f"sflow enable {collector.words} rate 1000000000"])
    untagged = outer[:12] + outer[16:]
    router.inject([untagged, frame("10.0.0.1")] * 10_000)
    router.close()
    later = collector.poll().flows[len(frames) + 2:]
    assert near(len(later), 500) and {(each.input, each.rate) for each in later} == {
        (ifindex["t"], 20)}
    assert 10_002 - 40 < later[-1].pool <= 10_002


def test_samples_of_damaged_frames_agree_with_the_counters(r, start, tmp_path):
    rng = random.Random(os.environ.get("ONEHOP_SEED", 1))
    sound = [frame("10.0.0.1"), frame("2001:db8:1::1"), ether(ip("10.1.0.1"), vlan=7),
             frame("10.1.0.1", payload=udp(data=bytes(300)))]
    frames = []
    for _ in range(3000):
        damaged = bytearray(rng.choice(sound))
        damaged[rng.randrange(60)] = rng.choice([0, 1, 0x45, 0x60, 0x81, rng.randrange(256)])
        frames.append(bytes(damaged[:rng.choice([None, None, rng.randrange(1, 70)])]))
    write_pcap(tmp_path / "in.pcap", frames)
    collector = Collector(r)
    router = start(f"{TWO_EXITS}{ROUTES}{INPUT_PORT}{VLAN}sflow enable {collector.words} rate 1",
                   prefix=r.prefix)
    ifindex, stats = numbers(router), router.stats_at_rest(len(frames))
    flows = collector.wait_for(len(frames))
    assert [(each.header, each.length) for each in flows] == [
        (sent[:128], len(sent) + 4) for sent in frames]
    assert collections.Counter(min(each.output, DROPPED) for each in flows) == {
        DROPPED: sum(stats["drops"].values()),
        **{ifindex[name]: stats["ports"][name]["tx"] for name in "ab"}}
    assert all(each.route for each in flows if each.output < DROPPED)
    assert not any(each.route for each in flows if len(each.header) < 34)


def test_sfacctd_estimates_a_known_mix(net, r, start, tmp_path):
    mix = {  # input, output, prefix: frame, count
        ("in", "a", "10.0.0.0/8"): (frame("10.200.0.1"), 60_000),
        ("in", "b", "10.1.0.0/16"): (frame("10.1.2.3", payload=udp(data=bytes(200))), 20_000),
        ("in", "a", "2001:db8:1::/48"): (frame("2001:db8:1::5"), 30_000),
        ("v", "b", "10.1.0.0/16"): (ether(ip("10.1.0.9"), vlan=7), 10_000),
    }
    rates = {"in": 50, "v": 10}
    frames = [sent for sent, count in mix.values() for _ in range(count)]
    random.Random(1).shuffle(frames)
    write_pcap(tmp_path / "in.pcap", frames)
    (tmp_path / "sfacctd.conf").write_text(f"""
sfacctd_ip: 127.0.0.1
sfacctd_port: 6343
sfacctd_net: sflow
sfacctd_renormalize: true
plugin_pipe_zmq: true
plugins: memory
imt_path: {tmp_path}/pipe
aggregate: in_iface, out_iface, dst_net, dst_mask
""")
    sfacctd = r.start("sfacctd", "-f", tmp_path / "sfacctd.conf")
    net.cleanup.callback(sfacctd.stop, signal.SIGKILL)
    eventually(lambda: sfacctd.output().count("waiting for") == 2, "sfacctd and its plugin")
    collector = Collector(r)
    router = start(f"""{TWO_EXITS}{ROUTES}{INPUT_PORT}{VLAN}
        sflow enable {collector.words} rate {rates["in"]}
        set sflow rate {rates["v"]} dev v""", prefix=r.prefix)
    names = {str(number): name for name, number in numbers(router).items()}
    router.stats_at_rest(len(frames))
    router.close()
    # Passed on at sfacctd's own pace, since its socket may hold less than all.
    for number, datagram in enumerate(collector.poll().datagrams):
        collector.socket.sendto(datagram, ("127.0.0.1", 6343))
        if number % 40 == 0:
            eventually(lambda: r.run("ss", "-Hlun", "sport = 6343").stdout.split()[1] == "0",
                       "sfacctd to read")

    def estimates_are_right():
        table = r.run("pmacct", "-s", "-O", "csv", "-p", tmp_path / "pipe", check=False).stdout
        print(table)
        found = {(names[row["IN_IFACE"]], names[row["OUT_IFACE"]],
                  f"{row['DST_NET']}/{row['DST_MASK']}"): row
                 for row in csv.DictReader(io.StringIO(table))}
        return found.keys() == mix.keys() and all(
            near(int(found[key]["PACKETS"]) / rates[key[0]], count / rates[key[0]])
            and int(found[key]["BYTES"]) == int(found[key]["PACKETS"]) * (len(sent) + 4)
            for key, (sent, count) in mix.items())

    eventually(estimates_are_right, "sfacctd's estimates")


def test_rates_are_kept_and_pools_are_exact_whatever_the_traffic_s_rhythm(r, start, tmp_path):
    """Every fourth packet is alike, which a fixed interval of 8 or 32 would always or never hit."""
    vlans, rates, rounds = {"in": None, "v": 7, "off": 8}, {"in": 32, "v": 8}, 16_000
    pattern = ["in", "v", "in", "off"]
    seen = collections.Counter()
    frames = []
    for name in pattern * rounds:
        seen[name] += 1
        frames.append(ether(ip("10.0.0.1", ident=seen[name]), vlan=vlans[name]))
    write_pcap(tmp_path / "in.pcap", frames)
    collector = Collector(r)
    router = start(f"""{TWO_EXITS}{ROUTES}{INPUT_PORT}{VLAN}vlan add off link in id 8
        set sflow rate 8 dev v
        set sflow rate off dev off
        sflow enable {collector.words} rate 32 interval 0 agent 2001:db8::9""", prefix=r.prefix)
    ifindex = numbers(router)
    router.stats_at_rest(len(frames))
    router.close()
    assert collector.poll().agents == {"2001:db8::9"} and not collector.counters
    assert {sample.input for sample in collector.flows} == {ifindex["in"], ifindex["v"]}
    for name, rate in rates.items():
        samples = [sample for sample in collector.flows if sample.input == ifindex[name]]
        places = [int.from_bytes(sample.header[-42:-40], "big") for sample in samples]
        assert [sample.pool for sample in samples] == places
        assert [sample.sequence for sample in samples] == list(range(1, len(samples) + 1))
        assert {(sample.rate, sample.lost) for sample in samples} == {(rate, 0)}
        for parity in 0, 1:
            assert near(sum(place % 2 == parity for place in places), seen[name] / rate / 2)


@pytest.mark.threads
def test_at_1_in_1_and_with_collectors_gone_every_sample_is_accounted_for(r, start, tmp_path):
    write_pcap(tmp_path / "in.pcap", [frame("10.0.0.1")] * 64)
    router = start(f"""
        port add in net_pcap_in,rx_pcap=in.pcap,rx_pcap=in.pcap,infinite_rx=1 mac {PORT_MAC}
        port add a net_null0,no-rx=1
        address add 192.0.2.126/25 dev a
        neighbor add {A} lladdr 02:00:00:00:0a:01 dev a
        route add 10.0.0.0/8 via {A}
        sflow enable collector 127.0.0.1 rate 1
        sflow enable collector ::1
        sflow enable collector 192.0.2.200""", prefix=r.prefix, workers=2)
    eventually(lambda: all(worker["rx"] > 10_000 for worker in router.ok("stats")["workers"])
               and router.ok("sflow show")["lost"], "the rings to overflow")
    router.ok("set sflow rate off dev in")
    before = router.ok("stats")["tx"]
    eventually(lambda: router.ok("stats")["tx"] > before, "forwarding")

    def all_lost():
        shown = router.ok("sflow show")
        return all(each["lost"] == each["samples"] > shown["samples"]
                   for each in shown["collectors"]) and shown
    shown = eventually(all_lost, "the collectors' losses")
    assert [each["error"] for each in shown["collectors"]] == [
        "Connection refused", "Connection refused", "Network is unreachable"]
    assert router.log().count("sflow: losing samples") == 3

    # A collector that comes back hears how many packets the lost samples stood for.
    collector = Collector(r, port=6343)
    router.ok("port del in")
    lost, rx = shown["lost"], router.stats_at_rest()["rx"]
    write_pcap(tmp_path / "in.pcap", [frame("10.0.0.1")] * 12_000)
    router.ok(INPUT_PORT.strip())
    router.stats_at_rest(rx + 12_000)

    def accounted():
        source = router.ok("sflow show dev in")
        return source["samples"] + source["lost"] == 12_000 and source
    source = eventually(accounted, "a count for each packet")
    assert router.ok("stats")["sflow"]["lost"] >= lost + source["lost"]
    last = eventually(lambda: [each for each in collector.poll().flows[-1:]
                               if each.sequence == source["samples"]], "the last sample")[0]
    assert (last.pool, last.lost) == (source["pool"], source["lost"])
    assert source["samples"] <= last.pool <= 12_000


def test_counters_come_at_each_interval_and_sampling_can_stop_and_resume(r, start):
    collector = Collector(r)
    router = start(f"{TWO_EXITS}{ROUTES}sflow enable {collector.words} rate 1 interval 1",
                   prefix=r.prefix)
    router.inject([frame("10.0.0.1")] * 3)
    router.ok("vlan add heir link a id 1")  # takes the id of the port, whose samples still wait
    a = numbers(router)["a"]
    eventually(lambda: [each for each in collector.poll().counters
                        if each.ifindex == a and each.sequence > 1 and each.tx_packets == 3],
               "a later poll")
    assert [(each.pool, each.route) for each in collector.wait_for(3)] == [
        (pool, (A, 15, 8)) for pool in (1, 2, 3)]
    assert numbers(router)["heir"] not in {each.input for each in collector.flows}
    router.ok("sflow disable")
    router.inject([frame("10.0.0.2")])
    router.ok(f"sflow enable {collector.words} rate 1")
    router.inject([frame("10.0.0.3")])
    assert [each.header for each in collector.wait_for(4)[3:]] == [frame("10.0.0.3")]


def sflow_lines(router):
    return [row["command"] for row in router.rows("config show") if "sflow" in row["command"]]


def test_the_configuration_is_kept_and_mistakes_are_named(r, start):
    router = start(TWO_EXITS, prefix=r.prefix)
    assert router.ok("sflow show") == {"ok": True, "enabled": False}
    router.all_ok(["set sflow rate 64 dev a", "set sflow rate off dev b",
                   "sflow enable collector 127.0.0.1", "sflow enable collector ::1 port 9 rate 500",
                   "sflow enable collector 127.0.0.1 port 7 agent 192.0.2.126",
                   "sflow enable collector 127.0.0.2", "sflow enable collector 127.0.0.2"])
    lines = ["sflow enable collector 127.0.0.1 port 6343 rate 500 interval 20 agent 192.0.2.126",
             "sflow enable collector ::1 port 9", "sflow enable collector 127.0.0.1 port 7",
             "sflow enable collector 127.0.0.2 port 6343",
             "set sflow rate 64 dev a", "set sflow rate off dev b"]
    for command, complaint in {
        "sflow enable collector 127.0.0.3": "4 collectors",
        "sflow enable collector 127.0.0.1 rate 0": "rate",
        "sflow enable collector 127.0.0.1 port 0": "port",
        "sflow enable collector 127.0.0.1 interval 86401": "interval",
        "sflow enable collector 127.0.0.1 agent ::": "one host's own address",
        "sflow enable collector fe80::1": "link-local",
        "sflow enable collector 239.1.1.1": "one host's own address",
        "sflow enable collector localhost": "localhost",
        "sflow disable collector 127.0.0.9": "not a collector",
        "sflow disable collector ::1 port 8": "on that port",
        "sflow disable port 9": "needs collector",
        "set sflow rate 0 dev a": "1 to",
        "set sflow rate 5 dev nosuch": "nosuch",
    }.items():
        assert complaint in router.error(command)
    assert sflow_lines(router) == lines
    router.ok(f"config save {router.config}")
    checked = run(ONEHOPD, "--check", "-c", router.config)
    assert checked.returncode == 0, checked.stderr

    router.all_ok(["sflow disable collector 127.0.0.1", "set sflow rate default dev a"])
    assert [each["port"] for each in router.ok("sflow show")["collectors"]] == [9, 6343]
    assert [router.ok(f"sflow show dev {name}")["rate"] for name in "ab"] == [500, 0]
    router.ok("config reload")
    assert sflow_lines(router) == lines
    router.config.write_text(TWO_EXITS + "sflow enable collector ::1\n")
    router.ok("config reload")
    assert sflow_lines(router) == ["sflow enable collector ::1 port 6343 rate 1000 interval 20"]
    assert router.ok("sflow show")["agent"] == "::1"
    r.ip("address add 192.0.2.9/32 dev lo")
    router.all_ok(["sflow enable collector 192.0.2.9", "sflow show",
                   "sflow disable collector 192.0.2.9"])
    assert router.ok("sflow show")["agent"] == "192.0.2.9"
    router.all_ok(["vlan add v link a id 1", "set sflow rate 5 dev v", "vlan del v",
                   "vlan add v link a id 1", "sflow disable collector ::1"])
    assert sflow_lines(router) == [] and "sflow" not in router.ok("stats")


def test_interfaces_keep_their_numbers_across_restarts(r, start):
    lines = ["port add t net_null0,no-rx=1 host", "port add p net_null1,no-rx=1"]
    vlans = [f"vlan add v{n} link p id {n}" for n in range(1, 100)]
    router = start("\n".join(lines + vlans), prefix=r.prefix)
    before = numbers(router)
    router.close()
    assert len(set(before.values())) == len(before) == 101 and max(before.values()) < 1 << 24
    router = start("\n".join([*lines[::-1], "vlan add new link p id 200", *vlans[::-1]]),
                   prefix=r.prefix)
    assert numbers(router).items() >= before.items()
    router.all_ok(["vlan del v1", "vlan add v1 link t id 5"])
    assert numbers(router).items() >= before.items()

    # These two names have one hash.
    router.all_ok(["vlan add cust2486 link p id 301", "vlan add cust3428 link p id 302"])
    assert numbers(router)["cust3428"] == numbers(router)["cust2486"] + 1
