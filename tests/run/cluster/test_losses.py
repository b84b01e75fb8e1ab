"""Topics that are deleted and made anew, and messages that expire unread."""

import asyncio
from dataclasses import replace
from functools import partial

import pytest

from ionowatch.errors import InputError
from ionowatch.gnss.time import format_time
from ionowatch.model.blocks import ObservationsWithGeometry
from ionowatch.model.day import Results
from ionowatch.pipeline.store import open_store
from ionowatch.run.cluster import host
from ionowatch.run.cluster import store as store_role
from ionowatch.run.cluster.backfill import Backfill, BackfillMessage
from ionowatch.run.cluster.brokers import records
from ionowatch.run.cluster.brokers.contract import Topic, latest
from ionowatch.run.cluster.ingest.role import IngestService
from ionowatch.run.cluster.service import RoleContext
from ionowatch.run.cluster.stages import role as stage_role
from ionowatch.run.cluster.stages.role import StageService
from ionowatch.run.cluster.store import StoreService
from ionowatch.run.cluster.topics import Topics
from tests.clickhouse_server import free_port
from tests.run.cluster.rig import directly, expected, part_of, parts_of, station
from tests.run.cluster.test_delay import hold_output
from tests.run.standalone.rig import caster_at, config_of, stored
from tests.runs import run


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    for module, name in ((records, "WATCH_S"), (stage_role, "_LOOK_S")):
        monkeypatch.setattr(module, name, 0.05)
    monkeypatch.setattr(store_role, "_PERIOD_S", 0.01)


async def make_anew(bus, kind, partitions=None):
    """With `partitions`, as a broker does, and else as set-up."""
    topic = bus.topics.name(kind)
    old = (await bus.broker.topic_ids([topic]))[topic]
    await bus.operator.delete(topic)

    async def is_new():
        await bus.broker.ensure_topics([Topic(topic, partitions, {})] if partitions else bus.topics.all())
        is_short = partitions and (await bus.broker.topics()).get(topic, 99) < bus.topics.settings.partitions
        return is_short or (await bus.broker.topic_ids([topic])).get(topic, old) != old

    await bus.until(is_new)


async def pass_through(bus, index, parts):
    """Send each part once index has the one before, so that it is a message of its own in each topic."""
    for part in parts:
        await bus.send(part)
        await bus.until(lambda part=part: last_ms_in(index) == part.content.gps_ms[-1])


def last_ms_in(stage):
    streams = [each for p, _ in stage.service._owned.values() for each in p.checkpoints.streams.values()]
    return max((each.last_ms for each in streams), default=0)


def spans(caplog):
    fields = [getattr(record, "fields", {}) for record in caplog.records]
    return [(each["from_gps"], each["to_gps"]) for each in fields if "to_gps" in each]


def test_the_stages_go_on_when_arcs_is_made_anew(on_bus, caplog):
    """No state is saved in the meantime, and the new topic is at once longer than the old."""

    async def test(bus):
        parts, running = parts_of("SIM1"), bus.start_stages()
        await pass_through(bus, running["index"], parts[:3])
        await make_anew(bus, "arcs")
        await pass_through(bus, running["index"], parts[3:8])
        for part in parts[8:]:
            await bus.send(part)
        await bus.gives(expected("SIM1"))

    on_bus(test, checkpoint_s=600)
    assert "arcs, partition" in caplog.text and "has been made anew" in caplog.text


@pytest.mark.parametrize(
    ("kind", "partitions"), [("located", None), ("detrended", 1), ("arcs", 5), ("index-state", None)]
)
def test_the_stages_go_on_whichever_topic_it_is_and_whoever_makes_it(in_memory, kind, partitions):
    async def test(bus):
        parts, running = parts_of("SIM1", 120), bus.start_stages()
        await pass_through(bus, running["index"], parts[:3])
        await make_anew(bus, kind, partitions)
        if kind == "index-state":  # what it had saved must be there again, since its input may not be
            await bus.until(lambda: bus.saved("index", "SIM1"))
            place = bus.topics.place("detrended", bus.topics.partition_of("SIM1"))
            await bus.crash(running["index"]), await bus.broker.expire(place, 3)
            bus.start("index")
        await bus.ensure_topics()
        for part in parts[3:]:
            await bus.send(part)
        await bus.gives(expected("SIM1"))

    in_memory(test, checkpoint_s=600)


