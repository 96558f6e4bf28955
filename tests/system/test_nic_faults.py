# SPDX-License-Identifier: BSD-3-Clause
"""What happens to emulated cards while they forward."""

import socket

import pytest

from card_lab import CardLab, on, two
from cards import reserve_huge_pages
from lab import B
from netns import eventually


@on("virtio-net-pci", "e1000", "e1000e", "vmxnet3")
def test_a_pulled_cable_a_deleted_port_and_a_killed_router(net, cables, model):
    reserve_huge_pages(384)
    lab = CardLab(net, cables, workers=2)
    with lab.busy():
        cables[1].pull()
        lab.expect_log("wan: link down")
        eventually(lambda: "NO-CARRIER" in lab.r.ip("link show wan"), "the TAP to lose carrier")
        cables[1].plug()
        lab.expect_link("wan", "up")
        lab.expect_traffic([B])

        for _ in range(2):
            lab.router.ok("port del wan")
            lab.router.all_ok(lab.port_lines("wan"))
        lab.expect_traffic([B])
    assert lab.router.stats_at_rest()["drops"]

    with lab.busy():
        lab.router.kill()
        lab.start()
    lab.expect_traffic()
    lab.router.stats_at_rest()


# On uio the registers vanish first, and em then waits for them in thousands of short sleeps.
@pytest.mark.parametrize("driver", [
    pytest.param("vfio-pci", marks=two("virtio-net-pci"), id="virtio-net-pci"),
    pytest.param("vfio-pci", marks=two("e1000e"), id="e1000e"),
    pytest.param("uio_pci_generic", marks=two("e1000e", "--append=highres=on"), id="uio")])
def test_a_card_is_unplugged_and_comes_back(net, cables, driver):
    lab = CardLab(net, cables, driver, workers=2)
    tagged = lab.add_vlans()
    with lab.busy():
        cables[1].remove()
        lab.expect_log(f"{cables[1].address} was removed")
        lab.expect_link("wan", "down")
        eventually(lambda: lab.a.pings("192.0.2.254"), "the other port to work on")
    lab.router.stats_at_rest()

    cables[1].insert()
    lab.expect_log(f"{cables[1].address} is still on its kernel driver")
    cables[1].bind(driver)
    lab.expect_log(f"{cables[1].address} works again")
    lab.expect_traffic([B, *tagged])
    lab.router.stats_at_rest()


@on("e1000e")
def test_the_card_beneath_af_packet_is_unplugged(net, cables, model):
    lab = CardLab(net, cables, "af_packet")
    with lab.busy():
        cables[1].remove()
        lab.expect_log("the Linux interface of net_af_packet1 was removed")
    lab.router.stats_at_rest()
    lab.router.ok("port del wan")
    cables[1].insert()
    cables[1].lend_near(net, lab.r, "r1")
    lab.router.all_ok(lab.port_lines("wan"))
    lab.expect_traffic([B])


class BondLab(CardLab):
    """Host b is behind Linux's bonding driver, on all cables but the first."""

    def connect(self, index, host, mtu):
        if index == 0:
            return super().connect(index, host, mtu)
        host.ip("link add eth0 type bond mode 802.3ad miimon 100 lacp_rate fast "
                "xmit_hash_policy layer3+4 ad_select count")
        for number, cable in enumerate(self.cables[1:]):
            cable.lend_far(self.net, host, f"m{number}", mtu)
            host.ip(f"link set m{number} down", f"link set m{number} master eth0")
            cable.bind(self.driver)
        host.ip(f"link set eth0 up mtu {mtu}")
        return ("net_bonding0,mode=4,xmit_policy=l34"
                + "".join(f" member {cable.address}" for cable in self.cables[1:]))

    def expect_members(self, *members):
        """All of 32 flows get to b and back, and exactly these members carry them to b."""
        client = self.a.socket(type=socket.SOCK_DGRAM)
        client.settimeout(2)

        def received():
            return {link["ifname"]: link["stats64"]["rx"]["bytes"]
                    for link in self.b.ip_json("-s link show master eth0")}

        def echo(flow):
            with self.b.socket(type=socket.SOCK_DGRAM) as server:
                server.settimeout(2)
                server.bind((B, 3000 + flow))
                client.sendto(bytes(1400), (B, 3000 + flow))
                server.sendto(*server.recvfrom(2000))
                client.recv(2000)

        def carriers():
            before = received()
            try:
                for flow in range(32):
                    echo(flow)
            except (TimeoutError, ConnectionError):
                return None
            return {name for name, count in received().items() if count > before[name] + 5000}

        eventually(lambda: carriers() == set(members), f"{members} to carry all flows")


@pytest.mark.parametrize("model", [
    pytest.param(model, marks=two(model, f"--cable={model}"))
    for model in ("virtio-net-pci", "e1000")])
def test_lacp_with_linux(net, cables, model):
    """Two workers, and members with one queue."""
    lab = BondLab(net, cables, hosts="ab", workers=2)
    lab.expect_members("m0", "m1")
    [bond] = lab.b.ip_json("-d link show eth0")
    assert bond["linkinfo"]["info_data"]["ad_info"]["num_ports"] == 2
    lab.expect_traffic([B, *lab.add_vlans()])

    cables[1].pull()
    lab.expect_members("m1")
    cables[1].plug()
    lab.expect_members("m0", "m1")

    cables[2].remove()
    lab.expect_log("works again, with 1 of its 2 members")
    lab.expect_members("m0")
    cables[2].insert()
    cables[2].bind("vfio-pci")
    lab.expect_members("m0", "m1")
    lab.router.stats_at_rest()
