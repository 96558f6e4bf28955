# SPDX-License-Identifier: BSD-3-Clause
"""What onehop-flowspec makes of rules. They go over BGP to a stock BIRD, and on to onehopd."""

import collections
import ipaddress
import os
import random
import re
import struct
from types import SimpleNamespace

import pytest

from daemons import Bird
from flowspec import (AND, DISCARD, DPORT, DSCP, DST, EQ, FRAGMENT, GO_ON, GT, ICMP_CODE, ICMP_TYPE,
                      LABEL, LENGTH, LT, MATCH, NOT, PORT, PROTO, SPORT, SRC, TCP, TCP_FLAGS, UDP,
                      Rule, Speaker, actions_for, attribute, in_order, mark, rate, redirect)
from netns import eventually
from packets import ether, ip, with_checksum, write_pcap
from router import A, A6, B, B6, BUILD, INPUT_PORT, THOROUGH, TWO_EXITS, run

FLOWSPEC = BUILD / "onehop-flowspec"
SEED = int(os.environ.get("ONEHOP_SEED", 1))
BIRD = """
router id 192.0.2.254;
flow4 table flows4;
flow6 table flows6;
protocol bgp speaker {
    local 127.0.0.1 as 64500; neighbor 127.0.0.2 as 64500; passive;
    flow4 { import all; }; flow6 { import all; };
}
"""
REDIRECTS = ["--redirect", f"64500:1={B}", "--redirect", f"64500:1={B6}"]
CONFIG = TWO_EXITS + f"route add 0.0.0.0/0 via {A}\nroute add ::/0 via {A6}\nacl add flowspec\n"
HOST = {DST: "10.0.0.1/32"}


class Feed:
    """A BIRD, and our session with it."""

    def __init__(self, net):
        self.namespace = net.namespace("r")
        self.bird = Bird(net, self.namespace, BIRD)
        self.options = ["--bird", self.bird.directory / "control", *REDIRECTS]
        eventually(lambda: "Passive" in self.bird.ask("show protocols"), "BIRD to listen")
        connection = self.namespace.socket()
        connection.bind(("127.0.0.2", 0))
        connection.connect(("127.0.0.1", 179))
        self.speaker, self.rules = Speaker(connection), []

    def _expect(self, count):
        eventually(lambda: f"Total: {count} of" in self.bird.ask("show route table all count"),
                   f"BIRD to have {count} rules")

    def replace(self, *rules):
        self.speaker.withdraw(*self.rules)
        self._expect(0)
        self.speaker.announce(*rules)
        self._expect(len(rules))
        self.rules = rules

    def printed(self, *options):
        result = run(FLOWSPEC, "--print", *self.options, *options)
        assert result.returncode == 0, result.stderr
        return result.stdout

    def lines(self, *options):
        """With each policer as P, and of each comment only a refusal."""
        text = re.sub(r"police \S+", "police P", self.printed(*options))
        return re.sub(r"(?m)^# [^}]*}(\n| is )", "", text).splitlines()

    def follow(self, router, *options):
        return self.namespace.start(FLOWSPEC, "-s", router.path, *self.options, *options)


@pytest.fixture
def feed(net):
    return Feed(net)


PREFIXES = {4: ["10.0.0.0/14", "10.0.0.0/16", "10.0.1.0/24", "10.0.1.128/25", "10.1.0.0/16",
                "10.1.2.3/32"],
            6: ["2001:db8::/44", "2001:db8:1::/48", "2001:db8:1::/65", "2001:db8:2::/48",
                "2001:db8:2::3/128"]}
PORTS = [0, 53, 54, 255, 256, 1024, 65535]
VALUES = {PROTO: [1, 6, 17, 47, 58, 132], PORT: PORTS, DPORT: PORTS, SPORT: PORTS,
          ICMP_TYPE: [0, 3, 8, 255], ICMP_CODE: [0, 1, 4], LENGTH: [90, 255, 256, 600],
          DSCP: [0, 10, 46, 63], TCP_FLAGS: [1, 2, 4, 0x10, 0x12, 0x29, 0xc0]}
