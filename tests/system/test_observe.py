# SPDX-License-Identifier: BSD-3-Clause
"""Metrics, top and capture."""

import contextlib
import json
import os
import signal
import socket
import struct
import subprocess

import pytest

from netns import PATIENCE, eventually, require
from packets import ether, frame, ip, udp, write_pcap
from router import A, INPUT_PORT, ONEHOP, ROOT, run, scrape


def test_metrics_pass_promtool_and_agree_with_stats(router):
    assert not router.ok("metrics show")["enabled"]
    router.all_ok([f"route add 10.0.0.0/8 via {A}", "route add blackhole 11.0.0.0/8",
                   """port add 'é"\\}' net_null0,no-rx=1""",
                   """blocklist add 'a "b"' 203.0.113.0/24"""])
    router.inject([frame("10.0.0.1")] * 3 + [frame("11.0.0.1")] * 2)
    reply = router.ok("metrics enable port 0")
    assert reply["address"] == "127.0.0.1"
    status, page = scrape(reply["port"])
    samples = dict(line.rsplit(" ", 1) for line in page.splitlines() if line[0] != "#")
    assert status == 200 and samples.items() >= {
        "onehop_received_packets_total": "5",
        'onehop_port_sent_packets_total{port="a"}': "3",
        'onehop_dropped_packets_total{reason="blackhole"}': "2",
        'onehop_dropped_packets_total{reason="urpf"}': "0",
        'onehop_routes{family="ipv4"}': "4",
        r'onehop_port_up{port="é\"\\}"}': "1",
        r'onehop_blocklist_entries{list="a \"b\""}': "1",
    }.items()
    assert float(samples['onehop_worker_idle_seconds_total{worker="0"}']) > 0
    manual = (ROOT / "docs/monitoring.md").read_text()
    assert [name for name in samples if f"`{name.split('{')[0][7:]}`" not in manual] == []
    require("promtool")
    result = run("promtool", "check", "metrics", input=page)
    assert result.returncode == 0, result.stderr


def test_the_metrics_server_outlasts_idle_clients_and_reloads(start):
    router = start("metrics enable port 0")
    port = router.ok("metrics show")["port"]
    with contextlib.ExitStack() as stack:
        idle = [stack.enter_context(socket.create_connection(("127.0.0.1", port), PATIENCE))
                for _ in range(16)]
        router.ok("config reload")
        assert scrape(port)[0] == 200
        assert idle[0].recv(1) == b""
    assert scrape(port, "/")[0] == 404
    assert "in use" in start().error(f"metrics enable port {port}")
    assert router.ok("metrics disable") and not router.ok("metrics show")["enabled"]
    with socket.create_server(("127.0.0.1", port)):
        pass  # the port is free again


def scraped(router, port):
    assert scrape(port)[0] == 200


def refused(router, port):
    assert scrape(port, "/")[0] == 404


def left_in_mid_request(router, port):
    with socket.create_connection(("127.0.0.1", port), PATIENCE) as client:
        client.sendall(b"GET /met")
        client.shutdown(socket.SHUT_WR)
        while client.recv(4096):
            pass


def open_while_the_server_goes(router, port):
    with socket.create_connection(("127.0.0.1", port), PATIENCE) as idle:
        scraped(router, port)  # so the idle one has been accepted
        router.ok("metrics disable")
        assert idle.recv(1) == b""


@pytest.mark.parametrize("visit", [scraped, refused, left_in_mid_request,
                                   open_while_the_server_goes])
def test_the_next_client_inherits_nothing_from_an_http_connection(router, visit):
    def descriptors():
        return len(os.listdir(f"/proc/{router.process.pid}/fd"))

    before = descriptors()
    visit(router, router.ok("metrics enable port 0")["port"])
    batch = "".join(f"route add 10.{i >> 8}.{i & 255}.0/24 via {A}\n" for i in range(5000))
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(router.client()) for _ in range(3)]
        for client in clients:
            client.socket.sendall(b"metrics disable\n")
            assert client.receive()[0]["ok"]
    result = router.cli("-b", "-", input=batch)
    assert (result.returncode, result.stderr) == (0, "")
    assert len(router.rows("route show 10.0.0.0/8")) == 5000
    eventually(lambda: descriptors() <= before, "the connections to be closed")


def test_top_shows_rates(start, tmp_path):
    write_pcap(tmp_path / "in.pcap", [frame("11.0.0.1")] * 64)
    router = start(INPUT_PORT.replace("in.pcap", "in.pcap,infinite_rx=1")
                   + "route add blackhole 11.0.0.0/8")
    before = router.ok("stats")["rx"]
    rows = router.rows("top interval 0.1 count 3")
    seen = sum(row["rx_pps"] * row["seconds"] for row in rows)
    assert 0 < seen <= router.ok("stats")["rx"] - before + len(rows)
    assert all(row["ports"][0]["rx_pps"] == row["rx_pps"] for row in rows)
    assert rows[-1]["drops"][0]["reason"] == "blackhole"
    screen = router.cli("top", "interval", "0.1", "count", "1").stdout
    assert "RX_PPS" in screen and "LOAD_PERCENT" in screen and "Routes: 1," in screen
    assert "interval" in router.error("top interval nan")


