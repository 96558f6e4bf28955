# SPDX-License-Identifier: BSD-3-Clause
"""The reference pages keep up with the code."""

import re
import sys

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
    table = "".join(path.read_text() for path in (ROOT / "app").rglob("drops.def"))
    reasons = re.findall(r'^DROP\(\w+, "(\w+)"', table, re.MULTILINE)
    page = (ROOT / "docs/monitoring.md").read_text()
    assert reasons and [reason for reason in reasons if f"`{reason}`" not in page] == []


def test_the_man_pages_have_every_option():
    for program, section in [(ONEHOPD, 8), (ONEHOP, 1), (BENCH, 1)]:
        page = (ROOT / f"docs/man/{program.name}.{section}.scd").read_text()
        options = set(re.findall(r"--[a-z][a-z-]+", run(program, "--help").stdout))
        assert options and [option for option in options if f"*{option}*" not in page] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_links_lead_somewhere_and_the_readme_leads_to_every_page():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            assert not anchor or anchor in anchors(target), f"{page.name}: {path}#{anchor}"
    readme = (ROOT / "README.md").read_text()
    assert [page for page in ROOT.glob("docs/*.md") if f"(docs/{page.name}" not in readme] == []


def test_the_plot_shows_the_ratios_of_the_performance_page(tmp_path):
    def labels(picture):
        return re.findall(r">([\d.]+×)<", picture.read_text())

    drawn = run(sys.executable, ROOT / "tools/bench/plot_ratios.py", ROOT / "docs/performance.md",
                tmp_path / "plot.svg", timeout=600)
    assert drawn.returncode == 0, drawn.stderr
    assert labels(tmp_path / "plot.svg") == labels(ROOT / "docs/plots/performance.svg") != []
