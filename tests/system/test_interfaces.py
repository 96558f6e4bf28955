# SPDX-License-Identifier: BSD-3-Clause
"""VLANs on VLANs, and what each interface counts. scapy makes and reads the tags."""

import socket

import pytest
from scapy.layers.l2 import Dot1AD, Dot1Q, Ether
from scapy.packet import Raw

from packets import PORT_MAC, SENDER_MAC, forwarded, frame, ip, read_pcap, write_pcap
from router import INPUT_PORT, PORT_MACS, TWO_EXITS, run_until_idle, scrape

FAR_MAC = "02:00:00:00:0c:01"
# The tags of each interface on a port, outermost first.
STACKS = {"q7": [(Dot1Q, 7)], "s7": [(Dot1AD, 7)], "q7q9": [(Dot1Q, 7), (Dot1Q, 9)],
          "s7q9": [(Dot1AD, 7), (Dot1Q, 9)], "": []}
TARGETS = {name: (f"10.{n}.0.1", f"2001:db8:{n}::1") for n, name in enumerate(STACKS, 1)}


def vlans(port):
    return (f"vlan add {port}q7 link {port} id 7\n"
            f"vlan add {port}s7 link {port} id 7 protocol 802.1ad\n"
            f"vlan add {port}q7q9 protocol 802.1Q link {port}q7 id 9\n"
            f"vlan add {port}s7q9 link {port}s7 id 9\n")


CONFIG = TWO_EXITS + vlans("in") + vlans("a") + "".join(
    f"route add {target} dev a{name}\nneighbor add {target} lladdr {FAR_MAC} dev a{name}\n"
    for name, targets in TARGETS.items() for target in targets)


def tagged(stack, datagram, to=PORT_MAC, source=SENDER_MAC):
    packet = Ether(dst=to, src=source)
    for kind, vlan in stack:
        packet /= kind(vlan=vlan)
    packet.lastlayer().type = 0x0800 if datagram[0] >> 4 == 4 else 0x86dd
    return bytes(packet / Raw(datagram))


def aged(target):
    return forwarded(frame(target), FAR_MAC, FAR_MAC)[14:]


def test_every_stack_of_tags_becomes_every_other(tmp_path):
    cases = [(into, out, target) for into in STACKS for out in STACKS for target in TARGETS[out]]
    stats, sent = run_until_idle(tmp_path, CONFIG,
                                 [tagged(STACKS[into], ip(target)) for into, _, target in cases])
    assert stats["drops"] == {}
    assert sent["a"] == [tagged(STACKS[out], aged(target), FAR_MAC, PORT_MACS["a"])
                         for _, out, target in cases]


@pytest.mark.parametrize("workers", [1, 2])
def test_each_interface_counts_its_own_frames(start, tmp_path, workers):
    good = {name: [tagged(stack, ip(TARGETS["s7q9"][0]))] * n
            for n, (name, stack) in enumerate(STACKS.items(), 1)}
    bad = {"q7": [tagged([(Dot1Q, 7), (Dot1Q, 10)], ip("10.1.0.1"))],
           "s7q9": [tagged(STACKS["s7q9"], ip("10.99.0.1"))] * 2,
           "": [tagged([(Dot1AD, 8)], ip("10.1.0.1"))]}
    drops = {"q7": {"unknown_vlan": 1}, "s7q9": {"no_route": 2}, "": {"unknown_vlan": 1}}
    arriving = {name: good[name] + bad.get(name, []) for name in STACKS}
    frames = sum(arriving.values(), [])
    write_pcap(tmp_path / "in.pcap", frames)
    router = start(INPUT_PORT + CONFIG, workers)
    router.stats_at_rest(len(frames))

    rows = {row["name"]: row for row in router.rows("interface show")}
    for name, own in arriving.items():
        assert rows[f"in{name}"] == {
            "name": f"in{name}", "up": True, "state": "up", "vrf": "default",
            "rx_packets": len(own), "rx_bytes": sum(map(len, own)), "tx_packets": 0, "tx_bytes": 0,
            "drops": drops.get(name, {})}
    sent = read_pcap(tmp_path / "a.pcap")
    assert len(sent) == sum(map(len, good.values()))
    assert {name: (row["tx_packets"], row["tx_bytes"]) for name, row in rows.items()
            if row["tx_packets"]} == {"as7q9": (len(sent), sum(map(len, sent)))}

    with socket.create_server(("127.0.0.1", 0)) as vacant:
        port = vacant.getsockname()[1]
    router.ok(f"metrics enable address 127.0.0.1 port {port}")
    page = scrape(port)[1].splitlines()
    assert f'onehop_interface_sent_packets_total{{interface="as7q9"}} {len(sent)}' in page
    assert 'onehop_interface_dropped_packets_total{interface="ins7q9",reason="no_route"} 2' in page
    top, = router.rows("top interval 0.1 count 1")
    assert [row["interface"] for row in top["interfaces"]] == list(rows)

    router.all_ok(["vlan del ins7", "vlan add fresh link in id 1", "vlan add new link in id 2"])
    assert not any(router.rows(f"interface show {name}")[0]["rx_packets"]
                   for name in ("fresh", "new"))
    assert "ins7q9" in router.error("interface show ins7q9")


def test_stacked_vlans_are_checked_shown_and_saved(router, start):
    router.all_ok(["vlan add first link b id 1", *vlans("a").splitlines(), "vlan del first",
                   "vlan add late link aq7 id 5"])
    assert "two tags" in router.error("vlan add deep link as7q9 id 1")
    assert "802.1ad" in router.error("vlan add odd link a id 1 protocol 802.1x")
    assert "as7 already" in router.error("vlan add again link a id 7 protocol 802.1AD")
    row, = router.rows("vlan show as7q9")
    assert (row["port"], row["parent"], row["id"], row["protocol"]) == ("a", "as7", 9, "802.1q")

    router.ok("config save saved.conf")
    again = start((router.directory / "saved.conf").read_text())
    assert sorted(map(str, again.rows("vlan show"))) == sorted(map(str, router.rows("vlan show")))
