import asyncio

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
