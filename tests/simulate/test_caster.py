import argparse
import asyncio
import base64
import math
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import asynccontextmanager
from datetime import datetime
from itertools import pairwise

import pytest

from ionowatch import InputError
from ionowatch.cli import caster as command
from ionowatch.gnss.time import DAY_MS, WEEK_MS
from ionowatch.simulate import Scenario, Simulation, encode, present_gps_ms
from ionowatch.simulate.caster import Account, Caster, Listing, replay_feed, simulated_feeds
from ionowatch.simulate.caster.capture import scan_capture
from ionowatch.simulate.rtcm.frames import frame, payloads
from tests.waiting import until

SCENARIO = Scenario(datetime(2024, 3, 16, 23, 50), hours=0.25, interval_s=1, stations=2, systems="GRC")
ROLLOVER_MS = SCENARIO.start_ms + 600_000
STILL = 1e-6  # a speed at which the clock stays within its first second
SIMULATION = Simulation(SCENARIO)


def expected(first_s, stop_s, station="SIM1"):
    return encode(SIMULATION, station, ROLLOVER_MS + 1000 * first_s, ROLLOVER_MS + 1000 * stop_s)


def serve(feeds, visit, **options):
    async def session():
        async with asyncio.timeout(60), Caster(feeds, **options) as caster:
            return await visit(caster)

    return asyncio.run(session())


@asynccontextmanager
async def connect(caster, mountpoint, version=1, login=None):
    """Gives the head of the reply, and a reader of the rest."""
    lines = [f"GET /{mountpoint} HTTP/1.{version - 1}", "User-Agent: NTRIP test"]
    lines += ["Ntrip-Version: Ntrip/2.0"] * (version == 2)
    lines += [f"Authorization: Basic {base64.b64encode(login.encode()).decode()}"] if login else []
    reader, writer = await asyncio.open_connection("127.0.0.1", caster.port)
    try:
        writer.write("\r\n".join([*lines, "", ""]).encode())
        yield (await reader.readuntil(b"\r\n\r\n")).decode(), reader
    finally:
        writer.close()


async def take(caster, mountpoint, size):
    async with connect(caster, mountpoint) as (head, reader):
        assert head.startswith("ICY 200 OK\r\n")
        return await reader.readexactly(size)


async def chunks(reader, size):
    found = []
    while size > 0:
        found.append(await reader.readexactly(int(await reader.readline(), 16)))
        assert await reader.readexactly(2) == b"\r\n"
        size -= len(found[-1])
    return found


async def status(caster, mountpoint, version, login=None):
    async with connect(caster, mountpoint, version, login) as (head, _):
        return head.splitlines()[0]


async def assert_silent(reader):
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(reader.read(1), 0.1)


def test_only_the_first_connection_gets_the_backlog():
    async def visit(caster):
        for data in (expected(-200, 1), expected(0, 1)):
            async with connect(caster, "SIM1", 2) as (head, reader):
                assert head.startswith("HTTP/1.1 200 OK\r\n")
                assert "Transfer-Encoding: chunked\r\n" in head
                assert b"".join(await chunks(reader, len(data))) == data
                await assert_silent(reader)
        data = expected(-200, 1, "SIM2")
        assert await take(caster, "SIM2", len(data)) == data

    serve(simulated_feeds(SCENARIO, ROLLOVER_MS, STILL, backlog_s=200), visit)


def test_the_history_before_the_backlog_has_an_epoch_every_30_s():
    backlog = expected(-20, 1)

    async def visit(caster):
        async with connect(caster, "SIM1") as (_, reader):
            data = b""
            while not data.endswith(backlog):
                data += await reader.read(65536)
        history = scan_capture(data.removesuffix(backlog))
        assert history.elapsed_ms == list(range(0, 300_000, 30_000)) and history.position_m
        assert await take(caster, "SIM1", len(present := expected(0, 1))) == present

    serve(simulated_feeds(SCENARIO, ROLLOVER_MS, STILL, backlog_s=20, history_s=300), visit)


def test_a_stream_follows_the_clock_through_the_rollover_to_the_end():
    data = expected(-130, 300)

    async def visit(caster):
        began_s = time.monotonic()
        assert await take(caster, "SIM1", len(data)) == data
        assert time.monotonic() - began_s > 0.39  # never ahead of the clock

    serve(simulated_feeds(SCENARIO, ROLLOVER_MS - 100_000, 1000, backlog_s=30), visit)


