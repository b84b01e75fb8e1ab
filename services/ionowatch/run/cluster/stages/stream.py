"""One stream in one stage: which parts are new, when it starts afresh, and what is saved of it."""

import logging
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ionowatch.gnss.time import HOUR_MS
from ionowatch.model.blocks import Block
from ionowatch.run.cluster.brokers.contract import BrokerMessage
from ionowatch.run.cluster.service import DeadLetters, RoleContext
from ionowatch.run.cluster.stages.outputs import Output
from ionowatch.run.cluster.stages.workers import ROLES, LiveWorker, Worker
from ionowatch.run.cluster.wire.envelopes import PART_ROWS, Bundle, Envelope, StreamHeader, write_part
from ionowatch.run.cluster.wire.saved import read_arrays, write_arrays
from ionowatch.v1.state_pb2 import SavedStream

_log = logging.getLogger(__name__)


class StageStream:
    """One stream's stage, with its place in the stream.

    Parts that wait are worked on as one, which is several times cheaper and gives the same rows.

    So a replay may cut the stream in other places, and the next stage takes only the epochs that are new.
    """

    def __init__(self, origin: StreamHeader, context: RoleContext, letters: DeadLetters) -> None:
        self.origin, self.version_ns, self.ended = origin, 0, False
        self.used_unix_ms = 0
        self._context, self._letters = context, letters
        self._leads = context.role == "edit"  # it sets the order that the later stages go by
        self._run_ns = self._last_ms = self._group_rows = 0
        self._worker: Worker | None = None
        self._message: BrokerMessage | None = None  # the last that left it chores
        self._group: list[tuple[Envelope, BrokerMessage]] = []

    @property
    def last_ms(self) -> int:
        """The GPS time of the last epoch that it has taken, or 0."""
        return self._last_ms

    def offer(self, part: Envelope, message: BrokerMessage) -> Iterator[Output]:
        """Queue a part, and yield the output of earlier parts if it can't join them.

        `drain` gives the rest.
        """
        yield from self.do_chores()
        if self.ended or not self._is_new(part):
            self._context.metrics.repeated.inc()
            return
        if self._group and not self._joins(part):
            yield from self.drain()
        if not self.ended:
            if self._context.role == "index" and part.origin.recipe != self.origin.recipe:
                yield from self._close_earlier_windows()
            part = self._admit(part)
            self._group.append((part, message))
            self._group_rows += len(_rows(part) or ())

    def steps_to(
        self, origin: StreamHeader, version_ns: int, run_ns: int, first_ms: int, last_ms: int
    ) -> bool:
        """Move on to a part if it only brings the next epochs. It must then go to `work_together`."""
        is_next = version_ns > self.version_ns and first_ms > self._last_ms and origin is self.origin
        if (
            is_next := is_next
            and self._worker is not None
            and not self._group
            and (self._leads or run_ns == self._run_ns)
        ):
            self.version_ns, self._last_ms = version_ns, last_ms
        return is_next

    @staticmethod
    def work_together(
        streams: Sequence["StageStream"], epochs: Bundle, message: BrokerMessage
    ) -> Iterator[Output]:
        """Yield the output of the epochs that some streams have stepped to."""
        workers: list[Any] = [each._worker for each in streams]
        epochs, now_ms = epochs._replace(runs_ns=[each._run_ns for each in streams]), time.time_ns() // 10**6
        for stream in streams:
            stream.used_unix_ms = now_ms

        def on_fault(member: int, fault: Exception) -> None:
            streams[member]._give_up(fault, [epochs.part(member)], message)

        kind: type[LiveWorker] = type(workers[0])
        try:
            yield from kind.take_all(workers, epochs, on_fault)
        except Exception as fault:  # in the work that they share
            for member in range(len(streams)):
                on_fault(member, fault)
        for stream in streams:
            stream._message = message if stream.has_chores else None

    @property
    def has_chores(self) -> bool:
        """Whether it has put off work. It can't be saved until the output of that is confirmed."""
        return bool(self._worker and self._worker.chores)

    def do_chores(self) -> Iterator[Output]:
        while self._worker and self._worker.chores and self._message:
            try:
                yield from self._worker.chores.popleft()()
            except Exception as fault:
                self._give_up(fault, [], self._message)
        self._message = None

    def drain(self) -> Iterator[Output]:
        if self._group:
            yield from self._work(self._joined())

    def _joined(self) -> Envelope:
        group = self._group
        if len(group) == 1:
            return group[0][0]
        blocks: list[Any] = [each.content for each, _ in group]
        part = group[-1][0].holding(type(blocks[0]).join(blocks))
        part.reset = group[0][0].reset
        return part

    def _work(self, part: Envelope) -> list[Output]:
        group, self._group, self._group_rows = self._group, [], 0
        _, make_worker, next_topic = ROLES[self._context.role]
        if part.fault:
            outputs: list[Output] = [(next_topic, part.holding(None))]
        else:
            try:
                self._worker = self._worker or make_worker(part.origin, self._context.metrics)
                outputs = list(self._worker.take(part))
            except Exception as fault:
                reason = self._give_up(fault, [each for each, _ in group], group[0][1])
                part = replace(part, content=None, fault=reason)
                outputs = [(next_topic, part)] if part.origin.job else []
        if part.origin.job and (part.last or part.fault):
            self._worker, self.ended = None, True
        self.used_unix_ms = time.time_ns() // 10**6
        return outputs

    def _give_up(self, fault: Exception, parts: list[Envelope], message: BrokerMessage) -> str:
        """Set aside the parts that the stage has raised a fault for, start afresh, and return the reason."""
        reason = f"{self._context.role} raised {fault!r}."
        _log.error("%s: a fault in ionowatch itself, so it starts afresh.", self.origin.key, exc_info=fault)
        self._letters.add(message, reason, self.origin.station, [write_part(each) for each in parts])
        self.forget()
        return reason

    def forget(self) -> None:
        """Drop the stage's memory."""
        self._worker, self._last_ms = None, 0

    def save(self, next_offset: int) -> SavedStream:
        return SavedStream(
            origin=self.origin.message,
            next_offset=next_offset,
            version_ns=self.version_ns,
            run_ns=self._run_ns,
            last_ms=self._last_ms,
            ended=self.ended,
            used_unix_ms=self.used_unix_ms,
            arrays=write_arrays(self._worker.save() if self._worker else {}),
        )

    def restore(self, saved: SavedStream, format_number: int) -> None:
        """Restore a saved stream.

        Raises ValueError, KeyError or IndexError if the arrays don't fit the stage.
        """
        if saved.arrays:
            worker = ROLES[self._context.role][1](self.origin, self._context.metrics)
            worker.restore(read_arrays(saved.arrays, worker.save(), format_number))
            self._worker = worker
        self.version_ns, self._run_ns, self._last_ms = saved.version_ns, saved.run_ns, saved.last_ms
        self.ended, self.used_unix_ms = saved.ended, saved.used_unix_ms

    def _close_earlier_windows(self) -> Iterator[Output]:
        """Yield the windows that were open under other settings, with their own label."""
        if self._worker and not self.origin.job:
            text = "%s: the settings have changed, so it starts afresh. Its earlier rows have the label %r."
            _log.warning(text, self.origin.station, self.origin.recipe[0])
            end = Envelope(self.origin, self.version_ns + 1, silent=True)
            yield from self._worker.take(replace(end, run_ns=self._run_ns))

    def _is_new(self, part: Envelope) -> bool:
        if part.version_ns > self.version_ns:
            return True
        # The clock of the ingest replica that has taken over may be behind that of the last.
        rows = _rows(part)
        return self._leads and not part.origin.job and rows is not None and rows.gps_ms[-1] > self._last_ms

    def _joins(self, part: Envelope) -> bool:
        before, rows = self._group[-1][0], _rows(part)
        return bool(
            rows
            and _rows(before)
            and not (before.silent or part.reset or part.origin.job)
            and (part.origin is before.origin or part.origin == before.origin)
            and (self._leads or part.run_ns == self._run_ns)
            and rows.gps_ms.item(0) > self._last_ms
            and self._group_rows + len(rows) <= PART_ROWS
        )

    def _admit(self, part: Envelope) -> Envelope:
        """Stamp the part, and cut off the epochs that have been taken before."""
        rows, is_stamped_later = _rows(part), part.version_ns > self.version_ns
        is_cold = not self._worker and not self._group
        reset = part.origin.recipe != self.origin.recipe
        if self._leads:
            went_back = rows is not None and rows.gps_ms.item(0) < self._last_ms - HOUR_MS
            reset |= is_cold or (is_stamped_later and (part.reset or went_back))
            version_ns = max(part.version_ns, self.version_ns + 1)
            part = part.holding(part.content)
            part.version_ns, part.run_ns = version_ns, version_ns if reset else self._run_ns
        if reset or part.run_ns != self._run_ns:
            self.forget()
        if part.origin.job and is_cold and not part.reset and not part.fault:
            part = replace(part, fault=f"{self._context.role} has no state for it any more.")
        self.origin, self.version_ns, self._run_ns = part.origin, part.version_ns, part.run_ns

        if rows is not None:
            if rows.gps_ms.item(0) <= self._last_ms:
                self._context.metrics.repeated.inc()
                rest: Any = rows[rows.gps_ms > self._last_ms]
                part = part.holding(rest or None)
            self._last_ms = max(self._last_ms, rows.gps_ms.item(-1))
        return part


def _rows(part: Envelope) -> Block | None:
    return part.content if isinstance(part.content, Block) and len(part.content.gps_ms) else None
