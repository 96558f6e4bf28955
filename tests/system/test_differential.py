# SPDX-License-Identifier: BSD-3-Clause
"""Linux and onehop get the same random events, and the same probes must meet the same fates.

The events steer clear of the differences that docs/forwarding.md lists.
"""

import itertools
import os
import random
import time

import pytest

from netns import PATIENCE
from router import THOROUGH
from twin_worlds import FAMILIES, LINKS, Linux, Onehop, address, mac, subnet

FIRST_SEED = int(os.environ.get("ONEHOP_SEED", 1))
EXITS = LINKS[1:]
PREFIXES = {4: ["10.0.0.0/8", "10.1.0.0/16", "10.1.1.0/25", subnet(4, "one")],
            6: ["2001:db8:100::/40", "2001:db8:101::/48", "2001:db8:101:1::/80", subnet(6, "one")]}
TARGETS = ["10.0.0.1", "10.1.0.1", "10.1.1.1", "2001:db8:100::1", "2001:db8:101::1",
           "2001:db8:101:1::1", *(address(family, "one", 1) for family in FAMILIES)]
# Enough flows to find each path of a multipath route, or else the next try will.
PROBES = [(target, *shape) for target in TARGETS for shape in [(20, 9), (1400, 9)] * 8 + [(20, 1)]]


class Story:
    """Gateway 1 of a link has a MAC whenever it can; gateway 2 only at times."""

    def __init__(self, net, seed):
        self.rng, self.log = random.Random(seed), []
        self.linux, self.onehop = self.worlds = Linux(net), Onehop(net)
        if seed % 2:
            self.onehop.pass_over_dead_links()
        self.addresses = set(itertools.product(FAMILIES, LINKS))
        self.statics, self.shut, self.unplugged = {}, set(), set()
        self.restart()
        self.linux.ip(*(self.address_line("add", *each) + " nodad" * (each[0] == 6)
                        for each in self.addresses))
        self.ip(f"route add 198.18.0.0/16 via {address(4, 'src', 1)}",
                f"route add 2001:db8:ffff::/64 via {address(6, 'src', 1)}")

    def ip(self, *lines):
        self.log += lines
        for world in self.worlds:
            world.ip(*lines)

    def command(self, line):
        self.log.append(f"onehop {line}")
        self.onehop.router.ok(line)

    @staticmethod
    def address_line(verb, family, link):
        return f"address {verb} {subnet(family, link, 30)} dev {link}"

    def static_line(self, key):
        (family, prefix, metric), link = key, self.statics[key]
        return f"route replace {prefix} via {address(family, link, 1)} metric {metric}"

    def restart(self):
        self.log.append("restart")
        self.onehop.restart([*(self.address_line("add", *each) for each in sorted(self.addresses)),
                             *map(self.static_line, self.statics)])

    def toggle(self, links):
        """Mostly mends what is broken, so that there is something left to break."""
        link = self.rng.choice(sorted(links) * 3 + EXITS)
        links ^= {link}
        return link, "down" if link in links else "up"

    def admin(self):
        self.ip("link set {} {}".format(*self.toggle(self.shut)))

    def carrier(self):
        link, state = self.toggle(self.unplugged)
        self.log.append(f"carrier {link} {state}")
        for world in self.worlds:
            world.outside.ip(f"link set {link} {state}")

    def mtu(self):
        self.ip(f"link set {self.rng.choice(EXITS)} mtu {self.rng.choice([1300, 1400, 1500])}")

    def own_mac(self):
        link = self.rng.choice(EXITS)
        self.ip(f"link set {link} address {mac(link, self.rng.choice([30, 31]))}")

    def own_address(self):
        each = self.rng.choice(FAMILIES), self.rng.choice(EXITS)
        self.addresses ^= {each}
        verb = "add" if each in self.addresses else "del"
        self.command(self.address_line(verb, *each))
        self.linux.ip(self.address_line(verb, *each) + " nodad" * (each[0] == 6))

    def neighbor(self):
        link = self.rng.choice(EXITS)
        words = f"{address(self.rng.choice(FAMILIES), link, 2)} dev {link}"
        self.ip(self.rng.choice([f"neighbor del {words}", *(
            f"neighbor replace {words} lladdr {mac(link, host)}" for host in (2, 3))]))

    def pick_route(self, metrics):
        family = self.rng.choice(FAMILIES)
        return family, self.rng.choice(PREFIXES[family]), self.rng.choice(metrics)

    def kernel_route(self):
        family, prefix, metric = self.pick_route([300, 400, 500])
        first, second = self.rng.sample(EXITS, 2)
        route = f"{prefix} metric {metric}"
        self.ip(f"route del {route}", self.rng.choice([
            *(f"route add {route} via {address(family, first, host)} dev {first}"
              for host in (1, 1, 2)),
            f"route add {self.rng.choice(['blackhole', 'prohibit', 'unreachable'])} {route}",
            *[f"route add {route}" + "".join(f" nexthop via {address(family, link, 1)} dev {link}"
                                             for link in (first, second))] * 2, ""]))

    def static_route(self):
        key = self.pick_route([350, 450])
        if self.statics.pop(key, None):
            self.command(f"route del {key[1]} metric {key[2]}")
        else:
            self.statics[key] = self.rng.choice(EXITS)
            self.command(self.static_line(key))

    def mend(self):
        """Puts back what Linux forgets: neighbors, and in its world the static routes."""
        usable = {(family, link) for family, link in self.addresses if link not in self.shut}
        neighbors = [f"neighbor replace {address(family, link, 1)} lladdr {mac(link, 1)} dev {link}"
                     for family, link in itertools.product(FAMILIES, LINKS)
                     if (family, link) in usable or family == 6]
        # Without a subnet or a MAC, an IPv6 gateway gives way in onehop only.
        neighbors += [f"neighbor replace {address(6, link, 2)} lladdr {mac(link, 2)} dev {link}"
                      for link in EXITS if (6, link) not in self.addresses]
        self.onehop.ip(*neighbors)
        self.linux.ip(*neighbors, *(
            f"route del {prefix} metric {metric}"
            for prefix in PREFIXES[4] + PREFIXES[6] for metric in (350, 450)), *(
            f"{self.static_line(key)} dev {link}"
            for key, link in self.statics.items() if (key[0], link) in usable))

    def compare(self):
        deadline = time.monotonic() + PATIENCE
        while True:
            self.mend()
            wanted, got = self.linux.fates(PROBES, 0.002), self.onehop.fates(PROBES, 0.03)
            differences = {probe: (wanted[probe], got[probe])
                           for probe in wanted if wanted[probe] != got[probe]}
            if not differences:
                return set().union(*got.values())
            assert time.monotonic() < deadline, "\n".join([*self.log, str(differences)])


@pytest.mark.parametrize("seed", range(FIRST_SEED, FIRST_SEED + (20 if THOROUGH else 1)))
def test_probes_meet_the_fate_that_linux_gives_them(net, seed):
    story = Story(net, seed)
    for _ in range(10):
        story.kernel_route()
        story.static_route()
    events = [*[story.admin, story.carrier, story.own_address, story.mtu, story.neighbor,
                story.kernel_route, story.static_route] * 4, story.own_mac, story.restart]
    events *= 4 if THOROUGH else 1
    story.rng.shuffle(events)
    seen = story.compare()
    for event in events:
        event()
        seen |= story.compare()
    assert {fate.split()[0] for fate in seen} == {"icmp", *EXITS}
    story.onehop.router.ok("route verify")
