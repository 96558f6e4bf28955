# SPDX-License-Identifier: BSD-3-Clause
"""Block lists in XDP. Pings stay among the test's own hosts; other frames are never sent, but
handed to the attached program with BPF_PROG_TEST_RUN."""

import concurrent.futures
import ctypes
import os
import socket
import struct

import pytest

from blocklists import (FILTERS, KEPT, ON_BOTH, ON_NEITHER, PUBLIC_LISTS, TARGET, Model,
                        from_source, reloads, write_list)
from netns import Network, eventually, require, require_bpf
from router import Router, data_file

XDP_DROP = 1
HOST, HOST6, PEER = "192.0.2.1", "2001:db8:ffff::1", "198.51.100.1"
WITH_BPFFS = ["sh", "-c", 'mount -t bpf bpf /sys/fs/bpf && exec "$@"', "sh"]

libbpf = ctypes.CDLL("libbpf.so.1")


class TestRun(ctypes.Structure):
    """struct bpf_test_run_opts, as far as it is needed."""
    __test__ = False
    _fields_ = [("sz", ctypes.c_size_t), ("data_in", ctypes.c_char_p), ("unused", ctypes.c_void_p),
                ("data_size_in", ctypes.c_uint32), ("more_unused", ctypes.c_uint32 * 7),
                ("retval", ctypes.c_uint32), ("repeat", ctypes.c_int)]


class Bed:
    """The host a, joined to r0 in the namespace r, where routers run."""

    def __init__(self, net, directory):
        self.net, self.directory = net, directory
        self.a, self.r = net.namespace("a"), net.namespace("r")
        net.link(self.a, "eth0", self.r, "r0")
        self.a.configure("eth0", f"{HOST}/24", f"{HOST6}/64", gateways=["192.0.2.254"])

    def start(self, config, through=()):
        router = Router(self.directory, config, prefix=[*self.r.prefix, *through])
        return self.net.cleanup.enter_context(router)

    def program(self, device="r0"):
        """What iproute2 says of the attached program, or {}."""
        return self.r.ip_json(f"link show dev {device}")[0].get("xdp", {}).get("prog", {})

    def dropper(self):
        """A function that says whether r0's program drops a frame."""
        fd = libbpf.bpf_prog_get_fd_by_id(self.program()["id"])
        assert fd >= 0
        self.net.cleanup.callback(os.close, fd)

        def drops(data, repeat=1):
            run = TestRun(ctypes.sizeof(TestRun), data, data_size_in=len(data), repeat=repeat)
            assert libbpf.bpf_prog_test_run_opts(fd, ctypes.byref(run)) == 0
            return run.retval == XDP_DROP
        return drops

    def af_xdp_config(self):
        """Adds the host b, and returns the configuration of a router between a and b."""
        b = self.net.namespace("b")
        self.net.link(b, "eth0", self.r, "r1")
        b.configure("eth0", f"{PEER}/24", gateways=["198.51.100.254"])
        config = ""
        for i, (host, address) in enumerate([(self.a, HOST), (b, PEER)]):
            gateway, mac = address[:-1] + "254", f"02:00:00:00:00:0{i}"
            self.r.silence(f"r{i}")
            host.ip(f"neigh add {gateway} lladdr {mac} dev eth0")
            config += (f"port add p{i} net_af_xdp{i},iface=r{i} mac {mac}\n"
                       f"address add {gateway}/24 dev p{i}\n"
                       f"neighbor add {address} lladdr {host.mac('eth0')} dev p{i}\n")
        return config

    def await_answer(self, address):
        eventually(lambda: self.a.pings(address), f"an answer from {address}")

    def await_drop(self, router, address):
        """Sends datagrams from a until XDP has counted a drop."""
        before = router.ok("stats")["xdp"]["drops"]
        family = socket.AF_INET6 if ":" in address else socket.AF_INET
        sender = self.a.socket(family, socket.SOCK_DGRAM)

        def dropped():
            sender.sendto(b"x", (address, 9))
            return router.ok("stats")["xdp"]["drops"] > before
        eventually(dropped, "a drop in XDP")

    def await_neighbor(self, address, mac):
        def resolved():
            self.a.ip(f"neigh replace {address} dev eth0 use")  # sends ARP or ND if need be
            return self.a.ip_json(f"neigh show {address}")[0].get("lladdr") == mac
        eventually(resolved, f"{address} to resolve")


