# SPDX-License-Identifier: BSD-3-Clause
"""What the guest boots: Debian's kernel, unpacked but never installed, and a small initramfs."""

import fcntl
import lzma
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
XZ_MAGIC = b"\xfd7zXZ\0"
BOOT_MODULES = ["virtio_pci", "virtio_blk", "9pnet_virtio", "9p", "crc32c_generic", "ext4",
                "overlay"]
UNUSED_MODULES = ["sound", "drivers/gpu", "drivers/media", "drivers/scsi", "drivers/usb",
                  "drivers/staging", "drivers/net/wireless"]


def output(*command: str | Path, cwd: Path | None = None) -> str:
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


@dataclass
class Kernel:
    root: Path

    @property
    def modules(self) -> Path:
        return next((self.root / "lib/modules").iterdir())

    @property
    def image(self) -> Path:
        return self.root / "vmlinux"


def download_kernel(directory: Path) -> Path:
    depends = output("apt-cache", "depends", "linux-image-amd64")
    package = re.search(r"Depends: (linux-image-\S+)", depends)
    if not package:
        raise ValueError("apt knows no linux-image-amd64")
    print(f"Unpacking {package[1]}", file=sys.stderr)
    output("apt-get", "-qq", "-o", "APT::Sandbox::User=root", "download", package[1], cwd=directory)
    return next(directory.glob("*.deb"))


def unpack_kernel(directory: Path) -> Path:
    try:
        package = download_kernel(directory)
    except (ValueError, subprocess.CalledProcessError):  # mirrors keep only the latest kernels
        output("apt-get", "-qq", "update")
        package = download_kernel(directory)
    root = directory / "root"
    root.mkdir()
    output("bash", "-o", "pipefail", "-c", 'dpkg-deb --fsys-tarfile "$0" | tar -x "$@"', package,
           *(f"--exclude=kernel/{folder}" for folder in UNUSED_MODULES), cwd=root)
    if not (root / "lib").exists():
        (root / "lib").symlink_to("usr/lib")
    output("depmod", "--basedir", root, Kernel(root).modules.name)
    # The kernel would take seconds to decompress itself, at each boot.
    packed = next(root.glob("boot/vmlinuz-*")).read_bytes()
    if XZ_MAGIC in packed:
        packed = lzma.LZMADecompressor().decompress(packed[packed.index(XZ_MAGIC):])
    Kernel(root).image.write_bytes(packed)
    return root


def find_kernel(cache: Path) -> Kernel:
    """Downloads it on first use."""
    cache.mkdir(parents=True, exist_ok=True)
    with open(cache / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (cache / "kernel").exists():
            with tempfile.TemporaryDirectory(dir=cache) as directory:
                unpack_kernel(Path(directory)).rename(cache / "kernel")
    return Kernel((cache / "kernel").resolve())


def make_initramfs(kernel: Kernel, directory: Path) -> Path:
    root = directory / "initramfs"
    (root / "modules").mkdir(parents=True)
    shutil.copy("/bin/busybox", root)
    shutil.copy(HERE / "init", root)
    plan = output("modprobe", "--config=/dev/null", "--dirname", kernel.root, "--set-version",
                  kernel.modules.name, "--show-depends", "--all", *BOOT_MODULES)
    for order, module in enumerate(dict.fromkeys(re.findall(r"^insmod (.*?) *$", plan, re.M))):
        shutil.copy(module, root / f"modules/{order:02}-{Path(module).name}")
    output("sh", "-c", "find . | ./busybox cpio -o -H newc >../initramfs.cpio 2>/dev/null",
           cwd=root)
    return directory / "initramfs.cpio"


def make_disk(directory: Path) -> Path:
    """It takes what the guest writes, which so lasts through a reboot."""
    disk = directory / "disk"
    with open(disk, "wb") as file:
        file.truncate(8 << 30)
    output("mkfs.ext4", "-q", "-O", "^has_journal", disk)
    return disk
