# SPDX-License-Identifier: BSD-3-Clause
"""Flow rules through the real daemon: what they match, their commands and their files."""

import gzip
import random
import re
import struct

import pytest

from packets import SOURCE4, SOURCE6, frame, udp
from router import A, A6, B, B6, TWO_EXITS

DEFAULTS = TWO_EXITS + f"route add default via {A}\nroute add default via {A6}\n"
V4, V6 = "203.0.113.9", "2001:db8:1::9"
FLOW4, FLOW6 = f"udp {SOURCE4} 1024 {V4} 9", f"udp {SOURCE6} 1024 {V6} 9"
ICMP, TCP, UDP, GRE, SCTP = 1, 6, 17, 47, 132
HOP_BY_HOP, FRAGMENT, OPTIONS = 0, 44, 60


@pytest.fixture
def router(start):
    return start(DEFAULTS)


def fates(router, frames):
    """For each frame, the port that it left by, or "drop". Their payloads must differ."""
    drops = router.inject(frames)
    exits = {(sent[14] >> 4, sent[-4:]): port for port in "ab" for sent in router.sent(port)}
    found = [exits.get((f[14] >> 4, f[-4:]), "drop") for f in frames]
    assert drops == ({"flow_rule": found.count("drop")} if "drop" in found else {})
    return found


def numbered(*frames):
    return [f[:-4] + struct.pack("!I", i) for i, f in enumerate(frames)]


def rules(router):
    return sorted(" ".join(str(row[key]) for key in
                           ("proto", "src", "sport", "dst", "dport", "action", "via")
                           if row[key] is not None) for row in router.rows("flow show"))


def packets(router, flow):
    return router.rows(f"flow show {flow}")[0]["packets"]


def engines(router):
    return re.search("there are (.*)", router.error("set flow engine none"))[1].split(", ")


def extension(next_header, offset=0):
    return struct.pack("!BBHI", next_header, 0, offset, 0)


@pytest.mark.parametrize("src, dst, other, gateway", [(SOURCE4, V4, "198.18.0.2", B),
                                                      (SOURCE6, V6, "2001:2::2", B6)])
def test_a_rule_acts_on_its_own_flow_alone(router, src, dst, other, gateway):
    router.all_ok([f"flow add udp {src} 1024 {dst} 9 drop", f"flow add tcp {src} 1 {dst} 2 pass",
                   f"flow add sctp {src} 65535 {dst} 256 via {gateway}",
                   f"flow add 47 {src} 0 {dst} 0 drop"])
    frames = numbered(
        frame(dst), frame(dst, proto=TCP, payload=udp(1, 2)),
        frame(dst, proto=SCTP, payload=udp(65535, 256)), frame(dst, proto=GRE),
        frame(dst, proto=TCP), frame(dst, src=other), frame(other), frame(src, src=dst),
        frame(dst, payload=udp(1025, 9)), frame(dst, payload=udp(1024, 10)),
        frame(dst, payload=udp(9, 1024)))
    assert fates(router, frames) == ["drop", "a", "b", "drop"] + ["a"] * 7
    assert [(row["packets"], row["bytes"]) for row in router.rows("flow show")] == [
        (1, len(frames[0]) - 14)] * 4
    router.ok(f"flow del udp {src} 1024 {dst} 9")
    router.ok(f"flow replace tcp {src} 1 {dst} 2 via {gateway}")
    assert fates(router, frames[:2]) == ["a", "b"]


@pytest.mark.parametrize("share_of_ipv6", [0, 0.1, 0.5, 1])
@pytest.mark.parametrize("share_of_hits", [0.05, 0.9])
def test_each_packet_of_a_mixed_vector_meets_its_own_rule(router, share_of_ipv6, share_of_hits):
    rng = random.Random(1)
    exits = {"drop": "drop", "pass": "a", "via": "b", None: "a"}
    commands, frames, expected = [], [], []
    for port in range(1, 401):
        src, dst, gateway = (SOURCE6, V6, B6) if rng.random() < share_of_ipv6 else (SOURCE4, V4, B)
        action = rng.choice(["drop", "pass", "via"]) if rng.random() < share_of_hits else None
        if action:
            commands.append(f"flow add udp {src} {port} {dst} 9 {action}"
                            + (f" {gateway}" if action == "via" else ""))
        frames.append(frame(dst, payload=udp(port, 9)))
        expected.append(exits[action])
    router.all_ok(commands)
    assert fates(router, numbered(*frames)) == expected
    assert [row["packets"] for row in router.rows("flow show")] == [1] * len(commands)