@pytest.fixture
def bed(tmp_path):
    with Network() as net:
        require_bpf()
        yield Bed(net, tmp_path)


def test_public_lists_get_the_models_verdict(bed):
    router = bed.start("blocklist attach r0\n")
    drops = bed.dropper()
    for i, name in enumerate(PUBLIC_LISTS):
        path = data_file(f"lists/{name}")
        model = Model(path.read_text())
        router.ok(f"blocklist load public {path} filter {FILTERS[i % len(FILTERS)]}")
        assert [p for p in model.probes(1000) if drops(from_source(p)) != model.holds(p)] == []


def test_commands_reach_xdp(bed, tmp_path):
    write_list(tmp_path / "bad.txt", KEPT)
    router = bed.start("blocklist load bad bad.txt\nblocklist del bad 2001:2::7\n")
    router.ok("blocklist attach r0")
    drops = bed.dropper()

    def blocked():
        return [source for source in ON_BOTH + ON_NEITHER if drops(from_source(source))]
    assert blocked() == ["198.18.0.7", "198.18.1.9", "2001:2:0:1::9"]
    (row,) = router.rows("blocklist show")
    assert (row["xdp"], row["xdp_matched"], row["xdp_unmatched"]) == ("on r0", 3, 5)

    plain = from_source("198.18.0.7")
    for tags in [0x8100, 7], [0x88a8, 7, 0x8100, 8]:
        tag = struct.pack(f"!{len(tags)}H", *tags)
        assert drops(plain[:12] + tag + plain[12:])
        assert not drops(plain[:12] + tag + from_source("198.18.0.8")[12:])

    router.all_ok(["blocklist add good 198.18.1.0/28 allow", "blocklist add bad 2001:2::8"])
    assert blocked() == ["198.18.0.7", "2001:2:0:1::9", "2001:2::8"]
    router.all_ok(["blocklist disable bad", f"blocklist add victims {TARGET[4]} dst"])
    assert blocked() == ["198.18.0.7", "198.18.0.8", "198.18.2.0"]
    router.ok("blocklist del victims")
    assert blocked() == []


def test_a_configuration_reload_reaches_xdp(bed):
    router = bed.start("blocklist add bad 198.18.0.7\n")
    router.config.write_text("blocklist attach r0\nblocklist enable nobody\n")
    router.error("config reload")
    assert bed.program() == {}

    router.config.write_text("blocklist attach r0\nblocklist add bad 198.18.0.8\n")
    router.ok("config reload")
    drops = bed.dropper()
    assert drops(from_source("198.18.0.8")) and not drops(from_source("198.18.0.7"))

    router.config.write_text("blocklist add bad 198.18.0.8\n")
    router.ok("config reload")
    assert bed.program() == {}


@pytest.mark.parametrize("sources, dropped", [(ON_BOTH, True), (ON_NEITHER, False)])
def test_reloads_under_traffic_are_atomic(bed, tmp_path, sources, dropped):
    commands = reloads(tmp_path, 20)
    router = bed.start(f"{commands[0]}\nblocklist attach r0\n")
    drops, runs = bed.dropper(), 0
    with concurrent.futures.ThreadPoolExecutor() as pool:
        reloading = pool.submit(router.all_ok, commands)
        while not runs or not reloading.done():
            for source in sources:
                drops(from_source(source), repeat=1000)
                runs += 1000
        reloading.result()
    assert router.ok("stats")["xdp"]["drops"] == (runs if dropped else 0)