def test_a_stage_that_was_down_reads_a_new_topic_from_its_start_however_long_it_is(on_bus):
    async def test(bus):
        parts, running = parts_of("SIM1", 120), bus.start_stages()
        await pass_through(bus, running["index"], parts[:2])
        await bus.stop(running["edit"])
        await make_anew(bus, "located")
        for part in parts[2:]:
            await bus.send(part)
        bus.start("edit")
        await bus.gives(expected("SIM1"))

    on_bus(test, partitions=1)


def test_what_a_deleted_topic_held_unread_is_counted(in_memory, monkeypatch):
    async def test(bus):
        parts, edit, place = parts_of("SIM1"), bus.start("edit"), bus.topics.place("located")
        gate = hold_output(edit, monkeypatch, "arcs")
        await bus.send(parts[0])
        await bus.until(lambda: last_ms_in(edit))
        for part in parts[1:4]:
            await bus.send(part)
        await bus.until(lambda: edit.metric("lag_messages", topic=place.topic, partition="0") == 3)
        await make_anew(bus, "located")
        await edit.service._owned[place][0].check_topics()
        gate.set()
        await bus.until(lambda: edit.metric("expired_messages_total") == 3)

    in_memory(test, partitions=1)


def test_a_reader_and_a_group_start_again_in_a_new_topic(on_bus):
    async def test(bus):
        place, read, taken, gate = bus.topics.place("alerts"), [], [], asyncio.Event()

        async def follow():
            async for messages in bus.broker.read({place: 0}):
                read.extend(each.value for each in messages)

        async def take(messages):
            taken.extend(each.value for each in messages)
            await gate.wait()  # so that its commit lands in the new topic

        joined = bus.broker.consume(bus.topics.name("group"), place.topic, len, take)
        tasks = [asyncio.create_task(follow()), asyncio.create_task(joined)]
        await bus.broker.send(place, b"old")
        await bus.until(lambda: read == taken == [b"old"])
        await make_anew(bus, "alerts")
        for value in (b"1", b"2"):
            await bus.broker.send(place, value)
        gate.set()
        await bus.until(lambda: read == taken == [b"old", b"1", b"2"])
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)

    on_bus(test)


def test_a_role_is_not_ready_and_names_a_topic_that_is_missing_or_short(in_memory, monkeypatch):
    monkeypatch.setattr(host.gc, "freeze", lambda: None)

    async def test(bus):
        context, stop, arcs = (
            RoleContext("index", bus.broker, bus.topics),
            asyncio.Event(),
            bus.topics.name("arcs"),
        )
        hosted = host.ServiceHost(context, StageService(context))
        task = asyncio.create_task(hosted.run(stop))
        await bus.until(hosted.is_ready)
        await bus.broker.delete(arcs)
        await bus.until(
            lambda: hosted.not_ready_reason() == f"there is no topic {arcs}. Run `ionowatch setup`."
        )
        await bus.broker.ensure_topics([Topic(arcs, 1, {})])
        await bus.until(lambda: f"{arcs} has too few partitions (1)" in hosted.not_ready_reason())
        assert not hosted.is_ready()
        assert f"added partitions to {arcs}" in await bus.broker.ensure_topics(bus.topics.all())
        await bus.until(hosted.is_ready)
        stop.set()
        await task

    in_memory(test)


@pytest.mark.parametrize("setting", [1, 3, 24])
def test_one_odd_topic_is_no_reason_to_accept_another_count_of_partitions(in_memory, setting):
    async def test(bus):
        found = await bus.broker.topics() | {bus.topics.name("located"): setting}
        assert bus.topics.missing(found) == [bus.topics.name("located")] * (setting < 12)
        with pytest.raises(InputError, match=f"arcs has 12 partitions, where partitions = {setting}"):
            Topics(replace(bus.topics.settings, partitions=setting)).missing(found)

    in_memory(test, partitions=12)


def test_the_plan_is_published_again(in_memory, tmp_path):
    config = config_of(tmp_path, caster_at(free_port(), "SIM1"))

    async def test(bus):
        bus.start("ingest", lambda context: IngestService(context, config))
        await bus.until(lambda: latest(bus.broker, bus.topics.place("plan")))
        await make_anew(bus, "plan")
        await bus.until(lambda: latest(bus.broker, bus.topics.place("plan")))

    in_memory(test, session_s=1)


