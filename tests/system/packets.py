# SPDX-License-Identifier: BSD-3-Clause
"""Frames and pcap files from plain bytes, quick enough for a million packets."""

import socket
import struct

PORT_MAC = "02:00:00:00:00:00"  # of the port that tests send into
SENDER_MAC = "02:00:00:00:ff:ff"
SOURCE4, SOURCE6 = "198.18.0.1", "2001:2::1"
UDP = 17


def mac(text):
    return bytes.fromhex(text.replace(":", ""))


def packed(address):
    """Bytes from an address as text, or as bytes already."""
    if isinstance(address, bytes):
        return address
    address = str(address)
    return socket.inet_pton(socket.AF_INET6 if ":" in address else socket.AF_INET, address)


def checksum(data):
    total = sum(struct.unpack(f"!{len(data) // 2}H", data))
    while total >> 16:
        total = (total & 0xffff) + (total >> 16)
    return total ^ 0xffff


def with_checksum(header):
    header = header[:10] + b"\0\0" + header[12:]
    return header[:10] + struct.pack("!H", checksum(header)) + header[12:]


def udp(sport=1024, dport=9, data=bytes(18)):
    return struct.pack("!HHHH", sport, dport, 8 + len(data), 0) + data


def ip(dst, src=None, payload=udp(), proto=UDP, ttl=64, fragment=0, options=b"", ident=1):
    """A datagram of the family of `dst`. The last three are IPv4's."""
    dst = packed(dst)
    if len(dst) == 16:
        return (struct.pack("!IHBB", 6 << 28, len(payload), proto, ttl) + packed(src or SOURCE6)
                + dst + payload)
    size = 20 + len(options)
    header = struct.pack("!BBHHHBBH", 0x40 | size // 4, 0, size + len(payload), ident, fragment,
                         ttl, proto, 0) + packed(src or SOURCE4) + dst + options
    return with_checksum(header) + payload


def ether(datagram, to=PORT_MAC, vlan=None, ethertype=None):
    ethertype = ethertype or (0x0800 if datagram[0] >> 4 == 4 else 0x86dd)
    tag = b"" if vlan is None else struct.pack("!HH", 0x8100, vlan)
    return mac(to) + mac(SENDER_MAC) + tag + struct.pack("!H", ethertype) + datagram


def frame(dst, **fields):
    return ether(ip(dst, **fields))


def forwarded(received, source_mac, destination_mac):
    """What a router must make of an untagged frame, worked out afresh."""
    datagram = bytearray(received[14:])
    if datagram[0] >> 4 == 4:
        size = (datagram[0] & 15) * 4
        datagram[8] -= 1
        datagram[:size] = with_checksum(bytes(datagram[:size]))
    else:
        datagram[7] -= 1
    return mac(destination_mac) + mac(source_mac) + received[12:14] + bytes(datagram)


def destination(sent):
    """The packed destination address of an untagged frame."""
    return sent[30:34] if sent[14] >> 4 == 4 else sent[38:54]


def write_pcap(path, frames):
    with open(path, "wb") as out:
        out.write(struct.pack("<IHHiIII", 0xa1b2c3d4, 2, 4, 0, 0, 65535, 1))
        out.writelines(struct.pack("<IIII", 0, 0, len(f), len(f)) + f for f in frames)
    return path


def read_pcap(path):
    with open(path, "rb") as file:
        data = file.read()
    frames, at = [], 24
    while at + 16 <= len(data):
        size = struct.unpack_from("=I", data, at + 8)[0]
        frames.append(data[at + 16:at + 16 + size])
        at += 16 + size
    return frames
