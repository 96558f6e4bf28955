# SPDX-License-Identifier: BSD-3-Clause
"""Macvlans on our TAPs, by hand and under stock keepalived."""

import itertools
import os
import random
import signal
import socket

import pytest

from card_lab import CardLab, on
from daemons import EXAMPLES
from lab import A, A6, B, B6, Lab, arrivals, host_mac, ip_packet, launch, scapy
from netns import Network, eventually

MAC = "02:00:00:00:77:01"
GATEWAYS = {"192.0.2.254": "00:00:5e:00:01:07", "fe80::fe": "00:00:5e:00:02:07"}

_serial = itertools.count()


@pytest.fixture(scope="module")
def shared_lab():
    with Network() as network:
        yield Lab(network, hosts="ab")


@pytest.fixture
def lab(shared_lab):
    shared_lab.r.ip(f"link add mv link lan address {MAC} type macvlan")
    yield shared_lab
    shared_lab.r.run("ip", "link", "del", "mv", check=False)
    expect_refusal(shared_lab, MAC)


def is_routed(lab, mac, target=B, vlan=None):
    marker = b"macvlan %08d" % next(_serial)
    frame = scapy("l2").Ether(src=host_mac("a"), dst=mac)
    if vlan:
        frame /= scapy("l2").Dot1Q(vlan=vlan)
    lab.wires()["a"].send(bytes(frame / ip_packet(target) / scapy("inet").UDP(dport=9) / marker))
    return any(arrivals({"b": lab.wires()["b"]}, marker, 0.1))


def expect_routing(lab, mac, **how):
    for target in B, B6:
        eventually(lambda: is_routed(lab, mac, target, **how), f"{mac} to lead to {target}")


def expect_refusal(lab, mac, **how):
    def is_refused():
        before = lab.drops("not_for_us")
        return not is_routed(lab, mac, **how) and lab.drops("not_for_us") > before
    eventually(is_refused, f"{mac} to be refused")


def addresses(lab):
    return {row["address"] for row in lab.router.rows("address show dev lan")}


def neighbor(router, address):
    return next((row.get("lladdr") for row in router.rows("neighbor show")
                 if row["address"] == address), None)


def test_a_macvlan_counts_only_while_it_is_up(lab):
    own = {"192.0.2.77/32", "2001:db8:a::77/128"}
    lab.r.sysctl("ipv6/conf/mv/keep_addr_on_down", 1)
    lab.r.ip(*(f"address add {address} dev mv" for address in own))
    for start, stop in ("up", "down"), ("up", "protodown on"), ("protodown off", "down"):
        expect_refusal(lab, MAC)
        eventually(lambda: not own & addresses(lab), "its addresses to go")
        lab.r.ip(f"link set mv {start}")
        expect_routing(lab, MAC)
        for address in own:
            eventually(lambda: lab.b.pings(address.split("/")[0]), f"{address} to answer")
        lab.r.ip(f"link set mv {stop}")


def test_a_new_mac_replaces_the_old(lab):
    other = "02:00:00:00:77:02"
    lab.r.ip("link set mv up")
    expect_routing(lab, MAC)
    lab.r.ip(f"link set mv address {other}")
    expect_routing(lab, other)
    expect_refusal(lab, MAC)


def test_an_address_lasts_while_any_link_has_it(lab):
    lab.r.ip("link set mv up")
    for first, second in ("mv", "lan"), ("lan", "mv"):
        lab.r.ip("address add 10.7.0.1/32 dev lan", "address add 10.7.0.1/32 dev mv",
                 f"address del 10.7.0.1/32 dev {first}")
        lab.router.ok("route verify")
        assert "10.7.0.1/32" in addresses(lab)
        lab.r.ip(f"address del 10.7.0.1/32 dev {second}")
        eventually(lambda: "10.7.0.1/32" not in addresses(lab), "the address to go")


