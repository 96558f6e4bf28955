# SPDX-License-Identifier: BSD-3-Clause
"""Address lists in each format are read rightly, or refused with the line and the doubt."""

import ipaddress
import random
import subprocess

from reading import check, read

NET, HOST = "198.51.100.0/24", "203.0.113.7"
BOTH = f"{NET}; {HOST}"
HALF = "198.51.100.0/25"  # what is left of NET without OTHER_HALF
OTHER_HALF = "198.51.100.128/25"


def test_every_spelling_of_a_network_is_read_by_both_commands(tmp_path):
    texts = ["198.51.100.0" + rest for rest in (
        "/24", " /24", " 24", "\t24\t64500", ",24", "/255.255.255.0", " 255.255.255.0",
        "/0.0.0.255", " 0.0.0.255", " netmask 255.255.255.0", " mask 0xffffff00",
        " wildcard 0.0.0.255", "-198.51.100.255", " to 198.51.100.255", ",198.51.100.255",
        "/24 255.255.255.0")] + ["198.51.100.*", '"3325256704","3325256959","ZZ"']
    tables = [f"{header}\n198.51.100.0,{cell}" for header, cell in (
        ("network,length", 24), ("ip,cidr", 24), ("network,prefix", "/24"), ("ip,bits", 24),
        ("address,wildcard", "0.0.0.255"), ("ip,mask", "0.0.0.255"), ("start,count", 256),
        ("Start IP,Stop IP", "198.51.100.255"), ("network,foo", 24),
        ("ip,foo", "255.255.255.0"))] + ["id,ip_from,ip_to\n1,3325256704,3325256959"]
    objects = ['[{"network": "198.51.100.0", %s}]' % member for member in (
        '"netmask": "255.255.255.0"', '"length": 24', '"prefixLength": "24"', '"cidr": 24',
        '"wildcard": "0.0.0.255"', '"tags": ["a"], "len": 24')]
    objects += ['{"mask": 24, "ip": "198.51.100.0"}', '[["198.51.100.0", 24]]',
                '{"end": "198.51.100.255", "start": "198.51.100.0"}', '{"198.51.100.0": 24}',
                '[["198.51.100.0", "198.51.100.255"]]', '{"198.51.100.0": {"length": 24}}',
                '[{"ip_from": 3325256704, "ip_to": 3325256959}]']
    for kind in ("list", "routes"):
        for content in texts + tables + objects:
            got = read(tmp_path, kind, content)
            assert [entry.split()[0] for entry in got.entries or []] == [NET], (kind, content, got)


def test_all_rows_decide_what_a_column_means(tmp_path):
    check(tmp_path, "list", [
        ("198.51.100.0\t24\t64500\n2001:db8::\t48\t1_2\n203.0.113.7\t32\t3",
         f"text: {NET}; 2001:db8::/48; {HOST}"),
        ("198.51.100.0 24\n203.0.113.7 9", f"text: 198.51.100.0; {HOST}"),
        ("198.51.100.0 24\n203.0.113.7 500", f"text: 198.51.100.0; {HOST}"),
        ("203.0.113.0/24 3\n198.51.100.0 24", "text: 203.0.113.0/24; 198.51.100.0"),
        ("ip,count\n198.51.100.0,24", "csv: 198.51.100.0"),
        ("ip,length\n198.51.100.0,24\n203.0.113.7,1500", f"csv: 198.51.100.0; {HOST}"),
        ("network,length\n198.51.100.7,24", f"csv: {NET}"),
        ("network,length\n198.51.100.0,33", "2: '33' is not a prefix length"),
        ("198.51.100.0 24\n203.0.113.7 24", "1: is 24 a length or a count?"),
        ("198.51.100.0 n/a\n203.0.113.0 24", "1: has no length beside it"),
        ("network,length\n203.0.113.7,\n198.51.100.0,", "3: '' is not a prefix length"),
        ("198.51.100.4 30", "1: is 30 a length or a count?"),
        ("198.51.100.0,ZZ,24", "1: has no length beside it"),
        ("10.0.0.0 8\n198.51.100.0 24\n203.0.113.0 33", "3: 33 is no length for 203.0.113.0"),
        ("198.51.100.0 256\n203.0.112.0 512", "1: is 256 a number of addresses?"),
        ("198.51.100.0,office,255.255.255.0", "1: is 255.255.255.0 the mask"),
        ("198.51.100.0 0.0.255.0", "1: '0.0.255.0' is not a prefix length"),
        ("198.51.100.0,198.51.100.255\n203.0.113.7,203.0.113.8",
         f"text: {BOTH}; 203.0.113.8"),
        ("240.0.0.0 255.255.255.255", "text: 240.0.0.0/4"),
        ("203.0.113.7 255.255.255.255", f"text: {HOST}"),
        (f"{NET},198.51.100.0,198.51.100.255", f"text: {NET}"),
        ("203.0.113.7 192.0.2.1", "1: several addresses"),
        ("203.0.113.7,80,192.0.2.1", "1: several addresses"),
        ("203.0.113.7 2001:db8::1", "1: several addresses"),
        (f"{NET} 192.0.2.1\n{HOST} 192.0.2.1", f"text: {BOTH}"),
        (f"default via 192.0.2.1\n{NET} via 192.0.2.1 dev a\n{HOST} seen by 192.0.2.9",
         f"text: {BOTH}"),
        ("0.0.0.0 ads.example.org", "1: a hosts file"),
        ("Start\tEnd\tNetblock\tName\n198.051.100.000\t198.051.100.255\t24\tA, B", f"csv: {NET}"),
        ('"281474007000064","281474007000319"\n'
         '"42540766411282592856903984951653826560","42540766411282592856903984951653826815"',
         f"integer ranges: {NET}; 2001:db8::/120"),
        ("7,3325256704,3325256959", "1: which two of the numbers"),
        ("3325256959,3325256704", "1: ends before it starts"),
    ])


