#!/usr/bin/python3
# SPDX-License-Identifier: BSD-3-Clause
"""Checks the includes of a source tree: each follows the arrows, and none form a ring.

Usage: includes.py [ROOT]. A module is a .c file and the header of its name.
"""

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

# What each folder may include, beside itself, and beside all that those may.
# "app" is the files that lie directly in app/, but for main.c and eal.c.
ARROWS: dict[str, list[str]] = {
    "lib": [],
    "lpm": ["lib"],
    "app": ["lib"],
    "app/command": ["lib"],
    "app/loop": ["app"],
    "app/datapath": ["app", "lpm"],
    "app/port": ["app/datapath"],
    "app/exception": ["app/datapath"],
    "app/router": ["app/port", "app/command"],
    "app/host": ["app/router", "app/exception", "app/loop"],
    "app/control": ["app/router", "app/loop"],
    "app/features": ["app/control", "app/host"],
    "main": ["app/features"],
    "tools": ["app/features"],
}
MAIN = {"app/main", "app/eal"}

# The headers of others that a folder knows nothing of.
FOREIGN = r"jansson|libmnl/|event2/|sys/socket|linux/(rt)?netlink"
STRANGERS = {"app/router": FOREIGN, "app/datapath": FOREIGN, "app/host": "jansson"}


def module_of(path: str) -> str:
    return re.sub(r"\.[ch]$", "", path)


def folder_of(path: str) -> str:
    parts = path.split("/")
    if module_of(path) in MAIN:
        return "main"
    return "/".join(parts[:2]) if parts[0] == "app" and len(parts) > 2 else parts[0]


def feature_of(path: str) -> str | None:
    match = re.match(r"app/features/(\w+)/", path)
    return match[1] if match else None


def reach(folder: str) -> set[str]:
    return {folder}.union(*map(reach, ARROWS.get(folder, [])))


def objection(source: str, header: str) -> str | None:
    """Why one file of the tree may not include another."""
    if folder_of(header) not in reach(folder_of(source)):
        return f"no arrow leads from {folder_of(source)} to {folder_of(header)}"
    owner = feature_of(header)
    if (owner and source.startswith("app/") and owner != feature_of(source)
            and header != f"app/features/{owner}/{owner}.h"):
        return f"only {owner}.h is for others"
    return None


def ring_in(graph: dict[str, set[str]]) -> Iterator[str]:
    try:
        graphlib.TopologicalSorter({node: to - {node} for node, to in graph.items()}).prepare()
    except graphlib.CycleError as cycle:
        yield "a ring: " + " -> ".join(reversed(cycle.args[1]))


def faults(root: Path) -> Iterator[str]:
    modules: dict[str, set[str]] = {}
    features: dict[str, set[str]] = {}
    for path in sorted(path for top in ("lib", "lpm", "app", "tools")
                       for path in (root / top).rglob("*.[ch]")):
        source, text = str(path.relative_to(root)), path.read_text()
        if folder_of(source) not in ARROWS:
            yield f"{source}: its folder has no place among the arrows"
        stranger = STRANGERS.get(folder_of(source))
        if stranger and (found := re.search(rf"^#include <({stranger}).*", text, re.MULTILINE)):
            yield f"{source}: {found[0]}: {folder_of(source)} knows nothing of that"
        for header in re.findall(r'^#include "(.*)"', text, re.MULTILINE):
            if not (root / header).exists():  # the build makes it
                continue
            if why := objection(source, header):
                yield f"{source} includes {header}: {why}"
            if source.startswith("app/"):
                modules.setdefault(module_of(source), set()).add(module_of(header))
            if (user := feature_of(source)) and (owner := feature_of(header)):
                features.setdefault(user, set()).add(owner)
    yield from ring_in(modules)
    yield from ring_in(features)


if __name__ == "__main__":
    complaints = list(faults(Path(sys.argv[1] if len(sys.argv) > 1 else ".")))
    for complaint in complaints:
        print(complaint, file=sys.stderr)
    sys.exit(1 if complaints else 0)
