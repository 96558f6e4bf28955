# SPDX-License-Identifier: BSD-3-Clause
"""What the demo and the soak test share: a real onehopd, and the programs that drive it."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

Reply = dict[str, Any]
PATIENCE = 120  # seconds; reached only when something is wrong


class Failure(Exception):
    """Something that ends the script, with a message and no traceback."""


class Client:
    """One connection to the router's socket."""

    def __init__(self, path: Path) -> None:
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(PATIENCE)
        self.lines = self.socket.makefile("rb")
        try:
            self.socket.connect(str(path))
        except OSError:
            self.close()
            raise

    def close(self) -> None:
        self.lines.close()
        self.socket.close()

    def read_reply(self) -> Reply:
        for line in self.lines:
            reply: Reply = json.loads(line)
            if "ok" in reply:
                return reply
        raise Failure("onehopd closed the connection")

    def ask(self, command: str) -> Reply:
        self.socket.sendall(os.fsencode(command) + b"\n")
        return self.read_reply()

    def must(self, command: str) -> Reply:
        reply = self.ask(command)
        if not reply["ok"]:
            raise Failure(f"{command}: {reply['error']}")
        return reply


def quoted(path: Path) -> str:
    """A path as one word of a command."""
    return '"' + str(path.absolute()).replace("\\", "\\\\").replace('"', '\\"') + '"'


def wait_for(condition: Callable[[], bool], what: str) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise Failure(f"gave up waiting for {what}")
        time.sleep(0.02)


def is_balanced(stats: Reply) -> bool:
    ended: int = stats["tx"] + stats["punted"] + sum(stats["drops"].values())
    return bool(stats["rx"] + stats["generated"] == ended)


class Rig:
    """A scratch directory and the processes that run in it. Leaving the block removes both."""

    def __init__(self, build: Path) -> None:
        self.build = build
        self.cleanup = contextlib.ExitStack()
        self.directory = Path(
            self.cleanup.enter_context(tempfile.TemporaryDirectory(prefix="onehop-")))
        self.socket = self.directory / "socket"
        self.log = self.directory / "onehopd.log"

    def __enter__(self) -> "Rig":
        return self

    def __exit__(self, *_: object) -> None:
        self.cleanup.close()

    def memif(self, number: int, role: str) -> str:
        """The device arguments for one end of an in-memory link that only this rig knows."""
        return f"net_memif{number},role={role},id={number},socket={self.directory.name},rsize=14"

    def spawn(self, program: str, *arguments: object, **options: Any) -> "subprocess.Popen[str]":
        process = subprocess.Popen([self.build / program, *map(str, arguments)], text=True,
                                   stdin=subprocess.DEVNULL, **options)
        self.cleanup.callback(stop, process)
        return process

    def start_router(self, configuration: Path) -> "subprocess.Popen[str]":
        with self.log.open("w") as log:
            router = self.spawn("onehopd", "-c", configuration, "-s", self.socket, stderr=log)

        def answers() -> bool:
            if router.poll() is not None:
                raise Failure(f"onehopd did not start:\n{self.log.read_text()}")
            with contextlib.suppress(OSError), self.connect() as client:
                return bool(client.ask("stats")["ok"])
            return False

        wait_for(answers, "onehopd to start")
        return router

    @contextlib.contextmanager
    def connect(self) -> Iterator[Client]:
        with contextlib.closing(Client(self.socket)) as client:
            yield client

    def start_bench(self, *arguments: object) -> "subprocess.Popen[str]":
        return self.spawn("onehop-bench", *arguments, stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE)

    def bench(self, *arguments: object) -> str:
        """Runs onehop-bench to its end, and returns its output."""
        process = self.start_bench(*arguments)
        output, errors = process.communicate()
        if process.returncode != 0:
            raise Failure(errors.strip())
        return output


def stop(process: "subprocess.Popen[str]") -> int:
    process.terminate()
    try:
        return process.wait(PATIENCE)
    except subprocess.TimeoutExpired:
        process.kill()
        return process.wait()


def resident_megabytes(process: "subprocess.Popen[str]") -> float:
    pages = int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGESIZE") / 1e6


def run_script(name: str, main: Callable[[], None]) -> None:
    """Runs `main`, which gets to clean up after a failure or a signal."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        main()
    except (Failure, OSError) as failure:
        sys.exit(f"{name}: {failure}")
    except KeyboardInterrupt:
        sys.exit(f"{name}: interrupted")
