import asyncio
import logging
import math
import re
from dataclasses import replace

import numpy as np
import pytest

from ionowatch.config import StationConfig
from ionowatch.gnss.geometry import ELEVATION
from ionowatch.model.blocks import ObservationsWithGeometry
from ionowatch.pipeline.ingest.ntrip import NtripAccount, parse_sourcetable
from ionowatch.run.cluster.ingest.role import IngestService
from ionowatch.run.cluster.wire.batches import batch_of
from ionowatch.run.cluster.wire.plan import read_plan, write_plan
from ionowatch.simulate import caster as simulated
from ionowatch.simulate.caster import replay_feed
from ionowatch.sources.streams import epoch_buffer as held
from ionowatch.sources.streams.planner import draw_up, split_at_limits
from tests.run.cluster.rig import station
from tests.run.cluster.soak.lies import rewritten, turned
from tests.run.cluster.taps import Tap, serving
from tests.run.standalone.rig import Scripted, caster_at, config_of, sent
from tests.run.standalone.test_monitor import EPHEMERIDES, POSITIONS, only

NAMES = ("AAAA", "BBBB", "CCCC", "DDDD", "EEEE", "FFFF")


def start(bus, config):
    return bus.start("ingest", lambda context: IngestService(context, config))


def streams_of(running):
    return {
        name
        for name in NAMES
        if any(
            running.metric("stream_state", station=name, state=s) for s in ("live", "no epochs", "no orbits")
        )
    }


async def with_geometry(bus, name):
    rows = [
        part.content
        for part in await bus.parts("located", ObservationsWithGeometry)
        if part.origin.station == name
    ]
    return ObservationsWithGeometry.join([*filter(None, rows), station("SIM1")[1][:0]])


async def has_epochs(bus, name, count):
    return len(np.unique((await with_geometry(bus, name)).gps_ms)) >= count


def test_replicas_share_the_streams_within_the_limit_and_take_over_from_a_dead_one(on_bus, tmp_path):
    taps = [Tap(name, sent(0, 1)) for name in NAMES]

    async def test(bus):
        first = start(bus, config)
        await bus.until(lambda: len(streams_of(first)) == 4)
        others = [start(bus, config) for _ in range(2)]
        await bus.until(lambda: [each.metric("partitions") for each in bus.running] == [2, 2, 2])
        await bus.until(lambda: sum(len(streams_of(each)) for each in bus.running) == 4)
        shares = [streams_of(each) for each in bus.running]
        assert set().union(*shares) == set(NAMES[:4]) and max(map(len, shares)) < 4
        await bus.crash(first)
        await bus.stop(others[0])
        await bus.until(lambda: streams_of(others[1]) == set(NAMES[:4]))

    with serving(taps, simulated.Account("ana", "secret")) as caster:
        config = config_of(
            tmp_path, caster_at(caster.port, "*", account=NtripAccount("ana", "secret", 4, "own"))
        )
        on_bus(test, partitions=6)
    assert [tap.max_open for tap in taps] == [1, 1, 1, 1, 0, 0]


def test_a_replica_gets_orbits_and_the_position_from_those_before_it(on_bus, tmp_path):
    """The second half of the stream has neither."""
    bare = only(sent(1, 2), lambda number: number not in (*EPHEMERIDES, *POSITIONS))
    tap = Tap("SIM1", sent(0, 1) + bare)
    tap.listing = replace(tap.listing, position_m=None)

    async def test(bus):
        first = start(bus, config)
        tap.flow(0.5)
        await bus.until(lambda: has_epochs(bus, "SIM1", 60))
        await bus.stop(first)
        await bus.until(lambda: not tap.open)
        tap.flow(1)
        start(bus, config)
        await bus.until(lambda: has_epochs(bus, "SIM1", 120))
        rows, whole = await with_geometry(bus, "SIM1"), station("SIM1")[1]
        np.testing.assert_array_equal(rows.sky_deg, whole.sky_deg[: len(rows)])
        np.testing.assert_array_equal(rows.range_m_per_s2[100:], whole.range_m_per_s2[100 : len(rows)])
        assert not np.isnan(rows.sky_deg[-1, ELEVATION])

    with serving([tap]) as caster:
        config = config_of(tmp_path, caster_at(caster.port, "SIM1"))
        on_bus(test)


