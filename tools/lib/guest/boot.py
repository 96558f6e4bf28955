# SPDX-License-Identifier: BSD-3-Clause
"""Starts the guest, and serves it until its command has ended.

The two sides talk through one shared folder, /run/guest:

    settings, cables    for the scripts `init` and `run`
    stdout, stderr      the command's output
    request, reply      from `cable`, and QEMU's complaint if it has one
    status              the command's exit status, written last
"""

import argparse
import json
import os
import shlex
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import image
import machine
from machine import Cable

CHECKOUT = image.HERE.parents[2]
TIMED_OUT, BROKEN = 124, 125
# With coarse timers, an idle worker wakes a quarter as often, which spares most of a real CPU.
# Once in a long while an emulated CPU hangs in the kernel. The panic then ends the guest.
KERNEL_OPTIONS = ("console=ttyS0 quiet panic=-1 no_timer_check tsc=reliable mitigations=off "
                  "cryptomgr.notests nosoftlockup noresume net.ifnames=0 highres=off "
                  "rcupdate.rcu_cpu_stall_timeout=60 sysctl.kernel.panic_on_rcu_stall=1")
CABLE_HELP = f"""\
a card and a far end joined to it alone. MODEL is one of {", ".join(machine.DRIVERS)}.
Options: node=1 (the NUMA node), twin (a second function of the card before), and for virtio
queues=N (needs root) and rss. May be repeated; the default is two of virtio-net-pci"""


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="tools/guest", usage="%(prog)s [OPTION]... COMMAND [ARGUMENT]...",
        description="Runs a command as root, in the checkout, on an emulated machine with PCI NICs "
        "and no link to any network. It sees this machine's files, and its changes are discarded.",
        epilog=f"The exit status is the command's; {TIMED_OUT} after --timeout, and {BROKEN} if "
        "the guest itself fails. See docs/guest.md.")
    add = parser.add_argument
    add("--cable", metavar="MODEL[,OPTION]...", action="append", type=Cable.parse, help=CABLE_HELP)
    add("--no-iommu", dest="iommu", action="store_false", help="leave the IOMMU out")
    add("--cpus", metavar="N", type=int, default=4, help="an even number (default: 4)")
    add("--memory", metavar="MB", type=int, default=4096, help="(default: 4096)")
    add("--append", metavar="WORDS", default="", help="add to the kernel's command line")
    add("--systemd", action="store_true", help="boot systemd; run the command after each reboot")
    add("--share", metavar="DIRECTORY", type=Path, help="let the guest really write there")
    add("--timeout", metavar="SECONDS", type=float, default=float("inf"), help="then end it")
    add("command", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)
    options = parser.parse_args()
    options.command = options.command[options.command[:1] == ["--"]:]
    options.cable = options.cable or [Cable("virtio-net-pci") for _ in range(2)]
    if not options.command:
        parser.error("name a command")
    if options.cpus < 2 or options.cpus % 2:
        parser.error("--cpus takes an even number, for the two NUMA nodes")
    if options.share and not options.share.is_dir():
        parser.error(f"{options.share} is not a directory")
    try:
        machine.place(options.cable)
    except ValueError as error:
        parser.error(str(error))
    return options


def write_settings(options: argparse.Namespace, kernel: image.Kernel, folder: Path) -> None:
    passed_on = [f"{name}={value}" for name, value in os.environ.items()
                 if name.startswith("ONEHOP_")]
    settings = {"checkout": CHECKOUT, "modules": kernel.modules,
                "share": options.share.resolve() if options.share else "",
                "systemd": "yes" if options.systemd else "",
                "command": shlex.join(["env", *passed_on, *options.command])}
    (folder / "settings").write_text("".join(f"{name}={shlex.quote(str(value))}\n"
                                             for name, value in settings.items()))
    (folder / "cables").write_text("".join(
        f"{cable.index} {machine.DRIVERS[cable.model]} {cable.address} {cable.far_address}\n"
        for cable in options.cable))


def qemu_command(options: argparse.Namespace, kernel: image.Kernel, directory: Path,
                 monitor: int) -> list[str]:
    words = ["setpriv", "--pdeathsig", "KILL"]
    if any(cable.queues > 1 for cable in options.cable):
        words += ["unshare", "--net"]
    # The monitor is not on the standard output, where some cards print their warnings.
    words += ["qemu-system-x86_64", "-S", "-chardev", f"socket,id=monitor,fd={monitor}",
              "-mon", "monitor,mode=control", "-serial", f"file:{directory}/console",
              *machine.board(options.cpus, options.memory, options.iommu),
              "-kernel", str(kernel.image), "-initrd", str(image.make_initramfs(kernel, directory)),
              "-append", f"{KERNEL_OPTIONS} intel_iommu=on iommu=pt {options.append}"]
    for cable in options.cable:
        words += cable.arguments()
    words += ["-drive", f"file={machine.escaped(image.make_disk(directory))},format=raw,if=none,"
              "id=disk,cache=unsafe", "-device", "virtio-blk-pci,drive=disk,bus=pcie.0",
              *machine.share("root", Path("/"), ",readonly=on"),
              *machine.share("guest", directory / "shared")]
    if options.share:
        words += machine.share("share", options.share.resolve())
    return words if options.systemd else [*words, "-no-reboot"]


