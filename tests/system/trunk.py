# SPDX-License-Identifier: BSD-3-Clause
"""A router with one port, t, whose other end is a raw socket. Tests add VLANs or tunnels to it."""

import itertools
import struct

from lab import launch
from netns import PATIENCE, eventually
from packets import PORT_MAC, ether, ip, mac, udp

END, END_MAC = "198.19.0.1", "02:00:00:00:ee:01"
# What is sent on this VLAN comes back by it, and so shows that all before it is through.
CONFIG = [f"port add t net_af_packet0,iface=r0 mac {PORT_MAC}", "vrf add ends",
          "vlan add end link t id 4000 vrf ends", f"route add {END} dev end vrf ends",
          f"neighbor add {END} lladdr {END_MAC} dev end"]


class Trunk:
    def __init__(self, net, lines=()):
        r, far = net.namespace("r"), net.namespace("far")
        net.link(far, "eth0", r, "r0", 1500)
        far.silence("eth0")
        self.router = launch(net, r, [*CONFIG, *lines])
        self.wire = far.wire("eth0")
        self.wire.settimeout(PATIENCE)
        self._serial = itertools.count()
        eventually(lambda: self.router.rows("port show")[0]["link"] == "up", "the link")

    def send(self, frames):
        for frame in frames:
            self.wire.send(frame)

    def receive(self):
        """What the router has sent since the last call. Linux has taken the tags off."""
        frames = []
        for _ in range(2):  # what the exception thread sends may trail the first
            marker = struct.pack("!Q", next(self._serial))
            self.send([ether(ip(END, payload=udp(data=marker)), vlan=4000)])
            while not (frame := self.wire.recv(65536)).startswith(mac(END_MAC)) \
                    or marker not in frame:
                if frame[6:12] == mac(PORT_MAC):
                    frames.append(frame)
            self.router.stats_at_rest()
        return frames

    def exchange(self, *frames):
        self.send(frames)
        return self.receive()

    def drops(self, *frames):
        """The reasons for which these are dropped, with their counts."""
        self.router.ok("stats clear")
        self.exchange(*frames)
        return {reason: n for reason, n in self.router.ok("stats")["drops"].items()
                if reason != "not_for_us"}
