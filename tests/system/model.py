# SPDX-License-Identifier: BSD-3-Clause
"""A naive routing table: a dictionary for each prefix length, tried from the longest down."""

from packets import packed


def parse_prefix(text):
    """(address bits, first address as a number, length)."""
    address, _, length = text.partition("/")
    raw = packed(address)
    return 8 * len(raw), int.from_bytes(raw, "big"), int(length or 8 * len(raw))


def edges(prefix):
    """The packed first and last addresses of a prefix, and those just outside it."""
    bits, first, length = parse_prefix(prefix)
    last = first | (1 << bits - length) - 1
    return [n.to_bytes(bits // 8, "big") for n in (first - 1, first, last, last + 1)
            if 0 <= n < 1 << bits]


def is_routable(address):
    """False for martians and multicast."""
    raw = packed(address)
    if len(raw) == 4:
        return raw[0] not in (0, 127) and raw[0] < 224 and raw[:2] != b"\xa9\xfe"
    number = int.from_bytes(raw, "big")
    return number > 1 and number >> 32 != 0xffff and raw[0] != 0xff and number >> 118 != 0x3fa


class Model:
    def __init__(self):
        self.tables = {32: {}, 128: {}}

    def set(self, prefix, value):
        bits, first, length = parse_prefix(prefix)
        tables = self.tables[bits]
        if length not in tables:
            tables[length] = {}
            self.tables[bits] = tables = dict(sorted(tables.items(), reverse=True))
        tables[length][first >> bits - length] = value

    def delete(self, prefix):
        bits, first, length = parse_prefix(prefix)
        self.tables[bits].get(length, {}).pop(first >> bits - length, None)

    def lookup(self, address):
        """The value of the longest prefix that holds the address, or None."""
        raw = packed(address)
        bits, number = 8 * len(raw), int.from_bytes(raw, "big")
        for length, table in self.tables[bits].items():
            value = table.get(number >> bits - length)
            if value is not None:
                return value
        return None
