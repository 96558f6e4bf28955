# SPDX-License-Identifier: BSD-3-Clause
"""Whom the router answers, and from which address. Scapy judges whether a reply fits."""

import pytest
from scapy.layers.inet import ICMP, IP, UDP
from scapy.layers.inet6 import ICMPv6DestUnreach, ICMPv6EchoRequest, ICMPv6TimeExceeded, IPv6
from scapy.layers.l2 import Ether

from lab import B, B6, Lab
from netns import eventually
from packets import SENDER_MAC, ether, frame, udp, write_pcap
from router import A, A6, INPUT_PORT, TWO_EXITS, Router, run_until_idle

V4, V6 = "203.0.113.9", "2001:db8:1::9"
ROUTES = TWO_EXITS + f"route add {V4} via {A}\nroute add {V6} via {A6}\n"
# The port `in` sends too, and has two subnets of each family.
SUBNETS = "".join(
    f"address add {own} dev in\nneighbor add {host} lladdr {SENDER_MAC} dev in\n"
    for own, host in [("10.1.0.254/24", "10.1.0.1"), ("10.2.0.254/24", "10.2.0.1"),
                      ("2001:db8:a1::fe/64", "2001:db8:a1::1"),
                      ("2001:db8:a2::fe/64", "2001:db8:a2::1")]) + """
address add fe80::fe/64 dev in
route add 10.9.0.0/16 via 10.2.0.1
"""


def replies(tmp_path, packets, config=ROUTES + SUBNETS):
    """Returns the drops, and what comes back on the port `in`."""
    write_pcap(tmp_path / "in.pcap", [ether(bytes(packet)) for packet in packets])
    port = INPUT_PORT.replace("in.pcap", "in.pcap,tx_pcap=back.pcap")
    with Router(tmp_path, port + config) as router:
        drops = router.stats_at_rest(len(packets))["drops"]
        back = [Ether(sent) for sent in router.sent("back")]
    assert all(reply.dst == SENDER_MAC for reply in back)
    return drops, [reply.payload for reply in back]


def test_an_unnumbered_port_borrows_an_address(tmp_path):
    config = (ROUTES.replace("a.pcap", "a.pcap mtu 1280") + "address add fe80::fe/64 dev in\n"
              f"route add 2001:2::/48 via {A6}\nroute add 198.18.0.0/24 via {A}\n")
    frames = [frame(V6, ttl=1), frame(V6, payload=udp(data=bytes(1400))), frame(V4, ttl=1)]
    _, sent = run_until_idle(tmp_path, config, frames)
    errors = [Ether(error).payload for error in sent["a"]]
    assert sorted((error.src, error.payload.type) for error in errors) == [
        ("192.0.2.126", 11), ("2001:db8:ffff::fe", 2), ("2001:db8:ffff::fe", 3)]


def test_an_error_comes_from_the_senders_subnet(tmp_path):
    senders = {"10.1.0.1": "10.1.0.254", "10.2.0.1": "10.2.0.254", "10.9.0.1": "10.2.0.254",
               "2001:db8:a1::1": "2001:db8:a1::fe", "2001:db8:a2::1": "2001:db8:a2::fe"}
    _, back = replies(tmp_path, [
        (IPv6(src=sender, dst=V6, hlim=1) if ":" in sender else IP(src=sender, dst=V4, ttl=1))
        / UDP() for sender in senders])
    assert {error.dst: error.src for error in back} == senders
    assert all(ICMP in error or ICMPv6TimeExceeded in error for error in back)


def test_without_a_host_ping_and_traceroute_reach_the_router(tmp_path):
    requests = [IPv6(src="fe80::1", dst="fe80::fe") / ICMPv6EchoRequest(id=1),
                IPv6(src="fe80::1", dst="2001:db8:a1::fe") / ICMPv6EchoRequest(id=2),
                IP(src="10.1.0.1", dst="192.0.2.126") / UDP(dport=33434),
                IPv6(src="2001:db8:a1::1", dst="2001:db8:ffff::fe") / UDP(dport=33434)]
    drops, back = replies(tmp_path, requests)
    assert drops == {"no_host": 2} and len(back) == 4
    for request in requests:
        reply, = [reply for reply in back if reply.src == request.dst]
        assert reply.answers(type(request)(bytes(request)))
    assert [(error.payload.type, error.payload.code) for error in back[2:]] == [(3, 3), (1, 4)]


def test_a_link_local_source_is_beyond_its_scope(tmp_path):
    drops, (error,) = replies(tmp_path, [IPv6(src="fe80::1", dst=V6) / UDP(),
                                         IP(src="169.254.0.1", dst=V4) / UDP()])
    assert drops == {"martian": 2}
    assert (error.src, error.dst, error[ICMPv6DestUnreach].code) == ("fe80::fe", "fe80::1", 2)


def test_a_subnets_anycast_address_is_ours_but_not_on_a_127(tmp_path):
    config = ROUTES + SUBNETS + f"""address add 2001:db8:c::1/127 dev in
                                    neighbor add 2001:db8:c:: lladdr {SENDER_MAC} dev in\n"""
    _, back = replies(tmp_path, [IPv6(src="2001:db8:a2::1", dst=target) / ICMPv6EchoRequest()
                                 for target in ("2001:db8:ffff::", "2001:db8:c::")], config)
    assert sorted((sent.payload.type, sent.src, sent.dst) for sent in back) == [
        (128, "2001:db8:a2::1", "2001:db8:c::"), (129, "2001:db8:a2::fe", "2001:db8:a2::1")]


def test_linux_hosts_reach_anycast_addresses(net):
    lab = Lab(net, hosts="ab")
    for anycast in "2001:db8:a::", "2001:db8:b::":
        eventually(lambda: lab.a.pings(anycast), f"{anycast} to answer")


def test_linux_answers_by_proxy_as_the_manual_says(net):
    """Host a believes that b is on its own link."""
    lab = Lab(net, hosts="ab")
    lab.a.ip(f"route add {B} dev eth0", f"route add {B6} dev eth0")
    for family, proxy in ("ipv4", "proxy_arp"), ("ipv6", "proxy_ndp"):
        lab.r.sysctl(f"{family}/conf/lan/forwarding", 1)
        lab.r.sysctl(f"{family}/conf/lan/{proxy}", 1)
    lab.r.ip(f"neighbor add proxy {B6} dev lan")
    for address in B, B6:
        eventually(lambda: lab.a.pings(address), f"{address} to answer")


@pytest.mark.parametrize("source", ["192.0.2.126", "192.0.2.255", "2001:db8:ffff::fe"])
def test_transit_from_our_own_address_is_martian(router, source):
    target, gateway = (V6, A6) if ":" in source else (V4, A)
    router.ok(f"route add {target} via {gateway}")
    assert router.inject([frame(target, src=source), frame(target)]) == {"martian": 1}
    assert router.ok(f"route get {target} from {source}")["reason"] == "martian"
