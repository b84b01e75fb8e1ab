"""Feeds store from a topic, and keeps bookmarks by which it can tell what Kafka has deleted unread.

Its group's commits aren't enough. They hold no time, and Kafka forgets them after as many days without a
member as `results` are kept.
"""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import NoReturn

from ionowatch.run.cluster.brokers.contract import BrokerMessage, TopicPartition, latest
from ionowatch.run.cluster.losses import Losses
from ionowatch.run.cluster.service import RoleContext
from ionowatch.run.cluster.wire.envelopes import Content
from ionowatch.run.cluster.wire.saved import read_saved, write_saved
from ionowatch.v1.state_pb2 import Bookmark

# Stores messages, and returns the latest GPS time of their rows by partition, where that is of use.
StoreMessages = Callable[[list[BrokerMessage]], Awaitable[Mapping[TopicPartition, int] | None]]

_LOOK_S = 30  # between two looks for messages that have expired unread, which takes days


@dataclass
class _Progress:
    bookmark: Bookmark
    losses: Losses
    saved_offset: int
    saved_s: float = -math.inf


class StoreInput:
    """Feeds store from one topic through a group, and keeps a bookmark for each partition in store-state."""

    def __init__(
        self, context: RoleContext, group: str, kind: str, content: type[Content] | None, store: StoreMessages
    ) -> None:
        self.places: set[TopicPartition] | None = None  # until it has joined its group
        self.group, self._topic = context.topics.name(group), context.topics.name(kind)
        self._context, self._kind, self._content, self._store = context, kind, content, store
        self._state = context.topics.place("store-state")
        self._progress: dict[TopicPartition, _Progress] = {}
        self._earlier: dict[TopicPartition, Bookmark] = {}  # for a topic that goes before any is saved
        self._lock = asyncio.Lock()

    async def run(self) -> NoReturn:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._context.broker.consume(self.group, self._topic, self._assign, self._take))
            while True:
                await asyncio.sleep(min(self._context.topics.settings.checkpoint_s, _LOOK_S))
                await self._check_emptied()

    async def save(self, everything: bool = False) -> None:
        """Save the bookmarks that have moved, each at most once in checkpoint_s unless `everything`."""
        period_s = 0 if everything else self._context.topics.settings.checkpoint_s
        for place, each in list(self._progress.items()):
            offset = each.bookmark.next_offset
            if offset != each.saved_offset and time.monotonic() >= each.saved_s + period_s:
                value = write_saved(bookmark=each.bookmark)
                await self._context.broker.send(self._state, value, self._key_of(place))
                each.saved_offset, each.saved_s = offset, time.monotonic()

    def _assign(self, places: set[TopicPartition]) -> None:
        self.places, self._progress = places, {}  # others may have moved them on meanwhile

    async def _take(self, messages: list[BrokerMessage]) -> None:
        firsts = {message.place: message for message in reversed(messages)}
        async with self._lock:
            progress = await self._load(set(firsts), messages[0].topic_id)
            for place, first in firsts.items():
                await self._skip_to(progress[place], first.offset, first)
            last_ms = await self._store(messages) or {}
            for message in messages:
                bookmark = progress[message.place].bookmark
                bookmark.next_offset = max(bookmark.next_offset, message.offset + 1)
                bookmark.last_ms = last_ms.get(message.place) or bookmark.last_ms

    async def _check_emptied(self) -> None:
        """Look for a loss where all has expired, since no message comes there to show the gap."""
        broker, places = self._context.broker, self.places or set()
        topic_id = (await broker.topic_ids([self._topic], waiting=True))[self._topic]
        starts, ends = await broker.start_offsets(places), await broker.end_offsets(places)
        async with self._lock:
            if places is self.places and await broker.topic_ids([self._topic]) == {self._topic: topic_id}:
                progress = await self._load(places, topic_id)
                for place in places:
                    if starts[place] == ends[place]:
                        await self._skip_to(progress[place], ends[place], None)
        await self.save()

    async def _skip_to(self, progress: _Progress, offset: int, after: BrokerMessage | None) -> None:
        bookmark = progress.bookmark
        if offset > bookmark.next_offset:
            await progress.losses.check_gap(bookmark.next_offset, offset, bookmark.last_ms, after)
            bookmark.next_offset, progress.saved_s = offset, -math.inf

    async def _load(self, places: set[TopicPartition], topic_id: str) -> dict[TopicPartition, _Progress]:
        """Return the progress, after finding it for those partitions in the topic with that id."""
        broker, progress = self._context.broker, self._progress
        if due := {p for p in places if p not in progress or progress[p].bookmark.input_id != topic_id}:
            committed, values = await broker.committed(self.group, due), await latest(broker, self._state)
            ends = await broker.end_offsets(due)
            for place in due:
                key = self._key_of(place)
                saved = read_saved(values.get(key, b""), f"the bookmark {key} in {self._state.topic}")
                bookmark = saved.bookmark if saved else self._earlier.get(place, Bookmark(input_id=topic_id))
                self._earlier[place] = bookmark
                progress[place] = _Progress(
                    bookmark, Losses(place, self._context, self._content), bookmark.next_offset
                )
                if bookmark.input_id != topic_id or bookmark.next_offset > ends[place]:
                    progress[place].losses.note_new_topic(bookmark.last_ms)
                    bookmark.next_offset, bookmark.input_id, progress[place].saved_offset = 0, topic_id, -1
                bookmark.next_offset = max(bookmark.next_offset, committed[place])
        return progress

    def _key_of(self, place: TopicPartition) -> str:
        return f"{self._kind}/{place.partition}"