def test_a_stray_slash_zero_needs_force(tmp_path):
    check(tmp_path, "list", [
        (f"{HOST}\n203.0.113.9/0", "2: a /0 with host bits"),
        ('["2001:db8::1/0"]', "1: all of IPv6"),
        ("ip,length\n203.0.113.9,0", "2: a /0 with host bits"),
        ("deny 203.0.113.9/0;", "1: a /0 with host bits"),
        ("203.0.113.9/0", "text: 0.0.0.0/0", "force"),
        (f"{HOST}\n203.0.113.9/0", f"text: {HOST}", "lenient"),
        ("0.0.0.0/0\n::/0", "text: 0.0.0.0/0; ::/0"),
    ])


def test_verdicts_in_plain_text_and_json(tmp_path):
    check(tmp_path, "list", [
        (f"{NET},block\n{OTHER_HALF},allow", f"text: {HALF}"),
        (f"{NET}\nallow {OTHER_HALF}", f"text: {HALF}"),
        (f"{NET}\n!{OTHER_HALF}\n! 198.51.100.1", f"text: {HALF}"),
        (f"{OTHER_HALF} OK\n{NET} REJECT go away", f"text: {HALF}"),
        (f"{NET} failed to accept mail\n{HOST},Tulsa,OK", f"text: {BOTH}"),
        (f"ufw deny from {NET} to any\nufw allow from {HOST}\n"
         "ufw deny from 192.0.2.1 to any port 22", f"text: {NET}"),
        ("ufw deny from 192.0.2.1 to 192.0.2.9", "1: a source and a destination?"),
        (f"ufw delete deny from {HOST}", "1: 'delete' may change"),
        (f"src={HOST} seen by 192.0.2.9", "1: may change"),
        (f"block 198.51.100\nblock {HOST}", "1: '198.51.100' is not"),
        (f"ip,action\n{NET},deny\n{OTHER_HALF},Allow", f"csv: {HALF}"),
        (f"ip,action\n{NET},deny\n{OTHER_HALF},Allow", f"csv: {OTHER_HALF}", "allow"),
        (f"ip,blocked\n{NET},true\n{HOST},false", f"csv: {NET}"),
        (f"ip,enabled,comment\n{NET},yes,allow\n{HOST},no,", f"csv: {NET}"),
        (f"ip,action\n{NET},deny\n{HOST},greylist", "3: does the action 'greylist' block?"),
        (f"ip,action\n{HOST},log", "2: does the action 'log' block?"),
        (f"ip,action\n{HOST},login", f"csv: {HOST}"),
        (f'{{"deny": ["{NET}"], "allowed_ips": ["{OTHER_HALF}"]}}', f"json: {HALF}"),
        (f'{{"deny": "{NET}", "allow": "{OTHER_HALF}"}}', f"json: {HALF}"),
        (f'{{"{NET}": "deny", "{OTHER_HALF}": "allow", "{HOST}": 7}}', f"json: {HALF}; {HOST}"),
        (f'[{{"ip": "{HOST}", "action": "allow"}}, {{"ip": "{NET}"}}]', f"json: {NET}"),
        (f'[{{"ip": "{HOST}", "enabled": false}}, {{"ip": "{NET}"}}]', f"json: {NET}"),
        (f'{{"ips": ["{HOST}"], "action": "allow"}}', "1: put it first"),
        (f'{{"cidr": "{NET}", "gateway": "192.0.2.1", "comment": "192.0.2.9"}}', f"json: {NET}"),
        (f'{{"ip": "{HOST}", "victim": "192.0.2.1"}}', "1: several addresses"),
        (f'{{"a": "{NET}", "b": "{HOST}"}}', f"json: {BOTH}"),
        (f'{{"whitelist": ["{HOST}"]}}', "1: add 'allow'"),
        (f'{{"whitelist": ["{HOST}"]}}', f"json: {HOST}", "allow"),
    ])


