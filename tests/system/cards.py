# SPDX-License-Identifier: BSD-3-Clause
"""The guest's emulated NICs, for tests that are marked `guest`."""

import subprocess
from pathlib import Path

import pytest

from netns import IN_GUEST, eventually

PCI = Path("/sys/bus/pci")


def call(*command):
    subprocess.run([str(word) for word in command], check=True)


def reserve_huge_pages(megabytes, nodes=(0, 1), page_mb=2):
    """So many on each of the nodes, and none on the other."""
    assert IN_GUEST
    for node in 0, 1:
        count = megabytes // page_mb * (node in nodes)
        pages = Path(f"/sys/devices/system/node/node{node}/hugepages/hugepages-{page_mb << 10}kB/"
                     "nr_hugepages")
        pages.write_text(str(count))
        assert int(pages.read_text()) == count


class Cable:
    """The near card, at `address`, is the router's. The far one keeps its Linux driver."""

    def __init__(self, index, kernel_driver, address, far_address):
        self.index, self.address, self.kernel_driver = index, address, kernel_driver
        self.pci_driver = "virtio-pci" if kernel_driver == "virtio_net" else kernel_driver
        self.pulled = False
        self.near, self.far = (PCI / "devices" / each for each in (address, far_address))

    def bind(self, driver):
        """None leaves the near card without a driver."""
        bound = self.near / "driver"
        if bound.exists() and bound.resolve().name == driver:
            return
        if driver and not (PCI / "drivers" / driver).exists():
            call("modprobe", driver)
        (self.near / "driver_override").write_text(driver or "none")
        if bound.exists():
            (bound / "unbind").write_text(self.address)
        (PCI / "drivers_probe").write_text(self.address)
        assert bound.exists() == bool(driver)

    def _lend(self, card, net, namespace, name, mtu):
        [link] = eventually(lambda: [*card.glob("net/*"), *card.glob("virtio*/net/*")], "a link")
        call("ip", "link", "set", link.name, "netns", namespace.name, "name", name, "mtu", mtu)
        net.cleanup.callback(namespace.run, "ip", "link", "set", name, "netns", 1, "name",
                             link.name, "xdp", "off", check=False)
        namespace.ip(f"link set {name} up")

    def lend_far(self, net, namespace, name, mtu=1500):
        """Moves the far card there, until the network is removed."""
        self._lend(self.far, net, namespace, name, mtu)

    def lend_near(self, net, namespace, name, mtu=1500):
        """The same for the near card, on its kernel driver."""
        self.bind(self.pci_driver)
        self._lend(self.near, net, namespace, name, mtu)

    def pull(self):
        call("cable", "pull", self.index)
        self.pulled = True

    def plug(self):
        call("cable", "plug", self.index)
        self.pulled = False

    def remove(self):
        call("cable", "remove", self.index)
        eventually(lambda: not self.near.exists(), "the card to go")

    def insert(self):
        call("cable", "insert", self.index)
        eventually((self.near / "driver").exists, "the card to come")


@pytest.fixture
def cables():
    """In the order of the mark's --cable options. Each NUMA node has 256 MB of huge pages."""
    reserve_huge_pages(256)
    found = [Cable(*line.split()) for line in Path("/run/guest/cables").read_text().splitlines()]
    yield found
    for cable in found:  # or one failure would fail all the tests after it
        if not cable.near.exists():
            cable.insert()
        if cable.pulled:
            cable.plug()
