# SPDX-License-Identifier: BSD-3-Clause
"""What `meson install` puts in place, used away from the source and the build."""

import json
import os
import shlex
import shutil
import socket
import subprocess

import pytest

from netns import PATIENCE
from router import EAL, install, run


def find(root, pattern):
    [path] = root.rglob(pattern)
    return path


def test_the_library_has_a_soname_and_only_its_own_names(root):
    library = find(root, "libonehop.so")
    assert "soname: [libonehop.so.0]" in run("readelf", "-d", library).stdout
    names = run("nm", "-D", "--defined-only", "--format=just-symbols", library).stdout.split()
    assert "oh_lpm_lookup4" in names
    assert [name for name in names if not name.startswith("oh_")] == []


def test_the_example_builds_against_the_installed_library(root, tmp_path):
    flags = run("pkg-config", "--cflags", "--libs", find(root, "libonehop.pc"),
                env={**os.environ, "PKG_CONFIG_SYSROOT_DIR": str(root)}).stdout
    built = run("cc", "-std=c11", "-Wall", "-Wextra", "-Werror", find(root, "example.c"),
                *shlex.split(flags), cwd=tmp_path)
    assert built.returncode == 0, built.stderr
    result = run(tmp_path / "a.out", env={"LD_LIBRARY_PATH": find(root, "libonehop.so").parent})
    assert result.stdout == "1 2 0\n"


def test_the_installed_benchmark_finds_the_installed_router(root, tmp_path):
    (tmp_path / "routes.txt").write_text("203.0.113.0/24\n")
    result = run(find(root, "bin/onehop-bench"), "forward", "--quick", "--json", "--no-peer",
                 "--only", "ipv4", "--routes", "routes.txt", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert json.loads(result.stdout)["checked"] > 0


def test_the_default_configuration_opens_no_port_and_reports_ready(root, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(tmp_path / "notify"))
        manager.settimeout(PATIENCE)
        with subprocess.Popen([find(root, "sbin/onehopd"), "-c", find(root, "onehop/onehop.conf"),
                               "-s", "s", *EAL], cwd=tmp_path,
                              env={"NOTIFY_SOCKET": manager.getsockname()}) as daemon:
            try:
                assert b"READY=1" in manager.recv(4096)
                ports = run(find(root, "bin/onehop"), "-s", "s", "--json", "port", "show",
                            cwd=tmp_path)
            finally:
                daemon.terminate()
    assert json.loads(ports.stdout) == {"ok": True, "count": 0}


def test_the_default_configuration_s_examples_are_valid(root, tmp_path):
    lines = find(root, "onehop/onehop.conf").read_text().splitlines()
    commands = [line[1:] for line in lines if line[1:2].isalpha()]
    (tmp_path / "all.conf").write_text("\n".join(commands).replace("/var/lib/onehop/", ""))
    for name in ("routes.txt.gz", "abuse.txt"):
        (tmp_path / name).write_text("203.0.113.0/24\n")
    result = run(find(root, "sbin/onehopd"), "--check", "-c", tmp_path / "all.conf")
    assert len(commands) > 5 and result.returncode == 0, result.stderr


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_accepts_the_unit(root, tmp_path):
    unit = tmp_path / "onehop.service"
    lines = find(root, "onehop.service").read_text().splitlines(keepends=True)
    unit.write_text("".join(line.replace("=/", f"={root}/") if line.startswith("Exec") else line
                            for line in lines))
    result = run("systemd-analyze", "verify", "--man=no", unit)
    assert result.returncode == 0 and "onehop" not in result.stderr, result.stderr


def test_installing_again_keeps_the_configuration(tmp_path):
    install(tmp_path)
    configuration = find(tmp_path, "onehop/onehop.conf")
    configuration.write_text("# mine\n")
    install(tmp_path)
    assert configuration.read_text() == "# mine\n"
