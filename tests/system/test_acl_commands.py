# SPDX-License-Identifier: BSD-3-Clause
"""The commands of access lists, their files, and their place in a configuration."""

import gzip

import pytest

from acls import DEFAULTS, Packet, fates, hits, rules
from router import B, ONEHOPD, THOROUGH, run, scrape

EVERYTHING = f"""blocklist add "odd name" 10.0.0.0/8
policer add "p#1" rate 1500kbit burst 64000
acl add edge seq 10 from @"odd name" to 2001:db8::/32 proto tcp,udp,200-201 dport 1-2,9 drop
acl add edge seq 20 ipv4 length 0-99 ttl 1 dscp 46 tcp-flags syn/syn,ack|none df 1 reject
acl add edge seq 30 icmp-type 3 icmp-code 0-4 fragment-kind whole,first police "p#1" mark 10
acl add edge seq 4294967295 fragment via {B}
acl add "my list" seq 0 pass
acl add none
acl attach none dev a in
acl attach edge dev a in
acl attach "my list" dev b out
acl attach "my list" host
"""


@pytest.fixture
def router(start):
    return start(DEFAULTS)


def shown(router):
    return "".join(row["command"] + "\n" for row in router.rows("config show")
                   if row["command"].startswith(("acl", "policer", "blocklist")))


def reload(router, lines):
    router.config.write_text(DEFAULTS + lines)
    return router.ask("config reload")[0]


def load(router, text, words=""):
    (router.directory / "t.acl").write_bytes(text if isinstance(text, bytes) else text.encode())
    return router.ask(f"acl load t {router.directory}/t.acl {words}")[0]


def test_rules_are_numbered_replaced_and_deleted(router):
    replies = router.pipeline(["acl add t pass", "acl add t drop seq 25 dport 0x50 proto TCP",
                               "acl add t from any mark AF11 pass", "acl add t seq 5 drop",
                               "acl replace t seq 10 reject", "acl del t seq 5"])
    assert [reply.get("seq") for reply in replies] == [10, 25, 30, 5, 10, None]
    assert rules(router) == ["10 reject", "25 proto tcp dport 80 drop", "30 mark 10"]
    assert router.ok("stats")["acl"] == {"lists": 1, "rules": 3}
    assert router.ok("acl flush t")["removed"] == 3 and rules(router) == []
    router.ok("acl del t")
    assert router.rows("acl show") == []


def test_a_bad_command_names_its_fault_and_changes_nothing(start):
    router = start(DEFAULTS + EVERYTHING)
    for command, fault in {
        "acl add new proto tcp": "no action",
        "acl add new dport 70000 drop": 'dport: "70000" is not a port from 0 to 65535',
        "acl add new dport 9-1 drop": "runs backwards",
        "acl add new dport 1,,2 drop": '"" is not a port',
        f"acl add new dport {','.join(['1'] * 65)} drop": "at most 64 ranges",
        "acl add new from 10.0.0.1/8 drop": "10.0.0.0/8",
        "acl add new from 10.0.0.0/8 to ::/0 drop": "mixes IPv4 and IPv6",
        f"acl add new to ::/0 via {B}": "mixes IPv4 and IPv6",
        "acl add new proto icmp dport 1 drop": "no packet can match",
        "acl add new proto udp tcp-flags syn drop": "no packet can match",
        "acl add new fragment-kind later dport 1 drop": "no packet can match",
        "acl add new tcp-flags syn/ack drop": "not all in the mask",
        "acl add new mark 64": "from 0 to 63",
        "acl add new mark 1 drop": "no other action",
        "acl add new via fe80::1": "link-local",
        "acl add new from @\"odd name\" police nobody": 'no policer named "nobody"',
        "acl add new from @nobody drop": 'no block list named "nobody"',
        "acl add new vrf nobody": "nobody",
        f"acl add {'n' * 64} drop": "1 to 63 bytes",
        "acl add edge seq 10 drop": "acl replace",
        "acl add edge drop": "no room after seq 4294967295",
        "acl replace edge drop": "seq",
        f"acl add 'my list' via {B}": "only on an interface's input",
        "acl attach edge host": "only on an interface's input",
        "acl attach new host": 'no access list named "new"',
        "acl attach edge dev c in": '"c"',
        "acl detach edge dev a out": "not attached to dev a out",
        "acl del edge seq 11": "no rule with seq 11",
        "acl del edge": "attached to dev a in",
        "acl show new": "no access list",
        "acl load edge absent.acl": "absent.acl",
        "policer del 'p#1'": "in use",
        "blocklist del 'odd name'": "in use",
    }.items():
        assert fault in router.error(command), command
    assert shown(router) == EVERYTHING
    router.all_ok(["acl flush edge", "policer del 'p#1'", "blocklist del 'odd name'"])


