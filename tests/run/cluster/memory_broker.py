"""A broker inside one event loop, on which every role runs with no server."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncGenerator, Collection, Mapping, Sequence
from typing import NoReturn

from ionowatch.errors import InputError
from ionowatch.run.cluster.brokers.contract import (
    MAX_BYTES,
    BrokerMessage,
    OnAssigned,
    OnMessages,
    Topic,
    TopicPartition,
)

_AT_ONCE = 20  # messages of a partition


class MemoryBroker:
    """It keeps every message. While `not_ready_reason` is set, it is away."""

    def __init__(self) -> None:
        self._fault = ""
        self._topics: dict[str, Topic] = {}
        self._logs: dict[TopicPartition, list[BrokerMessage]] = {}
        self._members: dict[str, list[object]] = defaultdict(list)
        self._committed: dict[tuple[str, TopicPartition], int] = defaultdict(int)
        self._changed = asyncio.Event()

    @property
    def not_ready_reason(self) -> str:
        return self._fault

    @not_ready_reason.setter
    def not_ready_reason(self, reason: str) -> None:
        self._fault = reason
        self._announce()

    async def topics(self) -> dict[str, int]:
        await self._reach()
        return {name: topic.partitions for name, topic in self._topics.items()}

    async def ensure_topics(self, topics: Sequence[Topic]) -> list[str]:
        await self._reach()
        done = []
        for topic in topics:
            if topic.name not in self._topics:
                self._logs |= {TopicPartition(topic.name, number): [] for number in range(topic.partitions)}
                done.append(f"created {topic.name}")
            elif self._topics[topic.name].config != topic.config:
                done.append(f"updated {topic.name}")
            self._topics[topic.name] = self._topics.get(topic.name, topic)._replace(config=topic.config)
        return done

    async def send(self, place: TopicPartition, value: bytes, key: str = "") -> None:
        if len(value) > MAX_BYTES:
            raise InputError(f"{place.topic} refuses a message of {len(value):,} bytes.")
        await self._reach()
        self._logs[place].append(BrokerMessage(place, len(self._logs[place]), key, value))
        self._announce()
        await asyncio.sleep(0)  # as with Kafka, the sender can die before it knows

    async def end_offsets(self, places: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        await self._reach()
        return {place: len(self._logs[place]) for place in places}

    async def read(
        self, starts: Mapping[TopicPartition, int], stop: int | None = None
    ) -> AsyncGenerator[list[BrokerMessage], None]:
        offsets = dict(starts)
        while stop is None or min(offsets.values()) < stop:
            await self._reach()
            if messages := self._next(offsets, stop):
                yield messages
            elif stop is None or min(offsets.values()) < stop:
                await self._changed.wait()

    async def consume(
        self, group: str, topic: str, on_assigned: OnAssigned, on_messages: OnMessages | None
    ) -> NoReturn:
        await self.run_agent(group, [topic], on_assigned, on_messages)

    async def run_agent(
        self, group: str, topics: Sequence[str], on_assigned: OnAssigned, on_messages: OnMessages | None
    ) -> NoReturn:
        members, me = self._members[group], object()
        offsets: dict[TopicPartition, int] = {}

        async def watch_group() -> NoReturn:
            known: list[object] = []
            while True:
                if members != known:
                    known, places = list(members), [place for place in self._logs if place.topic in topics]
                    offsets.clear()
                    for place in places[members.index(me) :: len(members)]:
                        offsets[place] = self._committed[group, place]
                    on_assigned(set(offsets))
                    self._announce()
                await self._changed.wait()

        await self._reach()
        members.append(me)
        self._announce()
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(watch_group())
                while True:
                    await self._reach()
                    if on_messages and (messages := self._next(offsets, None)):
                        await on_messages(messages)
                        self._committed.update({(group, each.place): each.offset + 1 for each in messages})
                    else:
                        await self._changed.wait()
        finally:
            members.remove(me)
            self._announce()

    async def committed(self, group: str, places: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        await self._reach()
        return {place: self._committed[group, place] for place in places}

    async def close(self) -> None:
        """It holds nothing that needs closing."""

    def _next(self, offsets: dict[TopicPartition, int], stop: int | None) -> list[BrokerMessage]:
        messages = [
            message
            for place, offset in offsets.items()
            for message in self._logs[place][offset : offset + _AT_ONCE]
            if stop is None or message.offset < stop
        ]
        offsets |= {message.place: message.offset + 1 for message in messages}
        return messages

    async def _reach(self) -> None:
        await asyncio.sleep(0)
        while self._fault:
            await self._changed.wait()

    def _announce(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()
