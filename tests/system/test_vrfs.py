# SPDX-License-Identifier: BSD-3-Clause
"""VRFs and leaks, as onehop's own commands make them."""

import ipaddress
import os
import random
import socket
import struct

import pytest
from scapy.layers.inet import ICMP, IP
from scapy.layers.l2 import Ether

from mrt import update
from netns import eventually
from packets import ether, ip, udp
from router import ONEHOPD, THOROUGH, TWO_EXITS, is_balanced, run, scrape
from trunk import Trunk

LINKS = range(1, 7)
NAMES = ["default", "red", "green", "blue"]
PREFIXES = ["0.0.0.0/0", "20.0.0.0/8", "20.1.0.0/16", "20.1.1.1/32", "10.0.1.0/25", "2400::/16",
            "2400:1::/64"]
TARGETS = ["20.1.1.1", "20.2.0.1", "30.0.0.1", "10.0.0.1", "10.0.1.1", "2400:1::1", "2400:2::1"]


def link_lines(n, vrf="default"):
    """Every link of one parity has the same subnet, and a neighbor with a MAC of its own."""
    return [f"vlan add v{n} link t id {n} vrf {vrf}", f"address add 10.0.{n % 2}.254/24 dev v{n}",
            f"neighbor add 10.0.{n % 2}.1 lladdr 02:00:00:00:0a:0{n} dev v{n}"]


def links_of(frames):
    return [frame[5] for frame in frames]


class Model:
    def __init__(self):
        self.vrf_of = dict.fromkeys(LINKS, "default")
        self.joined = list(LINKS)  # a subnet belongs to its VRF's first link
        self.tables = {"default": {}}

    def link_with(self, vrf, address):
        return next((n for n in self.joined
                     if self.vrf_of[n] == vrf and address == f"10.0.{n % 2}.1"), None)

    def fate(self, link, target):
        """The link that it leaves by, or None."""
        vrf, address = self.vrf_of[link], ipaddress.ip_address(target)
        for _ in range(9):
            routes = [(ipaddress.ip_network(prefix), way)
                      for prefix, way in self.tables[vrf].items()]
            routes += [(ipaddress.ip_network(f"10.0.{n}.0/24"), ("via", target)) for n in (0, 1)]
            usable = [(prefix.prefixlen, kind, value) for prefix, (kind, value) in routes
                      if address in prefix and (kind != "via" or self.link_with(vrf, value))]
            if not usable:
                return None
            _, kind, value = max(usable)
            if kind != "vrf":
                return self.link_with(vrf, value) if kind == "via" else value
            vrf = value
        return None

    def fates(self):
        return {(link, target): self.fate(link, target) for link in LINKS for target in TARGETS}

    def uses(self, vrf):
        return vrf in self.vrf_of.values() or any(
            ("vrf", vrf) in table.values() for name, table in self.tables.items() if name != vrf)

    def step(self, rng):
        """Changes at random. Returns the command, and whether that must work."""
        vrf, link, prefix = rng.choice(NAMES), rng.choice(LINKS), rng.choice(PREFIXES)
        chance = rng.random()
        if vrf not in self.tables:
            self.tables[vrf] = {}
            return f"vrf add {vrf}", True
        table = self.tables[vrf]
        if chance < 0.15:
            free = vrf != "default" and not self.uses(vrf)
            if free:
                del self.tables[vrf]
            return f"vrf del {vrf}", free
        if chance < 0.45:
            self.move(link, rng.choice([vrf, "default"]))
            return f"interface set v{link} vrf {self.vrf_of[link]}", True
        if chance < 0.6:
            return f"route del {prefix} vrf {vrf}", table.pop(prefix, None) is not None
        gateway, other = f"10.0.{link % 2}.1", rng.choice(list(self.tables))
        table[prefix], words = rng.choice([(("via", gateway), f"via {gateway}"),
                                           (("dev", link), f"via {gateway} dev v{link}"),
                                           (("vrf", other), f"dev {other}")])
        if ":" in prefix:
            table[prefix], words = rng.choice([(("dev", link), f"via fe80::1 dev v{link}"),
                                               (("vrf", other), f"dev {other}")])
        return f"route replace {prefix} vrf {vrf} {words}", True

    def move(self, link, vrf):
        if vrf == self.vrf_of[link]:
            return
        former = self.tables[self.vrf_of[link]]
        for prefix in [prefix for prefix, way in former.items() if way == ("dev", link)]:
            del former[prefix]
        self.vrf_of[link] = vrf
        self.joined.remove(link)
        self.joined.append(link)


