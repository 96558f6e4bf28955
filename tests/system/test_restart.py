# SPDX-License-Identifier: BSD-3-Clause
"""Under a service manager, a restart or a crash is only a pause. See docs/restarts.md."""

import contextlib
import os
import re
import socket
import threading

import pytest

from daemons import EXAMPLES, Bird, upstream_config
from lab import B, B6, C, C6, Lab, arrivals
from netns import eventually, require_bpf
from router import A as GATEWAY, THOROUGH
from service import StandIn, Systemd, served

thorough = pytest.mark.skipif(not THOROUGH, reason="set ONEHOP_THOROUGH=1")
under_systemd = pytest.mark.guest("--systemd")
either_manager = pytest.mark.parametrize(
    "manager", [StandIn, pytest.param(Systemd, marks=under_systemd)])
SERVERS = {"10.1.0.1": "10.1.0.0/16", "2001:db8:100::1": "2001:db8:100::/48"}


def start_bgp(net, lab):
    """Returns a function that tells since when each end of each session has been established."""
    lab.b.ip(*(f"address add {server} dev lo" for server in SERVERS))
    birds = [Bird(net, lab.b, upstream_config(SERVERS.values())),
             Bird(net, lab.r, (EXAMPLES / "bird.conf").read_text())]

    def sessions():
        states = [re.findall(r"BGP .* up .* Established", bird.ask("show protocols"))
                  for bird in birds]
        ends = re.findall(r"\S+:\d+", lab.b.run("ss", "-Htn", "state", "established").stdout)
        return len(ends) == 4 and all(len(each) == 2 for each in states) and sorted(ends)

    for server in SERVERS:
        eventually(lambda: lab.a.pings(server), f"{server} to answer")
    lab.upstream = birds[0]
    return sessions


@pytest.mark.parametrize("driver", ["af_packet", pytest.param("af_xdp", marks=thorough)])
@either_manager
def test_bgp_notices_neither_a_restart_nor_a_crash(net, manager, driver):
    def peer_speaks():
        """Linux would see these segments on the interface beneath the port."""
        lab.upstream.ask('restart "routes*"')
        eventually(lambda: "retrans:" in lab.b.run("ss", "-Htni").stdout or not sessions(),
                   "the peer to send again")

    if driver == "af_xdp":
        require_bpf()
    lab = served(Lab, manager)(net, driver, hosts="ab")
    lab.r.ip(f"link set r1 address {lab.r.mac('wan')}")  # as a port has it by default
    sessions = start_bgp(net, lab)
    before = eventually(sessions, "both sessions"), lab.carrier("lan"), lab.carrier("wan")
    for interrupt in lab.router.restart, lab.router.crash:
        interrupt(*[peer_speaks] * (manager is StandIn))
        for server in SERVERS:
            eventually(lambda: lab.a.pings(server), f"{server} to answer")
        assert (sessions(), lab.carrier("lan"), lab.carrier("wan")) == before
    lab.upstream.ask('disable "routes*"')
    for server in SERVERS:
        lab.expect_drop(server, "no_route")
    assert sessions() == before[0]

    lab.router.stop()
    assert not lab.carrier("lan")[0] and not lab.carrier("wan")[0]
    assert "bpf" not in lab.r.run("tc", "filter", "show", "dev", "r1", "ingress").stdout


