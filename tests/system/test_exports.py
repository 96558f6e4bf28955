# SPDX-License-Identifier: BSD-3-Clause
"""What the real programs export is read as they mean it."""

import ipaddress
import threading

from netns import eventually
from reading import read

NET, HOST = "198.51.100.0/24", "203.0.113.7"


def addresses(entries):
    return list(ipaddress.collapse_addresses(map(ipaddress.ip_network, entries)))


def test_linux_firewalls(net, tmp_path):
    host = net.namespace("fw")
    host.run("nft", "-f", "-", stdin="""table inet f {
        set bad { type ipv4_addr; flags interval, timeout; counter; comment "from 192.0.2.9"
                   elements = { 198.51.100.0-198.51.100.254, 198.51.100.255 timeout 1h } }
        set staff { typeof ip saddr; elements = { 192.0.2.1 comment "192.0.2.2" } }
        set ports { type inet_service; elements = { 22, 80 } }
        set pairs { type ipv4_addr . inet_service; elements = { 192.0.2.3 . 22 } }
        chain input {
            type filter hook input priority 0
            ip saddr @staff accept
            ip saddr @bad counter drop
            ip saddr 203.0.113.6 accept
            ip saddr { 203.0.113.6/31 } log prefix "x" reject
            ip saddr 192.0.2.4 tcp dport 22 drop
            ip saddr != 192.0.2.5 udp dport 53 drop
        }
    }""")
    exports = [host.run("nft", *options, "list", "ruleset").stdout for options in ([], ["-j"])]
    host.run("ipset", "restore", stdin=f"""create bad hash:net comment counters
        add bad {NET} comment "by 192.0.2.9"
        add bad 203.0.113.6/31
        add bad 203.0.113.6 nomatch\n""")
    exports += [host.run("ipset", command).stdout for command in ("save", "list")]
    for rule in (f"-s {NET} -j DROP", "-s 203.0.113.6 -j ACCEPT", "-s 203.0.113.6/31 -j REJECT",
                 "-s 192.0.2.4 -p tcp --dport 22 -j DROP"):
        host.run("iptables", "-A", "FORWARD", *rule.split())
    exports += [host.run(*command.split()).stdout
                for command in ("iptables-save -c", "iptables -S", "iptables -nvL")]
    for text in exports:
        got = read(tmp_path, "list", text)
        assert addresses(got.entries or []) == addresses([NET, HOST]), (text, got)


def test_bgpq4_for_each_vendor(net, tmp_path):
    host = net.namespace("irr")
    registry = host.socket()
    registry.bind(("127.0.0.1", 43))
    registry.listen()
    vendors = ["", "-s", "-E", "-E -A", "-X -A", "-U -A", "-u -A", "-j -A", "-J", "-J -E -A",
               "-J -z -R 25", "-b -A", "-B -A", "-B -E", "-e -A", "-K -A", "-K7", "-K7 -A",
               "-N -A", "-N -E", "-n -A", "-n -E"]

    def answer():
        """The prefixes are on bgpq4's command line, so it needs only a greeting."""
        for _ in vendors:
            with registry.accept()[0] as client, client.makefile("rb") as queries:
                for query in queries:
                    if not query.startswith((b"!!", b"!q")):
                        client.sendall(b"A5\nTEST\nC\n" if query.startswith(b"!s-") else b"C\n")

    threading.Thread(target=answer, daemon=True).start()
    prefixes = [NET, "10.0.0.0/24", "10.0.1.0/24"]
    for options in vendors:
        text = host.run("bgpq4", "-h", "127.0.0.1", "-p", *options.split(), *prefixes).stdout
        for kind in ("list", "routes"):
            got = read(tmp_path, kind, text)
            assert addresses(got.entries or []) == addresses(prefixes), (text, got)


def test_ip_and_bird(net, tmp_path):
    host = net.namespace("r")
    net.link(host, "p0", net.namespace("peer"), "eth0")
    host.configure("p0", "192.0.2.9/24")
    host.ip(f"route add {NET} nexthop via 192.0.2.1 weight 2 nexthop via 192.0.2.2",
            "route add default via inet6 fe80::1 dev p0 metric 7 mtu 1400",
            f"route add prohibit {HOST}", "route add 10.0.0.0/8 via 192.0.2.1 table 7",
            "route add ::/0 via fe80::1 dev p0")
    multipath = f"{NET} via 192.0.2.1 dev p0 weight 2 via 192.0.2.2 dev p0"
    plain, *others = (
        read(tmp_path, "routes", host.run("ip", *options, "route", "show", "table", "all").stdout)
        for options in ([], ["-d"], ["-j"], ["-j", "-d", "-p"]))
    assert multipath in plain.entries and all(got.entries == plain.entries for got in others)

    (tmp_path / "bird.conf").write_text(f"""router id 192.0.2.9;
        protocol device {{ }}
        protocol direct {{ ipv4; }}
        protocol static {{ ipv4; route {NET} via 192.0.2.1 weight 2 via 192.0.2.2;
                           route {HOST}/32 blackhole; }}
        protocol static {{ ipv4 {{ preference 5; }}; route {NET} via 192.0.2.3; }}""")
    host.start("bird", "-f", "-c", tmp_path / "bird.conf", "-s", tmp_path / "bird")

    def show(*words):
        return host.run("birdc", "-s", tmp_path / "bird", *words, check=False).stdout

    eventually(lambda: show("show route").count("via") == 3, "BIRD's routes")
    for words in (["show route"], ["show route all"], ["-v", "show route"]):
        assert sorted(read(tmp_path, "routes", show(*words)).entries) == [
            multipath, f"{HOST} blackhole"]