def test_a_backfill_whose_topic_is_made_anew_fails_and_confirms_no_day(in_memory):
    async def test(bus):
        backfill = Backfill("job", bus.broker, bus.topics, 60, print)
        await backfill.send(BackfillMessage("SIM1", 1, b"part"))
        backfill.rows["SIM1"][0] = 100
        await make_anew(bus, "backfill.arcs")
        with pytest.raises(InputError, match=r"backfill\.arcs was deleted on the way. Run this again"):
            await backfill.finish()
        await backfill.close()
        assert backfill.rows == {"SIM1": {}}

    in_memory(test)


def test_what_expires_before_a_stage_takes_it_is_counted_with_its_span(in_memory, caplog):
    parts = parts_of("SIM1", 60)

    async def test(bus):
        running = bus.start_stages()
        await pass_through(bus, running["index"], parts[:2])
        await bus.stop(running["edit"])
        for part in parts[2:]:
            await bus.send(part)
        await bus.operator.expire(bus.topics.place("located"), 7)
        edit = bus.start("edit")
        kept = ObservationsWithGeometry.join([part.content for part in (*parts[:2], *parts[7:-1])])
        await bus.gives(directly("SIM1", kept))
        assert edit.metric("expired_messages_total") == 5

    in_memory(test, partitions=1, checkpoint_s=1)
    assert "Kafka has deleted 5 messages" in caplog.text
    assert spans(caplog) == [
        (format_time(parts[1].content.gps_ms[-1] - 2000), format_time(parts[7].content.gps_ms[-1]))
    ]


@pytest.fixture(scope="module")
def minutes():
    """A station's results, a part for each minute."""
    origin, rows = station("SIM1")
    values = run(rows).archived()
    return [part_of(origin, Results(values[values.gps_ms == ms])) for ms in sorted(set(values.gps_ms))][:9]


@pytest.fixture
def start_store(server_dsn):
    open_store(server_dsn).close()
    connect = partial(open_store, server_dsn, migrating=False)
    return lambda bus: bus.start("store", lambda context: StoreService(context, connect))


async def store_and_stop(bus, start_store, parts):
    for part in parts:
        await bus.send(part, kind="results")
    store = start_store(bus)
    await bus.until(bus.is_stored)
    await bus.stop(store)
    return store.metric("expired_messages_total")


def time_of(part):
    return format_time(part.content.values.gps_ms[0])


def test_results_that_expire_while_store_is_down_are_counted_once_with_their_span(
    on_bus, start_store, minutes, caplog
):
    async def test(bus):
        assert await store_and_stop(bus, start_store, minutes[:2]) == 0
        for part in minutes[2:7]:
            await bus.send(part, kind="results")
        await bus.operator.expire(bus.topics.place("results"), 6)
        assert await store_and_stop(bus, start_store, []) == 4
        assert await store_and_stop(bus, start_store, minutes[7:]) == 0

    on_bus(test, partitions=1)
    assert spans(caplog) == [(time_of(minutes[1]), time_of(minutes[6]))]
    assert f"before store took them. Backfill from {time_of(minutes[1])} to " in caplog.text


def test_that_holds_when_nothing_is_left_and_kafka_has_forgotten_the_group(
    in_memory, start_store, minutes, caplog
):
    async def test(bus):
        await store_and_stop(bus, start_store, minutes[:2])
        for part in minutes[2:]:
            await bus.send(part, kind="results")
        await bus.broker.expire(bus.topics.place("results"), len(minutes))
        await bus.broker.forget_group(bus.topics.name("store"))
        store = start_store(bus)
        await bus.until(lambda: store.metric("expired_messages_total") == len(minutes) - 2)
        await bus.stop(store)
        assert await store_and_stop(bus, start_store, minutes[-1:]) == 0

    in_memory(test, partitions=1)
    assert [since for since, _ in spans(caplog)] == [time_of(minutes[1])]


def test_store_goes_on_when_results_is_made_anew(in_memory, start_store, minutes, server_dsn, caplog):
    async def test(bus):
        start_store(bus)
        for number, part in enumerate(minutes):
            if number == 3:
                await bus.until(bus.is_stored)
                await make_anew(bus, "results", partitions=4)
            await bus.send(part, kind="results")
        await bus.until(bus.is_stored)

    in_memory(test)
    with open_store(server_dsn) as store:
        assert len(stored(store)) == sum(len(part.content.values) for part in minutes)
    assert "results, partition" in caplog.text and "has been made anew" in caplog.text
