# SPDX-License-Identifier: BSD-3-Clause
"""Private networks for tests: namespaces joined by veth pairs, with no link to the machine's own.

    with Network() as net:                      # skips the test without the privilege
        a, r = net.namespace("a"), net.namespace("r")
        net.link(a, "eth0", r, "r0")
        a.configure("eth0", "192.0.2.1/24", gateways=["192.0.2.254"])
        daemon = r.start("onehopd", ...)        # ended, by its id, when the block ends
"""

import contextlib
import ctypes
import itertools
import json
import os
import pathlib
import shutil
import signal
import socket
import subprocess
import tempfile
import time

import pytest

BPF_MAP_TYPE_ARRAY = 2
CLONE_NEWNET = 0x40000000
ETH_P_ALL = 3
IN_GUEST = "ONEHOP_GUEST" in os.environ  # set by tools/guest
PATIENCE = 120 if IN_GUEST else 30  # seconds; reached only when something is wrong
PATH = os.environ.get("PATH", "/usr/bin:/bin") + ":/usr/sbin:/sbin:/usr/lib/frr"

_libc = ctypes.CDLL(None, use_errno=True)
_serial = itertools.count()


def lacking(reason):
    """Skips the test. CI must have all that tests need, so there it fails."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def require(program):
    """The program's path."""
    return shutil.which(program, path=PATH) or lacking(f"{program} is not installed")


def require_bpf():
    array = ctypes.CDLL("libbpf.so.1").bpf_map_create(BPF_MAP_TYPE_ARRAY, None, 4, 4, 1, None)
    if array < 0:
        lacking(f"cannot use BPF: {os.strerror(-array)}")
    os.close(array)


def eventually(condition, what, patience=PATIENCE):
    """Waits until `condition()` is true, and returns its value."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


class Process:
    """A background program, in a process group of its own. Its output goes to a file."""

    def __init__(self, command):
        self.command = command
        self._log = tempfile.TemporaryFile("a+b")
        self.popen = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=self._log,
                                      stderr=subprocess.STDOUT, start_new_session=True,
                                      env={**os.environ, "PATH": PATH})

    def output(self):
        return os.pread(self._log.fileno(), 1 << 24, 0).decode(errors="replace")

    def stop(self, how=signal.SIGTERM):
        """Ends the program and its children, and returns its exit status."""
        if self.popen.poll() is None:
            os.killpg(self.popen.pid, how)
            try:
                self.popen.wait(PATIENCE)
            except subprocess.TimeoutExpired:
                os.killpg(self.popen.pid, signal.SIGKILL)
        return self.popen.wait()

    def close(self):
        self.stop()
        print(f"--- {' '.join(self.command)}\n{self.output()[-4000:]}")  # pytest shows on failure
        self._log.close()


class Namespace:
    """One network stack. Linux forwards nothing in it, and its addresses work at once."""

    def __init__(self, name, cleanup):
        self.name = name
        self.prefix = [require("ip"), "netns", "exec", name]  # put this before any command
        self._cleanup = cleanup
        self.sysctl("ipv4/ip_forward", 0)
        for scope in ("all", "default"):
            self.sysctl(f"ipv4/conf/{scope}/rp_filter", 0)
            self.sysctl(f"ipv6/conf/{scope}/forwarding", 0)
            self.sysctl(f"ipv6/conf/{scope}/accept_dad", 0)
            self.sysctl(f"ipv6/conf/{scope}/router_solicitations", 0)
        self.ip("link set lo up")

    @contextlib.contextmanager
    def entered(self):
        """Moves this thread in. Sockets and children made meanwhile stay there."""
        def setns(file):
            if _libc.setns(file.fileno(), CLONE_NEWNET) != 0:
                raise OSError(ctypes.get_errno(), f"cannot enter {file.name}")

        with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{self.name}") as there:
            setns(there)
            try:
                yield
            finally:
                setns(home)

    def run(self, *command, check=True, stdin="", timeout=PATIENCE):
        """Runs a program to its end, and returns the CompletedProcess."""
        with self.entered():
            done = subprocess.run([require(str(command[0])), *map(str, command[1:])], input=stdin,
                                  capture_output=True, text=True, timeout=timeout)
        assert not check or done.returncode == 0, f"{command}: {done.stdout}{done.stderr}"
        return done

    def start(self, *command):
        process = Process([*self.prefix, require(str(command[0])), *map(str, command[1:])])
        self._cleanup.callback(process.close)
        return process

    def ip(self, *lines):
        """Runs commands of iproute2, written without the leading "ip"."""
        return self.run("ip", "-batch", "-", stdin="\n".join(lines) + "\n").stdout

    def ip_json(self, line):
        return json.loads(self.run("ip", "-json", *line.split()).stdout)

    def sysctl(self, key, value):
        """Sets a key under /proc/sys/net, such as "ipv4/ip_forward"."""
        with self.entered(), open(f"/proc/sys/net/{key}", "w") as file:
            file.write(str(value))

    def mac(self, device):
        return self.ip_json(f"link show dev {device}")[0]["address"]

    def configure(self, device, *addresses, gateways=()):
        """Makes this a host, with addresses on `device` and default routes."""
        self.ip(*(f"address add {a} dev {device}{' nodad' * (':' in a)}" for a in addresses),
                *(f"route add default via {gateway} dev {device}" for gateway in gateways))

    def silence(self, device):
        """Keeps Linux from speaking on a device that a DPDK port is to own."""
        self.sysctl(f"ipv6/conf/{device}/disable_ipv6", 1)
        self.ip(f"link set {device} arp off")

    def socket(self, *arguments, **options):
        with self.entered():
            made = self._cleanup.enter_context(socket.socket(*arguments, **options))
        made.settimeout(PATIENCE)
        return made

    def wire(self, device):
        """A socket that sends and receives whole frames on `device`."""
        made = self.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        made.bind((device, ETH_P_ALL))
        return made

    def pings(self, address, *options):
        """Whether one echo request is answered within a second."""
        return self.run("ping", "-nqc1", "-W1", *options, address, check=False).returncode == 0


class Network:
    """Owns namespaces and all that runs in them, and removes them in reverse order."""

    def __init__(self):
        self.cleanup = contextlib.ExitStack()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.cleanup.close()

    def directory(self):
        """A scratch directory with a short path, which other users may be given."""
        return pathlib.Path(self.cleanup.enter_context(tempfile.TemporaryDirectory()))

    def namespace(self, role):
        ip = require("ip")
        name = f"onehop-{os.getpid()}-{next(_serial)}-{role}"
        made = subprocess.run([ip, "netns", "add", name], capture_output=True, text=True)
        if made.returncode != 0:
            lacking(f"cannot make a network namespace: {made.stderr.strip()}")
        self.cleanup.callback(subprocess.run, [ip, "netns", "delete", name], check=True)
        return Namespace(name, self.cleanup)

    def link(self, left, left_device, right, right_device, mtu=1500):
        """Joins two namespaces with a veth pair, and brings it up."""
        left.ip(f"link add {left_device} mtu {mtu} type veth "
                f"peer name {right_device} mtu {mtu} netns {right.name}")
        for side, device in (left, left_device), (right, right_device):
            # veth leaves checksums and segmentation to a receiving kernel, which DPDK is not.
            side.run("ethtool", "-K", device, "tx", "off", "txvlan", "off")
            side.ip(f"link set {device} up")
