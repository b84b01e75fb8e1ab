"""`process`, `up`, the live cluster and a backfill store the same bubbles, drift and sightlines."""

from dataclasses import replace
from functools import partial

import pandas as pd
import pytest

from ionowatch.model.results import DayKey
from ionowatch.model.settings import Settings
from ionowatch.model.tables import TABLES, Drift
from ionowatch.pipeline.store import open_store
from ionowatch.pipeline.store.results import StoreResults
from ionowatch.pipeline.store.writer import Writer
from ionowatch.run.batch import BatchRequest
from ionowatch.run.batch.runner import each_station, run
from ionowatch.run.cluster import store as store_role
from ionowatch.run.cluster.backfill import backfill_messages
from ionowatch.run.cluster.wire.envelopes import StreamHeader, in_parts
from ionowatch.run.standalone.durable_pipeline import DurablePipeline
from tests.bubble_night import SCENARIO
from tests.run.cluster.rig import part_of
from tests.run.cluster.test_store import backfill, settled
from tests.runs import locate, read_observations, read_orbits

SETTINGS, INDICES = Settings(), ("roti",)


@pytest.fixture
def store(server_dsn, monkeypatch):
    monkeypatch.setattr(store_role, "_PERIOD_S", 0.01)
    with open_store(server_dsn) as opened:
        yield opened


@pytest.fixture(scope="module")
def night(bubble_folder):
    """The request for SIM1, its day by `process`, and its observations in two parts."""
    files = sorted((bubble_folder / "in").iterdir())
    request = BatchRequest(tuple(files), SETTINGS, indices=INDICES, stations=("SIM1",), bubbles=True)
    (day,) = (each for each in run(replace(request, hand_over=True)) if hasattr(each, "tables"))
    header, block = read_observations(*(each for each in files if each.name.startswith("SIM1")))
    block = locate(block, header.position_m, read_orbits(*(each for each in files if "_MO" not in each.name)))
    is_early = block.gps_ms < SCENARIO.start_ms + 9_030_000
    return request, day, (block[is_early], block[~is_early])


def assert_stored(store, day):
    key = DayKey("SIM1", day.day_ms, day.label)
    assert len(day.tables[Drift]) >= 5
    for kind in (kind for kind in TABLES.values() if kind.of_bubbles):
        found, expected = (
            pd.DataFrame(rows.cells() | rows.times_ms() | {"satellite": rows.satellite})
            for rows in (StoreResults(store, [key]).table(key, kind), day.tables[kind].latest())
        )
        pd.testing.assert_frame_equal(found, expected, obj=kind.name)


def test_up_stores_what_process_finds_through_a_restart(night, store, tmp_path):
    _, day, blocks = night
    for block in blocks:
        writer = Writer(store)
        pipeline = DurablePipeline("SIM1", SETTINGS, INDICES, tmp_path, writer)
        pipeline.recover()
        if not pipeline.position_m:
            pipeline.start(day.position_m, True)
        pipeline.push(block)
        pipeline.flush()
        writer.close()
    assert_stored(store, day)


@pytest.mark.parametrize("is_live", [True, False], ids=["live", "backfill"])
def test_a_cluster_stores_what_process_finds_through_a_restart(night, in_memory, store, server_dsn, is_live):
    request, day, blocks = night
    origin = replace(StreamHeader("SIM1", day.position_m, SETTINGS, INDICES), simulated=True)
    events = list(each_station(request, partial(backfill_messages, "job1")))

    async def test(bus):
        bus.start(
            "store",
            lambda context: store_role.StoreService(
                context, partial(open_store, server_dsn, migrating=False)
            ),
        )
        for block in blocks * is_live:
            bus.start_stages()
            for piece in in_parts(block):
                await bus.send(part_of(origin, piece))
            await settled(bus)
        if not is_live:
            running = bus.start_stages()

            async def restart(number):
                if number == 3:
                    await bus.crash(running["index"])
                    bus.start("index")

            assert not (await backfill(bus, events, between=restart))[1]

    in_memory(test)
    assert_stored(store, day)
