# SPDX-License-Identifier: BSD-3-Clause
"""onehop: single commands, batches, the shell and bash completion."""

import json
import os
import pty
import re
import select
import subprocess
import termios

import pytest

from netns import PATIENCE, eventually
from router import A, B, ONEHOP, ROOT, run


def test_exit_statuses(router, tmp_path):
    assert router.cli("--help").stdout.startswith("Usage:")
    assert re.fullmatch(r"onehop \d+\.\d+\.\d+\n", router.cli("--version").stdout)
    assert router.cli("--nonesuch").returncode == router.cli("-b", "-", "stats").returncode == 2
    for words, cause in [(["rotue"], 'did you mean "route"'), (["port", "del", "x"], '"x"'),
                         (["port", "del", "a\nstats"], "control character"),
                         (["-b", tmp_path / "absent"], "cannot open"),
                         (["-s", tmp_path / "s", "stats"], "is onehopd running?")]:
        result = router.cli(*words)
        assert (result.returncode, result.stdout) == (1, "") and cause in result.stderr
    with open("/dev/full", "w") as full:
        assert subprocess.call([ONEHOP, "-s", router.path, "stats"], stdout=full,
                               stderr=subprocess.DEVNULL) == 1


def test_json_is_the_sockets_lines(router):
    for command in ["address show", "route get 192.0.2.1", "port del x", "rotue", "help port"]:
        reply, rows = router.ask(command)
        result = run(ONEHOP, "--json", command, env={"ONEHOP_SOCKET": str(router.path)})
        assert [json.loads(line) for line in result.stdout.splitlines()] == rows + [reply]
        assert result.returncode == (not reply["ok"])


def test_output_for_people(router):
    router.all_ok(["vlan add 日本 link a id 5", "address add 10.0.0.1/8 dev 日本",
                   "route add blackhole 11.0.0.0/8 metric 3",
                   f"route add 11.1.0.0/16 nexthop via {A} nexthop via {B} weight 2"])
    lines = router.cli("addr").stdout.splitlines()
    assert [lines[0], lines[1], lines[-1]] == ["ADDRESS               DEV   SOURCE  STATE",
                                               "192.0.2.126/25        a     static  ready",
                                               "10.0.0.1/8            日本  static  ready"]
    routes = router.cli("route", "show", "11.0.0.0/8").stdout
    assert routes.splitlines() == [
        "blackhole 11.0.0.0/8 metric 3", "11.1.0.0/16",
        f"\tnexthop via {A} dev a weight 1", f"\tnexthop via {B} dev b weight 2"]
    assert router.cli("route get 12.0.0.1").stdout == "no route\n"
    assert router.cli("route get 10.0.0.9").stdout.split()[:3] == ["10.0.0.0/8", "dev", "日本"]
    assert re.search(r"^rx +0$", router.cli("stats").stdout, re.MULTILINE)

    before = router.rows("route show 11.0.0.0/8")
    (router.directory / "routes.txt").write_text(routes)
    router.all_ok(["route flush", "route load routes.txt"])
    assert router.rows("route show 11.0.0.0/8") == before


def test_a_long_table_streams(router):
    router.all_ok(f"neighbor add 10.0.{n >> 8}.{n & 255} lladdr 02:00:00:00:00:01 dev a"
                  for n in range(2500))
    lines = router.cli("neighbor", "show").stdout.splitlines()
    assert len(lines) == 2505 and len({line.index("  02:00:") for line in lines[1:]}) == 1


def test_arguments_and_paths_are_the_clients(router, tmp_path):
    here = tmp_path / "it's #1 here"
    here.mkdir()
    (here / 'a "b" #c').write_text("10.0.0.0/8\n")
    assert router.cli("route", "load", 'a "b" #c', "via", A, cwd=here).returncode == 0
    assert router.ok("route get 10.0.0.1")["prefix"] == "10.0.0.0/8"

    latin1 = os.fsencode(tmp_path) + b"/caf\xe9"
    os.mkdir(latin1)
    assert router.cli("stats", cwd=latin1).returncode == 0
    assert "absolute path" in router.cli("config", "save", "x", cwd=latin1).stderr


def test_a_large_batch_names_its_bad_lines(router):
    lines = [f"route add 10.{n >> 16}.{n >> 8 & 255}.{n & 255} via {A}" for n in range(100000)]
    lines[0], lines[1], lines[5], lines[-2] = "# note", "", "route show", "route add nonsense"
    lines[70000] = "route show 10.0.0.0/18"
    result = router.cli("--json", "-b", "-", input="\r\n".join(lines))
    assert result.returncode == 1
    assert re.fullmatch(r"onehop: standard input:99999: .*nonsense.*\n", result.stderr)
    assert result.stdout.count('"ok"') == 99998
    assert router.ok("route get 10.1.134.159")["prefix"] == "10.1.134.159/32"


def test_a_batch_stops_at_an_endless_line(router):
    result = router.cli(input="route add blackhole 10.0.0.0/8\n" + "x" * 20000 + "\nroute flush\n")
    assert result.returncode == 1 and "standard input:2: a line may have" in result.stderr
    assert router.ok("route get 10.0.0.1")["type"] == "blackhole"


