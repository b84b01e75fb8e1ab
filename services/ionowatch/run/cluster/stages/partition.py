"""One partition of one lane: work, have the output confirmed, and only then save the state."""

import asyncio
from collections import defaultdict
from collections.abc import Iterator
from contextlib import aclosing

from ionowatch.run.cluster.brokers.contract import BrokerMessage
from ionowatch.run.cluster.metrics import age_s
from ionowatch.run.cluster.service import DeadLetters, RoleContext
from ionowatch.run.cluster.stages.checkpoints import Checkpoints
from ionowatch.run.cluster.stages.inbox import Arrivals, Inbox
from ionowatch.run.cluster.stages.workers import ROLES, Output
from ionowatch.run.cluster.topics import BACKFILL, STAGE_INPUTS
from ionowatch.run.cluster.wire.envelopes import pack, write_part

_BEHIND_S = 1.5  # the next epoch has come by then
_GIVE_WAY_S = 0.002  # after each message of a backfill, in which live data gets its turns of the loop


class Partition:
    """Runs a stage on one partition of one lane."""

    def __init__(
        self, lane: str, number: int, context: RoleContext, arrivals: Arrivals, backfill_turn: asyncio.Lock
    ) -> None:
        self.lane, self.is_loaded = lane, False
        self._number, self._context, self._backfill_turn = number, context, backfill_turn
        self._input = context.topics.place(lane + STAGE_INPUTS[context.role], number)
        self._letters = DeadLetters(context)
        self.inbox = Inbox(self._input, context, arrivals)
        state = context.topics.place(f"{lane}{context.role}-state", number)
        self.checkpoints = Checkpoints(state, context, self._letters)

    async def run(self) -> None:
        """Process the partition until its inbox is closed and every state is saved."""
        ends = await self._context.broker.end_offsets([self._input])
        self.inbox.next_offset = await self.checkpoints.load(ends[self._input])
        self.is_loaded = True
        async with aclosing(self.inbox.turns()) as turns:
            async for messages in turns:
                if self.lane == BACKFILL:
                    for message in messages:
                        async with self._backfill_turn:
                            outputs = list(self._work([message]))
                            await asyncio.sleep(_GIVE_WAY_S)
                        await self._send(outputs)
                else:
                    await self._send(list(self._work(messages)))
                await self.checkpoints.save(self.inbox.next_offset)
        await self.checkpoints.save(self.inbox.next_offset, everything=True)

    def _work(self, messages: list[BrokerMessage]) -> Iterator[Output]:
        kind, touched = ROLES[self._context.role][0], {}
        for message in messages:
            for part, data in self._letters.parts_of(message, kind, self.lane == BACKFILL):
                if stream := self.checkpoints.stream_for(part.origin, message.offset, len(data)):
                    touched[part.origin.key] = stream
                    yield from stream.offer(part, data, message)
        for stream in touched.values():
            yield from stream.drain()

    async def _send(self, outputs: list[Output]) -> None:
        by_topic = defaultdict(list)
        for kind, part in outputs:
            by_topic[kind].append(write_part(part))
        for kind, parts in by_topic.items():
            for batch in pack(parts):
                await self._context.broker.send(
                    self._context.topics.place(self.lane + kind, self._number), batch
                )
        await self._letters.send()
        if self.lane != BACKFILL and outputs:
            self.inbox.is_behind = age_s(outputs[-1][1].version_ns) > _BEHIND_S
            for kind, part in outputs:
                if kind != "results":
                    self._context.metrics.observe_latency(part.version_ns)
