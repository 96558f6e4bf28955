# SPDX-License-Identifier: BSD-3-Clause
"""DPDK's real drivers on emulated cards, between Linux hosts."""

import socket
from pathlib import Path

import pytest

from card_lab import CardLab, on, two
from cards import reserve_huge_pages
from daemons import EXAMPLES, Bird, upstream_config
from lab import B
from netns import eventually
from router import EAL, ONEHOPD

DRIVERS = {"virtio-net-pci": "net_virtio", "e1000": "net_e1000_em", "e1000e": "net_e1000_em",
           "vmxnet3": "net_vmxnet3"}


def queues(lab):
    return [row["queues"] for row in lab.router.rows("port show")]


@two("virtio-net-pci", always=True)
def test_a_pci_driver_routes(net, cables):
    lab = CardLab(net, cables)
    assert [row["driver"] for row in lab.router.rows("port show")] == ["net_virtio"] * 2
    lab.expect_traffic()
    lab.expect_traffic(lab.add_vlans())
    lab.router.stats_at_rest()


@on(*DRIVERS)
@pytest.mark.parametrize("workers, mtu", [(1, 9000), (2, 1500), (3, 9000)])
def test_hosts_and_bgp(net, cables, model, workers, mtu):
    reserve_huge_pages(768)
    lab = CardLab(net, cables, workers=workers, mtu=mtu)
    assert {row["driver"] for row in lab.router.rows("port show")} == {DRIVERS[model]}
    assert queues(lab) == [min(workers, 2) if model == "vmxnet3" else 1] * 2
    lab.expect_traffic(mtu=mtu)
    lab.expect_traffic(lab.add_vlans(), mtu)

    servers = {"10.1.0.1": "10.1.0.0/16", "2001:db8:100::1": "2001:db8:100::/48"}
    lab.b.ip(*(f"address add {server} dev lo" for server in servers))
    Bird(net, lab.b, upstream_config(servers.values()))
    Bird(net, lab.r, (EXAMPLES / "bird.conf").read_text())
    for server, prefix in servers.items():
        lab.expect_prefix(server, prefix)
        eventually(lambda: lab.a.pings(server), f"{server} to answer")
    assert "too_big" not in lab.router.stats_at_rest()["drops"]


@on(*DRIVERS)
def test_a_full_frame_with_two_tags_arrives(net, cables, model):
    lab = CardLab(net, cables)
    lab.router.ok("vlan add outer link lan id 10")
    lab.a.ip("link set eth0 mtu 1600")
    wire = lab.a.wire("eth0")
    for outer in "8100", "88a8":
        before = lab.router.ok("stats")["ports"]["lan"]["ibytes"]
        frame = bytes.fromhex(f"020000000afe 020000000a01 {outer}000a 81000014 88b5") + bytes(1500)
        for _ in range(20):
            wire.send(frame)
        eventually(lambda: lab.router.ok("stats")["ports"]["lan"]["ibytes"]
                   >= before + 20 * len(frame), f"frames of type {outer} to arrive")
    assert "too_big" not in lab.router.stats_at_rest()["drops"]


def send_flows(lab, flows=64):
    """From a to b, without loss. Returns how many packets each worker received meanwhile."""
    before = lab.router.ok("stats")["workers"]
    server = lab.b.socket(type=socket.SOCK_DGRAM)
    server.bind((B, 7))
    for flow in range(flows):
        with lab.a.socket(type=socket.SOCK_DGRAM) as client:
            client.bind(("", 2000 + flow))
            client.sendto(b"%d" % flow, (B, 7))
            assert server.recv(10) == b"%d" % flow
    server.close()
    return [now["rx"] - then["rx"] for now, then in zip(lab.router.ok("stats")["workers"], before)]


MANY_QUEUES = pytest.mark.guest("--cable=virtio-net-pci,queues=4,rss",
                                "--cable=virtio-net-pci,queues=2,node=1",
                                "--cable=virtio-net-pci,queues=4")


