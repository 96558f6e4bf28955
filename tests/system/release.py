# SPDX-License-Identifier: BSD-3-Clause
"""Plays the transcripts in tests/release/, whose README.md describes them.

Run as a program, it records them from the build that ONEHOP_BUILD names.
"""

import contextlib
import json
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

from netns import Network, eventually, require_bpf
from packets import frame, write_pcap
from router import BUILD, ROOT, Router, run, scrape

RELEASE = ROOT / "tests/release/0.1.0"

# Keys whose values differ from run to run, or may be improved. Only their type is held.
LOOSE_TEXT = re.compile("error|summary|syntax|isa|xdp")
LOOSE_NUMBER = re.compile(r"""loaded|generation|delta|port|nodes|nexthop_groups|[io]bytes
    |.*(_bytes|_cycles|_us|seconds?|per_entry|_rate|false_positives)|median|p99|worst
    |publishes|published_lines|backlog|route_updates|ours|peer|ratio|resident_mb""", re.VERBOSE)
# Steps that may gain rows, and those whose rows come in no promised order.
GROWING = re.compile(r"> (help$|limit show)|! (scrape|options)|~")
UNORDERED = re.compile(r"> (config|flow|neighbor|address) show")

FRAMES = [
    *(frame(f"10.{net}.0.1") for net in (1, 2, 3, 4, 6, 7, 10, 11, 20, 21, 22)),
    frame("10.1.0.2"), frame("10.1.0.3"), frame("2001:db8:1::2"), frame("198.18.1.1"),
    *(frame("10.1.0.1", src=f"198.18.{host}") for host in ("1.1", "1.2", "1.9", "2.6", "2.7")),
    frame("2001:db8:1::1", src="2001:2::bad"), frame("10.1.0.1", src="10.7.0.1"),
]


def loosen(value, key=""):
    if isinstance(value, dict):
        return {key: loosen(item, key) for key, item in value.items() if key != "warning"}
    if isinstance(value, list):
        return [loosen(item) for item in value]
    loose = LOOSE_TEXT if isinstance(value, str) else LOOSE_NUMBER
    return shape(value) if loose.fullmatch(key) else value


def shape(value):
    """Its keys and types alone."""
    if isinstance(value, dict):
        return {key: shape(item) for key, item in value.items()}
    if isinstance(value, list):
        return [shape(item) for item in value[:1]]
    return {str: "<text>", int: "<number>", float: "<number>"}.get(type(value), value)


def holds(new, old):
    """Whether `new` has all that `old` had. Objects may have gained keys."""
    if isinstance(old, dict):
        return isinstance(new, dict) and all(key in new and holds(new[key], old[key])
                                             for key in old)
    if isinstance(old, list):
        return isinstance(new, list) and len(new) == len(old) and all(map(holds, new, old))
    return new == old and isinstance(new, bool) == isinstance(old, bool)


def broken(step, new, old):
    """What the release answered to `step`, and the present programs do not."""
    grows = GROWING.match(step)
    if not grows and len(new) != len(old):
        return old or ["nothing"]
    if grows or UNORDERED.match(step):
        return [line for line in old if not any(holds(other, line) for other in new)]
    return [line for line, other in zip(old, new) if not holds(other, line)]


def read_transcript(path):
    steps = []
    for line in path.read_text().splitlines():
        if line[0] in ">~$!":
            steps.append((line, []))
        else:
            steps[-1][1].append(json.loads(line))
    return steps


