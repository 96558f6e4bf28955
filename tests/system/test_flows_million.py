# SPDX-License-Identifier: BSD-3-Clause
"""Flow rules in front of a full table, judged by a model while rules come and go: a million with
ONEHOP_THOROUGH=1, else a fifth of that."""

import collections
import contextlib
import gzip
import itertools
import random
import struct
import threading

import pytest

from model import Model, edges, is_routable
from netns import eventually
from packets import frame, udp
from router import A, A6, B, B6, THOROUGH, TWO_EXITS, data_file

RULES, PROBES = 1_000_000 if THOROUGH else 200_000, 20_000
GATEWAYS = {"a": (A, A6), "b": (B, B6)}
ACTIONS = ["drop", "pass", "a", "b"]


def text_of(address):
    return ".".join(map(str, address)) if len(address) == 4 else address.hex(":", 2)


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    """Routes and rules as files; frames, numbered in their payload; and each frame's fate."""
    with gzip.open(data_file("tables/internet-2024.txt.gz"), "rt") as file:
        prefixes = file.read().split()
    rng, routes = random.Random(3), Model()
    directory = tmp_path_factory.mktemp("million")
    with open(directory / "routes", "w") as out:
        for prefix, port in zip(prefixes, rng.choices("ab", k=len(prefixes))):
            routes.set(prefix, port)
            out.write(f"{prefix} {GATEWAYS[port][':' in prefix]}\n")
    targets = [a for p in rng.sample(prefixes, 2000) for a in edges(p) if is_routable(a)]
    targets = [text_of(a) for a in dict.fromkeys(targets)]

    # Rule n is for the source port n // len(targets). Frames beyond the last match none.
    actions = rng.choices(ACTIONS, k=RULES)
    with open(directory / "rules", "w") as out:
        for n, action in enumerate(actions):
            port, target = divmod(n, len(targets))
            ipv6 = ":" in targets[target]
            words = f"via {GATEWAYS[action][ipv6]}" if action in GATEWAYS else action
            out.write(f"udp {'2001:2::1' if ipv6 else '198.18.0.1'} {port} {targets[target]} 9 "
                      f"{words}\n")
    frames, fates = [], []
    for i, n in enumerate(rng.sample(range(2 * RULES), PROBES)):
        port, target = divmod(n, len(targets))
        frames.append(frame(targets[target], payload=udp(port, 9, struct.pack("!I", i))))
        action = actions[n] if n < RULES else "pass"
        fates.append({"pass": routes.lookup(targets[target]) or "no_route",
                      "drop": "flow_rule"}.get(action, action))
    return directory, frames, fates


@contextlib.contextmanager
def other_rules_come_and_go(router):
    done, rounds, failures = threading.Event(), [], []

    def churn():
        with router.client() as client:
            for turn in itertools.takewhile(lambda _: not done.is_set(), itertools.count()):
                flows = [f"tcp {src} {turn % 65536} {dst} {port}" for port in range(100)
                         for src, dst in [("198.18.0.1", "203.0.113.1"), ("2001:2::1", "2001:3::")]]
                replies = client.pipeline([f"flow add {flow} drop" for flow in flows]
                                          + [f"flow del {flow}" for flow in flows])
                failures.extend(reply for reply in replies if not reply["ok"])
                rounds.append(turn)

    thread = threading.Thread(target=churn)
    thread.start()
    try:
        eventually(lambda: rounds, "the first change of rules")
        yield
    finally:
        done.set()
        thread.join()
    assert not failures


def assert_fates(router, frames, fates):
    drops = router.inject(frames)
    assert drops == collections.Counter(fate for fate in fates if fate not in GATEWAYS)
    for port in GATEWAYS:
        numbers = sorted(struct.unpack("!I", sent[-4:])[0] for sent in router.sent(port))
        assert numbers == [i for i, fate in enumerate(fates) if fate == port]


def test_many_rules_and_a_full_table_on_each_engine(start, world):
    directory, frames, fates = world
    router = start(TWO_EXITS)
    router.ok(f"route load {directory}/routes")
    assert router.ok(f"flow load {directory}/rules")["rules"] == RULES
    with other_rules_come_and_go(router):
        assert_fates(router, frames, fates)
        with router.client() as switcher:
            switcher.socket.sendall(b"set flow engine eht\n")
            assert_fates(router, frames, fates)
            assert switcher.receive()[0]["ok"]
        router.ok("set lpm engine eht")
        assert_fates(router, frames, fates)
    tables = [row for row in router.rows("table show") if row["table"].startswith("flow")]
    assert {row["engine"] for row in tables} == {"eht"}
    assert sum(row["keys"] for row in tables) == RULES
