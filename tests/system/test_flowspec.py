# SPDX-License-Identifier: BSD-3-Clause
"""onehop-flowspec between stock BIRDs and a router, as docs/flowspec.md sets them up."""

import re
import signal
import socket

import pytest

from daemons import Bird
from lab import A, A6, Lab
from netns import PATIENCE, eventually, require
from router import BUILD, ROOT, run

FLOWSPEC = BUILD / "onehop-flowspec"
NTP = 123
DISCARD = "{ bgp_ext_community.add((generic, 0x80060000, 0)); }"
TABLES = "flow4 table flows4; flow6 table flows6;\n"
DETECTOR = f"""
router id 198.51.100.1;
protocol device {{}}
{TABLES}
protocol static ban4 {{
    disabled; flow4; route flow4 {{ dst {A}/32; proto 17; sport {NTP}; length > 400; }} {DISCARD};
}}
protocol static ban6 {{
    disabled; flow6; route flow6 {{ dst {A6}/128; port {NTP}; length > 400; }} {DISCARD};
}}
protocol bgp {{
    local as 64501; neighbor 198.51.100.254 as 64500; connect delay time 1; error wait time 1, 1;
    flow4 {{ import none; export all; }}; flow6 {{ import none; export all; }};
}}
"""


def example(language):
    return re.search(f"```{language}\n(.*?)```", (ROOT / "docs/flowspec.md").read_text(), re.S)[1]


def follow(namespace, router, bird, *options):
    return namespace.start(FLOWSPEC, "-s", router.path, "--bird", bird.directory / "control",
                           *options)


def arrives(lab, address, port):
    """Sends a long datagram from b's `port` to a, with short ones behind it that must arrive."""
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    with lab.b.socket(family, socket.SOCK_DGRAM) as sender, \
            lab.a.socket(family, socket.SOCK_DGRAM) as victim:
        sender.bind(("", port))
        victim.bind((address, 0))
        for size in 468, 48:
            sender.sendto(bytes(size), victim.getsockname())
        return len(victim.recv(1000)) == 468


def test_an_announced_rule_stops_the_flood_and_nothing_else(net):
    lab = Lab(net, hosts="ab")
    lab.router.all_ok(example("onehop").splitlines())
    detector = Bird(net, lab.b, DETECTOR)
    bird = Bird(net, lab.r, "router id 198.51.100.254; protocol device {}\n" + example("bird"))
    follow(lab.r, lab.router, bird)
    eventually(lambda: "Established" in detector.ask("show protocols"), "the session")
    assert arrives(lab, A, NTP) and arrives(lab, A6, NTP)

    detector.ask('enable "ban*"')
    for address in A, A6:
        eventually(lambda: not arrives(lab, address, NTP), "the flood to stop")
        assert arrives(lab, address, 53)
    assert lab.drops("acl") == 2

    detector.ask('disable "ban*"')
    for address in A, A6:
        eventually(lambda: arrives(lab, address, NTP), "the flood to pass")


def static(name, *routes, table="flows4", preference=200):
    return (f"protocol static {name} {{ flow4 {{ table {table}; preference {preference}; }};\n"
            + "".join(f"route flow4 {{ dst {prefix}; }} {action};\n" for prefix, action in routes)
            + "}\n")


def test_the_list_outlasts_restarts_reloads_and_meddling(net, start):
    def expect(*prefixes):
        def held():
            reply, rows = router.ask("acl show guard")
            return reply["ok"] and [re.search(r"to (\S+)", row["rule"])[1] for row in rows]
        eventually(lambda: held() == list(prefixes), f"the list to hold {prefixes}")

    limit = "{ bgp_ext_community.add((generic, 0x80060000, 0x47f42400)); }"  # 125,000 bytes
    base = "router id 192.0.2.254;\n" + TABLES
    namespace, router = net.namespace("r"), start()
    bird = Bird(net, namespace, base + static("bans", ("10.0.0.0/8", limit)))
    follower = follow(namespace, router, bird, "--list", "guard")
    expect("10.0.0.0/8")
    [policer] = router.rows("policer show")
    assert policer["rate"] == "1mbit"

    router.ok("acl add guard to 10.9.0.0/16 pass")
    expect("10.0.0.0/8")

    follower.stop(signal.SIGKILL)
    router.config.write_text("acl add guard\n")
    router.ok("config reload")
    expect("10.0.0.0/8")
    assert "10.0.0.0" not in router.cli("config show").stdout

    bird.process.stop(signal.SIGKILL)
    follower = follow(namespace, router, bird, "--list", "guard")
    eventually(lambda: "cannot connect to BIRD" in follower.output(), "a warning")
    expect("10.0.0.0/8")
    (bird.directory / "bird.conf").write_text(base + static("bans", ("10.1.0.0/16", DISCARD)))
    bird.start()
    expect("10.1.0.0/16")
    eventually(lambda: not router.rows("policer show"), "the policer to go")

    bird.process.stop(signal.SIGKILL)
    router.kill()
    path, router = router.path, start()
    path.unlink()
    path.symlink_to(router.path)
    expect("10.1.0.0/16")
    (bird.directory / "bird.conf").write_text(base + "protocol device {}")
    bird.start()
    expect()
    assert follower.stop() == 0


