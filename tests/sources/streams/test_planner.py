"""The plan of a large network, from several casters."""

import asyncio

from ionowatch.config import CasterConfig, Config
from ionowatch.pipeline.ingest.ntrip import parse_url
from ionowatch.pipeline.ingest.ntrip.sourcetable import parse_sourcetable
from ionowatch.sources.streams import planner

ENTRY = "STR;{0};{0};RTCM 3.3;1077(1);2;GPS;NET;BRA;-5.0;-47.0;0;0;receiver;none;N;N;9600;\r\n"


def test_the_last_plan_to_arrive_has_every_caster_however_slowly_the_first_is_sent(tmp_path, monkeypatch):
    casters = tuple(CasterConfig(parse_url(f"127.0.0.1:{port}"), mountpoints=("*",)) for port in range(1, 10))
    arrived = []

    async def sourcetable(caster, *_):
        return parse_sourcetable("".join(ENTRY.format(f"{caster.port}{at:03}") for at in range(500)).encode())

    async def publish(plan):
        await asyncio.sleep(0.2 * (len(plan) == 500))
        arrived.append(len(plan))

    async def follow():
        running = asyncio.create_task(planner.Planner(Config(tmp_path, "", casters=casters), publish).run())
        while not (running.done() or {500, 4500} <= set(arrived)):
            await asyncio.sleep(0.01)
        running.cancel()

    monkeypatch.setattr(planner, "fetch_sourcetable", sourcetable)
    asyncio.run(follow())
    assert arrived[-1] == 4500
