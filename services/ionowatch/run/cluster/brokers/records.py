"""Builds the Broker's messages on Kafka's records, which have a limit of size and lie in topics that can go.

Readers get each message whole. They never carry an offset over from a topic to one made anew under its name.
"""

import asyncio
import logging
import math
import time
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import AsyncGenerator, Awaitable, Callable, Collection, Coroutine, Mapping, Sequence
from contextlib import aclosing
from functools import partial
from typing import NoReturn

from ionowatch.errors import InputError
from ionowatch.run.cluster.brokers.contract import (
    MAX_BYTES,
    RECORD_BYTES,
    BrokerMessage,
    OnAssigned,
    OnMessages,
    TopicIds,
    TopicPartition,
)
from ionowatch.run.cluster.brokers.pieces import (
    Assembly,
    cut,
    key_of_message,
    key_of_piece,
    read_piece,
    write_piece,
)
from ionowatch.v1.records_pb2 import Piece

WATCH_S = 0.5  # at least, between two looks at whether an idle topic is still the same

_OVERHEAD_BYTES = 1000  # for a record's key and headers, and a piece's other fields
_MIN_RECORD_BYTES = 2**14

AwaitAssigned = Callable[[set[TopicPartition]], Awaitable[None]]
Membership = Callable[[TopicIds, AwaitAssigned, OnMessages], Coroutine[None, None, NoReturn]]

_log = logging.getLogger(__name__)


class RecordTooBig(Exception):
    """The broker has refused a record for its size."""