def test_the_list_stays_while_bird_recovers(net, start):
    namespace, router = net.namespace("r"), start()
    base = "router id 192.0.2.254; protocol device {}\n" + TABLES
    bird = Bird(net, namespace, base + static("bans", ("10.0.0.0/8", DISCARD)))
    follower = follow(namespace, router, bird)
    eventually(lambda: "1 in force" in follower.output(), "the rule")
    bird.ask("graceful restart")
    bird.process.popen.wait(PATIENCE)
    (bird.directory / "bird.conf").write_text(base + """protocol bgp absent {
        local as 1; neighbor 127.0.0.2 as 1; passive; graceful restart on; flow4; }""")
    bird.start("-R")
    eventually(lambda: "recovering" in follower.output(), "a warning")
    assert len(router.rows("acl show flowspec")) == 1
    bird.process.stop()
    bird.start()
    eventually(lambda: not router.rows("acl show flowspec"), "the rule to go")


def printed(bird, *options):
    result = run(FLOWSPEC, "--print", "--bird", bird.directory / "control", *options)
    return [line for line in result.stdout.splitlines() if line[0] != "#"]


def test_only_the_best_route_of_the_chosen_tables_counts(net):
    bird = Bird(net, net.namespace("r"), "router id 192.0.2.254; flow4 table more;\n" + TABLES
                + static("worse", ("10.0.0.0/8", DISCARD), preference=100)
                + static("better", ("10.0.0.0/8", ""))
                + static("apart", ("10.0.0.0/8", DISCARD), ("10.1.0.0/16", DISCARD), table="more"))
    eventually(lambda: printed(bird) == ["to 10.1.0.0/16 drop", "to 10.0.0.0/8 pass"], "the rules")
    assert printed(bird, "--table", "flows4") == ["to 10.0.0.0/8 pass"]
    bird.ask("disable better")
    eventually(lambda: printed(bird, "--table", "flows4") == ["to 10.0.0.0/8 drop"], "the other")


def test_a_rule_that_fails_validation_is_left_out(net):
    here, there = net.namespace("r"), net.namespace("b")
    net.link(here, "eth0", there, "eth0")
    here.configure("eth0", "198.51.100.254/24")
    there.configure("eth0", "198.51.100.1/24")
    session = """router id 198.51.100.{0}; protocol device {{}} flow4 table flows4;
        ipv4 table master4 {{ trie on; }};
        protocol bgp {{ local as {0}; neighbor 198.51.100.{1} as {1}; connect delay time 1;
            ipv4 {{ import all; export all; }};
            flow4 {{ import all; export all; validate on; base table master4; }}; }}"""
    Bird(net, there, session.format(1, 254)
         + "protocol static { ipv4; route 10.0.0.0/8 blackhole; }"
         + static("bans", ("10.1.0.0/16", DISCARD), ("172.16.0.0/16", DISCARD)))
    bird = Bird(net, here, session.format(254, 1))
    eventually(lambda: "2 of 2" in bird.ask("show route table flows4 count"), "both rules")
    eventually(lambda: printed(bird) == ["to 10.1.0.0/16 drop"], "the valid one")


@pytest.mark.parametrize("options, status, message", [
    (["--list", "a b"], 2, "no name for a list"),
    (["--table", "a'b"], 2, "no table's name"),
    (["--redirect", "64500=red"], 2, "is not like"),
    (["--redirect", "64500:1=a b"], 2, "neither a VRF nor a gateway"),
    (["flowspec"], 2, "not an option"),
    (["--print"], 1, "cannot connect to BIRD"),
])
def test_mistakes_are_explained(tmp_path, options, status, message):
    result = run(FLOWSPEC, "-s", tmp_path / "none", "--bird", tmp_path / "none", *options)
    assert result.returncode == status and message in result.stderr


def test_the_man_page_has_every_option():
    page = (ROOT / "docs/man/onehop-flowspec.8.scd").read_text()
    options = re.findall(r"--[a-z]+", run(FLOWSPEC, "--help").stdout)
    assert options and [option for option in options if f"*{option}*" not in page] == []


def test_systemd_accepts_the_unit(root, tmp_path):
    [installed] = root.rglob("onehop-flowspec.service")
    unit = tmp_path / installed.name
    unit.write_text(installed.read_text().replace("ExecStart=/", f"ExecStart={root}/"))
    result = run(require("systemd-analyze"), "verify", "--man=no", unit)
    assert result.returncode == 0 and "onehop" not in result.stderr, result.stderr
