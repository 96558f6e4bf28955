# SPDX-License-Identifier: BSD-3-Clause
"""Routes in each format are read rightly, or refused with the line and the doubt."""

from reading import check

NET, OTHER = "198.51.100.0/24", "203.0.113.0/24"
A, B = "192.0.2.1", "192.0.2.2"


def test_a_route_that_discards_never_forwards(tmp_path):
    check(tmp_path, "routes", [
        (f"{NET} drop\n{OTHER},{A},office,reject", f"text: {NET} blackhole; {OTHER} unreachable"),
        (f"route {NET} discard;\ndeny {OTHER}", f"text: {NET} blackhole; {OTHER} blackhole"),
        (f"prefix,nexthop,action\n{NET},,drop\n{OTHER},{A},forward",
         f"csv: {NET} blackhole; {OTHER} via {A}"),
        (f"prefix,gateway,iface,comment\n{NET},,Null0,\n{OTHER},{A},,drop",
         f"csv: {NET} blackhole; {OTHER} via {A}"),
        ("Destination Gateway Genmask Flags Metric Ref Use Iface\n"
         "198.51.100.0 - 255.255.255.0 ! 0 - 0 -", f"csv: {NET} unreachable"),
        (f'[{{"prefix": "{NET}", "action": "drop"}}]', f"json: {NET} blackhole"),
        (f'[{{"prefix": "{NET}", "gateway": "{A}", "action": "reject"}}]',
         f"json routes: {NET} unreachable"),
        (f"prefix,action\n{NET},withdraw", "2: what does the action 'withdraw' do?"),
        (f"deny {NET};", "1: holds only 1 exception"),
        (f"ip prefix-list X deny {OTHER}\nip prefix-list X permit {NET} le 32\n"
         "ip prefix-list X deny 0.0.0.0/0 le 32", f"prefix list: {NET}"),
    ])


def test_columns(tmp_path):
    check(tmp_path, "routes", [
        (f"198.51.100.0,198.51.100.255\n10.0.0.7,{A}\n10.0.0.8,10.0.0.1", "1: a range?"),
        (f"198.51.100.0-198.51.101.127 {A}", f"text: {NET} via {A}; 198.51.101.0/25 via {A}"),
        ("198.51.100.255,198.51.100.0", "1: ends before it starts?"),
        ("198.51.100.10,198.51.100.20", "1: a range?"),
        (f"10.0.0.7 {A}\n192.0.2.0 {A}", f"text: 10.0.0.7 via {A}; 192.0.2.0 via {A}"),
        (f"198.51.100.7 24 {A}", f"text: {NET} via {A}"),
        (f"prefix,gateway,backup_gw\n{NET},{A},{B}", "2: under 'backup_gw' a second path?"),
        (f"foreign {NET} source kernel\n{OTHER} dev a", f"text: {OTHER} dev a"),
        (f"{NET},{A},backup", "1: 'backup' may change"),
        (f"prefix,gateway,distance,metric\n{NET},{A},1,50\n{NET},{B},2,0",
         f"csv: {NET} via {A} metric 50; {NET} via {B} metric 33554432"),
        (f"prefix,gateway,vrf\n{NET},{A},red\n{OTHER},{B},default", f"csv: {OTHER} via {B}"),
        (f"203.0.113.9/0 {A}", "1: a /0 with host bits"),
        (f"203.0.113.9/0 {A}", f"text: 0.0.0.0/0 via {A}", "force"),
    ])


