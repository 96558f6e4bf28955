# SPDX-License-Identifier: BSD-3-Clause
"""Block lists in the workers. All packets travel in pcap files."""

import concurrent.futures
import gzip
import lzma

import pytest

from blocklists import (FILTERS, KEPT, ON_BOTH, ON_NEITHER, PUBLIC_LISTS, TARGET, Model,
                        counting, from_source, reloads, write_list)
from netns import eventually
from packets import PORT_MAC, ether, ip, packed, write_pcap
from router import A, A6, ONEHOPD, TWO_EXITS, data_file, run

ROUTED = TWO_EXITS + f"route add 0.0.0.0/0 via {A}\nroute add ::/0 via {A6}\n"


@pytest.fixture
def router(start):
    return start(ROUTED)


def blocked(router, sources):
    """Sends a packet from each source, and returns those whose packet did not come out."""
    drops = router.inject([from_source(source) for source in sources])
    passed = {sent[26:30] if sent[14] >> 4 == 4 else sent[22:38] for sent in router.sent("a")}
    lost = [source for source in sources if packed(source) not in passed]
    assert drops == ({"blocklist": len(lost)} if lost else {})
    return lost


def show(router, name):
    (row,) = router.rows(f"blocklist show {name}")
    return row


def load(router, name, entries, options=""):
    path = write_list(router.directory / f"{name}.txt", entries)
    return router.ok(f"blocklist load {name} {path} {options}")


def saved(router):
    """The configuration's lines on block lists."""
    path = router.directory / "saved.conf"
    router.ok(f"config save {path}")
    return [line for line in path.read_text().splitlines() if line.startswith("blocklist")]


def test_public_lists_get_the_models_verdict(router):
    for i, name in enumerate(PUBLIC_LISTS):
        path = data_file(f"lists/{name}")
        model = Model(path.read_text())
        reply = router.ok(f"blocklist load public {path} filter {FILTERS[i % len(FILTERS)]}")
        assert reply["entries"] == len(model.entries), name
        probes = model.probes(1500)
        assert blocked(router, probes) == list(filter(model.holds, probes)), name


def test_false_positives_pass_and_are_counted(router):
    members, others = counting("198.18.0.0", 1000), counting("198.19.0.0", 2000)
    for kind in FILTERS:
        load(router, kind, members, f"filter {kind} rate 25%")
        assert blocked(router, members + others) == members
        row = show(router, kind)
        assert (row["matched"], row["unmatched"], row["filter"]) == (1000, 2000, kind)
        assert row["false_positives"] / 2000 == pytest.approx(row["false_positive_rate"], abs=0.08)
        assert 2 < row["bits_per_entry"] < 8
        router.ok(f"blocklist del {kind}")


def test_filter_only_drops_false_positives_and_says_so(router):
    members, others = counting("198.18.0.0", 1000), counting("198.19.0.0", 2000)
    reply = load(router, "rough", members, "filter xor fingerprint 3 filter-only")
    assert reply["false_positive_rate"] == 0.125
    assert "12% of all other addresses" in str(reply)
    lost = blocked(router, members + others)
    assert lost[:1000] == members and 150 < len(lost) - 1000 < 350
    assert router.ok(f"blocklist test {lost[-1]}")["lists"][0]["entry"] is None

    router.ok(f"blocklist del rough {members[0]}")
    router.ok(f"blocklist add rough {lost[-1]} src")
    assert blocked(router, members[:2]) == [members[1]]


def test_destinations_allow_lists_and_disabling(router):
    load(router, "bad", ["198.18.0.0/24", "2001:2::/64"])
    load(router, "good", ["198.18.0.128/25", "2001:2::2"], "allow")
    sources = ["198.18.0.1", "198.18.0.200", "198.18.1.1", "2001:2::1", "2001:2::2"]
    assert blocked(router, sources) == ["198.18.0.1", "2001:2::1"]
    assert (show(router, "good")["matched"], show(router, "good")["unmatched"]) == (2, 2)

    router.ok(f"blocklist add victims {TARGET[4]} dst")
    assert blocked(router, sources) == ["198.18.0.1", "198.18.1.1", "2001:2::1"]
    router.ok("blocklist disable good")
    assert blocked(router, sources) == sources
    router.all_ok(["blocklist disable bad", "blocklist reload bad", "blocklist del victims"])
    assert blocked(router, sources) == []
    router.ok("blocklist enable bad")
    assert len(blocked(router, sources)) == 4