def test_what_is_saved_loads_and_a_reload_keeps_the_counts(start):
    router = start(DEFAULTS + EVERYTHING + "acl add t dport 1 drop\nacl add t dport 2 drop\n")
    fates(router, [Packet(dport=1), Packet(dport=2), Packet(dport=2)])
    router.ok(f"config save {router.config}")
    assert run(ONEHOPD, "--check", "-c", router.config).returncode == 0
    changes = router.ok("config reload")["changes"]
    assert not any(count for kind in changes.values() for count in kind.values())
    changes = reload(router, "acl add t dport 3 drop\nacl add t dport 2 drop\n"
                             "acl add t dport 2 drop\nacl add u")["changes"]
    assert changes["acls"] == {"added": 1, "changed": 1, "removed": 3}
    assert changes["policers"]["removed"] == 1
    assert hits(router) == [0, 2, 0]
    assert reload(router, EVERYTHING)["ok"] and shown(router) == EVERYTHING


@pytest.mark.parametrize("lines, fault", [
    ("acl add x police 'p#1'", ':14: no earlier line adds a policer named "p#1"'),
    ("acl attach edge host", ':14: no earlier line makes an access list named "edge"'),
    ("blocklist add b 1.1.1.1\nacl add x to @b drop\nblocklist del b", 'uses the block list "b"')])
def test_a_file_must_have_what_its_rules_name(start, lines, fault):
    router = start(DEFAULTS + EVERYTHING)
    assert fault in reload(router, lines)["error"]
    assert run(ONEHOPD, "--check", "-c", router.config).returncode != 0
    assert shown(router) == EVERYTHING


def test_learnt_rules_outlast_a_reload_and_are_not_saved(start):
    own = "policer add own rate 1gbit\nacl add t\nacl attach t dev a in\n"
    router = start(DEFAULTS + own)
    router.ok("policer add bgp rate 1gbit learnt")
    assert "only a learnt list" in router.error("acl add t police bgp")
    serial = load(router, "dport 1 drop\npolice bgp\npolice own\n", "learnt")["serial"]
    assert shown(router) == own
    assert 'uses the policer "own"' in reload(router, "")["error"]
    for lines in own, "policer add own rate 1gbit\n":
        assert reload(router, lines)["ok"] and shown(router) == lines
        assert [(row["rules"], row["serial"]) for row in router.rows("acl show")] == [(3, serial)]
    assert fates(router, [Packet(dport=1), Packet()], "acl add t\nacl attach t dev in in\n") == [
        "drop", "a"]
    assert reload(router, "acl add t pass")["ok"] and rules(router) == ["10 pass"]
    router.ok("policer del bgp")


def test_a_load_replaces_the_list_or_names_the_bad_line(router):
    assert load(router, "dport 1 drop\n\n# two\nseq 15 dport 2 drop\ndport 3 pass\n")["rules"] == 3
    before = ["10 dport 1 drop", "15 dport 2 drop", "20 dport 3 pass"]
    fates(router, [Packet(dport=2)])
    for text, fault in {
        "pass\nform 10.0.0.0/8 drop\n": 't.acl:2: neither a rule nor a comment',
        "pass\n\ndport 1 dorp": 't.acl:3: unknown word "dorp"',
        "drop dport": 't.acl:1: expected a value after "dport"',
        "pass drop": "t.acl:1: drop: the rule has the action pass already",
        "ttl 1 ttl 2 pass": '"ttl" is given twice',
        "pass\nseq 10 drop": "t.acl:2: an earlier rule has seq 10",
        "pass\npolice p": "t.acl:2: there is no policer",
        "acl add one pass\nacl add two pass": 't.acl:2: this rule is for the list "two"',
        "@1.0.0.0/8 2.0.0.0/8 0 : 65535": "t.acl:1: a ClassBench filter is",
        "@1.0.0.0/8 2.0.0.0/8 0 : 65535 0 : 65535 0x06/0x0F": "mask must be",
        "# nothing\n": "keeps its 3",
        "<html><body>404</body></html>": "HTML",
        gzip.compress(b"pass\n" * 99)[:-9]: "t.acl",
    }.items():
        assert fault in load(router, text)["error"]
    reply = load(router, "drop\n", "check")
    assert (reply["rules"], reply["replaces"], reply["first"]) == (1, 3, ["drop"])
    assert rules(router) == before
    assert load(router, "dport 2 drop\ndport 1 pass\n")["ok"] and hits(router) == [1, 0]
    assert load(router, "", "force")["ok"] and rules(router) == []


