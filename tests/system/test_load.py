# SPDX-License-Identifier: BSD-3-Clause
"""route load, replay and flush, on files that the tests write."""

import bz2
import collections
import gzip
import json
import lzma
import os
import time

import pytest

import mrt
from netns import eventually
from router import A, A6, B, B6, TWO_EXITS


def write(router, content, name="routes"):
    (router.directory / name).write_bytes(content if isinstance(content, bytes)
                                          else content.encode())
    return name


def table(router):
    """Each static route's gateways, parted by spaces, or else its interface or its type."""
    return {row["prefix"]: " ".join(hop.get("via") or hop["dev"] for hop in row["nexthops"])
            or row["type"] for row in router.rows("route show") if row["source"] == "static"}


def many_prefixes(count, first=10):
    return [f"{first + (i >> 16)}.{i >> 8 & 255}.{i & 255}.0/24" for i in range(count)]


def route_count(client):
    summary = client.ok("route summary")
    return summary["ipv4"]["routes"] + summary["ipv6"]["routes"]


def test_a_load_adds_and_replaces_and_the_last_line_wins(router):
    router.all_ok([f"route add 10.0.0.0/8 via {A}", f"route add 10.9.0.0/16 via {A}"])
    write(router, f"10.0.0.1/8 {A}\n2001:db8::1/32 {A6}\n10.0.0.0/8 {B}\n")
    reply = router.ok("route load routes")
    assert (reply["routes"], reply["ipv4"], reply["ipv6"]) == (3, 2, 1)
    assert reply["warning"] == "host bits were cleared in 2 prefixes"
    assert table(router) == {"10.0.0.0/8": B, "10.9.0.0/16": A, "2001:db8::/32": A6}
    assert router.ok("route get 10.1.1.1")["nexthops"] == [{"via": B, "dev": "b"}]

    for pack in (gzip.compress, bz2.compress, lzma.compress):
        router.ok("route flush")
        write(router, pack(f"Prefix;Next hop\r\n10.0.0.0/8;{A}".encode("utf-16")))
        assert "warning" not in router.ok("route load routes")
        assert table(router) == {"10.0.0.0/8": A}


def test_ip_route_output_keeps_its_meaning(router):
    write(router, f"""default via {A} dev eth0 proto dhcp metric 100
default via {B} dev b metric 50
10.1.0.0/16 proto static
\tnexthop via {A} dev a weight 1
\tnexthop via {B} dev b weight 3
10.2.0.0/16 dev a scope link
10.3.0.0/16 via inet6 fe80::1 dev b
blackhole 10.4.0.0/16
unreachable 2001:db8::/32 dev lo metric 1024 pref medium
""")
    assert "there is no interface eth0" in router.ok("route load routes")["warning"]
    assert table(router) == {"0.0.0.0/0": A, "10.1.0.0/16": f"{A} {B}", "10.2.0.0/16": "a",
                             "10.3.0.0/16": "fe80::1", "10.4.0.0/16": "blackhole",
                             "2001:db8::/32": "unreachable"}
    assert router.ok("route get 203.0.113.1")["nexthops"][0]["via"] == B
    assert [hop["weight"] for hop in router.ok("route get 10.1.0.1")["nexthops"]] == [1, 3]

    before = router.rows("route show")
    write(router, router.cli("route", "show").stdout)
    router.ok("route load routes replace")
    assert router.rows("route show") == before


def test_via_spreads_routes_and_keeps_like_with_like(router):
    prefixes = many_prefixes(1000)
    for column in (lambda i: "", lambda i: 64500 + i % 100, lambda i: f"198.51.100.{1 + i % 100}"):
        write(router, "".join(f"{prefix} {column(i)}\n" for i, prefix in enumerate(prefixes)))
        router.ok(f"route load routes via {A} via {A6} via {B}")
        routes = table(router)
        shares = collections.Counter(routes.values())
        assert set(shares) == {A, B} and min(shares.values()) >= 300
        assert all(routes[prefix] == routes[prefixes[i % 100]] or not column(i)
                   for i, prefix in enumerate(prefixes))
        router.ok(f"route load routes via {A} via {B} replace")
        assert table(router) == routes

    write(router, f"R10.0.0.0/8 0\nR11.0.0.0/8 1\nblackhole 12.0.0.0/8\n2001:db8::/32 {B6}\n")
    router.ok(f"route load routes via {A} via {B} replace")
    assert table(router) == {"10.0.0.0/8": A, "11.0.0.0/8": B, "12.0.0.0/8": "blackhole",
                             "2001:db8::/32": B6}
    router.ok("route load routes via fe80::1 dev b via 192.0.2.7")
    assert router.ok("route get 2001:db8::1")["nexthops"] == [{"via": "fe80::1", "dev": "b"}]