@MANY_QUEUES
@pytest.mark.parametrize("first", [0, 2], ids=["rss", "no-rss"])
def test_flows_spread_over_queues(net, cables, first):
    """Without RSS the host chooses the queue, from all that are enabled."""
    lab = CardLab(net, [cables[first], cables[1]], workers=3)
    assert queues(lab) == [3, 2]
    lab.expect_traffic()
    assert min(send_flows(lab, 128)) >= 16
    lab.router.stats_at_rest()


def huge_pages_in_use(node):
    pages = f"/sys/devices/system/node/node{node}/hugepages/hugepages-2048kB"
    with open(f"{pages}/nr_hugepages") as total, open(f"{pages}/free_hugepages") as free:
        return int(total.read()) - int(free.read())


@MANY_QUEUES
def test_buffers_lie_on_their_port_s_node(net, cables):
    assert (cables[1].near / "numa_node").read_text() == "1\n"
    lab = CardLab(net, cables[:2], eal=["--lcores", "(0-1)@0"])
    lab.expect_traffic()
    used = huge_pages_in_use(1)
    assert used >= 10 and huge_pages_in_use(0) >= 10
    lab.router.all_ok(["port del wan", "port del lan"])  # whose queue holds some of wan's buffers
    eventually(lambda: huge_pages_in_use(1) <= used - 10, "the port's buffers to be freed")


@MANY_QUEUES
def test_a_node_with_few_huge_pages_borrows(net, cables):
    reserve_huge_pages(12)  # for the driver's own queues
    Path("/sys/devices/system/node/node0/hugepages/hugepages-2048kB/nr_hugepages").write_text("256")
    lab = CardLab(net, cables[:2])
    lab.expect_log("NUMA node 1 has too few huge pages")
    lab.expect_traffic()


@two("virtio-net-pci", "--memory=6144", "--append=hugepagesz=1G hugepages=0:1")
def test_pages_of_a_gigabyte_alone_will_do(net, cables):
    reserve_huge_pages(0)
    CardLab(net, cables).expect_traffic()


@on("e1000e", options=["--no-iommu"])
def test_uio_without_an_iommu(net, cables, model):
    lab = CardLab(net, cables, "uio_pci_generic")
    lab.expect_traffic()


@on("e1000e")
def test_uio_beside_an_iommu(net, cables, model):
    """Left to itself, the EAL would choose virtual addresses here."""
    CardLab(net, cables, "uio_pci_generic").expect_traffic()


@on("e1000e")
def test_af_xdp_says_when_a_card_has_no_xdp(net, cables, model, tmp_path):
    r = net.namespace("r")
    cables[0].lend_near(net, r, "r0")
    (tmp_path / "r.conf").write_text("port add wan net_af_xdp0,iface=r0\n")
    done = r.run(ONEHOPD, "-c", tmp_path / "r.conf", "--until-idle", *EAL, check=False)
    assert done.returncode == 1 and "has no XDP, use net_af_packet" in done.stderr


@on("e1000e", "virtio-net-pci")
@pytest.mark.parametrize("driver", ["af_xdp", "af_packet"])
def test_a_linux_interface_with_its_offloads_on(net, cables, model, driver):
    def offloads():
        return set(lab.r.run("ethtool", "-k", "r0").stdout.splitlines())

    harmful = {"generic-receive-offload: on", *["rx-vlan-offload: on"] * (model == "e1000e")}
    # With a program that is named, DPDK lets Linux emulate the XDP that e1000e lacks.
    program = next(Path("/usr/lib").glob("*/bpf/xsk_def_xdp_prog.o"))
    lab = CardLab(net, cables, driver,
                  devargs=f",xdp_prog={program}" * ((model, driver) == ("e1000e", "af_xdp")))
    assert not harmful & offloads()
    lab.expect_traffic()
    lab.expect_traffic(lab.add_vlans())
    assert not {"too_big", "bad_header", "bad_checksum"} & set(lab.router.stats_at_rest()["drops"])
    lab.router.ok("port del lan")
    assert harmful <= offloads()
