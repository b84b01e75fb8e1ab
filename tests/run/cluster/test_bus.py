"""One suite for both brokers: first their contract, and then the stages on top of it."""

import asyncio
import random
import time
from dataclasses import replace

import pytest

from ionowatch.errors import InputError
from ionowatch.run.cluster.brokers.contract import MAX_BYTES, latest
from ionowatch.run.cluster.moving import move_from
from ionowatch.run.cluster.stages import workers
from ionowatch.run.cluster.topics import Topics
from ionowatch.run.cluster.wire.batches import batch_of
from ionowatch.run.cluster.wire.envelopes import write_part
from ionowatch.v1.state_pb2 import SavedState
from tests.run.cluster.rig import STAGES, STATIONS, Bus, expected, part_of, parts_of, station


def test_messages_keep_their_order_and_a_key_its_last_value(on_bus):
    async def test(bus):
        place, big = bus.topics.place("edit-state", 1), bytes(5 * 2**20)
        for key, value in [("a", b"1"), ("b", b"2"), ("a", big), ("b", b""), ("c", b"3")]:
            await bus.broker.send(place, value, key)
        assert await bus.broker.end_offsets([place]) == {place: 10}  # the big one is in six pieces
        found = [(each.offset, each.key) async for some in bus.broker.read({place: 1}, 9) for each in some]
        assert found == [(1, "b"), (7, "a"), (8, "b")]
        assert await latest(bus.broker, place) == {"a": big, "c": b"3"}
        with pytest.raises(InputError, match="refuses a message of 67,108,865 bytes"):
            await bus.broker.send(place, bytes(MAX_BYTES + 1), "d")

    on_bus(test)


def test_it_tells_when_the_first_kept_message_from_an_offset_was_written(on_bus):
    async def test(bus):
        places, before_ms = bus.topics.places("arcs"), time.time_ns() // 10**6
        for place in places[:3]:
            await bus.broker.send(place, bytes(200_000))
        await asyncio.sleep(0.01)
        between_ms = time.time_ns() // 10**6
        for place in places[:3]:
            await bus.broker.send(place, bytes(200_000))
        await bus.operator.expire(places[2], 1)
        found = await bus.broker.written_ms(dict(zip(places, (0, 1, 0, 0), strict=True)))
        assert found.keys() == set(places[:3])
        assert before_ms <= found[places[0]] < between_ms <= found[places[1]] <= found[places[2]]

    on_bus(test, partitions=4)


def test_providing_topics_again_changes_only_what_differs(on_bus):
    async def test(bus):
        assert await bus.broker.ensure_topics(bus.topics.all()) == []
        longer = Topics(replace(bus.topics.settings, retention_hours=48))
        done = await bus.broker.ensure_topics(longer.all())
        assert len(done) == 6 and f"updated {longer.name('arcs')}" in done
        with pytest.raises(InputError, match=r"located has 2 partitions, where partitions = 3 needs 3"):
            Topics(replace(bus.topics.settings, partitions=3)).missing(await bus.broker.topics())

    on_bus(test)


def test_a_message_is_committed_only_once_it_is_dealt_with(on_bus):
    async def test(bus):
        place, taken = bus.topics.place("results", 1), []

        async def take(messages):
            taken.extend(each.value for each in messages)
            if taken == [b"first", b"second"]:
                await asyncio.Future()

        async def commits(offset):
            return await bus.broker.committed(bus.topics.name("group"), [place]) == {place: offset}

        def join():
            return asyncio.create_task(bus.broker.consume(bus.topics.name("group"), place.topic, len, take))

        member = join()
        await bus.broker.send(place, b"first")
        await bus.until(lambda: commits(1))
        await bus.broker.send(place, b"second")
        await bus.until(lambda: len(taken) == 2)
        member.cancel()
        await asyncio.wait([member])
        assert await commits(1)
        member = join()
        await bus.until(lambda: commits(2))
        member.cancel()
        await asyncio.wait([member])
        assert taken == [b"first", b"second", b"second"]

    on_bus(test)


def test_the_stages_give_the_rows_of_direct_calls_and_sliding_values(on_bus):
    async def test(bus):
        running = bus.start_stages()
        *earlier, last, silence = parts_of("SIM1")
        for part in (*earlier, *parts_of("SIM2")):
            await bus.send(part)
        await bus.until(lambda: running["index"].metric("epoch_age_seconds", station="SIM1"))
        await bus.send(last, silence)
        await bus.gives(expected(*STATIONS))

        live = [part for part in await bus.parts("values") if part.origin.station == "SIM1"][
            -1
        ].content.values
        assert live.gps_ms[-1] == last.content.gps_ms[-1] and live.gps_ms[-1] % 60_000
        assert running["edit"].metric("slips_total", station="SIM1") > 0
        assert not await bus.letters()

    on_bus(test)


@pytest.mark.parametrize("seed", [1])
def test_crashes_and_repeats_and_scaling_change_no_row(on_bus, seed):
    on_bus(lambda bus: chaos(bus, seed))