@contextlib.contextmanager
def capturing(router, *words):
    with subprocess.Popen([ONEHOP, "-s", router.path, "capture", *words], cwd=router.directory,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert b"capturing" in process.stderr.readline()
            yield process
        finally:
            process.kill()


def output_of(process):
    out, err = process.communicate(timeout=PATIENCE)
    assert process.returncode == 0, err
    return out


def read_pcapng(data):
    """(interface, direction, comment, length, bytes) for each packet."""
    def options(body):
        while body:
            code, size = struct.unpack_from("=HH", body)
            yield code, body[4:4 + size]
            body = body[4 + (size + 3) // 4 * 4:]

    names, packets = [], []
    while data:
        kind, size = struct.unpack_from("=II", data)
        assert data[4:8] == data[size - 4:size]
        body, data = data[8:size - 4], data[size:]
        if kind == 1:
            names.append(dict(options(body[8:]))[2].decode())
        if kind == 6:
            interface, _, _, captured, length = struct.unpack_from("=5I", body)
            extra = dict(options(body[20 + (captured + 3) // 4 * 4:]))
            packets.append((names[interface], struct.unpack("=I", extra[2])[0], extra.get(1),
                            length, body[20:20 + captured]))
    return packets


def test_capture_writes_what_the_filter_passes(router, tmp_path):
    router.ok(f"route add 10.0.0.0/8 via {A}")
    wanted = frame("10.0.0.1", payload=udp(dport=53, data=b"x" * 19))
    with capturing(router, "count", "2", "file", "c.pcapng", "filter", "udp", "port 53") as cli:
        assert "another capture" in router.error("capture")
        router.inject([frame("10.0.0.1"), wanted, frame("10.0.0.2")])
        output_of(cli)
    packets = read_pcapng((tmp_path / "c.pcapng").read_bytes())
    assert [packet[1:] for packet in packets] == [(1, None, 61, wanted),
                                                  (2, None, 61, router.sent("a")[1])]
    assert packets[1][0] == "a"
    require("tcpdump")
    with open(tmp_path / "c.pcapng") as file:
        assert run("tcpdump", "-nr", "-", stdin=file).stdout.count("> 10.0.0.1.53") == 2


def test_drops_go_down_a_pipe_with_their_reason(router):
    router.all_ok([f"route add 10.0.0.0/8 via {A}", "route add blackhole 11.0.0.0/8"])
    frames = [ether(ip("10.0.0.1"), to="02:00:00:00:99:99"), frame("10.0.0.1"), frame("11.0.0.1")]
    with capturing(router, "drops", "snaplen", "34", "count", "2", "file", "-") as cli:
        router.inject(frames)
        assert [packet[2:] for packet in read_pcapng(output_of(cli))] == [
            (b"drop: not_for_us", 60, frames[0][:34]), (b"drop: blackhole", 60, frames[2][:34])]


def test_capture_prints_lines_until_interrupted(router):
    router.ok(f"route add 10.0.0.0/8 via {A}")
    with capturing(router, "dev", "a") as cli:
        router.inject([frame("2001:db8:ffff::1"), frame("192.0.2.129"), frame("10.0.0.1")])
        lines = {cli.stdout.readline().decode().split(" ", 1)[1] for _ in range(2)}
        cli.send_signal(signal.SIGINT)
        assert output_of(cli) == b""
    assert lines == {"a out 198.18.0.1.1024 > 10.0.0.1.9 udp length 60\n",
                     "a out 2001:2::1.1024 > 2001:db8:ffff::1.9 udp length 80\n"}
    eventually(lambda: "syntax" in router.error("capture filter and"), "the capture to end")


def test_a_stalled_reader_loses_only_copies(start, tmp_path):
    sent = frame("11.0.0.1", payload=udp(data=bytes(range(250)) * 4))
    write_pcap(tmp_path / "in.pcap", [sent] * 64)
    router = start(INPUT_PORT.replace("in.pcap", "in.pcap,infinite_rx=1")
                   + "route add blackhole 11.0.0.0/8")
    with router.client() as reader:
        reader.socket.sendall(b"capture count 5000\n")
        assert json.loads(reader.lines.readline())["capturing"]
        before = router.ok("stats")["rx"]
        eventually(lambda: router.ok("stats")["rx"] > before + 20000, "forwarding to go on")
        reply, rows = reader.receive()
    assert reply["packets"] == 5000 and reply["lost"] > 0
    assert {(row["dev"], row["data"]) for row in rows if "data" in row} == {("in", sent.hex())}


def test_a_refused_capture_touches_no_file(router, tmp_path):
    (tmp_path / "kept").write_text("old")
    for words, cause in [(["file", "kept", "filter", "tcp and"], "syntax error"),
                         (["file", "kept", "dev", "nonesuch"], "nonesuch"),
                         (["file", "absent/x"], "cannot write absent/x")]:
        result = router.cli("capture", *words, cwd=tmp_path)
        assert result.returncode == 1 and cause in result.stderr
        assert (tmp_path / "kept").read_text() == "old"
