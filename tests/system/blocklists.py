# SPDX-License-Identifier: BSD-3-Clause
"""A naive model of a block list, and the lists that the workers' and XDP's tests share."""

import bisect
import itertools
import random
import re
import socket

from packets import frame, packed

FILTERS = ["blocked", "bloom", "cuckoo", "xor", "fuse"]
PUBLIC_LISTS = [
    "cloud-all-ipv4.txt", "cloud-all-ipv6_merged.txt", "cloudflare-v4-crlf.txt",
    "cloudflare-v6-crlf.txt", "country-cn-aggregated.json", "country-cn-ipv4-aggregated.txt",
    "country-cn-ipv6-aggregated.txt", "ipsum.txt", "spamhaus-2023-drop-raw.txt",
    "spamhaus-2024-drop.txt", "spamhaus-2024-drop_ipv6.txt", "spamhaus-2024-edrop.txt",
]
# What a reload keeps, and what it never has: addresses and ranges of both families.
KEPT = ["198.18.0.7", "198.18.1.0/24", "2001:2::7", "2001:2:0:1::/64"]
ON_BOTH = ["198.18.0.7", "198.18.1.9", "2001:2::7", "2001:2:0:1::9"]
ON_NEITHER = ["198.18.0.8", "198.18.2.0", "2001:2::8", "2001:2:0:2::"]
TARGET = {4: "203.0.113.1", 16: "2001:db8:1::1"}  # by the size of an address

_ENTRY = re.compile(r'^[ "]*([0-9a-f]+[.:][0-9a-f.:]+)(?:/(\d+))?', re.MULTILINE)


def from_source(source):
    return frame(TARGET[len(packed(source))], src=source)


def is_routable(address):
    if len(address) == 16:
        return address[0] >> 5 == 1
    return 0 < address[0] < 224 and address[0] != 127 and address[:2] != bytes([169, 254])


class Model:
    """The entries that start lines of a text, as (size in bytes, first, last)."""

    def __init__(self, text):
        entries = set()
        for address, length in _ENTRY.findall(text):
            raw = packed(address)
            host_mask = (1 << 8 * len(raw) - int(length or 8 * len(raw))) - 1
            number = int.from_bytes(raw, "big")
            entries.add((len(raw), number & ~host_mask, number | host_mask))
        self.entries = sorted(entries)
        self._reach = list(itertools.accumulate(((s, last) for s, _, last in self.entries), max))

    def holds(self, address):
        key = len(address), int.from_bytes(address, "big")
        before = bisect.bisect(self.entries, (*key, 1 << 128))
        return before > 0 and self._reach[before - 1] >= key

    def probes(self, entries):
        """Both ends of some entries, and the addresses just outside them."""
        chosen = random.Random(1).sample(self.entries, min(entries, len(self.entries)))
        found = {number.to_bytes(size, "big") for size, first, last in chosen
                 for number in (first - 1, first, last, last + 1) if 0 <= number < 1 << 8 * size}
        return sorted(filter(is_routable, found))


def write_list(path, entries):
    path.write_text("".join(f"{entry}\n" for entry in entries))
    return path


def counting(first, count):
    """IPv4 addresses in a row, as text."""
    start = int.from_bytes(packed(first), "big")
    return [socket.inet_ntoa(n.to_bytes(4, "big")) for n in range(start, start + count)]


def reloads(directory, rounds):
    """Commands that load the list "bad" again and again, from two files and with each filter."""
    files = [write_list(directory / f"edition{i}.txt", KEPT + counting(f"198.19.{64 * i}.0", 3000))
             for i in range(2)]
    return [f"blocklist load bad {files[i % 2]} filter {FILTERS[i % len(FILTERS)]} rate 0.3"
            for i in range(rounds)]
