# SPDX-License-Identifier: BSD-3-Clause
"""Configuration files: include, show, save and reload."""

import os
import random
import resource
import signal

from netns import eventually
from packets import destination, frame, packed, write_pcap
from router import A, B, A6, INPUT_PORT, ONEHOPD, TWO_EXITS, run

EVERYTHING = TWO_EXITS + f"""
set lpm engine eht
set lpm ipv4-index direct
set idle sleep
port add 'é"#\\' net_null0,no-rx=1 mtu 1400 promisc
vlan add v10 link a id 10
set urpf loose dev v10
address add 198.51.100.1/24 dev v10
neighbor add fe80::1 lladdr 02:00:00:00:00:77 dev 'é"#\\'
route add 10.0.0.0/8 via {A} metric 7
route add 10.1.0.0/16 nexthop via {A} weight 3 nexthop via {B} dev b nexthop dev v10
route add 10.2.0.0/16 dev v10
route add prohibit 10.3.0.0/16 metric 2
route replace 198.51.100.0/24 via {A}
route add default via {A6}
route add 2001:db8:1::/48 via fe80::1 dev 'é"#\\'
metrics enable port 0
set limit icmp 77
blocklist add 'bad guys' 203.0.113.0/24
flow add udp 198.18.0.1 1 10.0.0.1 2 via {B}
"""


def shown(router):
    return [row["command"] for row in router.rows("config show")]


def state(router):
    """What the commands other than `config show` say, and that too."""
    assert router.ok("route verify")
    listings = [sorted(map(str, router.rows(f"{noun} show")))
                for noun in ("address", "neighbor", "route", "limit")]
    names = [sorted(row["name"] for row in router.rows(f"{noun} show"))
             for noun in ("port", "vlan", "blocklist")]
    return (sorted(shown(router)), listings, names, len(router.rows("flow show")),
            router.ok("metrics show")["enabled"])


def reload(router, text):
    router.config.write_text(text)
    return router.ask("config reload")[0]


def check(path):
    return run(ONEHOPD, "--check", "-c", path)


def test_a_saved_file_rebuilds_the_state(start, tmp_path):
    router = start(EVERYTHING)
    before, commands = state(router), shown(router)
    assert f"route add 10.0.0.0/8 via {A} metric 7" in commands
    assert router.ok("config save saved.conf")["commands"] == len(commands)
    assert (tmp_path / "saved.conf").read_text().splitlines() == commands
    assert state(start("include saved.conf")) == before


def test_reload_goes_between_any_two_states(start):
    router, full = start(), state(start(EVERYTHING))
    empty = state(router)
    assert reload(router, EVERYTHING)["changes"]["interfaces"]["added"] == 4
    assert state(router) == full
    changes = reload(router, EVERYTHING)["changes"]
    assert not any(count for kind in changes.values() for count in kind.values())
    assert state(router) == full
    assert "is empty" in reload(router, "")["error"]
    assert reload(router, "# nothing")["changes"]["routes"]["removed"] == 7
    assert state(router) == empty


def test_reload_gives_what_the_commands_give(start):
    """Random files, against a router that is cleared and then runs each line by line."""
    rng = random.Random(9)
    router, peer = start(TWO_EXITS), start(TWO_EXITS)
    for _ in range(12):
        lines = []
        for n in rng.sample(range(1, 6), 3):
            lines += [f"vlan add v{n} link a id {n}",
                      f"address add 10.{rng.randrange(3)}.{n}.1/24 dev v{n}",
                      f"neighbor add 10.0.{n}.2 lladdr 02:00:00:00:00:0{rng.randrange(3)} dev v{n}",
                      f"set urpf {rng.choice(['off', 'loose', 'strict'])} dev v{n}",
                      f"route replace 172.16.{rng.randrange(4)}.0/24 dev v{n}"]
        lines += [f"route replace 172.17.{rng.randrange(200)}.0/24 via {rng.choice([A, B])} "
                  f"metric {rng.randrange(3)}" for _ in range(400)]
        router.ok(f"route replace blackhole 172.18.{rng.randrange(200)}.0/24")
        assert reload(router, TWO_EXITS + "\n".join(lines))["ok"]
        peer.all_ok([f"vlan del {row['name']}" for row in peer.rows("vlan show")]
                    + ["route flush"] + lines)
        assert state(router) == state(peer)