def test_ports_are_found_behind_options_and_never_in_later_fragments(router):
    router.all_ok([f"flow add {FLOW4} drop", f"flow add {FLOW6} drop"])
    whole = [frame(V4, options=b"\x01" * 8), frame(V4, fragment=0x2000),
             frame(V6, proto=HOP_BY_HOP, payload=extension(OPTIONS) + extension(UDP) + udp()),
             frame(V6, proto=FRAGMENT, payload=extension(UDP, 1) + udp())]
    later = [frame(V4, fragment=1), frame(V4, fragment=0x3000),
             frame(V6, proto=FRAGMENT, payload=extension(UDP, 8) + udp())]
    frames = numbered(*whole, *later)
    assert fates(router, frames) == ["drop"] * 4 + ["a"] * 3
    router.all_ok([f"flow add udp {SOURCE4} 0 {V4} 0 via {B}",
                   f"flow add udp {SOURCE6} 0 {V6} 0 via {B6}"])
    assert fates(router, frames) == ["drop"] * 4 + ["b"] * 3


def test_ports_are_not_read_from_the_padding_of_a_frame(router):
    router.all_ok([f"flow add {FLOW4} drop", f"flow add {FLOW6} drop"])
    frames = [frame(dst, payload=udp()[:3]) + udp()[3:] for dst in (V4, V6)]
    assert router.inject(frames) == {}
    assert len(router.sent("a")) == 2


def test_via_needs_no_route_and_waits_for_its_neighbor(start):
    router = start(TWO_EXITS + f"flow add {FLOW4} via 192.0.2.130\nflow add {FLOW6} pass\n")
    assert router.inject([frame(V6)]) == {"no_route": 1}
    explained = router.ok(f"route get {V4} from {SOURCE4} proto udp sport 1024 dport 9")
    assert (explained["flow_rule"], explained["reason"]) == ("via", "no_neighbor")
    router.ok("neighbor add 192.0.2.130 lladdr 02:00:00:00:0b:02 dev b")
    assert router.inject([frame(V4)]) == {}
    assert [sent[:6].hex() for sent in router.sent("b")] == ["020000000b02"]


def test_a_bad_rule_is_refused_and_changes_nothing(router):
    router.ok(f"flow add {FLOW4} drop")
    for command, cause in [
        (f"flow add {FLOW4} pass", "already exists"),
        (f"flow add udp {SOURCE4} 1 {V6} 2 drop", "different families"),
        (f"flow add udp {SOURCE4} 1 {V4} 2 via {A6}", "different families"),
        (f"flow add udp {SOURCE4} 65536 {V4} 2 drop", "'65536' is not a port"),
        (f"flow add udp 198.18.0.0/16 1 {V4} 2 drop", "single addresses"),
        (f"flow add udp 198.18.0.256 1 {V4} 2 drop", "not an IP address"),
        (f"flow add 256 {SOURCE4} 0 {V4} 0 drop", "'256' is not a protocol"),
        (f"flow add icmp {SOURCE4} 8 {V4} 0 drop", "has no ports"),
        (f"flow add udp {SOURCE4} 1 {V4} 2 via 224.0.0.1", "cannot be"),
        (f"flow add {FLOW6} via fe80::1", "link-local"),
        (f"flow add {FLOW6}", "drop"),
        (f"flow del {FLOW6}", "no rule"),
        ("set flow engine eht:chi=99", "chi must be a whole number from 2 to 8"),
        ("set flow engine eht:rate=30", "summary=huffman"),
        ("set flow engine emoma:c=2", "no option 'c'"),
        ("flow load absent", "absent"),
    ]:
        assert cause in router.error(command), command
    assert rules(router) == [f"{FLOW4} drop"]
    assert router.ok("stats")["flows"] == {"rules": 1, "engine": "emoma"}
    assert router.inject([frame(V4)]) == {"flow_rule": 1}


def test_every_engine_takes_over_the_rules_and_their_counters(router):
    router.all_ok([f"flow add udp {SOURCE4} {port} {V4} 9 drop" for port in range(1, 200)]
                  + [f"flow add {FLOW6} via {B6}"])
    frames = numbered(frame(V4, payload=udp(77)), frame(V4), frame(V6))
    names = engines(router) + ["eht:summary=huffman,word=128,rate=50", "emoma:tables=2"]
    for count, engine in enumerate(names, 1):
        router.ok(f"set flow engine {engine}")
        assert fates(router, frames) == ["drop", "a", "b"], engine
        assert packets(router, FLOW6) == count
        tables = {row["table"]: row for row in router.rows("table show")}
        assert tables["flow/ipv4"]["engine"] == engine.split(":")[0]
        assert (tables["flow/ipv4"]["keys"], tables["flow/ipv6"]["keys"]) == (199, 1)
    assert tables["flow/ipv4"]["load"] == round(199 / tables["flow/ipv4"]["cells"], 3)
    assert tables["neighbors"]["keys"] >= 4 and tables["addresses"]["keys"] >= 4


