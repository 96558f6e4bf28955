# SPDX-License-Identifier: BSD-3-Clause
"""Which packets count as one flow, when a route has several paths."""

import collections
import struct

import pytest

from packets import frame, ip, udp
from router import TWO_EXITS, run_until_idle

PATHS = 4
SERVICE = {4: "203.0.113.9", 6: "2001:db8:1::9"}
CLIENT = {4: "198.18.0.{}", 6: "2001:2::{}"}
ON_THE_WAY = {4: "198.19.0.1", 6: "2001:2:1::1"}
TCP, ICMP, GRE = 6, {4: 1, 6: 58}, 47
TOO_BIG = {4: bytes([3, 4, 0, 0, 0, 0, 5, 0]), 6: bytes([2, 0, 0, 0, 0, 0, 5, 0])}


def anycast(family):
    gateways = [f"192.0.2.{n}" if family == 4 else f"2001:db8:ffff::{n}"
                for n in range(11, 11 + PATHS)]
    return (TWO_EXITS + f"route add {SERVICE[family]} "
            + " ".join(f"nexthop via {gateway}" for gateway in gateways) + "\n"
            + "".join(f"neighbor add {gateway} lladdr 02:00:00:00:0e:0{n} dev a\n"
                      for n, gateway in enumerate(gateways)))


def paths_of(tmp_path, family, frames):
    _, sent = run_until_idle(tmp_path, anycast(family), frames)
    assert len(sent["a"]) == len(frames)
    return [leaving[5] for leaving in sent["a"]]


def labelled(received, label):
    if received[14] >> 4 == 4:
        return received
    return received[:14] + struct.pack("!I", 6 << 28 | label) + received[18:]


@pytest.mark.parametrize("family", [4, 6])
def test_an_error_follows_the_flow_whose_reply_it_quotes(tmp_path, family):
    service, frames = SERVICE[family], []
    for n in range(1, 201):
        client = CLIENT[family].format(n)
        request = frame(service, src=client, proto=TCP, payload=udp(30000 + n, 443))
        reply = ip(client, service, udp(443, 30000 + n, bytes(1400)), TCP)
        quote = reply[:28 if family == 4 else 200]
        frames += [labelled(request, n), frame(service, src=ON_THE_WAY[family], proto=ICMP[family],
                                               payload=TOO_BIG[family] + quote)]
    paths = paths_of(tmp_path, family, frames)
    assert paths[0::2] == paths[1::2]
    assert len(set(paths)) == PATHS


def test_flows_without_ports_spread_by_their_label(tmp_path):
    frames = [labelled(frame(SERVICE[6], proto=GRE), label) for label in range(1, 1001)]
    paths = paths_of(tmp_path, 6, frames * 2)
    assert paths[:1000] == paths[1000:]
    assert all(150 < count < 350 for count in collections.Counter(paths[:1000]).values())
