# SPDX-License-Identifier: BSD-3-Clause
"""The real programs, as tests drive them."""

import contextlib
import http.client
import itertools
import json
import os
import signal
import socket
import subprocess
import tempfile
import threading
from pathlib import Path

import pytest

from netns import IN_GUEST, PATIENCE, eventually, require
from packets import PORT_MAC, read_pcap, write_pcap

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("ONEHOP_BUILD", ROOT / "build")).resolve()
ONEHOPD, ONEHOP, BENCH = BUILD / "onehopd", BUILD / "onehop", BUILD / "onehop-bench"
THOROUGH = os.environ.get("ONEHOP_THOROUGH") == "1"  # long runs at their full length
EAL = ["--", "--no-huge"]  # which also keeps the EAL off the PCI bus

# Two ports that write pcap files, each with a gateway of both families.
A, B, A6, B6 = "192.0.2.1", "192.0.2.129", "2001:db8:ffff::1", "2001:db8:fffe::1"
PORT_MACS = {"a": "02:00:00:00:00:0a", "b": "02:00:00:00:00:0b"}
GATEWAY_MACS = {"a": "02:00:00:00:0a:01", "b": "02:00:00:00:0b:01"}
TWO_EXITS = f"""
port add a net_pcap_a,tx_pcap=a.pcap mac {PORT_MACS["a"]}
port add b net_pcap_b,tx_pcap=b.pcap mac {PORT_MACS["b"]}
address add 192.0.2.126/25 dev a
address add 192.0.2.254/25 dev b
address add 2001:db8:ffff::fe/64 dev a
address add 2001:db8:fffe::fe/64 dev b
neighbor add {A} lladdr {GATEWAY_MACS["a"]} dev a
neighbor add {A6} lladdr {GATEWAY_MACS["a"]} dev a
neighbor add {B} lladdr {GATEWAY_MACS["b"]} dev b
neighbor add {B6} lladdr {GATEWAY_MACS["b"]} dev b
"""
INPUT_PORT = f"port add in net_pcap_in,rx_pcap=in.pcap mac {PORT_MAC}\n"


def data_file(name):
    """A file or folder of the public test data. Skips the test where that is absent."""
    path = Path(os.environ.get("ONEHOP_DATA", ROOT.parent / "shared" / "data")) / name
    return path if path.exists() else pytest.skip(f"needs {name}: set ONEHOP_DATA")


def is_balanced(stats):
    return (stats["rx"] + stats["generated"]
            == stats["tx"] + stats["punted"] + sum(stats["drops"].values()))


def run(*command, **options):
    """Runs a program to its end, and returns the result with its output as text."""
    options.setdefault("timeout", 4 * PATIENCE)
    return subprocess.run([str(word) for word in command], capture_output=True, text=True,
                          **options)


def scrape(port, path="/metrics"):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, PATIENCE)) as server:
        server.request("GET", path)
        response = server.getresponse()
        return response.status, response.read().decode()


def install(destination):
    if b"san_init" in ONEHOPD.read_bytes():
        pytest.skip("a build with a sanitizer is not for installing")
    result = run(require("meson"), "install", "-C", BUILD, "--no-rebuild", "--destdir", destination)
    assert result.returncode == 0, result.stdout + result.stderr
    return destination


def run_until_idle(directory, config, frames, workers=1, env=None):
    """Sends frames into the port `in`, which `config` may use. Returns (stats, frames by exit)."""
    write_pcap(directory / "in.pcap", frames)
    (directory / "idle.conf").write_text(INPUT_PORT + config)
    result = run(ONEHOPD, "-c", directory / "idle.conf", "--workers", workers, "--until-idle",
                 *EAL, env={**os.environ, **(env or {})})
    assert result.returncode == 0, result.stderr
    stats = json.loads(result.stdout)
    assert is_balanced(stats), stats
    return stats, {path.stem: read_pcap(path) for path in directory.glob("*.pcap")
                   if path.stem != "in"}