def test_no_packet_crosses_but_by_a_leak(net):
    rng, model = random.Random(int(os.environ.get("ONEHOP_SEED", 18))), Model()
    trunk = Trunk(net, [line for n in LINKS for line in [
        *link_lines(n), f"neighbor add fe80::1 lladdr 02:00:00:00:0a:0{n} dev v{n}"]])
    probes = list(model.fates())
    frames = [ether(ip(target, payload=udp(data=struct.pack("!H", n))), vlan=link)
              for n, (link, target) in enumerate(probes)]

    def outcome():
        sent = {probes[struct.unpack("!H", frame[-2:])[0]]: frame[5] for frame in trunk.receive()
                if frame[12] == 0x86 or frame[23] == socket.IPPROTO_UDP}
        return {probe: sent.get(probe) for probe in probes}

    done, crossings = set(), 0
    for _ in range(3000 if THOROUGH else 250):
        before = model.fates()
        command, works = model.step(rng)
        after = model.fates()
        trunk.send(frames[::2])
        trunk.router.socket.sendall(command.encode() + b"\n")
        trunk.send(frames[1::2])
        assert trunk.router.receive()[0]["ok"] == works, command
        for probe, link in outcome().items():
            assert link in (before[probe], after[probe]), (command, probe)
        trunk.send(frames)
        assert outcome() == after, command
        done.add((*command.split()[:2], works))
        crossings += sum(out and model.vrf_of[out] != model.vrf_of[link] or 0
                         for (link, _), out in after.items())
    assert {("vrf", "del", True), ("vrf", "del", False)} <= done and crossings
    for vrf in model.tables:
        trunk.router.ok(f"route verify vrf {vrf}")


@pytest.fixture
def twins(net):
    """v1 and v3 have the same addresses, in red and in blue. v2 is in red too."""
    return Trunk(net, ["vrf add red", "vrf add blue", *link_lines(1, "red"), *link_lines(2, "red"),
                       *link_lines(3, "blue"), "vlan add bare link t id 9 vrf blue"])


def ping(target, link):
    return ether(bytes(IP(src="10.0.1.1", dst=target) / ICMP()), vlan=link)


def test_the_router_answers_in_the_senders_vrf(twins):
    assert links_of(twins.exchange(ping("10.0.1.254", 1), ping("10.0.1.254", 3))) == [1, 3]
    reply, error = map(Ether, (twins.exchange(ping("10.0.0.254", link))[0] for link in (1, 3)))
    assert (reply.dst[-1], reply[ICMP].type, reply[IP].src) == ("1", 0, "10.0.0.254")
    assert (error.dst[-1], error[ICMP].type, error[IP].src) == ("3", 3, "10.0.1.254")

    twins.router.ok("route add 10.0.0.0/24 vrf blue dev red")
    reply, = map(Ether, twins.exchange(ping("10.0.0.254", 3)))
    assert (reply.dst[-1], reply[ICMP].type, reply[IP].src) == ("3", 0, "10.0.0.254")
    assert twins.drops(ping("10.0.0.255", 3)) == {"directed_broadcast": 1}


def test_sources_are_checked_in_their_vrf(twins):
    twins.router.all_ok(["set urpf loose dev v1", "set urpf loose dev v3",
                         "route add 20.0.0.0/8 vrf red via 10.0.0.1"])
    frames = [ether(ip("10.0.1.1", "20.0.0.1"), vlan=link) for link in (1, 3)]
    assert links_of(twins.exchange(*frames)) == [1]
    twins.router.ok("route add 20.0.0.0/8 vrf blue dev red")
    assert links_of(twins.exchange(*frames)) == [1, 3]
    twins.router.ok("route replace 20.0.0.0/8 vrf red dev blue")
    assert twins.drops(*frames) == {"urpf": 2}


def test_a_loop_is_a_counted_drop(twins):
    twins.router.all_ok(["route add default vrf red dev blue",
                         "route add default vrf blue dev red"])
    assert twins.drops(ether(ip("20.0.0.1"), vlan=1)) == {"vrf_loop": 1}
    assert twins.router.ok("route get 20.0.0.1 iif v1")["reason"] == "vrf_loop"


def test_a_flow_rules_gateway_is_in_the_packets_vrf(twins):
    twins.router.all_ok([*link_lines(4), "flow add udp 198.18.0.1 1024 20.0.0.1 9 via 10.0.0.1",
                         "route add default vrf blue via 10.0.1.1"])
    frames = [ether(ip("20.0.0.1"), vlan=link) for link in (1, 3, 4)]
    assert links_of(twins.exchange(*frames)) == [2, 3, 4]


def test_a_waiting_packet_does_not_follow_its_link(twins):
    twins.router.all_ok(["vlan add v5 link t id 5 vrf red host",
                         "route add 20.0.0.0/8 vrf red dev v5"])
    for host, vrf, delivered in (1, "red", True), (2, "blue", False):
        packet = ip(f"20.0.0.{host}", payload=udp(data=b"waiting"))
        twins.send([ether(packet, vlan=1)])
        eventually(lambda: not is_balanced(twins.router.ok("stats")), "the packet to wait")
        twins.router.ok(f"interface set v5 vrf {vrf}")
        twins.router.ok(f"neighbor add 20.0.0.{host} lladdr 02:00:00:00:0a:05 dev v5")
        assert (5 in links_of(twins.receive())) == delivered


