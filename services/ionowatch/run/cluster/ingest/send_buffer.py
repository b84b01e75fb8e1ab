"""Holds the output of ingest until Kafka has confirmed it."""

import asyncio
import logging
import math
import time
from collections import deque
from typing import NamedTuple, NoReturn

import numpy as np

from ionowatch.model.blocks import ObservationsWithGeometry
from ionowatch.run.cluster.brokers.contract import RECORD_BYTES, TopicPartition
from ionowatch.run.cluster.ingest.readers import ReaderFormats
from ionowatch.run.cluster.metrics import age_s
from ionowatch.run.cluster.service import RoleContext
from ionowatch.run.cluster.wire.batches import write_batches
from ionowatch.run.cluster.wire.envelopes import Envelope

_LINGER_S = 0.05  # for the partition's other stations, since a message costs far more than a part
_MAX_LINGERS = 4  # in a row, while more keep coming
# A backlog leaves in the biggest messages that need no cutting, or it would come faster than it goes.
_MESSAGE_BYTES = RECORD_BYTES * 99 // 100
_LOG_EVERY_S = 10
_HEAD_BYTES, _ROW_BYTES, _SIGNAL_BYTES = 400, 51, 27

_log = logging.getLogger(__name__)


class _Waiting(NamedTuple):
    version_ns: int
    size_bytes: int  # no less than it takes in a message
    part: Envelope


class SendBuffer:
    """Queues messages for Kafka, and sends them in batches.

    Parts wait for buffer_s, up to buffer_mb in all. Of keyed values, only the latest waits.
    """

    def __init__(self, context: RoleContext) -> None:
        self.size_bytes, self.formats = 0, ReaderFormats(context)
        self._context, self._settings = context, context.topics.settings
        self._queues = [deque[_Waiting]() for _ in range(self._settings.partitions)]
        self._filled = [asyncio.Event() for _ in self._queues]
        self._keyed: dict[tuple[TopicPartition, str], bytes] = {}
        self._has_keyed = asyncio.Event()
        self._sending_ns: dict[int, int] = {}  # the oldest version that is on its way, by partition
        self._late_s: dict[int, float] = {}
        self._untold_epochs, self._told_s = 0, -math.inf

    def is_crowded(self) -> bool:
        """Whether the buffer is over an eighth full.

        Many backlogs at once can be decoded faster than they can be sent.
        """
        return self.size_bytes > self._settings.buffer_mb * 1e6 / 8

    def was_late(self, partition: int) -> bool:
        """Whether, in the last minute, it has held parts for so long that the group could give up on it."""
        held_since_ns = self._sending_ns.get(partition, time.time_ns())
        is_late = age_s(held_since_ns) > self._settings.session_s
        return is_late or time.monotonic() < self._late_s.get(partition, -math.inf) + 60

    def put(self, part: Envelope) -> None:
        rows, partition = part.content, self._context.topics.partition_of(part.origin.station)
        size_bytes = _HEAD_BYTES
        if isinstance(rows, ObservationsWithGeometry):
            size_bytes += _ROW_BYTES * len(rows) + _SIGNAL_BYTES * rows.signal.size
        self._queues[partition].append(_Waiting(part.version_ns, size_bytes, part))
        self._filled[partition].set()
        self.size_bytes += size_bytes
        while self.size_bytes > self._settings.buffer_mb * 1e6 and any(self._queues):
            self._drop(min(filter(None, self._queues), key=lambda queue: queue[0].version_ns))

    def set(self, place: TopicPartition, key: str, value: bytes) -> None:
        self._keyed[place, key] = value
        self._has_keyed.set()

    def tick(self) -> None:
        for queue in self._queues:
            while queue and age_s(queue[0].version_ns) > self._settings.buffer_s:
                self._drop(queue)
        if self._untold_epochs and time.monotonic() > self._told_s + _LOG_EVERY_S:
            _log.error(
                "%d epochs were dropped, since Kafka didn't take them within buffer_s = %g and "
                "buffer_mb = %g. Backfill that time.",
                self._untold_epochs,
                self._settings.buffer_s,
                self._settings.buffer_mb,
            )
            self._untold_epochs, self._told_s = 0, time.monotonic()

    async def run(self) -> NoReturn:
        async with asyncio.TaskGroup() as tasks:
            for partition in range(len(self._queues)):
                tasks.create_task(self._send_parts(partition))
            await self._send_keyed()

    async def emptied(self) -> None:
        try:
            while self.size_bytes or self._keyed:
                await asyncio.sleep(_LINGER_S)
        finally:
            if self.size_bytes:
                epochs = self._untold_epochs + sum(
                    _count_epochs(each.part) for queue in self._queues for each in queue
                )
                _log.error(
                    "At least %d epochs are lost, since Kafka didn't take them. Backfill that time.", epochs
                )

    def _drop(self, queue: deque[_Waiting]) -> None:
        waiting = queue.popleft()
        self.size_bytes -= waiting.size_bytes
        self._untold_epochs += (epochs := _count_epochs(waiting.part))
        self._context.metrics.dropped.labels(waiting.part.origin.station).inc(epochs)

    async def _send_parts(self, partition: int) -> NoReturn:
        queue, place = self._queues[partition], self._context.topics.place("located", partition)
        while True:
            await self._filled[partition].wait()
            for _ in range(_MAX_LINGERS):
                waiting = len(queue)
                await asyncio.sleep(_LINGER_S)
                if len(queue) <= waiting or self.size_bytes > _MESSAGE_BYTES:
                    break
            while queue:
                batch, size_bytes = list[_Waiting](), 0
                while queue and (not batch or size_bytes + queue[0].size_bytes <= _MESSAGE_BYTES):
                    batch.append(queue.popleft())
                    size_bytes += batch[-1].size_bytes
                self._sending_ns[partition], was_full = batch[0].version_ns, bool(queue)
                for message in write_batches((each.part for each in batch), self.formats.of(partition)):
                    await self._context.broker.send(place, message)
                if age_s(self._sending_ns.pop(partition)) > self._settings.session_s:
                    self._late_s[partition] = time.monotonic()
                self.size_bytes -= size_bytes
                self._context.metrics.observe_latency([each.version_ns for each in batch])
                if not was_full:
                    break
            if not queue:
                self._filled[partition].clear()

    async def _send_keyed(self) -> NoReturn:
        while True:
            await self._has_keyed.wait()
            await asyncio.sleep(_LINGER_S)
            self._has_keyed.clear()
            due = dict(self._keyed)  # sent at once, so that they share a request
            await asyncio.gather(
                *(self._context.broker.send(place, due[place, key], key) for place, key in due)
            )
            for name, value in due.items():
                if self._keyed[name] is value:
                    del self._keyed[name]


def _count_epochs(part: Envelope) -> int:
    if not isinstance(rows := part.content, ObservationsWithGeometry):
        return 0
    return int(np.count_nonzero(rows.gps_ms[1:] != rows.gps_ms[:-1])) + 1