class Client:
    """One connection to the control socket."""

    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(4 * PATIENCE)
        try:
            self.socket.connect(str(path))
        except OSError:
            self.socket.close()
            raise
        self.lines = self.socket.makefile("rb")

    def close(self):
        self.lines.close()
        self.socket.close()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.close()

    def receive(self):
        """The next reply, and the rows before it."""
        rows = []
        while "ok" not in (line := json.loads(self.lines.readline())):
            rows.append(line)
        return line, rows

    def ask(self, command):
        self.socket.sendall(command.encode() + b"\n")
        return self.receive()

    def ok(self, command):
        reply, _ = self.ask(command)
        assert reply["ok"], f"{command}: {reply['error']}"
        return reply

    def error(self, command):
        reply, _ = self.ask(command)
        assert not reply["ok"], f"{command} should have failed"
        return reply["error"]

    def rows(self, command):
        reply, rows = self.ask(command)
        assert reply["ok"] and reply["count"] == len(rows), reply
        return rows

    def pipeline(self, commands):
        """Sends all the commands without waiting, and returns their replies."""
        commands = list(commands)
        text = "".join(command + "\n" for command in commands).encode()
        writer = threading.Thread(target=self.socket.sendall, args=(text,))
        writer.start()
        replies = [self.receive()[0] for _ in commands]
        writer.join()
        return replies

    def all_ok(self, commands):
        failures = [reply for reply in self.pipeline(commands) if not reply["ok"]]
        assert not failures, failures[:3]


class Router(Client):
    """A running onehopd, and a connection to it. Relative paths are in `directory`."""

    _serial = itertools.count()

    def __init__(self, directory, config="", workers=1, env=None, prefix=(), eal=(), pci=False):
        """`prefix` goes before the command, as in ("ip", "netns", "exec", NAME).

        `pci` leaves the EAL its huge pages and the PCI bus, which only a guest test may.
        """
        assert IN_GUEST or not pci
        self.directory = Path(directory)
        self.config = self.directory / f"onehop{next(self._serial)}.conf"
        self.config.write_text(config)
        self._socket_directory = tempfile.TemporaryDirectory()  # a socket's path must be short
        self.path = Path(self._socket_directory.name) / "s"
        self._log = tempfile.TemporaryFile()
        self._read = {}
        command = [*prefix, ONEHOPD, "-c", self.config, "-s", self.path, "--workers", workers,
                   *(["--"] if pci else EAL), *eal]
        self.process = subprocess.Popen([str(word) for word in command], cwd=self.directory,
                                        stdin=subprocess.DEVNULL, stdout=self._log,
                                        stderr=self._log, env={**os.environ, **(env or {})})
        try:
            eventually(self._connect, "onehopd's socket")
            self.ok("stats")
        except BaseException as error:
            self.kill()
            raise AssertionError(f"onehopd did not start:\n{self.log()}") from error

    def _connect(self):
        assert self.process.poll() is None
        try:
            super().__init__(self.path)
        except OSError:
            return False
        return True

    def log(self):
        return os.pread(self._log.fileno(), 1 << 24, 0).decode(errors="replace")

    def client(self):
        return Client(self.path)

    def cli(self, *words, **options):
        return run(ONEHOP, "-s", self.path, *words, **options)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def close(self):
        """Stops it, and checks that it ended cleanly; unless the test has ended it already."""
        super().close()
        try:
            if self.process.returncode is None:
                self.process.send_signal(signal.SIGTERM)
                assert self.process.wait(PATIENCE) == 0, self.log()
        finally:
            self.kill()
            self._socket_directory.cleanup()

    def stats_at_rest(self, rx=0):
        """Waits until `rx` packets have come in, and all are accounted for."""
        def at_rest():
            stats = self.ok("stats")
            return stats["rx"] >= rx and is_balanced(stats) and stats
        return eventually(at_rest, "the counters to balance")

    def sent(self, port):
        """The frames written to PORT.pcap since the last call."""
        frames = read_pcap(self.directory / f"{port}.pcap")
        start, self._read[port] = self._read.get(port, 0), len(frames)
        return frames[start:]

    def inject(self, frames):
        """Sends frames in through a port made for them, and returns the drops that they add."""
        before = self.stats_at_rest()
        write_pcap(self.directory / "in.pcap", frames)
        self.ok(INPUT_PORT.strip())
        after = self.stats_at_rest(before["rx"] + len(frames))
        self.ok("port del in")
        return {reason: count - before["drops"].get(reason, 0)
                for reason, count in after["drops"].items()
                if count != before["drops"].get(reason, 0)}
