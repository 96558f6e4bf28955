# SPDX-License-Identifier: BSD-3-Clause
"""Runs one router under traffic and every kind of change at once, and checks that it holds up."""

import argparse
import json
import os
import random
import subprocess
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from rig import (PATIENCE, Failure, Reply, Rig, is_balanced, resident_megabytes, run_script, stop,
                 wait_for)
from unrest import ACTIVITIES, Activity, Scene, replay_updates

SPELL_SECONDS = 60  # of unrest, between two rests
LEAST_SPELLS = 4
RATE = "100k"
# The allocator keeps some of what was freed, so memory that is flat still wanders.
GROWTH, SLACK_MEGABYTES = 1.1, 16


class Footprint(NamedTuple):
    megabytes: float
    files: int


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="tools/soak", description=__doc__)
    parser.add_argument("build", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--minutes", type=float, default=30, help="how long to run (30)")
    parser.add_argument("--routes", type=Path, metavar="FILE",
                        help="the table (that of onehop-bench)")
    parser.add_argument("--updates", type=Path, metavar="FILE", nargs="+", default=[],
                        help="BGP streams in MRT form, to replay on top of the generated churn")
    parser.add_argument("--seed", type=int, default=1)
    return parser.parse_args()


def set_scene(rig: Rig, arguments: argparse.Namespace) -> Scene:
    text = rig.bench("routes", *(["--routes", arguments.routes] if arguments.routes else []))
    table = rig.directory / "routes.txt"
    table.write_text(text)
    origin, *prefixes = text.splitlines()
    print(f"{len(prefixes):,} routes: {arguments.routes or origin.removeprefix('# ')}", flush=True)
    scene = Scene(rig, table, prefixes, arguments.updates)
    scene.configure()
    scene.router = rig.start_router(scene.configuration)
    return scene


def repeat(activity: Activity, scene: Scene, seed: float) -> int:
    """Returns the number of rounds. A failure ends the other activities too."""
    rng, rounds = random.Random(seed), 0
    try:
        with scene.rig.connect() as client:
            while not scene.resting.is_set():
                activity(scene, client, rng)
                rounds += 1
                scene.resting.wait(ACTIVITIES[activity])
    finally:
        scene.resting.set()
    return rounds


def stir(scene: Scene, seconds: float, rng: random.Random) -> dict[str, int]:
    chosen = [each for each in ACTIVITIES if scene.updates or each is not replay_updates]
    scene.resting.clear()
    with ThreadPoolExecutor(len(chosen)) as pool:
        runs = {each.__name__: pool.submit(repeat, each, scene, rng.random()) for each in chosen}
        try:
            scene.resting.wait(seconds)
        finally:
            scene.resting.set()
    return {name: run.result() for name, run in runs.items()}


def rest(scene: Scene) -> Footprint:
    """Brings the router back to its first state, so that footprints can be compared."""
    with scene.rig.connect() as client:
        client.must("route verify")
        client.must("config reload")
        client.must("route verify")
    time.sleep(0.5)  # for what the reload replaced to be freed
    return Footprint(resident_megabytes(scene.router),
                     len(os.listdir(f"/proc/{scene.router.pid}/fd")))


def check_footprints(footprints: list[Footprint]) -> None:
    """A leak lifts even the lowest of the late ones over the highest of the early ones."""
    early, late = footprints[:len(footprints) // 2], footprints[-max(len(footprints) // 4, 2):]
    before, after = max(each.megabytes for each in early), min(each.megabytes for each in late)
    if after > before * GROWTH + SLACK_MEGABYTES:
        raise Failure(f"memory has grown from {before:.0f} MB to {after:.0f} MB")
    if min(each.files for each in late) > max(each.files for each in early):
        raise Failure("the router has more and more files open")


def check_traffic(rig: Rig, generator: "subprocess.Popen[str]") -> None:
    """The only frames that may be lost are those that the router says it dropped."""
    if generator.poll() is not None:
        raise Failure(f"the generator has stopped: {generator.communicate()[1].strip()}")
    generator.terminate()
    frames: Reply = json.loads(generator.communicate(timeout=PATIENCE)[0])
    with rig.connect() as client:
        wait_for(lambda: is_balanced(client.must("stats")), "the counters to balance")
        stats = client.must("stats")
    print(f"{frames['sent']:,} frames sent, {frames['received']:,} came back; "
          f"drops: {stats['drops'] or 'none'}")
    if frames["wrong"]:
        raise Failure(f"{frames['wrong']} frames were damaged or duplicated")
    if (frames["sent"], frames["received"]) != (stats["ports"]["in"]["rx"],
                                                stats["ports"]["out"]["tx"]):
        raise Failure(f"the router's counters differ from the generator's: {stats['ports']}")
    # A table may hold reserved ranges, and a busy machine may keep the generator from reading.
    if set(stats["drops"]) - {"martian", "tx_full"} or not frames["received"]:
        raise Failure("a change has disturbed the traffic")


def soak(scene: Scene, seconds: float, rng: random.Random) -> None:
    rig = scene.rig
    both = len({":" in prefix for prefix in scene.prefixes}) == 2
    generator = rig.start_bench("generate", rig.memif(0, "client"), rig.memif(1, "client"),
                                "--routes", scene.table, "--rate", RATE, "--seconds", "1G",
                                "--delay", 2, "--wait", 10, "--json",
                                *(["--family", "both"] if both else []))
    spells = max(round(seconds / SPELL_SECONDS), LEAST_SPELLS)
    start, footprints, rounds = time.monotonic(), [], Counter[str]()
    for spell in range(1, spells + 1):
        left = start + seconds * spell / spells - time.monotonic()
        rounds.update(stir(scene, max(left, seconds / spells / 2), rng))
        footprints.append(rest(scene))
        print(f"{time.monotonic() - start:6.0f} s  verified; {footprints[-1].megabytes:.0f} MB, "
              f"{footprints[-1].files} open files", flush=True)
    print("rounds:", ", ".join(f"{count:,} {name}" for name, count in rounds.items()))
    check_traffic(rig, generator)
    check_footprints(footprints)
    if stop(scene.router) != 0:
        raise Failure(f"onehopd ended with status {scene.router.returncode}")


def main() -> None:
    arguments = parse_arguments()
    with Rig(arguments.build) as rig:
        scene = set_scene(rig, arguments)
        try:
            soak(scene, 60 * arguments.minutes, random.Random(arguments.seed))
        except (Failure, OSError):
            print("onehopd's log ends:", *rig.log.read_text().splitlines()[-20:], sep="\n  ")
            raise
    print("The router held up.")


if __name__ == "__main__":
    run_script("soak", main)
