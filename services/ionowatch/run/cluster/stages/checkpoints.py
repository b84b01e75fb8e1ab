"""A partition's streams, and their states in a compacted topic."""

import asyncio
import logging
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass

from ionowatch.errors import InputError
from ionowatch.gnss.time import DAY_MS
from ionowatch.run.cluster.brokers.contract import MAX_BYTES, TopicPartition, latest
from ionowatch.run.cluster.service import DeadLetters, RoleContext
from ionowatch.run.cluster.stages.stream import StageStream
from ionowatch.run.cluster.wire.envelopes import StreamHeader, read_origin
from ionowatch.run.cluster.wire.saved import FORMAT, read_saved, write_saved
from ionowatch.v1.state_pb2 import Bookmark

BOOKMARK = "bookmark"  # no station's name has small letters

_MAX_UNSAVED_ROWS = 160_000  # of a stream's input, which a backfill passes in seconds
_FORGOTTEN_MS = 8 * DAY_MS  # longer than any topic keeps a part that could be replayed
_TURNS, _SHARE = 15, 0.2  # of a partition's streams, and of checkpoint_s that those take

_log = logging.getLogger(__name__)


@dataclass
class _Unsaved:
    first_offset: int
    due_s: float
    rows: int = 0


class Checkpoints:
    """Saves and loads the states of one partition's streams.

    Its streams take turns, since their states together can be tens of megabytes. The turns lie close
    together, since a successor must read all the input from the oldest on.
    """

    def __init__(self, place: TopicPartition, context: RoleContext, letters: DeadLetters) -> None:
        self.streams: dict[str, StageStream] = {}
        self.is_input_new = False  # whether `load` found offsets of a topic that has since been made anew
        self._input_id = ""
        self._place, self._context, self._letters = place, context, letters
        self._saved_offsets: dict[str, int] = {}
        self._unsaved: dict[str, _Unsaved] = {}
        self._bookmark, self._bookmark_due_s = 0, 0.0
        self._is_claimed = False  # whether a bookmark tells ingest that no older release reads the partition

    async def load(self, input_id: str, end_offset: int) -> int:
        """Restore the streams, and return the offset from which to replay the input with that id and end."""
        bookmark, self._input_id = Bookmark(), input_id
        stream_input_ids: dict[str, str] = {}
        found = await latest(self._context.broker, self._place)
        for key in list(found):
            data = found.pop(key)
            await asyncio.sleep(0)  # for the other partitions, which may be live already
            name = f"the state of {key} in {self._place.topic}, partition {self._place.partition},"
            saved = read_saved(data, name)
            try:
                if not saved:
                    raise ValueError("it is no SavedState")
                if key == BOOKMARK:
                    bookmark, self._is_claimed = saved.bookmark, saved.format == FORMAT
                    continue
                stream = StageStream(read_origin(saved.stream.origin), self._context, self._letters)
                stream.restore(saved.stream, saved.format)
                self.streams[key], self._saved_offsets[key] = stream, saved.stream.next_offset
                stream_input_ids[key] = saved.stream.input_id
            except (ValueError, KeyError, IndexError, InputError) as fault:
                _log.error("%s is damaged (%s), so it starts afresh.", name, fault)

        def is_stale(saved_id: str, offset: int) -> bool:
            return offset > end_offset or bool(saved_id and input_id and saved_id != input_id)

        marks = [(stream_input_ids[key], offset) for key, offset in self._saved_offsets.items()]
        self.is_input_new = any(
            is_stale(*mark) for mark in (*marks, (bookmark.input_id, bookmark.next_offset))
        )
        if self.is_input_new:
            self._saved_offsets = dict.fromkeys(self._saved_offsets, 0)
            self.mark_all_unsaved()
            self._bookmark = -1  # so that it is saved again
            return 0
        relied_on = bookmark.stream_offsets
        older = [offset for key, offset in self._saved_offsets.items() if offset < relied_on.get(key, 0)]
        self._bookmark = min([bookmark.next_offset, *older])
        return self._bookmark

    def mark_all_unsaved(self) -> None:
        """Make every stream due to be saved."""
        self._unsaved = {key: _Unsaved(0, 0.0) for key in self.streams}

    def stream_for(self, origin: StreamHeader, offset: int, rows: int) -> StageStream | None:
        """Return the stream that is to take a part at that offset, or None if its state holds it already."""
        key = origin.key
        if offset < self._saved_offsets.get(key, 0):
            return None
        if key not in self.streams:
            self.streams[key] = StageStream(origin, self._context, self._letters)
        if key not in self._unsaved:
            self._unsaved[key] = _Unsaved(offset, time.monotonic() + self._wait_s(key))
        self._unsaved[key].rows += rows
        return self.streams[key]

    async def save(
        self, next_offset: int, everything: bool = False, has_news: Callable[[], bool] = lambda: False
    ) -> None:
        """Save what is due. The output of all that lies before `next_offset` must be confirmed.

        While it `has_news` to work on, it saves only the first, and those that are checkpoint_s late.
        """
        broker, now_s = self._context.broker, time.monotonic()
        late_s = now_s - self._context.topics.settings.checkpoint_s
        due = {
            key: is_urgent or each.due_s <= late_s
            for key, each in self._unsaved.items()
            if (
                (is_urgent := everything or each.rows > _MAX_UNSAVED_ROWS or self.streams[key].ended)
                or each.due_s <= now_s
            )
            and not self.streams[key].has_chores
        }
        for at, (key, is_urgent) in enumerate(due.items()):
            if at and not is_urgent and has_news():
                continue
            await broker.send(self._place, self._state_of(key, next_offset), key)
            self._saved_offsets[key] = next_offset
            del self._unsaved[key]
        if not (due or everything or now_s >= self._bookmark_due_s):
            return

        self._bookmark_due_s = now_s + self._context.topics.settings.checkpoint_s
        offset = min([next_offset, *(each.first_offset for each in self._unsaved.values())])
        if due or offset != self._bookmark or not self._is_claimed:
            bookmark = Bookmark(
                next_offset=offset, stream_offsets=self._saved_offsets, input_id=self._input_id
            )
            await broker.send(self._place, write_saved(FORMAT, bookmark=bookmark), BOOKMARK)
            self._bookmark, self._is_claimed = offset, True
        for key in self.streams.keys() - self._unsaved.keys():
            if self.streams[key].used_unix_ms < time.time_ns() // 10**6 - _FORGOTTEN_MS:
                await broker.send(self._place, b"", key)
                del self.streams[key], self._saved_offsets[key]

    def _wait_s(self, key: str) -> float:
        """The time until a stream's turn, which comes by the clock once in checkpoint_s."""
        settings, turn = self._context.topics.settings, zlib.adler32(key.encode()) % _TURNS
        phase = self._place.partition / settings.partitions + _SHARE * turn / _TURNS
        return (phase * settings.checkpoint_s - time.time()) % settings.checkpoint_s

    def _state_of(self, key: str, next_offset: int) -> bytes:
        def serialise() -> bytes:
            saved = self.streams[key].save(next_offset)
            saved.input_id = self._input_id
            return write_saved(FORMAT, stream=saved)

        if len(state := serialise()) <= MAX_BYTES:
            return state
        _log.error("%s: its state of %d bytes is too big to save, so it starts afresh.", key, len(state))
        self.streams[key].forget()
        return serialise()
