# SPDX-License-Identifier: BSD-3-Clause
"""onehop and Linux agree on each link's VRF; or onehop says that they do not."""

import pytest

from lab import A, A6, B, B6, C, C6, Lab, launch
from netns import eventually

LINK_LOCAL = "fe80::a/64"


def vrfs(router):
    return {row["name"]: (row["table"], row["source"]) for row in router.rows("vrf show")
            if row["name"] != "default"}


def place(lab, name):
    """The interface's VRF here, and its TAP's master."""
    return (lab.router.rows(f"interface show {name}")[0]["vrf"],
            lab.r.ip_json(f"link show dev {name}")[0].get("master"))


def expect_place(lab, names, vrf, master):
    for name in names.split():
        eventually(lambda: place(lab, name) == (vrf, master), f"{name} to be in {vrf}, {master}")


def expect_pings(host, *addresses):
    for address in addresses:
        eventually(lambda: host.pings(address), f"{address} to answer")


def expect_no_route(lab, *addresses):
    for address in addresses:
        lab.expect_drop(address, "no_route")


def expect_static_addresses(lab):
    wanted = {"192.0.2.254/24", "2001:db8:a::fe/64", LINK_LOCAL}
    lab.router.ok("route verify")
    assert wanted <= {row["address"] for row in lab.router.rows("address show dev lan")
                      if row["source"] == "static"}
    assert wanted <= {f"{each['local']}/{each['prefixlen']}"
                      for each in lab.r.ip_json("address show dev lan")[0]["addr_info"]}


def warning(lab):
    return lab.router.ok("route verify").get("warning", "")


def restart(lab, config=None):
    lab.router.close()
    lab.config = config or lab.config
    lab.start()


def in_vrf(config, vrf, *ports):
    return [line + f" vrf {vrf}" * (line.startswith("port") and line.split()[2] in ports)
            for line in config]


@pytest.mark.guest
def test_ip_link_moves_an_interface(net):
    lab = Lab(net)
    lab.router.ok(f"address add {LINK_LOCAL} dev lan")
    lab.r.sysctl("ipv6/conf/lan/keep_addr_on_down", 0)  # as where /proc/sys is read-only
    lab.r.ip("link add red up type vrf table 10", "link set lan master red",
             "link set wan master red")
    expect_place(lab, "lan wan", "red", "red")
    assert vrfs(lab.router) == {"red": (10, "kernel")}
    assert "in use" in lab.router.error("vrf del red")
    expect_static_addresses(lab)
    expect_pings(lab.a, B, B6, "192.0.2.254", "2001:db8:b::fe")
    expect_no_route(lab, C, C6, "203.0.113.254")
    assert warning(lab) == ""

    for step in lambda: lab.router.ok("config reload"), lambda: restart(lab):
        step()
        assert place(lab, "lan") == ("red", "red")
        expect_pings(lab.a, B, B6)
        expect_no_route(lab, C, C6)
        assert lab.route(A)["prefix"] is None

    lab.router.ok(f"address add {LINK_LOCAL} dev lan")
    lab.r.ip("link set lan nomaster")
    expect_place(lab, "lan", "default", None)
    expect_pings(lab.a, C, C6)
    expect_no_route(lab, B, B6)
    lab.r.ip("link set lan master red", "link set lan nomaster")
    expect_static_addresses(lab)

    lab.r.ip("link del red")
    expect_place(lab, "wan", "default", None)
    eventually(lambda: not vrfs(lab.router), "the VRF to go")
    expect_pings(lab.a, B, B6)


@pytest.mark.guest
def test_the_configuration_enslaves_a_tap(net):
    lab = Lab(net)
    plain = lab.config
    lab.r.ip("link add vrf-red up type vrf table 10")
    lab.router.close()
    lab.r.ip("link del wan")  # so that one TAP is new, and one is taken over
    lab.config = ["vrf add red table 10", *in_vrf(plain, "red", "lan", "wan"),
                  f"address add {LINK_LOCAL} dev lan"]
    lab.start()
    assert vrfs(lab.router) == {"red": (10, "static")}
    expect_place(lab, "lan wan", "red", "vrf-red")
    expect_static_addresses(lab)
    lab.router.all_ok(["vlan add cust link alt id 5 vrf red host", "interface set lan vrf default"])
    assert (place(lab, "cust"), place(lab, "lan")) == (("red", "vrf-red"), ("default", None))
    lab.router.ok("config reload")
    assert place(lab, "lan") == ("red", "vrf-red")

    # Its device goes, and its customers stay apart from the rest.
    lab.r.ip("link del vrf-red")
    eventually(lambda: "in no VRF device" in warning(lab), "the warning")
    expect_place(lab, "lan wan", "red", None)
    expect_static_addresses(lab)
    expect_pings(lab.a, B, B6)
    expect_no_route(lab, C, C6)
    lab.router.close()
    lab.r.ip("link add again up type vrf table 10")
    lab.start()
    expect_place(lab, "lan wan", "red", "again")
    lab.r.ip("link del again", "link add third up type vrf table 10", "link del wan")
    eventually(lambda: "making it again" in lab.router.log(), "the TAP to be missed")
    lab.router.ok("route verify")
    expect_place(lab, "lan wan", "red", "third")

    lab.r.ip("link set wan nomaster")
    expect_place(lab, "wan", "default", None)
    lab.router.ok("route verify")
    restart(lab)
    assert (place(lab, "lan"), place(lab, "wan")) == (("red", "third"), ("default", None))
    restart(lab, plain)
    expect_place(lab, "lan", "default", None)
    assert vrfs(lab.router) == {"third": (10, "kernel")}