@pytest.mark.parametrize("limit", [{}, {"buffer_s": 1}, {"buffer_mb": 1}])
def test_while_the_broker_is_away_epochs_are_held_and_then_counted_as_dropped(
    in_memory, tmp_path, caplog, limit
):
    tap = Tap("SIM1", sent(0, 12))

    async def test(bus):
        ingest = start(bus, config)
        tap.flow(0.1)
        await bus.until(lambda: has_epochs(bus, "SIM1", 72))
        bus.broker.not_ready_reason = "away"
        tap.flow(0.11)
        await bus.until(lambda: tap.has_run and ingest.metric("buffered_bytes"))
        await asyncio.sleep(0.2)  # so that these are the message in hand, which is never dropped
        tap.flow(1)
        await bus.until(
            lambda: "epochs were dropped" in caplog.text if limit else ingest.metric("buffered_bytes") > 1.1e6
        )
        assert ingest.metric("buffered_bytes") <= 1e6 * limit.get("buffer_mb", 256)
        bus.broker.not_ready_reason = ""

        async def all_are_accounted_for():
            dropped = ingest.metric("dropped_epochs_total", station="SIM1") or 0
            return len(np.unique((await with_geometry(bus, "SIM1")).gps_ms)) + dropped == 720 and bool(
                dropped
            ) == bool(limit)

        await bus.until(all_are_accounted_for)

    with serving([tap]) as caster:
        config = config_of(tmp_path, caster_at(caster.port, "SIM1"))
        in_memory(test, session_s=1, **limit)


def test_a_flood_is_slowed_rather_than_dropped(in_memory, tmp_path, monkeypatch):
    async def test(bus):
        send = bus.broker.send

        async def slow(place, value, key=""):
            await asyncio.sleep(0.3 * place.topic.endswith("located"))
            await send(place, value, key)

        monkeypatch.setattr(bus.broker, "send", slow)
        monkeypatch.setattr(held, "_BACKLOG_MS", math.inf)
        ingest = start(bus, config)
        await bus.until(
            lambda: ingest.metric("dropped_epochs_total", station="SIM1") or has_epochs(bus, "SIM1", 720)
        )
        assert not ingest.metric("dropped_epochs_total", station="SIM1")

    with serving([Scripted("SIM1", sent(0, 12))]) as caster:
        config = config_of(tmp_path, caster_at(caster.port, "SIM1"))
        in_memory(test, session_s=1, buffer_mb=1)


def listing(*names):
    lines = [replay_feed(name, sent(0, 1)).listing.line(protected=False) for name in names]
    return parse_sourcetable("\r\n".join([*lines, "ENDSOURCETABLE"]).encode())


def test_the_plan_keeps_what_a_sourcetable_has_left_out_unless_its_slot_is_needed(tmp_path, caplog):
    account = NtripAccount("ana", "secret", 4, "own")
    one, two = caster_at(1, "*", ephemerides=("EPH",), account=account), caster_at(2, "ZZZZ", account=account)
    config = config_of(tmp_path, one, two, stations={"ZZZZ": StationConfig((6378137.0, 0.0, 0.0))})

    def names(plan):
        return [each.stream.station for each in plan]

    first = draw_up(config, {one: listing("AAAA0", "BBBB0")}, [])
    assert names(first) == ["EPH", "AAAA", "BBBB", "ZZZZ"]
    assert read_plan(write_plan(first), config) == first
    assert sorted(draw_up(config, {}, first), key=str) == sorted(first, key=str)
    assert set(names(draw_up(config, {one: listing("BBBB0")}, first))) == set(names(first))
    with caplog.at_level(logging.WARNING):
        assert names(split_at_limits(draw_up(config, {one: listing("BBBB1", "CCCC0")}, first))[0]) == [
            "EPH",
            "BBBB",
            "CCCC",
            "ZZZZ",
        ]
    assert "5 streams are chosen, and ana may open 4" in caplog.text

    changed = config_of(tmp_path, replace(one, exclude=("A*",)))
    assert names(draw_up(changed, {}, read_plan(write_plan(first), changed))) == ["EPH", "BBBB"]