def test_test_and_route_get_explain(router):
    load(router, "bad", ["198.18.0.0/24"])
    router.ok("blocklist add good 198.18.0.9 allow")
    reply = router.ok("blocklist test 198.18.0.8")
    assert (reply["blocked"], reply["as_source"], reply["as_destination"]) == (True, True, False)
    assert [(m["name"], m["entry"]) for m in reply["lists"]] == [("bad", "198.18.0.0/24")]
    reply = router.ok("blocklist test 198.18.0.9")
    assert not reply["blocked"] and [m["action"] for m in reply["lists"]] == ["block", "allow"]
    assert router.ok("blocklist test 2001:2::1")["lists"] == []

    reply = router.ok(f"route get {TARGET[4]} from 198.18.0.8")
    assert (reply["verdict"], reply["reason"], reply["blocklist"]) == ("drop", "blocklist", "bad")
    reply = router.ok(f"route get {TARGET[4]} from 198.18.0.9")
    assert (reply["verdict"], reply["allowed_by"]) == ("forward", "good")


def test_arp_and_neighbor_discovery_are_not_blocked(router):
    load(router, "all", ["0.0.0.0/0", "::/0"])
    arp = ether(bytes.fromhex("0001080006040001") + bytes(6) + packed(A) + bytes(10),
                ethertype=0x0806)
    solicitation, from_afar = (
        ether(ip("2001:db8:ffff::fe", A6, bytes([135]) + bytes(23), proto=58, ttl=ttl))
        for ttl in (255, 254))
    assert router.inject([arp, solicitation]) == {"not_for_us": 2}  # the port has no TAP
    assert router.inject([from_afar]) == {"blocklist": 1}
    assert "the workers filter alone" in show(router, "all")["xdp"]


def test_add_and_del_on_a_static_filter(router):
    load(router, "bad", KEPT, "filter fuse")
    router.all_ok(["blocklist del bad 198.18.0.7", "blocklist del bad 2001:2:0:1::/64",
                   "blocklist add bad 198.18.0.8", "blocklist add bad 198.18.0.8",
                   "blocklist add bad 2001:2:0:2::/64"])
    assert blocked(router, ON_BOTH + ON_NEITHER) == [
        "198.18.1.9", "2001:2::7", "198.18.0.8", "2001:2:0:2::"]
    row = show(router, "bad")
    assert (row["entries"], row["addresses"], row["ranges"], row["delta"]) == (4, 2, 2, 2)

    assert router.ok("blocklist reload bad")["generation"] == 2
    assert blocked(router, ON_BOTH + ON_NEITHER) == ON_BOTH


def test_a_full_delta_is_folded_while_two_clients_change_it(router):
    loaded, added = counting("198.18.0.0", 3000), counting("198.19.0.0", 7000)
    load(router, "bad", loaded + ["2001:2::/64"], "filter xor")
    with router.client() as other, concurrent.futures.ThreadPoolExecutor() as pool:
        deleting = pool.submit(other.all_ok, [f"blocklist del bad {a}" for a in loaded[1000:]])
        router.all_ok(f"blocklist add bad {address}" for address in added)
        deleting.result()
    row = show(router, "bad")
    assert (row["entries"], row["generation"], row["delta"]) == (8001, 1, 9000 - 2 * 4096)
    assert blocked(router, loaded + added + ["2001:2::1"]) == loaded[:1000] + added + ["2001:2::1"]
    assert len(saved(router)) == 1 + 9000


