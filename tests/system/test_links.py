# SPDX-License-Identifier: BSD-3-Clause
"""onehop and Linux agree on links, on routes and on what is local; or onehop says that they do not.
"""

import socket

import pytest

from lab import A, A6, B, B6, C, C6, Lab, launch
from netns import Network, eventually

FAR = {"10.7.0.1": ("10.7.0.0/16", B, C), "2001:db8:7::1": ("2001:db8:7::/48", B6, C6)}


@pytest.fixture(scope="module")
def lab():
    """Each test leaves it as it was."""
    with Network() as network:
        yield Lab(network)


def link_of(namespace, name):
    link = namespace.ip_json(f"link show dev {name}")[0]
    return "UP" in link["flags"], "LOWER_UP" in link["flags"], link["mtu"], link["address"][-2:]


def expect_link(namespace, name, *wanted):
    eventually(lambda: link_of(namespace, name) == wanted, f"{name} to be {wanted}")


def exported(lab):
    return [route for family in ("-4", "-6")
            for route in lab.r.ip_json(f"{family} route show proto 111")]


@pytest.mark.parametrize("state", ["shut", "no_carrier"])
def test_a_connected_route_gives_way_to_a_second_way(lab, state):
    side, device = (lab.r, "wan") if state == "shut" else (lab.b, "eth0")
    backups = [f"198.51.100.0/24 via {C} metric 32", f"2001:db8:b::/64 via {C6} metric 32"]
    lab.r.ip(*(f"route add {backup}" for backup in backups))
    side.ip(f"link set {device} down")
    for address in B, B6:
        lab.expect_path(address, "c")
    assert lab.router.rows("interface show wan")[0]["state"] == state
    assert lab.router.rows("route show dev wan source connected")[0]["inactive"] == state
    side.ip(f"link set {device} up")
    lab.b.ip("address replace 2001:db8:b::1/64 dev eth0 nodad",
             "route replace default via 198.51.100.254", "route replace default via 2001:db8:b::fe")
    for address in B, B6:
        lab.expect_path(address, "b")
    lab.r.ip(*(f"route del {backup}" for backup in backups))


def test_the_router_itself_follows_static_routes(lab):
    def expect_gateway(address, gateway):
        eventually(lambda: f"via {gateway} " in lab.r.run("ip", "route", "get", address,
                                                          check=False).stdout, f"via {gateway}")

    for address, (prefix, first, second) in FAR.items():
        lab.b.ip(f"address add {address} dev lo")
        lab.router.all_ok([f"route add {prefix} via {first}",
                           f"route add {prefix} via {second} metric 100"])
        eventually(lambda: lab.r.pings(address), "the router to reach another network")
        lab.router.ok("interface set wan down")
        expect_gateway(address, second)
        lab.router.ok("interface set wan up")
        expect_gateway(address, first)
        lab.r.ip(f"route del {prefix}")
        expect_gateway(address, first)
        lab.router.ok(f"route replace {prefix} nexthop via {first} nexthop via {second}")
        eventually(lambda: any(len(r.get("nexthops", ())) == 2 for r in exported(lab)), "two paths")
        assert "warning" not in lab.router.ok("route verify")
        assert not lab.router.rows(f"route show {prefix} source kernel")
        lab.router.ok("route flush")
        eventually(lambda: not exported(lab), "the routes to go")


def test_of_a_large_table_linux_gets_the_shorter_prefixes(lab):
    lab.router.all_ok([f"route add default via {B}",
                       *(f"route add 10.8.{n // 256}.{n % 256} via {B}" for n in range(4100))])
    eventually(lambda: "/32 and longer" in lab.router.ok("route verify").get("warning", "")
               and [route["dst"] for route in exported(lab)] == ["default"], "the default alone")
    lab.router.ok("route flush")


def test_local_prefixes_are_delivered_to_linux(lab):
    locals_ = ["route {} local 10.5.0.0/16 dev lo", "route {} local 2001:db8:5::/48 dev lo",
               "address {} 10.6.0.1/24 dev lo"]
    listener = lab.r.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    listener.bind(("::", 9))
    lab.r.ip(*(line.format("add") for line in locals_))
    for address in "10.5.1.1", "2001:db8:5::7", "10.6.0.9":
        eventually(lambda: lab.route(address).get("type") == "local", f"{address} to be local")
        assert lab.probe(address, patience=0.01) == (None, None)
        assert listener.recvfrom(99)[1][0].endswith(A6 if ":" in address else A)
    lab.r.ip(*(line.format("del") for line in locals_))
    eventually(lambda: not lab.router.rows("route show type local"), "the routes to go")


