# SPDX-License-Identifier: BSD-3-Clause
"""A router between three Linux hosts.

    a 192.0.2.1    -- r0 [lan]     [wan] r1 -- b 198.51.100.1
                          onehopd  [alt] r2 -- c 203.0.113.1

The router is .254 on each link. IPv6 is 2001:db8:a::1, :b::1 and :c::1, with the router at ::fe.
"""

import importlib
import itertools
import select
import time

from netns import eventually
from router import Router

LINKS = {"a": ("lan", "192.0.2"), "b": ("wan", "198.51.100"), "c": ("alt", "203.0.113")}
A, B, C = (f"{subnet}.1" for _, subnet in LINKS.values())
A6, B6, C6 = (f"2001:db8:{name}::1" for name in LINKS)

_probes = itertools.count()


def scapy(layer):
    """Imported on first use, since that takes ten seconds in the guest."""
    return importlib.import_module(f"scapy.layers.{layer}")


def host_mac(name):
    return f"02:00:00:00:0{name}:01"


def router_mac(name):
    return f"02:00:00:00:0{name}:fe"


def ip_packet(destination, **fields):
    """From host a."""
    if ":" in destination:
        return scapy("inet6").IPv6(**{"src": A6, "dst": destination, **fields})
    return scapy("inet").IP(**{"src": A, "dst": destination, **fields})


def frame_from_a(packet):
    return bytes(scapy("l2").Ether(src=host_mac("a"), dst=router_mac("a")) / packet)


def arrivals(wires, marker, patience):
    """Yields (name, frame) for each frame that holds `marker`, for `patience` seconds."""
    deadline = time.monotonic() + patience
    while (left := deadline - time.monotonic()) > 0:
        ready = select.select(wires.values(), [], [], left)[0]
        for name, wire in wires.items():
            try:
                if wire in ready and marker in (frame := wire.recv(65536)):
                    yield name, frame
            except OSError:  # reported once, after its link was down
                continue


def launch(net, namespace, lines, before=(), **options):
    """Runs onehopd in a namespace, until the network is removed."""
    router = net.cleanup.enter_context(Router(net.directory(), "\n".join(lines) + "\n",
                                              prefix=[*namespace.prefix, *before], **options))
    net.cleanup.callback(lambda: print(router.log()))  # pytest shows it on failure
    return router


class Lab:
    def __init__(self, net, driver="af_packet", hosts="abc", host_ports=True, mtu=1500, **options):
        """`options` are the Router's."""
        self.net, self.driver, self._options = net, driver, options
        self.r = net.namespace("r")
        self.hosts = {name: net.namespace(name) for name in hosts}
        self.a, self.b, self.c = map(self.hosts.get, "abc")
        self.config = []
        for index, (name, host) in enumerate(self.hosts.items()):
            port, subnet = LINKS[name]
            device = self.connect(index, host, mtu)
            host.ip(f"link set eth0 address {host_mac(name)}")
            host.configure("eth0", f"{subnet}.1/24", f"2001:db8:{name}::1/64",
                           gateways=[f"{subnet}.254", f"2001:db8:{name}::fe"])
            self.config += [
                f"port add {port} {device} mac {router_mac(name)} mtu {mtu}{' host' * host_ports}",
                f"address add {subnet}.254/24 dev {port}",
                f"address add 2001:db8:{name}::fe/64 dev {port}"]
            for prefix, last in () if host_ports else ((f"{subnet}.", "254"),
                                                       (f"2001:db8:{name}::", "fe")):
                host.ip(f"neighbor add {prefix}{last} lladdr {router_mac(name)} dev eth0")
                self.config.append(f"neighbor add {prefix}1 lladdr {host_mac(name)} dev {port}")
        self._wires = None
        self.start()

    def connect(self, index, host, mtu):
        """Gives the host its eth0, and returns the device at the router's end."""
        self.net.link(host, "eth0", self.r, f"r{index}", mtu)
        return f"net_{self.driver}{index},iface=r{index}"

    def start(self):
        self.router = launch(self.net, self.r, self.config, **self._options)
        for name, host in self.hosts.items():
            for address in f"{LINKS[name][1]}.254", f"2001:db8:{name}::fe":
                eventually(lambda: host.pings(address), f"{address} to answer")

    def wires(self):
        """A raw socket on each host, by name."""
        self._wires = self._wires or {n: host.wire("eth0") for n, host in self.hosts.items()}
        return self._wires

    def send(self, packet):
        self.wires()["a"].send(frame_from_a(packet))

    def probe(self, destination, port=9, patience=0.25):
        """Sends one datagram from a. Returns (host, frame) where it arrives, or (None, None)."""
        marker = b"probe %08d" % next(_probes)
        self.send(ip_packet(destination) / scapy("inet").UDP(sport=port, dport=9) / marker)
        others = {name: wire for name, wire in self.wires().items() if name != "a"}
        return next(arrivals(others, marker, patience), (None, None))

    def expect_path(self, destination, host):
        eventually(lambda: self.probe(destination)[0] == host, f"{destination} to reach {host}")

    def paths(self, destination, flows=64):
        """Where each of several flows arrives."""
        return [eventually(lambda: self.probe(destination, 1000 + flow)[0], "a flow to arrive")
                for flow in range(flows)]

    def drops(self, reason):
        return self.router.ok("stats")["drops"].get(reason, 0)

    def expect_drop(self, destination, reason):
        before = self.drops(reason)
        eventually(lambda: not self.probe(destination, patience=0.02)[0]
                   and self.drops(reason) > before, f"{destination} to drop as {reason}")

    def route(self, address):
        return self.router.ok(f"route get {address}")

    def expect_prefix(self, address, prefix):
        eventually(lambda: self.route(address)["prefix"] == prefix, f"{address} to match {prefix}")
