# SPDX-License-Identifier: BSD-3-Clause
"""Flowspec as it is on the wire: a BGP speaker, and a naive reading of RFC 8955 and RFC 8956."""

import functools
import ipaddress
import struct
from dataclasses import dataclass, field

(DST, SRC, PROTO, PORT, DPORT, SPORT, ICMP_TYPE, ICMP_CODE, TCP_FLAGS, LENGTH, DSCP, FRAGMENT,
 LABEL) = range(1, 14)
AND, LT, GT, EQ, NOT, MATCH = 0x40, 4, 2, 1, 2, 1
TCP, UDP = 6, 17


def rate(value, packets=False):
    return struct.pack("!HHf", 0x800c if packets else 0x8006, 0, value)


def mark(dscp):
    return struct.pack("!H5xB", 0x8009, dscp)


def redirect(asn, number):
    return struct.pack("!HHI", 0x8008, asn, number)


GO_ON = struct.pack("!H5xB", 0x8007, 1)
DISCARD = rate(0)


@dataclass
class Rule:
    """`components` has by type a prefix, (prefix, offset), or a list of (operator, value)."""

    version: int
    components: dict
    communities: list = field(default_factory=list)
    attributes: bytes = b""

    def prefix(self, kind):
        given = self.components[kind]
        text, offset = given if isinstance(given, tuple) else (given, 0)
        return ipaddress.ip_network(text), offset

    def encode(self, kind):
        if kind in (DST, SRC):
            network, offset = self.prefix(kind)
            bits = network.network_address.packed[offset // 8:(network.prefixlen + 7) // 8]
            return bytes([network.prefixlen] + [offset] * (self.version == 6)) + bits
        data = b""
        for left, (op, value) in enumerate(self.components[kind], 1 - len(self.components[kind])):
            size = (value > 0xff) + (value > 0xffff)
            data += bytes([op | size << 4 | (left == 0) << 7]) + value.to_bytes(1 << size, "big")
        return data

    def nlri(self):
        data = b"".join(bytes([kind]) + self.encode(kind) for kind in sorted(self.components))
        return (bytes([len(data)]) if len(data) < 240
                else struct.pack("!H", 0xf000 | len(data))) + data


def precedes(a, b):
    """Negative if `a` comes first."""
    for kind in range(DST, LABEL + 1):
        if (kind in a.components) != (kind in b.components):
            return -1 if kind in a.components else 1
        if kind not in a.components or (ours := a.encode(kind)) == (theirs := b.encode(kind)):
            continue
        if kind in (DST, SRC):
            ours, theirs = a.prefix(kind)[0], b.prefix(kind)[0]
            if ours.overlaps(theirs):
                return theirs.prefixlen - ours.prefixlen
        return -1 if ours < theirs else 1
    return 0


def in_order(rules, version):
    return sorted((rule for rule in rules if rule.version == version),
                  key=functools.cmp_to_key(precedes))


def satisfies(terms, value, bitmask=False):
    alternatives = []
    for op, operand in terms:
        if bitmask:
            holds = bool(value & operand == operand if op & MATCH else value & operand)
            holds ^= bool(op & NOT)
        else:
            holds = any([op & LT and value < operand, op & GT and value > operand,
                         op & EQ and value == operand])
        if not op & AND:
            alternatives.append([])
        alternatives[-1].append(holds)
    return any(map(all, alternatives))


def component_holds(rule, kind, packet):
    if kind in (DST, SRC):
        return (packet.dst if kind == DST else packet.src) in rule.prefix(kind)[0]
    protocols = ([TCP, UDP] if kind in (PORT, DPORT, SPORT) else [TCP] if kind == TCP_FLAGS
                 else [1 if rule.version == 4 else 58] if kind in (ICMP_TYPE, ICMP_CODE) else None)
    if protocols and (packet.proto not in protocols or packet.offset):
        return False
    fragment = (packet.df | bool(packet.offset) << 1 | (packet.more and not packet.offset) << 2
                | (bool(packet.offset) and not packet.more) << 3)
    values = {PROTO: [packet.proto], PORT: [packet.sport, packet.dport], DPORT: [packet.dport],
              SPORT: [packet.sport], ICMP_TYPE: [packet.type], ICMP_CODE: [packet.code],
              TCP_FLAGS: [packet.flags], LENGTH: [packet.length], DSCP: [packet.dscp],
              FRAGMENT: [fragment]}[kind]
    return any(satisfies(rule.components[kind], value, kind in (TCP_FLAGS, FRAGMENT))
               for value in values)


def actions_for(ordered, packet):
    """The communities of all the rules that the packet meets, in order."""
    met = []
    for rule in ordered:
        if all(component_holds(rule, kind, packet) for kind in rule.components):
            met += rule.communities
            if GO_ON not in rule.communities:
                break
    return met


def attribute(code, data, flags=0xc0):
    return struct.pack("!BBH", flags | 0x10, code, len(data)) + data


class Speaker:
    """An internal peer in AS 64500. It has no hold timer, and reads nothing."""

    def __init__(self, connection):
        self.connection = connection
        families = b"".join(struct.pack("!BBBBHxB", 2, 6, 1, 4, afi, 133) for afi in (1, 2))
        self._send(1, struct.pack("!BHH4sB", 4, 64500, 0, b"\1\1\1\1", len(families)) + families)
        self._send(4, b"")

    def _send(self, kind, body):
        self.connection.sendall(b"\xff" * 16 + struct.pack("!HB", 19 + len(body), kind) + body)

    def _update(self, attributes):
        self._send(2, struct.pack("!HH", 0, len(attributes)) + attributes)

    def announce(self, *rules):
        for rule in rules:
            reach = struct.pack("!HBxx", 1 + (rule.version == 6), 133) + rule.nlri()
            self._update(attribute(1, b"\0", 0x40) + attribute(2, b"", 0x40)
                         + attribute(5, struct.pack("!I", 100), 0x40) + attribute(14, reach, 0x80)
                         + attribute(16, b"".join(rule.communities)) * bool(rule.communities)
                         + rule.attributes)

    def withdraw(self, *rules):
        for rule in rules:
            self._update(attribute(15, struct.pack("!HB", 1 + (rule.version == 6), 133)
                                   + rule.nlri(), 0x80))