def test_distinct_stations_are_served_under_every_name():
    feeds = simulated_feeds(
        Scenario(**vars(SCENARIO) | {"stations": 130}), ROLLOVER_MS, STILL, 70, distinct=2
    )
    data = [expected(-70, 1, station) for station in ("SIM1", "SIM2")] * 65
    assert feeds[129].listing.name == "S130"
    assert feeds[129].listing.position_m == SIMULATION.stations["SIM2"].position_m

    async def visit(caster):
        return await asyncio.gather(*(take(caster, feeds[n].listing.name, len(data[n])) for n in range(130)))

    assert serve(feeds, visit) == data


def test_the_relay_repeats_the_ephemerides():
    opening = [payload for _, payload in payloads(expected(100, 100))][2:]

    async def visit(caster):
        return await take(caster, "EPHEMERIDES", 2 * sum(len(payload) + 6 for payload in opening))

    found = serve(simulated_feeds(SCENARIO, ROLLOVER_MS + 100_000, 1000), visit)
    assert sorted(payload for _, payload in payloads(found)) == sorted(2 * opening)


@pytest.mark.parametrize(("version", "first_line"), [(1, "SOURCETABLE 200 OK"), (2, "HTTP/1.1 200 OK")])
def test_the_sourcetable_says_what_the_streams_hold(version, first_line):
    async def visit(caster):
        async with connect(caster, "", version) as (head, reader):
            return head, await reader.read()

    head, body = serve(simulated_feeds(SCENARIO, ROLLOVER_MS), visit, account=Account("ana", "secret"))
    assert head.startswith(first_line)
    assert f"Content-Length: {len(body)}\r\n" in head
    one, _, relay, end = (line.split(";") for line in body.decode().splitlines())
    assert (len(one), one[1], relay[1], end) == (19, "SIM1", "EPHEMERIDES", ["ENDSOURCETABLE"])
    assert one[5:11] == ["2", "GPS+GLO+BDS", "SIMULATED", "BRA", "-5.00", "-47.00"]
    assert (one[15], relay[5]) == ("B", "0")
    assert [int(n) for n in re.findall(r"\d{4}", one[4])] == sorted(scan_capture(expected(0, 5)).counts)
    assert int(one[17]) == pytest.approx(8 * len(expected(0, 200)) / 200, rel=0.15)


def test_refusals_and_the_limit_of_streams():
    async def visit(caster):
        assert await status(caster, "NONE", 2) == "HTTP/1.1 404 Not Found"
        assert await status(caster, "NONE", 1) == "SOURCETABLE 200 OK"
        assert await status(caster, "SIM1", 1) == "HTTP/1.0 401 Unauthorized"
        assert await status(caster, "SIM1", 2, "ana:wrong") == "HTTP/1.1 401 Unauthorized"
        async with connect(caster, "SIM1", 1, "ana:sé:nha"), connect(caster, "SIM2", 2, "ana:sé:nha"):
            assert await status(caster, "SIM1", 2, "ana:sé:nha") == "HTTP/1.1 429 Too Many Requests"
        await until(lambda: not caster.streams)
        assert await status(caster, "SIM1", 1, "ana:sé:nha") == "ICY 200 OK"

    serve(simulated_feeds(SCENARIO, ROLLOVER_MS, STILL), visit, account=Account("ana", "sé:nha", streams=2))


@pytest.mark.parametrize(
    ("request_bytes", "reply"),
    [
        (b"hello\n\n", b"HTTP/1.1 400"),
        (b"GET /" + b"A" * 20_000, b"HTTP/1.1 400"),
        (b"GET / HTTP/1.0\r\n" + b"A: b\r\n" * 5000, b"HTTP/1.1 400"),
        (b"POST /A HTTP/1.0\r\n\r\n", b"HTTP/1.0 501"),
        (b"GET / HTTP/1.0\nAuthorization: Basic \xe9=\n\n", b"SOURCETABLE "),
        (b"GET / HTTP/1.0\r\n", b""),
    ],
    ids=["not http", "long line", "many lines", "upload", "bad token", "unfinished"],
)
def test_a_faulty_request_is_answered_and_closed(request_bytes, reply):
    async def visit(caster):
        reader, writer = await asyncio.open_connection("127.0.0.1", caster.port)
        writer.write(request_bytes)
        assert (await reader.read())[:12] == reply
        writer.close()

    serve([], visit, patience_s=10 if reply else 0.05)