def test_a_file_loads_however_it_was_saved(router):
    plain = "from 10.0.0.0/8 proto tcp dport 80,443,8000-8099 drop\nseq 15 pass\n"
    for text in [plain.replace("\n", "\r\n").encode("utf-16"), plain.encode("utf-8-sig"),
                 gzip.compress(plain.encode()), plain.upper(), plain.replace(" ", "\t"),
                 plain.replace(" ", "\xa0").encode("latin-1"), plain.replace("-", " \u2013 "),
                 plain.replace(",", ", ").replace("/", " / "), "! a\n// b\n,,,\n" + plain.strip(),
                 plain.replace("\n", " # caf\xe9\r").encode("latin-1"),
                 "".join(f'"{line}"\n' for line in plain.splitlines()),
                 "".join(f"acl add old {line}\n" for line in ["", *plain.splitlines()])]:
        reply = load(router, text)
        assert reply["ok"], (text, reply)
        assert rules(router) == ["10 " + plain.splitlines()[0], "15 pass"]


@pytest.mark.parametrize("separator", ["\t", " ", ",", ";"])
def test_classbench_filters_drop_unless_they_say_otherwise(router, separator):
    reply = load(router, "".join(separator.join(cells) + "\n" for cells in [
        ("@198.18.0.1/24", "203.0.113.0/24", "0 : 65535", "53:53", "0x11/0xFF", "0x00/0x00", ""),
        ("@0.0.0.0/0", "0.0.0.0/0", "1024 : 65535", "0:65535", "0x06/0xFF", "0x10/0x10", "pass"),
        ("@0.0.0.0/0", "0.0.0.0/0", "0 : 65535", "80 : 80", "0x01/0xFF"),
        ("@2001:db8::/32", "::/0", "0 : 65535", "0 : 65535", "0x00/0x00")]))
    assert reply["format"] == "classbench"
    assert "1 filter(s) match whatever" in reply["warning"] and "left out 1" in reply["warning"]
    assert rules(router) == ["10 from 198.18.0.0/24 to 203.0.113.0/24 proto udp dport 53 drop",
                             "20 from 0.0.0.0/0 to 0.0.0.0/0 proto tcp sport 1024-65535 pass",
                             "30 from 2001:db8::/32 to ::/0 drop"]


def test_stats_clear_is_for_show_and_the_metrics_count_on(router):
    port = router.ok("metrics enable port 0")["port"]
    router.all_ok(["policer add p rate 1gbit", "acl add t dport 9 police p"])
    fates(router, [Packet(), Packet(), Packet(dport=1)])
    router.ok("stats clear")
    fates(router, [Packet()])
    assert hits(router) == [1] and router.rows("policer show")[0]["passed"] == 1
    assert [(row["matched"], row["unmatched"]) for row in router.rows("acl show")] == [(1, 0)]
    _, page = scrape(port)
    assert {'onehop_acl_rules{list="t"} 1', 'onehop_acl_unmatched_packets_total{list="t"} 1',
            'onehop_acl_rule_packets_total{list="t",seq="10"} 3',
            'onehop_acl_rule_bytes_total{list="t",seq="10"} 186',
            'onehop_policer_passed_packets_total{policer="p"} 3'} <= set(page.split("\n"))


def test_names_are_completed(start):
    router = start("blocklist add bad 10.0.0.1\npolicer add slow rate 1pps\nacl add edge")
    for line, word in {"acl add e": "edge", "acl add edge from @": "@bad",
                       "acl add edge police ": "slow", "acl attach edge dev a o": "out"}.items():
        assert router.cli("--complete", line).stdout.split() == [word]


def test_there_are_limits_on_lists_and_attachments(router):
    router.all_ok(f"acl add l{i} dport {i} drop" for i in range(4096))
    assert "at most 4096 access lists" in router.error("acl add more drop")
    router.all_ok(f"acl attach l{i} dev a out" for i in range(4080, 4096))
    assert "at most 16 lists" in router.error("acl attach l0 dev a out")
    assert router.inject([Packet(dport=port).frame for port in (0, 4080, 4095)]) == {"acl": 2}
    router.all_ok([f"config save {router.config}", "config reload"])
    assert len(router.rows("acl show")) == 4096


def test_a_long_list_is_saved_and_listed_whole(router):
    count = 1_000_000 if THOROUGH else 20_000
    text = "".join(f"to 10.{i >> 16}.{i >> 8 & 255}.{i & 255} drop\n" for i in range(count))
    assert load(router, text)["rules"] == count
    if THOROUGH:
        assert "at most 1000000 rules" in router.error("acl add u drop")
        assert "t.acl:1000001: " in load(router, text + "pass\n")["error"]
    assert fates(router, [Packet("10.0.77.1"), Packet("10.99.0.0")]) == ["drop", "a"]
    counts = hits(router)
    assert len(counts) == count and counts.index(1) == 77 * 256 + 1
    router.ok("stats clear")
    assert not any(hits(router))
    assert shown(router).splitlines() == [f"acl add t seq {rule}" for rule in rules(router)]
