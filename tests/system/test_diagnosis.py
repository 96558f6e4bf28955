# SPDX-License-Identifier: BSD-3-Clause
"""What the router tells an operator who asks what is wrong, or what has changed."""

import subprocess

from scapy.layers.inet6 import ICMPv6ND_NA, ICMPv6ND_NS, ICMPv6NDOptDstLLAddr, IPv6
from scapy.layers.l2 import ARP, Dot1AD, Dot1Q, Ether

from lab import Lab
from packets import PORT_MAC, SENDER_MAC, ether, frame, ip
from router import A, ONEHOP, TWO_EXITS, scrape


def test_route_get_knows_our_addresses_and_hosts_never_asked_for(net):
    router = Lab(net, hosts="a").router
    assert router.ok("route get 192.0.2.254")["verdict"] == "local"
    assert "verdict" not in router.ok("route get 192.0.2.77")
    assert router.ok("route get 192.0.2.77 from 203.0.113.1")["verdict"] == "not resolved yet"


def test_capture_decodes_arp_and_nd_and_shows_strangers(router):
    link = Ether(src=SENDER_MAC, dst=PORT_MAC)
    local = IPv6(src="fe80::1", dst="fe80::2", hlim=255)
    frames = {
        "arp who-has 10.0.0.2 tell 10.0.0.1": link / ARP(psrc="10.0.0.1", pdst="10.0.0.2"),
        f"vlan 7 vlan 9 arp reply 10.0.0.1 is-at {SENDER_MAC}":
            link / Dot1AD(vlan=7) / Dot1Q(vlan=9) / ARP(op=2, psrc="10.0.0.1", hwsrc=SENDER_MAC),
        "neighbor solicitation who-has fe80::2": link / local / ICMPv6ND_NS(tgt="fe80::2"),
        f"neighbor advertisement target fe80::1 is-at {SENDER_MAC}":
            link / local / ICMPv6ND_NA(tgt="fe80::1") / ICMPv6NDOptDstLLAddr(lladdr=SENDER_MAC),
        f"not_for_us {SENDER_MAC} > 02:00:00:00:00:77 ": ether(ip(A), to="02:00:00:00:00:77"),
    }
    with subprocess.Popen([ONEHOP, "-s", router.path, "capture", "drops", "count", "5", "seconds",
                           "60"], stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                          text=True) as capture:
        assert "capturing" in capture.stderr.readline()
        router.inject([bytes(each) for each in frames.values()])
        lines = capture.stdout.readlines()
    assert len(lines) == len(frames)
    assert all(words in line for words, line in zip(frames, lines)), lines


def test_stats_clear_leaves_the_metrics_counting(router):
    router.inject([frame(A), frame("10.0.0.1")])
    router.ok("stats clear")
    stats = router.ok("stats")
    assert (stats["rx"], stats["tx"], stats["drops"], stats["ports"]["a"]["tx"]) == (0, 0, {}, 0)
    assert router.inject([frame(A)] * 2 + [frame("10.0.0.1")]) == {"no_route": 1}
    assert router.ok("stats")["tx"] == router.rows("interface show a")[0]["tx_packets"] == 2
    router.ok("metrics enable port 0")
    page = scrape(router.ok("metrics show")["port"])[1].splitlines()
    assert {"onehop_sent_packets_total 3",
            'onehop_interface_sent_packets_total{interface="a"} 3'} <= set(page)


def test_a_reloads_summary_counts_every_kind(start, tmp_path):
    def version(listed, *lines):
        (tmp_path / "list.txt").write_text(listed)
        return TWO_EXITS + "blocklist load bad list.txt\n" + "\n".join(lines) + "\n"

    def flow(port, action):
        return f"flow add udp 10.0.0.1 {port} 10.0.0.2 9 {action}"

    router = start(version("10.0.0.1\n", flow(1, "drop"), flow(2, "drop"), flow(3, "drop"),
                           "blocklist add gone 10.0.0.0/8", "set limit bgp 5"))
    router.config.write_text(version(
        "10.0.0.2\n", flow(1, "drop"), flow(2, "pass"), flow(4, "drop"), flow(5, "drop"),
        "address add 10.1.0.1/32 dev a", "neighbor add 10.1.0.2 lladdr 02:00:00:00:00:01 dev a",
        "set limit bgp 6", "set urpf loose dev a"))
    changes = {kind: (counts["added"], counts["changed"], counts["removed"])
               for kind, counts in router.ok("config reload")["changes"].items()}
    del changes["routes"]
    assert changes == {"acls": (0, 0, 0), "policers": (0, 0, 0),
                       "interfaces": (0, 0, 0), "addresses": (1, 0, 0), "neighbors": (1, 0, 0),
                       "flows": (2, 1, 1), "blocklists": (0, 1, 1), "settings": (1, 1, 0)}
    again = router.ok("config reload")["changes"]
    assert not any(count for counts in again.values() for count in counts.values())
