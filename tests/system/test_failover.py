# SPDX-License-Identifier: BSD-3-Clause
"""A route or a path that cannot deliver gives way to the next best."""

import pytest

from router import A, A6, B, B6

FAMILIES = [("10.0.0.0/8", "10.1.2.3", A, B, "192.0.2.126/25"),
            ("2001:db8:1::/48", "2001:db8:1::3", A6, B6, "2001:db8:ffff::fe/64")]


def exit_of(router, address):
    return router.ok(f"route get {address} iif b").get("dev")


def obstacles(router, prefix):
    return [row.get("inactive") for row in router.rows(f"route show {prefix}")]


@pytest.mark.parametrize("prefix, address, first, second, own", FAMILIES)
def test_a_backup_serves_while_a_gateway_has_no_subnet(router, prefix, address, first, second, own):
    router.all_ok([f"route add {prefix} via {first}", f"route add {prefix} via {second} metric 9"])
    assert exit_of(router, address) == "a"
    router.ok(f"address del {own} dev a")
    assert exit_of(router, address) == "b"
    assert obstacles(router, prefix) == ["no_subnet", None]
    router.ok("route verify")

    router.ok(f"route del {prefix} metric 9")
    fate = router.ok(f"route get {address} iif b")
    assert (fate["prefix"], fate["inactive"], fate["reason"]) == (prefix, "no_subnet", "no_route")
    router.ok(f"route add default via {second}")
    assert exit_of(router, address) == "b"

    router.ok(f"address add {own} dev a")
    assert exit_of(router, address) == "a"
    assert obstacles(router, prefix) == [None]


def test_a_large_table_fails_over_and_its_listing_loads_again(router):
    prefixes = [f"2001:db8:{number:x}::/56" for number in range(1, 3000)]
    (router.directory / "table").write_text("".join(f"{p} via {A6}\n" for p in prefixes))
    router.all_ok(["route load table", f"route add default via {B6}",
                   "address del 2001:db8:ffff::fe/64 dev a", "route verify"])
    assert {exit_of(router, prefix[:-3] + "1") for prefix in prefixes[::50]} == {"b"}

    listing = router.cli("route", "show", "source", "static").stdout
    assert listing.count("inactive no_subnet") == len(prefixes)
    (router.directory / "table").write_text(listing)
    router.all_ok(["route flush", "route load table", "address add 2001:db8:ffff::fe/64 dev a",
                   "route verify"])
    assert {exit_of(router, prefix[:-3] + "1") for prefix in prefixes[::50]} == {"a"}


@pytest.mark.parametrize("removal", ["vlan del v", "port del a"])
def test_a_route_outlives_the_interface_of_one_path(router, removal):
    router.all_ok(["vlan add v link a id 7", "route add 10.9.0.0/16 dev v",
                   f"route add 10.0.0.0/8 nexthop via {A} dev v nexthop via {B} dev b", removal])
    assert [row["nexthops"] for row in router.rows("route show 10.0.0.0/8")] == [
        [{"via": B, "dev": "b"}]]
    assert exit_of(router, "10.9.0.1") == "b"


def test_route_show_filters(router):
    router.all_ok([f"route add 10.1.0.0/16 via {A}", "route add blackhole 10.3.0.0/16",
                   f"route add 10.2.0.0/16 nexthop via {A} nexthop via {B}",
                   f"route add default via {B}"])

    def shown(words):
        return [row["prefix"] for row in router.rows(f"route show {words}")]

    assert shown(f"via {A}") == ["10.1.0.0/16", "10.2.0.0/16"]
    assert shown("ipv4 dev b") == ["0.0.0.0/0", "10.2.0.0/16", "192.0.2.128/25"]
    assert shown("dev a source connected") == ["192.0.2.0/25", "2001:db8:ffff::/64"]
    assert shown("10.0.0.0/8 type blackhole") == ["10.3.0.0/16"]
    assert shown("default dev a") == shown(f"via {A} dev b") == shown("source kernel") == []
    assert "connected, static or kernel" in router.error("route show source bgp")
    assert "unicast" in router.error("route show type odd")


@pytest.mark.parametrize("prefix, address, first, second, own", FAMILIES)
def test_a_backup_serves_while_a_link_is_shut(router, prefix, address, first, second, own):
    router.all_ok([f"route add {prefix} via {first} dev a", "interface set a down",
                   f"route add {prefix} via {second} metric 100"])
    assert exit_of(router, address) == "b"
    assert obstacles(router, prefix) == ["shut", None]
    router.ok("interface set a up")
    assert exit_of(router, address) == "a"


def test_a_shared_subnet_moves_to_the_interface_that_works(router):
    router.all_ok(["address add 192.0.2.125/25 dev b", f"route add 10.0.0.0/8 via {A}"])
    for state, exit in ("down", "b"), ("up", "a"):
        router.ok(f"interface set a {state}")
        assert exit_of(router, A) == exit_of(router, "10.0.0.1") == exit


def test_interface_settings_are_saved_and_reloaded(router):
    def state():
        return [(row["link"], row["mtu"], row["mac"][-2:])
                for row in router.rows("port show a") + router.rows("vlan show")]

    router.all_ok(["vlan add v link a id 7", "vlan add w link a id 8", "config save plain",
                   "interface set w mtu 1300", "interface set a down mac 02:00:00:00:00:77",
                   "interface set a mtu 1400", "config save changed"])
    changed = [("down", 1400, "77"), ("down", 1400, "77"), ("down", 1300, "77")]
    assert state() == changed
    assert router.rows("interface show v")[0]["state"] == "shut"
    assert "1400 of a" in router.error("interface set v mtu 1450")
    assert "MAC of its port" in router.error("interface set v mac 02:00:00:00:00:78")
    assert "what to set" in router.error("interface set a")
    router.ok("config reload plain")
    assert state() == [("up", 1500, "0a")] * 3
    assert router.ok("config reload changed")["changes"]["interfaces"]["changed"] == 2
    assert router.ok("config reload changed")["changes"]["interfaces"]["changed"] == 0
    assert state() == changed


def test_neighbor_show_has_gateways_that_do_not_answer(router):
    router.all_ok(["route add 10.1.0.0/16 via 192.0.2.9", f"route add 10.3.0.0/16 via {A}",
                   "route add 10.2.0.0/16 via 192.0.2.9 dev a"])
    assert [(row["address"], row["state"]) for row in router.rows("neighbor show dev a")] == [
        (A, "permanent"), (A6, "permanent"), ("192.0.2.9", "unresolved")]