def test_a_bad_file_names_its_fault_and_changes_nothing(router):
    good = "".join(f"{prefix} {B}\n" for prefix in many_prefixes(5000))
    router.ok(f"route add 10.0.0.0/24 via {A}")
    for content, message in [
        (good + "10.0.0.300/24\n", "routes:5001: '10.0.0.300/24' is not an IP address or prefix"),
        (good + "2001:db8::/32\n", "routes:5001: 2001:db8::/32 has no gateway; add 'via GATEWAY'"),
        (good + f"2001:db8::/32 {A}\n", "routes:5001: an IPv6 route cannot have the IPv4 gateway"),
        (good + "11.0.0.0/8 dev eth9\n", "routes:5001: 11.0.0.0/8 has no gateway, and there is no"),
        (gzip.compress(good.encode())[:-100], "the gzip data is cut off"),
        ("<html><title>403 Forbidden</title>", "routes:1: this is an HTML page, '403 Forbidden'"),
        (mrt.update("10.0.0.0/24") + mrt.update("::/0", A6)[:-1], "offset 59: the file is cut off"),
    ]:
        write(router, content)
        for command in ("route load routes", "route load routes replace", "route replay routes"):
            assert message in router.error(command)
    os.mkfifo(router.directory / "fifo")
    assert "is a pipe" in router.error("route load fifo")
    assert "No such file" in router.error("route load missing")
    assert "not an IP address" in router.error("route load routes via nowhere")
    assert "use 'route flush'" in router.error(f"route load {write(router, '')} replace")
    assert router.ok("route load routes")["warning"] == "there was no route to read"
    assert table(router) == {"10.0.0.0/24": A}


def test_partial_keeps_the_good_part(router):
    write(router, f"10.0.0.0/8 {A}\n10.0.0.300/8\n11.0.0.0/8\n12.0.0.1/8 {B}\n")
    reply = router.ok("route load routes partial")
    assert reply["bad"] == 2 and "routes:2:" in reply["warning"] and "host bits" in reply["warning"]
    assert table(router) == {"10.0.0.0/8": A, "12.0.0.0/8": B}

    prefixes = many_prefixes(5000)
    write(router, gzip.compress("\n".join(prefixes).encode())[:-1000])
    reply = router.ok(f"route load routes via {A} partial replace")
    assert "cut off" in reply["warning"] and 4000 < reply["routes"] < 5000
    assert list(table(router)) == prefixes[:reply["routes"]]
    assert "HTML" in router.error(f"route load {write(router, '<html>')} partial")


def test_replace_and_flush_spare_connected_routes(router):
    connected = route_count(router)
    router.all_ok([f"route add 10.0.0.0/8 via {A}", f"route add 2001:db8::/32 via {A6}"])
    write(router, f"11.0.0.0/8 {A}\n12.0.0.0/8 {A}\n2001:db8:1::/48 {B6}\n")
    router.ok("route load routes replace")
    assert list(table(router)) == ["11.0.0.0/8", "12.0.0.0/8", "2001:db8:1::/48"]
    assert router.ok("route flush ipv6")["removed"] == 1
    assert router.ok("route flush")["removed"] == 2
    assert route_count(router) == connected
    assert router.ok("route get 11.0.0.1")["prefix"] is None


