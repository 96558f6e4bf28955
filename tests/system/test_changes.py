# SPDX-License-Identifier: BSD-3-Clause
"""What starts, reloads and commands do to Linux: nothing if they fail, and no more than asked."""

import os
import random
import signal
import socket
import subprocess
import time

import pytest

from lab import launch
from netns import PATIENCE, eventually
from router import EAL, ONEHOPD, THOROUGH, Client, run

LAN = "port add lan net_null0,no-rx=1 mac 02:00:00:00:00:0a host"
FIRST, IPV6 = "address add 192.0.2.1/25 dev lan", "address add 2001:db8::1/64 dev lan"
GATEWAY = "192.0.2.100"
RTMGRP_LINK, RTMGRP_IPV4_IFADDR, RTM_NEWLINK = 0x1, 0x10, 16


def addresses(r, device="lan"):
    return sorted(f"{each['local']}/{each['prefixlen']}"
                  for each in r.ip_json(f"address show dev {device}")[0]["addr_info"]
                  if each["scope"] == "global")


def links(r):
    return [link["ifname"] for link in r.ip_json("link show")]


def linux(r):
    """All that onehop could disturb."""
    shown = r.ip_json("address show")
    routes = (r.ip("route show") + r.run("ip", "-6", "route").stdout).splitlines()
    return {
        "links": [[link.get(key) for key in ("ifindex", "ifname", "mtu", "address", "ifalias")]
                  for link in shown],
        "addresses": sorted((link["ifname"], each["local"], each["prefixlen"]) for link in shown
                            for each in link["addr_info"] if each["scope"] == "global"),
        "routes": sorted(line for line in routes if "fe80::/64" not in line
                         and "proto 111" not in line and "onlink" not in line),
        "neighbors": sorted(r.ip("neighbor show nud permanent").splitlines()),
    }


def reload(router, *lines):
    router.config.write_text("\n".join(lines) + "\n")
    return router.ask("config reload")[0]


def known(router):
    """The addresses that onehop has once it has caught up with Linux."""
    router.ok("route verify")
    return sorted(row["address"] for row in router.rows("address show")
                  if not row["address"].startswith("fe80:"))


@pytest.fixture
def r(net):
    return net.namespace("r")


def with_routes(net, r, *lines):
    """A router on whose link Linux has a route and a permanent neighbor."""
    router = launch(net, r, [LAN, FIRST, *lines])
    r.ip(f"neighbor add {GATEWAY} lladdr 02:00:00:00:00:64 dev lan",
         f"route add 10.0.0.0/8 via {GATEWAY}")
    assert_routes_stay(r, router)
    return router


def assert_routes_stay(r, router):
    router.ok("route verify")
    assert f"10.0.0.0/8 via {GATEWAY}" in r.ip("route show")
    assert GATEWAY in r.ip("neighbor show nud permanent")
    assert router.ok("route get 10.0.0.1 sport 1")["lladdr"] == "02:00:00:00:00:64"


@pytest.mark.parametrize("bad", [
    "set urpf strict dev nosuch",
    "port add bad net_nonesuch0",
    "vlan add lo link lan id 9 host",
    "blocklist attach nosuch",
    "metrics enable address 203.0.113.1",
])
def test_a_failed_reload_does_not_touch_linux(net, r, bad):
    router = with_routes(net, r)
    before, commands = linux(r), router.rows("config show")
    news = r.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
    news.bind((0, RTMGRP_LINK | RTMGRP_IPV4_IFADDR))
    reply = reload(router, LAN, "address add 192.0.2.2/25 dev lan", "vlan add v link lan id 5 host",
                   bad)
    assert reply["error"].startswith(f"{router.config}:4: ")
    assert (linux(r), router.rows("config show")) == (before, commands)
    assert_routes_stay(r, router)
    news.setblocking(False)
    with pytest.raises(BlockingIOError):
        while heard := news.recv(65536):
            assert b"lan\0" in heard and heard[4] == RTM_NEWLINK  # its carrier, late