SHAPES = [[PORT], [DPORT], [SPORT], [SPORT, DPORT], [PORT, DPORT], [ICMP_TYPE], [ICMP_CODE],
          [ICMP_TYPE, ICMP_CODE], [TCP_FLAGS], [TCP_FLAGS, PORT], [FRAGMENT], [LENGTH], [DSCP],
          [PROTO]]


def random_terms(dice, version, kind):
    values = VALUES.get(kind) or [bits for bits in (1, 2, 4, 8, 5, 6, 10) if version == 4
                                  or bits % 2 == 0]
    operators = range(4) if kind in (TCP_FLAGS, FRAGMENT) else [*range(8), EQ, EQ, EQ]
    terms = []
    for _ in range(dice.randint(1, 3)):
        op, value = dice.choice(operators), dice.choice(values)
        if kind == FRAGMENT and op == NOT | MATCH and value.bit_count() == 1:
            op = NOT  # the same test, and BIRD prints both alike
        terms.append((op | (AND if terms and dice.random() < 0.5 else 0), value))
        if len(operators) > 4 and dice.random() < 0.15:
            terms += [(GT | EQ, value), (AND | LT | EQ, dice.choice(values))]
    return terms


def random_rule(dice, serial):
    """Each rate is its rule's own, and too high to drop anything."""
    version = dice.choice([4, 6])
    kinds = dice.choice(SHAPES) + [kind for kind in (PROTO, LENGTH, DSCP, FRAGMENT)
                                   if dice.random() < 0.15]
    components = {kind: random_terms(dice, version, kind) for kind in kinds}
    components |= {side: dice.choice(PREFIXES[version]) for side, share in ((DST, 0.8), (SRC, 0.4))
                   if dice.random() < share}
    actions = [action for action, share in (
        (DISCARD, 0.2), (mark(dice.randrange(64)), 0.6), (redirect(64500, 1), 0.3), (GO_ON, 0.25),
        (rate(1e6 * (100 + serial), packets=True), 0.3)) if dice.random() < share]
    return Rule(version, components, actions)


def random_packet(dice):
    def address():
        network = ipaddress.ip_network(dice.choice(PREFIXES[version]))
        return network[dice.randrange(network.num_addresses)]

    def near(kind, most):
        return min(max(dice.choice(VALUES[kind]) + dice.choice([0, 0, 0, -1, 1]), 0), most)

    version = dice.choice([4, 6])
    return SimpleNamespace(
        dst=address(), src=address(), proto=dice.choice([TCP, UDP] * 2 + VALUES[PROTO]),
        sport=near(PORT, 65535), dport=near(PORT, 65535), type=near(ICMP_TYPE, 255),
        code=near(ICMP_CODE, 255), flags=dice.randrange(256), length=near(LENGTH, 1500),
        dscp=near(DSCP, 63), df=version == 4 and dice.random() < 0.4, more=dice.random() < 0.25,
        offset=dice.choice([0, 0, 0, 100]))


def frame_of(packet, serial):
    """It ends with its number."""
    head = (bytes([packet.type, packet.code, 0, 0]) if packet.proto in (1, 58)
            else struct.pack("!HH", packet.sport, packet.dport))
    payload, proto = head + bytes(8) + bytes([0x50, packet.flags]), packet.proto
    ipv4 = packet.dst.version == 4
    if not ipv4 and (packet.more or packet.offset):
        payload = struct.pack("!BxHI", proto, packet.offset << 3 | packet.more, 1) + payload
        proto = 44
    payload = payload.ljust(packet.length - (24 if ipv4 else 44), b"\0") + struct.pack("!I", serial)
    data = ip(packet.dst, packet.src, payload, proto,
              fragment=packet.df << 14 | packet.more << 13 | packet.offset)
    if ipv4:
        return ether(with_checksum(data[:1] + bytes([packet.dscp << 2]) + data[2:20]) + data[20:])
    return ether(struct.pack("!H", 6 << 12 | packet.dscp << 6) + data[2:])