@pytest.mark.parametrize("sources, fate", [(ON_BOTH, "blocklist"), (ON_NEITHER, "no_route")])
def test_reloads_under_traffic_are_atomic(start, tmp_path, sources, fate):
    commands = reloads(tmp_path, 20)
    write_pcap(tmp_path / "loop.pcap", [from_source(source) for source in sources * 16])
    router = start(f"{commands[0]}\n"
                   f"port add loop net_pcap0,rx_pcap=loop.pcap,infinite_rx=1 mac {PORT_MAC}\n")
    for command in commands:
        before = router.ok("stats")["rx"]
        eventually(lambda: router.ok("stats")["rx"] > before, "traffic")
        router.ok(command)
    router.ok("port del loop")
    stats = router.stats_at_rest()
    assert {reason: n for reason, n in stats["drops"].items() if n} == {fate: stats["rx"]}


def test_lists_load_as_they_are_published(router, tmp_path):
    plain = b"198.18.0.1\n198.18.1.0/24\n2001:2::1\n"
    files = [
        b"\xef\xbb\xbf# a\r\n198.18.0.1\t7 # b\r\n198.18.1.0/24 ; SBL1\r\n; c\r\n2001:2::1",
        b'ip,reason\n198.18.0.1,scan\n"198.18.1.0/24",spam\n2001:2::1,\n',
        b"198.18.0.1-198.18.0.1\n198.18.1.0-198.18.1.255\n2001:2::1\n",
        plain * 2 + b"198.18.1.77/24\n198.18.1.128/25\n",
        b'{"v4": ["198.18.0.1", {"cidr": "198.18.1.0/24"}], "v6": "2001:2::1/128"}',
        b'{"cidr":"198.18.0.1/32"}\n{"cidr":"198.18.1.0/24"}\n{"cidr":"2001:2::1"}\n',
        gzip.compress(plain), lzma.compress(plain),
    ]
    listed = ["198.18.0.1", "198.18.1.0", "198.18.1.255", "2001:2::1"]
    for i, content in enumerate(files):
        (tmp_path / "list").write_bytes(content)
        router.ok(f"blocklist load list{i} {tmp_path / 'list'}")
    for address in listed + ["198.18.0.2", "198.18.2.0", "2001:2::2"]:
        holders = router.ok(f"blocklist test {address}")["lists"]
        assert len(holders) == (len(files) if address in listed else 0), (address, holders)
    reply = router.ok(f"blocklist load list0 {write_list(tmp_path / 'list', ['10.0.0.1/8'] * 3)}")
    assert (reply["entries"], reply["duplicates"], reply["masked"]) == (1, 2, 3)


def test_a_bad_file_leaves_the_old_list(router, tmp_path):
    load(router, "bad", KEPT)
    path = tmp_path / "bad.txt"
    html = b"<!DOCTYPE html>\n<html><body>429 Too Many Requests</body></html>\n"
    for content, words in [(b"198.18.0.8\n\n198.18.0.256\n", f"{path}:3"),
                           (gzip.compress(b"198.18.0.8\n" * 99)[:-9], str(path)),
                           (b"", "force"), (b"# nothing today\n", "force"), (html, "HTML")]:
        path.write_bytes(content)
        assert words in router.error(f"blocklist load bad {path}")
    assert "No such file" in router.error(f"blocklist load bad {tmp_path / 'absent'}")
    path.write_text("198.18.0.8\nnonsense\n")
    assert f"{path}:2" in router.error("blocklist reload bad force")
    assert blocked(router, ON_BOTH + ON_NEITHER) == ON_BOTH
    assert show(router, "bad")["generation"] == 1

    for content in b"", html:
        load(router, "bad", KEPT)
        path.write_bytes(content)
        assert router.ok("blocklist reload bad force")["entries"] == 0
    assert blocked(router, ON_BOTH) == []