async def chaos(bus, seed):
    chance, parts = (
        random.Random(seed),
        [part for pair in zip(*map(parts_of, STATIONS), strict=True) for part in pair],
    )
    bus.start_stages()
    for number, part in enumerate(parts):
        await bus.send(part)
        if chance.random() < 0.2:
            await bus.send(chance.choice(parts[: number + 1]))
        if chance.random() < 0.25:
            victim = chance.choice(bus.running)
            await bus.until(lambda victim=victim: not victim.service.not_ready_reason())
            await asyncio.sleep(chance.choice([0, 0.01, 0.2]))
            role, fate = victim.context.role, chance.choice([bus.crash, bus.crash, bus.stop, None])
            if fate:
                await fate(victim)
            if not fate or role not in [each.context.role for each in bus.running]:
                bus.start(role)
    await bus.gives(expected(*STATIONS))
    for kind in ("edit-state", "detrend-state", "index-state"):
        assert await bus.messages(kind)


def test_poison_is_set_aside_and_the_rest_of_its_message_goes_on(on_bus):
    async def test(bus):
        bus.start_stages()
        origin, rows = station("SIM1")
        backwards = part_of(origin, rows[:100][::-1])
        for number, part in enumerate(parts_of("SIM1")):
            await bus.send(*([b"\xff", backwards, part] if number == 9 else [part]))
            if number == 12:
                await bus.broker.send(bus.topics.place("located", 0), b"text")
        await bus.gives(expected("SIM1"))
        await bus.until(lambda: bus.running[0].metric("dead_letters_total") == 3)
        letters = {each.reason: each for each in await bus.letters()}
        disorder = letters["its rows are not in order of time and satellite."]
        assert (disorder.role, disorder.station, disorder.offset) == ("edit", "SIM1", 9)
        assert disorder.content == batch_of([write_part(backwards)])
        assert letters["it is not a Batch of ionowatch.v1."].content == b"text"
        assert letters["it is not a Part of ionowatch.v1."].content == batch_of([b"\xff"])

    on_bus(test, partitions=1)


@pytest.mark.parametrize(
    ("role", "worker"), [("edit", "Edit"), ("detrend", "Detrend"), ("index", "LiveIndex")]
)
def test_a_stage_that_raises_costs_the_other_stations_nothing(on_bus, monkeypatch, role, worker):
    take, raised = getattr(workers, worker).take, []

    def failing(self, part):
        if part.origin.station == "SIM2" and not raised:
            raised.append(part)
            raise ZeroDivisionError("a bug")
        return take(self, part)

    monkeypatch.setattr(getattr(workers, worker), "take", failing)

    async def test(bus):
        bus.start_stages()
        for pair in zip(parts_of("SIM2"), parts_of("SIM1"), strict=True):
            await bus.send(*pair)

        async def both_are_through():
            rows = await bus.rows()
            return rows.items() >= expected("SIM1").items() and max(expected("SIM2")) in rows

        await bus.until(both_are_through)
        (letter,) = await bus.letters()
        assert (letter.station, letter.reason) == ("SIM2", f"{role} raised ZeroDivisionError('a bug').")

    on_bus(test, partitions=1)


def test_state_of_a_newer_release_is_refused_by_name(on_bus):
    async def test(bus):
        newer = SavedState(format=3, release="9.1.0").SerializeToString()
        await bus.broker.send(bus.topics.place("index-state", 1), newer, "BELE")
        with pytest.raises(ExceptionGroup) as raised:
            await asyncio.wait_for(bus.start("index").task, 60)
        assert raised.group_contains(
            InputError,
            match=r"state of BELE in \S+index-state, partition 1, was saved in format 3 by ionowatch '9.1.0'",
        )
        assert await latest(bus.broker, bus.topics.place("index-state", 1)) == {"BELE": newer}

    on_bus(test)


def test_open_windows_move_to_another_count_of_partitions(on_bus):
    async def test(bus):
        parts = {name: parts_of(name) for name in STATIONS}
        stages = bus.start_stages()
        for name in STATIONS:
            await bus.send(*parts[name][:21])
        await bus.until(
            lambda: all(stages["index"].metric("epoch_age_seconds", station=name) for name in STATIONS)
        )
        old = bus.topics
        new = Bus(Topics(replace(old.settings, prefix=old.name("new"), partitions=3)), bus.connect)
        await new.ensure_topics()
        with pytest.raises(InputError, match="still has work in partition"):
            await move_from(old.settings.prefix, bus.broker, new.topics)

        await bus.drain_and_stop()
        assert await move_from(old.settings.prefix, bus.broker, new.topics) == len(STAGES) * len(STATIONS)
        assert await move_from(old.settings.prefix, bus.broker, new.topics) == 0
        before, bus.topics = await bus.rows(), new.topics
        await new.broker.close()
        bus.start_stages()
        for name in STATIONS:
            await bus.send(*parts[name][21:])
        assert 0 < len(before) < len(expected(*STATIONS)) and before.items() <= expected(*STATIONS).items()
        await bus.gives({key: row for key, row in expected(*STATIONS).items() if key not in before})

    on_bus(test)
