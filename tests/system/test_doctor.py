# SPDX-License-Identifier: BSD-3-Clause
"""A newcomer's mistakes, as --doctor and a real start each report them."""

import contextlib
import os
import shutil
import tempfile
from pathlib import Path

import pytest

from cards import call, reserve_huge_pages
from router import ONEHOPD, run

NOBODY = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]
DUAL_PORT = pytest.mark.guest("--cable=e1000e", "--cable=e1000e,twin")


@pytest.fixture
def ask():
    """ask(config, *options) runs a copy of onehopd that any user can reach."""
    with tempfile.TemporaryDirectory() as directory:
        os.chmod(directory, 0o777)
        program = shutil.copy(ONEHOPD, directory)

        def start(config, *options, before=()):
            Path(directory, "r.conf").write_text(config + "\n")
            return run(*before, program, "-c", "r.conf", *options, cwd=directory)
        yield start


def errors(result):
    return [line for line in result.stderr.splitlines() if line.startswith("onehopd: error: ")]


def expect_fault(ask, device, *words, before=()):
    """Both ways give one line, with all the words."""
    doctor, start = (ask(f"port add wan {device}", option, before=before)
                     for option in ("--doctor", "--until-idle"))
    assert doctor.returncode == start.returncode == 1
    assert doctor.stderr.splitlines()[1:] == ["onehopd: error: found 1 fault"]
    [line] = errors(start)
    for text in errors(doctor)[0], line:
        assert all(str(word) in text for word in words), text


def test_the_doctor_names_every_fault_and_opens_nothing(ask, tmp_path):
    result = ask(f"""port add a net_pcap0,tx_pcap={tmp_path}/out.pcap
                     port add b net_pcap1,rx_pcap=/nowhere/in.pcap
                     port add c net_af_packet0,iface=nosuch0
                     port add d lo
                     port add e net_bonding0,mode=4 member net_nosuch0 member net_null0""",
                 "--doctor")
    causes = ["port b: cannot read /nowhere/in.pcap", "port c: Linux has no interface nosuch0",
              "port d: lo is a Linux interface: write net_af_xdp0,iface=lo",
              "port e: net_nosuch0 is neither", "found 4 faults"]
    assert result.returncode == 1 and len(errors(result)) == len(causes), result.stderr
    assert all(cause in line for cause, line in zip(causes, errors(result))), result.stderr
    assert not (tmp_path / "out.pcap").exists()


def test_the_doctor_checks_the_file_too(ask):
    good = ask("port add a net_null0\nport add b eth_ring0\nport add c virtio_user0", "--doctor")
    assert (good.returncode, good.stderr) == (0, "onehopd: found no fault\n")
    assert "r.conf:1" in ask("route add nonsense", "--doctor").stderr
    assert run(ONEHOPD, "--doctor").returncode == 2


@pytest.fixture
def card(cables):
    """The first port of a card that is ready for use."""
    for cable in cables:
        cable.bind("vfio-pci")
    return cables[0]


@contextlib.contextmanager
def covered(path, text):
    """Meanwhile, the file seems to hold that text."""
    with tempfile.NamedTemporaryFile("w") as file:
        print(text, file=file, flush=True)
        call("mount", "--bind", file.name, path)
        try:
            yield
        finally:
            call("umount", path)


@DUAL_PORT
def test_a_ready_card_passes_unopened(ask, card):
    """VFIO lets only one process open a group, so the doctor cannot have."""
    with open(f"/dev/vfio/{(card.near / 'iommu_group').resolve().name}"):
        assert ask(f"port add wan {card.address}", "--doctor").returncode == 0


@DUAL_PORT
def test_no_huge_pages(ask, card):
    reserve_huge_pages(0)
    expect_fault(ask, card.address, "needs huge pages", "dpdk-hugepages.py")


@DUAL_PORT
def test_a_wrong_address(ask, card):
    expect_fault(ask, "07:00.0", "0000:07:00.0 does not exist", card.address)
    expect_fault(ask, "0000:00:1f.0", "not a network card", card.address)


@DUAL_PORT
def test_a_card_or_its_twin_on_the_kernel_driver(ask, card, cables):
    cables[1].bind("e1000e")
    expect_fault(ask, cables[1].address, "kernel driver, e1000e",
                 f"--bind=vfio-pci {cables[1].address}")
    expect_fault(ask, card.address, f"IOMMU group with {cables[1].address}", "bind that")


@DUAL_PORT
def test_no_right_to_the_group_or_to_lock_memory(ask, card):
    group = f"/dev/vfio/{(card.near / 'iommu_group').resolve().name}"
    expect_fault(ask, card.address, group, "Permission denied", "chown", before=NOBODY)
    shutil.chown(group, 65534)
    expect_fault(ask, card.address, "locked in memory", "ulimit -l", before=NOBODY)
    cured = ask(f"port add wan {card.address}", "--until-idle",
                before=["prlimit", "--memlock=unlimited", *NOBODY])
    assert cured.returncode == 0, cured.stderr


@DUAL_PORT
def test_a_driver_that_is_not_installed(ask, card, tmp_path):
    files = list(Path("/usr/lib").glob("*/dpdk/pmds-*/librte_net_e1000.so*"))
    call("mv", *files, tmp_path)
    try:
        expect_fault(ask, card.address, "8086:10d3", "install librte-meta-allpmds")
    finally:
        call("mv", *tmp_path.iterdir(), files[0].parent)


@DUAL_PORT
def test_firmware_that_is_not_installed(ask, card):
    """QEMU has no card that needs any, so this one poses as an E810, for the doctor alone."""
    if any(Path("/lib/firmware").glob("**/ice*.pkg*")):
        pytest.skip("it is installed")
    with covered(card.near / "device", "0x1593"):
        line, _ = errors(ask(f"port add wan {card.address}", "--doctor"))
    assert "intel/ice/ddp/ice.pkg: install firmware-" in line


@pytest.mark.guest("--cable=e1000e", "--cable=e1000e", "--no-iommu")
def test_no_iommu(ask, cables):
    cables[0].bind("e1000e")
    expect_fault(ask, cables[0].address, "no IOMMU", "intel_iommu=on", "--bind=uio_pci_generic")
    cables[0].bind("uio_pci_generic")
    expect_fault(ask, cables[0].address, "physical addresses", "as root", before=NOBODY)


@pytest.mark.guest("--cable=e1000e", "--append=iommu=nopt")
def test_uio_behind_an_iommu_that_translates(ask, cables):
    cables[0].bind("uio_pci_generic")
    expect_fault(ask, cables[0].address, "cannot pass the IOMMU", "iommu=pt")