BAD_LINES = [
    ("rout ad 10.0.0.0/8 vai 1.2.3.4", 'did you mean "via"'),
    ("stats", "cannot stand in a configuration file"),
    ("route add 10.9.0.1/16 via 192.0.2.1", "host bits"),
    ("route add 10.8.0.0/16 via 192.0.2.1", "exists"),
    ("route add 192.0.2.0/25 dev b", "it is connected"),
    ("route add 10.9.0.0/16 dev old", "no earlier line adds"),
    ("route load absent.txt", "absent.txt"),
    ("address add 127.0.0.1/8 dev a", "not an address"),
    ("address add 192.0.2.126/25 dev a", "already"),
    ("neighbor add 224.0.0.1 lladdr 02:00:00:00:00:01 dev a", "not an address"),
    ("set lpm engine nonesuch", "nonesuch"),
    ("port add bad net_nonesuch0", "net_nonesuch0"),
    ("port add old net_null1,no-rx=1 promisc", 'run "port del old"'),
    ("include absent.conf", "absent.conf"),
]


def test_a_bad_reload_names_its_line_and_changes_nothing(start):
    router = start(TWO_EXITS + f"port add old net_null1,no-rx=1\nroute add 10.7.0.0/16 via {A}\n"
                   "address add 10.6.0.1/24 dev old")
    before = state(router)
    text = EVERYTHING + f"route add 10.8.0.0/16 via {B}\n"
    for line, cause in BAD_LINES:
        error = reload(router, text + line)["error"]
        assert error.startswith(f"{router.config}:{len(text.splitlines()) + 1}: "), error
        assert cause in error
        assert state(router) == before, line
    assert reload(router, text)["ok"]


def test_reload_changes_mac_and_mtu_in_place(start):
    router = start("port add p net_null0,no-rx=1 mtu 2000\nvlan add v link p id 5")
    reply = reload(router, "port add p net_null0,no-rx=1 mac 02:00:00:00:00:99\n"
                           "vlan add v link p id 5")
    assert reply["changes"]["interfaces"] == {"added": 0, "changed": 1, "removed": 0}
    for row in router.rows("port show") + router.rows("vlan show"):
        assert (row["mac"], row["mtu"]) == ("02:00:00:00:00:99", 1500)
    assert "MTU" in reload(router, "port add p net_null0,no-rx=1 mtu 9000 "
                                   "mac 02:00:00:00:00:99")["error"]


def test_no_packet_sees_half_a_reload(start, tmp_path):
    """The two files share no address, neighbor or route, and each forwards every packet."""
    def version(n):
        return (INPUT_PORT.replace("in.pcap", "in.pcap,infinite_rx=1") + f"""
            port add out net_null0,no-rx=1
            vlan add v{n} link out id {n}
            address add 192.0.{n}.254/24 dev v{n}
            neighbor add 192.0.{n}.1 lladdr 02:00:00:00:00:0{n} dev v{n}
            route add 10.0.0.0/{7 + n} via 192.0.{n}.1
            """)

    write_pcap(tmp_path / "in.pcap", [frame("10.0.0.1")] * 64)
    router = start(version(1))
    for n in [2, 1] * 5:
        sent = router.ok("stats")["tx"]
        assert not reload(router, version(n) + "address add 127.0.0.1/8 dev out")["ok"]
        assert reload(router, version(n))["ok"]
        eventually(lambda: router.ok("stats")["tx"] > sent, "traffic")
    assert router.ok("stats")["drops"] == {}


def test_sighup_reloads_and_logs(router):
    router.config.write_text(TWO_EXITS + f"route add 10.0.0.0/8 via {B}")
    router.process.send_signal(signal.SIGHUP)
    eventually(lambda: "reloaded" in router.log(), "the reload")
    router.config.write_text("\nnonsense")
    router.process.send_signal(signal.SIGHUP)
    eventually(lambda: f"reload failed: {router.config}:2: " in router.log(), "the error")
    assert router.inject([frame("10.0.0.1")]) == {}
    assert [destination(sent) for sent in router.sent("b")] == [packed("10.0.0.1")]


