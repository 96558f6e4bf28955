#!/usr/bin/python3
# SPDX-License-Identifier: BSD-3-Clause
"""Draws the main ratios of docs/performance.md from its tables, so that the two cannot disagree."""

import argparse
import re
import sys
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

# For each section of the page: the panel's title, what its columns are, and the rows to draw.
PANELS = {
    "Forwarding": ("Forwarding, against l3fwd", ["Zen 4, AVX-512", "Zen 4, AVX2"],
                   ["ipv4", "ipv6", "mix", "ipv4/2-workers"]),
    "Lookups": ("Lookups, against rte_fib and rte_fib6", ["Zen 4, AVX-512", "Zen 4, AVX2"],
                [f"{family}/{trace}" for family in ("ipv4", "ipv6")
                 for trace in ("in-prefix", "uniform", "skewed")]),
}
COLOURS = ["#0072b2", "#e69f00"]
STYLE = {"svg.fonttype": "none", "svg.hashsalt": "onehop", "font.size": 9,
         "axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False}
BAR = 0.38


def ratios(page: str, section: str, row: str) -> list[float]:
    body = page.partition(f"\n## {section}\n")[2].partition("\n## ")[0]
    line = body.partition(f"\n| `{row}` |")[2].partition("\n")[0]
    found = [float(ratio) for ratio in re.findall(r"([\d.]+)×", line)]
    if len(found) != len(COLOURS):
        sys.exit(f"the section {section} has no row `{row}` with a ratio for each machine")
    return found


def draw(page: str) -> Figure:
    figure = Figure(figsize=(8, 3.5), layout="constrained")
    for axes, section in zip(figure.subplots(1, len(PANELS)), PANELS):
        title, machines, rows = PANELS[section]
        columns = zip(*(ratios(page, section, row) for row in rows))
        for i, (column, machine, colour) in enumerate(zip(columns, machines, COLOURS)):
            bars = axes.barh([y + (i - 0.5) * BAR for y in range(len(rows))], column, BAR,
                             color=colour, label=machine)
            axes.bar_label(bars, fmt="%g×", padding=2)
        axes.axvline(1, color="grey", linewidth=0.8, linestyle="--", zorder=0)
        axes.set_yticks(range(len(rows)), rows)
        axes.invert_yaxis()
        axes.margins(x=0.15)
        axes.set_title(title)
        axes.set_xlabel("our rate over the peer's")
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.18), ncol=2)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("page", type=argparse.FileType(encoding="utf-8"))
    parser.add_argument("picture", type=Path, help="an .svg or .png file")
    args = parser.parse_args()
    metadata = {"Date": None, "Creator": None} if args.picture.suffix == ".svg" else {}
    with rc_context(STYLE):
        draw(args.page.read()).savefig(args.picture, metadata=metadata)


if __name__ == "__main__":
    main()