def test_an_ipv6_mtu_is_followed(lab):
    lab.r.sysctl("ipv6/conf/wan/mtu", 1300)
    lab.router.ok("route verify")
    eventually(lambda: "mtu=1300" in lab.a.run("ping", "-nc1", "-W1", "-s1400", B6,
                                               check=False).stdout, "Packet Too Big")
    eventually(lambda: lab.a.pings(B, "-s1400", "-Mdo"), "IPv4 to pass as before")
    lab.r.sysctl("ipv6/conf/wan/mtu", 1500)
    eventually(lambda: lab.route(f"{B6} iif lan")["mtu"] == 1500, "the MTU to return")


def test_what_transit_traffic_ignores_is_warned_of(lab):
    lab.r.run("nft", "add table inet t")
    lab.r.run("nft", "add chain inet t idle { type filter hook forward priority 0; }")
    assert "warning" not in lab.router.ok("route verify")
    lab.r.run("nft", "add rule inet t idle tcp dport 25 drop")
    lab.r.ip("rule add from 10.0.0.0/8 table 7 priority 77")
    lab.r.sysctl("ipv4/conf/lan/rp_filter", 1)
    warning = lab.router.ok("route verify")["warning"]
    for words in "forward chain idle", "ip rule 77", "rp_filter on lan":
        assert words in warning and words in lab.router.log()
    lab.r.run("nft", "flush ruleset")
    lab.r.ip("rule del priority 77")
    lab.r.sysctl("ipv4/conf/lan/rp_filter", 0)
    assert "warning" not in lab.router.ok("route verify")


def test_vlans_follow_their_trunk(lab):
    lab.router.ok("vlan add cust link alt id 100 host")
    lab.r.ip("link set alt mtu 1400 down")
    expect_link(lab.r, "cust", True, False, 1400, "fe")
    assert "IPv6 needs 1280" in lab.router.error("interface set alt mtu 1000")
    lab.router.ok("interface set alt up mtu 1500")
    assert link_of(lab.r, "cust") == link_of(lab.r, "alt") == (True, True, 1500, "fe")
    lab.router.ok("vlan del cust")


def test_a_linux_interface_is_one_port_only(lab):
    lab.r.ip("link property add dev r0 altname first")
    for name in "r0", "first":
        assert "is port lan already" in lab.router.error(f"port add x net_af_packet9,iface={name}")


def test_what_linux_owns_is_shown_and_named(lab):
    lab.r.sysctl("ipv6/conf/lan/accept_dad", 1)
    lab.r.ip(f"address add {A6}/64 dev lan",
             "neighbor add 192.0.2.7 lladdr 02:00:00:00:00:07 dev lan")
    eventually(lambda: {"address": f"{A6}/64", "dev": "lan", "source": "kernel",
                        "state": "duplicate"} in lab.router.rows("address show"), "the check")
    assert "ip address del" in lab.router.error(f"address del {A6}/64 dev lan")
    assert "ip neighbor del" in lab.router.error("neighbor del 192.0.2.7")
    lab.r.ip(f"address del {A6}/64 dev lan")


def test_what_ip_link_set_outlasts_a_restart(net):
    def restart(*lines, port=""):
        router.close()
        return launch(net, r, [f"port add lan net_af_packet0,iface=r0 host {port}",
                               "vlan add cust link lan id 5 host", *lines])

    r = net.namespace("r")
    net.link(net.namespace("a"), "eth0", r, "r0")
    r.ip("link set r0 address 02:00:00:00:00:01")
    router = launch(net, r, [])
    router = restart()
    r.ip("link set lan down mtu 1400 address 02:00:00:00:00:02", "link set cust mtu 1300")
    eventually(lambda: router.rows("vlan show")[0]["mtu"] == 1300, "the MTU")
    router = restart()
    router.ok("config reload")
    assert link_of(r, "lan") == (False, False, 1400, "02")
    assert link_of(r, "cust") == (True, False, 1300, "02")
    shown = router.cli("config", "show").stdout
    assert "interface set lan down mtu 1400 mac 02:00:00:00:00:02" in shown
    assert "interface set cust mtu 1300" in shown

    router.ok("interface set lan up")
    router = restart("interface set cust down", port="mtu 1450")
    expect_link(r, "lan", True, True, 1450, "02")
    assert link_of(r, "cust")[0] is False


def test_a_tap_keeps_its_link_local_address_beside_the_interface_beneath(net):
    r, a = net.namespace("r"), net.namespace("a")
    net.link(a, "eth0", r, "r0")
    for scope in "default", "r0":
        r.sysctl(f"ipv6/conf/{scope}/accept_dad", 1)
    r.sysctl("ipv6/neigh/r0/retrans_time_ms", 50)
    r.sysctl("ipv6/conf/r0/dad_transmits", 100)  # so that the two checks overlap
    r.ip("link set r0 down", "link set r0 up")
    router = launch(net, r, ["port add lan net_af_packet0,iface=r0 host"])
    states = eventually(lambda: {row["state"] for row in router.rows("address show dev lan")}
                        - {"tentative"}, "the duplicate check")
    assert states == {"ready"}