def test_web_servers_rules(tmp_path):
    check(tmp_path, "list", [
        (f"allow {OTHER_HALF};\ndeny {NET};\nallow all;", f"nginx: {HALF}"),
        (f"deny {NET}; allow {OTHER_HALF};", f"nginx: {NET}"),
        (f"server {{\n listen 192.0.2.1:80;\n location / {{ deny {NET}; }}\n deny {HOST}; # x\n}}",
         f"nginx: {BOTH}"),
        (f"location /a {{ allow {OTHER_HALF}; }}\nlocation /b {{ deny {NET}; }}",
         "2: the opposite verdict on line 1"),
        (f"allow {NET};\ndeny all;", "1: add 'allow'"),
        (f"allow {NET};\ndeny all;", f"nginx: {NET}", "allow"),
        (f"deny {NET};\ndeny {HOST};\ndney 192.0.2.1;", "3: format is nginx"),
        (f"geo $bad {{\n default 0;\n {NET} 1;\n {OTHER_HALF} 0;\n}}", f"nginx geo: {HALF}"),
        (f"deny from 198.51.100 {HOST} 10. 172.16", f"apache: {BOTH}; 10.0.0.0/8; 172.16.0.0/16"),
        (f"Order Deny,Allow\nDeny from {NET}\nAllow from {OTHER_HALF}", f"apache: {HALF}"),
        (f"Order Allow,Deny\nAllow from all {OTHER_HALF}\nDeny from {NET}", f"apache: {NET}"),
        (f"<RequireAll>\n Require all granted\n Require not ip 198.51.100 {HOST}\n</RequireAll>",
         f"apache: {BOTH}"),
        (f"<RequireNone>\n Require ip {NET}\n</RequireNone>\nRequire ip {HOST}", f"apache: {NET}"),
        ("deny from example.org", "1: 'example.org' is not"),
    ])


