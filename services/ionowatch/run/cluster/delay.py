"""Measures how long a role's input has waited, whatever the size of its messages."""

import time
from collections.abc import Collection, Mapping

from ionowatch.run.cluster.brokers.contract import Broker, TopicPartition


class Delay:
    """Keeps, for each partition that is behind, when its first unhandled message was written.

    A partition is behind if it has yet to handle what it already had at the look before. So a role that keeps
    up fetches nothing for this.
    """

    def __init__(self, broker: Broker) -> None:
        self._broker = broker
        self._ends: Mapping[TopicPartition, int] = {}
        self._offsets: dict[TopicPartition, int] = {}
        self._written_ms: dict[TopicPartition, int] = {}

    async def look(self, offsets: Mapping[TopicPartition, int], ends: Mapping[TopicPartition, int]) -> None:
        """Take each partition's first unhandled offset and its end. Call it every few seconds."""
        behind = {
            place: offset
            for place, offset in offsets.items()
            if offset < min(self._ends.get(place, 0), ends.get(place, 0))
        }
        known = {
            place: written_ms
            for place, written_ms in self._written_ms.items()
            if behind.get(place) == self._offsets[place]
        }
        if moved := {place: offset for place, offset in behind.items() if place not in known}:
            known |= await self._broker.written_ms(moved)
        self._ends, self._offsets, self._written_ms = ends, behind, known

    def longest_s(self, places: Collection[TopicPartition]) -> float:
        """The wait so far of the oldest unhandled message in those partitions, or 0 if none is behind."""
        times_ms = [self._written_ms[place] for place in places if place in self._written_ms]
        return max([0.0, *(time.time() - time_ms / 1000 for time_ms in times_ms)])
