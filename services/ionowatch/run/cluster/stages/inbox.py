"""A partition's messages, each once and in order, whatever the agent skips or repeats."""

import asyncio
import math
import time
from collections import deque
from collections.abc import AsyncGenerator, Awaitable, Callable, Sized
from contextlib import aclosing

from ionowatch.run.cluster.brokers.contract import BrokerMessage, TopicPartition
from ionowatch.run.cluster.service import RoleContext

# Gets the offsets from and up to which the broker has no message, and any message after them.
OnGap = Callable[[int, int, BrokerMessage | None], Awaitable[None]]

_LEAST_BYTES, _STREAM_BYTES = 4 * 2**20, 40_000  # a backlog is cheap once each stream has a dozen epochs
_LULL_S, _MAX_LULLS = 0.005, 10
_FILL_S = 30  # the longest wait for the agent, in case it stops in the midst of a backlog


class Arrivals:
    """The messages that come to a replica's inboxes.

    The agent brings them one at a time, and only while nobody works. So the inboxes wait for the last of
    them, and then all work in one turn of the loop. Their output leaves in one request to the broker.
    """

    def __init__(self) -> None:
        self.count = 0
        self.is_held = False  # whether the agent waits for room in an inbox
        self._lull: asyncio.Task[None] | None = None

    @property
    def is_busy(self) -> bool:
        """Whether messages are coming that an inbox waits for."""
        return bool(self._lull and not self._lull.done())

    async def lull(self) -> None:
        """Wait until the arrivals pause, or for a bounded time."""
        if not self._lull or self._lull.done():
            self._lull = asyncio.create_task(self._wait())
        await asyncio.shield(self._lull)

    async def _wait(self) -> None:
        for _ in range(_MAX_LULLS):
            before = self.count
            await asyncio.sleep(_LULL_S)
            if self.count == before:
                return


class Inbox:
    """Queues one partition's messages in order, and reads from the broker those that the agent skips."""

    def __init__(
        self, place: TopicPartition, context: RoleContext, arrivals: Arrivals, streams: Sized = ()
    ) -> None:
        self._streams = streams  # of the partition, with which its room grows
        self.topic_id: str | None = None  # of the topic that its offsets are in, once that is known
        self.next_offset = 0  # of the first message that has not been given out
        self.end_offset = 0  # as last seen
        self._place, self._context, self._arrivals = place, context, arrivals
        self._overdue_offset = 0  # the agent should have brought all that lies before it
        self._followed_s = -math.inf  # when the agent last brought a message that was due
        self._seen_count, self._is_agent_busy = 0, False  # at the last look, and since the one before
        self._messages: deque[BrokerMessage] = deque()
        self._size_bytes, self._is_closed = 0, False
        self._news, self._room = asyncio.Event(), asyncio.Event()

    @property
    def has_news(self) -> bool:
        return bool(self._messages)

    @property
    def _is_full(self) -> bool:
        return self._size_bytes > max(_LEAST_BYTES, _STREAM_BYTES * len(self._streams))

    async def offer(self, message: BrokerMessage, waiting: bool) -> None:
        """Queue a message.

        When the inbox is full, this waits, or else leaves the message to be read from the broker later.
        """
        while waiting and self._is_full and not self._is_closed:
            self._room.clear()
            self._arrivals.is_held = True
            try:
                await self._room.wait()
            finally:
                self._arrivals.is_held = False
        if not self._is_full and message.offset >= self.next_offset:
            self._messages.append(message)
            self._size_bytes += len(message.value)
            self._arrivals.count += 1
            self._followed_s = time.monotonic() if waiting else -math.inf
            self._news.set()

    def note_end(self, end_offset: int) -> None:
        """Note the partition's end offset. Call it every few seconds."""
        if end_offset < self.end_offset:  # the only sign of a new topic where Kafka has no ids
            self.close()
        self._overdue_offset, self.end_offset = self.end_offset, end_offset
        self._is_agent_busy = self._arrivals.is_held or self._arrivals.count != self._seen_count
        self._seen_count = self._arrivals.count
        self._news.set()

    def close(self) -> None:
        self._is_closed = True
        self._room.set()
        self._news.set()

    async def turns(self, on_gap: OnGap | None = None) -> AsyncGenerator[list[BrokerMessage], None]:
        """Yield the messages since the last turn, which may be none, until it or its topic ends.

        A live one fills up before each turn of a backlog, which is far cheaper in long runs.
        """
        while not self._is_closed:
            if self._messages and not self._is_full:
                await self._arrivals.lull()
                await self._fill()
            messages = self._take()
            stop = self._messages[0].offset if self._messages else self._overdue_offset
            if messages or stop <= self.next_offset or (not self._messages and self._is_agent_coming):
                yield messages
                if not self._messages:
                    await self._news.wait()
                self._news.clear()
                continue
            async with aclosing(self._context.broker.read({self._place: self.next_offset}, stop)) as gap:
                async for messages in gap:
                    if self._is_closed or not self._is_own(messages[0]):
                        return
                    await self._skip_to(messages[0].offset, messages[0], on_gap)
                    self.next_offset = messages[-1].offset + 1
                    yield messages
            ids = await self._context.broker.topic_ids([self._place.topic])
            if self._is_closed or self.topic_id not in (None, ids.get(self._place.topic)):
                return
            await self._skip_to(stop, self._messages[0] if self._messages else None, on_gap)

    @property
    def _is_agent_coming(self) -> bool:
        """Whether the agent is only behind. To read ahead of it would fetch everything twice."""
        return self._is_agent_busy and time.monotonic() < self._followed_s + _FILL_S

    async def _fill(self) -> None:
        """Wait while there is room, and messages that were overdue at the last look have yet to come."""
        while (
            self._messages[0].offset <= self.next_offset
            and self._messages[-1].offset + 1 < self._overdue_offset
            and self._is_agent_coming
            and not (self._is_full or self._is_closed)
        ):
            self._news.clear()
            await self._news.wait()

    def _is_own(self, message: BrokerMessage) -> bool:
        return self.topic_id in (None, message.topic_id)

    def _take(self) -> list[BrokerMessage]:
        taken = []
        while self._messages and (
            self._messages[0].offset <= self.next_offset or not self._is_own(self._messages[0])
        ):
            message = self._messages.popleft()
            self._size_bytes -= len(message.value)
            if message.offset == self.next_offset and self._is_own(message):
                taken.append(message)
                self.next_offset += 1
        self._room.set()
        return taken

    async def _skip_to(self, offset: int, after: BrokerMessage | None, on_gap: OnGap | None) -> None:
        if offset > self.next_offset:
            if on_gap:
                await on_gap(self.next_offset, offset, after)
            self.next_offset = offset