def test_what_linux_refuses_at_the_last_moment_is_taken_back(net, r):
    router = with_routes(net, r)
    launch(net, r, ["port add held net_null1,no-rx=1 host"])
    before = linux(r)
    reply = reload(router, LAN, "vlan add v link lan id 5 host", "vlan add held link lan id 6 host")
    assert "held by another process" in reply["error"]
    assert linux(r) == before
    assert_routes_stay(r, router)


@pytest.mark.parametrize("address", ["192.0.2.2/25", "192.0.2.1/24"])
def test_routes_stay_when_their_links_address_changes(net, r, address):
    router = with_routes(net, r)
    assert reload(router, LAN, f"address add {address} dev lan")["ok"]
    assert addresses(r) == known(router) == [address]
    assert_routes_stay(r, router)


def test_an_ipv6_address_changes_its_length(net, r):
    router = with_routes(net, r, IPV6)
    r.ip("route add 2001:db8:1::/48 via 2001:db8::64")
    assert reload(router, LAN, FIRST, IPV6.replace("/64", "/56"))["ok"]
    assert addresses(r) == known(router) == ["192.0.2.1/25", "2001:db8::1/56"]
    assert router.ok("route get 2001:db8:1::1")["prefix"] == "2001:db8:1::/48"


@pytest.mark.parametrize("how", ["command", "reload"])
def test_the_first_address_of_a_subnet_goes_alone(net, r, how):
    second = "address add 192.0.2.3/25 dev lan"
    router = with_routes(net, r, second)
    r.ip("address add 192.0.2.4/25 dev lan")
    if how == "command":
        router.ok("address del 192.0.2.1/25 dev lan")
    else:
        assert reload(router, LAN, second)["ok"]
    assert addresses(r) == known(router) == ["192.0.2.3/25", "192.0.2.4/25"]
    assert_routes_stay(r, router)


def test_a_reload_orders_addresses_as_a_start_does(net, r):
    second = "address add 198.51.100.1/24 dev lan"
    router = launch(net, r, [LAN, FIRST, second])
    r.ip("address add 203.0.113.1/24 dev lan")
    known(router)
    assert reload(router, LAN, second, FIRST)["ok"]
    assert [row["address"] for row in router.rows("address show") if ":" not in row["address"]] == [
        "198.51.100.1/24", "192.0.2.1/25", "203.0.113.1/24"]


def test_what_would_cost_an_ipv6_address_is_refused(net, r):
    router = with_routes(net, r, IPV6)
    before, small = linux(r), LAN + " mtu 576"
    assert "1280" in reload(router, small, FIRST, IPV6)["error"]
    assert "1280" in run(ONEHOPD, "--check", "-c", router.config).stderr
    twice = IPV6.replace("/64", "/48")
    assert "one prefix length" in reload(router, LAN, FIRST, IPV6, twice)["error"]
    assert "one prefix length" in router.error(twice)
    assert linux(r) == before

    r.ip("address add 2001:db8:2::1/64 dev lan")
    known(router)
    assert "one prefix length" in router.error("address add 2001:db8:2::1/48 dev lan")
    assert "would drop 2001:db8:2::1/64" in reload(router, small, FIRST)["error"]
    r.ip("address del 2001:db8:2::1/64 dev lan")
    known(router)

    assert reload(router, small, FIRST)["ok"]
    assert "1280" in router.error(IPV6)
    assert reload(router, LAN, FIRST, IPV6).get("warning") is None
    assert addresses(r) == known(router) == ["192.0.2.1/25", "2001:db8::1/64"]

    r.sysctl("ipv6/conf/default/disable_ipv6", 1)
    assert "IPv6 is disabled" in reload(router, LAN, FIRST, "vlan add v link lan id 5 host",
                                        "address add 2001:db8:5::1/64 dev v")["error"]


@pytest.mark.parametrize("end", ["close", "kill"])
def test_a_restart_removes_what_the_file_has_lost(net, r, end):
    other = launch(net, r, ["port add other net_null7,no-rx=1 host"])
    router = with_routes(net, r, IPV6, "address add 198.51.100.1/24 dev lan",
                         "vlan add v link lan id 5 host", "port add wan net_null1,no-rx=1 host")
    r.ip("address add 203.0.113.1/24 dev lan", "tuntap add mine mode tap")
    other.close()
    getattr(router, end)()
    router = launch(net, r, [LAN, "address add 192.0.2.2/25 dev lan", IPV6.replace("/64", "/56")])
    assert addresses(r) == known(router) == ["192.0.2.2/25", "2001:db8::1/56", "203.0.113.1/24"]
    assert links(r) == ["lo", "other", "lan", "mine"]
    assert_routes_stay(r, router)