def test_routes_and_neighbors_on_a_macvlan(lab):
    lab.a.ip("address add 10.8.0.1/24 dev eth0", "address add 10.9.0.1/32 dev lo")
    lab.r.ip("link set mv up", "address add 10.8.0.254/24 dev mv",
             "route add 10.9.0.0/16 via 10.8.0.1")
    eventually(lambda: lab.b.pings("10.9.0.1"), "a host behind the macvlan's gateway to answer")
    assert lab.route("10.9.0.1")["nexthops"][0]["dev"] == "lan"
    assert lab.r.ip_json("neighbor show 10.8.0.1 dev mv")[0]["lladdr"] == host_mac("a")

    lab.r.ip(f"neighbor replace {A} lladdr 02:00:00:00:00:99 dev mv")
    eventually(lambda: neighbor(lab.router, A) == "02:00:00:00:00:99", "the permanent entry")
    lab.r.ip("link set mv down")
    eventually(lambda: neighbor(lab.router, A) == host_mac("a"), "the TAP's entry to return")
    lab.expect_drop("10.9.0.1", "no_route")


def test_a_macvlan_on_a_vlan_is_of_that_vlan_alone(lab):
    lab.router.all_ok(f"vlan add v{vlan} link lan id {vlan} host" for vlan in (5, 6))
    lab.r.ip("link del mv", f"link add mv link v5 address {MAC} up type macvlan")
    expect_routing(lab, MAC, vlan=5)
    expect_refusal(lab, MAC, vlan=6)
    expect_refusal(lab, MAC)
    lab.router.ok("vlan del v5")
    lab.router.ok("vlan add v5 link lan id 5 host")
    expect_refusal(lab, MAC, vlan=5)


def test_random_changes_against_linux_s_own_listing(lab):
    def random_change():
        number, link = dice.randrange(3), dice.choice(["lan", "m0", "m1", "m2"])
        address = dice.choice(["10.6.0.1/32", "10.6.0.2/32", "2001:db8:6::1/128"])
        return dice.choice([
            *[f"link add m{number} link lan address {macs[number]} up type macvlan"] * 3,
            f"link del m{number}", f"link set m{number} up", f"link set m{number} down",
            *[f"address add {address} dev {link}"] * 3, f"address del {address} dev {link}"])

    def in_linux():
        return {f"{each['local']}/{each['prefixlen']}" for link in lab.r.ip_json("address show up")
                if "lan" in (link.get("ifname"), link.get("link")) for each in link["addr_info"]}

    dice = random.Random(os.environ.get("ONEHOP_SEED", 1))
    macs = [f"02:00:00:00:78:0{number}" for number in range(3)]
    for _ in range(12):
        lab.r.run("ip", "-force", "-batch", "-", check=False,
                  stdin="".join(random_change() + "\n" for _ in range(dice.randint(1, 12))))
        eventually(lambda: addresses(lab) == in_linux(), "the same addresses")
        up = {link.get("address") for link in lab.r.ip_json("link show up")}
        mac = dice.choice(macs)
        (expect_routing if mac in up else expect_refusal)(lab, mac)


def test_lost_announcements_are_made_up_for(lab):
    other = "02:00:00:00:77:02"
    lab.r.ip("link set mv up", "address add 10.5.0.1/32 dev mv")
    expect_routing(lab, MAC)
    lab.router.process.send_signal(signal.SIGSTOP)
    try:
        lab.r.ip(*(f"neighbor replace 192.0.2.9 lladdr 02:00:00:00:09:0{n % 2} dev r0"
                   for n in range(40000)), "link del mv",
                 f"link add mv link lan address {other} up type macvlan")
    finally:
        lab.router.process.send_signal(signal.SIGCONT)
    expect_routing(lab, other)
    expect_refusal(lab, MAC)
    eventually(lambda: "10.5.0.1/32" not in addresses(lab), "the address to go")
    assert lab.router.ok("stats")["kernel"]["overruns"]


def test_a_restart_finds_the_macvlans(lab):
    lab.r.ip("link set mv up", "address add 192.0.2.77/32 dev mv")
    lab.router.kill()
    lab.start()
    expect_routing(lab, MAC)
    eventually(lambda: "192.0.2.77/32" in addresses(lab), "its address")


@on("virtio-net-pci", "e1000e", "vmxnet3")
def test_a_card_receives_a_macvlan_s_frames(net, cables, model):
    lab = CardLab(net, cables)
    lab.r.ip(f"link add mv link lan address {MAC} up type macvlan")
    lab.a.ip(f"neighbor replace 192.0.2.254 lladdr {MAC} dev eth0")
    eventually(lambda: lab.a.pings(B), "the card to take the frames")
    lab.r.ip("link set mv down")
    eventually(lambda: not lab.a.pings(B), "the frames to be refused")