def test_in_a_dump_the_shortest_path_or_the_named_peer_wins(router):
    write(router, mrt.peer_table() + mrt.rib("10.0.0.0/8", (0, 3, A), (1, 2, B), (0, 2, A))
          + mrt.rib("11.0.0.0/8", (0, 2, A), (0, 1, B), path_ids=[0, 7])
          + mrt.rib("2001:db8::/32", (2, 1, f"{A6} fe80::1"))
          + mrt.rib("2001:db8::/48", (2, 1, A6)) + mrt.rib("11.0.0.0/8", (1, 5, A)))
    assert router.ok("route load routes")["routes"] == 4
    assert table(router) == {"10.0.0.0/8": B, "11.0.0.0/8": B, "2001:db8::/32": A6,
                             "2001:db8::/48": A6}
    router.ok(f"route load routes peer {mrt.PEERS[0]} replace")
    assert table(router) == {"10.0.0.0/8": A, "11.0.0.0/8": B}
    assert "is from peer 192.0.2.99" in router.error("route load routes peer 192.0.2.99")


@pytest.mark.parametrize("command", ["load routes", "replay routes speed max"])
def test_in_a_stream_the_last_message_wins(router, command):
    router.ok(f"route add 12.0.0.0/8 via {A}")
    write(router, mrt.update("10.0.0.0/8", A) + mrt.update("10.0.0.0/8", B, peer=1)
          + mrt.update("11.0.0.0/8", A) + mrt.update("11.0.0.0/8", peer=1)
          + mrt.update("12.0.0.0/8") + mrt.update("13.0.0.0/8")
          + mrt.update("14.0.0.0/8", A6, peer=2) + mrt.update("2001:db8::/32", B6, peer=2))
    reply = router.ok(f"route {command}")
    assert (reply["routes"], reply["withdrawn"]) == (5, 3)
    assert table(router) == {"10.0.0.0/8": B, "14.0.0.0/8": A6, "2001:db8::/32": B6}
    router.ok("route flush")
    router.ok(f"route {command} peer {mrt.PEERS[0]}")
    assert table(router) == {"10.0.0.0/8": A, "11.0.0.0/8": A}


def test_a_replay_keeps_its_pace_and_ends_with_its_client(router):
    write(router, mrt.update("10.0.0.0/8", A, time=1_600_000_000), "one")
    write(router, mrt.update("11.0.0.0/8", A, time=1_600_003_600), "two")
    with router.client() as player:
        player.socket.sendall(b"route replay one two\n")
        eventually(lambda: table(router), "the first update")
        assert router.ok("route flush")["removed"] == 1  # a replay holds up no load
    router.ok("progress on")
    start = time.monotonic()
    reply, progress = router.ask(f"route replay one two via {B} speed 12000")
    assert time.monotonic() - start >= 0.3  # a busy machine can only make it longer
    assert progress[-1]["progress"]["unit"].startswith("updates")
    assert reply["updates"] == 2 and table(router) == {"10.0.0.0/8": B, "11.0.0.0/8": B}
    latency = reply["latency_us"]
    assert 0 < latency["median"] <= latency["p99"] <= latency["worst"]
    assert "speed is 'max' or" in router.error("route replay one speed 0")


def test_a_long_load_appears_at_once_and_starves_nobody(router):
    write(router, "\n".join(many_prefixes(400_000)))
    before, counts = route_count(router), []
    with router.client() as loader:
        loader.socket.sendall(f"route load routes via {A} via {B}\n".encode())
        while not counts or counts[-1] == before:
            router.ok(f"route replace 9.0.0.0/8 via {A}")
            router.ok("route del 9.0.0.0/8")
            counts.append(route_count(router))
        assert loader.receive()[0]["routes"] == 400_000
        assert set(counts) == {before, before + 400_000} and len(counts) > 3

        # The listing cannot end, since nobody reads it.
        loader.socket.sendall(b"route show\n")
        assert b"prefix" in loader.lines.readline()
        router.ok(f"route add 9.0.0.0/8 via {A}")
        assert router.ok("route flush")["removed"] == 400_001


