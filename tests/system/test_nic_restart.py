# SPDX-License-Identifier: BSD-3-Clause
"""What a restart does to emulated cards, and to BFD. With -rP, pytest shows the figures."""

import re
import time

import pytest

from card_lab import CardLab
from cards import reserve_huge_pages
from daemons import Bird
from lab import B
from netns import eventually
from service import StandIn, Systemd, served

MODELS = ["virtio-net-pci", "e1000e", "e1000", "vmxnet3"]
OURS, SERVER = "198.51.100.254", "10.1.0.1"
BGP = """
log stderr all;
router id {own};
protocol device {{}}
protocol bfd {{ interface "*" {{ interval 300 ms; multiplier 3; }}; neighbor {peer}; }}
protocol kernel {{ ipv4 {{ export where source = RTS_BGP; }}; }}
protocol static {{ ipv4; {routes} }}
protocol bgp {{
    local as {asn}; neighbor {peer} external; connect delay time 1; error wait time 1, 1;
    graceful restart on; {options} ipv4 {{ import all; export where source = RTS_STATIC; }};
}}
"""
guest = pytest.mark.guest(*(f"--cable={model}" for model in MODELS for _ in "ab"))


def peer(net, lab, options):
    """Returns the router's BIRD, once host a reaches b's server."""
    lab.b.ip(f"address add {SERVER} dev lo")
    Bird(net, lab.b, BGP.format(own=B, peer=OURS, asn=64501, options=options,
                                routes="route 10.1.0.0/16 blackhole;"))
    bird = Bird(net, lab.r, BGP.format(own=OURS, peer=B, asn=64500, options=options, routes=""))
    eventually(lambda: lab.a.pings(SERVER), "the server to answer")
    return bird


def bfd_up_since(bird):
    """In seconds of the day. BIRD's own figure wavers by a millisecond."""
    found = eventually(lambda: re.search(r" Up +(\d+):(\d+):([\d.]+)",
                                         bird.ask("show bfd sessions")), "BFD to be up")
    return sum(float(part) * unit for part, unit in zip(found.groups(), (3600, 60, 1)))


def connections(lab):
    return re.findall(r"\S+:\d+", lab.b.run("ss", "-Htn", "state", "established").stdout)


def pause_of(lab, interrupt):
    """The longest silence among pings from a to the server."""
    def answers():
        return [float(at) for at in re.findall(r"\[([\d.]+)\] \d+ bytes", ping.output())]

    ping = lab.a.start("stdbuf", "-oL", "ping", "-nD", "-i0.1", "-c6000", SERVER)
    eventually(answers, "an answer")
    interrupt()
    ready = time.time()
    eventually(lambda: answers()[-1] > ready, "the server to answer again")
    ping.stop()
    times = answers()
    return max(later - earlier for earlier, later in zip(times, times[1:]))


@pytest.mark.parametrize("model, manager", [
    *(pytest.param(model, StandIn, marks=guest) for model in MODELS),
    pytest.param(MODELS[0], Systemd, marks=pytest.mark.guest("--systemd"))])
def test_a_card_is_reset_but_its_tap_and_bgp_stay_up(net, cables, model, manager):
    reserve_huge_pages(384)
    first = 2 * MODELS.index(model)
    lab = served(CardLab, manager)(net, cables[first:first + 2])
    bird = peer(net, lab, "")
    before = lab.carrier("wan"), connections(lab)
    for interrupt in lab.router.restart, lab.router.crash:
        bfd = bfd_up_since(bird)
        pause = pause_of(lab, interrupt)
        print(f"{model}, {interrupt.__name__}: a pause of {pause:.1f} s; BFD",
              "expired" if bfd_up_since(bird) > bfd + 0.1 else "stayed up")
        assert (lab.carrier("wan"), connections(lab)) == before


@guest
@pytest.mark.parametrize("mode, keeps_routes", [("on", False), ("graceful", True)])
def test_bfd_ends_a_session_and_graceful_restart_keeps_its_routes(net, cables, mode, keeps_routes):
    def outlast_bfd():
        eventually(lambda: "Established" not in bird.ask("show protocols"), "BFD to expire")
        eventually(lambda: bool(lab.r.ip("route show 10.1.0.0/16")) == keeps_routes, "the route")

    def restart():
        lab.router.restart(outlast_bfd)
        eventually(lambda: "Established" in bird.ask("show protocols"), "BGP to come back")

    lab = served(CardLab, StandIn)(net, cables[:2])
    bird = peer(net, lab, f"bfd {mode};")
    bfd_up_since(bird)
    monitor = lab.r.start("stdbuf", "-oL", "ip", "-4", "-ts", "monitor", "route")
    print(f"bfd {mode}: a pause of {pause_of(lab, restart):.1f} s\n{monitor.output()}")
