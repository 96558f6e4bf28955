# SPDX-License-Identifier: BSD-3-Clause
"""
Real MRT files and lists, against bgpdump and naive readers. Of the collectors' many files a few are
taken; with ONEHOP_THOROUGH=1, all.
"""

import gzip
import ipaddress
import os
import random
import re
import shutil
import socket

import pytest

from model import Model, edges, is_routable
from packets import frame, write_pcap
from router import A, A6, BUILD, data_file, run

THOROUGH = os.environ.get("ONEHOP_THOROUGH") == "1"
READ_FILE = BUILD / "tests/unit/formats/read_file"
# bgpdump misreads the first two, which carry ADD-PATH undeclared, and skips the third.
EXCEPTIONS = ("bird_bgp.mrt", "bird6_bgp.mrt", "openbgpd_rib_table-mp.mrt")


def bgpdump(path):
    """Yields (time, peer, prefix, AS path, next hop); the AS path of a withdrawal is None."""
    if not shutil.which("bgpdump"):
        pytest.skip("needs bgpdump")
    for line in run("bgpdump", "-m", path).stdout.splitlines():
        kind, time, action, peer, _, prefix, *rest = line.split("|")
        if action == "W":
            yield time, peer, prefix, None, None
        elif action != "STATE":
            as_path, _, next_hop = rest[kind.endswith("_AP"):][:3]
            yield time, peer, prefix, as_path.split(), next_hop.replace("255.255.255.255", "")


def canonical(text):
    """bgpdump shortens even a single zero group."""
    address, slash, length = text.partition("/")
    if ":" in address:
        address = socket.inet_ntop(socket.AF_INET6, socket.inet_pton(socket.AF_INET6, address))
    return address + slash + length


def as_read_file_prints(time, peer, prefix, as_path, next_hop):
    line = f"{time}000000 {canonical(peer)} {canonical(prefix)}"
    if as_path is None:
        return line + " withdraw"
    if next_hop:
        line += f" via {canonical(next_hop)}"
    if as_path:
        line += f" as {as_path[-1].strip('{}').split(',')[-1]} path {len(as_path)}"
    return line


def static_routes(router):
    return {row["prefix"]: row["nexthops"][0]["via"] for row in router.rows("route show")
            if row["source"] == "static"}


@pytest.mark.parametrize("folder", ["daemons", "rib", "rrc04-20210101"]
                         + ["rrc12-20210101"] * THOROUGH)
def test_the_reader_agrees_with_bgpdump(folder):
    paths = sorted(data_file(f"mrt/{folder}").iterdir())
    for path in paths if THOROUGH or folder == "daemons" else paths[:1]:
        if path.name not in EXCEPTIONS:
            result = run(READ_FILE, "routes", path)
            expected = [as_read_file_prints(*route) for route in bgpdump(path)]
            lines = result.stdout.splitlines()
            assert len(lines) == len(expected) > 0, path
            assert [pair for pair in zip(lines, expected) if pair[0] != pair[1]][:3] == [], path
            assert ("cut off" in result.stderr) == (folder == "rib") == (result.returncode != 0)


def test_loads_of_the_daemons_files_agree_with_bgpdump(router):
    for path in sorted(data_file("mrt/daemons").iterdir()):
        if path.name in EXCEPTIONS:
            continue
        routes = list(bgpdump(path))
        options = ""
        if any(route[4] == "" for route in routes):  # BIRD's own routes have no gateway
            assert "has no gateway" in router.error(f"route load {path}")
            routes, options = [route for route in routes if route[4] != ""], "partial"
        if "rib" in path.name:
            routes = sorted(routes, key=lambda route: len(route[3]))[::-1]
        expected = {prefix: next_hop for _, _, prefix, _, next_hop in routes}
        reply, _ = router.ask(f"route load {path} {options}")
        assert reply["ok"] or (not expected and "has no gateway" in reply["error"]), path
        assert static_routes(router) == {p: via for p, via in expected.items() if via}, path
        router.ok("route flush")


def test_the_files_that_bgpdump_misreads(router):
    folder = data_file("mrt/daemons")
    router.ok(f"route load {folder}/bird_bgp.mrt")
    router.ok(f"route load {folder}/bird6_bgp.mrt")
    assert set(static_routes(router)) == {
        "172.17.0.0/24", "172.17.1.0/24", "172.17.2.0/24", "192.168.16.0/24",
        "fd01:1::/64", "fd01:1:1::/64", "fd01:1:2::/64", "fd02:17::/64"}
    assert "deprecates" in router.error(f"route load {folder}/openbgpd_rib_table-mp.mrt")


