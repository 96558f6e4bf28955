# SPDX-License-Identifier: BSD-3-Clause
"""Access lists against a linear scan, with overlapping rules that change under traffic."""

import collections
import functools
import ipaddress
import itertools
import os
import random

import pytest

from acls import (DEFAULTS, GRE, ICMP, ICMPV6, SCTP, TCP, UDP, Packet, Rule, by_number, dscp_of,
                  numbered, open_input)
from router import THOROUGH

SEED = int(os.environ.get("ONEHOP_SEED", 1))
LISTS = ["first", "second"]
KINDS = ["whole", "first", "middle", "last"]
DROPPED = None
ROUNDS_MAX = 30


class Dice:
    """Values come from small pools, and rules are made around packets, so that all overlap."""

    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.packets = [self.packet() for _ in range(400)]
        self.sets = {name: {self.network(self.rng.choice(packet.addresses), [1, 1, 0.9])
                            for packet in self.rng.sample(self.packets, 25)} for name in "xy"}

    def address(self, ipv6):
        a, b, c = (self.rng.choice([0, 1, 7, 128]) for _ in range(3))
        return f"2001:db9:{a}::{b}:{c}" if ipv6 else f"10.{a}.{b}.{c}"

    def network(self, address, shares):
        length = int(address.max_prefixlen * self.rng.choice(shares))
        return ipaddress.ip_network((address, length), strict=False)

    def packet(self):
        pick, ipv6 = self.rng.choice, self.rng.random() < 0.4
        proto = pick([TCP, TCP, TCP, UDP, UDP, SCTP, GRE, ICMPV6 if ipv6 else ICMP])
        ports = [0, 3, 8, 128] if proto in (ICMP, ICMPV6) else [0, 22, 53, 1023, 1024, 65535]
        return Packet(self.address(ipv6), self.address(ipv6), proto, pick(ports), pick(ports),
                      flags=pick([0, 2, 16, 18, 255]), size=pick([0, 4, 13, 14, 19] + [20, 90] * 6),
                      ttl=pick([2, 64, 254]), dscp=pick([0, 10, 63]), ecn=pick(range(4)),
                      df=pick([False, True]), offset=pick([0] * 12 + [1, 2, 900]),
                      more=pick([False] * 5 + [True]), atomic=pick([False] * 9 + [True]),
                      extensions=pick([0] * 9 + [1, 10]))

    def around(self, key, value):
        most = {"proto": 255, "ttl": 255, "dscp": 63, "icmp-type": 255, "icmp-code": 255}
        most, spread = most.get(key, 65535), [0, 0, 0, 1, 30, 2000]
        near = (max(value - self.rng.choice(spread), 0), min(value + self.rng.choice(spread), most))
        return [near] + [(self.rng.randrange(most),) * 2 for _ in range(self.rng.choice([0, 0, 3]))]

    def rule(self):
        rng, packet = self.rng, self.rng.choice(self.packets)
        shown = packet.fields()
        flags = shown.pop("tcp-flags", None)
        rule = Rule(rng.choice(["drop", "reject", "pass"] + [f"mark {rng.randrange(64)}"] * 6))
        rule.sides = [rng.choice([None, rng.choice("xy")] +
                                 [self.network(address, [0, 0.3, 0.5, 0.55, 0.9, 1])] * 5)
                      for address in packet.addresses]
        rule.ranges = {key: self.around(key, value) for key, value in shown.items()
                       if rng.random() < 0.45}
        if flags is not None and rng.random() < 0.3:
            rule.flags = [(flags & mask, mask) for mask in rng.sample([2, 18, 63, 255, 0],
                                                                      rng.choice([1, 1, 2]))]
        if rng.random() < 0.2:
            rule.kinds = [packet.kind, rng.choice(KINDS)]
        if rng.random() < 0.15:
            rule.df = packet.df
        rule.matched = {i for i, each in enumerate(self.packets) if rule.matches(each, self.sets)}
        return rule


def scan(lists, packets):
    """For each packet: the list and the seq that decide, and its DSCP as it leaves."""
    found = {}
    for name in LISTS:
        if any(rule.tests_transport() for rule in lists[name].values()):
            for i, packet in enumerate(packets):
                if packet.hides_transport():
                    found.setdefault(i, (name, "evasive", DROPPED))
        for seq, rule in sorted(lists[name].items()):
            for i in rule.matched - found.keys():
                fate = packets[i].dscp if rule.action == "pass" else DROPPED
                found[i] = name, seq, int(rule.action[5:]) if "mark" in rule.action else fate
    return [found.get(i, (None, None, packet.dscp)) for i, packet in enumerate(packets)]


