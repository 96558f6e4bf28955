# SPDX-License-Identifier: BSD-3-Clause
"""Starting and stopping onehopd."""

import json
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from netns import PATIENCE, require
from packets import frame, read_pcap, write_pcap
from router import A, EAL, INPUT_PORT, ONEHOPD, ROOT, TWO_EXITS, Client, run


@pytest.fixture
def short_path():
    with tempfile.TemporaryDirectory() as directory:
        yield Path(directory) / "s"


@pytest.mark.parametrize("words, status, text", [
    (["--help"], 0, "Usage: onehopd"), (["--version"], 0, "onehopd 0."),
    (["--bogus"], 2, "--help"), (["--workers", "0"], 2, "1 to 64"), (["extra"], 2, "'extra'"),
    (["--check", "-c", "/absent.conf"], 1, "/absent.conf"),
    (["--until-idle", "--workers", "2", *EAL, "--lcores", "(0-1)@0"], 1, "need 3"),
])
def test_options_and_exit_statuses(words, status, text):
    result = run(ONEHOPD, *words)
    assert result.returncode == status
    assert text in (result.stderr if status else result.stdout)


def test_an_unknown_kernel_is_refused():
    result = run(ONEHOPD, "--check", env={"ONEHOP_ISA": "mmx"})
    assert result.returncode == 1 and "portable, avx2 or avx512" in result.stderr


@pytest.mark.sanitize
@pytest.mark.parametrize("mode", [["--check"], ["--until-idle", *EAL]])
def test_an_error_in_the_configuration_names_file_and_line(tmp_path, mode):
    (tmp_path / "bad.conf").write_text(f"port add p net_null0\n\nroute add 10.0.0.1/8 via {A}\n")
    result = run(ONEHOPD, "-c", "bad.conf", *mode, cwd=tmp_path)
    assert (result.returncode, result.stdout) == (1, "")
    assert "bad.conf:3: 10.0.0.1/8 has host bits set" in result.stderr


def test_check_opens_no_device(tmp_path):
    (tmp_path / "c.conf").write_text(TWO_EXITS + "port add nic 0000:ff:1f.7 host\n")
    assert run(ONEHOPD, "--check", "-c", tmp_path / "c.conf").returncode == 0
    assert os.listdir(tmp_path) == ["c.conf"]


@pytest.mark.parametrize("name", sorted(path.name for path in (ROOT / "config").glob("*.conf")
                                        if "port add" in path.read_text()))
def test_the_example_configurations_are_sound(name):
    result = run(ONEHOPD, "--check", "-c", ROOT / "config" / name)
    assert result.returncode == 0, result.stderr


def test_a_socket_in_use_is_refused_and_a_stale_one_replaced(router):
    second = [ONEHOPD, "-s", router.path, "--until-idle", *EAL]
    result = run(*second)
    assert result.returncode == 1 and "is in use" in result.stderr
    with router.client() as client:
        client.ok("stats")
    router.kill()
    assert router.path.exists()
    assert run(*second).returncode == 0
    assert not router.path.exists()


def test_a_file_in_the_sockets_place_is_kept(short_path):
    short_path.write_text("precious")
    result = run(ONEHOPD, "-s", short_path, *EAL)
    assert result.returncode == 1 and "not a socket" in result.stderr
    assert short_path.read_text() == "precious"


def test_it_tells_systemd_when_it_is_ready(short_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"{short_path}.notify")
        systemd.settimeout(PATIENCE)
        with subprocess.Popen([ONEHOPD, "-s", short_path, *EAL],
                              env={"NOTIFY_SOCKET": f"{short_path}.notify"}) as daemon:
            try:
                assert systemd.recv(64) == b"READY=1"
                with Client(short_path) as client:
                    assert client.rows("port show") == []
            finally:
                daemon.terminate()
            assert (systemd.recv(64), daemon.wait(PATIENCE)) == (b"STOPPING=1", 0)


def forward_one(directory, *command, **options):
    write_pcap(directory / "in.pcap", [frame("10.0.0.1"), frame("2001:db8:1::1")])
    routes = f"route add 10.0.0.0/24 via {A}\nroute add blackhole 2001:db8::/32"
    (directory / "c.conf").write_text(INPUT_PORT + TWO_EXITS + routes)
    result = run(*command, "-c", directory / "c.conf", "--until-idle", *EAL, **options)
    assert result.returncode == 0, result.stderr
    assert len(read_pcap(directory / "a.pcap")) == 1
    stats = json.loads(result.stdout)
    assert stats["drops"] == {"blackhole": 1}
    return stats


def test_it_needs_no_root(short_path):
    directory = short_path.parent
    directory.chmod(0o777)
    nobody = {"user": 65534, "group": 65534, "extra_groups": []} if os.getuid() == 0 else {}
    forward_one(directory, shutil.copy(ONEHOPD, directory), env={}, **nobody)


def test_one_cpu_is_enough(tmp_path):
    cpu = min(os.sched_getaffinity(0))
    forward_one(tmp_path, "taskset", "-c", cpu, ONEHOPD, "--workers", 2)


@pytest.mark.skipif(os.uname().machine != "x86_64", reason="about x86")
def test_the_same_binary_runs_on_a_cpu_without_avx2(tmp_path):
    stats = forward_one(tmp_path, require("qemu-x86_64"), "-cpu", "Nehalem", ONEHOPD, env={})
    assert stats["control"]["isa"] == "portable"