class Guest:
    def __init__(self, qemu: "subprocess.Popen[bytes]", monitor: socket.socket, cables: list[Cable],
                 directory: Path):
        self.qemu, self.monitor, self.cables = qemu, monitor, cables
        self.answers = monitor.makefile()
        self.folder, self.console = directory / "shared", directory / "console"
        self.outputs = [(open(self.folder / "stdout", "w+b", buffering=0), sys.stdout.buffer),
                        (open(self.folder / "stderr", "w+b", buffering=0), sys.stderr.buffer)]

    def execute(self, command: str, arguments: dict[str, str] | None = None) -> str:
        order = json.dumps({"execute": command, "arguments": arguments or {}})
        self.monitor.sendall(f"{order}\n".encode())
        for message in map(json.loads, self.answers):
            if "return" in message:
                return str(message["return"] or "")
            if "error" in message:
                raise ValueError(message["error"]["desc"])
        raise ValueError("QEMU has ended")

    def handle(self, request: str) -> str:
        for cable in self.cables:
            near, far = f"near{cable.index}", f"far{cable.index}"
            actions = {f"pull {cable.index}": [f"set_link {near} off", f"set_link {far} off"],
                       f"plug {cable.index}": [f"set_link {far} on", f"set_link {near} on"],
                       f"remove {cable.index}": [f"device_del {near}"],
                       f"insert {cable.index}": [f"device_add {cable.near_device()}"]}
            if request in actions:
                return "".join(self.execute("human-monitor-command", {"command-line": line})
                               for line in actions[request])
        return f"usage: cable pull|plug|remove|insert 0-{len(self.cables) - 1}\n"

    def give_up(self, reason: str, status: int) -> int:
        for log in self.console, self.console.with_name("qemu"):
            lines = log.read_text(errors="replace").splitlines(True) if log.exists() else []
            sys.stderr.writelines(lines[-40:])
        print(f"guest: {reason}", file=sys.stderr)
        return status

    def serve(self, timeout: float) -> int:
        deadline = time.monotonic() + timeout
        request, status = self.folder / "request", self.folder / "status"
        self.execute("qmp_capabilities")
        for cable in self.cables:
            if cable.queues > 1:
                cable.splice(self.qemu.pid)
        self.execute("cont")
        while True:
            stopped, finished = self.qemu.poll() is not None, status.exists()
            for source, target in self.outputs:
                target.write(source.read())
                target.flush()
            if finished:
                return int(status.read_text())
            if stopped or b"Kernel panic" in self.console.read_bytes():
                return self.give_up("the machine stopped before the command ended", BROKEN)
            if time.monotonic() > deadline:
                return self.give_up(f"the command has not ended in {timeout:g} s", TIMED_OUT)
            if request.exists():
                (self.folder / "reply").write_text(self.handle(request.read_text().strip()))
                request.unlink()
            time.sleep(0.05)


def run(options: argparse.Namespace, directory: Path) -> int:
    kernel = image.find_kernel(CHECKOUT / "build/guest")
    (directory / "shared").mkdir()
    write_settings(options, kernel, directory / "shared")
    ours, theirs = socket.socketpair()
    with ours, open(directory / "qemu", "w") as log, subprocess.Popen(
            qemu_command(options, kernel, directory, theirs.fileno()), stdin=subprocess.DEVNULL,
            stdout=log, stderr=log, pass_fds=[theirs.fileno()]) as qemu:
        theirs.close()
        guest = Guest(qemu, ours, options.cable, directory)
        try:
            return guest.serve(options.timeout)
        except (ConnectionError, ValueError) as error:
            return guest.give_up(str(error), BROKEN)
        finally:
            qemu.kill()


def main() -> int:
    options = read_options()
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, lambda received, _: sys.exit(128 + received))
    try:
        if os.uname().machine != "x86_64":
            raise ValueError("it runs this machine's own programs, which must be for x86-64")
        with tempfile.TemporaryDirectory(prefix="onehop-guest-") as directory:
            return run(options, Path(directory))
    except (OSError, ValueError, subprocess.CalledProcessError) as error:
        print(f"guest: {error}", file=sys.stderr)
        return BROKEN


if __name__ == "__main__":
    sys.exit(main())