def dscp_of(frame):
    return struct.unpack_from("!H", frame, 14)[0] >> (2 if frame[14] >> 4 == 4 else 6) & 63


def of_type(actions, sample):
    return [action for action in actions if action[:2] == sample[:2]]


def without_refused(feed, rules):
    """The order of the comments must be the RFC's for this to pick the right rules."""
    ordered = in_order(rules, 4) + in_order(rules, 6)
    comments = re.findall(r"(?m)^#.*", feed.printed())
    assert len(comments) == len(ordered)
    for rule, comment in zip(ordered, comments):
        if "refused" in comment:
            assert GO_ON in rule.communities and of_type(rule.communities, rate(1, True)), comment
        else:
            yield rule


@pytest.mark.parametrize("seed", range(40 if THOROUGH else 3))
def test_packets_meet_the_fate_that_the_rules_give_them(feed, start, seed):
    dice = random.Random(f"{SEED} {seed}")
    drawn = [random_rule(dice, serial) for serial in range(50)]
    rules = {(rule.version, rule.nlri()): rule for rule in drawn}
    packets = [random_packet(dice) for _ in range(2000)]
    feed.replace(*rules.values())
    kept = list(without_refused(feed, rules.values()))
    router = start(CONFIG)
    follower = feed.follow(router)
    eventually(lambda: "in force" in follower.output(), "the list")
    assert f"{len(kept)} in force" in follower.output()
    follower.stop()

    write_pcap(router.directory / "in.pcap", map(frame_of, packets, range(len(packets))))
    router.config.write_text(CONFIG + INPUT_PORT + "acl attach flowspec dev in in\n")
    router.ok("config reload")
    router.stats_at_rest(len(packets))
    fates = {int.from_bytes(frame[-4:], "big"): (port, dscp_of(frame))
             for port in "ab" for frame in router.sent(port)}

    ordered, policed = {version: in_order(kept, version) for version in (4, 6)}, []
    for serial, packet in enumerate(packets):
        actions = actions_for(ordered[packet.dst.version], packet)
        dscps = [action[-1] for action in of_type(actions, mark(0))] + [packet.dscp]
        fate = ("b" if redirect(64500, 1) in actions else "a", dscps[0])
        assert fates.get(serial) == (None if DISCARD in actions else fate), packet
        policed += of_type(actions, rate(1, True)) * (DISCARD not in actions)
    assert 0 < len(fates) < len(packets)
    assert (sorted(row["passed"] for row in router.rows("policer show") if row["passed"])
            == sorted(collections.Counter(policed).values()))


def test_actions(feed):
    gateway = struct.pack("!H4BH", 0x010c, 192, 0, 2, 9, 0)
    others = [struct.pack("!HHI", 2, 64500, n) for n in range(100)]  # over several lines
    for communities, expected in [
        ([], "pass"),
        ([rate(-5)], "drop"),
        ([*others, DISCARD], "drop"),
        ([rate(5), mark(1), DISCARD, redirect(9, 9), GO_ON], "drop"),
        ([rate(5), rate(7), mark(46), gateway], "police P mark 46 via 192.0.2.9"),
        ([struct.pack("!H4BH", 0x8108, 192, 0, 2, 1, 7)], "vrf red"),
        ([struct.pack("!HIH", 0x8208, 4200000000, 7)], "vrf blue"),
    ]:
        feed.replace(Rule(4, HOST, communities))
        assert feed.lines("--redirect", "192.0.2.1:7=red", "--redirect",
                          "4200000000:7=blue") == [f"to 10.0.0.1/32 {expected}"]