class Endless:
    listing, taken = Listing("ENDLESS", "", "", {}, "", 0), 0

    async def stream(self):
        while True:
            self.taken += 10_000
            yield bytes(10_000)
            await asyncio.sleep(0)


def test_a_client_that_does_not_read_costs_little_and_is_dropped():
    endless, data = Endless(), expected(0, 5)

    async def visit(caster):
        with socket.socket() as stuck:
            stuck.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 16_384)
            stuck.connect(("127.0.0.1", caster.port))
            stuck.sendall(b"GET /ENDLESS HTTP/1.0\r\n\r\n")
            await until(lambda: endless.taken)
            assert await take(caster, "OTHER", len(data)) == data
            await until(lambda: not caster.streams)

    serve([endless, replay_feed("OTHER", data, math.inf)], visit, patience_s=0.5)
    assert endless.taken < 1_000_000


def test_leaving_closes_the_clients_and_frees_the_port():
    async def session():
        async with Caster([replay_feed("A", expected(0, 1))]) as caster:
            with pytest.raises(InputError, match="Give another port"):
                await Caster([], caster.port).__aenter__()
            reader, writer = await asyncio.open_connection("127.0.0.1", caster.port)
            writer.write(b"GET /A HTTP/1.0\r\n\r\n")
            await reader.readline()
        await asyncio.wait_for(reader.read(), 30)
        writer.close()
        async with Caster([], caster.port):
            pass

    asyncio.run(session())


@pytest.mark.parametrize("host", ["", "0.0.0.0", "::"])
def test_only_loopback_is_accepted(host):
    with pytest.raises(InputError, match="loopback"):
        Caster([], host=host)  # which opens no socket


def test_a_replay_in_seeded_pieces_plays_once():
    data = b"noise\xd3" + expected(-20, 20) + b"\xd3\x00"

    async def visit(caster):
        async with connect(caster, "A", 2) as (_, reader):
            pieces = await chunks(reader, len(data))
            await assert_silent(reader)
        async with connect(caster, "A") as (_, reader):
            await assert_silent(reader)
        return pieces

    one, again, other = (serve([replay_feed("A", data, math.inf, seed)], visit) for seed in (1, 1, 2))
    assert b"".join(one) == b"".join(other) == data
    assert one == again != other
    assert min(map(len, one)) == 1


def test_a_replay_carries_on_where_the_last_client_left():
    data = expected(-1, 3)
    bounds = [*scan_capture(data).offsets, len(data)]
    assert len(bounds) == 5

    async def visit(caster):
        for start, stop in pairwise(bounds):
            async with connect(caster, "A") as (_, reader):
                assert await reader.readexactly(stop - start) == data[start:stop]
                await assert_silent(reader)
            await until(lambda: not caster.streams)

    serve([replay_feed("A", data, STILL)], visit)


@pytest.mark.parametrize("messages", ["msm4", "legacy"])
def test_a_capture_is_paced_by_its_time_tags(messages):
    data = encode(SIMULATION, "SIM1", ROLLOVER_MS - 30_000, ROLLOVER_MS + 30_000, messages)
    assert scan_capture(data).elapsed_ms == list(range(0, 60_000, 1000))
    feed, began_s = replay_feed("A", data, 300), time.monotonic()
    assert serve([feed], lambda caster: take(caster, "A", len(data))) == data
    assert time.monotonic() - began_s > 59 / 300
    assert ";2;GPS+GLO" in feed.listing.line(False)
    assert ";REPLAY;;-5.00;-47.00;" in feed.listing.line(False)


