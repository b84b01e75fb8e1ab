"""Messages that are too big for a record, on topics with Kafka's default limit or another."""

import asyncio
import random
from contextlib import aclosing

import pytest

from ionowatch.errors import InputError
from ionowatch.run.cluster.brokers.contract import RECORD_BYTES, Topic, latest
from ionowatch.run.cluster.brokers.pieces import cut, key_of_piece, write_piece
from ionowatch.v1.records_pb2 import Piece
from tests.run.cluster.rig import expected, parts_of

BIG, OTHER = (random.Random(seed).randbytes(2_500_000) for seed in (1, 2))


async def records(bus, place):
    end = (await bus.broker.end_offsets([place]))[place]
    return [record async for some in bus.broker._fetch({place: 0}, end) for record in some]


async def compacted(bus, place):
    """What compaction would leave, by key."""
    last = {record.key: record for record in await records(bus, place)}
    return {key: record for key, record in last.items() if record.value}


async def limit(bus, limit_bytes, *kinds):
    chosen = [each for each in bus.topics.all() if not kinds or each.name in map(bus.topics.name, kinds)]
    config = {"max.message.bytes": str(limit_bytes)}
    await bus.broker.ensure_topics([Topic(name, count, own | config) for name, count, own in chosen])

    async def is_in_force():
        return await bus.broker._max_message_bytes(chosen[-1].name) == limit_bytes

    await bus.until(is_in_force)


def test_no_topic_asks_for_a_size(in_memory):
    async def test(bus):
        assert [each.name for each in bus.topics.all() if "max.message.bytes" in each.config] == []

    in_memory(test)


def test_a_message_of_any_size_comes_whole_from_any_offset_and_through_a_group(on_bus):
    values = [BIG[:size] for size in (RECORD_BYTES, RECORD_BYTES + 1, 2**20, 1, len(BIG))]

    async def test(bus):
        place, taken = bus.topics.place("dead-letters"), []
        for value in values:
            await bus.broker.send(place, value)
        assert [each.value for each in await bus.messages("dead-letters")] == values
        assert max(len(each.value) for each in await records(bus, place)) < 2**20
        end = (await bus.broker.end_offsets([place]))[place]
        async with aclosing(bus.broker.read({place: end - 1})) as from_the_last_piece:
            assert [(each.offset, each.value) for each in await anext(from_the_last_piece)] == [
                (end - 1, BIG)
            ]

        async def take(messages):
            taken.extend(each.value for each in messages)

        member = asyncio.create_task(bus.broker.consume(bus.topics.name("group"), place.topic, len, take))
        await bus.until(lambda: taken == values)
        member.cancel()
        await asyncio.wait([member])

    on_bus(test)


def test_a_topic_gets_whole_messages_up_to_its_own_limit_which_may_change(on_bus):
    """The release before this one reads no pieces, and its topics take 64 MiB."""

    async def test(bus):
        place = bus.topics.place("alerts")
        await limit(bus, 64 * 2**20, "alerts")
        await bus.broker.send(place, BIG)
        assert [each.value for each in await records(bus, place)] == [BIG]
        await limit(bus, 300_000, "alerts")
        await bus.broker.send(place, OTHER)
        await bus.broker.send(place, BIG[:400_000])
        assert [each.value for each in await bus.messages("alerts")] == [BIG, OTHER, BIG[:400_000]]
        await limit(bus, 5000, "alerts")
        with pytest.raises(InputError, match=r"Raise its max\.message\.bytes to Kafka's default"):
            await bus.broker.send(place, BIG[:6000])

    on_bus(test)


def test_a_save_that_is_cut_short_leaves_the_last_value_and_the_next_save_clears_up(in_memory):
    async def test(bus):
        place = bus.topics.place("index-state")
        await bus.broker.send(place, BIG, "BELE/job")
        for piece in list(cut(OTHER, RECORD_BYTES))[:-1]:  # by a replica that then died
            await bus.broker._append(place, write_piece(piece), key_of_piece(piece, "BELE/job"))
        assert await latest(bus.broker, place) == {"BELE/job": BIG}

        for value, count in ((OTHER, 3), (BIG[:1_500_000], 2), (b"small", 1), (BIG, 3), (b"", 0)):
            await bus.broker.send(place, value, "BELE/job")
            assert len(await compacted(bus, place)) == count
            assert (await latest(bus.broker, place)).get("BELE/job", b"") == value

    in_memory(test)


def test_the_pieces_of_two_senders_may_mingle(in_memory):
    async def test(bus):
        place = bus.topics.place("plan")
        await asyncio.gather(bus.broker.send(place, BIG, "a"), bus.broker.send(place, OTHER, "b"))
        assert [each.key[-1] for each in await records(bus, place)] == list("ababab")
        assert await latest(bus.broker, place) == {"a": BIG, "b": OTHER}

    in_memory(test)


def test_a_message_that_has_lost_pieces_is_set_aside(in_memory, caplog):
    async def test(bus):
        place = bus.topics.place("located")
        await bus.broker.send(place, BIG)
        await bus.broker.expire(place, 1)
        await bus.broker.send(place, write_piece(Piece(number=2**31, count=2**31 + 1, first_offset=2**40)))
        await bus.broker.send(place, b"\0piece\xff")
        edit = bus.start("edit")
        await bus.until(lambda: edit.metric("dead_letters_total") == 3)
        assert edit.metric("expired_messages_total") == 1

    in_memory(test, partitions=1)
    assert "offset 2 of" in caplog.text and "has lost pieces" in caplog.text


def test_the_stages_carry_on_through_a_crash_when_all_their_messages_and_states_are_cut(on_bus):
    async def test(bus):
        await limit(bus, 18_000)
        parts, running = parts_of("SIM1", 120), bus.start_stages()

        async def has_saved():
            return "SIM1" in await bus.saved("index", "SIM1")

        for part in parts[:4]:
            await bus.send(part)
        await bus.until(has_saved)
        await bus.crash(running["index"])
        running["index"] = bus.start("index")
        for part in parts[4:]:
            await bus.send(part)
        await bus.gives(expected("SIM1"))
        await bus.stop(running["index"])  # which saves its whole windows
        for kind in ("located", "arcs", "detrended", "index-state"):
            whole = [each for each in await bus.messages(kind) if each.key != "bookmark"]
            cut = [each for each in await records(bus, bus.topics.place(kind)) if each.key != "bookmark"]
            assert len(cut) > 2 * len(whole)
        assert not await bus.letters()
        assert not any(each.metric("expired_messages_total") for each in running.values())

    on_bus(test, partitions=1)
