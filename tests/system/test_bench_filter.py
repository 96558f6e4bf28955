# SPDX-License-Identifier: BSD-3-Clause
"""onehop-bench's command line, and the answers of its filter suite. Speed is not judged here."""

import json

import pytest

from router import BENCH, run


@pytest.mark.parametrize("words, status, text", [
    (["--help"], 0, "Usage: onehop-bench SUITE"),
    (["filter", "--help"], 0, "Usage: onehop-bench filter"),
    (["--version"], 0, "onehop-bench "),
    ([], 2, "name a suite"),
    (["nothing"], 2, 'unknown suite "nothing"'),
    (["filter", "--fast"], 2, "unknown option --fast"),
    (["filter", "--routes"], 2, "--routes needs a value"),
    (["filter", "extra"], 2, 'unexpected argument "extra"'),
])
def test_command_line(words, status, text):
    result = run(BENCH, *words)
    assert result.returncode == status
    assert text in (result.stderr if status else result.stdout)


def test_filter_suite():
    result = run(BENCH, "filter", "--quick", "--json")
    assert result.returncode == 0, result.stderr
    rows = {row["name"]: row for row in map(json.loads, result.stdout.splitlines())}
    for name in "default", "bloom", "cuckoo", "xor", "fuse":
        row = rows[name]
        assert row["wrong"] == 0 and row["ratio"] == pytest.approx(row["ours"] / row["peer"])
        assert row["false_positive_rate"] == pytest.approx(row["theory"], rel=0.3)
    assert rows["default"]["false_positive_rate"] <= 1.3e-4
    assert rows["fuse"]["bits_per_key"] <= 9.2 and rows["fuse"]["theory"] <= 0.004
    assert rows["xdp"]["wrong"] == 0 if "xdp" in rows else "no xdp row" in result.stderr