def test_a_bad_time_tag_does_not_stall_a_replay():
    tags_ms = [1000, 2000, DAY_MS // 3, 3000, 4000]
    data = b"".join(frame([(12, 1077), (12, 0), (30, tag_ms)]) for tag_ms in tags_ms)
    assert scan_capture(data).elapsed_ms == [0, 1000, 2000]


def test_a_real_capture_lasts_as_long_as_its_tags(data):
    capture = (data / "rtcm" / "week-rollover-STR24.rtcm3").read_bytes()
    tags_ms = [
        int.from_bytes(p[3:7]) >> 2
        for _, p in payloads(capture)
        if 1071 <= int.from_bytes(p[:2]) >> 4 <= 1077
    ]
    assert scan_capture(capture).elapsed_ms[-1] == pytest.approx(
        (tags_ms[-1] - tags_ms[0]) % WEEK_MS, abs=1000
    )


@pytest.mark.skipif(not shutil.which("str2str"), reason="RTKLIB's str2str is not installed")
def test_str2str_fetches_a_stream(tmp_path):
    data, path = expected(-10, 1), tmp_path / "out.rtcm3"

    async def visit(caster):
        arguments = ["str2str", "-in", f"ntrip://ana:secret@127.0.0.1:{caster.port}/SIM1", "-out", str(path)]
        with subprocess.Popen(arguments, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as client:
            try:
                await until(lambda: path.exists() and path.read_bytes().endswith(data[-100:]))
            finally:
                client.kill()

    serve(simulated_feeds(SCENARIO, ROLLOVER_MS, STILL, 10), visit, account=Account("ana", "secret"))
    assert path.read_bytes().lstrip(b"\r\n") == data


def test_the_present_is_in_gps_time(monkeypatch):
    monkeypatch.setattr(time, "time", lambda: 1_710_633_582.0)  # 2024-03-16 23:59:42 UTC
    assert present_gps_ms() == ROLLOVER_MS


CHILD = """
import argparse, sys
from ionowatch.cli import caster
parser = argparse.ArgumentParser()
caster.add_arguments(parser)
sys.exit(caster.run(parser.parse_args()))
"""


@pytest.mark.parametrize("ending", ["eof", signal.SIGTERM, signal.SIGINT])
def test_the_command_serves_until_it_is_stopped(tmp_path, ending):
    (tmp_path / "SIM1.rtcm3").write_bytes(expected(0, 5))
    source = ["--stations", "1", "--hours", "1"] if ending == "eof" else ["--replay", "SIM1.rtcm3"]
    arguments = [sys.executable, "-c", CHILD, "--port", "0", "--until-eof", "--user", "ana", *source]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    environment = os.environ | {command.PASSWORD_VARIABLE: "secret"}
    with subprocess.Popen(arguments, cwd=tmp_path, env=environment, text=True, **pipes) as child:
        port = re.fullmatch(r"Listening on http://127\.0\.0\.1:(\d+)\n", child.stdout.readline())[1]
        assert child.stdout.readline().startswith("SIMULATED" if ending == "eof" else "REPLAY")
        with socket.create_connection(("127.0.0.1", int(port)), 30) as client:
            client.sendall(b"GET /SIM1 HTTP/1.0\r\nAuthorization: Basic YW5hOnNlY3JldA==\r\n\r\n")
            assert client.recv(10) == b"ICY 200 OK"
            child.stdin.close() if ending == "eof" else child.send_signal(ending)
            assert child.wait(60) == 0
        assert not child.stderr.read()


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        ("--stations 0", "from 1 to 5000"),
        ("--distinct 0", "1 or more"),
        ("--speed inf", "like 1 or 60"),
        ("--backlog nan", "0 to 86400"),
        ("--history -1", "0 to 86400"),
        ("--hours 0", "up to 696"),
        ("--start tonight", "like 2024-03-16T23:50"),
        ("--start 2024-03-16T23:50Z", "no zone"),
        ("--systems E --messages legacy", "G or R"),
        ("--stations 1 --hours 1 --port 70000", "1 to 65535"),
        ("--user ana", "IONOWATCH_CASTER_PASSWORD"),
        ("--streams 5", "--user"),
        ("--replay absent", "can't be read"),
        ("--replay text", "no RTCM 3 message"),
        ("--replay good --speed 0", "inf for full speed"),
        ("--replay good --replay good", "Rename"),
        ("--replay good --backlog 5", "Leave out"),
    ],
)
def test_a_bad_flag_gets_a_remedy(tmp_path, monkeypatch, flags, remedy):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv(command.PASSWORD_VARIABLE, raising=False)
    (tmp_path / "text").write_text("not a capture")
    (tmp_path / "good").write_bytes(frame([(12, 1029)]))
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    with pytest.raises(InputError, match=remedy):
        command.run(parser.parse_args(["--port", "0", *flags.split()]))
