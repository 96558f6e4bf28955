# SPDX-License-Identifier: BSD-3-Clause
"""The tour that tools/demo gives, once the programs are built: demo.py BUILD [ROUTES]."""

import json
import sys
import time
from pathlib import Path

from rig import (Client, Failure, Rig, is_balanced, quoted, resident_megabytes, run_script, stop,
                 wait_for)

GATEWAYS = {"west": ("198.18.1.2", "2001:2:0:1::2"), "east": ("198.18.2.2", "2001:2:0:2::2")}
MOVED = "203.0.113.0/24"
PACKETS = 2_000_000
WATCHED = 50_000  # packets, after each change of the route


def heading(text: str) -> None:
    print(f"\n{text}", flush=True)


def line(label: str, text: str) -> None:
    print(f"  {label:<15}{text}", flush=True)


def write_configuration(rig: Rig) -> Path:
    lines = [f"port add in {rig.memif(0, 'server')} mac 02:00:00:00:00:01"]
    for number, (port, gateways) in enumerate(GATEWAYS.items(), 1):
        lines += [f"port add {port} net_null{number},no-rx=1",
                  f"address add 198.18.{number}.1/24 dev {port}",
                  f"address add 2001:2:0:{number}::1/64 dev {port}"]
        lines += [f"neighbor add {gateway} lladdr 02:00:00:00:0{number}:02 dev {port}"
                  for gateway in gateways]
    path = rig.directory / "demo.conf"
    path.write_text("\n".join(lines) + "\n")
    return path


def write_default_table(rig: Rig) -> tuple[Path, str]:
    """Returns the file, and where its routes came from."""
    path, text = rig.directory / "routes.txt", rig.bench("routes")
    path.write_text(text)
    return path, text[:text.index("\n")].removeprefix("# ")


def load_table(client: Client, table: Path) -> None:
    vias = " ".join(f"via {gateway}" for pair in GATEWAYS.values() for gateway in pair)
    start = time.monotonic()
    client.must(f"route load {quoted(table)} {vias}")
    seconds = time.monotonic() - start
    summary = client.must("route summary")
    ipv4, ipv6 = summary["ipv4"], summary["ipv6"]
    line("routes", f"{ipv4['routes']:,} IPv4 and {ipv6['routes']:,} IPv6")
    line("load time", f"{seconds:.2f} s")
    line("lookup memory", f"{ipv4['lookup_bytes'] / 1e6:.1f} MB for IPv4, "
         f"{ipv6['lookup_bytes'] / 1e6:.1f} MB for IPv6")


def sent_by_port(client: Client) -> dict[str, int]:
    ports = client.must("stats")["ports"]
    return {port: ports[port]["tx"] for port in GATEWAYS}


def forward_to_table(rig: Rig, client: Client, table: Path) -> None:
    summary = client.must("route summary")
    both = all(summary[family]["routes"] > len(GATEWAYS) for family in ("ipv4", "ipv6"))
    rig.bench("generate", rig.memif(0, "client"), "--routes", table, "--count", PACKETS,
              "--no-check", "--wait", 30, *(["--family", "both"] if both else []))
    wait_for(lambda: is_balanced(client.must("stats")), "the counters to balance")
    stats = client.must("stats")
    drops = [f"{count:,} {reason}" for reason, count in stats["drops"].items() if count]
    line("received", f"{stats['rx']:,}")
    line("forwarded", ", ".join(f"{n:,} {port}" for port, n in sent_by_port(client).items()))
    line("dropped", ", ".join(drops) or "none")


def move_route(client: Client, port: str) -> None:
    """Once the router has said "ok", no packet that it reads takes the old route."""
    command = f"route replace {MOVED} via {GATEWAYS[port][0]}"
    client.must(command)
    before = sent_by_port(client)
    wait_for(lambda: sent_by_port(client)[port] - before[port] >= WATCHED, f"traffic on {port}")
    counts = (f"{n - before[name]:,} {name}" for name, n in sent_by_port(client).items())
    print(f"  onehop {command}")
    line("  then", ", ".join(counts))


def move_traffic(rig: Rig, client: Client) -> None:
    generator = rig.start_bench("generate", rig.memif(0, "client"), "--to", MOVED, "--rate",
                                "200k", "--seconds", 300, "--no-check", "--wait", 30)
    for port in GATEWAYS:
        move_route(client, port)
    stop(generator)


def measure(rig: Rig, table: Path) -> None:
    output = rig.bench("forward", "--routes", table, "--only", "ipv4,ipv6,border", "--no-peer",
                       "--quick", "--json")
    for row in map(json.loads, output.splitlines()):
        line(row["name"].replace("ip", "IP"),
             f"{row['ours']:.1f} Mpps; {row['checked']:,} packets checked, {row['wrong']} wrong")
    print("  (border: a quarter IPv6, with VLANs, two paths for every route, and loose uRPF)")


def main() -> None:
    with Rig(Path(sys.argv[1])) as rig:
        table, origin = ((Path(sys.argv[2]), sys.argv[2]) if sys.argv[2:]
                         else write_default_table(rig))
        router = rig.start_router(write_configuration(rig))
        with rig.connect() as client:
            heading(f"Loading {origin}")
            empty = resident_megabytes(router)
            load_table(client, table)
            line("all memory", f"{resident_megabytes(router) - empty:.0f} MB more than when empty")
            heading("Sending packets to addresses all over the table, through an in-memory port")
            forward_to_table(rig, client, table)
            heading(f"Moving {MOVED} while packets flow to it")
            move_traffic(rig, client)
            client.must("route verify")
        if stop(router) != 0:
            raise Failure(f"onehopd failed:\n{rig.log.read_text()}")
        heading("Speed of one core: 64-byte packets, four million destinations, null ports")
        measure(rig, table)
    print("\nNext: `build/onehop-bench forward` compares this with DPDK's l3fwd.")


if __name__ == "__main__":
    run_script("demo", main)