class RecordBroker(ABC):
    """The calls of Broker that carry messages. A subclass moves the records."""

    def __init__(self) -> None:
        self._watch_s = WATCH_S
        self._record_bytes: dict[str, int] = {}  # the most that a topic takes, where that has been asked
        self._piece_keys: dict[tuple[TopicPartition, str], set[str]] = defaultdict(set)  # by message's key

    @property
    def until_look_s(self) -> float:
        """See Broker."""
        return self._watch_s - time.monotonic() % self._watch_s

    @abstractmethod
    async def topic_ids(self, topics: Collection[str], waiting: bool = False) -> TopicIds:
        """See Broker."""

    @abstractmethod
    async def _refresh_ids(self, topics: Collection[str]) -> None:
        """Renew what `topic_ids` remembers of these topics."""

    @abstractmethod
    async def _max_message_bytes(self, topic: str) -> int:
        """Ask for a topic's max.message.bytes."""

    @abstractmethod
    async def _append(self, place: TopicPartition, value: bytes, key: str) -> int:
        """Write a record, and return its offset once it is safe. Raises RecordTooBig."""

    @abstractmethod
    def _fetch(
        self, starts: Mapping[TopicPartition, int], stop: int | None
    ) -> AsyncGenerator[list[BrokerMessage], None]:
        """Yield records as `read` does messages. While there are none, yield an empty list now and then."""

    @abstractmethod
    async def _consume(
        self, group: str, is_reading: bool, ids: TopicIds, on_assigned: AwaitAssigned, on_records: OnMessages
    ) -> NoReturn:
        """Be a member of a group, and commit records once `on_records` returns."""

    @abstractmethod
    async def _run_agent(
        self, group: str, ids: TopicIds, on_assigned: AwaitAssigned, on_records: OnMessages
    ) -> NoReturn:
        """Be a member of a group through faust."""

    async def send(self, place: TopicPartition, value: bytes, key: str = "") -> None:
        if len(value) > MAX_BYTES:
            raise InputError(
                f"{place.topic} refuses a message of {len(value):,} bytes. The limit is {MAX_BYTES:,}."
            )
        superseded, topic = set(self._piece_keys.get((place, key), ())), place.topic
        if len(value) > RECORD_BYTES and topic not in self._record_bytes:
            self._record_bytes[topic] = await self._max_message_bytes(topic) - _OVERHEAD_BYTES
        while True:
            record_bytes = self._record_bytes.get(topic, RECORD_BYTES)
            if len(value) > record_bytes:
                record_bytes = min(record_bytes, RECORD_BYTES)
            try:
                await self._send_records(place, value, key, record_bytes)
                break
            except RecordTooBig:
                await self._lower_limit(topic, min(len(value), record_bytes))
        await asyncio.gather(*(self._append(place, b"", piece_key) for piece_key in superseded))
        for piece_key in superseded:
            self._note_piece(place, piece_key, exists=False)

    async def read(
        self, starts: Mapping[TopicPartition, int], stop: int | None = None
    ) -> AsyncGenerator[list[BrokerMessage], None]:
        offsets, topics = dict(starts), {place.topic for place in starts}
        ids, look_s = await self.topic_ids(topics, waiting=True), -math.inf
        while True:
            assemblies: dict[TopicPartition, Assembly] = {}
            async with aclosing(self._fetch(dict(offsets), stop)) as fetched:
                async for records in fetched:
                    if not records and time.monotonic() < look_s:
                        continue
                    if await self.topic_ids(topics) != ids:
                        break
                    look_s = time.monotonic() + self.until_look_s
                    offsets |= {record.place: record.offset + 1 for record in records}
                    if messages := await self._join(records, ids, assemblies):
                        yield messages
                else:
                    return
            before, ids = ids, await self.topic_ids(topics, waiting=True)
            made_anew = [place for place in offsets if ids[place.topic] != before[place.topic]]
            if made_anew and stop is not None:
                return
            offsets |= dict.fromkeys(made_anew, 0)

    async def consume(
        self, group: str, topic: str, on_assigned: OnAssigned, on_messages: OnMessages | None
    ) -> NoReturn:
        while True:
            membership = partial(self._consume, group, on_messages is not None)
            await self._while_unchanged([topic], membership, on_assigned, on_messages)

    async def run_agent(
        self, group: str, topics: Sequence[str], on_assigned: OnAssigned, on_messages: OnMessages
    ) -> NoReturn:
        while True:
            await self._while_unchanged(topics, partial(self._run_agent, group), on_assigned, on_messages)

    async def _while_unchanged(
        self,
        topics: Sequence[str],
        membership: Membership,
        on_assigned: OnAssigned,
        on_messages: OnMessages | None,
    ) -> None:
        """Be a member of a group until one of its topics is deleted.

        What the deletion does to the assignment is not passed on, so a role keeps its partitions meanwhile.
        """
        ids, assemblies = await self.topic_ids(topics, waiting=True), dict[TopicPartition, Assembly]()
        handling, has_changed = asyncio.Lock(), False

        async def is_unchanged() -> bool:
            nonlocal has_changed
            has_changed = await self.topic_ids(topics) != ids or has_changed
            return not has_changed

        async def assign(places: set[TopicPartition]) -> None:
            await self._refresh_ids(topics)  # the group may hear of a deletion first
            if await is_unchanged():
                on_assigned(places)

        async def take(records: list[BrokerMessage]) -> None:
            if not await is_unchanged():
                await asyncio.Future()  # until it is cancelled, so that they are not committed
            async with handling:
                if on_messages and (messages := await self._join(records, ids, assemblies)):
                    await on_messages(messages)

        member = asyncio.create_task(membership(ids, assign, take))
        try:
            while not member.done() and await is_unchanged():
                await asyncio.wait([member], timeout=self.until_look_s)
            if member.done():
                member.result()
            await handling.acquire()  # messages in hand may be the only copy by now
        finally:
            member.cancel()
            await asyncio.wait([member])

    async def _send_records(self, place: TopicPartition, value: bytes, key: str, record_bytes: int) -> None:
        if len(value) <= record_bytes:
            await self._append(place, value, key)
            return
        *others, last = cut(value, record_bytes)
        offsets = []
        for piece in others:
            self._note_piece(place, piece_key := key_of_piece(piece, key), exists=True)
            offsets.append(await self._append(place, write_piece(piece), piece_key))
        last.first_offset = offsets[0]
        await self._append(place, write_piece(last), key)

    async def _lower_limit(self, topic: str, refused_bytes: int) -> None:
        """Take the topic's stated limit after a refusal, or half of what it refused if that is no lower."""
        stated_bytes = await self._max_message_bytes(topic) - _OVERHEAD_BYTES
        record_bytes = stated_bytes if stated_bytes < refused_bytes else refused_bytes // 2
        if record_bytes < _MIN_RECORD_BYTES:
            raise InputError(
                f"{topic} refuses a message of {refused_bytes:,} bytes. "
                "Raise its max.message.bytes to Kafka's default of 1 MB."
            )
        self._record_bytes[topic] = record_bytes

    def _note_piece(self, place: TopicPartition, record_key: str, exists: bool) -> None:
        """Keep track of a compacted topic's pieces, which the next value of their key must delete."""
        if key := key_of_message(record_key):
            known = self._piece_keys[place, key]
            (known.add if exists else known.discard)(record_key)
            if not known:
                del self._piece_keys[place, key]

    async def _join(
        self, records: list[BrokerMessage], ids: TopicIds, assemblies: dict[TopicPartition, Assembly]
    ) -> list[BrokerMessage]:
        """Turn records into the messages that they end. `assemblies` holds the pieces of unfinished ones."""
        messages = []
        for record in records:
            place, value, piece = record.place, record.value, read_piece(record.value)
            self._note_piece(place, record.key, exists=bool(value))
            if piece:
                if place not in assemblies or assemblies[place].message_id != piece.message_id:
                    assemblies[place] = Assembly(piece)
                assemblies[place].add(piece)
                if piece.number + 1 < piece.count:
                    continue
                if whole := await self._complete(assemblies.pop(place), piece, record):
                    value = whole
                elif record.key:
                    continue  # the value before it stands. Without a key, its reader sets it aside.
            if not key_of_message(record.key):
                messages.append(BrokerMessage(place, record.offset, record.key, value, ids[place.topic]))
        return messages

    async def _complete(self, assembly: Assembly, last: Piece, record: BrokerMessage) -> bytes | None:
        """Join a message, after fetching any pieces that the reader has missed. None if some are gone."""
        if not assembly.is_whole:
            async with aclosing(self._fetch({record.place: last.first_offset}, record.offset)) as fetched:
                async for records in fetched:
                    for piece in filter(None, (read_piece(each.value) for each in records)):
                        assembly.add(piece)
                    if record.place.topic not in await self.topic_ids([record.place.topic]):
                        break
        if assembly.is_whole:
            return assembly.joined()
        _log.warning(
            "The message at offset %d of %s, partition %d, has lost pieces.", record.offset, *record.place
        )
        return None
