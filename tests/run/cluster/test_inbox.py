import asyncio
from contextlib import aclosing

import pytest

from ionowatch.run.cluster.brokers.contract import BrokerMessage
from ionowatch.run.cluster.service import RoleContext
from ionowatch.run.cluster.stages.inbox import Arrivals, Inbox


def test_messages_that_come_together_are_worked_on_together(in_memory):
    async def test(bus):
        place, found = bus.topics.place("located"), []
        inbox = Inbox(place, RoleContext("edit", bus.broker, bus.topics), Arrivals())

        async def work():
            async for messages in inbox.turns():
                found.extend([len(messages)] if messages else [])

        working = asyncio.create_task(work())
        for offset in range(5):
            await inbox.offer(BrokerMessage(place, offset, "", b"epoch"), waiting=True)
            await asyncio.sleep(0)
        await bus.until(lambda: sum(found) == 5)
        inbox.close()
        await working
        assert found == [5]

    in_memory(test)


@pytest.mark.parametrize(
    ("size_bytes", "streams", "sent", "turns"),
    [(100, 0, 6, [6]), (2**21, 0, 6, [3, 3]), (2**21, 250, 6, [5, 1]), (100, 0, 4, [4])],
    ids=["to its end", "until the inbox is full", "further for many streams", "until the agent has stopped"],
)
def test_a_backlog_that_trickles_in_is_gathered(in_memory, size_bytes, streams, sent, turns):
    async def test(bus):
        place, found = bus.topics.place("located"), []
        inbox = Inbox(place, RoleContext("edit", bus.broker, bus.topics), Arrivals(), range(streams))
        inbox.note_end(6)

        async def bring():
            for offset in range(sent):
                await inbox.offer(BrokerMessage(place, offset, "", bytes(size_bytes)), waiting=True)
                inbox.note_end(6)
                await asyncio.sleep(0.02)
            inbox.note_end(6)

        bringing = asyncio.create_task(bring())
        async with aclosing(inbox.turns()) as given:
            while sum(found) < sent:
                found += filter(None, [len(await anext(given))])
        await bringing
        assert found == turns

    in_memory(test)


@pytest.mark.parametrize(("patience_s", "has_read"), [(30, False), (0, True)])
def test_it_waits_a_while_for_an_agent_that_is_busy_with_others(in_memory, monkeypatch, patience_s, has_read):
    monkeypatch.setattr("ionowatch.run.cluster.stages.inbox._FILL_S", patience_s)

    async def test(bus):
        place, arrivals = bus.topics.place("located"), Arrivals()
        inbox = Inbox(place, RoleContext("edit", bus.broker, bus.topics), arrivals)
        for _ in range(3):
            await bus.broker.send(place, b"epochs")
        await inbox.offer(BrokerMessage(place, 0, "", b"epochs"), waiting=True)
        async with aclosing(inbox.turns()) as given:
            assert len(await anext(given)) == 1
            for _ in range(2):
                arrivals.count += 1
                inbox.note_end(3)
            assert bool(await anext(given)) == has_read

    in_memory(test)
