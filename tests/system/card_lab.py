# SPDX-License-Identifier: BSD-3-Clause
"""lab.py's router and hosts, on the guest's emulated NICs in place of veth pairs."""

import concurrent.futures
import contextlib
import random
import socket
import threading

import pytest

from lab import B, B6, Lab
from netns import PATIENCE, eventually


def two(model, *options, **how):
    """The mark for a guest with two such cards."""
    return pytest.mark.guest(f"--cable={model}", f"--cable={model}", *options, **how)


def on(*models, options=()):
    """Runs a test once for each model of card."""
    return pytest.mark.parametrize("model", [pytest.param(model, marks=two(model, *options))
                                             for model in models])


class CardLab(Lab):
    def __init__(self, net, cables, driver="vfio-pci", hosts=None, devargs="", **options):
        """`driver` may also be uio_pci_generic, af_xdp or af_packet."""
        self.cables, self.devargs = cables, devargs
        super().__init__(net, driver, hosts or "abc"[:len(cables)],
                         pci=not driver.startswith("af_"), **options)

    def connect(self, index, host, mtu):
        cable = self.cables[index]
        cable.lend_far(self.net, host, "eth0", mtu)
        if index == 0:
            self.config.append("set idle sleep")  # emulated CPUs outnumber the real ones
        if self.driver.startswith("af_"):
            cable.lend_near(self.net, self.r, f"r{index}", mtu)
            return f"net_{self.driver}{index},iface=r{index}{self.devargs}"
        cable.bind(self.driver)
        return cable.address

    def port_lines(self, port):
        """The lines of the configuration that make a port."""
        return [line for line in self.config if port in line.split()]

    def expect_link(self, port, state):
        eventually(lambda: self.router.rows(f"port show {port}")[0]["link"] == state,
                   f"{port} to be {state}")

    def expect_log(self, words):
        eventually(lambda: words in self.router.log(), f"the log to say '{words}'")

    def expect_traffic(self, targets=(B, B6), mtu=1500):
        """Ping at the full MTU, and TCP both ways, from a to b."""
        for target in targets:
            payload = mtu - (48 if ":" in target else 28)
            eventually(lambda: self.a.pings(target, "-Mdo", f"-s{payload}"), f"{target} to answer")
            exchange(self.a, self.b, target)

    def add_vlans(self):
        """VLAN 10 to a and 20 to b. Returns b's addresses there, which a reaches only by them."""
        for host, port, vlan, other in (self.a, "lan", 10, 20), (self.b, "wan", 20, 10):
            self.router.all_ok([f"vlan add v{vlan} link {port} id {vlan} host",
                                f"address add 10.0.{vlan}.254/24 dev v{vlan}",
                                f"address add 2001:db8:{vlan}::fe/64 dev v{vlan}"])
            host.ip(f"link add tagged link eth0 up type vlan id {vlan}",
                    f"address add 10.0.{vlan}.1/24 dev tagged",
                    f"address add 2001:db8:{vlan}::1/64 dev tagged nodad",
                    f"route add 10.0.{other}.0/24 via 10.0.{vlan}.254",
                    f"route add 2001:db8:{other}::/64 via 2001:db8:{vlan}::fe")
            self.net.cleanup.callback(host.ip, "link del tagged")  # the card outlives the host
        return "10.0.20.1", "2001:db8:20::1"

    @contextlib.contextmanager
    def busy(self):
        """Meanwhile, a and b send each other some hundred datagrams a second, over many flows."""
        ended = threading.Event()
        senders = [(self.a.socket(type=socket.SOCK_DGRAM), B),
                   (self.b.socket(type=socket.SOCK_DGRAM), "192.0.2.1")]

        def send():
            for serial in range(1 << 20):
                for sender, target in senders:
                    with contextlib.suppress(OSError):  # its link may be down
                        sender.sendto(b"busy", (target, 1000 + serial % 64))
                if ended.wait(0.005):
                    return

        for sender, _ in senders:
            sender.setblocking(False)
        thread = threading.Thread(target=send)
        before = self.router.ok("stats")["tx"]
        thread.start()
        try:
            eventually(lambda: self.router.ok("stats")["tx"] > before + 50, "traffic to flow")
            yield
        finally:
            ended.set()
            thread.join()


def exchange(client_host, server_host, target, size=256 << 10):
    """Sends random bytes by TCP, and has them sent back."""
    family = socket.AF_INET6 if ":" in target else socket.AF_INET
    data = random.Random(size).randbytes(size)
    listener, client = server_host.socket(family), client_host.socket(family)
    listener.bind((target, 0))
    listener.listen()
    client.connect(listener.getsockname())
    with listener.accept()[0] as server, concurrent.futures.ThreadPoolExecutor() as threads:
        server.settimeout(PATIENCE)
        for sender, receiver in (client, server), (server, client):
            threads.submit(sender.sendall, data)
            with receiver.makefile("rb") as stream:
                assert stream.read(size) == data
