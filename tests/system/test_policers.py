# SPDX-License-Identifier: BSD-3-Clause
"""Policers through the real daemon. tests/unit/acl/ holds their rates to a made-up clock."""

import time

import pytest

from acls import DEFAULTS, V4, V6, Packet, by_number, dscp_of, hits, numbered, open_input
from netns import eventually
from packets import PORT_MAC, write_pcap
from router import B


def test_rates_and_bursts_are_spelt_as_in_tc(start):
    router = start()
    for words, expected in {
        "100mbit": ("100mbit", 625000), "1.5Gbit burst 1mb": ("1500mbit", 1 << 20),
        "8000": ("8kbit", 3028), "1kibit burst 16kbit": ("1024bit", 2048),
        "125000bps burst 15k": ("1mbit", 15360), "50kpps": ("50kpps", 2500),
        "0.5mpps burst 2k": ("500kpps", 2000), "1pps": ("1pps", 2),
    }.items():
        assert "warning" not in router.ok(f"policer replace p rate {words}")
        assert [(row["rate"], row["burst"]) for row in router.rows("policer show p")] == [expected]
    for words, warning in {"10mbps": "is 80mbit", "1mbit burst 100": "full frame",
                           "10gbit burst 15k": "millisecond"}.items():
        assert warning in router.ok(f"policer replace p rate {words}")["warning"]
    for words in ["0", "-1mbit", "fast", "1e6", "0x10", "1..2", "11tbit", "100m", "0.1pps"]:
        assert "rate must be" in router.error(f"policer add q rate {words}")
    for words in ["1mbit burst 0", "1mbit burst 4gb", "1mbit burst 1ms", "1kpps burst 1kb"]:
        assert "burst must be" in router.error(f"policer add q rate {words}")
    assert "policer replace" in router.error("policer add p rate 1pps")
    router.ok("policer del p")
    assert "no policer" in router.error("policer del p") and router.rows("policer show") == []


def test_rules_share_a_burst_and_act_on_what_passes(start):
    router = start(DEFAULTS + f"""policer add p rate 1bit burst 6200
                                  acl add t dport 1 police p mark 9 via {B}
                                  acl add t dport 2 police p\n""")
    frames = numbered(Packet(dport=1 + i % 3).frame for i in range(600))
    for burst in 100, 50:
        assert open_input(router, frames, "acl attach t dev in in\n") == {"policed": 400 - burst}
        steered, others = router.sent("b"), by_number(router.sent("a"))
        assert {dscp_of(frame) for frame in steered} == {9} and len(others) >= 200
        assert len(steered) + len(others) == 200 + burst
        router.ok("policer replace p rate 1bit burst 3100")
    row, = router.rows("policer show")
    assert (row["passed"], row["passed_bytes"], row["dropped"], row["dropped_bytes"]) == (
        150, 150 * 62, 650, 650 * 62)
    assert hits(router) == [400, 400]


@pytest.mark.parametrize("rate, burst, key", [("100kpps", 100_000, "passed"),
                                              ("80mbit", 10_000_000, "passed_bytes")])
def test_two_workers_keep_to_one_rate(start, tmp_path, rate, burst, key):
    """The burst is a second's worth, so that a worker may wait that long for a core."""
    write_pcap(tmp_path / "flood.pcap", [Packet(V4, size=size).frame for size in range(8, 900, 9)]
               + [Packet(V6).frame])
    router = start("".join(
        f"port add {name} net_pcap_{name},rx_pcap=flood.pcap,infinite_rx=1 mac {PORT_MAC}\n"
        for name in "xy") + f"policer add p rate {rate} burst {burst}\nacl add t police p\n",
        workers=2)
    began = time.monotonic()
    router.all_ok(["acl attach t dev x in", "acl attach t dev y in"])

    def has_its_due():
        passed = router.rows("policer show")[0][key]
        due = burst * (1 + time.monotonic() - began)
        assert passed <= due
        return due > 1.5 * burst and passed > 0.95 * due

    eventually(has_its_due, "the policer to pass its rate")
    assert all(worker["rx"] for worker in router.ok("stats")["workers"])