def test_sigterm_during_a_reload_ends_cleanly(router):
    router.config.write_text(TWO_EXITS + "port add new net_null0,no-rx=1\n" + "".join(
        f"route add 10.{n >> 8}.{n & 255}.0/24 dev new\n" for n in range(50000)))
    router.process.send_signal(signal.SIGHUP)
    eventually(lambda: len(router.rows("port show")) == 3, "the new port")
    router.close()


def test_include_follows_patterns_and_directories(start, tmp_path):
    site = tmp_path / "a [site]"
    (site / "conf.d").mkdir(parents=True)
    (site / "main.conf").write_text("include conf.d/*.conf\ninclude conf.d/*.none\n"
                                    f"route load last.txt via {A}")
    (site / "last.txt").write_text("10.3.0.0/16\n")
    (site / "conf.d/1.conf").write_text(f"route add 10.1.0.0/16 via {A}\n")
    (site / "conf.d/2.conf").write_text(f"route del 10.1.0.0/16\nroute load r.txt via {A}")
    (site / "conf.d/r.txt").write_text("10.2.0.0/16\n")
    router = start("include 'a [site]/main.conf'")
    for command in ["route verify", "config reload", "route flush", "include a*/main.conf"]:
        router.ok(command)
        prefixes = [row["prefix"] for row in router.rows("route show")]
        assert prefixes == ([] if command == "route flush" else ["10.2.0.0/16", "10.3.0.0/16"])


def test_errors_name_the_innermost_file(tmp_path):
    outer, inner = tmp_path / "outer.conf", tmp_path / "inner.conf"
    outer.write_text("include inner.conf")
    for text, message in [("\n\nport del a", f'{inner}:3: "port del" cannot stand'),
                          ("\ninclude outer.conf", f"{inner}:2: {outer} includes itself"),
                          ("include .", f"{inner}:1: ")]:
        inner.write_text(text)
        result = check(outer)
        assert result.returncode == 1 and message in result.stderr


def test_files_as_editors_save_them(start):
    router = start()
    for n, (encoding, end) in enumerate([("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r"),
                                         ("latin-1", "\n")]):
        blank = " " if encoding == "latin-1" else "\u00a0"
        lines = ["# café", "", f"\troute{blank}add  blackhole 10.0.0.{n} # note", "  "]
        router.config.write_bytes(end.join(lines).encode(encoding))
        router.ok("config reload")
        assert shown(router) == [f"route add blackhole 10.0.0.{n}/32"]


def test_a_failed_save_leaves_the_old_file(router, tmp_path):
    kept = tmp_path / "kept"
    kept.mkdir()
    (kept / "real.conf").write_text("old")
    (kept / "real.conf").chmod(0o604)
    (kept / "link.conf").symlink_to("real.conf")
    limit = resource.prlimit(router.process.pid, resource.RLIMIT_FSIZE)
    for routes in [0, 1000]:  # it fails at the last flush, then in the middle
        router.all_ok(f"route add blackhole 10.0.{n >> 8}.{n & 255}" for n in range(routes))
        resource.prlimit(router.process.pid, resource.RLIMIT_FSIZE, (100, limit[1]))
        assert "File too large" in router.error("config save kept/link.conf")
        assert (kept / "real.conf").read_text() == "old"
        assert sorted(os.listdir(kept)) == ["link.conf", "real.conf"]
    resource.prlimit(router.process.pid, resource.RLIMIT_FSIZE, limit)
    router.ok("config save kept/link.conf")
    assert (kept / "link.conf").is_symlink() and check(kept / "real.conf").returncode == 0
    assert (kept / "real.conf").stat().st_mode & 0o777 == 0o604
    assert "not a regular file" in router.error("config save kept")
    assert "No such file" in router.error("config save absent/x.conf")
