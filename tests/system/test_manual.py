# SPDX-License-Identifier: BSD-3-Clause
"""The reference pages keep up with the code."""

import re

from router import BENCH, ONEHOP, ONEHOPD, ROOT, run


def test_the_reference_has_every_command_and_keyword(start):
    lines = (ROOT / "docs/commands.md").read_text().splitlines()
    config_page = (ROOT / "docs/man/onehop.conf.5.scd").read_text()
    commands = start().rows("help")
    assert len(commands) > 40
    for command in commands:
        name = command["name"]
        rows = [line for line in lines if re.match(rf"\|( ●? ?\|)? (`[^`]*`, )?`{name}[ `]", line)]
        assert rows, f"docs/commands.md lacks {name}"
        assert all(("●" in row) == command["config"] for row in rows), name
        keywords = set(re.findall(r"\b[a-z][\w-]*", command["syntax"]))
        assert keywords <= set(re.findall(r"[\w-]+", " ".join(rows))), name
        assert not command["config"] or f"*{name}*" in config_page, name


def test_every_drop_reason_is_explained():
    table = (ROOT / "app/datapath/drops.def").read_text()
    reasons = re.findall(r'^DROP\(\w+, "(\w+)"', table, re.MULTILINE)
    page = (ROOT / "docs/monitoring.md").read_text()
    assert reasons and [reason for reason in reasons if f"`{reason}`" not in page] == []


def test_the_man_pages_have_every_option():
    for program, section in [(ONEHOPD, 8), (ONEHOP, 1), (BENCH, 1)]:
        page = (ROOT / f"docs/man/{program.name}.{section}.scd").read_text()
        options = set(re.findall(r"--[a-z][a-z-]+", run(program, "--help").stdout))
        assert options and [option for option in options if f"*{option}*" not in page] == []
