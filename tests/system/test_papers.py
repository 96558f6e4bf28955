# SPDX-License-Identifier: BSD-3-Clause
"""The papers' engines inside the daemon, the papers suite, and its plots."""

import ipaddress
import json
import random
import sys
from xml.etree import ElementTree

import pytest

from model import Model, edges, is_routable
from packets import destination, frame
from router import A, A6, B, B6, BUILD, ROOT, run

BENCH = BUILD / "onehop-bench"
PLOT = ROOT / "tools/bench/papers/plot.py"


def random_prefixes(count):
    """Overlapping prefixes of both families."""
    rng, prefixes = random.Random(7), set()
    while len(prefixes) < count:
        four = ipaddress.IPv4Address("198.18.0.0") + rng.getrandbits(17)
        six = ipaddress.IPv6Address("2001:db8::") + (rng.getrandbits(90) << rng.choice([0, 4]))
        prefixes.add(str(ipaddress.ip_network((four, rng.randint(15, 32)), strict=False)))
        prefixes.add(str(ipaddress.ip_network((six, rng.randint(34, 128)), strict=False)))
    return sorted(prefixes)


@pytest.mark.parametrize("engine", ["hiht", "fpht", "fpht:base=2,precision=4"])
def test_routes_are_looked_up_through_the_engine(router, engine):
    prefixes, model = random_prefixes(400), Model()

    def add(some):
        for i, prefix in enumerate(some):
            model.set(prefix, "ab"[i % 2])
            router.ok(f"route add {prefix} via {[(A, A6), (B, B6)][i % 2][':' in prefix]}")

    add(prefixes[::2])
    router.ok(f"set lpm engine {engine}")
    add(prefixes[1::2])
    assert "base must be a power of two" in router.error("set lpm engine fpht:base=3")
    router.ok("route verify")

    addresses = [a for prefix in prefixes for a in edges(prefix) if is_routable(a)]
    frames = [frame(address) for address in addresses]
    router.inject(frames)
    for port in "ab":
        expected = [destination(f) for a, f in zip(addresses, frames) if model.lookup(a) == port]
        assert expected and [destination(f) for f in router.sent(port)] == expected


def test_the_suite_agrees_with_the_papers_and_is_plotted(tmp_path):
    (tmp_path / "routes.txt").write_text("\n".join(random_prefixes(2000)))
    result = run(BENCH, "papers", "fht", "yu", "--quick", "--json", "--routes",
                 tmp_path / "routes.txt", timeout=600)
    assert result.returncode == 0, result.stderr
    rows = {row["name"]: row for row in map(json.loads, result.stdout.splitlines())}
    assert [name for name, row in rows.items() if not row["agrees"] or row["wrong"]] == []
    assert rows["fht/naive/lists-over-1"]["peer"] == 734.45
    assert rows["fht/balanced/lists-over-1"]["ours"] == 0
    assert all(row["note"] for row in rows.values() if row["reference"] == "theory")

    pytest.importorskip("matplotlib")
    drawn = run(sys.executable, PLOT, "-", tmp_path, input=result.stdout, timeout=600)
    assert drawn.returncode == 0, drawn.stderr
    assert "HCAM goodput" in "".join(ElementTree.parse(tmp_path / "yu.svg").getroot().itertext())
    assert (tmp_path / "fht.svg").exists()
    refused = run(sys.executable, PLOT, "-", tmp_path, input="name unit ours\n", timeout=600)
    assert refused.returncode == 1 and "line 1 is not a row" in refused.stderr


def test_an_unknown_paper_is_wrong_usage():
    result = run(BENCH, "papers", "bloom")
    assert result.returncode == 2
    assert "choose emoma, fht, eht, kurka or yu" in result.stderr