def test_linux_firewalls(tmp_path):
    check(tmp_path, "list", [
        (f"""*nat
-A POSTROUTING -s 10.0.0.0/8 -j MASQUERADE
COMMIT
*filter
:INPUT ACCEPT [0:0]
[0:0] -A INPUT -m conntrack --ctstate ESTABLISHED -j ACCEPT
-A INPUT -s {OTHER_HALF} -j ACCEPT
-A INPUT -s {NET} -m comment --comment "not -j ACCEPT -s 192.0.2.9" -j DROP
-A INPUT -m iprange --src-range {HOST}-{HOST} -j REJECT --reject-with icmp-port-unreachable
-A INPUT -s 192.0.2.1/32 -j LOG --log-prefix "x "
-A INPUT -s 192.0.2.2/32 -p tcp -m tcp --dport 22 -j DROP
-A INPUT ! -s 192.0.2.3/32 -j DROP
-A INPUT -s 192.0.2.4/32 -d 192.0.2.5/32 -j DROP
-A OUTPUT -d 192.0.2.6/32 -j DROP
-A INPUT -j DROP
COMMIT""", f"iptables: {HALF}; {HOST}"),
        (f"#!/bin/sh\nsudo iptables -I INPUT 1 -s {NET},{HOST} -j DROP", f"iptables: {BOTH}"),
        (f"-A OUTPUT -d {NET} -j DROP", "1: add 'dst'"),
        (f"-A OUTPUT -d {NET} -j DROP\n-A INPUT -s {HOST} -j DROP", f"iptables: {NET}", "dst"),
        (f"-A INPUT -s {NET} -j DROP\n-I INPUT -s {OTHER_HALF} -j ACCEPT", "1: opposite verdict"),
        (f"-A INPUT -s {NET} -j guests", "1: does the chain 'guests' block?"),
        (f"iptables -D INPUT -s {NET} -j DROP", "1: changes an earlier rule"),
        (f"""Chain INPUT (policy ACCEPT)
target     prot opt source               destination
ACCEPT     all  --  {OTHER_HALF}    0.0.0.0/0
DROP       0    --  {NET}      anywhere
DROP       tcp  --  {HOST}          0.0.0.0/0            tcp dpt:22""", f"iptables -L: {HALF}"),
        (f"""create a hash:net family inet hashsize 1024 maxelem 65536 comment
add a {NET} timeout 0 comment "by 192.0.2.9"
add a {OTHER_HALF} nomatch
add a 198.51.100.200
create b hash:ip family inet netmask 24
add b 203.0.113.0
create c hash:ip,port family inet
add c 192.0.2.1,tcp:80
create d hash:mac
add d 02:00:00:00:00:01""", f"ipset: {HALF}; 198.51.100.200; 203.0.113.0/24"),
        (f"Name: a\nType: hash:net\nHeader: family inet\nMembers:\n{NET} packets 0 bytes 0",
         f"ipset: {NET}"),
        (f"ipset -A a {NET}\nipset add a {HOST} -exist", f"ipset: {BOTH}"),
        (f"add bad {NET}\nadd whitelist {HOST}", "2: not lists of one kind"),
        (f"add bad {NET}\ndel bad {HOST}", "2: format is ipset"),
        (f"define bad = {{\n {NET},\n {HOST}\n}}", f"nftables: {BOTH}"),
        (f"add element inet f bad {{ {NET}, {HOST} timeout 1h }}", f"nftables: {BOTH}"),
        (f"set a {{ type ipv4_addr; elements = {{ {NET}, {HOST} }} }}", f"nftables: {BOTH}"),
        (f"nft add rule ip f input ip saddr {{ {NET},\n{HOST} }} counter drop",
         f"nftables: {BOTH}"),
        (f"set a {{\n elements = {{ {NET},", "2: is the file cut off?"),
        (f"add element inet f a {{ {NET} }}\ndelete element inet f a {{ {HOST} }}",
         "2: format is nftables"),
    ])


def test_routers_lists(tmp_path):
    check(tmp_path, "list", [
        (f"""# by RouterOS 7.1
/ip address
add address=192.0.2.1/24 interface=ether1
/ip firewall address-list
remove [find list=bad]
add comment="address=192.0.2.9 \\"x\\"" address=198.51.\\
    100.0/24 list=bad
add address=192.0.2.2 disabled=yes list=bad
:do {{ add address={HOST} list=bad }} on-error={{}}
/ipv6/firewall/address-list/ add list=bad address=2001:db8::/48""",
         f"routeros: {BOTH}; 2001:db8::/48"),
        (f"Flags: X - disabled, D - dynamic\n #   LIST  ADDRESS\n 0   bad   {NET}\n"
         f" 1 X ;;; old\n     bad   192.0.2.1\n 2 D bad   {HOST}", f"routeros: {BOTH}"),
        (f"access-list 10 remark 192.0.2.9\naccess-list 10 permit {OTHER_HALF[:-3]} 0.0.0.127\n"
         f"access-list 10 deny 198.51.100.0 0.0.0.255\naccess-list 10 deny {HOST} 0.0.0.0\n"
         "access-list 10 permit any", f"access list: {HALF}; {HOST}"),
        (f"ip access-list extended X\n 10 deny ip 198.51.100.0 0.0.0.255 any log\n"
         f" 20 deny ip host {HOST} any\n 30 deny tcp host 192.0.2.1 any eq 22\n"
         " 40 deny ip any host 192.0.2.2\n 50 deny ip 0.0.0.0 255.255.255.255 any",
         f"access list: {BOTH}"),
        ("access-list X extended deny ip 198.51.100.0 255.255.255.0 any4", f"access list: {NET}"),
        ("Standard IP access list 1\n 10 deny 198.51.100.0, wildcard bits 0.0.0.255 (5 matches)",
         f"access list: {NET}"),
        (f"acl 2000\n rule 5 deny source {HOST} 0", f"access list: {HOST}"),
        ("access-list 1 deny 198.51.0.1 0.0.255.0", "1: not a wildcard mask without gaps"),
        (f"ip prefix-list X seq 5 permit {NET} le 32\nip prefix-list X seq 9 deny 0.0.0.0/0 le 32",
         f"prefix list: {NET}"),
        (f"ip prefix-list X deny {NET} le 32\nip prefix-list X permit 0.0.0.0/0 le 24",
         f"prefix list: {NET}"),
        (f"ip prefix-list X deny {OTHER_HALF}\nip prefix-list X permit {NET} le 32\n"
         "ip prefix-list X deny any", f"prefix list: {HALF}"),
        (f"ip prefix-list X deny {HOST}/32\nip prefix-list X permit {NET}",
         "1: both permits and denies"),
        ("no ipv6 prefix-list X\nipv6 prefix-list X deny ::/0", "prefix list: "),
        (f"ZEBRA: ip prefix-list X: 1 entries\n   seq 5 permit {NET}", f"prefix list: {NET}"),
        (f"set policy-options prefix-list X {NET}", f"prefix list: {NET}"),
        (f"policy-options {{\n prefix-list X {{\n  {NET};\n  inactive: {HOST}/32;\n }}\n}}",
         f"prefix list: {NET}"),
        (f"define X = [ {NET}+, {HOST}/32{{32,32}} ];", f"prefix list: {BOTH}"),
    ])