def test_frr(tmp_path):
    check(tmp_path, "routes", [
        (f"""frr version 8.4.4
ip route {NET} {A} a 200 tag 7
ip route 203.0.113.0 255.255.255.0 Null0
ip route 10.0.0.0/8 {A} table 7
ip route 10.0.0.0/8 {A} 255
vrf red
 ip route 10.0.0.0/8 {B}
exit-vrf
interface a
 ip address 192.0.2.9/24
exit
router bgp 64500
 network 10.0.0.0/8
ip prefix-list X permit 10.0.0.0/8
ipv6 route ::/0 fe80::1 a""",
         f"frr: {NET} via {A} dev a metric 200; {OTHER} blackhole; ::/0 via fe80::1 dev a"),
        (f"ip route {NET} {A} label 16", "1: 'label' are not supported"),
        (f"ip route {NET} {A} 256", "1: '256' is not a distance"),
        (f"""r1# show ip route
Codes: K - kernel route, C - connected, S - static, R - RIP,
       > - selected route, * - FIB route, q - queued, r - rejected, b - backup

IPv4 unicast VRF default:
S   {NET} [200/0] via {B}, a, weight 1, 00:00:01
  *                  via 192.0.2.3, a, weight 1, 00:00:01
B>* {NET} [20/0] via {A}, a onlink, weight 2, 1d02h03m
  *                  via fe80::1, b, weight 1, 1d02h03m
                     via 192.0.2.4 inactive, weight 1, 1d02h03m
S>  {OTHER} [1/0] via 10.0.0.1 (recursive), weight 1, 00:00:01
  *                     via {A}, a, weight 1, 00:00:01
O[1]>* 10.0.0.0/8 [110/10] is directly connected, a, 00:00:01
K>* 10.1.0.0/16 [0/0] unreachable (ICMP admin-prohibited), 00:00:01
C>* 192.0.2.0/24 is directly connected, a, 00:00:05
L>* 192.0.2.9/32 is directly connected, a, 00:00:05

VRF red:
S>* 10.2.0.0/16 [1/0] unreachable (blackhole), weight 1, 00:00:01""",
         f"frr show: {NET} via {A} dev a weight 2 via fe80::1 dev b; {OTHER} via {A} dev a; "
         "10.0.0.0/8 dev a; 10.1.0.0/16 prohibit"),
        (f"B>* {NET} [20/0] via {A}, a (vrf red), weight 1, 00:00:01", "1: another VRF"),
    ])


def test_bird(tmp_path):
    check(tmp_path, "routes", [
        (f"""BIRD 1.6.8 ready.
{NET}    via {A} on a [peer1 2020-01-01] * (100) [AS64500i]
\tType: BGP unicast univ
                   via {B} on a [peer2 2020-01-01] (100) [AS64501i]
{OTHER}     multipath [static1 12:00:00] * (200)
\tvia {A} on a weight 1
\tvia {B} on a weight 3
192.0.2.0/24       dev a [direct1 12:00:00] * (240)""",
         f"bird: {NET} via {A} dev a as 64500; {OTHER} via {A} dev a via {B} dev a weight 3"),
        (f"""Table master4:
{NET}  unicast [peer1 2020-01-01 12:00:00 from 192.0.2.9] * (100/10) [i]
    via {A} on a onlink
    BGP.next_hop: 192.0.2.9
    BGP.community: (64500,1)
        (64500,2)
                 blackhole [static1 12:00:00] (50)
{OTHER}  prohibited [static1 12:00:00] * (200)

Table t:
10.0.0.0/8  unicast [ospf1 12:00:00] * E2 (150/10/10000) [192.0.2.9]
    via {B} on a""", f"bird: {NET} via {A} dev a; {OTHER} prohibit"),
        (f"{NET} unicast [s 12:00:00] * (200)\n\tvia {A} on a mpls 16", "2: 'mpls'"),
    ])


def test_json(tmp_path):
    check(tmp_path, "routes", [
        (f'{{"routes": [{{"network": "198.51.100.0", "length": 24, "next_hop": ["{A}", "{B}"]}}]}}',
         f"json routes: {NET} via {A} via {B}"),
        ('[{"type":"6","dst":"default","dev":"lo","metric":1024,"flags":[],"pref":"medium"}]',
         "json routes: ::/0 blackhole metric 1024"),
        (f'[{{"dst":"{NET}","tos":"0x10","gateway":"{A}"}}]', "1: 'tos' are not supported"),
        (f'[{{"dst":"{NET}","peer":"{A}"}}]', "1: the address under 'peer'"),
        (f'[{{"prefix":"{NET}","router_ip":"{A}"}}]', "1: several addresses"),
        (f'[{{"dst":"{NET}","gateway":"{A}"}},', "1: cut off"),
    ])
