# SPDX-License-Identifier: BSD-3-Clause
"""BIRD and FRR, as Debian ships them, inside a test's namespaces."""

import shutil

from netns import eventually, require
from router import ROOT

EXAMPLES = ROOT / "config"

# Host b as the upstream of config/bird.conf and config/frr.conf.
UPSTREAM = """
router id 198.51.100.1;
protocol device {{}}
protocol kernel {{ ipv4 {{ export where source = RTS_BGP; }}; }}
protocol static routes4 {{ ipv4; {ipv4} }}
protocol static routes6 {{ ipv6; {ipv6} }}
template bgp customer {{
    local as 64501; graceful restart on; connect delay time 1; error wait time 1, 1;
}}
protocol bgp from customer {{
    neighbor 198.51.100.254 as 64500; ipv4 {{ import all; export where source = RTS_STATIC; }};
}}
protocol bgp from customer {{
    neighbor 2001:db8:b::fe as 64500; ipv6 {{ import all; export where source = RTS_STATIC; }};
}}
"""


def upstream_config(prefixes):
    routes = {"ipv4": [], "ipv6": []}
    for prefix in prefixes:
        routes["ipv6" if ":" in prefix else "ipv4"].append(f"route {prefix} blackhole;\n")
    return UPSTREAM.format(**{family: "".join(lines) for family, lines in routes.items()})


class Bird:
    def __init__(self, net, namespace, config):
        self.namespace = namespace
        self.directory = net.directory()
        (self.directory / "bird.conf").write_text(config)
        self.start()

    def start(self, *options):
        self.process = self.namespace.start("bird", "-f", "-c", self.directory / "bird.conf",
                                            "-s", self.directory / "control", *options)

    def ask(self, command):
        return self.namespace.run("birdc", "-s", self.directory / "control", command,
                                  check=False).stdout


def start_frr(net, namespace, config):
    require("zebra")
    directory = net.directory()
    (directory / "zebra.conf").write_text("")
    (directory / "bgpd.conf").write_text(config)
    shutil.chown(directory, "frr", "frr")
    for daemon in "zebra", "bgpd":
        namespace.start(daemon, "-f", directory / f"{daemon}.conf", "-z", directory / "zserv",
                        "-i", directory / f"{daemon}.pid", "--vty_socket", directory, "-P", 0,
                        "--log", "stdout")
        eventually((directory / f"{daemon}.vty").exists, f"{daemon} to start")