def change(dice, lists, directory, serial):
    """Changes the model, and returns the command that does the same."""
    name, roll = dice.rng.choice(LISTS), dice.rng.random()
    rules = lists[name]
    if roll < 0.04:
        kept = dice.rng.sample(sorted(rules), len(rules) * 4 // 5)
        lists[name] = {seq + 1: rules[seq] for seq in kept}
        (directory / f"{serial}.acl").write_text(
            "".join(f"seq {seq} {rule}\n" for seq, rule in lists[name].items()))
        return f"acl load {name} {serial}.acl force"
    if roll < 0.4 and rules:
        seq = dice.rng.choice(sorted(rules))
        del rules[seq]
        return f"acl del {name} seq {seq}"
    seq = dice.rng.randrange(400)
    verb, rules[seq] = "replace" if seq in rules else "add", dice.rule()
    return f"acl {verb} {name} seq {seq} {rules[seq]}"


def follow(versions, sent, count):
    """Packets must have met the versions in order, each one whole. Returns those that it takes."""
    at, needed = 0, set()
    for number in range(count):
        fate = dscp_of(sent[number]) if number in sent else DROPPED
        while versions[at][number % len(versions[0])][2] != fate:
            at += 1
            assert at < len(versions), f"no version of the rules explains packet {number}"
            needed.add(at)
    return needed


def assert_explained(router, packets, decisions):
    """`route get` names the same rules, for the packets that it can describe."""
    plain = [(packet, decision[:2]) for packet, decision in zip(packets, decisions)
             if packet.kind == "whole" and not (packet.df or packet.extensions or packet.atomic)]
    replies = router.pipeline(
        f"route get {packet.dst} from {packet.src} "
        + " ".join(f"{key} {value}" for key, value in packet.fields().items())
        for packet, _ in plain)
    assert [(reply.get("acl"), reply.get("acl_seq")) for reply in replies] == [
        decision for _, decision in plain] != []


@pytest.mark.parametrize("isa, place", [("portable", "dev in in"), (None, "dev in in"),
                                        ("avx2", "dev a out")])
def test_rules_that_change_under_traffic_decide_as_a_linear_scan(start, isa, place):
    if isa == "avx2" and " avx2 " not in open("/proc/cpuinfo").read():
        isa = None
    dice = Dice(f"{SEED} {isa} {place}")
    lists = {name: {seq: dice.rule() for seq in dice.rng.sample(range(400), 30)} for name in LISTS}
    attach = "".join(f"acl attach {name} {place}\n" for name in LISTS)
    router = start(DEFAULTS + "".join(
        [f"blocklist add {name} {network}\nblocklist disable {name}\n"
         for name, networks in dice.sets.items() for network in networks]
        + [f"acl add {name} seq {seq} {rule}\n"
           for name in LISTS for seq, rule in lists[name].items()]),
        env=isa and {"ONEHOP_ISA": isa})
    frames = [packet.frame for packet in dice.packets]
    laps = numbered(frames * 100)
    serials = itertools.count()

    def is_forwarded(frame):
        """The errors of `reject` leave by the same port."""
        return frame[26] == 10 if frame[14] >> 4 == 4 else frame[25] == 0xb9

    def forwarded():
        return by_number(filter(is_forwarded, router.sent("a")))

    send = functools.partial(open_input, router, lines=attach)
    overlaps = 0
    for rounds in range(1, ROUNDS_MAX + 1):
        versions, commands = [scan(lists, dice.packets)], []
        for _ in range(40):
            commands.append(change(dice, lists, router.directory, next(serials)))
            versions.append(scan(lists, dice.packets))
        send(laps, then=commands)
        overlaps += len(follow(versions, forwarded(), len(laps))) > 0

        # At rest, every packet meets the last version, and each rule counts exactly its own.
        router.ok("stats clear")
        send(numbered(frames))
        assert not follow(versions[-1:], forwarded(), len(frames))
        packets, sizes = collections.Counter(), collections.Counter()
        for frame, (name, seq, _) in zip(frames, versions[-1]):
            packets[name, seq] += 1
            sizes[name, seq] += len(frame) + 4
        for name, summary in zip(LISTS, router.rows("acl show")):
            assert summary["evasive"] == packets[name, "evasive"]
            assert [(row["seq"], row["packets"], row["bytes"])
                    for row in router.rows(f"acl show {name}")] == [
                (seq, packets[name, seq], sizes[name, seq]) for seq in sorted(lists[name])]
        if place == "dev a out":
            assert_explained(router, dice.packets, versions[-1])
        if overlaps and rounds >= (ROUNDS_MAX if THOROUGH else 3):
            break
    assert overlaps, "no change ever met the traffic"
