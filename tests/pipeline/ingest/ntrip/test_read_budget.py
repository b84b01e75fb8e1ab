import asyncio
import random

import pytest

from ionowatch.pipeline.ingest.ntrip import ConnectionLimiter, read_budget
from ionowatch.pipeline.ingest.ntrip.read_budget import ReadBudget
from tests.pipeline.ingest.ntrip.mock import FRAME, ICY, Memory, MockCaster, cancel, following
from tests.waiting import until

NAMES = [f"M{number}" for number in range(30)]
WORK_S = 0.04  # for a chunk, on a made-up clock


def body_of(name):
    return FRAME + random.Random(name).randbytes(40_000)


@pytest.mark.parametrize("tls", [False, True])
@pytest.mark.parametrize(("is_crowded", "max_per_turn"), [(False, 3), (True, 1)])
async def test_a_rush_of_streams_leaves_turns_to_others_and_loses_nothing(
    monkeypatch, certificates, tls, is_crowded, max_per_turn
):
    taken, seen, rush, take = [], [], asyncio.Event(), Memory.data
    monkeypatch.setattr(read_budget, "monotonic", lambda: WORK_S * len(taken))
    monkeypatch.setattr(Memory, "data", lambda sink, chunk: taken.append(sink) or take(sink, chunk))

    async def send_and_close(client):
        await client.send(ICY)
        await rush.wait()
        await client.send(body_of(client.mountpoint))

    async def bystander():
        while True:
            seen.append(len(taken))
            await asyncio.sleep(0)

    pem, context = certificates["IP:127.0.0.1"] if tls else (None, None)
    async with MockCaster(send_and_close, tls=context) as server:
        caster = server.caster(ca_file=pem, first_wait_s=60, longest_wait_s=60)
        async with following(
            caster, *NAMES, limiter=ConnectionLimiter(ReadBudget(lambda: is_crowded))
        ) as sinks:
            await until(lambda: all(sink.connections for sink in sinks))
            watching = asyncio.create_task(bystander())
            rush.set()
            await until(lambda: all(sink.faults for sink in sinks))
            await cancel(watching)

    assert [len(sink.body) for sink in sinks] == [len(body_of(name)) for name in NAMES]
    assert [sink.body for sink in sinks] == list(map(body_of, NAMES))
    if not tls:  # TLS tells of a stream's end unasked, and what waits of it is then taken at once
        assert max(map(int.__sub__, seen[1:], seen)) in range(max_per_turn, 2 * max_per_turn + 1)