def test_memory_is_flat_over_a_hundred_rounds(start):
    # AddressSanitizer would otherwise keep what is freed.
    router = start(TWO_EXITS, env={"ASAN_OPTIONS": "quarantine_size_mb=0"})

    def resident():
        with open(f"/proc/{router.process.pid}/statm") as statm:
            return int(statm.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")

    empty = router.ok("route summary")
    for turn in range(110):
        if turn == 10:
            warm = resident()
        prefixes = [f"{10 + turn}.{i >> 4}.{i & 15}.0/25" for i in range(2048)]
        prefixes += [f"2001:db8:{turn:x}:{i:x}::/64" for i in range(2048)]
        write(router, "\n".join(prefixes))
        router.ok(f"route load routes via 192.0.2.{2 + turn} via 2001:db8:ffff::{2 + turn}")
        if turn % 2:
            router.ok("route flush")
        else:
            write(router, "".join(f"BGP4MP|1|W|{A}|1|{prefix}\n" for prefix in prefixes))
            router.ok("route replay routes")
    assert resident() - warm < 4 << 20  # keeping 16 bytes of each route would take 6.5 MB
    final = router.ok("route summary")
    for family in ("ipv4", "ipv6"):
        assert final[family]["routes"] == empty[family]["routes"]
        assert final[family]["lookup_bytes"] <= empty[family]["lookup_bytes"] + (64 << 10)


def paths(router, prefix):
    return [(row["metric"], [hop["via"] for hop in row["nexthops"]])
            for row in router.rows(f"route show {prefix}")]


def test_lines_of_one_distance_join_and_others_are_backups(router):
    write(router, f"ip route 10.0.0.0/8 {A}\nip route 11.0.0.0/8 {A}\nip route 10.0.0.0/8 {B} 1\n"
                  f"ip route 10.0.0.0/8 {A}\nip route 10.0.0.0/8 192.0.2.9 200\n")
    reply = router.ok("route load routes")
    assert (reply["format"], reply["routes"]) == ("frr", 3) and "warning" not in reply
    assert paths(router, "10.0.0.0/8") == [(0, [A, B]), (200, ["192.0.2.9"])]
    router.ok(f"route load routes via {B} via {A} replace")
    assert paths(router, "10.0.0.0/8")[0] == (0, [B])

    write(router, f"prefix,gateway,distance\n10.0.0.0/8,{A},1\n10.0.0.0/8,{B},200\n")
    router.ok("route load routes replace")
    assert paths(router, "10.0.0.0/8") == [(1, [A]), (200, [B])]

    write(router, f"10.0.0.0/8 {A}\n10.0.0.0/8 {A}\n10.0.0.0/8 {B}\n")
    reply = router.ok("route load routes replace")
    assert reply["replaced"] == 1 and "routes:3: 10.0.0.0/8" in reply["warning"]


def test_check_tells_what_a_load_would_do(router):
    router.ok(f"route add 9.0.0.0/8 via {A}")
    write(router, f"ip route 10.0.0.0/8 {A}\nip route 10.0.0.0/8 {B}\n"
                  f"ip route 11.0.0.0/8 {A} table 7\n")
    checked = router.ok("route load routes replace check")
    assert checked.pop("check") and table(router) == {"9.0.0.0/8": A}
    first, loaded = checked.pop("first"), router.ok("route load routes replace")
    assert {**checked, "seconds": 0} == {**loaded, "seconds": 0}
    assert loaded["left_out"] == "1 route of another table or kind (line 3)"
    assert first == router.rows("route show 10.0.0.0/8")

    write(router, f"203.0.113.9/0 {A}\n")
    assert "routes:1: a /0 with host bits" in router.error("route load routes check")
    assert router.ok("route load routes force")["routes"] == 1


def test_route_show_loads_back_whatever_the_ports_are_called(router):
    names = ['a"b', "a,b", "a#b", "#", "a|b", '"a"', "a;", "'", "a\\", "lock", "via", "drop"]
    for i, name in enumerate(names):
        word = json.dumps(name)
        router.all_ok([f"port add {word} net_null{i},no-rx=1 buffers 2047",
                       f"route add 10.{i}.0.0/16 dev {word}",
                       f"route add 11.{i}.0.0/16 via fe80::1 dev {word} metric 5",
                       f"route add 12.{i}.0.0/16 nexthop via fe80::1 dev {word} weight 2 "
                       f"nexthop via {A} dev a"])
    before = router.rows("route show")
    for options in ([], ["--json"]):
        write(router, router.cli(*options, "route", "show").stdout)
        assert "warning" not in router.ok("route load routes replace")
        assert router.rows("route show") == before