@contextlib.contextmanager
def streaming(lab, destinations):
    ended = threading.Event()
    senders = {each: lab.a.socket(socket.AF_INET6 if ":" in each else socket.AF_INET,
                                  socket.SOCK_DGRAM) for each in destinations}

    def send():
        for _ in range(1 << 20):
            for destination, sender in senders.items():
                sender.sendto(b"stream", (destination, 9))
            if ended.wait(0.002):
                return

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def test_no_packet_takes_another_path(net):
    lab = served(Lab, StandIn)(net)
    lab.r.ip(f"route add default via {C}", f"route add default via {C6}",
             f"route add 172.16.0.0/16 nexthop via {B} nexthop via {C}",
             f"route add 2001:db8:e::/48 nexthop via {B6} nexthop via {C6}",
             *(f"route add 10.{n >> 8}.{n & 255}.0/24 via {B}" for n in range(20000)),
             f"route add 2001:db8:f::/48 via {B6}")
    last = "10.78.31.1", "2001:db8:f::1"  # of the dump
    for destination in last:
        lab.expect_path(destination, "b")
    lab.expect_path("2001:db8:9::1", "c")

    def paths():
        return lab.paths("172.16.0.1", 32), lab.paths("2001:db8:e::1", 32)

    before = paths()
    assert all(set(family) == {"b", "c"} for family in before)
    strays = {"c": lab.c.wire("eth0")}
    lab.router.write(reversed(sorted(lab.config)))  # the interfaces get other ids
    for interrupt in lab.router.restart, lab.router.crash:
        with streaming(lab, last):
            interrupt()
            assert lab.router.ok("stats")["kernel"]["routes"] > 20000
            eventually(lambda: lab.router.ok("stats")["tx"] > 20, "the stream to flow")
        assert not list(arrivals(strays, b"stream", 0.05))
        lab._wires = None  # they are full of the stream
        assert paths() == before


@pytest.mark.parametrize("device", [False, pytest.param(True, marks=pytest.mark.guest)])
def test_vrfs_and_tunnels_are_whole_when_it_is_ready(net, device):
    lab = served(Lab, StandIn)(net, hosts="ab")
    if device:
        lab.r.ip("link add red up type vrf table 10")
    lab.r.ip(f"route add 198.18.0.0/24 via {B}",
             *(f"route add blackhole 10.{n >> 8}.{n & 255}.0/24 table 10" for n in range(5000)))
    lab.router.write([*lab.config, *["vrf add red table 10"] * (not device),
                      "tunnel add tun mode gre local 198.51.100.254 remote 198.18.0.1 host",
                      "address add 172.16.0.1/30 dev tun",
                      "route add 172.17.0.0/16 via 172.16.0.2"])
    lab.router.restart()
    eventually(lambda: lab.carrier("tun")[0], "the tunnel to come up")
    before = lab.carrier("tun")
    lab.router.crash()
    assert lab.router.ok("route get 10.19.135.1 vrf red")["prefix"] == "10.19.135.0/24"
    assert lab.route("172.17.0.1")["prefix"] == "172.17.0.0/16"
    assert lab.carrier("tun") == before

    lab.router.crash(lambda: lab.r.ip("route del 198.18.0.0/24"))
    eventually(lambda: not lab.carrier("tun")[0], "the tunnel to go down")


@either_manager
def test_the_store_follows_the_interfaces(net, manager):
    def stored():
        if manager is StandIn:
            return len(lab.router.stored())
        return int(lab.router.property("NFileDescriptorStore"))

    def taps():
        return {link["ifname"] for link in lab.r.ip_json("link show type tun")}

    lab = served(Lab, manager)(net, hosts="a")
    vlans = [f"vlan add v{n} link lan id {n} host" for n in range(1, 6)]
    for line in vlans:
        lab.router.ok(line)
    lab.router.ok("vlan del v1")
    assert "v1" not in taps()
    lab.router.ok(vlans[0])
    lab.r.ip("link del v2", "link set v3 alias mine")
    eventually(lambda: "v2" in taps() and lab.carrier("v2")[0], "the TAP to be made again")
    eventually(lambda: stored() == 6, "the store to hold each TAP once")

    before = [lab.carrier(tap) for tap in ("lan", "v1", "v2")]
    lab.router.write(lab.config + vlans[:2] + vlans[4:])
    lab.router.restart(*[lambda: lab.r.ip("link del v5")] * (manager is StandIn))
    assert [lab.carrier(tap) for tap in ("lan", "v1", "v2")] == before
    assert taps() == {"lan", "v1", "v2", "v3", "v5"}
    assert lab.carrier("v5")[0] and not lab.carrier("v3")[0]
    eventually(lambda: stored() == 4, "the store to let the others go")


