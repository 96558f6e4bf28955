# SPDX-License-Identifier: BSD-3-Clause
"""What blocklist load says of a file, before and after it takes effect."""

from router import A, TWO_EXITS

NET, HOST = "198.51.100.0/24", "203.0.113.7"


def load(router, text, options=""):
    (router.directory / "list").write_text(text)
    return router.ask(f"blocklist load bad list {options}")[0]


def test_check_tells_what_a_load_would_do(router):
    rules = f"allow {HOST};\ndeny {NET};\ndeny all;\n"
    checked = load(router, rules, "check")
    assert router.rows("blocklist show") == []
    assert (checked.pop("check"), checked.pop("first"), checked.pop("replaces")) == (True, [NET], 0)
    assert load(router, rules) == {**checked, "generation": 1}
    assert checked["format"] == "nginx" and "1 exception (line 1)" in checked["warning"]
    assert checked["left_out"] == "1 catch-all rule (line 3), 1 exception (line 1)"

    before = router.rows("blocklist show")
    assert load(router, f"{NET}\n{HOST}", "check")["replaces"] == 1
    assert "keeps its 1" in load(router, "", "check")["error"]
    assert router.rows("blocklist show") == before


def test_options_choose_among_a_firewalls_rules(router):
    rules = f"-A INPUT -s {HOST} -j ACCEPT\n-A OUTPUT -d {NET} -j DROP\n"
    assert load(router, rules, "dst check")["first"] == [NET]
    assert load(router, rules, "allow check")["first"] == [f"{HOST}/32"]


def test_a_list_that_would_cut_the_router_off_draws_a_warning(router):
    router.all_ok([f"route add 10.0.0.0/8 via {A}", "route add 11.0.0.0/8 via 192.0.2.9",
                   "route del 11.0.0.0/8"])
    for text, warning in [("0.0.0.0/0", "all of IPv4"), ("::/1\n8000::/1\n::5", "all of IPv6"),
                          ("192.0.2.126", "own address 192.0.2.126"),
                          ("192.0.2.0/30", f"192.0.2.0/30 blocks the gateway {A}")]:
        assert warning in load(router, text)["warning"]
    bogons = "::/3\n4000::/2\n8000::/1\n0.0.0.0/8\n224.0.0.0/3\n192.0.2.9"
    assert "warning" not in load(router, bogons)
    router.ok("blocklist del bad")
    assert "warning" not in load(router, "0.0.0.0/0", "allow")


def test_a_stray_slash_zero_is_refused_but_stops_no_start(start):
    router = start(TWO_EXITS)
    stray = f"{HOST}\n203.0.113.9/0\n"
    assert "list:2: a /0 with host bits" in load(router, stray)["error"]
    assert "all of IPv4" in load(router, stray, "force")["warning"]
    assert any(row["command"].endswith(" force") for row in router.rows("config show"))

    router = start(TWO_EXITS + f"blocklist load bad {router.directory / 'list'}\n")
    assert router.rows("blocklist show")[0]["entries"] == 1
    assert "list:2: a /0 with host bits" in router.log()