@pytest.mark.guest
def test_addresses_are_local_in_their_own_vrf(net):
    own = {"10.1.0.1": "red", "2001:db8:1::1": "red", "10.2.0.1": "other", "2001:db8:2::1": "other"}
    lab = Lab(net, hosts="ab")
    lab.r.ip("link add red up type vrf table 10", "link set lan master red",
             "link add other up type dummy", "address add 10.3.0.1/32 dev lo",
             *(f"address add {address} dev {link}" for address, link in own.items()),
             "link set other master red", "address replace 2001:db8:2::1 dev other")
    expect_pings(lab.a, *own)
    expect_pings(lab.b, "10.3.0.1")
    expect_no_route(lab, "10.3.0.1")
    assert not any(lab.route(address)["prefix"] or lab.b.pings(address) for address in own)
    lab.r.ip("link set other nomaster", "address del 10.1.0.1/32 dev red")
    expect_no_route(lab, "10.1.0.1", "10.2.0.1")

    mac = "02:00:00:00:77:01"
    lab.r.ip(f"link add mv link lan address {mac} up type macvlan",
             "address add 10.4.0.1/32 dev mv")
    eventually(lambda: "not in the VRF of lan" in warning(lab), "the warning")
    expect_no_route(lab, "10.4.0.1")
    lab.r.ip("link set mv master red")
    lab.a.ip(f"neighbor replace 192.0.2.254 lladdr {mac} dev eth0")
    expect_pings(lab.a, "10.4.0.1")
    assert warning(lab) == ""


@pytest.mark.guest
def test_names_and_tables(net):
    lab = Lab(net, hosts="a")
    lab.router.all_ok(["vrf add red", "vrf add blue table 30", "interface set lan vrf red"])
    lab.r.ip("link add red up type vrf table 10", "link add blue up type vrf table 20",
             "link add green up type vrf table 40", "link add spare up type vrf table 40")
    expect_place(lab, "lan", "red", "red")
    wanted = {"red": (10, "static"), "blue": (30, "static"), "table20": (20, "kernel"),
              "green": (40, "kernel")}
    eventually(lambda: vrfs(lab.router) == wanted, "a VRF for each table")
    assert "ip link del" in lab.router.error("vrf del green")
    lab.r.ip("link set lan master green")
    expect_place(lab, "lan", "green", "green")
    restart(lab, lab.router.cli("config", "show").stdout.splitlines())
    assert place(lab, "lan") == ("green", "green")
    assert {name: row[0] for name, row in vrfs(lab.router).items()} == {
        name: row[0] for name, row in wanted.items()}
    lab.r.ip("link del green", "link del red")
    expect_place(lab, "lan", "green", "spare")
    eventually(lambda: vrfs(lab.router)["red"] == (None, "static"), "red to lose its table")


def test_host_ports_in_vrfs_that_linux_lacks(net):
    """Two customers with the same addresses. Each has a host on either side of the router."""
    r, config, hosts = net.namespace("r"), [], {}
    for table, vrf in enumerate(("red", "blue"), 10):
        config.append(f"vrf add {vrf} table {table}")
        for side, subnet in ("a", "192.0.2"), ("b", "198.51.100"):
            name = vrf + side
            hosts[name] = net.namespace(name)
            net.link(hosts[name], "eth0", r, f"{name}0")
            hosts[name].configure("eth0", f"{subnet}.1/24", f"2001:db8:{side}::1/64",
                                  gateways=[f"{subnet}.254", f"2001:db8:{side}::fe"])
            config += [f"port add {name} net_af_packet_{name},iface={name}0 vrf {vrf} host",
                       f"address add {subnet}.254/24 dev {name}",
                       f"address add 2001:db8:{side}::fe/64 dev {name}"]
    router = launch(net, r, config)
    hosts["blueb"].ip("address add 10.1.0.1/32 dev lo")
    r.ip(f"route add 10.1.0.0/16 via {B} dev blueb onlink table 11")
    for host in hosts["reda"], hosts["bluea"]:
        expect_pings(host, B, B6, "192.0.2.254", "2001:db8:a::fe", "198.51.100.254")
    expect_pings(hosts["bluea"], "10.1.0.1")
    assert router.ok("route get 10.1.0.1 vrf red")["prefix"] is None
    assert [router.ok(f"route get {address}")["prefix"] for address in (A, A6)] == [None, None]
    assert "in no VRF device" in router.ok("route verify")["warning"]
    eventually(lambda: "in no VRF device" in router.log(), "the warning in the log")
