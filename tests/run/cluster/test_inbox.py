import asyncio

import pytest

from ionowatch.run.cluster.brokers.contract import BrokerMessage
from ionowatch.run.cluster.service import RoleContext
from ionowatch.run.cluster.stages.inbox import Arrivals, Inbox


@pytest.mark.parametrize(("is_behind", "sizes"), [(False, [1] * 5), (True, [5])])
def test_only_a_stage_that_is_behind_lets_messages_gather(in_memory, is_behind, sizes):
    async def test(bus):
        place, found = bus.topics.place("located"), []
        inbox = Inbox(place, RoleContext("edit", bus.broker, bus.topics), Arrivals())
        inbox.is_behind = is_behind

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
        assert found == sizes

    in_memory(test)
