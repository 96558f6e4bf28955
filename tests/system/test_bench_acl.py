# SPDX-License-Identifier: BSD-3-Clause
"""The classifier's answers beside rte_acl's, through onehop-bench. Speed is not judged here."""

import json

import pytest

from router import BENCH, run


def rows_of(*words):
    result = run(BENCH, "acl", "--quick", "--json", *words)
    assert result.returncode == 0, result.stderr
    return {row["name"]: row for row in map(json.loads, result.stdout.splitlines())}


def test_rows_agree_with_the_peer():
    rows = rows_of("--only", "*/1k*")
    assert set(rows) == {"build/1k", "memory/1k", "lookup/1k", "lookup/1k/miss", "change/1k"}
    assert all(row["wrong"] == 0 and row["peer"] > 0 for row in rows.values())


@pytest.mark.parametrize("style", ["mixed", "acl", "fw", "ipc"])
def test_long_lists_take_few_groups(style):
    row = rows_of("--alone", "--style", style, "--only", "memory/10k")["memory/10k"]
    assert 1 <= row["groups"] <= 8 and row["scanned"] < 600


@pytest.mark.parametrize("words, text", [
    (["--style", "nat"], "--style takes mixed, acl, fw or ipc, not 'nat'"),
    (["--alone", "--only", "lookup/7"], "no row matches 'lookup/7'"),
])
def test_bad_options(words, text):
    result = run(BENCH, "acl", *words)
    assert result.returncode == 2 and text in result.stderr