def test_a_linux_interface_drops_but_still_finds_neighbors(bed):
    bed.r.configure("r0", "192.0.2.254/24", "2001:db8:ffff::fe/64")
    router = bed.start(f"blocklist add bad {HOST}\nblocklist add bad {HOST6}\n"
                       "blocklist attach r0\n")
    for address in "192.0.2.254", "2001:db8:ffff::fe":
        bed.await_neighbor(address, bed.r.mac("r0"))
        bed.await_drop(router, address)
    router.ok(f"blocklist del bad {HOST}")
    bed.await_answer("192.0.2.254")

    before = router.ok("stats")["xdp"]["drops"]
    router.ok("blocklist detach r0")
    assert bed.program() == {} and router.ok("stats")["xdp"]["drops"] >= before
    assert "xdp_matched" not in router.rows("blocklist show")[0]
    router.ok("blocklist attach r0")
    bed.await_drop(router, "2001:db8:ffff::fe")
    router.close()
    assert bed.program() == {}


def test_an_interface_that_is_made_again_is_attached_again(bed):
    router = bed.start("blocklist attach r0\n")
    assert router.ok("stats")["xdp"]["interfaces"] == [dict(name="r0", mode="native", drops=0)]
    bed.r.ip("link del r0")
    bed.net.link(bed.a, "eth0", bed.r, "r0")
    eventually(bed.program, "the program to return")


def test_what_cannot_be_attached_is_explained(bed):
    bed.net.link(bed.a, "jumbo", bed.r, "r9", mtu=9000)
    bed.r.ip("tuntap add tun0 mode tun")
    router = bed.start("blocklist attach r9\n")
    assert router.ok("stats")["xdp"]["interfaces"][0]["mode"] == "generic"
    assert "does not carry Ethernet" in router.error("blocklist attach tun0")
    assert "blocklist detach r9" in router.error("port add p net_af_xdp0,iface=r9")
    assert "already has an XDP program" in bed.start("").error("blocklist attach r9")

    weak = bed.start("blocklist add bad 198.18.0.7\n",
                     [require("setpriv"), "--bounding-set=-sys_admin,-bpf,-perfmon"])
    assert "CAP_BPF" in weak.error("blocklist attach r0")
    assert "the workers filter alone" in weak.rows("blocklist show")[0]["xdp"]


@pytest.mark.parametrize("through", [[], WITH_BPFFS], ids=["plain", "dispatcher"])
def test_af_xdp_ports_filter_in_front_of_the_workers(bed, through):
    router = bed.start(bed.af_xdp_config(), through)
    bed.await_answer(PEER)
    own = bed.program()["id"]

    router.ok("blocklist add bad 198.18.0.7")
    assert router.rows("blocklist show")[0]["xdp"] == "on p0; on p1"
    assert bed.program()["id"] != own
    bed.await_answer(PEER)
    router.ok(f"blocklist add bad {HOST}")
    bed.await_drop(router, PEER)
    assert router.stats_at_rest()["drops"].get("blocklist", 0) == 0

    router.ok("config reload")  # the file has the same ports, and no list
    bed.await_answer(PEER)
    assert "needs no attaching" in router.error("blocklist attach r0")
    router.ok("port del p1")
    assert bed.program("r1") == {}
    router.close()
    assert bed.program() == {}


def test_af_xdp_ports_open_again_after_a_crash(bed):
    config = f"blocklist add bad {HOST}\n" + bed.af_xdp_config()
    bed.start(config).kill()
    assert bed.program() != {}
    router = bed.start(config)
    bed.await_drop(router, PEER)
    router.ok("blocklist del bad")
    bed.await_answer(PEER)


def test_a_listed_neighbor_still_resolves_the_routers_address(bed):
    bed.r.silence("r0")
    router = bed.start("port add p0 net_af_xdp0,iface=r0 mac 02:00:00:00:00:0a host\n"
                       "address add 192.0.2.254/24 dev p0\n"
                       "address add 2001:db8:ffff::fe/64 dev p0\n"
                       f"blocklist add bad {HOST}\nblocklist add bad {HOST6}\n")
    for address in "192.0.2.254", "2001:db8:ffff::fe":
        bed.await_neighbor(address, "02:00:00:00:00:0a")
        bed.await_drop(router, address)