@pytest.mark.parametrize("key", ["plan", "other"])
def test_a_stray_message_among_the_plans_closes_no_stream(in_memory, tmp_path, key):
    tap = Tap("AAAA", sent(0, 1))

    async def test(bus):
        async def is_mended():
            return await bus.letters() and (await bus.messages("plan"))[-1].value == plan.value

        ingest = start(bus, config)
        await bus.until(lambda: streams_of(ingest))
        plan = (await bus.messages("plan"))[-1]
        await bus.broker.send(bus.topics.place("plan"), batch_of([b"part"]), key)
        await bus.until(is_mended)
        assert streams_of(ingest) and tap.connections == 1

    with serving([tap]) as caster:
        config = config_of(tmp_path, caster_at(caster.port, "AAAA"))
        in_memory(test, session_s=1)


def test_a_replica_that_loses_a_partition_while_cut_off_says_what_may_be_lost(in_memory, tmp_path, caplog):
    tap = Tap("AAAA", sent(0, 1))

    async def test(bus):
        ingest = start(bus, config)
        await bus.until(lambda: streams_of(ingest))
        bus.broker.not_ready_reason = "away"
        tap.flow(1)
        await bus.until(lambda: ingest.service._send_buffer.was_late(bus.topics.partition_of("AAAA")))
        bus.broker.not_ready_reason = ""
        await bus.until(lambda: not ingest.metric("buffered_bytes"))
        assert "Backfill" not in caplog.text
        ingest.service._assign(set())
        assert f"has lost the partitions [{bus.topics.partition_of('AAAA')}]" in caplog.text

    with serving([tap]) as caster:
        config = config_of(tmp_path, caster_at(caster.port, "AAAA"))
        in_memory(test, session_s=1)


def test_wrong_ephemerides_that_came_first_to_another_replica_give_way_and_are_named(
    in_memory, tmp_path, caplog
):
    liar, sound = Tap("AAAA", rewritten(sent(0, 1), turned)), Tap("DDDD", sent(0, 8, "SIM2"))

    async def has_gps(bus):
        rows = (await with_geometry(bus, "DDDD"))[-15:]
        return np.any(np.isfinite(rows.sky_deg[:, ELEVATION]) & (rows.satellite < 100))

    async def test(bus):
        assert bus.topics.partition_of("AAAA") != bus.topics.partition_of("DDDD")
        replicas = [start(bus, config) for _ in range(2)]
        await bus.until(lambda: [len(streams_of(each)) for each in replicas] == [1, 1])
        liar.flow(1)
        await bus.until(lambda: has_epochs(bus, "AAAA", 30))
        sound.flow(1, per_s=200)
        await bus.until(lambda: has_gps(bus))
        origins = [each.origin for each in await bus.parts("located", ObservationsWithGeometry)]
        home_m = station("SIM2")[0].position_m
        assert all(math.dist(each.position_m, home_m) < 100 for each in origins if each.station == "DDDD")

    with serving([liar, sound]) as caster:
        config = config_of(tmp_path, caster_at(caster.port, "AAAA", "DDDD"))
        in_memory(test)
    assert re.search(r"AAAA: its ephemerides of G\d\d.* contradict the codes", caplog.text)


def test_a_real_move_has_the_stages_start_afresh(in_memory, tmp_path, caplog):
    tap = Tap("AAAA", sent(0, 1) + sent(1, 3, "SIM2"))

    async def test(bus):
        start(bus, config)
        tap.flow(1, per_s=200)
        await bus.until(lambda: has_epochs(bus, "AAAA", 170))
        (first,) = (each for each in await bus.parts("located", ObservationsWithGeometry) if each.reset)
        assert math.dist(first.origin.position_m, station("SIM2")[0].position_m) < 100

    with serving([tap]) as caster:
        config = config_of(tmp_path, caster_at(caster.port, "AAAA"))
        in_memory(test)
    assert "so it starts afresh" in caplog.text