def test_what_cannot_be_expressed_is_refused(feed):
    ipv6 = {DST: "2001:db8::/32"}
    for rule, reason in [
        (Rule(6, {**ipv6, LABEL: [(EQ, 70000)]}, [DISCARD]), "flow labels"),
        (Rule(6, {DST: ("0:0:0:0:1::/80", 64)}, [DISCARD]), "offset"),
        (Rule(4, {TCP_FLAGS: [(MATCH, 0x102)]}, [DISCARD]), "reserved bits"),
        (Rule(4, {**HOST, PORT: [(EQ, 1000 + 2 * n) for n in range(60)]}, [DISCARD]), "beginning"),
        (Rule(4, {DPORT: [(EQ, 2 * n) for n in range(65)]}, [DISCARD]), "too many ranges"),
        (Rule(4, HOST, [rate(1), rate(1, packets=True)]), "bytes and one in packets"),
        (Rule(4, HOST, [rate(float("nan"))]), "its rate"),
        (Rule(4, HOST, [mark(1), mark(2)]), "two marks"),
        (Rule(4, HOST, [redirect(64500, 2)]), "where 64500:2 leads"),
        (Rule(4, HOST, [struct.pack("!H6x", 0x0800)]), "0x0800"),
        (Rule(4, HOST, [struct.pack("!H4BH", 0x010c, 192, 0, 2, 9, 1)]), "copies"),
        (Rule(6, ipv6, [], attribute(25, b"\0\2" + bytes(18) + b"\0\x0d" + bytes(18))), "IPv6"),
    ]:
        feed.replace(rule)
        [line] = feed.lines()
        assert line.startswith("refused: ") and reason in line


def test_a_rule_that_bird_cuts_short_is_never_taken_for_less(feed):
    """The cut falls at each place around the end of a component."""
    feed.replace(*(Rule(4, {DST: f"10.{many}.{10 ** digits}.0/24", DSCP: [(EQ, 5)],
                            DPORT: [(EQ, 100 + n) for n in range(many)]}, [DISCARD])
                   for many in range(48, 60) for digits in range(3)))
    kinds = collections.Counter("refused" if "beginning" in line else line.split(" ", 6)[-1]
                                for line in feed.lines())
    assert set(kinds) == {"refused", "dscp 5 drop"}


def test_a_refused_exception_takes_the_rules_beneath_it_along(feed):
    feed.replace(Rule(6, {DST: "2001:db8::/48", PROTO: [(EQ, UDP)], LABEL: [(EQ, 5)]}),
                 Rule(6, {DST: "2001:db8::/32", PROTO: [(EQ, TCP)]}, [DISCARD]),
                 Rule(6, {DST: "2001:db8::/32"}, [DISCARD]))
    exception, apart, beneath = feed.lines()
    assert "flow labels" in exception and "an exception that is refused" in beneath
    assert apart == "to 2001:db8::/32 proto 6 drop"


def test_thousands_of_rules_and_their_policers_come_and_go(feed, start):
    count = 16000 if THOROUGH else 3000
    router = start(CONFIG + "policer add mine rate 1mbit\n")
    follower = feed.follow(router)
    rules = [Rule(4, {DST: f"10.{n >> 8}.{n & 255}.0/24", PORT: [(EQ, 123)]},
                  [rate(1000 + n) if n % 2 else DISCARD]) for n in range(count)]
    for part in rules, rules[:10]:
        feed.replace(*part)
        eventually(lambda: f" {len(part)} in force, 0 refused" in follower.output(), "the list")
        assert len(router.rows("acl show flowspec")) == 2 * len(part)
        assert len(router.rows("policer show")) == 1 + len(part) // 2


def test_what_the_router_refuses_holds_up_no_other_rule(feed, start, tmp_path):
    router, metrics = start(CONFIG), tmp_path / "flowspec.prom"
    feed.replace(*(Rule(4, {DST: f"10.0.0.{n}/32"}, [redirect(64500, 7)]) for n in range(100)),
                 Rule(4, {DST: "10.0.0.0/8"}, [DISCARD]))
    follower = feed.follow(router, "--redirect", "64500:7=scrub", "--metrics", metrics)
    eventually(lambda: metrics.exists() and 'refused_rules{list="flowspec"} 100\n'
               in metrics.read_text(), "the refusals to be counted")
    assert len(re.findall("is refused: .*scrub", follower.output())) == 100
    assert len(router.rows("acl show flowspec")) == 1
    if THOROUGH:  # it tries again only after seconds
        router.ok("vrf add scrub")
        eventually(lambda: len(router.rows("acl show flowspec")) == 101, "the redirects")
