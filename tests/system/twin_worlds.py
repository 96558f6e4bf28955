# SPDX-License-Identifier: BSD-3-Clause
"""One small network twice: routed by Linux, and by onehop. Probes come in by the link `src`."""

import itertools
import select
import socket
import struct

from lab import launch

LINKS = ["src", "one", "two", "three"]
FAMILIES = (4, 6)
# Linux and onehop give up on a silent neighbor at different moments.
NO_NEIGHBOR = {(4, 3, 1), (6, 1, 3)}

_serial = itertools.count()


def address(family, link, host):
    number = LINKS.index(link)
    return f"192.0.2.{number * 32 + host}" if family == 4 else f"2001:db8:{number}::{host}"


def subnet(family, link, host=0):
    return address(family, link, host) + ("/27" if family == 4 else "/64")


def mac(link, host):
    return f"02:00:00:00:{LINKS.index(link):02}:{host:02}"


def probe_frame(destination, size, ttl, marker):
    """Each has a source of its own, since Linux limits its errors for each."""
    number = next(_serial) % 65536
    payload = marker.ljust(size, b".")
    udp = struct.pack("!4H", 1024 + number % 60000, 9, 8 + len(payload), 0) + payload
    macs = bytes.fromhex((mac("src", 30) + mac("src", 1)).replace(":", ""))
    if ":" in destination:
        source = socket.inet_pton(socket.AF_INET6, f"2001:db8:ffff::{number:x}")
        return (macs + struct.pack("!HIHBB", 0x86dd, 6 << 28, len(udp), 17, ttl) + source
                + socket.inet_pton(socket.AF_INET6, destination) + udp)
    header = struct.pack("!BBHHHBBHBBH4s", 0x45, 0, 20 + len(udp), 0, 0x4000, ttl, 17, 0, 198, 18,
                         number, socket.inet_aton(destination))
    checksum = struct.pack("!H", -sum(struct.unpack("!10H", header)) % 0xffff)
    return macs + b"\x08\x00" + header[:10] + checksum + header[12:] + udp


def fate_of(link, frame):
    """Where a probe went, or the error that it earned. None if that does not count."""
    family, protocol, at = (4, frame[23], 34) if frame[12] == 8 else (6, frame[20], 54)
    if protocol == socket.IPPROTO_UDP:
        return f"{link} to {frame[:6].hex(':')} from {frame[6:12].hex(':')}"
    kind, code, mtu = struct.unpack_from("!BB4xH", frame, at)
    return None if (family, kind, code) in NO_NEIGHBOR else f"icmp {kind}/{code} mtu {mtu}"


class World:
    def __init__(self, net, role):
        self.r, self.outside = net.namespace(role), net.namespace("outside")
        self.outside.sysctl("ipv6/conf/default/disable_ipv6", 1)
        self.r.sysctl("ipv6/conf/default/keep_addr_on_down", 1)

    def connect(self, net, names):
        for link, name in zip(LINKS, names):
            net.link(self.outside, link, self.r, name)
        self.wires = {link: self.outside.wire(link) for link in LINKS}

    def pass_over_dead_links(self):
        for family, scope in itertools.product(FAMILIES, ("all", "default")):
            self.r.sysctl(f"ipv{family}/conf/{scope}/ignore_routes_with_linkdown", 1)

    def ip(self, *lines):
        """Many a random command is refused, and in both worlds."""
        self.r.run("ip", "-force", "-batch", "-", stdin="\n".join(lines) + "\n", check=False)

    def fates(self, probes, patience):
        """Sends each (destination, size, TTL), and returns the set of fates of each."""
        tag = b"<%08d>" % next(_serial)
        fates = {probe: set() for probe in probes}
        names = {wire: link for link, wire in self.wires.items()}

        def collect(timeout):
            while ready := select.select(names, [], [], timeout)[0]:
                for wire in ready:
                    try:
                        frame = wire.recv(2048)
                    except OSError:  # reported once, after its link was down
                        continue
                    if (at := frame.find(tag)) > 0 and (fate := fate_of(names[wire], frame)):
                        fates[probes[int(frame[at + len(tag):][:4])]].add(fate)

        for index, probe in enumerate(probes):
            self.wires["src"].send(probe_frame(*probe, tag + b"%04d" % index))
            collect(0.002 if index % 32 == 31 else 0)
        collect(patience)
        return fates


class Linux(World):
    def __init__(self, net):
        super().__init__(net, "linux")
        self.pass_over_dead_links()
        for key, value in [("ipv4/ip_forward", 1), ("ipv6/conf/all/forwarding", 1),
                           ("ipv4/icmp_ratemask", 0), ("ipv6/icmp/ratemask", "\n")]:
            self.r.sysctl(key, value)
        self.connect(net, LINKS)
        self.ip(*(f"link set {link} address {mac(link, 30)}" for link in LINKS))


class Onehop(World):
    def __init__(self, net):
        super().__init__(net, "onehop")
        self.connect(net, [f"r{link}" for link in LINKS])
        self.net, self.router = net, None

    def restart(self, lines):
        if self.router:
            self.router.close()
        self.router = launch(self.net, self.r, [
            *(f"port add {link} net_af_packet_{link},iface=r{link} mac {mac(link, 30)} host"
              for link in LINKS),
            *(f"set limit {kind} 100000" for kind in ("unreachable", "time_exceeded", "too_big")),
            *lines])
