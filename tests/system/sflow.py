# SPDX-License-Identifier: BSD-3-Clause
"""A collector of sFlow, in a test's own namespace."""

import contextlib
import socket
import struct
from types import SimpleNamespace

from netns import eventually

SO_RCVBUFFORCE = 33
HOST, DROPPED = 0x3fffffff, 0x40000000


class Xdr:
    def __init__(self, data):
        self.data = data

    def take(self, size):
        assert size <= len(self.data)
        taken, self.data = self.data[:size], self.data[(size + 3) // 4 * 4:]
        return taken

    def read(self, layout):
        return struct.unpack("!" + layout, self.take(struct.calcsize("!" + layout)))

    def address(self):
        family, size = {1: (socket.AF_INET, 4), 2: (socket.AF_INET6, 16)}[self.read("I")[0]]
        return socket.inet_ntop(family, self.take(size))

    def parts(self):
        """The rest, as samples or records: each with its format. All must be read to their end."""
        for _ in range(self.read("I")[0]):
            form, size = self.read("II")
            yield form, (part := Xdr(self.take(size)))
            assert not part.data
        assert not self.data


def flow_sample(xdr):
    names = "sequence source rate pool lost input output".split()
    sample = SimpleNamespace(**dict(zip(names, xdr.read("7I"))), route=None)
    for form, record in xdr.parts():
        if form == 1002:
            sample.route = record.address(), *record.read("II")
        else:
            protocol, sample.length, sample.stripped, size = record.read("4I")
            assert (form, protocol) == (1, 1)
            sample.header = record.take(size)
    return sample


def counter_sample(xdr):
    names = ("ifindex type speed direction status rx_bytes rx_packets _ _ rx_discards rx_errors _ "
             "tx_bytes tx_packets _ _ _ tx_errors promisc").split()
    sequence, source = xdr.read("II")
    (values,) = [dict(zip(names, record.read("IIQIIQ6IQ6I"))) for _, record in xdr.parts()]
    assert source == values["ifindex"]
    return SimpleNamespace(sequence=sequence, **values)


class Collector:
    def __init__(self, namespace, address="127.0.0.1", port=0):
        self.socket = namespace.socket(socket.AF_INET6 if ":" in address else socket.AF_INET,
                                       socket.SOCK_DGRAM)
        self.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 32 << 20)
        self.socket.bind((address, port))
        self.socket.setblocking(False)
        self.words = f"collector {address} port {self.socket.getsockname()[1]}"
        self.datagrams, self.sequences, self.agents = [], [], set()
        self.flows, self.counters = [], []

    def poll(self):
        with contextlib.suppress(BlockingIOError):
            for _ in range(100_000):
                self.datagrams.append(self.socket.recv(65536))
                xdr = Xdr(self.datagrams[-1])
                assert len(xdr.data) <= 1400 and xdr.read("I") == (5,)
                self.agents.add(xdr.address())
                self.sequences.append(xdr.read("III")[1])
                for form, sample in xdr.parts():
                    if form == 1:
                        self.flows.append(flow_sample(sample))
                    else:
                        self.counters.append(counter_sample(sample))
        return self

    def wait_for(self, count):
        eventually(lambda: len(self.poll().flows) >= count, f"{count} flow samples")
        return self.flows