def test_a_sighup_during_the_start_waits(tmp_path):
    (tmp_path / "c").write_text("port add a net_null0,no-rx=1\n")
    with open(tmp_path / "log", "w") as log, subprocess.Popen(
            [ONEHOPD, "-c", "c", "-s", "s", *EAL], cwd=tmp_path, stderr=log) as process:
        try:
            # Nothing of ours can run before the dynamic linker has mapped the libraries.
            while "SigBlk:\t0000000000000000" in open(f"/proc/{process.pid}/status").read():
                assert process.poll() is None
            assert not (tmp_path / "s").exists() or "ready" not in (tmp_path / "log").read_text()
            for _ in range(50):
                process.send_signal(signal.SIGHUP)
                time.sleep(0.002)
            eventually(lambda: process.poll() is not None
                       or "reloaded" in (tmp_path / "log").read_text(), "the reload")
        finally:
            process.terminate()
        assert process.wait(PATIENCE) == 0


def test_a_kill_during_a_save_leaves_nothing(start, tmp_path):
    saved = tmp_path / "saved"
    saved.mkdir()
    (tmp_path / "routes").write_text("".join(f"10.{n >> 16}.{n >> 8 & 255}.{n & 255}/32\n"
                                             for n in range(200000)))
    router = start("route load routes via 192.0.2.1")
    descriptors = f"/proc/{router.process.pid}/fd"

    def stopped_in_a_save():
        """On a busy machine the save may be over, or not begun, when the signal comes."""
        (saved / "onehop.conf").write_text("old")
        with Client(router.path) as saver:
            saver.ok("stats")
            saver.socket.sendall(b"config save saved/onehop.conf\n")
            router.ok("stats")
            router.process.send_signal(signal.SIGSTOP)
            os.waitpid(router.process.pid, os.WUNTRACED)
            if any(os.readlink(f"{descriptors}/{fd}").startswith(f"{saved}/")
                   for fd in os.listdir(descriptors)):
                return True
            router.process.send_signal(signal.SIGCONT)
            saver.receive()
        return False

    assert any(stopped_in_a_save() for _ in range(20))
    router.kill()
    assert os.listdir(saved) == ["onehop.conf"] and (saved / "onehop.conf").read_text() == "old"


