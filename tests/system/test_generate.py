# SPDX-License-Identifier: BSD-3-Clause
"""The traffic generator, and the router driven by it and by dpdk-testpmd over memif."""

import ipaddress
import json
import re
import shlex
import signal
import uuid
from collections import Counter

import pytest

from netns import Process, eventually, require
from packets import read_pcap
from router import BENCH, ROOT, run

TABLE = ["192.0.2.0/25", "198.51.100.7/32", "203.0.113.0/24", "2001:db8:1::/48", "2001:db8::8/125"]


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "routes.txt"
    path.write_text("\n".join(TABLE))
    return path


def example(name):
    """An example configuration, with a memif socket that no other test run has."""
    socket = f"socket={uuid.uuid4().hex}"
    return (ROOT / "config" / name).read_text().replace("socket=onehop", socket), socket


@pytest.fixture
def looped(start):
    """The example router, and the generator's ports. Their rings hold a test's every frame."""
    config, socket = example("generator.conf")
    return start(config), [f"net_memif{n},{socket},id={n},rsize=13" for n in (0, 1)]


def generate(*arguments):
    result = run(BENCH, "generate", "--json", *arguments)
    return result, [json.loads(line) for line in result.stdout.splitlines()]


def write_frames(tmp_path, *arguments):
    result, _ = generate("--pcap", tmp_path / "out.pcap", *arguments)
    assert result.returncode == 0, result.stderr
    return read_pcap(tmp_path / "out.pcap")


def destination(frame):
    return ipaddress.ip_address(frame[30:34] if frame[14] >> 4 == 4 else frame[38:54])


def test_destinations_cover_the_table_and_stay_in_it(tmp_path, table):
    frames = write_frames(tmp_path, "--routes", table, "--family", "both", "--count", "2k")
    networks = [ipaddress.ip_network(prefix) for prefix in TABLE]
    addresses = [destination(frame) for frame in frames]
    hits = Counter(next(net for net in networks if address in net) for address in addresses)
    assert len(frames) == 2000 and min(hits[net] for net in networks) > 250
    assert set(addresses) >= set(networks[-1])


def test_skewed_traffic_follows_zipf(tmp_path):
    frames = write_frames(tmp_path, "--to", "10.0.0.0/8", "--pattern", "skewed", "--count", "20k")
    (_, first), (_, second) = Counter(map(destination, frames)).most_common(2)
    # The harmonic number of 131,072 is 12.36.
    assert (first, second) == pytest.approx((20000 / 12.36, 20000 / 12.36 / 2), rel=0.15)


def test_frames_have_their_sizes_and_right_checksums(tmp_path, table):
    frames = write_frames(tmp_path, "--routes", table, "--family", "both", "--count", 60,
                          "--size", "64,129,9216")
    assert [len(frame) + 4 for frame in frames[:6]] == [64, 74, 129, 129, 9216, 9216]
    dump = run(require("tcpdump"), "-nvvr", tmp_path / "out.pcap").stdout
    assert dump.count("udp sum ok") == 60 and "bad cksum" not in dump


@pytest.mark.parametrize("arguments, status, message", [
    ("", 2, "name a port"),
    ("--pcap x", 2, "needs --count"),
    ("net_null0 --rate fast", 2, '--rate takes a positive number such as 2.5k, not "fast"'),
    ("net_null0 --count nan", 2, "--count takes"),
    ("net_null0 --size 64,63", 2, "from 64 to 9216"),
    ("net_null0 --to 192.0.2.1/24", 2, "host bits"),
    ("net_null0 --to 192.0.2.0/24 --family ipv6", 1, "no ipv6 destination"),
    ("net_nothing0 --to 192.0.2.0/24", 1, "cannot open net_nothing0"),
    ("--pcap /dev/full --count 99 --to 192.0.2.0/24", 1, "No space left"),
])
def test_bad_usage_is_named(arguments, status, message):
    result, _ = generate(*arguments.split())
    assert result.returncode == status and message in result.stderr


def test_every_frame_comes_back_through_the_router(looped, table):
    router, ports = looped
    for runs in (1, 2):  # the router outlives a generator
        result, [row] = generate(*ports, "--routes", table, "--family", "both", "--size", "imix",
                                 "--count", 4000, "--wait", 30)
        assert result.returncode == 0, result.stderr
        assert (row["sent"], row["by_port"], row["lost"]) == (4000, [0, 4000], 0)
        assert (row["wrong"], row["reordered"]) == (0, 0)
        assert router.stats_at_rest()["tx"] == 4000 * runs


def test_the_loss_check_counts_what_the_router_drops(looped, table):
    router, ports = looped
    router.ok("route add blackhole 203.0.113.0/24")
    result, [row] = generate(*ports, "--routes", table, "--count", 900, "--wait", 2)
    assert result.returncode == 1 and "did not come back" in result.stderr
    assert 0 < row["lost"] == router.stats_at_rest()["drops"]["blackhole"] < 900


def test_the_search_stops_at_a_ceiling_that_loses_nothing(looped):
    _, ports = looped
    result, rows = generate(*ports, "--to", "203.0.113.0/24", "--search", "--rate", "10k",
                            "--seconds", 0.2, "--wait", 30)
    assert [row["name"] for row in rows] == ["trial", "zero-loss"]
    assert rows[1]["received"] == rows[1]["sent"] > 0 and "may be higher" in result.stderr


def test_the_search_bisects_down_to_a_rate_without_loss(looped, tmp_path):
    """The 300th frame of each trial is dropped, so only slow trials lose nothing."""
    router, ports = looped
    frames = write_frames(tmp_path, "--to", "10.0.0.0/8", "--count", 300)
    router.ok(f"route add blackhole {destination(frames[-1])}")
    result, [*trials, found] = generate(*ports, "--to", "10.0.0.0/8", "--search", "--rate", "10k",
                                        "--seconds", 0.1, "--wait", 0.5)
    assert result.returncode == 0, result.stderr
    assert all(trial["lost"] > 0 for trial in trials if trial["sent"] >= 300)
    assert found["name"] == "zero-loss" and found["lost"] == 0 and found["sent"] < 300
    assert found["ours"] == max(trial["ours"] for trial in trials if trial["lost"] == 0)


def test_the_search_finds_no_rate_where_frames_are_always_lost(looped):
    router, ports = looped
    router.ok("route add blackhole 203.0.113.0/24")
    result, rows = generate(*ports, "--to", "203.0.113.0/24", "--search", "--rate", "10k",
                            "--seconds", 0.05, "--wait", 0.2)
    assert result.returncode == 1 and [row["name"] for row in rows] == ["trial"]


def test_stock_testpmd_drives_the_example(start):
    config, _ = example("testpmd.conf")
    router = start(config)
    command = re.search(r"dpdk-testpmd --.*?[^\\]\n", config, re.DOTALL)[0]
    words = shlex.split(command.replace("\\\n#", ""))
    testpmd = Process([require(words[0]), *words[1:]])
    try:
        eventually(lambda: all(port["tx"] > 20000 for port in router.ok("stats")["ports"].values()),
                   "traffic on both ports")
    finally:
        testpmd.stop(signal.SIGINT)
    stats = router.stats_at_rest()
    assert set(stats["drops"]) <= {"tx_full", "link_down"}
    received = re.findall(r"Forward statistics for port.*\n *RX-packets: (\d+)", testpmd.output())
    assert len(received) == 2, testpmd.output()
    for count, port in zip(received, ("west", "east")):
        assert 0 < int(count) <= stats["ports"][port]["tx"]
