# SPDX-License-Identifier: BSD-3-Clause
"""docs/install.md and docs/nics.md, followed word for word on a machine with systemd."""

import os
import re
import shutil

import pytest

from guest import run_in_guest, skip_unless_wanted
from netns import require
from router import ROOT, run

# The guest has no network, so its apt finds the packages in its cache, and asks nothing.
SCRIPT = """
set -ex
sudo() {{ "$@"; }}

host() {{
    ip netns add $1
    ip link set $1 netns $1 up
    ip -n $1 address add $2 dev $1
    ip -n $1 route add default via $3
}}

expect_routing() {{
    onehop set idle sleep
    host far0 192.0.2.1/30 192.0.2.2
    host far1 198.51.100.10/24 198.51.100.1
    for _ in $(seq 60); do
        ip netns exec far1 ping -c1 -W1 192.0.2.1 | grep ttl=63 && return
    done
    false
}}

trap 'journalctl --no-pager -b -u onehop' EXIT
if [ "$ONEHOP_GUEST" = 1 ]; then
    rm -f /var/lib/man-db/auto-update
    find {directory} -maxdepth 1 -name "*.deb" -exec cp -t /var/cache/apt/archives {{}} +
    echo 'APT::Get::Assume-Yes "true";' >/etc/apt/apt.conf.d/yes
    cd {directory}/build/source
    {install}
    systemctl is-active onehop
    {prepare}
    expect_routing
    systemctl reload onehop
    reboot
else
    for _ in $(seq 120); do
        systemctl is-active onehop && break
        sleep 1
    done
    expect_routing
    echo "it routes after boot $ONEHOP_GUEST"
fi
"""


def commands(page, heading):
    section = (ROOT / "docs" / page).read_text().split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return "".join(re.findall(r"```sh\n(.*?)```", section, re.DOTALL))


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    """Building is too slow for the guest. Returns the folder, and the command that is left."""
    skip_unless_wanted()
    require("dh")
    directory = tmp_path_factory.mktemp("packages")
    source = directory / "build/source"
    shutil.copytree(ROOT, source, symlinks=True, ignore=lambda folder, names: [
        name for name in names if folder == str(ROOT) and name.startswith(("build", ".git"))])
    _, build, install = commands("install.md", "As a Debian package").splitlines()
    built = run("sh", "-c", build, cwd=source, timeout=1800,
                env={**os.environ, "DEB_BUILD_OPTIONS": "nocheck"})
    assert built.returncode == 0, built.stdout[-4000:] + built.stderr
    wanted = re.search(r"apt install (.*)", commands("nics.md", "Preparing a machine"))[1].split()
    fetched = run("apt-get", "install", "--download-only", "--yes", "-o", "Debug::NoLocking=true",
                  "-o", f"Dir::Cache::archives={directory}", *wanted,
                  *source.parent.glob("onehop_*.deb"), timeout=1800)
    assert fetched.returncode == 0, fetched.stderr
    return directory, install


@pytest.mark.parametrize("driver, options", [("vfio-pci", []), ("uio_pci_generic", ["--no-iommu"])])
def test_from_the_package_to_a_reboot(packages, tmp_path, driver, options):
    directory, install = packages
    prepare = commands("nics.md", "Preparing a machine").replace("vfio-pci", driver)
    script = tmp_path / "script"
    script.write_text(SCRIPT.format(directory=directory, install=install, prepare=prepare))
    done = run_in_guest(["--systemd", "--memory=6144", "--cable=e1000e", "--cable=e1000e,twin",
                         *options], "bash", script, timeout=1800)
    assert done.returncode == 0 and "it routes after boot 2" in done.stdout, done.stdout
