# SPDX-License-Identifier: BSD-3-Clause
"""Slow work goes on beside everything else, and comes to the same result. No test here is timed."""

import gzip
import os
import random
import select

from lab import launch
from netns import eventually, require
from packets import write_pcap

WAN = "port add wan net_null0,no-rx=1 host"


def links(r):
    return {link["ifname"]: link for link in r.ip_json("link show")}


def is_waiting(client):
    return not select.select([client.socket], [], [], 0)[0]


def test_a_port_that_is_slow_to_open_hides_no_loss_of_link(net, tmp_path):
    r, peer = net.namespace("r"), net.namespace("peer")
    net.link(r, "wire", peer, "eth0")
    router = launch(net, r, ["port add wan net_af_packet0,iface=wire host"])

    def has_carrier():
        return "LOWER_UP" in links(r)["wan"]["flags"]

    eventually(has_carrier, "the link to come up")
    os.mkfifo(tmp_path / "slow.pcap")
    with router.client() as adder:
        adder.socket.sendall(f"port add slow net_pcap0,rx_pcap={tmp_path}/slow.pcap\n".encode())
        # Its driver now waits for the file's header.
        with open(tmp_path / "slow.pcap", "wb") as pipe:
            peer.ip("link set eth0 down")
            eventually(lambda: not has_carrier(), "the loss of link to be seen")
            peer.ip("link set eth0 up")
            eventually(has_carrier, "its return to be seen")
            assert is_waiting(adder)
            pipe.write(write_pcap(tmp_path / "header", []).read_bytes())
        assert adder.receive()[0]["ok"]


def test_many_taps_come_and_go_with_their_reply_and_take_no_other_link(net):
    r = net.namespace("r")
    r.ip("link add mine group 7 type veth peer name yours")
    others, count = set(links(r)), 100
    router = launch(net, r, [WAN], before=[require("prlimit"), f"--nofile={count}:"])

    def reload(vlans):
        router.config.write_text("\n".join([WAN, *(
            f"vlan add v{i} link wan id {i} host\naddress add 10.0.{i}.1/24 dev v{i}"
            for i in vlans)]))
        return router.ask("config reload")[0]

    for vlans in range(1, count + 1), range(1, count + 1, 3):
        assert reload(vlans)["ok"]
        assert set(links(r)) == others | {"wan", *(f"v{i}" for i in vlans)}
        assert {each["local"] for link in r.ip_json("-4 address show") if link.get("ifname") != "lo"
                for each in link["addr_info"]} == {f"10.0.{i}.1" for i in vlans}
    router.ok("port del wan")
    assert set(links(r)) == others


def test_routes_that_change_during_dumps_end_as_the_kernel_has_them(net):
    r = net.namespace("r")
    router = launch(net, r, [WAN, "address add 192.0.2.254/24 dev wan",
                             "port add flap net_null1,no-rx=1 host"])
    rng = random.Random(1)
    routes = {f"10.{i // 256}.{i % 256}.0/24": "192.0.2.1" for i in range(5000)}
    prefixes = list(routes)
    commands = [f"route add {prefix} via {gateway}" for prefix, gateway in routes.items()]
    for step in range(10000):
        prefix = rng.choice(prefixes)
        if step % 250 == 0:
            commands += ["link set flap down", "link set flap up"]
        if prefix in routes and rng.random() < 0.5:
            del routes[prefix]
            commands.append(f"route del {prefix}")
        else:
            routes[prefix] = f"192.0.2.{rng.randint(1, 9)}"
            commands.append(f"route replace {prefix} via {routes[prefix]}")
    r.ip(*commands)
    eventually(lambda: routes == {row["prefix"]: row["nexthops"][0]["via"]
                                  for row in router.rows("route show")
                                  if row["prefix"].startswith("10.")}, "the mirror to agree")


def test_others_are_served_while_blank_lines_are_read(router):
    blank = gzip.compress(b"\n" * 10**6)
    (router.directory / "long.gz").write_bytes(gzip.compress(b"route add 10.0.0.0/8 via 192.0.2.1")
                                               + blank * 5000)
    with router.client() as reader:
        reader.socket.sendall(f"include {router.directory}/long.gz\n".encode())
        eventually(lambda: "10.0.0.0/8" in str(router.rows("route show")), "the first line")
        router.ok("route add 11.0.0.0/8 via 192.0.2.1")
        assert is_waiting(reader)


def test_a_line_after_many_blank_ones_is_run_and_named(router):
    path = router.directory / "gap"
    path.write_text("\n" * 5000 + "route add 10.0.0.0/8 via nowhere\n")
    for command in "include", "config reload":
        assert "gap:5001: " in router.error(f"{command} {path}")