def test_a_batch_answers_before_its_input_ends(router):
    with subprocess.Popen([ONEHOP, "-s", router.path, "--json", "-b", "-"], bufsize=0,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as cli:
        for line in [b"stats\n", b"# nothing\nstats\n", b"stats\r\n", b"stats\n"]:
            cli.stdin.write(line)
            assert select.select([cli.stdout], [], [], PATIENCE)[0]
            assert json.loads(cli.stdout.readline())["rx"] == 0
    assert cli.returncode == 0


class Terminal:
    def __init__(self, router):
        self.fd, theirs = pty.openpty()
        self.process = subprocess.Popen(
            ["setsid", "--ctty", "--wait", ONEHOP, "-s", router.path], cwd=router.directory,
            stdin=theirs, stdout=theirs, stderr=theirs,
            env={"HOME": str(router.directory), "TERM": "xterm", "LANG": "C.UTF-8"})
        os.close(theirs)
        self.unread = b""
        self.expect("onehop> ")

    def expect(self, text):
        while text.encode() not in self.unread:
            assert select.select([self.fd], [], [], PATIENCE)[0], self.unread
            self.unread += os.read(self.fd, 4096)
        self.unread = self.unread.split(text.encode(), 1)[1]

    def awaits_a_key(self):
        """libedit misses a Ctrl-C that comes between its echo and its next read."""
        with open(f"/proc/{self.process.pid}/stat") as stat:
            asleep = ") S " in stat.read()
        return asleep and not termios.tcgetattr(self.fd)[3] & termios.ICANON

    def type(self, keys, *expected):
        eventually(self.awaits_a_key, "the editor")
        os.write(self.fd, keys.encode())
        for text in expected:
            self.expect(text)

    def enter(self, keys, *expected):
        self.type(keys + "\r", "\n", *expected, "onehop> ")


@pytest.fixture
def open_shell(router):
    terminals = []
    yield lambda: terminals.append(Terminal(router)) or terminals[-1]
    for terminal in terminals:
        terminal.process.kill()
        terminal.process.wait()
        os.close(terminal.fd)


def test_the_shell_completes_and_helps(router, open_shell, tmp_path):
    router.ok("vlan add véhicule link a id 5")
    (tmp_path / "my routes.txt").write_text("11.0.0.0/8\n")
    shell = open_shell()
    shell.enter("addr\tad\t10.0.0.1/8 d\tvé\t")
    assert router.rows("address show")[-1]["dev"] == "véhicule"
    shell.enter(f"route lo\tmy\tvia {A}")
    assert router.ok("route get 11.0.0.1")["prefix"] == "11.0.0.0/8"
    shell.type("route s\t", "show  summary")
    shell.type("\x15vlan ?", "Remove a VLAN interface")
    shell.type("add v link a ?", "Next: id")
    shell.enter("\x15port del 'why?'", 'named "why?"')
    shell.enter("help neighbour del", "neighbor del ADDRESS")
    shell.enter("stast", 'did you mean "stats"')
    shell.type("exit\r")
    assert shell.process.wait(PATIENCE) == 0


def test_the_shell_survives_interrupts_and_remembers(router, open_shell):
    shell = open_shell()
    shell.type("half a line", "half a line")
    shell.type("\x03", "onehop> ")
    for key in "q\x03":
        shell.type("top interval 0.1\r", "q leaves")
        shell.type(key, "onehop> ")
    shell.enter("route add blackhole 10.0.0.0/8")
    shell.type("\x04")
    assert shell.process.wait(PATIENCE) == 0
    router.ok("route flush")
    open_shell().enter("\x10")
    assert router.ok("route get 10.0.0.1")["type"] == "blackhole"


COMPLETIONS = [
    ("--json nei", ["neighbor"]),
    ("--js", ["--json"]),
    ("neighbor add fe80::1 lladdr 02:00:00:00:00:01 ", ["dev"]),
    ("set urpf loose dev ", ["a", "b"]),
    ("help config s", ["show", "save"]),
    ("nonsense ", []),
]


def test_bash_completion(router):
    script = """source "$1"; COMP_LINE=$3; COMP_POINT=${#3}; read -ra COMP_WORDS <<<"$3"
        [[ $3 == *' ' ]] && COMP_WORDS+=(''); COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
        _onehop "$2"; echo "${COMPREPLY[@]}" """
    for typed, offered in COMPLETIONS:
        result = run("bash", "-c", script, "bash", ROOT / "tools/cli/onehop.bash", ONEHOP,
                     f"onehop -s {router.path} {typed}")
        assert (result.stdout.split(), result.stderr) == (offered, "")


def test_rows_too_wide_for_a_table_are_printed_downwards(router):
    router.all_ok(["blocklist add one 198.51.100.7", "blocklist add two 203.0.113.0/24 dst"])
    records = [dict(line.split(maxsplit=1) for line in text.splitlines())
               for text in router.cli("blocklist", "show").stdout.split("\n\n")]
    assert [(r["name"], r["match"], r["ranges"]) for r in records] == [
        ("one", "src", "0"), ("two", "dst", "1")]