class Scene:
    """A copy of a scene's folder, and the network that it needs."""

    def __init__(self, name, directory, cleanup):
        self.source, self.directory = RELEASE / name, directory
        self.router = self.namespace = None
        shutil.copytree(self.source, directory, dirs_exist_ok=True)
        write_pcap(directory / "in.pcap", FRAMES)
        if name == "linux":
            net = cleanup.enter_context(Network())
            self.namespace, far = net.namespace("r"), net.namespace("far")
            require_bpf()
            for side in self.namespace, far:  # or its MLD reports would be counted
                side.sysctl("ipv6/conf/default/disable_ipv6", 1)
            for device in "r0", "r1":
                net.link(self.namespace, device, far, device)
            self.namespace.sysctl("ipv6/conf/default/disable_ipv6", 0)
        self._running = cleanup.enter_context(contextlib.ExitStack())

    def config(self, name):
        return (self.directory / name).read_text().replace("@DIR@", str(self.directory))

    def start(self, config):
        """Stops the router that ran before."""
        self._running.close()
        self.router = self._running.enter_context(Router(
            self.directory, config, prefix=self.namespace.prefix if self.namespace else ()))

    def answer(self, step):
        kind, text = step.split(" ", 1)
        if kind in ">~":
            reply, rows = self.router.ask(text)
            lines = [*rows, reply]
        elif kind == "$":
            lines = self._run(*shlex.split(text.replace("@SOCKET@", str(self.router.path))))
        else:
            action, *words = text.split()
            lines = getattr(self, f"_{action}")(*words)
        text = json.dumps(lines, ensure_ascii=False).replace(str(self.directory), "@DIR@")
        text = text.replace("conf.d/../", "").replace(self.router.config.name, "@CONFIG@")
        lines = json.loads(text)
        if kind == "~":
            return list({str(line): line for line in map(shape, lines)}.values())
        if kind == ">" and GROWING.match(step):
            del lines[-1]["count"]
        return loosen(lines)

    def _run(self, program, *words):
        done = run(BUILD / program, *words, cwd=self.directory)
        lines = [json.loads(line) if line.startswith("{") else line
                 for line in done.stdout.splitlines() if line[:1] == "{" or "--complete" in words]
        return [*lines, {"exit": done.returncode}]

    def _options(self, program, *suite):
        return sorted(set(re.findall(r"(?<![\w-])--?[a-zA-Z][\w-]*",
                                     run(BUILD / program, *suite, "--help").stdout)))

    def _traffic(self):
        eventually(lambda: all(port["link"] == "up" for port in self.router.rows("port show")),
                   "the bond's link")
        drops = self.router.stats_at_rest(len(FRAMES))["drops"]
        return [*({port: sent.hex()} for port in "ab" for sent in sorted(self.router.sent(port))),
                {"drops": drops}]

    def _capture(self):
        with self.router.client() as reader:
            reader.socket.sendall(b"capture drops count 1\n")
            started = json.loads(reader.lines.readline())
            self.router.ok("port add again net_pcap_again,rx_pcap=in.pcap")
            reply, rows = reader.receive()
        self.router.ok("port del again")
        return [shape(line) for line in (started, *rows, reply)]

    def _scrape(self):
        port = self.router.ok("metrics show")["port"]
        with self.namespace.entered() if self.namespace else contextlib.nullcontext():
            page = scrape(port)[1]
        return [line if line[0] == "#" else line.rsplit(" ", 1)[0]
                for line in page.splitlines() if not line.startswith("# HELP")]

    def _ip(self, *words):
        self.namespace.ip(" ".join(words))
        return []

    def _linux(self):
        def links():
            return {link["ifname"]: link for link in self.namespace.ip_json("address show")}

        eventually(lambda: all("LOWER_UP" in links()[tap]["flags"] for tap in ("lan", "cust")),
                   "the TAPs' carrier")
        return [{"xdp": "xdp" in self.namespace.ip_json("link show dev r1")[0]},
                *({"tap": tap, "mac": links()[tap]["address"], "mtu": links()[tap]["mtu"],
                   "addresses": [address["local"] for address in links()[tap]["addr_info"]
                                 if address["scope"] == "global"]} for tap in ("lan", "cust"))]

    def play(self, transcript):
        faults = []
        for step, old in read_transcript(self.source / transcript):
            if self.namespace and " show" in step:  # what Linux says takes a moment to arrive
                with contextlib.suppress(AssertionError):
                    eventually(lambda: not broken(step, self.answer(step), old), step)
            new = self.answer(step)
            if lost := broken(step, new, old):
                faults.append("\n  ".join([step, "the release said:", *map(str, lost[:8]),
                                           "now it is:", *map(str, new[:60])]))
        assert not faults, "\n".join(faults)

    def record(self, transcript):
        path = self.source / transcript
        path.write_text("".join(
            line + "\n" for step, _ in read_transcript(path)
            for line in [step, *(json.dumps(line, ensure_ascii=False, separators=(",", ":"))
                                 for line in self.answer(step))]))


def record(name):
    with contextlib.ExitStack() as cleanup:
        scene = Scene(name, Path(cleanup.enter_context(tempfile.TemporaryDirectory())), cleanup)
        scene.start(scene.config("written.conf"))
        scene.router.ok("config save saved.conf")
        saved = scene.config("saved.conf")
        (scene.source / "saved.conf").write_text(saved.replace(str(scene.directory), "@DIR@"))
        scene.record("session.txt")
        scene.start(saved)
        scene.record("state.txt")


if __name__ == "__main__":
    for scene_name in sys.argv[1:]:
        record(scene_name)
