"""The role store, and backfills through all the roles, on a real ClickHouse."""

import asyncio
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import ionowatch
from ionowatch.errors import InputError
from ionowatch.gnss.time import DAY_MS
from ionowatch.model.day import Results
from ionowatch.model.declare_table import NO_TABLES
from ionowatch.model.settings import Settings
from ionowatch.pipeline.store import open_store, set_up_store
from ionowatch.run.batch import BatchRequest
from ionowatch.run.batch.events import Failure
from ionowatch.run.batch.runner import each_station
from ionowatch.run.cluster import store as store_role
from ionowatch.run.cluster.backfill import WINDOW, Backfill, BackfillMessage, backfill_messages
from ionowatch.run.cluster.stages import workers
from ionowatch.run.cluster.store import StoreService
from ionowatch.run.cluster.wire import envelopes as wire
from tests.run.cluster.rig import STAGES, part_of, parts_of, station
from tests.run.standalone.rig import DAY, assert_same_table, processed, sent, stored
from tests.runs import run


@pytest.fixture
def store(server_dsn, monkeypatch):
    monkeypatch.setattr(store_role, "_PERIOD_S", 0.01)
    monkeypatch.setattr(wire, "PART_ROWS", 1000)
    with open_store(server_dsn) as opened:
        yield opened


@pytest.fixture
def start_store(server_dsn):
    connect = partial(open_store, server_dsn, migrating=False)
    return lambda bus: bus.start("store", lambda context: StoreService(context, connect))


def events_of(folder, name="job1", **request):
    request = BatchRequest((folder,), request.pop("settings", Settings()), day=DAY, **request)
    return list(each_station(request, partial(backfill_messages, name)))


async def backfill(bus, events, name="job1", timeout_s=60, between=None):
    said = [each for each in events if isinstance(each, Failure)]
    run = Backfill(name, bus.broker, bus.topics, timeout_s, said.append)
    try:
        for number, message in enumerate(each for each in events if isinstance(each, BackfillMessage)):
            await run.send(message)
            if between:
                await between(number)
        await run.finish()
    finally:
        await run.close()
    return {station: sum(days.values()) for station, days in run.rows.items()}, [each.text for each in said]


async def settled(bus):
    """Returns once store has committed all that the stages make of what was sent."""
    await bus.drain_and_stop(storing=False)
    await bus.until(bus.is_stored)


def test_a_replay_neither_adds_a_row_nor_brings_back_an_open_window(on_bus, store, start_store, tmp_path):
    async def test(bus):
        bus.start_stages(), start_store(bus)
        parts = parts_of("SIM1")
        for number, part in enumerate(parts):
            await bus.send(replace(part, silent=part.silent or number == 21))
        await settled(bus)
        assert_same_table(stored(store), expected)
        for message in reversed(await bus.messages("results")):
            await bus.broker.send(message.place, message.value)
        await settled(bus)
        assert_same_table(stored(store), expected)

    expected = processed(tmp_path, "SIM1", sent(0, 16))
    expected["settings"][:] = "v1"
    on_bus(test)


def test_rows_that_clickhouse_will_never_take_are_set_aside_alone(in_memory, store, start_store):
    origin, rows = station("SIM1")
    values = run(rows)
    scattered = replace(values, gps_ms=values.gps_ms - 31 * DAY_MS * np.arange(len(values)))

    async def test(bus):
        good, bad = (
            part_of(replace(origin, station=name), Results(each, NO_TABLES))
            for name, each in (("SIM1", values), ("BAD", scattered))
        )
        await bus.send(bad, good, kind="results")
        start_store(bus)
        await bus.until(bus.is_stored)
        (letter,) = await bus.letters()
        assert letter.station == "BAD" and "Too many partitions" in letter.reason
        assert stored(store)["station"].value_counts().to_dict() == {"SIM1": len(values)}

    in_memory(test, partitions=1)


def test_a_backfill_through_midnight_and_crashes_gives_the_rows_of_process(
    on_bus, store, start_store, tmp_path
):
    processed(tmp_path, "SIM1", sent(0, 16)), processed(tmp_path, "SIM2", sent(0, 16, "SIM2"))
    expected = ionowatch.process(tmp_path, mask=20, index="roti,sigma_phi,aatr")
    events = events_of(tmp_path, settings=Settings(mask=20), indices=("roti", "sigma_phi", "aatr"))

    async def test(bus):
        running = bus.start_stages() | {"store": start_store(bus)}

        async def crash(number):
            if role := {9: "edit", 12: "index", 15: "store", 24: "detrend", 27: "index"}.get(number):
                await asyncio.sleep(0.3 * (number % 2))
                await bus.crash(running[role])
                running[role] = start_store(bus) if role == "store" else bus.start(role)

        rows, said = await backfill(bus, events, between=crash)
        assert sum(rows.values()) == len(expected["value"]) and not said
        assert_same_table(stored(store), expected)

    assert len(events) > 40
    on_bus(test)


