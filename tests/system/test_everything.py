# SPDX-License-Identifier: BSD-3-Clause
"""Every feature at once on `host` ports, to find what they do to each other.

Each activity has a thread and a seeded generator, and checks its own answers. All go on until the
slowest has done its rounds. ONEHOP_SEED chooses another seed.
"""

import collections
import contextlib
import json
import os
import random
import signal
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from lab import A, A6, B, B6, C, Lab, arrivals, router_mac
from netns import PATIENCE, Network, eventually
from packets import ether, ip, udp
from router import THOROUGH, scrape

pytestmark = pytest.mark.threads

SEED = os.environ.get("ONEHOP_SEED", "1")
ROUNDS = 300 if THOROUGH else 8
BLOCKED = "192.0.2.66"
BY_FILE, BY_KERNEL, BY_FLOW = "10.50.0.1", "10.60.0.1", "10.70.0.1"
BY_LEAK, RECURSIVE = "10.80.0.1", "10.90.0.1"
# Where each may arrive. Routes move between b and c, and no packet may fall in between.
EXITS = {B: "b", B6: "b", C: "c", BY_FILE: "bc", BY_KERNEL: "bc", BY_FLOW: "c", BY_LEAK: "c",
         RECURSIVE: "bc"}


class Commotion:
    def __init__(self, net, driver):
        self.lab = lab = Lab(net, driver, workers=2)
        self.router = lab.router
        self.kernel_routes, self.scraped, self.sent = {}, {}, 0
        self.configure(random.Random(SEED))
        self.router.ok("config reload")
        self.port = self.router.ok("metrics show")["port"]
        self.listener = lab.r.socket(type=socket.SOCK_DGRAM)
        self.listener.bind(("192.0.2.254", 3784))
        lab.r.ip(f"route add {BY_KERNEL} via {C}", "link add spare type veth peer name spare2")
        for target in B, B6, C, BY_KERNEL:
            lab.expect_path(target, EXITS[target][-1])
        eventually(self.has_sampled, "sFlow to open its socket")
        self.exits = {name: lab.wires()[name] for name in "bc"}
        for wire in self.exits.values():
            wire.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)

    def has_sampled(self):
        self.lab.a.pings(B)
        return self.router.ok("sflow show")["collectors"][0]["datagrams"]

    def write(self, name, lines):
        """Replaces the file at once, since the router may be reading it."""
        draft = self.router.directory / f"{name}.draft"
        draft.write_text("\n".join(lines) + "\n")
        draft.replace(self.router.directory / name)

    def configure(self, rng):
        self.write("list.txt", [BLOCKED, *(f"198.18.{n >> 8}.{n & 255}"
                                           for n in rng.sample(range(1 << 16), 500))])
        self.write("routes.txt", [f"10.{n >> 8}.{n & 255}.0/24"
                                  for n in rng.sample(range(128 << 8, 192 << 8), 500)])
        lines = [*self.lab.config, "metrics enable port 0", f"route load routes.txt via {B}",
                 f"route add {BY_FILE} via {rng.choice([B, C])}",
                 f"flow add udp {A} 1024 {BY_FLOW} 9 via {C}",
                 f"set lpm engine {rng.choice(['emoma', 'eht', 'cuckoo'])}",
                 f"set urpf {rng.choice(['off', 'loose', 'strict'])} dev lan",
                 f"blocklist load bad list.txt filter {rng.choice(['blocked', 'cuckoo', 'fuse'])}"]
        vrf = rng.choice(["red", "blue"])
        lines += [f"vrf add {vrf} table 10", f"route load routes.txt via {B} dev wan vrf {vrf}",
                  f"route add {BY_LEAK} dev {vrf}",
                  f"route add {BY_LEAK} vrf {vrf} via {C} dev alt",
                  f"route add {RECURSIVE} via {BY_KERNEL} recursive",
                  f"tunnel add vtun mode gre local 192.0.2.254 remote {BY_KERNEL} host "
                  f"key {rng.randrange(2)} vrf {vrf}",
                  f"policer add wide rate {rng.choice([1, 2])}gbit",
                  f"acl add edge proto tcp dport {rng.randrange(1, 9)} drop",
                  "acl add edge proto udp police wide", "acl attach edge dev lan in",
                  f"sflow enable collector 127.0.0.1 rate {rng.choice([1, 10])}"]
        for vlan in rng.sample(range(1, 5), 2):
            home = rng.choice([vrf, "default"])
            lines += [f"vlan add v{vlan} link wan id {vlan} host vrf {home}",
                      f"address add 10.7.{vlan}.254/24 dev v{vlan}"]
        self.write(self.router.config.name, lines)
        return lines

    def traffic(self, rng, _):
        """Each packet arrives once where it should, and a blocked one never."""
        def send(target, data, source=None, port=9):
            datagram = ip(target, source or (A6 if ":" in target else A), udp(1024, port, data),
                          ttl=255)  # as BFD must have
            self.lab.wires()["a"].send(ether(datagram, to=router_mac("a")))

        awaited = {}
        for target in rng.choices(list(EXITS), k=24):
            self.sent += 1
            awaited[label := b"traffic %08d" % self.sent] = target
            if rng.random() < 0.2:
                send(B, b"traffic  blocked", BLOCKED)
            send(target, label)
        send("192.0.2.254", label, port=3784)
        for host, frame in arrivals(self.exits, b"traffic ", PATIENCE):
            if frame[6:12].hex(":") == router_mac(host):  # and not the host's ICMP error about it
                assert host in EXITS[awaited.pop(frame[-16:])]
            if not awaited:
                break
        assert not awaited, "packets were lost"
        assert self.listener.recv(100) == label

    def scrapes(self, rng, _):
        with self.lab.r.entered():
            with socket.create_connection(("127.0.0.1", self.port), PATIENCE) as rude:
                rude.sendall(rng.choice([b"", b"GET /met", b"GET /metrics HTTP/1.1\r\n\r\n"]))
            status, page = scrape(self.port)
        samples = dict(line.rsplit(" ", 1) for line in page.splitlines() if line[0] != "#")
        assert status == 200 and samples['onehop_port_up{port="lan"}'] == "1"
        for name, value in samples.items():
            if name.split("{")[0].endswith("_packets_total") and '="v' not in name:
                assert float(value) >= self.scraped.get(name, 0), f"{name} went back"
                self.scraped[name] = float(value)

    def captures(self, rng, _):
        with self.router.client() as reader:
            def started():
                reader.socket.sendall(b"capture dev wan out count 5 filter udp dst port 9\n")
                line = json.loads(reader.lines.readline())
                assert "capturing" in line or "another capture" in line["error"]
                return "capturing" in line

            eventually(started, "the capture that was abandoned to end")
            if rng.random() < 0.5:
                reply, rows = reader.receive()
                assert reply["packets"] == 5
                assert all(row["dev"] == "wan" and b"traffic 0" in bytes.fromhex(row["data"])
                           for row in rows if "data" in row)

    def reloads(self, rng, client):
        lines = self.configure(rng)
        if rng.random() < 0.3:
            self.router.process.send_signal(signal.SIGHUP)
        client.ok("config reload")
        self.write("bad.conf", [*lines, "vlan add never link alt id 9 host",
                                "address add 10.9.0.254/24 dev never",
                                "route add 10.0.0.1/8 dev lan"])
        assert "host bits" in client.error("config reload bad.conf")
        client.ok("blocklist reload bad")

    def kernel_churn(self, rng, _):
        lines = [f"route replace {BY_KERNEL} via {rng.choice([B, C])}"]
        for _ in range(50):
            prefix, gateways = rng.choice([(f"10.100.{rng.randrange(100)}.0/24", [B, C]),
                                           (f"2001:db8:1{rng.randrange(100)}::/48", [B6])])
            if self.kernel_routes.pop(prefix, None) and rng.random() < 0.7:
                lines.append(f"route del {prefix}")
            else:
                self.kernel_routes[prefix] = rng.choice(gateways)
                lines.append(f"route replace {prefix} via {self.kernel_routes[prefix]}")
        host = rng.randrange(10, 20)
        self.lab.r.ip(*lines, f"address add 10.8.0.{host}/24 dev alt",
                      f"neighbor replace 10.8.0.1 lladdr 02:00:00:00:08:{host} dev alt",
                      "route add 10.101.0.0/16 via 10.8.0.1",  # goes with the address, unannounced
                      f"link set spare {rng.choice(['up', 'down'])}")
        self.lab.r.ip(f"address del 10.8.0.{host}/24 dev alt", "route flush 10.101.0.0/16")

    def batches(self, rng, _):
        """No line is lost or torn, and the replies come in order."""
        subnets = {A: "192.0.2.0/24", B: "198.51.100.0/24", C: "203.0.113.0/24"}
        asked = rng.choices(list(subnets), k=200)
        result = self.router.cli("-j", "-b", "-", input="".join(
            f"route replace 10.200.{n}.0/24 via {host}\nroute get {host}\n"
            f"flow replace udp 10.0.0.1 {n} 10.0.0.2 53 drop\n" for n, host in enumerate(asked)))
        assert result.returncode == 0, result.stderr
        replies = [json.loads(line) for line in result.stdout.splitlines()]
        assert [reply["prefix"] for reply in replies[1::3]] == [subnets[host] for host in asked]

    def visitors(self, rng, client):
        with contextlib.ExitStack() as stack:
            for _ in range(rng.randrange(1, 6)):
                stack.enter_context(self.router.client()).socket.sendall(rng.choice([
                    b"", b"route add 10.", b"route show\n", b"config show\n", b"route verify\n",
                    b"stats\n" * 50, b"top interval 0.1\n", b"config save saved.conf\n"]))
            assert client.ok(f"blocklist test {BLOCKED}")["blocked"]
        assert client.rows(f"{rng.choice(['port', 'address', 'neighbor', 'table', 'limit'])} show")

    def run(self):
        activities = [self.traffic, self.scrapes, self.captures, self.reloads, self.kernel_churn,
                      self.batches, self.visitors]
        rounds, over, calm = collections.Counter(), threading.Event(), threading.Event()

        def repeat(activity, until):
            rng = random.Random(f"{SEED} {activity.__name__}")
            try:
                with self.router.client() as client:
                    while not until.wait(rng.random() / 20):
                        activity(rng, client)
                        rounds[activity] += 1
                        if all(rounds[each] >= ROUNDS for each in activities):
                            over.set()
            finally:
                over.set()

        with ThreadPoolExecutor(len(activities)) as pool:
            traffic = pool.submit(repeat, self.traffic, calm)  # a capture needs it to the last
            others = [pool.submit(repeat, activity, over) for activity in activities[1:]]
            errors = [other.exception() for other in others]
            calm.set()
        for error in filter(None, [traffic.exception(), *errors]):
            raise error

    def descriptors(self):
        return len(os.listdir(f"/proc/{self.router.process.pid}/fd"))

    def mirrored(self):
        return {row["prefix"]: row["nexthops"][0]["via"]
                for within in ("10.100.0.0/15", "2001:db8::/32")
                for row in self.router.rows(f"route show {within}")
                if row["source"] == "kernel" and "via" in row["nexthops"][0]}


@pytest.mark.parametrize("driver", ["af_packet", "af_xdp"])
def test_everything_at_once(driver):
    with Network() as net:
        commotion = Commotion(net, driver)
        router, descriptors = commotion.router, commotion.descriptors()
        commotion.run()

        router.ok("config reload")
        eventually(lambda: commotion.mirrored() == commotion.kernel_routes, "Linux's routes")
        router.ok("route verify")
        assert len(router.rows("route show 10.128.0.0/9")) == 500
        taps = {link["ifname"] for link in commotion.lab.r.ip_json("link show type tun")}
        assert taps == {"lan", "wan", "alt", "vtun",
                        *(row["name"] for row in router.rows("vlan show"))}
        stats = router.stats_at_rest()
        assert stats["drops"].get("blocklist", 0) + stats["xdp"]["drops"] > 0
        eventually(lambda: commotion.descriptors() <= descriptors, "descriptors to be closed")
