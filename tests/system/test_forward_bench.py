# SPDX-License-Identifier: BSD-3-Clause
"""onehop-bench forward: that its rows run, and that its check of the packets can fail."""

import json
import os
from pathlib import Path

import pytest

from router import BENCH, ONEHOPD, THOROUGH, run

pytestmark = pytest.mark.skipif(b"san_init" in BENCH.read_bytes() if BENCH.exists() else False,
                                reason="a sanitizer does not run behind a preloaded library")


@pytest.fixture
def forward(tmp_path):
    """Runs rows on a table of nested prefixes, and checks that no file stays behind."""
    table, scratch = tmp_path / "routes.txt", tmp_path / "t"
    table.write_text("".join(f"10.{n}.0.0/16\n10.{n}.{n}.0/24\n2001:db8:{n}::/48\n"
                             for n in range(200)))
    scratch.mkdir()

    def run_rows(rows, *options):
        result = run(BENCH, "forward", "--quick", "--json", "--routes", table, "--only", rows,
                     *options, env={**os.environ, "TMPDIR": str(scratch)})
        assert not list(scratch.iterdir())
        return result, {row["name"]: row for row in map(json.loads, result.stdout.splitlines())}

    return run_rows


def test_rows_forward_every_packet_rightly(forward):
    result, rows = forward("mix,ipv4/churn,ipv4/blocklist", "--no-peer")
    assert result.returncode == 0, result.stderr
    assert list(rows) == ["mix", "ipv4/churn", "ipv4/blocklist"]
    assert all(row["checked"] > 0 and row["wrong"] == 0 for row in rows.values())
    assert rows["ipv4/churn"]["peer_name"] == "onehopd ipv4"


def test_border_traffic_is_forwarded_or_dropped_rightly(forward):
    names = ["ipv4/hosts", "border", "ipv4/ttl-1", "ipv6/icmp-error"]
    if THOROUGH:
        names += ["ipv4/8-ports", "ipv4/flows-hit", "worst"]
    result, rows = forward(",".join(names))
    assert result.returncode == 0, result.stderr
    assert sorted(rows) == sorted(names)
    assert all(row["checked"] > 0 and row["wrong"] == 0 for row in rows.values())


def test_vrfs_lists_samples_and_tunnels_are_right(forward):
    names = ["ipv4/vrfs", "ipv4/acl-100", "ipv4/gre-out"]
    if THOROUGH:
        names += ["ipv4/4-tables", "ipv4/acl-10k", "ipv4/policed", "ipv4/sflow", "ipv4/gre-in"]
    result, rows = forward(",".join(names))
    assert result.returncode == 0, result.stderr
    assert sorted(rows) == sorted(names)
    assert all(row["checked"] > 0 and row["wrong"] == 0 for row in rows.values())


@pytest.mark.skipif(not THOROUGH, reason="a wrong turn takes a second")
@pytest.mark.parametrize("row, command", [
    ("ipv4/vrfs", "route replace blackhole 10.7.7.0/24 vrf r1"),
    ("ipv4/acl-100", "acl del bench seq 20"),
    ("ipv4/policed", "acl detach bench dev p1 in"),
    ("ipv4/sflow", "set sflow rate 2000 dev p1"),
    ("ipv4/gre-out", "route replace 198.19.255.1 via 198.18.241.1"),
])
def test_a_feature_that_is_wrong_or_absent_is_caught(forward, row, command):
    result, rows = forward(row, "--baseline", ONEHOPD, "--command", command)
    assert result.returncode == 1 and rows[row]["wrong"] > 0, result.stderr


def test_the_peers_run_on_the_same_feed(forward):
    if not Path("/usr/share/dpdk/examples/l3fwd").exists():
        pytest.skip("dpdk-doc is not installed")
    result, rows = forward("mix,ipv4/io")
    assert result.returncode == 0, result.stderr
    assert [row["peer_name"] for row in rows.values()] == ["l3fwd fib", "testpmd io"]
    assert all(row["peer"] > 0 for row in rows.values())


@pytest.mark.parametrize("command", [
    "neighbor replace 198.18.0.1 lladdr 02:00:00:00:01:02 dev p0",  # to the wrong gateway
    "route add blackhole 10.7.7.7",  # a loss that no sample shows
])
def test_wrong_forwarding_is_caught(forward, command):
    result, rows = forward("ipv4", "--no-peer", "--command", command)
    assert result.returncode == 1 and rows["ipv4"]["wrong"] > 0


def test_a_router_that_does_not_start_is_reported(forward):
    result, _ = forward("ipv4", "--no-peer", "--command", "route add nonsense via 198.18.0.1")
    assert result.returncode == 1 and "nonsense" in result.stderr
