"""Ephemerides from any replica's streams, for all replicas."""

from collections import defaultdict
from typing import NoReturn

from ionowatch.errors import InputError
from ionowatch.gnss.orbits import Orbits
from ionowatch.run.cluster.brokers.contract import BrokerMessage
from ionowatch.run.cluster.ingest.send_buffer import SendBuffer
from ionowatch.run.cluster.service import DeadLetters, RoleContext
from ionowatch.run.cluster.wire.ephemerides import read_ephemeris, source_of, write_ephemerides
from ionowatch.sources.streams.orbits import LiveOrbits
from ionowatch.support.arrays import Records


class SharedOrbits(LiveOrbits):
    """Live orbits that the replicas of ingest share through a topic."""

    def __init__(self, files: Orbits, context: RoleContext, send_buffer: SendBuffer) -> None:
        super().__init__(files)
        self.is_loaded = False
        self._broker, self._place = context.broker, context.topics.place("ephemerides")
        self._send_buffer, self._letters = send_buffer, DeadLetters(context)

    def offer(self, orbits: Orbits, source: str) -> set[tuple[int, int]]:
        if news := super().offer(orbits, source):
            for key, value in write_ephemerides(orbits, news, source):
                self._send_buffer.set(self._place, key, value)
        return news

    async def follow(self) -> NoReturn:
        end = (await self._broker.end_offsets([self._place]))[self._place]
        await self._take(
            [each async for messages in self._broker.read({self._place: 0}, end) for each in messages]
        )
        self.is_loaded = True
        async for messages in self._broker.read({self._place: end}):
            await self._take(messages)
        raise AssertionError("the topic has no end")

    async def _take(self, messages: list[BrokerMessage]) -> None:
        by_source = defaultdict[str, list[Records]](list)
        for message in messages:
            try:
                record = read_ephemeris(message.value)
                by_source[source_of(message.value)].append(record)
            except InputError as fault:
                self._letters.add(message, str(fault))
        for source, records in by_source.items():
            super().offer(Orbits.of(*records), source)
        await self._letters.send()