def test_every_published_route_file_loads(router):
    for path in data_file("routes").iterdir():
        lines = [line for line in path.read_text().splitlines() if not line.startswith("#")]
        router.ok(f"route load {path} via {A} via {A6} replace")
        assert set(static_routes(router)) == {
            str(ipaddress.ip_network(line.split()[0].lstrip("R").replace("default", "0.0.0.0/0")))
            for line in lines}


def test_every_published_list_reads_as_a_naive_reader_has_it():
    for path in data_file("lists").iterdir():
        entries = re.findall(r'^[ "]*([0-9a-f]+[.:][0-9a-f.:/]+)', path.read_text(), re.MULTILINE)
        expected = [entry if "/" in entry else entry + "/32" for entry in entries]
        same = run(READ_FILE, "list", path).stdout.split() == expected
        assert same and expected, path


def test_real_churn_on_the_full_table_loses_no_packet_and_ends_as_the_model_does(router):
    """The table goes by port a. No route of the replay does, so a packet's fate shows its route."""
    table = data_file("tables/internet-2024.txt.gz")
    paths = sorted(data_file("mrt/rrc04-20210101").iterdir())[:None if THOROUGH else 4]
    with gzip.open(table, "rt") as file:
        prefixes = file.read().split()
    model, touched, rng = Model(), Model(), random.Random(4)
    for prefix in prefixes:
        model.set(prefix, (prefix, A6 if ":" in prefix else A))
    final = {}
    updates = 0
    for path in paths:
        for _, _, prefix, _, next_hop in bgpdump(path):
            final[canonical(prefix)] = next_hop and canonical(next_hop)
            updates += 1
    for prefix, next_hop in final.items():
        touched.set(prefix, prefix)
        model.set(prefix, next_hop and (prefix, next_hop))

    def is_untouched(address):
        """Its route in the table is longer than any that the replay names."""
        route, nearest = model.lookup(address), touched.lookup(address)
        return route and (not nearest or int(nearest.split("/")[1]) < int(route[0].split("/")[1]))

    near_churn = [a for p in rng.sample(sorted(final), 2000) for a in edges(p)]
    elsewhere = [a for p in rng.sample(prefixes, 500) for a in edges(p)]
    quiet = [a for a in near_churn + elsewhere if is_routable(a) and is_untouched(a)][:2000]
    assert len(quiet) > 1000
    write_pcap(router.directory / "loop.pcap", map(frame, quiet))
    router.all_ok(["port del a", "port add a net_null0,no-rx=1", "address add 192.0.2.126/25 dev a",
                   "address add 2001:db8:ffff::fe/64 dev a"]
                  + [f"neighbor add {via} lladdr 02:00:00:00:0a:01 dev a" for via in (A, A6)])
    assert router.ok(f"route load {table} via {A} via {A6}")["routes"] == len(prefixes)
    # The collector's peers lie on port b, or their routes would give way to shorter ones.
    links = {ipaddress.ip_interface(f"{peer}/{64 if ':' in peer else 24}").network
             for peer in set(final.values()) if peer}
    router.all_ok(f"address add {link[-2]}/{link.prefixlen} dev b" for link in links)
    for link in links:
        model.set(str(link), (str(link), None))

    router.ok("port add in net_pcap_in,rx_pcap=loop.pcap,infinite_rx=1 promisc")
    before = router.ok("stats")["rx"]
    reply = router.ok(f"route replay {' '.join(map(str, paths))} speed max")
    during = router.ok("stats")["rx"] - before
    router.ok("port del in")
    stats = router.stats_at_rest()
    assert reply["updates"] == updates and during > 10 * len(quiet)
    assert stats["tx"] == stats["rx"] == stats["ports"]["a"]["tx"]

    router.ok("route verify")
    addresses = near_churn + elsewhere
    replies = router.pipeline(f"route get {ipaddress.ip_address(a)}" for a in addresses)
    for address, reply in zip(addresses, replies):
        found = reply["prefix"] and (reply["prefix"], reply["nexthops"][0].get("via"))
        assert found == model.lookup(address), ipaddress.ip_address(address)
