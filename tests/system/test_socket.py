# SPDX-License-Identifier: BSD-3-Clause
"""The control socket's protocol, and clients that misbehave."""

import contextlib
import os
import socket
import stat

import pytest

from netns import eventually
from packets import frame, write_pcap
from router import A, B, TWO_EXITS

pytestmark = pytest.mark.sanitize


def many_routes(count):
    return (f"route add 10.{i >> 8}.{i & 255}.0/24 via {A}" for i in range(count))


@pytest.mark.threads
def test_pipelined_commands_are_answered_in_order_and_see_each_other(router):
    commands = []
    for i in range(200):
        commands += [f"route replace 10.0.0.0/8 via {(A, B)[i % 2]}", "route get 10.0.0.1", "bogus"]
    replies = router.pipeline(commands)
    assert [reply["ok"] for reply in replies] == [True, True, False] * 200
    assert [reply["nexthops"][0]["via"] for reply in replies[1::3]] == [A, B] * 100


def test_a_batch_may_be_written_whole_before_any_reply_is_read(router):
    router.socket.sendall(f"route replace 10.0.0.0/8 via {A}\n".encode() * 100000)
    assert all(router.lines.readline() == b'{"ok":true}\n' for _ in range(100000))


def test_lines_may_be_split_anywhere_and_end_in_any_way(router):
    with router.client() as client:
        for byte in b"\r\n# nothing\n  route get 10.0.0.1 # why\r\nroute get 10.0.0.2":
            client.socket.send(bytes([byte]))
        client.socket.shutdown(socket.SHUT_WR)
        assert client.lines.read() == b'{"ok":true,"prefix":null}\n' * 2


@pytest.mark.parametrize("line, cause", [(b"x" * 16385, "longer than 16384"),
                                         (b"x" * 5000000, "longer than 16384"),
                                         (b"stats\0 x", "NUL"), (b"port del \xff", "UTF-8")],
                         ids=["long", "endless", "nul", "latin1"])
def test_a_bad_line_gets_one_error_and_the_next_works(router, line, cause):
    router.socket.sendall(line + b"\n")
    assert cause in router.receive()[0]["error"]
    assert router.ok("route get 10.0.0.1")["prefix"] is None


def test_half_a_command_from_a_client_that_died_does_not_run(router):
    with router.client() as client:
        client.socket.sendall(f"route add 10.0.0.0/8 via {A}\nroute add 11.0.0.0/8 dev a".encode())
    eventually(lambda: router.rows("route show 10.0.0.0/8"), "the whole command to run")
    assert router.rows("route show 11.0.0.0/8") == []


def test_clients_that_stall_or_vanish_harm_no_other(router):
    router.all_ok(many_routes(20000))
    with router.client() as stalled, router.client() as silent:
        stalled.socket.sendall(b"route show ipv4\n")
        silent.socket.sendall(b"route add 10.")
        for _ in range(5):
            with router.client() as vanishing:
                vanishing.socket.sendall(b"route show\n" * 100)
                vanishing.lines.readline()
        router.ok(f"route add 203.0.113.0/24 via {A}")
        reply, rows = stalled.receive()
    assert reply["count"] == len({row["prefix"] for row in rows}) == 20003


def test_clients_past_the_limit_are_refused_and_later_ones_served(router):
    with contextlib.ExitStack() as stack:
        for _ in range(255):
            stack.enter_context(router.client()).ok("progress off")
        with router.client() as extra:
            assert "too many clients" in extra.receive()[0]["error"]
    router.ok("stats")
    with router.client() as later:
        later.ok("stats")


def test_only_its_owner_and_group_may_open_it(router):
    assert stat.S_IMODE(os.stat(router.path).st_mode) == 0o660


def test_a_stalled_worker_delays_acknowledgements_and_is_reported(start, tmp_path):
    os.mkfifo(tmp_path / "slow.pcap")
    with open(tmp_path / "slow.pcap", "r+b", buffering=0) as pipe:
        # The worker blocks in the pcap driver, on a pipe that holds only the file's header.
        pipe.write(write_pcap(tmp_path / "header", []).read_bytes())
        router = start(TWO_EXITS + "port add slow net_pcap_slow,rx_pcap=slow.pcap")
        eventually(lambda: router.ok("stats")["workers"][0]["stalled"], "the stall to be noticed")
        assert "worker 0 has stalled" in router.log()
        with router.client() as writer:
            sizes = []
            for done in (20000, 40000, 60000):
                writer.socket.sendall(
                    f"route add 10.1.1.1 via {A}\nroute del 10.1.1.1\n".encode() * 10000)
                eventually(lambda: router.ok("stats")["control"]["route_updates"] >= done + 4,
                           "the changes to be taken")
                sizes.append(router.ok("stats")["control"]["image_bytes"])
            assert sizes[2] <= sizes[0]
            with pytest.raises(BlockingIOError):
                os.read(writer.socket.fileno(), 1)
            pipe.close()
            assert all(writer.receive()[0]["ok"] for _ in range(60000))
    assert router.inject([frame("10.1.1.1")]) == {"no_route": 1}
