# SPDX-License-Identifier: BSD-3-Clause
"""Builds MRT files (RFC 6396) for tests."""

import struct
from ipaddress import ip_address, ip_network

PEERS = ["192.0.2.101", "192.0.2.102", "2001:db8:ffff::103"]


def record(kind, subtype, body, time=1_600_000_000):
    return struct.pack("!IHHI", time, kind, subtype, len(body)) + body


def counted(data):
    return struct.pack("!H", len(data)) + data


def attribute(kind, value):
    return bytes([0x50, kind]) + counted(value)


def nlri(prefix):
    network = ip_network(prefix)
    length = network.prefixlen
    return bytes([length]) + network.network_address.packed[:(length + 7) // 8]


def as_path(length):
    return attribute(2, struct.pack(f"!BB{length}I", 2, length, *range(64500, 64500 + length)))


def next_hop_field(addresses):
    packed = b"".join(ip_address(address).packed for address in addresses.split())
    return bytes([len(packed)]) + packed


def peer_table():
    peers = [bytes([2 | (":" in peer)]) + bytes(4) + ip_address(peer).packed + bytes(4)
             for peer in PEERS]
    return record(13, 1, bytes(4) + counted(b"") + struct.pack("!H", len(peers)) + b"".join(peers))


def rib(prefix, *paths, path_ids=None):
    """Each path is (index into PEERS, length of the AS path, next hops parted by spaces)."""
    body = bytes(4) + nlri(prefix) + struct.pack("!H", len(paths))
    for i, (peer, length, next_hops) in enumerate(paths):
        field = next_hop_field(next_hops)
        body += struct.pack("!HI", peer, 0) + (struct.pack("!I", path_ids[i]) if path_ids else b"")
        body += counted(as_path(length) +
                        (attribute(14, field) if ":" in next_hops else attribute(3, field[1:])))
    return record(13, (4 if ":" in prefix else 2) + (6 if path_ids else 0), body)


def update(prefix, next_hop=None, peer=0, time=1_600_000_000):
    """An announcement, or without a next hop a withdrawal."""
    family = struct.pack("!HB", 2 if ":" in prefix else 1, 1)
    if not next_hop:
        parts = (b"", attribute(15, family + nlri(prefix)), b"")
        parts = parts if ":" in prefix else (nlri(prefix), b"", b"")
    elif ":" in next_hop:
        reach = family + next_hop_field(next_hop) + b"\0" + nlri(prefix)
        parts = (b"", as_path(1) + attribute(14, reach), b"")
    else:
        parts = (b"", as_path(1) + attribute(3, ip_address(next_hop).packed), nlri(prefix))
    message = b"\2" + counted(parts[0]) + counted(parts[1]) + parts[2]
    address = ip_address(PEERS[peer])
    ends = struct.pack("!IIHH", 64500, 64499, 0, 1 if address.version == 4 else 2)
    header = b"\xff" * 16 + struct.pack("!H", 18 + len(message))
    return record(16, 4, ends + address.packed * 2 + header + message, time)
