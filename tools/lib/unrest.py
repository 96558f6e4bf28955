# SPDX-License-Identifier: BSD-3-Clause
"""What the soak test does to the router. Each activity runs in a thread, over and over."""

import contextlib
import random
import signal
import subprocess
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from rig import Client, Failure, Rig, quoted

GATEWAYS = {False: [f"198.19.0.{n}" for n in range(2, 10)],
            True: [f"2001:2:0:1::{n}" for n in range(2, 10)]}  # by whether they are IPv6
VIAS = " ".join(f"via {gateway}" for family in GATEWAYS.values() for gateway in family)
ENGINES = ["emoma", "eht", "cuckoo"]
FILTERS = ["bloom", "cuckoo", "xor", "fuse"]
LIST_SIZE = 50_000
BATCH = 500  # commands


@dataclass
class Scene:
    rig: Rig
    table: Path
    prefixes: list[str]
    updates: list[Path]
    router: "subprocess.Popen[str]" = field(init=False)
    resting: threading.Event = field(default_factory=threading.Event)

    @property
    def configuration(self) -> Path:
        return self.rig.directory / "soak.conf"

    def write(self, path: Path, lines: list[str]) -> None:
        """Replaces the file at once, since the router may be reading it."""
        draft = path.with_suffix(".draft")
        draft.write_text("\n".join(lines) + "\n")
        draft.replace(path)

    def configure(self, *extra: str) -> None:
        """The default routes keep traffic flowing, whatever is withdrawn."""
        self.write(self.configuration, [
            f"port add in {self.rig.memif(0, 'server')} mac 02:00:00:00:00:01",
            f"port add out {self.rig.memif(1, 'server')}",
            "address add 198.19.0.1/24 dev out",
            "address add 2001:2:0:1::1/64 dev out",
            *(f"neighbor add {gateway} lladdr 02:00:00:00:01:0{gateway[-1]} dev out"
              for family in GATEWAYS.values() for gateway in family),
            f"route add 0.0.0.0/0 via {GATEWAYS[False][0]} metric 9",
            f"route add ::/0 via {GATEWAYS[True][0]} metric 9",
            f"route load {quoted(self.table)} {VIAS}",
            *extra])


Activity = Callable[[Scene, Client, random.Random], None]


def pipeline(client: Client, commands: list[str]) -> None:
    """A deletion may find its target gone: a reload, or a BGP withdrawal, came first."""
    client.socket.sendall("".join(command + "\n" for command in commands).encode())
    for command in commands:
        reply = client.read_reply()
        if not reply["ok"] and command.split()[1] != "del":
            raise Failure(f"{command}: {reply['error']}")


def churn_routes(scene: Scene, client: Client, rng: random.Random) -> None:
    prefixes = rng.choices(scene.prefixes, k=BATCH)
    pipeline(client, [f"route del {prefix} metric 0" for prefix in prefixes[:BATCH // 10]])
    pipeline(client, [f"route replace {prefix} via {rng.choice(GATEWAYS[':' in prefix])}"
                      for prefix in prefixes])


def replay_updates(scene: Scene, client: Client, rng: random.Random) -> None:
    client.must(f"route replay {quoted(rng.choice(scene.updates))} {VIAS} speed max")


def reload_configuration(scene: Scene, client: Client, rng: random.Random) -> None:
    scene.configure(f"route add blackhole 198.51.100.{rng.randrange(256)}")
    if rng.random() < 0.3:
        scene.router.send_signal(signal.SIGHUP)
    else:
        client.must("config reload")
    scene.resting.wait(2)
    scene.configure("route add 192.0.2.1/24 via 198.19.0.2")
    if client.ask("config reload")["ok"]:
        raise Failure("a configuration with a bad line was accepted")
    scene.configure()


def reload_blocklist(scene: Scene, client: Client, rng: random.Random) -> None:
    path = scene.rig.directory / "blocklist.txt"
    scene.write(path, [f"10.{n >> 16}.{n >> 8 & 255}.{n & 255}"
                       for n in rng.sample(range(1 << 24), LIST_SIZE)])
    client.must(f"blocklist load soak {quoted(path)} src filter {rng.choice(FILTERS)}")


def churn_flows(scene: Scene, client: Client, rng: random.Random) -> None:
    flows = [f"udp 10.0.0.1 {port} 10.0.0.2 53" for port in rng.sample(range(1, 65536), BATCH)]
    pipeline(client, [f"flow add {flow} drop" for flow in flows])
    pipeline(client, [f"flow del {flow}" for flow in flows])


def switch_engines(scene: Scene, client: Client, rng: random.Random) -> None:
    client.must(f"set flow engine {rng.choice(ENGINES)}")
    client.must(f"set lpm engine {rng.choice(ENGINES)}")
    client.must(f"set lpm ipv4-index {rng.choice(['hash', 'direct'])}")


def misbehave(scene: Scene, client: Client, rng: random.Random) -> None:
    """Sends something, reads nothing, and leaves. The router may hang up first."""
    request = rng.choice([b"route show\n", b"config show\n", b"stats\n" * 5000, b"route add 10.",
                          b"route verify\n", b"x" * (1 << 20), b""])
    with scene.rig.connect() as rude, contextlib.suppress(OSError):
        rude.socket.settimeout(1)
        rude.socket.sendall(request)
        scene.resting.wait(rng.choice([0, 0, 1]))
    client.must("stats")


# Each with its pause between rounds, in seconds.
ACTIVITIES: dict[Activity, float] = {
    churn_routes: 0.05,
    replay_updates: 1,
    reload_configuration: 3,
    reload_blocklist: 1,
    churn_flows: 0.2,
    switch_engines: 2,
    misbehave: 0.2,
}
