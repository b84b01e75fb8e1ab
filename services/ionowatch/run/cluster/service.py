"""The interface and context of every role, and its dead letters."""

import logging
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NoReturn, Protocol

from ionowatch.errors import InputError
from ionowatch.run.cluster.brokers.contract import Broker, BrokerMessage
from ionowatch.run.cluster.metrics import Metrics, age_s
from ionowatch.run.cluster.topics import Topics
from ionowatch.run.cluster.wire.batches import Batch, batch_of, read_batch
from ionowatch.run.cluster.wire.envelopes import BadEnvelope, Bundle, Content, Envelope, write_part
from ionowatch.v1.bus_pb2 import DeadLetter

_LETTER_BYTES = 8 * 2**20
_MAX_AHEAD_S = 3600  # a version further ahead would outrank the stream's true parts for as long

_log = logging.getLogger(__name__)


class Service(Protocol):
    """One role of a cluster, as ServiceHost runs it."""

    async def run(self) -> NoReturn:
        """Works until it is cancelled. At any moment, that loses nothing that Kafka has confirmed."""

    async def finish(self) -> None:
        """Take no more work before a clean stop, and save what makes the next start quick."""

    def not_ready_reason(self) -> str:
        """The reason, apart from Kafka, why the role is not ready, or "" if it is."""

    def measure(self) -> None:
        """Bring its gauges up to date."""


@dataclass
class RoleContext:
    """A role's name, broker, topics and metrics."""

    role: str
    broker: Broker
    topics: Topics
    metrics: Metrics = field(default_factory=Metrics)


class DeadLetters:
    """Gathers the messages that a role can't use. They must be sent before their input counts as done."""

    def __init__(self, context: RoleContext) -> None:
        self._context = context
        self._letters: list[DeadLetter] = []

    def read(self, message: BrokerMessage, kind: type[Content], is_backfill: bool) -> Batch:
        """Parse a message, and set aside the parts that can't be used. What is no batch has format 0."""
        try:
            batch = read_batch(message.value, kind)
        except InputError as fault:
            self.add(message, str(fault))
            return Batch(0)
        if batch.bundle and not is_backfill and self._is_in_place(batch.bundle, message.place.partition):
            return batch
        return Batch(batch.format, list(self._usable(batch.parts, message, is_backfill)))

    def parts_of(self, message: BrokerMessage, kind: type[Content], is_backfill: bool) -> Sequence[Envelope]:
        return self.read(message, kind, is_backfill).parts

    def _is_in_place(self, bundle: Bundle, partition: int) -> bool:
        partition_of = self._context.topics.partition_of
        is_own = all(not each.job and partition_of(each.station) == partition for each in bundle.origins)
        return is_own and age_s(max(bundle.versions_ns, default=0)) >= -_MAX_AHEAD_S

    def _usable(
        self, parts: Sequence[Envelope | BadEnvelope], message: BrokerMessage, is_backfill: bool
    ) -> Iterator[Envelope]:
        """Yield the parts that can be used. A backfill's bad part gives one that ends its stream."""
        for part in parts:
            if isinstance(part, BadEnvelope):
                shell = part.shell
                self.add(
                    message, str(part), shell.origin.station if shell else "", [part.data] * bool(part.data)
                )
                if not (is_backfill and shell and shell.origin.job):
                    continue
                reason = f"{self._context.role} refused a part: {part}"
                part = Envelope(shell.origin, shell.version_ns, fault=reason)
            if reason := self._misplaced(part, message, is_backfill):
                self.add(message, reason, part.origin.station, [write_part(part)])
            else:
                yield part

    def add(
        self, message: BrokerMessage, reason: str, station: str = "", parts: Sequence[bytes] = ()
    ) -> None:
        (topic, partition), content = message.place, batch_of(parts) if parts else message.value
        place = {"topic": topic, "partition": partition, "offset": message.offset, "station": station}
        _log.error("Set aside as a dead letter: %s", reason, extra={"fields": place})
        letter = DeadLetter(topic=topic, partition=partition, offset=message.offset, station=station)
        letter.role, letter.reason, letter.unix_ms = (
            self._context.role,
            reason[:1000],
            time.time_ns() // 10**6,
        )
        letter.content = content[:_LETTER_BYTES]
        self._letters.append(letter)

    async def send(self) -> None:
        while self._letters:
            letter = self._letters.pop(0)
            await self._context.broker.send(
                self._context.topics.place("dead-letters"), letter.SerializeToString()
            )
            self._context.metrics.dead_letters.inc()

    def _misplaced(self, part: Envelope, message: BrokerMessage, is_backfill: bool) -> str:
        if bool(part.origin.job) != is_backfill:
            return "a backfill's part must have a job, and a live one none."
        if (part.fault or part.last) and not is_backfill:
            return "a live stream can't end."
        if (own := self._context.topics.partition_of(part.origin.station)) != message.place.partition:
            return f"its station belongs in partition {own}. Check the sender's count of partitions."
        if age_s(part.version_ns) < -_MAX_AHEAD_S:
            return "it is stamped over an hour ahead. Check the clocks of this machine and the sender's."
        return ""
