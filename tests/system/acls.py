# SPDX-License-Identifier: BSD-3-Clause
"""Packets and rules for the tests of access lists, and a linear scan to hold the router to."""

import ipaddress
import struct
from dataclasses import dataclass, field

from packets import SOURCE4, SOURCE6, ether, ip, with_checksum, write_pcap
from router import A, A6, INPUT_PORT, TWO_EXITS

DEFAULTS = TWO_EXITS + f"route add default via {A}\nroute add default via {A6}\n"
V4, V6 = "203.0.113.9", "2001:db8:1::9"
ICMP, TCP, UDP, GRE, ICMPV6, SCTP = 1, 6, 17, 47, 58, 132
FRAGMENT, OPTIONS = 44, 60
FIN, SYN, RST, ACK = 1, 2, 4, 16


@dataclass
class Packet:
    dst: str = V4
    src: str = None
    proto: int = UDP
    sport: int = 1024  # for ICMP, the type and the code
    dport: int = 9
    flags: int = 0
    size: int = 24  # of what follows the IP header and its extensions
    ttl: int = 64
    dscp: int = 0
    ecn: int = 0
    df: bool = False
    offset: int = 0  # in units of 8 bytes
    more: bool = False
    atomic: bool = False  # it has IPv6's fragment header in any case
    extensions: int = 0  # words of options, or extension headers behind the fragment header
    cut_chain: bool = False  # the last of those announces another, which is not there

    def __post_init__(self):
        self.ipv6 = ":" in self.dst
        self.src = self.src or (SOURCE6 if self.ipv6 else SOURCE4)
        self.addresses = ipaddress.ip_address(self.src), ipaddress.ip_address(self.dst)
        self.df &= not self.ipv6
        self.kind = [["whole", "first"], ["last", "middle"]][self.offset > 0][self.more]
        self.is_icmp = self.proto == (ICMPV6 if self.ipv6 else ICMP)
        self.frame = ether(self.datagram())
        self.length = len(self.frame) - 14

    def datagram(self):
        head = struct.pack("!BBxx" if self.is_icmp else "!HH", self.sport, self.dport)
        payload = (head + bytes(9) + bytes([self.flags])).ljust(self.size, b"\0")[:self.size]
        tos = self.dscp << 2 | self.ecn
        if not self.ipv6:
            made = ip(self.dst, self.src, payload, self.proto, self.ttl,
                      self.df << 14 | self.more << 13 | self.offset, b"\1" * 4 * self.extensions)
            header = bytes([made[0], tos]) + made[2:20 + 4 * self.extensions]
            return with_checksum(header) + payload
        proto = OPTIONS if self.cut_chain else self.proto
        for _ in range(0 if self.offset else self.extensions):
            payload, proto = struct.pack("!B7x", proto) + payload, OPTIONS
        if self.offset or self.more or self.atomic:
            payload = struct.pack("!BxHI", proto, self.offset << 3 | self.more, 1) + payload
            proto = FRAGMENT
        made = ip(self.dst, self.src, payload, proto, self.ttl)
        return struct.pack("!I", 6 << 28 | tos << 20 | 0xabcde) + made[4:]

    def fields(self):
        """Those that it shows."""
        shown = {"proto": self.proto, "length": self.length, "ttl": self.ttl, "dscp": self.dscp}
        if not self.offset and self.size >= 4:
            if self.proto in (TCP, UDP, SCTP):
                shown.update(sport=self.sport, dport=self.dport)
            if self.is_icmp:
                shown.update({"icmp-type": self.sport, "icmp-code": self.dport})
        if not self.offset and self.proto == TCP and self.size >= 14:
            shown["tcp-flags"] = self.flags
        return shown

    def hides_transport(self):
        if self.kind == "first" and (self.is_icmp or self.proto in (TCP, UDP, SCTP)):
            return self.size < (20 if self.proto == TCP else 8)
        return self.offset == 1 and self.proto == TCP


@dataclass
class Rule:
    action: str
    sides: tuple = (None, None)  # a network, the name of a block list, or None
    ranges: dict = field(default_factory=dict)
    flags: list = None  # pairs of a value and a mask
    kinds: list = None
    df: bool = None

    def __str__(self):
        words = [f"{key} {'@' * isinstance(side, str)}{side}"
                 for key, side in zip(("from", "to"), self.sides) if side]
        words += [key + " " + ",".join(f"{low}-{high}" for low, high in ranges)
                  for key, ranges in self.ranges.items()]
        if self.flags:
            words.append("tcp-flags " + "|".join(f"{v:#x}/{m}" for v, m in self.flags))
        if self.kinds:
            words.append("fragment-kind " + ",".join(self.kinds))
        if self.df is not None:
            words.append(f"df {self.df:d}")
        return " ".join([*words, self.action])

    def tests_transport(self):
        return bool(self.flags or self.ranges.keys() & {"sport", "dport", "icmp-type", "icmp-code"})

    def matches(self, packet, sets):
        for side, address in zip(self.sides, packet.addresses):
            networks = sets[side] if isinstance(side, str) else [side]
            if side and not any(address in network for network in networks):
                return False
        shown = packet.fields()
        return (all(key in shown and any(low <= shown[key] <= high for low, high in ranges)
                    for key, ranges in self.ranges.items())
                and (not self.flags or "tcp-flags" in shown
                     and any(packet.flags & mask == value for value, mask in self.flags))
                and (not self.kinds or packet.kind in self.kinds)
                and self.df in (None, packet.df))


def numbered(frames):
    """Each gets its number after its datagram, where forwarding leaves it alone."""
    return [frame + struct.pack("!I", i) for i, frame in enumerate(frames)]


def by_number(frames):
    return {struct.unpack("!I", frame[-4:])[0]: frame for frame in frames}


def dscp_of(frame):
    return struct.unpack_from("!H", frame, 14)[0] >> (2 if frame[14] >> 4 == 4 else 6) & 63


def open_input(router, frames, lines, then=(), port=INPUT_PORT):
    """Makes the port `in` and what `lines` say of it in one change, as its frames start at once.

    Sends the commands `then` right behind, and returns when all frames have been dealt with.
    """
    before = router.stats_at_rest()
    write_pcap(router.directory / "in.pcap", frames)
    saved = "".join(row["command"] + "\n" for row in router.rows("config show"))
    (router.directory / "with-input.conf").write_text(saved + port + lines)
    router.all_ok(["config reload with-input.conf", *then])
    drops = router.stats_at_rest(before["rx"] + len(frames))["drops"]
    router.ok("port del in")
    return {reason: count - before["drops"].get(reason, 0) for reason, count in drops.items()
            if count != before["drops"].get(reason, 0)}


def fates(router, packets, lines="acl attach t dev in in\n"):
    """For each packet, the port that it left by, or "drop"."""
    drops = open_input(router, numbered(packet.frame for packet in packets), lines)
    exits = {number: port for port in "ab" for number in by_number(router.sent(port))}
    found = [exits.get(i, "drop") for i in range(len(packets))]
    assert drops == ({"acl": found.count("drop")} if "drop" in found else {})
    return found


def rules(router, name="t"):
    return [f"{row['seq']} {row['rule']}" for row in router.rows(f"acl show {name}")]


def hits(router, name="t"):
    return [row["packets"] for row in router.rows(f"acl show {name}")]
