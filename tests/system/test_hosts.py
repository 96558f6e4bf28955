# SPDX-License-Identifier: BSD-3-Clause
"""What Linux hosts expect of a router, asked with their own tools."""

import json
import re
import socket

import pytest

from lab import A, A6, B, B6, Lab
from netns import Network, eventually

both_families = pytest.mark.parametrize("target", [B, B6])


@pytest.fixture(scope="module", params=["af_xdp", "af_packet"])
def lab(request):
    with Network() as net:
        yield Lab(net, request.param, hosts="ab")


def transfer(lab, target):
    """Sends 2 MB by TCP from a to b."""
    server = lab.b.start("iperf3", "--server", "--one-off", "--forceflush")
    eventually(lambda: "listening" in server.output(), "iperf3 to listen")
    report = json.loads(lab.a.run("iperf3", "--client", target, "--bytes", "2M", "--window", "64K",
                                  "--interval", "0.1", "--json").stdout)
    assert report["end"]["sum_received"]["bytes"] > 1 << 20
    server.stop()


def set_wan_mtu(lab, mtu):
    lab.r.ip(f"link set wan mtu {mtu}")
    eventually(lambda: lab.router.rows("port show wan")[0]["mtu"] == mtu, "the MTU to follow")


@pytest.fixture
def narrow(lab):
    """The link to b carries 1,400 bytes, which neither host knows."""
    set_wan_mtu(lab, 1400)
    yield lab
    set_wan_mtu(lab, 1500)
    lab.a.ip("route flush cache")
    lab.a.run("ip", "-6", "route", "flush", "cache")


@both_families
def test_ping_crosses_one_hop(lab, target):
    output = lab.a.run("ping", "-nc3", "-i0.01", "-w30", target).stdout
    assert set(re.findall(r"ttl=(\d+)", output)) == {"63"}
    assert "DUP" not in output


@both_families
def test_traceroute_shows_the_router(lab, target):
    output = lab.a.run("traceroute", "-n", "-q1", "-N1", "-w10,0,0", "-m3", target).stdout
    router = "192.0.2.254" if target == B else "2001:db8:a::fe"
    assert [line.split()[1] for line in output.splitlines()[1:]] == [router, target]


@both_families
def test_tcp(lab, target):
    transfer(lab, target)


@both_families
def test_tcp_discovers_the_path_mtu(narrow, target):
    transfer(narrow, target)
    assert "mtu 1400" in narrow.a.ip(f"route get {target}")


def test_a_host_reassembles_our_fragments(narrow):
    generated = narrow.router.ok("stats")["generated"]
    assert narrow.a.pings(B, "-Mdont", "-s4000", "-W20")
    assert narrow.router.ok("stats")["generated"] >= generated + 2


def test_the_router_itself_gets_every_buffer(lab):
    """Each exchange takes two buffers, so these go round the port's whole pool."""
    client, server = (side.socket(type=socket.SOCK_DGRAM) for side in (lab.b, lab.r))
    server.bind(("198.51.100.254", 7))
    lab.router.ok("set limit other 1000000")
    for _ in range(600):
        for _ in range(10):
            client.sendto(b"echo", server.getsockname())
        for _ in range(10):
            server.sendto(*server.recvfrom(10))
        assert [client.recv(10) for _ in range(10)] == [b"echo"] * 10


def test_linux_forwarded_nothing(lab):
    snmp = lab.r.run("cat", "/proc/net/snmp", "/proc/net/snmp6").stdout.splitlines()
    assert dict(zip(snmp[0].split(), snmp[1].split()))["ForwDatagrams"] == "0"
    assert ["Ip6OutForwDatagrams", "0"] in [line.split() for line in snmp]
    lab.router.stats_at_rest()


def test_static_neighbors_need_no_tap():
    with Network() as net:
        lab = Lab(net, "af_xdp", hosts="ab", host_ports=False)
        assert not lab.r.ip("link show type tun")
        for target in B, B6:
            assert lab.a.pings(target, "-W20")
            transfer(lab, target)


def test_jumbo_frames():
    with Network() as net:
        lab = Lab(net, hosts="ab", mtu=9000)
        assert lab.b.pings(A, "-Mdo", "-s8972", "-W20")
        assert lab.b.pings(A6, "-Mdo", "-s8952", "-W20")
        assert lab.a.pings("192.0.2.254", "-Mdo", "-s8972", "-W20")