def test_published_lists(tmp_path):
    check(tmp_path, "list", [
        ("2.3|test|20200101|3|19700101|20200101|+0000\ntest|*|asn|*|1|summary\n"
         "test|*|ipv4|*|1|summary\ntest|ZZ|asn|64500|1|20200101|allocated\n"
         "test||ipv4|198.51.100.0|384||available\ntest|ZZ|ipv6|2001:db8::|48|20200101|assigned|x",
         f"registry: {NET}; 198.51.101.0/25; 2001:db8::/48"),
        ('"test";"ZZ";"ipv4";"198.51.100.0";"256"\n;;;;', f"registry: {NET}"),
        ("test|ZZ|ipv5|198.51.100.0|256\ntest|ZZ|asn|1|1", "1: format is registry"),
        ("test|ZZ|ipv4|255.255.255.0|257|0", "1: not a number of addresses"),
        ("@type tordnsel 1.0\nExitNode 00\nPublished 2020-01-01 00:00:00\n"
         f"ExitAddress {HOST} 2020-01-01 00:00:00\nExitNode 01", f"tor exits: {HOST}"),
    ])


def test_the_report_names_what_was_left_out(tmp_path):
    got = read(tmp_path, "list", f"My rules\nallow {HOST};\nallow ::1;\ndeny {NET};\ndeny all;")
    assert got.left_out == ("1 title line (line 1), 1 catch-all rule (line 5), "
                            "2 exceptions (first on line 2)")
    assert "'a' and 'b'" in read(tmp_path, "list", f"add a {NET}\nadd b {HOST}").note


def test_lines_past_the_survey_are_held_to_it(tmp_path):
    nets = [f"10.{i >> 8 & 255}.{i & 255}.0" for i in range(90_000)]
    lengths, rules = (" 24\n".join(nets) + " 24\n", "".join(f"deny {net};\n" for net in nets))
    check(tmp_path, "list", [
        (lengths + f"{HOST} 3", "90001: 3 is no length"),
        (f"{HOST} 1\n10.0.0.0 24\n" + "#\n" * 600_000 + lengths, "600003: is 24 a length"),
        ("/24\n".join(nets) + "\n!10.0.0.7", "90001: move it into the file's first megabyte"),
    ])
    assert read(tmp_path, "list", rules + f"allow {OTHER_HALF};\ndeny {NET};").entries[-1] == HALF


def test_exceptions_agree_with_a_model(tmp_path):
    rng = random.Random(1)
    hosts = list(ipaddress.ip_network(NET))
    for _ in range(20):
        lengths = rng.choices(range(25, 33), k=12)
        rules = {ipaddress.ip_network((rng.choice(hosts), length), False): rng.random() < 0.5
                 for length in lengths}
        rules.setdefault(ipaddress.ip_network(NET), True)
        for line, order in (("{1} {0};\n", list(rules)),
                            ("{0},{1}\n", sorted(rules, key=lambda net: -net.prefixlen))):
            text = "".join(line.format(net, "deny" if rules[net] else "allow") for net in rules)
            listed = {host for entry in read(tmp_path, "list", text).entries
                      for host in ipaddress.ip_network(entry)}
            assert listed == {host for host in hosts
                              if rules[next(net for net in order if host in net)]}, text


def test_a_long_zstd_window_is_read_or_named(tmp_path):
    def packed(window):
        return subprocess.run(["zstd", f"--long={window}"], input=NET.encode(), check=True,
                              stdout=subprocess.PIPE).stdout

    check(tmp_path, "list", [(packed(27), f"text: {NET}"), (packed(31), "1: needs a window"),
                             (packed(27) + packed(28), "1: needs a window")])
