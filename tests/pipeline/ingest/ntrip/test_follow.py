import asyncio
import random

import pytest

from ionowatch.pipeline.ingest.ntrip import (
    ConnectionLimiter,
    NtripAccount,
    NtripCaster,
    StreamState,
    follow_stream,
)
from tests.pipeline.ingest.ntrip.mock import (
    CHUNKED,
    FRAME,
    ICY,
    REFUSAL,
    TABLE,
    Memory,
    MockCaster,
    answering,
    chunk,
    following,
    watch,
)
from tests.waiting import until

BODY = random.Random(1).randbytes(200_000)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("form", ["icy", "icy and blank line", "chunked"])
async def test_the_stream_arrives_whole(version, form):
    reply = {"icy": ICY + BODY, "icy and blank line": ICY + b"\r\n" + BODY, "chunked": CHUNKED + chunk(BODY)}
    sink, server = await watch(answering(reply[form]), version=version, first_wait_s=9, longest_wait_s=9)
    assert sink.body == BODY
    assert max(map(len, sink.chunks)) <= 2**16
    assert [state for state, _ in sink.states] == ["connecting", "streaming", "backing off"]
    assert (b"Ntrip/2.0" in server.clients[0].request) == (version == 2)


@pytest.mark.parametrize(
    ("script", "words"),
    [
        (answering(REFUSAL), "refused the password of ana"),
        (answering(b"HTTP/1.0 401 Unauthorized"), "refused the password of ana"),
        (answering(b"ERROR - Bad Password\r\n"), "refused the password of ana"),
        (answering(b"HTTP/1.1 403 Forbidden\r\n\r\n"), "forbids"),
        (answering(b"HTTP/1.1 503 Busy\r\n\r\n"), "full or out of service"),
        (answering(b"HTTP/1.1 302 Found\r\nLocation: /\r\n\r\n"), "has moved"),
        (answering(b"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n"), "web page"),
        (answering(b"SSH-2.0-x\r\n"), "not Ntrip"),
        (answering(b""), "hung up without an answer"),
        (answering(ICY), "closed the stream"),
        (answering(TABLE), "lists PPTE0, but doesn't serve it"),
        (lambda client: client.stream(CHUNKED + b"0\r\n\r\n", b""), "closed the stream"),
        (lambda client: client.stream(CHUNKED + FRAME), "garbled"),
        (lambda client: client.stream(CHUNKED[:-2], b"X: y\r\n" * 999), "headers go on"),
        (lambda client: client.stream(ICY, b"X: y\r\n" * 999), "headers go on"),
        (lambda client: client.stream(b"HTTP", b"x" * 9999), "headers go on"),
        (lambda client: client.stream(ICY, FRAME * 9999), "faster than 100,000 bytes"),
    ],
)
async def test_each_fault_has_its_message(script, words):
    sink, _ = await watch(script, account=NtripAccount("ana", "s3cret"))
    assert words in sink.faults[0]
    assert "s3cret" not in repr(sink.states)


@pytest.mark.parametrize(
    ("script", "words"),
    [
        (lambda client: client.stall(), "gave no answer"),
        (lambda client: client.stream(CHUNKED[:-2], b"x"), "gave no answer"),
        (lambda client: client.stream(ICY + FRAME, b""), "was silent"),
        (lambda client: client.stream(ICY, b"$GPGGA\r\n"), "no RTCM 3"),
    ],
)
async def test_a_stall_is_dropped(script, words):
    sink, _ = await watch(script, lambda sink: any(words in fault for fault in sink.faults), silence_s=0.1)
    assert sink.faults


async def test_good_data_outlasts_the_limit_of_silence():
    sink, _ = await watch(lambda client: client.stream(), lambda sink: len(sink.chunks) > 250, silence_s=1)
    assert not sink.faults


@pytest.mark.parametrize("reply", [TABLE, b"HTTP/1.1 404 Not Found\r\n\r\n"], ids=["version 1", "version 2"])
async def test_unknown_mountpoints_get_the_nearest_names_from_one_request(reply):
    async with (
        MockCaster(lambda client: client.send(reply if client.mountpoint else TABLE)) as server,
        following(server.caster(), "ppte", "BELE1") as sinks,
    ):
        await until(lambda: all(len(sink.faults) > 2 for sink in sinks))
    assert "no mountpoint ppte" in sinks[0].faults[0]
    assert "nearest names are PPTE1, PPTE0." in sinks[0].faults[0]
    assert not sinks[0].connections
    assert sum(not client.mountpoint for client in server.clients) <= 1


