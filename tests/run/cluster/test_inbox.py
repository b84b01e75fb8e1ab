import asyncio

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
def test_a_backlog_that_trickles_in_is_gathered(in_memory, monkeypatch, size_bytes, streams, sent, turns):
    if sent < 6:
        monkeypatch.setattr("ionowatch.run.cluster.stages.inbox._FILL_S", 1)

    async def test(bus):
        place, found = bus.topics.place("located"), []
        inbox = Inbox(place, RoleContext("edit", bus.broker, bus.topics), Arrivals(), range(streams))
        for _ in range(2):
            inbox.note_end(6)

        async def bring(offsets):
            for offset in offsets:
                await inbox.offer(BrokerMessage(place, offset, "", bytes(size_bytes)), waiting=True)
                await asyncio.sleep(0.02)

        given = inbox.turns()
        for count in turns:
            await bring([first := sum(found)])
            bringing = asyncio.create_task(bring(range(first + 1, first + count)))
            found.append(len(await anext(given)))
            await bringing
        await given.aclose()
        assert found == turns

    in_memory(test)