def test_what_is_in_use_stays_and_says_why(router):
    router.all_ok(["vrf add red table 10", "vrf add blue", "interface set a vrf red",
                   "route add 20.0.0.0/8 dev blue", "route add blackhole 30.0.0.0/8 vrf blue"])
    assert "the interface a" in router.error("vrf del red")
    assert "20.0.0.0/8 in VRF default" in router.error("vrf del blue")
    assert "default" in router.error("vrf del default")
    for command, cause in [("vrf add red", "exists"), ("vrf add a", "an interface"),
                           ("vlan add red link a id 1", "a VRF"), ("vrf add x table 10", "red"),
                           ("vrf add x table 254", "Linux's own"), ("vrf add a/b", "cannot name"),
                           ("route show vrf pink", "no VRF"), ("vrf add default", "exists"),
                           ("route add 40.0.0.0/8 via 192.0.2.1 dev blue", "no gateway"),
                           ("route get 1.1.1.1 iif a vrf blue", "in VRF red")]:
        assert cause in router.error(command)
    router.all_ok(["route del 20.0.0.0/8 dev blue", "vrf del blue", "vrf add blue"])
    assert router.rows("route show vrf blue") == []
    assert router.rows("vrf show red") == [{"name": "red", "table": 10, "source": "static",
                                            "interfaces": ["a"], "routes": {"ipv4": 1, "ipv6": 1}}]


def test_a_move_leaves_no_leak_behind(router):
    router.all_ok(["vrf add red", "route add 20.0.0.0/8 via 192.0.2.1 dev a",
                   "route add 30.0.0.0/8 nexthop dev a nexthop dev b"])
    assert "2 static routes" in router.ok("interface set a vrf red")["warning"]
    assert {row["prefix"]: [path["dev"] for path in row["nexthops"]]
            for row in router.rows("route show ipv4")} == {"30.0.0.0/8": ["b"],
                                                           "192.0.2.128/25": ["b"]}


def tables(router):
    return {row["name"]: (row, router.rows(f"route show vrf {row['name']}"))
            for row in router.rows("vrf show")}


def test_files_know_vrfs(start, tmp_path):
    (tmp_path / "routes").write_text("20.0.0.0/8\n2400::/16 via 2001:db8:ffff::1\n")
    (tmp_path / "updates").write_bytes(update("30.0.0.0/8", "192.0.2.9"))
    text = ("vrf add red table 10\nvrf add blue table 11\n" + TWO_EXITS
            + "interface set a vrf red\nroute load routes via 192.0.2.1 vrf red\n"
            "route add 40.0.0.0/8 vrf blue dev red\nroute add 50.0.0.0/8 via 192.0.2.1 dev a\n")
    router = start(text)
    assert router.ok("route get 192.0.2.1")["prefix"] is None
    assert router.ok("route get 2400::1 vrf red sport 1")["dev"] == "a"
    assert router.ok("route get 50.0.0.1 sport 1")["dev"] == "a"
    first = tables(router)

    router.ok("route replay updates vrf red via 192.0.2.1 speed max")
    assert router.ok("route summary vrf red")["ipv4"]["routes"] == 3
    router.ok("config save saved.conf")
    assert tables(start((tmp_path / "saved.conf").read_text())) == tables(router)
    assert router.ok("route flush vrf red")["removed"] == 3

    router.config.write_text(text.replace("red", "green").replace("10", "12"))
    changes = router.ok("config reload")["changes"]
    assert changes["vrfs"] == {"added": 1, "changed": 0, "removed": 1}
    assert changes["routes"] == {"added": 2, "changed": 1, "removed": 0}
    assert router.ok("route get 20.0.0.1 iif a")["vrf"] == "green"

    router.config.write_text(text + "route add 60.0.0.0/8 vrf green dev a\n")
    assert "no earlier line adds a VRF" in router.error("config reload")
    router.config.write_text(text)
    router.ok("config reload")
    assert tables(router) == first


def test_metrics_and_completion_name_them(router):
    router.all_ok(["vrf add red", "route add blackhole 2400::/16 vrf red"])
    port = router.ok("metrics enable address 127.0.0.1 port 0")["port"]
    assert 'onehop_vrf_routes{vrf="red",family="ipv6"} 1' in scrape(port)[1].splitlines()
    assert router.cli("--complete", "route show vrf r").stdout.split() == ["red"]


def test_there_are_4096(start, tmp_path):
    lines = [line for n in range(4096) for line in (
        f"vrf add v{n}", f"route add blackhole 20.{n // 256}.{n % 256}.0/24 vrf v{n}")]
    router = start("\n".join(lines) + "\n")
    assert "4096" in router.error("vrf add more")
    assert router.ok("route get 20.15.255.1 vrf v4095")["type"] == "blackhole"
    assert router.ok("route get 20.15.255.1 vrf v4094")["prefix"] is None
    router.config.write_text("\n".join(lines).replace(" v", " w").replace("wrf", "vrf") + "\n")
    assert router.ok("config reload")["changes"]["vrfs"]["removed"] == 4096
    (tmp_path / "more").write_text("\n".join([*lines, "vrf add more"]))
    assert "4096" in run(ONEHOPD, "--check", "-c", tmp_path / "more").stderr
