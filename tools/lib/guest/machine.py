# SPDX-License-Identifier: BSD-3-Clause
"""The guest's hardware, as QEMU's arguments. No card has a backend that leads out of the guest."""

import argparse
import subprocess
from dataclasses import dataclass
from pathlib import Path

DRIVERS = {"virtio-net-pci": "virtio_net", "e1000": "e1000", "e1000e": "e1000e",
           "vmxnet3": "vmxnet3"}
# It has AVX2. What is taken away only makes emulation slower.
CPU = "max,la57=off,pku=off,pks=off,erms=off,mpx=off,smap=off,smep=off"
VIRTIO_SPEED = "speed=1000,duplex=full"  # LACP refuses a link that has none
CABLES_MAX = 12
FIRST_NEAR_SLOT, FIRST_FAR_SLOT = 0x02, 0x10
NODE1_BUS = 0x80


@dataclass
class Cable:
    """A near card, for onehop, joined to a far card that plays a host."""

    model: str
    node: int = 0
    queues: int = 1
    twin: bool = False  # the second function of the card before it
    properties: str = ""
    # Set by place().
    index: int = 0
    slot: int = 0  # the index of the cable whose root port it is in
    bus: int = 0

    @classmethod
    def parse(cls, text: str) -> "Cable":
        model, *options = text.split(",")
        if model not in DRIVERS:
            raise argparse.ArgumentTypeError(f"'{model}' is none of {', '.join(DRIVERS)}")
        cable = cls(model)
        for option in options:
            key, _, value = option.partition("=")
            if option in ("node=0", "node=1"):
                cable.node = int(value)
            elif key == "queues" and value.isdecimal() and 0 < int(value) <= 8 and cable.is_virtio:
                cable.queues = int(value)
            elif option == "rss" and cable.is_virtio:
                cable.properties += ",rss=on"
            elif option == "twin":
                cable.twin = True
            else:
                raise argparse.ArgumentTypeError(f"{model} takes no '{option}'; try --help")
        return cable

    @property
    def is_virtio(self) -> bool:
        return self.model == "virtio-net-pci"

    @property
    def address(self) -> str:
        return f"0000:{self.bus:02x}:00.{int(self.twin)}"

    @property
    def far_address(self) -> str:
        return f"0000:00:{FIRST_FAR_SLOT + self.index:02x}.0"

    def near_device(self) -> str:
        device = (f"{self.model},id=near{self.index},netdev=to-near{self.index},"
                  f"bus=slot{self.slot},addr=0.{int(self.twin)},multifunction=on,romfile=,"
                  f"mac=52:54:00:00:{self.index:02x}:fe{self.properties}")
        if self.is_virtio:
            device += f",iommu_platform=on,disable-legacy=on,{VIRTIO_SPEED}"
        return device + (f",mq=on,vectors={2 * self.queues + 2}" if self.queues > 1 else "")

    def arguments(self) -> list[str]:
        words = []
        for end in "near", "far":
            # Of QEMU's backends that need no other program, only a TAP has several queues.
            backend = (f"tap,ifname={end}{self.index},script=no,downscript=no,vnet_hdr=off,"
                       f"queues={self.queues if end == 'near' else 1}" if self.queues > 1
                       else f"hubport,hubid={self.index}")
            words += ["-netdev", f"{backend},id=to-{end}{self.index}"]
        if not self.twin:
            words += ["-device", f"pcie-root-port,id=slot{self.slot},chassis={self.slot + 1},"
                      f"bus={'node1' if self.node else 'pcie.0'},"
                      f"addr={FIRST_NEAR_SLOT + self.slot:x}"]
        return [*words, "-device", self.near_device(), "-device",
                f"virtio-net-pci,id=far{self.index},netdev=to-far{self.index},bus=pcie.0,romfile=,"
                f"addr={FIRST_FAR_SLOT + self.index:x},mac=52:54:00:00:{self.index:02x}:01,"
                + VIRTIO_SPEED]

    def splice(self, qemu: int) -> None:
        """Joins the two TAPs, which are alone in QEMU's own network namespace."""
        near, far = f"near{self.index}", f"far{self.index}"
        script = "".join(
            f"echo 1 >/proc/sys/net/ipv6/conf/{source}/disable_ipv6\n"
            f"ip link set {source} up mtu 16000\ntc qdisc add dev {source} ingress\n"
            f"tc filter add dev {source} ingress u32 match u32 0 0 "
            f"action mirred egress redirect dev {target}\n"
            for source, target in ((near, far), (far, near)))
        subprocess.run(["nsenter", f"--target={qemu}", "--net", "sh", "-ec", script], check=True)


def place(cables: list[Cable]) -> None:
    """Numbers the cables, and their buses as the firmware will."""
    last_bus = [0, NODE1_BUS]
    if len(cables) > CABLES_MAX:
        raise ValueError(f"there is room for {CABLES_MAX} cables")
    for index, cable in enumerate(cables):
        cable.index = cable.slot = index
        if cable.twin and (index == 0 or cables[index - 1].twin):
            raise ValueError("a twin must follow a card that has none yet")
        if cable.twin:
            cable.slot, cable.node = index - 1, cables[index - 1].node
        else:
            last_bus[cable.node] += 1
        cable.bus = last_bus[cable.node]


def escaped(path: Path) -> str:
    return str(path).replace(",", ",,")


def share(tag: str, path: Path, options: str = "") -> list[str]:
    return ["-fsdev", f"local,id={tag},path={escaped(path)},security_model=none,multidevs=remap"
            + options, "-device", f"virtio-9p-pci,fsdev={tag},mount_tag={tag},bus=pcie.0"]


def board(cpus: int, megabytes: int, iommu: bool) -> list[str]:
    """Two NUMA nodes, each with half of the CPUs and of the memory."""
    words = ["-nodefaults", "-no-user-config", "-display", "none", "-accel", "tcg,thread=multi",
             "-machine", "q35,kernel-irqchip=split,sata=off,smbus=off", "-cpu", CPU,
             "-smp", f"{cpus},sockets=2", "-m", str(megabytes // 2 * 2)]
    for node in 0, 1:
        words += ["-object", f"memory-backend-ram,id=ram{node},size={megabytes // 2}M",
                  "-numa", f"node,nodeid={node},memdev=ram{node}",
                  "-numa", f"cpu,node-id={node},socket-id={node}"]
    if iommu:
        words += ["-device", "intel-iommu,intremap=on,caching-mode=on,aw-bits=48"]
    return [*words, "-device",
            f"pxb-pcie,id=node1,bus=pcie.0,addr=1,bus_nr={NODE1_BUS},numa_node=1"]