def test_the_default_waits():
    waits_s = [0]
    for _ in range(10):
        waits_s.append(NtripCaster("c", "h").wait_after_s(waits_s[-1]))
    assert waits_s[1:] == [1, 2, 4, 8, 16, 32, 64, 128, 256, 256]


@pytest.mark.parametrize("reply", [b"", ICY, ICY + FRAME], ids=["nothing", "no data", "one good burst"])
async def test_a_caster_that_keeps_closing_gets_longer_waits(reply):
    sink, server = await watch(answering(reply), lambda sink: len(sink.faults) >= 5, longest_wait_s=0.08)
    assert sink.waits_s[:5] == [0.01, 0.02, 0.04, 0.08, 0.08]
    assert server.clients[4].at_s - server.clients[0].at_s >= 0.15


async def test_steady_data_resets_the_wait():
    async def script(client):
        if len(server.clients) == 4:
            await client.send(ICY + FRAME)
            await until(lambda: sink.chunks)
            await asyncio.sleep(0.06)
            await client.send(FRAME)

    async with MockCaster(script) as server, following(server.caster(steady_s=0.05), "A") as (sink,):
        await until(lambda: len(sink.faults) >= 5)
    assert sink.waits_s[:5] == [0.01, 0.02, 0.04, 0.01, 0.02]


async def test_a_caster_that_hangs_up_on_version_2_is_followed_in_version_1():
    def script(client):
        return client.stream() if b"HTTP/1.0" in client.request else client.send(b"")

    sink, _ = await watch(script, lambda sink: sink.chunks)
    assert len(sink.faults) == 1


async def test_a_restart():
    first = await MockCaster(lambda client: client.stream()).__aenter__()
    async with following(first.caster(), "A") as (sink,):
        await until(lambda: sink.chunks)
        await first.__aexit__()
        await until(lambda: any("refused the connection" in fault for fault in sink.faults))
        async with MockCaster(first.script, first.port):
            await until(lambda: sink.connections == 2 and sink.now == StreamState.STREAMING)


async def test_a_flood_lets_the_other_streams_through():
    async def script(client):
        await client.send(ICY)
        while client.mountpoint == "FLOOD":
            await client.send(BODY)
        await client.stream(b"")

    async with (
        MockCaster(script) as server,
        following(server.caster(most_bytes_per_s=1e12), "FLOOD", "CALM") as (flood, calm),
    ):
        await until(lambda: flood.chunks and len(calm.chunks) > 10)
    assert not flood.faults + calm.faults


async def test_what_the_sink_raises_is_not_taken_for_the_casters_fault():
    class FullDisk(Memory):
        def data(self, chunk):
            raise OSError("full")

    limiter, account = ConnectionLimiter(), NtripAccount("ana", "pw", 1)
    async with MockCaster(lambda client: client.stream()) as server:
        with pytest.raises(OSError, match="full"):
            await follow_stream(server.caster(), account, "A", limiter, FullDisk())
    assert not limiter.is_full(account)


async def test_tls(certificates):
    pem, context = certificates["IP:127.0.0.1"]
    async with (
        MockCaster(answering(CHUNKED + chunk(BODY)), tls=context) as server,
        following(server.caster(ca_file=pem, first_wait_s=9, longest_wait_s=9), "A") as (sink,),
    ):
        await until(lambda: sink.faults)
    assert sink.body == BODY


@pytest.mark.parametrize(
    ("name", "trusted", "words"), [("IP:127.0.0.1", False, "signed"), ("DNS:other.example", True, "mismatch")]
)
async def test_a_bad_certificate_never_gets_the_password(certificates, name, trusted, words):
    pem, context = certificates[name]
    async with (
        MockCaster(answering(ICY), tls=context) as server,
        following(server.caster(ca_file=pem if trusted else None), "A", account=NtripAccount("a", "b")) as (
            sink,
        ),
    ):
        await until(lambda: sink.faults)
    assert "certificate is not trusted" in sink.faults[0]
    assert words in sink.faults[0]
    assert not server.clients