class Member:
    """One of two routers between the hubs lan and wan."""

    def __init__(self, net, hubs, number, priority):
        self.net, self.namespace = net, net.namespace(f"r{number}")
        self.wan_mac = f"02:00:00:00:0b:{number}"
        self.config = []
        for port, subnet, side in ("lan", "192.0.2", "a"), ("wan", "198.51.100", "b"):
            plug(net, hubs, port, self.namespace, f"{port}0")
            self.config += [f"port add {port} net_af_packet_{port},iface={port}0 host "
                            f"mac 02:00:00:00:0{side}:{number}",
                            f"address add {subnet}.{number}/24 dev {port}",
                            f"address add 2001:db8:{side}::{number}/64 dev {port}"]
        self.start()
        directory = net.directory()
        (directory / "conf").write_text((EXAMPLES / "keepalived.conf").read_text()
                                        .replace("priority 200", f"priority {priority}")
                                        .replace("advert_int 1", "advert_int 0.3"))
        self.keepalived = self.namespace.start(
            "keepalived", "--dont-fork", "--log-console", "--no-syslog", "--vrrp",
            "-f", directory / "conf", "-p", directory / "pid", "-r", directory / "vrrp_pid")

    def start(self):
        self.router = launch(self.net, self.namespace, self.config)

    def transitions(self):
        return self.keepalived.output().count("Entering")

    def gateways(self):
        return {row["address"].split("/")[0] for row in self.router.rows("address show")
                } & set(GATEWAYS)


def plug(net, hubs, hub, namespace, device):
    socket_name = f"p{next(_serial)}"
    net.link(hubs, socket_name, namespace, device)
    hubs.ip(f"link set {socket_name} master {hub}")


def test_two_routers_under_keepalived(net):
    def forwarders(target):
        """For each of twenty datagrams from a, the routers by which it has reached b."""
        sender = a.socket(socket.AF_INET6 if ":" in target else socket.AF_INET, socket.SOCK_DGRAM)
        marker = b"vrrp %08d" % next(_serial)
        seen = [[] for _ in range(20)]
        for index in range(len(seen)):
            sender.sendto(marker + bytes([index]), (target, 9))
        for _, frame in arrivals({"b": wire}, marker, 0.25):
            seen[frame[-1]].append(frame[6:12].hex(":"))
        return seen

    def is_sole_forwarder(master, backup, target):
        """A busy machine may delay advertisements, and a round with an election proves nothing."""
        before = backup and backup.transitions()
        if master.gateways() != set(GATEWAYS) or (backup and backup.gateways()):
            return False
        seen = forwarders(target)
        if backup and backup.transitions() == before:
            assert not any(backup.wan_mac in routers for routers in seen)
        return seen == [[master.wan_mac]] * len(seen)

    def expect_master(master, backup=None):
        for target in B, B6:
            eventually(lambda: is_sole_forwarder(master, backup, target), f"a way to {target}")
        for gateway, mac in GATEWAYS.items():
            assert a.ip_json(f"neighbor show {gateway} dev eth0")[0]["lladdr"] == mac
            eventually(lambda: a.pings(gateway, "-Ieth0"), f"{gateway} to answer")

    hubs, a, b = map(net.namespace, ("hubs", "a", "b"))
    for hub, host in ("lan", a), ("wan", b):
        # Every frame reaches both routers.
        hubs.ip(f"link add {hub} up type bridge ageing_time 0 mcast_snooping 0")
        plug(net, hubs, hub, host, "eth0")
    a.configure("eth0", f"{A}/24", f"{A6}/64", gateways=GATEWAYS)
    b.configure("eth0", f"{B}/24", f"{B6}/64")
    for family in socket.AF_INET, socket.AF_INET6:  # so that b quotes nothing in an ICMP error
        b.socket(family, socket.SOCK_DGRAM).bind((B if family == socket.AF_INET else B6, 9))
    wire = b.wire("eth0")
    first, second = Member(net, hubs, 11, 200), Member(net, hubs, 12, 100)
    eventually(lambda: second.transitions() >= 2, "the backup to start")
    expect_master(first, second)
    assert all("UP" in link["flags"] for link in second.namespace.ip_json("link show type macvlan"))

    lan = a.wire("eth0")
    for mac in GATEWAYS.values():
        eventually(lambda: lan.recv(2000)[6:12].hex(":") == mac, f"an advertisement from {mac}")
    first.router.kill()
    expect_master(second)
    first.start()
    expect_master(first, second)
