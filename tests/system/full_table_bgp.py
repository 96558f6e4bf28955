#!/usr/bin/python3
# SPDX-License-Identifier: BSD-3-Clause
"""Feeds a full table by BGP to BIRD above onehopd, and measures how far onehop trails the kernel.

It needs root, about 3 GB and a minute or two. The prefixes only fill tables inside its namespaces:
no packet is sent to them.
"""

import argparse
import gzip
import ipaddress
import sys
import time

from daemons import EXAMPLES, Bird, upstream_config
from lab import LINKS, Lab
from netns import Network, eventually

SAMPLE_SECONDS = 0.01
BEACON = "198.18.0.0/15"
RESERVED = [*(f"{subnet}.0/24" for _, subnet in LINKS.values()), BEACON]


def read_prefixes(path):
    with (gzip.open if path.endswith(".gz") else open)(path, "rt") as file:
        prefixes = {line.split()[0] for line in file if line.strip() and line[0] not in "#;"}
    return sorted(prefixes.difference(RESERVED))


def count(router):
    summary = router.ok("route summary")
    return summary["ipv4"]["routes"] + summary["ipv6"]["routes"]


def beacon_delay(lab, verb):
    """Seconds from the kernel's taking a change until workers see it.

    Announcements are read in order, so this is the age of the backlog at that moment.
    """
    address = ipaddress.ip_network(BEACON)[1]
    lab.r.ip(f"route {verb} blackhole {BEACON} metric 7")
    start = time.monotonic()
    while (lab.route(address)["prefix"] == BEACON) != (verb == "add"):
        time.sleep(0.001)
    return time.monotonic() - start


def follow(lab, what, goal):
    start, delays = time.monotonic(), []
    while count(lab.router) != goal:
        assert time.monotonic() < start + 900, f"stuck at {count(lab.router)} of {goal} routes"
        delays += [beacon_delay(lab, "add"), beacon_delay(lab, "del")]
        time.sleep(SAMPLE_SECONDS)
    delays.sort()
    print(f"{what} in {time.monotonic() - start:.1f} s; onehop trailed the kernel by "
          f"{delays[len(delays) // 2] * 1000:.0f} ms (median of {len(delays)}), "
          f"{delays[-1] * 1000:.0f} ms at worst", flush=True)


def verify(router):
    start = time.monotonic()
    reply = router.ok("route verify")
    assert not reply["unsupported"] and not reply["kernel_changed_meanwhile"], reply
    print(f"route verify: clean, {reply['kernel_routes']} kernel routes, "
          f"{time.monotonic() - start:.1f} s; {router.ok('stats')['kernel']['overruns']} overruns")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", help="a prefix a line, plain or gzip")
    prefixes = read_prefixes(parser.parse_args().table)
    with Network() as net:
        lab = Lab(net, "af_xdp", hosts="ab")
        lab.router.ok("route verify")
        base = count(lab.router)
        upstream = Bird(net, lab.b, upstream_config(prefixes))
        eventually(lambda: "up and running" in upstream.ask("show status"), "the upstream", 300)
        Bird(net, lab.r, (EXAMPLES / "bird.conf").read_text())
        eventually(lambda: count(lab.router) > base, "the first route", 300)
        follow(lab, f"learned {len(prefixes)} routes", base + len(prefixes))
        verify(lab.router)
        upstream.ask('disable "routes*"')
        follow(lab, "withdrew them", base)
        verify(lab.router)


if __name__ == "__main__":
    sys.exit(main())
