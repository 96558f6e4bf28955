#!/usr/bin/python3
# SPDX-License-Identifier: BSD-3-Clause
"""Draws the plots of docs/papers.md from the rows of `onehop-bench papers --json`."""

import argparse
import json
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any, Iterable, NamedTuple

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

Row = dict[str, Any]
Series = dict[str, list[Row]]


class Panel(NamedTuple):
    title: str
    x_label: str  # empty for a bar chart
    log_x: bool = False
    log_y: bool = False
    joined: bool = True


PANELS = {
    "emoma-churn": Panel("Largest stash under replacement", "replacements for each cell"),
    "emoma-p": Panel("Largest stash while filling, by P", "P, the chance of the greedy victim"),
    "emoma-k": Panel("Largest stash while filling, by k", "k, the bits for a key", log_y=True),
    "emoma-t": Panel("Iterations for a replacement", "t, the limit on iterations", log_x=True),
    "fht-lists": Panel("Keys that share a list (Table 1)", ""),
    "fht-nodes": Panel("Shared-node memory (Figure 10)", "keys"),
    "kurka": Panel("False positives (Table 6.1)", "bits a key", log_y=True, joined=False),
    "yu-entries": Panel("Collapse and expansion", "stride"),
    "yu-classifier": Panel("Filter reads (Figure 11)", "sets"),
    "yu-memory": Panel("Memory (Figure 36)", "keys", log_x=True),
    "yu-goodput": Panel("HCAM goodput (Figure 49)", "precision of the distributor"),
}
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"]
# Text stays text, and the same rows always give the same file.
STYLE = {"svg.fonttype": "none", "svg.hashsalt": "onehop", "font.size": 9,
         "axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False}
THEORY = {"marker": "_", "markersize": 13, "color": "black", "linestyle": "none", "zorder": 1.5}
PUBLISHED = {"marker": "x", "markersize": 6, "color": "black", "linestyle": "none"}
PLAIN = FuncFormatter(lambda value, _: f"{value:,.10g}")


def read_rows(lines: Iterable[str]) -> dict[str, dict[str, Series]]:
    """Groups the rows that are points by paper, plot and series."""
    papers: dict[str, dict[str, Series]] = defaultdict(
        lambda: defaultdict(lambda: defaultdict(list)))
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            row = json.loads(line)
            paper, plot = row["name"].split("/")[0], row.get("plot")
            if plot:
                papers[paper][plot["name"]][plot.get("series", "")].append(row)
        except (ValueError, KeyError, TypeError, AttributeError):
            sys.exit(f"line {number} is not a row of `onehop-bench papers --json`")
    return papers


def draw_references(axes: Any, x: float, row: Row) -> None:
    if "theory" in row:
        axes.plot(x, row["theory"], **THEORY)
    # A bound is not a point of the curve.
    if row["peer_name"] and row["claim"] == "about":
        axes.plot(x, row["peer"], **PUBLISHED)


def draw_bars(axes: Any, series: Series) -> None:
    for x, (row, *_) in enumerate(series.values()):
        axes.bar(x, row["ours"], color=COLOURS[-1])
        draw_references(axes, x, row)
    axes.set_xticks(range(len(series)),
                    [f"{name}\n{rows[0]['ours']:.3g}" for name, rows in series.items()])
    axes.set_yscale("symlog", linthresh=0.01)
    axes.set_ylim(top=4 * max(rows[0]["ours"] for rows in series.values()))


def draw_curves(axes: Any, panel: Panel, series: Series) -> None:
    for i, (name, rows) in enumerate(series.items()):
        rows = sorted(rows, key=lambda row: float(row["plot"]["x"]))
        axes.plot([row["plot"]["x"] for row in rows], [row["ours"] for row in rows], marker="o",
                  markersize=4, linestyle="-" if panel.joined else "none",
                  color=COLOURS[i % len(COLOURS)], label=name)
        for row in rows:
            draw_references(axes, row["plot"]["x"], row)
    axes.set_xlabel(panel.x_label)
    axes.set_xscale("log" if panel.log_x else "linear")
    if panel.log_y:
        axes.set_yscale("log")
        bottom, top = axes.get_ylim()
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if top < 100 * bottom else (1,)))
        axes.yaxis.set_minor_locator(NullLocator())
    else:
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    places = sorted({row["plot"]["x"] for rows in series.values() for row in rows})
    if len(places) <= 5:
        axes.set_xticks(places)
    axes.xaxis.set_major_formatter(PLAIN)
    axes.xaxis.set_minor_locator(NullLocator())
    if len(series) > 1:
        axes.legend()


def draw_paper(plots: dict[str, Series], path: Path) -> None:
    columns = min(len(plots), 2)
    lines = -(-len(plots) // columns)
    figure = Figure(figsize=(2 + 3 * columns, 0.3 + 2.7 * lines), layout="constrained")
    for place, (name, series) in enumerate(plots.items(), 1):
        panel = PANELS.get(name, Panel(name, "x"))
        axes = figure.add_subplot(lines, columns, place)
        if panel.x_label:
            draw_curves(axes, panel, series)
        else:
            draw_bars(axes, series)
        axes.set_title(panel.title)
        axes.set_ylabel(next(iter(series.values()))[0]["unit"])
        axes.yaxis.set_major_formatter(PLAIN)
    figure.get_layout_engine().set(rect=(0, 0, 1, 1 - 0.3 / figure.get_figheight()))
    figure.legend([Line2D([], [], **PUBLISHED), Line2D([], [], **THEORY)], ["published", "theory"],
                  loc="upper right", ncols=2)
    figure.savefig(path, metadata={"Date": None, "Creator": None} if path.suffix == ".svg" else {})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", type=argparse.FileType(encoding="utf-8-sig", errors="replace"),
                        help="a file of rows, or - for standard input")
    parser.add_argument("directory", type=Path, help="receives one picture for each paper")
    parser.add_argument("--format", choices=["svg", "png"], default="svg")
    args = parser.parse_args()
    papers = read_rows(args.rows)
    if not papers:
        sys.exit(f"{args.rows.name} has no row to plot")
    args.directory.mkdir(parents=True, exist_ok=True)
    with rc_context(STYLE):
        for paper, plots in papers.items():
            draw_paper(plots, args.directory / f"{paper}.{args.format}")


if __name__ == "__main__":
    main()
