# SPDX-License-Identifier: BSD-3-Clause
"""onehopd as a service, with a descriptor store: under systemd in the guest, or under a stand-in.

Both have start(), restart(), crash(), stop() and log(). The first three return once the daemon is
ready. The stand-in's take a function, to call while none is running.
"""

import array
import contextlib
import fcntl
import os
import re
import signal
import socket
import threading
from pathlib import Path

from netns import PATIENCE, eventually
from router import BUILD, ONEHOPD, ROOT, Client, run

UNIT = dict(re.findall(r"^(\w+)=(.*)", (ROOT / "config/onehop.service.in").read_text(), re.M))
FIRST_PASSED, ABOVE_ALL_PASSED = 3, 512


class Service:
    def __init__(self, net, namespace, lines, pci=False):
        self.namespace, self.directory = namespace, net.directory()
        self.config = self.directory / "onehop.conf"
        self.write(lines)
        self.options = ["-c", str(self.config), *([] if pci else ["--", "--no-huge"])]
        net.cleanup.callback(self.close)

    def write(self, lines):
        self.config.write_text("\n".join(lines) + "\n")

    def ok(self, command):
        with Client(self.path) as client:
            return client.ok(command)

    def rows(self, command):
        with Client(self.path) as client:
            return client.rows(command)


class StandIn(Service):
    """Speaks the protocols of sd_notify(3) and sd_listen_fds(3), with the unit's signals."""

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.path, self.store, self.pid = self.directory / "s", [], None
        self.ready, self.read = threading.Event(), threading.Event()
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(str(self.directory / "notify"))
        self.listener = threading.Thread(target=self._listen)
        self.listener.start()

    def _listen(self):
        while True:
            text, extras, _, _ = self.socket.recvmsg(4096, 256, socket.MSG_CMSG_CLOEXEC)
            said = dict(line.split("=") for line in text.decode().splitlines())
            for fd in (fd for _, _, data in extras for fd in array.array("i", data)):
                if "FDSTORE" in said:
                    self.store.append((said["FDNAME"],
                                       fcntl.fcntl(fd, fcntl.F_DUPFD_CLOEXEC, ABOVE_ALL_PASSED)))
                os.close(fd)
            if "FDSTOREREMOVE" in said:
                self._release(said["FDNAME"])
            if "READY" in said:
                self.ready.set()
            if "X_READ" in said:
                self.read.set()
            if not said:
                return

    def _release(self, only=None):
        for name, fd in [each for each in self.store if only in (None, each[0])]:
            self.store.remove((name, fd))
            os.close(fd)

    def stored(self):
        """The names in the store, once all that was sent so far is read."""
        self.read.clear()
        self.socket.sendto(b"X_READ=1", self.socket.getsockname())
        assert self.read.wait(PATIENCE)
        return [name for name, _ in self.store]

    def launch(self):
        names = self.stored()
        self.ready.clear()
        self.pid = os.posix_spawn(
            "/bin/sh", ["sh", "-c", 'LISTEN_PID=$$ exec "$@"', "sh", *self.namespace.prefix,
                        str(ONEHOPD), "-s", str(self.path), *self.options],
            {**os.environ, "NOTIFY_SOCKET": self.socket.getsockname(),
             "LISTEN_FDS": str(len(names)), "LISTEN_FDNAMES": ":".join(names)},
            file_actions=[(os.POSIX_SPAWN_OPEN, 2, self.directory / "log",
                           os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600),
                          *((os.POSIX_SPAWN_DUP2, fd, number) for number, (_, fd)
                            in enumerate(self.store, FIRST_PASSED))])

    def end(self, how):
        """Returns the exit code. The store stays."""
        pid, self.pid = self.pid, None
        os.kill(pid, getattr(signal, how))
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])

    def start(self, meanwhile=lambda: None):
        meanwhile()
        self.launch()
        assert self.ready.wait(PATIENCE), self.log()

    def restart(self, *meanwhile):
        assert self.end(UNIT["RestartKillSignal"]) == 0, self.log()
        self.start(*meanwhile)

    def crash(self, *meanwhile):
        self.end("SIGKILL")
        self.start(*meanwhile)

    def stop(self):
        assert self.end(UNIT["KillSignal"]) == 0, self.log()

    def log(self):
        return (self.directory / "log").read_text()

    def close(self):
        if self.pid:
            self.end("SIGKILL")
        self.socket.sendto(b"", self.socket.getsockname())
        self.listener.join()
        self._release()
        self.socket.close()
        print(self.log())


class Systemd(Service):
    """The built unit, with all its confinement, moved into the test's namespace. Guest only."""

    path = Path("/run/onehop/onehop.sock")

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.name = f"{self.namespace.name}.service"
        unit = BUILD / "packaging/onehop.service"
        self.program = self.directory / "onehopd"
        self.program.symlink_to(ONEHOPD)
        Path("/run/systemd/system", self.name).write_text(unit.read_text() + f"""
            [Service]
            NetworkNamespacePath=/run/netns/{self.namespace.name}
            ExecStart=
            ExecStart={self.program} {" ".join(self.options)}
            ReadWritePaths=
            ReadWritePaths={self.directory}
            """)

    def control(self, *words, check=True):
        done = run("systemctl", *words, self.name)
        assert not check or done.returncode == 0, done.stderr + self.log()
        return done.stdout.strip()

    def property(self, name):
        return self.control("show", "--value", "-p", name)

    def start(self):
        self.control("start")

    def restart(self):
        self.control("restart")

    def crash(self):
        pid = self.property("MainPID")
        os.kill(int(pid), signal.SIGKILL)
        eventually(lambda: self.property("MainPID") not in (pid, "0")
                   and self.property("SubState") == "running", "onehopd to run again")

    def stop(self):
        self.control("stop")

    def log(self):
        return run("journalctl", "--no-pager", "-o", "short-precise", "-u", self.name).stdout

    def close(self):
        self.control("stop", check=False)
        print(self.log())
        with contextlib.suppress(FileNotFoundError):
            Path("/run/systemd/system", self.name).unlink()


def served(lab_class, manager):
    """That kind of Lab, with the router as a service."""
    class Served(lab_class):
        def start(self):
            self.router = manager(self.net, self.r, self.config, self._options.get("pci", False))
            self.router.start()
            for name, host in self.hosts.items():
                for address in host.ip_json("route show default")[0]["gateway"], \
                        f"2001:db8:{name}::fe":
                    eventually(lambda: host.pings(address), f"{address} to answer")

        def carrier(self, tap):
            """Whether it has carrier, and how often that has changed."""
            link = self.r.ip_json(f"-s -s link show {tap}")[0]
            return "LOWER_UP" in link["flags"], link["stats64"]["tx"]["carrier_changes"]

    return Served