def test_a_backfill_and_live_data_of_one_station_are_apart_and_the_backfill_outlasts_a_replay(
    in_memory, store, start_store, tmp_path
):
    expected = processed(tmp_path, "SIM1", sent(0, 16))

    async def test(bus):
        bus.start_stages(), start_store(bus)
        live = [replace(part, origin=replace(part.origin, simulated=True)) for part in parts_of("SIM1")]
        await bus.send(*live[:15], *live[18:22], live[-1])  # with an outage, and cut short
        await settled(bus)
        assert 0 < len(stored(store)) < len(expected["value"])
        bus.start_stages()
        await backfill(bus, events_of(tmp_path))
        for message in await bus.messages("results"):
            await bus.broker.send(message.place, message.value)
        await settled(bus)
        assert_same_table(stored(store), expected)

    in_memory(test)


def test_a_backfill_waits_for_the_cluster_and_gives_up_with_the_remedy(in_memory, store, tmp_path):
    processed(tmp_path, "SIM1", sent(0, 16))

    async def test(bus):
        bus.start_stages()
        with pytest.raises(
            InputError, match=r"has done nothing for 0\.5 s: check that edit, detrend, index and store"
        ):
            await backfill(bus, events_of(tmp_path), timeout_s=0.5)
        assert len(await bus.messages("backfill.located")) == WINDOW

    in_memory(test)


@pytest.mark.parametrize("fault", ["raises", "lost state"])
def test_a_backfill_that_breaks_says_so_and_stores_nothing_wrong(
    in_memory, store, start_store, tmp_path, monkeypatch, fault
):
    processed(tmp_path, "SIM1", sent(0, 16))
    expected = processed(tmp_path, "SIM2", sent(0, 16, "SIM2"))
    events, take = events_of(tmp_path), workers.Detrend.take

    def failing(self, part):
        if part.origin.station == "SIM1" and not part.reset:
            raise KeyError("a bug")
        return take(self, part)

    if fault == "raises":
        monkeypatch.setattr(workers.Detrend, "take", failing)
    else:
        events.remove(next(each for each in events if isinstance(each, BackfillMessage)))

    async def test(bus):
        bus.start_stages(), start_store(bus)
        rows, said = await backfill(bus, events)
        cause = (
            "detrend raised KeyError('a bug')." if fault == "raises" else "edit has no state for it any more."
        )
        assert said == [f"SIM1: {cause} Its later days are not stored."] and not rows["SIM1"]
        assert_same_table(stored(store), expected)

    in_memory(test)


def test_a_day_too_big_for_a_message_ends_the_backfill_with_the_remedy(
    in_memory, store, start_store, tmp_path, monkeypatch
):
    processed(tmp_path, "SIM1", sent(0, 10))
    monkeypatch.setattr(workers, "MAX_DAY_ROWS", 100)

    async def test(bus):
        bus.start_stages(), start_store(bus)
        rows, (said,) = await backfill(bus, events_of(tmp_path))
        assert rows == {"SIM1": 0} and "a day has over 100 rows. Use fewer indices" in said

    in_memory(test)


def test_a_finished_backfill_is_not_started_again_by_a_replay(in_memory, store, start_store, tmp_path):
    processed(tmp_path, "SIM1", sent(0, 16))

    async def test(bus):
        bus.start_stages(), start_store(bus)
        await backfill(bus, events_of(tmp_path))
        await bus.drain_and_stop(storing=False)
        results = await bus.messages("backfill.results")
        for message in await bus.messages("backfill.arcs"):
            await bus.broker.send(message.place, message.value)
        detrend = bus.start_stages()["detrend"]
        await bus.until(lambda: detrend.metric("repeated_parts_total") == len(events_sent))
        assert await bus.messages("backfill.results") == results
        for role in STAGES:
            assert max(len(each.value) for each in (await bus.messages(f"backfill.{role}-state"))[-2:]) < 500

    events_sent = [each for each in events_of(tmp_path) if isinstance(each, BackfillMessage)]
    in_memory(test)


def test_days_older_than_the_retention_are_reported(in_memory, store, server_dsn, start_store, tmp_path):
    processed(tmp_path, "SIM1", sent(0, 10))
    set_up_store(server_dsn, keep_days=30)

    async def test(bus):
        bus.start_stages(), start_store(bus)
        rows, (said,) = await backfill(bus, events_of(tmp_path))
        assert rows == {"SIM1": 0} and "2024-03-16" in said and "keep_days" in said

    in_memory(test)


def test_a_backfill_says_what_process_says_of_missing_orbits(data):
    (path,) = data.glob("bele_2024-010/dgar0100*")
    request = BatchRequest((path,), Settings())
    (failure,) = (
        each for each in each_station(request, partial(backfill_messages, "job")) if isinstance(each, Failure)
    )
    with pytest.raises(InputError) as raised:
        ionowatch.process(path)
    assert failure.text == str(raised.value)
