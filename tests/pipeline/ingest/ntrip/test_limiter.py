import asyncio
import time

from ionowatch.pipeline.ingest.ntrip import ConnectionLimiter, NtripAccount, StreamState
from tests.pipeline.ingest.ntrip.mock import REFUSAL, MockCaster, answering, following
from tests.waiting import until

NAMES = [f"M{number}" for number in range(20)]


def streaming(sinks):
    return sum(sink.now == StreamState.STREAMING for sink in sinks)


async def test_the_limit_holds_across_casters():
    account, limiter = NtripAccount("ana", "pw", 3), ConnectionLimiter()
    async with (
        MockCaster(lambda client: client.stream()) as one,
        MockCaster(one.script) as two,
        following(one.caster(), "A", "B", account=account, limiter=limiter) as first,
        following(two.caster(), "C", "D", account=account, limiter=limiter) as second,
        following(two.caster(), "E", account=NtripAccount("bia", "pw", 1), limiter=limiter) as others,
    ):
        await until(lambda: all(len(sink.chunks) > 10 for sink in [*first, second[0], *others]))
        assert len(one.clients + two.clients) == 4
        assert second[1].now == StreamState.WAITING
        assert "ana may open 3" in second[1].states[-1][1]


async def test_a_stream_that_backs_off_gives_up_its_slot():
    async with (
        MockCaster(
            lambda client: client.send(b"") if client.mountpoint == "DEAD" else client.stream()
        ) as server,
        following(server.caster(), "DEAD", "LIVE", account=NtripAccount("ana", "pw", 1)) as (dead, live),
    ):
        await until(lambda: live.chunks and dead.now == StreamState.WAITING)
    assert [client.mountpoint for client in server.clients] == ["DEAD", "LIVE"]


async def test_hundreds_of_streams_connect_one_by_one():
    start_s = time.monotonic()
    async with (
        MockCaster(lambda client: client.stall()) as server,
        following(server.caster(spacing_s=0.002), *(f"M{n}" for n in range(200))),
    ):
        await until(lambda: len(server.clients) == 200)
    assert all(client.at_s - start_s >= 0.002 * count for count, client in enumerate(server.clients))


async def test_a_refused_login_holds_back_the_whole_account():
    async with MockCaster(answering(REFUSAL)) as server:
        caster = server.caster(first_wait_s=60, longest_wait_s=60)
        async with following(caster, *NAMES, account=NtripAccount("ana", "pw", 1)) as sinks:
            await until(lambda: all(sink.states and "password" in sink.states[-1][1] for sink in sinks))
            await asyncio.sleep(0.1)
    assert len(server.clients) == 1


async def test_refused_streams_try_in_turn_and_all_return_once_the_login_works():
    async with (
        MockCaster(answering(REFUSAL)) as server,
        following(server.caster(), *NAMES, account=NtripAccount("ana", "pw", 20)) as sinks,
    ):
        await until(lambda: len(server.clients) >= 20)
        start_s, before = time.monotonic(), len(server.clients)
        await until(lambda: len(server.clients) >= before + 6)
        assert time.monotonic() - start_s >= 4 * 0.04
        server.script = lambda client: client.stream()
        await until(lambda: streaming(sinks) == 20)


async def test_a_forbidden_mountpoint_does_not_hold_back_one_that_was_served():
    account, limiter = NtripAccount("ana", "pw"), ConnectionLimiter()
    async with MockCaster(lambda c: c.send(REFUSAL) if c.mountpoint == "SECRET" else c.stream()) as server:
        caster = server.caster(first_wait_s=60, longest_wait_s=60)
        for name in ("OPEN", "SECRET", "OPEN"):
            async with following(caster, name, account=account, limiter=limiter) as (sink,):
                await until(lambda sink=sink: sink.chunks or sink.faults)
        assert sink.chunks
