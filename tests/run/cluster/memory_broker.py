"""A broker inside one event loop, on which every role runs with no server."""

import asyncio
import secrets
import time
from collections import defaultdict
from dataclasses import dataclass, field

from ionowatch.run.cluster.brokers.contract import BrokerMessage, Topic, TopicPartition
from ionowatch.run.cluster.brokers.records import RecordBroker, RecordTooBig

DEFAULT_LIMIT_BYTES = 1_048_588  # Kafka's

_AT_ONCE = 20  # records of a partition


@dataclass
class _Log:
    records: list = field(default_factory=list)
    times_ms: list = field(default_factory=list)
    start: int = 0
    committed: dict = field(default_factory=lambda: defaultdict(int))  # by group


class MemoryBroker(RecordBroker):
    """It keeps every record until told otherwise. While `not_ready_reason` is set, it is away."""

    def __init__(self) -> None:
        super().__init__()
        self._fault = ""
        self._topics, self._ids, self._logs = {}, {}, {}
        self._needed = {}  # each topic's first count of partitions
        self._members = defaultdict(list)
        self._changed = asyncio.Event()

    @property
    def not_ready_reason(self) -> str:
        return self._fault

    @not_ready_reason.setter
    def not_ready_reason(self, reason: str) -> None:
        self._fault = reason
        self._announce()

    async def topics(self, names=None):
        await self._reach()
        return {name: topic.partitions for name, topic in self._topics.items() if not names or name in names}

    async def topic_ids(self, topics, waiting=False):
        while self._fault or (waiting and not all(map(self._is_usable, topics))):
            await self._changed.wait()
        return {name: self._ids[name] for name in topics if self._is_usable(name)}

    async def ensure_topics(self, topics):
        await self._reach()
        done = []
        for name, partitions, config in topics:
            if not (old := self._topics.get(name)):
                self._ids[name] = secrets.token_hex(16)
                self._needed.setdefault(name, partitions)
                done.append(f"created {name}")
            else:
                done += [f"added partitions to {name}"] * (old.partitions < partitions)
                done += [f"updated {name}"] * (not old.config.items() >= config.items())
                partitions, config = max(old.partitions, partitions), old.config | config
            self._topics[name] = Topic(name, partitions, config)
            for number in range(partitions):
                self._logs.setdefault(TopicPartition(name, number), _Log())
        self._announce()
        return done

    async def delete(self, topic):
        for number in range(self._topics.pop(topic).partitions):
            del self._logs[TopicPartition(topic, number)]
        self._announce()

    async def expire(self, place, before_offset):
        self._logs[place].start = before_offset

    async def forget_group(self, group):
        for log in self._logs.values():
            log.committed.pop(group, None)

    async def end_offsets(self, places):
        await self._reach(places)
        return {place: len(self._logs[place].records) for place in places}

    async def start_offsets(self, places):
        await self._reach(places)
        return {place: self._logs[place].start for place in places}

    async def written_ms(self, starts):
        await self._reach(starts)
        kept = {p: self._logs[p].times_ms[max(at, self._logs[p].start) :] for p, at in starts.items()}
        return {place: times_ms[0] for place, times_ms in kept.items() if times_ms}

    async def committed(self, group, places):
        await self._reach(places)
        return {place: self._logs[place].committed[group] for place in places}

    async def close(self) -> None:
        """It holds nothing that needs closing."""

    async def _refresh_ids(self, topics):
        pass

    async def _max_message_bytes(self, topic):
        await self.topic_ids([topic], waiting=True)
        return int(self._topics[topic].config.get("max.message.bytes", DEFAULT_LIMIT_BYTES))

    async def _append(self, place, value, key):
        await self._reach([place])
        if len(value) + len(key) > await self._max_message_bytes(place.topic):
            raise RecordTooBig
        log = self._logs[place]
        log.records.append(record := BrokerMessage(place, len(log.records), key, value))
        log.times_ms.append(time.time_ns() // 10**6)
        self._announce()
        await asyncio.sleep(0)  # as with Kafka, the sender can die before it knows
        return record.offset

    async def _fetch(self, starts, stop):
        offsets = dict(starts)
        while stop is None or min(offsets.values()) < stop:
            await self._reach()
            changed, records = self._changed, self._next(offsets, stop)
            yield records
            if not records and (stop is None or min(offsets.values()) < stop):
                await changed.wait()

    async def _run_agent(self, group, ids, on_assigned, on_records):
        await self._consume(group, True, ids, on_assigned, on_records)

    async def _consume(self, group, is_reading, ids, on_assigned, on_records):
        members, me = self._members[group], object()
        offsets = {}

        async def watch_group():
            known = []
            while True:
                changed = self._changed
                if members != known:
                    known, places = list(members), [place for place in self._logs if place.topic in ids]
                    own = places[members.index(me) :: len(members)]
                    offsets.clear()
                    await on_assigned(set(own))
                    offsets.update({p: self._logs[p].committed[group] for p in own if p in self._logs})
                    self._announce()
                await changed.wait()

        await self._reach()
        members.append(me)
        self._announce()
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(watch_group())
                while True:
                    await self._reach()
                    if is_reading and (records := self._next(offsets, None)):
                        logs = dict(self._logs)
                        await on_records(records)
                        for each in records:
                            logs[each.place].committed[group] = each.offset + 1
                    else:
                        await self._changed.wait()
        finally:
            members.remove(me)
            self._announce()

    def _next(self, offsets, stop):
        records = []
        for place in offsets.keys() & self._logs.keys():
            start = max(offsets[place], self._logs[place].start)
            found = self._logs[place].records[start : start + _AT_ONCE]
            found = [record for record in found if stop is None or record.offset < stop]
            offsets[place] = start + len(found)
            records += found
        return sorted(records)

    def _is_usable(self, topic):
        return topic in self._topics and self._topics[topic].partitions >= self._needed[topic]

    async def _reach(self, places=()):
        await asyncio.sleep(0)
        await self.topic_ids({place.topic for place in places}, waiting=True)

    def _announce(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()