def test_a_new_rule_does_not_inherit_counts(router):
    router.ok(f"flow add {FLOW6} pass")
    for _ in range(3):
        router.ok(f"flow add {FLOW4} drop")
        assert packets(router, FLOW4) == 0
        assert router.inject([frame(V4)] * 5) == {"flow_rule": 5}
        router.ok(f"flow del {FLOW4}")


WANTED = sorted([f"{FLOW4} drop", f"{FLOW6} via {B6}", f"icmp {SOURCE4} 0 {V4} 0 pass"])
PLAIN = "".join(rule + "\n" for rule in WANTED)
SAVED_AS = {
    "plain": PLAIN.encode(),
    "commands": ("# rules\n\n" + "".join(f"flow add {r} # why\n" for r in WANTED)).encode(),
    "gzip": gzip.compress(PLAIN.encode()),
    "windows": PLAIN.upper().replace("\n", "\r\n").encode("utf-16"),
    "commas": PLAIN.replace(" ", ",").encode(),
    "twice": (PLAIN * 2).encode(),
    "columns": (f"Edge rules\nDst IP;Dst Port;Src IP;Src Port;Protocol;Note;Action\n"
                f'{V4};9;{SOURCE4};1024;17;"a; b";drop\n{V6};9;{SOURCE6};1024.0;UDP;;via {B6}\n'
                f"{V4};0;{SOURCE4};0;1;;pass\n;;;;;;\n").encode(),
}


def test_files_load_as_people_save_them(router):
    path = router.directory / "rules"
    for name, content in SAVED_AS.items():
        path.write_bytes(content)
        assert router.ok(f"flow load {path}")["rules"] == 3, name
        assert rules(router) == WANTED, name
        listing = router.cli("flow", "show").stdout
        assert router.ok("flow flush")["removed"] == 3
    path.write_text(listing)
    router.ok(f"flow load {path}")
    assert rules(router) == WANTED


def test_a_file_loads_whole_or_not_at_all(router):
    router.ok(f"flow add {FLOW4} pass")
    path = router.directory / "rules"
    for content, cause in [
        (PLAIN + f"udp {SOURCE4} 1 {V4} 2\n", "rules:4: the rule is cut short"),
        (PLAIN + f"udp {SOURCE4} 1 {V4} 2 reject\n", "rules:4: 'reject' is not an action"),
        (PLAIN + f"udp {SOURCE4} 1 {V4} 2 drop {B}\n", "rules:4: unexpected"),
        (PLAIN + f"gre {SOURCE4} 1 {V4} 2 drop\n", "rules:4: protocol gre has no ports"),
        (PLAIN + f"{FLOW6} drop\n", "rules:4: an earlier line"),
        ("udp here 1 there 2 drop\n" + PLAIN, "rules:1: 'here' is not an IP address"),
        (f"src,sport,dst,dport,action\n{SOURCE4},1,{V4},2,drop\n", "no column 'proto'"),
        ("404: Not Found\n", "rules:1"),
        ("", "flow flush"),
    ]:
        path.write_text(content)
        assert cause in router.error(f"flow load {path} replace")
    path.write_bytes(gzip.compress(PLAIN.encode())[:-9])
    assert "rules" in router.error(f"flow load {path}")
    assert rules(router) == [f"{FLOW4} pass"]
    assert fates(router, numbered(frame(V4), frame(V6))) == ["a", "a"]


def test_a_load_merges_or_replaces_and_unchanged_rules_keep_their_counts(router):
    extra = f"tcp {SOURCE4} 1 {V4} 2 drop"
    router.all_ok([f"flow add {FLOW4} drop", f"flow add {FLOW6} pass", f"flow add {extra}"])
    router.inject([frame(V4), frame(V6)])
    path = router.directory / "rules"
    path.write_text(PLAIN)
    router.ok(f"flow load {path}")
    assert rules(router) == sorted(WANTED + [extra])
    router.ok(f"flow load {path} replace")
    assert rules(router) == WANTED
    assert (packets(router, FLOW4), packets(router, FLOW6)) == (1, 0)


def test_rules_are_saved_and_reloaded(router):
    router.all_ok(["set flow engine eht:chi=4"] + [f"flow add {rule}" for rule in WANTED])
    router.inject([frame(V4)])
    saved = router.directory / "saved.conf"
    router.ok(f"config save {saved}")
    router.all_ok(["set flow engine cuckoo", f"flow replace {FLOW6} drop",
                   f"flow add tcp {SOURCE4} 1 {V4} 2 drop"])
    before = rules(router)
    router.config.write_text(saved.read_text() + "flow add nonsense\n")
    router.error("config reload")
    assert rules(router) == before
    router.config.write_text(saved.read_text())
    router.ok("config reload")
    assert rules(router) == WANTED
    assert router.ok("stats")["flows"]["engine"] == "eht:chi=4"
    assert packets(router, FLOW4) == 1
