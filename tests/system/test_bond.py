# SPDX-License-Identifier: BSD-3-Clause
"""Two routers, joined by an LACP bond of two links: a -- r1 == r2 -- b."""

import collections
import itertools
import socket

from lab import A, B, arrivals, launch
from netns import Network, eventually

MEMBERS = "m0", "m1"


def splice(namespace, tap, veth):
    """Joins two devices as a cable would. A bridge would swallow LACP."""
    namespace.run("tc", "-batch", "-", stdin="".join(
        f"qdisc replace dev {src} ingress\n"
        f"filter add dev {src} ingress u32 match u32 0 0 action mirred egress redirect dev {dst}\n"
        for src, dst in ((tap, veth), (veth, tap))))


def test_a_bond_negotiates_shares_and_fails_over():
    with Network() as net:
        a, b, r1, r2 = (net.namespace(role) for role in ("a", "b", "r1", "r2"))
        for member in MEMBERS:
            net.link(r1, f"v{member}", r2, f"v{member}")
        for r, host, subnet, here, there in (r1, a, A[:-1], 1, 2), (r2, b, B[:-1], 2, 1):
            net.link(host, "eth0", r, "r0")
            host.configure("eth0", f"{subnet}1/24", gateways=[f"{subnet}254"])
            # Of the virtual drivers on Linux devices, only net_tap tells a bond about its link.
            launch(net, r, [
                "port add lan net_af_packet0,iface=r0 host",
                "port add bond net_bonding0,mode=4,xmit_policy=l34 member net_tap0,iface=m0 "
                "member net_tap1,iface=m1 host",
                f"address add {subnet}254/24 dev lan", f"address add 10.0.0.{here}/30 dev bond",
                f"route add default via 10.0.0.{there}"])
            for member in MEMBERS:
                splice(r, member, f"v{member}")
        eventually(lambda: a.pings(B), "LACP to bring the bond up")

        client, serial = a.socket(type=socket.SOCK_DGRAM), itertools.count()
        wires = {"b": b.wire("eth0"), **{member: r2.wire(f"v{member}") for member in MEMBERS}}

        def crossings():
            """Sends 32 flows. Returns how many were seen on each member, and at b."""
            marker = b"round %08d" % next(serial)
            for flow in range(32):
                client.sendto(marker, (B, 1000 + flow))
            return collections.Counter(name for name, frame in arrivals(wires, marker, 0.2)
                                       if frame[23] == socket.IPPROTO_UDP)

        eventually(lambda: (seen := crossings())["b"] == 32 and seen["m0"] and seen["m1"],
                   "both members to carry flows")
        for r in r1, r2:
            r.ip("link set m0 down")
        eventually(lambda: crossings() == {"m1": 32, "b": 32}, "one member to carry all")
