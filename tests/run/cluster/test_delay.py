"""The metric of how long a role's input has waited."""

import asyncio
import time
from dataclasses import replace

import pytest

from ionowatch.errors import InputError
from ionowatch.model.day import Results
from ionowatch.pipeline.store import open_store
from ionowatch.run.cluster.stages import role as stage_role
from ionowatch.run.cluster.store import StoreService
from tests.run.cluster.rig import part_of, parts_of, station
from tests.runs import run

HOUR_S = 3600


def delay_s(running, lane="live"):
    return running.metric("delay_seconds", lane=lane)


def hold_output(running, monkeypatch, kind):
    """Make a role's messages to that topic wait for the event that it returns."""
    send, gate = running.context.broker.send, asyncio.Event()

    async def held(place, value, key=""):
        if place.topic.endswith(kind):
            await gate.wait()
        await send(place, value, key)

    monkeypatch.setattr(running.context.broker, "send", held)
    return gate


def backdate(bus, kind, by_s):
    for place in bus.topics.places(kind):
        times_ms = bus.broker._logs[place].times_ms
        times_ms[:] = [time_ms - 1000 * by_s for time_ms in times_ms]


def test_it_is_the_wait_of_a_single_message_of_a_past_day_and_0_when_idle(on_bus, monkeypatch):
    async def test(bus):
        edit = bus.start("edit")
        gate = hold_output(edit, monkeypatch, "arcs")
        await bus.until(lambda: not edit.service.not_ready_reason())
        assert delay_s(edit) == delay_s(edit, "backfill") == 0
        before_s = time.time()
        await bus.send(parts_of("SIM1")[0])
        after_s = time.time()
        await bus.until(lambda: delay_s(edit) > 0.5)
        assert time.time() - after_s <= delay_s(edit) <= time.time() - before_s + 0.001
        assert delay_s(edit, "backfill") == 0
        gate.set()
        await bus.until(lambda: delay_s(edit) == 0)

    on_bus(test)


@pytest.mark.parametrize("lane", ["live", "backfill"])
@pytest.mark.parametrize("messages", [1, 12])
def test_it_depends_neither_on_batching_nor_on_the_other_lane(in_memory, monkeypatch, lane, messages):
    kind, parts = "located" if lane == "live" else "backfill.located", parts_of("SIM1", 5)[:12]
    if lane == "backfill":
        parts = [replace(each, origin=replace(each.origin, job="job"), reset=True) for each in parts]

    async def test(bus):
        edit = bus.start("edit")
        hold_output(edit, monkeypatch, "arcs")
        await bus.until(lambda: not edit.service.not_ready_reason())
        for start in range(0, 12, size := 12 // messages):
            await bus.send(*parts[start : start + size], kind=kind)
        backdate(bus, kind, HOUR_S)
        await bus.until(lambda: HOUR_S <= delay_s(edit, lane) < HOUR_S + 60)
        assert delay_s(edit, "live" if lane == "backfill" else "backfill") == 0

    in_memory(test)


def test_the_replay_after_a_crash_is_no_old_data_but_counts_from_its_start(in_memory, monkeypatch):
    """Or else each scaling would call for the next."""
    monkeypatch.setattr(stage_role, "_LOOK_S", 0.02)

    async def test(bus):
        first, place = bus.start("edit"), bus.topics.place("located")
        await bus.send(parts_of("SIM1")[0])
        await bus.until(lambda: bus.messages("arcs"))
        await bus.crash(first)
        backdate(bus, "located", HOUR_S)
        second = bus.start("edit")
        gate = hold_output(second, monkeypatch, "arcs")
        await bus.until(lambda: second.service._delay._ends.get(place) and delay_s(second) > 0.3)
        assert delay_s(second) < HOUR_S
        gate.set()
        await bus.until(lambda: delay_s(second) == 0)

    in_memory(test, partitions=1, checkpoint_s=600)


def test_that_of_store_grows_while_clickhouse_is_away(in_memory, server_dsn):
    origin, rows = station("SIM1")
    is_away = True

    def connect():
        if is_away:
            raise InputError("ClickHouse doesn't answer.")
        return open_store(server_dsn)

    async def test(bus):
        nonlocal is_away
        await bus.send(part_of(origin, Results(run(rows[:4000]))), kind="results")
        backdate(bus, "results", HOUR_S)
        store = bus.start("store", lambda context: StoreService(context, connect))
        await bus.until(lambda: HOUR_S <= delay_s(store) < HOUR_S + 60)
        assert delay_s(store) < delay_s(store) and delay_s(store, "backfill") == 0
        is_away = False
        await bus.until(lambda: delay_s(store) == 0)

    in_memory(test)