def test_bad_commands_name_the_cause(router, tmp_path):
    load(router, "bad", KEPT)
    router.ok("blocklist add good 198.18.9.9 allow")
    path = tmp_path / "bad.txt"
    for command, words in [
        (f"load bad {path} filter ribbon", "blocked, bloom, cuckoo, xor, fuse"),
        (f"load bad {path} rate 2", "from 1e-08 to 0.5"),
        (f"load bad {path} rate 1e", "not a positive number"),
        (f"load bad {path} filter xor hashes 3", "takes no hash count"),
        (f"load bad {path} filter cuckoo bucket 3", "1, 2, 4, 8 or 16"),
        (f"load bad {path} allow", "is a block list"),
        (f"load good {path}", "is an allow list"),
        (f"load good {path} allow filter-only", "cannot be filter-only"),
        (f"load {'x' * 64} {path}", "1 to 63 bytes"),
        ("add bad 198.18.0.1/24", "did you mean 198.18.0.0/24"),
        ("add bad 198.18.0.1 dst", "list of sources"),
        ("del bad 198.18.1.1", "lies in 198.18.1.0/24"),
        ("del bad 198.18.5.5", "not an entry"),
        ("reload good", "not loaded from a file"),
        ("show nobody", 'no list "nobody"'),
        ("attach no-such-link", "no interface"),
        ("detach no-such-link", "not attached"),
    ]:
        assert words in router.error(f"blocklist {command}"), command
    assert [row["entries"] for row in router.rows("blocklist show")] == [4, 1]

    router.all_ok(f"blocklist add list{i} 198.18.9.{i}" for i in range(30))
    assert "at most 32 lists" in router.error("blocklist add one-more 198.18.9.9")
    assert blocked(router, ["198.18.9.9", "198.18.9.29", "198.18.9.30"]) == ["198.18.9.29"]


def test_check_reads_the_lists(tmp_path):
    config = write_list(tmp_path / "c.conf", ["blocklist load bad bad.txt", "blocklist attach x0"])
    write_list(tmp_path / "bad.txt", KEPT)
    assert run(ONEHOPD, "-c", config, "--check").returncode == 0
    write_list(tmp_path / "bad.txt", KEPT + ["198.18.0"])
    result = run(ONEHOPD, "-c", config, "--check")
    assert result.returncode == 1 and "c.conf:1" in result.stderr and "bad.txt:5" in result.stderr


def test_the_saved_configuration_rebuilds_the_lists(router, start, tmp_path):
    load(router, "bad", KEPT, "dst filter cuckoo rate 0.4% bucket 8 filter-only")
    router.all_ok(["blocklist del bad 198.18.0.7", "blocklist add bad 198.18.3.0/24",
                   "blocklist add bad 198.18.4.4", "blocklist del bad 198.18.4.4",
                   'blocklist add "a #1" 2001:2::5 allow', 'blocklist disable "a #1"',
                   "blocklist add empty 198.18.5.5 dst", "blocklist del empty 198.18.5.5"])
    lines = saved(router)
    assert len(lines) == 6

    def summary(of):
        keys = "name action match enabled entries filter filter_only false_positive_rate".split()
        return [[row[key] for key in keys] for row in of.rows("blocklist show")]
    copy = start("\n".join(lines) + "\n")
    assert summary(copy) == summary(router)
    assert not copy.ok("blocklist test 198.18.0.7")["blocked"]


def test_a_configuration_reload_is_all_or_nothing(start, tmp_path):
    write_list(tmp_path / "bad.txt", KEPT)
    router = start(ROUTED + "blocklist load bad bad.txt\nblocklist add old 198.18.0.8\n")
    sources = ["198.18.0.7", "198.18.0.8", "198.18.0.9", "198.18.1.9"]
    new = ROUTED + "blocklist add new 198.18.0.9\nblocklist load bad bad.txt\n"

    router.config.write_text(new + "blocklist del bad 198.18.6.6\n")
    assert "not an entry" in router.error("config reload")
    assert blocked(router, sources) == ["198.18.0.7", "198.18.0.8", "198.18.1.9"]

    router.config.write_text(new + "blocklist del bad 198.18.0.7\n")
    router.ok("config reload")
    assert blocked(router, sources) == ["198.18.0.9", "198.18.1.9"]
    assert [(row["name"], row["matched"]) for row in router.rows("blocklist show")] == [
        ("new", 1), ("bad", 3)]
