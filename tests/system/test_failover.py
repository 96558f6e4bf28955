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
