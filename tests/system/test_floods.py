# SPDX-License-Identifier: BSD-3-Clause
"""A flood takes neither BFD down, nor ARP on other interfaces.

The floods come from files, over and over, as fast as the worker reads them.
"""

import os
import re
import struct
import time
from pathlib import Path

import pytest
from scapy.layers.l2 import ARP, Ether

from daemons import Bird
from lab import B, Lab
from netns import eventually
from packets import PORT_MAC, SENDER_MAC, frame, udp, write_pcap

OURS, FLOODER = "198.51.100.254", "10.7.0.1"
BFD = """
router id {own};
protocol device {{}}
protocol bfd {{ interface "*" {{ interval 100 ms; multiplier 3; }}; neighbor {peer}; }}
"""
# A sound control packet, in the state Down, of a session that nobody has.
CONTROL = struct.pack("!BBBB5I", 0x20, 0x40, 3, 24, 7, 0, 10**6, 10**6, 0)
TO_BFD = udp(49152, 3784, CONTROL)
# Each with the class that it overruns, if it gets that far.
FLOODS = {
    "from afar": (None, frame(OURS, src=B, ttl=250, payload=TO_BFD)),
    "of multihop BFD": ("bfd_other", frame(OURS, ttl=250, payload=udp(49152, 4784, CONTROL))),
    "from a neighbor on another interface": (
        "bfd", frame("10.7.0.254", src=FLOODER, ttl=255, payload=TO_BFD)),
    "of ARP": ("neighbor", bytes(Ether(src=SENDER_MAC, dst="ff:ff:ff:ff:ff:ff")
                                 / ARP(hwsrc=SENDER_MAC, psrc=FLOODER, pdst="10.7.0.9"))),
}


def test_bfd_and_arp_outlast_each_flood(net):
    lab = Lab(net, hosts="b")
    birds = [Bird(net, lab.r, BFD.format(own=OURS, peer=B)),
             Bird(net, lab.b, BFD.format(own=B, peer=OURS))]
    # Low, so that the floods overrun their classes, and not a small machine's two CPUs.
    lab.router.all_ok(f"set limit {name} 2000" for name, _ in FLOODS.values() if name)

    def up_since():
        """Both ends are asked, since one that is swamped notices nothing."""
        found = [re.search(r" Up +([\d:]+)", bird.ask("show bfd sessions")) for bird in birds]
        return all(found) and [each[1] for each in found]

    def refused(name):
        classes = {row["class"]: row["refused"] for row in lab.router.rows("limit show")}
        return classes[name] if name else lab.drops("bad_ttl")

    def survives(name):
        since, before = eventually(up_since, "BFD to come up"), refused(name)
        eventually(lambda: refused(name) > before + 100000, "the flood to overrun its class")
        lab.b.ip("neighbor flush dev eth0")
        time.sleep(1)
        return lab.b.pings(OURS) and up_since() == since

    for flood, (name, sample) in FLOODS.items():
        write_pcap(lab.router.directory / "flood.pcap", [sample] * 64)
        lab.router.all_ok([
            f"port add flood net_pcap_f,rx_pcap=flood.pcap,infinite_rx=1 mac {PORT_MAC} host",
            "address add 10.7.0.254/24 dev flood",
            f"neighbor add {FLOODER} lladdr {SENDER_MAC} dev flood"])
        # A busy machine can stall any process for 300 ms. A starved class fails every time.
        assert any(survives(name) for _ in range(8)), f"a flood {flood} took BFD or ARP down"
        lab.router.ok("port del flood")


def test_the_exception_thread_gets_a_spare_cpu(start):
    cpus = sorted(os.sched_getaffinity(0))
    if len(cpus) < 2:
        pytest.skip("it needs two CPUs")
    router = start(eal=[f"--lcores=(0-1)@{cpus[0]}"])
    thread, = [int(task.name) for task in Path(f"/proc/{router.process.pid}/task").iterdir()
               if (task / "comm").read_text() == "onehop-except\n"]
    assert os.sched_getaffinity(thread) == set(cpus[1:])