class Dice:
    """Lines from so few names that they often clash."""

    def __init__(self, seed):
        self.rng = random.Random(seed)

    def line(self):
        pick, n = self.rng.choice, self.rng.randrange(1, 4)
        dev = pick(["lan", "lan", "lan", "wan", "v1", "v2", "via", "tun"])
        vrf = pick(["default", "red", "blue"])
        address = pick([f"192.0.2.{n}/{pick([24, 25])}", f"2001:db8::{n}/{pick([56, 64])}",
                        f"198.51.100.{n}/24"])
        gateway = pick([GATEWAY, "198.51.100.100", "2001:db8::64"])
        return pick([
            f"port add wan net_null1,no-rx=1 mtu {pick([576, 1500])} {pick(['host', ''])}",
            f"vlan add {pick(['v1', 'v2', 'via'])} link {pick(['lan', 'wan'])} id {n} host",
            f"address add {address} dev {dev}", f"address add {address} dev {dev}",
            f"neighbor {pick(['add', 'replace'])} {gateway} lladdr 02:00:00:00:00:0{n} dev {dev}",
            f"route {pick(['add', 'replace'])} {pick([f'172.16.{n}.0/24', '192.0.2.0/24'])} "
            + pick([f"via {gateway}", f"dev {dev}", f"nexthop via {gateway} nexthop dev {dev}"]),
            f"vrf add {vrf} {pick(['', 'table 10', 'table 11'])}",
            f"interface set {pick(['wan', 'v1', 'tun'])} {pick([f'vrf {vrf}', 'mss auto'])}",
            f"route replace 172.17.{n}.0/24 vrf {vrf} "
            + pick([f"via {gateway} recursive", f"dev {dev} mtu 1300", "dev red"]),
            f"tunnel add tun mode gre local 192.0.2.1 remote 172.16.1.1 key {n}",
            f"set urpf {pick(['off', 'loose', 'strict'])} dev {dev}",
            f"set foreign {pick(['pass', 'drop'])} dev wg{n}",
            f"set idle {pick(['auto', 'sleep'])}",
            f"set limit icmp {pick([5, 10000])}",
            f"set lpm engine {pick(['eht', 'emoma'])}",
            f"flow add udp 198.18.0.{n} 1 10.0.0.1 2 {pick(['drop', f'via {gateway}'])}",
            f"blocklist add {pick(['bad', 'worse'])} 203.0.113.{n} {pick(['', 'dst'])}",
            f"policer {pick(['add', 'replace'])} p rate {n}mbit",
            f"acl add edge {pick(['', 'from @bad'])} "
            + pick(["drop", "police p", f"via {gateway}"]),
            f"acl attach edge {pick([f'dev {dev} in', f'dev {dev} out', 'host'])}",
            "metrics enable port 0",
            f"sflow enable collector 127.0.0.{n} rate {pick([10, 1000])}",
            f"set sflow rate {pick(['off', 'default', 64])} dev {dev}",
        ])

    def command(self, shown):
        """A line, or the opposite of one that is in force."""
        words = self.rng.choice(shown).split()
        if self.rng.random() < 0.7 or words[1:3] == ["add", "lan"] or words[1] != "add":
            return self.line()
        return " ".join([words[0], "del", *words[2:5 if words[0] == "address" else 3]])

    def file(self, shown):
        lines = [line for line in shown if line == LAN or self.rng.random() < 0.9]
        lines += [self.line() for _ in range(self.rng.randrange(3))]
        return lines + self.rng.choice([[], [], [], ["port add bad net_nonesuch0"],
                                        ["vlan add lo link lan id 9 host"], ["route load absent"]])


def onehop(router):
    router.ok("route verify")
    return [[row for row in router.rows(f"{noun} show") if "fe80:" not in str(row)]
            for noun in ("config", "address", "route", "neighbor", "vlan", "port", "flow", "vrf",
                         "tunnel")]


def test_a_failure_changes_nothing_and_what_is_saved_loads(net, r):
    dice = Dice(int(os.environ.get("ONEHOP_SEED", 1)))
    router, peer = launch(net, r, [LAN, FIRST]), launch(net, net.namespace("p"), ["#"])
    r.ip("address add 100.64.0.1/24 dev lan",
         "neighbor add 100.64.0.2 lladdr 02:00:00:00:00:64 dev lan",
         "route add 10.0.0.0/8 via 100.64.0.2")
    saved, outcomes = router.directory / "saved.conf", set()
    state = onehop(router), linux(r)
    for _ in range(1500 if THOROUGH else 100):
        shown = [row["command"] for row in state[0][0]]
        whole = dice.rng.random() < 0.4
        asked = dice.file(shown) if whole else dice.command(shown)
        reply = reload(router, *asked) if whole else router.ask(asked)[0]
        before, state = state, (onehop(router), linux(r))
        outcomes.add((whole, reply["ok"]))
        assert "warning" not in reply, asked
        if not reply["ok"]:
            assert state == before, (asked, reply)
            continue
        assert any(line.startswith("10.0.0.0/8") for line in state[1]["routes"]), asked
        twins = {row["name"] for row in state[0][4] + state[0][5] if row["host"]}
        assert twins == {link[1] for link in state[1]["links"]} - {"lo"}, asked
        ours = {(row["dev"], row["address"]) for row in state[0][1]
                if row["source"] == "static" and row["dev"] in twins} | {("lan", "100.64.0.1/24")}
        assert ours == {(dev, f"{a}/{length}") for dev, a, length in state[1]["addresses"]}, asked

        router.ok(f"config save {saved}")
        assert reload(peer, "#")["ok"]
        peer.ok(f"config reload {router.config if whole else saved}")
        assert sorted(map(str, peer.rows("config show"))) == sorted(map(str, state[0][0])), asked
        peer.ok(f"config reload {saved}")
    assert len(outcomes) == 4