def test_a_link_that_fails_during_the_pause(net):
    lab = served(Lab, StandIn)(net, hosts="ab")
    lab.router.restart(lambda: lab.b.ip("link set eth0 down"))
    eventually(lambda: not lab.carrier("wan")[0], "the TAP to lose carrier")
    assert lab.carrier("lan")[0]


def test_the_start_waits_for_a_link_that_was_reset(net):
    require_bpf()
    lab = served(Lab, StandIn)(net, "af_xdp", hosts="a")
    before = lab.carrier("lan")
    lab.router.end("SIGTERM")
    lab.a.ip("link set eth0 down")
    lab.router.launch()
    eventually(lambda: "xdp" in lab.r.ip("link show r0"), "the port to open")
    assert not lab.router.ready.wait(0.5)
    lab.a.ip("link set eth0 up")
    eventually(lambda: lab.a.pings("192.0.2.254"), "the router to answer")
    assert lab.carrier("lan") == before


@either_manager
def test_a_start_that_fails_takes_the_carrier(net, manager):
    lab = served(Lab, manager)(net, hosts="a")
    lab.router.write([*lab.config, "nonsense"])
    if manager is StandIn:
        lab.router.end("SIGKILL")
        lab.router.launch()
        eventually(lambda: not lab.router.stored(), "the store to empty")
    else:
        lab.router.control("restart", check=False)
        eventually(lambda: lab.router.log().count("nonsense") > 1, "a second try")
    assert not lab.carrier("lan")[0]
    lab.router.write(lab.config)
    if manager is StandIn:
        lab.router.crash()
    eventually(lambda: lab.a.pings("192.0.2.254"), "the router to come back")


def test_starts_that_crash_take_the_carrier(net):
    lab = served(Lab, StandIn)(net, hosts="a")
    before = lab.carrier("lan")
    lab.router.config.unlink()
    os.mkfifo(lab.router.config)  # no start gets past it
    for attempts in 1, 2:
        lab.router.end("SIGKILL")
        lab.router.launch()
        eventually(lambda: lab.router.stored().count("starting") == attempts, "a start to begin")
        assert lab.carrier("lan") == before
    lab.router.end("SIGKILL")
    lab.router.launch()
    eventually(lambda: not lab.carrier("lan")[0], "the TAP to lose carrier")


@under_systemd
@pytest.mark.parametrize("fate", ["its program is gone", "it is told to exit"])
def test_systemd_lets_go_of_a_daemon_that_does_not_come_back(net, fate):
    lab = served(Lab, Systemd)(net, hosts="a")
    lab.router.program.unlink()
    lab.router.control("kill", f"--signal={'KILL' if 'gone' in fate else 'TERM'}")
    eventually(lambda: not lab.carrier("lan")[0], "the TAP to lose carrier")
    assert lab.router.property("NFileDescriptorStore") == "0"


def unsaved(router):
    router.close()
    return re.findall(r"not saved: (.*)", router.log())


def test_a_clean_stop_names_what_was_not_saved(router):
    router.ok("route add blackhole 10.1.0.0/16")
    router.ok(f"config save {router.config}")
    router.all_ok([f"ro add 10.2.0.0/16 via {GATEWAY}", f"route add 10.3.0.0/16 via {GATEWAY}",
                   "route del 10.3.0.0/16", "route del 10.1.0.0/16", "set urpf loose dev a",
                   "config save elsewhere.conf", "stats clear"])
    router.error("route add 10.4.0.0/16 dev nowhere")
    assert unsaved(router) == [f"route add 10.2.0.0/16 via {GATEWAY}", "route del 10.1.0.0/16",
                               "set urpf loose dev a"]
    assert f"3 commands, not saved in {router.config}" in router.log()


@pytest.mark.parametrize("last, lines", [
    ("stats", 101), ("config reload", 0), ("config save {}", 0), ("config reload {}", 0)])
def test_a_save_or_a_reload_covers_any_number_of_commands(router, last, lines):
    router.all_ok(f"route add blackhole 10.0.{n}.0/24" for n in range(250))
    router.ok(last.format(router.config))
    named = unsaved(router)
    assert len(named) == lines and named[100:] in ([], ["150 more"])
