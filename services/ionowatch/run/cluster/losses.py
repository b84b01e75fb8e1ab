"""Counts and logs the input that Kafka has deleted before a role took it, with the span to backfill."""

import logging
import time
from contextlib import suppress

from ionowatch.errors import InputError
from ionowatch.gnss.time import SECOND_MS, format_time, from_unix_s
from ionowatch.model.blocks import Block
from ionowatch.model.day import Results
from ionowatch.run.cluster.brokers.contract import BrokerMessage, TopicPartition
from ionowatch.run.cluster.service import RoleContext
from ionowatch.run.cluster.topics import BACKFILL
from ionowatch.run.cluster.wire.batches import read_batch
from ionowatch.run.cluster.wire.envelopes import Content, Envelope

_log = logging.getLogger(__name__)


def last_epoch_ms(part: Envelope) -> int:
    """The latest GPS time of a part's rows, or 0 if it has none."""
    rows = part.content
    blocks = [rows.values, *rows.tables] if isinstance(rows, Results) else [rows]
    return max(
        (int(each.gps_ms.max()) for each in blocks if isinstance(each, Block) and len(each)), default=0
    )


class Losses:
    """Reports what one partition of a role's input has lost. `kind` is what its live parts hold."""

    def __init__(self, place: TopicPartition, context: RoleContext, kind: type[Content] | None) -> None:
        self._place, self._context, self._kind = place, context, kind

    async def check_gap(self, start: int, stop: int, last_ms: int, after: BrokerMessage | None) -> None:
        """Report those of the offsets from `start` to `stop` that have expired. The others held pieces.

        `last_ms` is the GPS time up to which the role had the data, and `after` the message at `stop`.
        """
        if start >= stop:
            return
        first_kept = (await self._context.broker.start_offsets([self._place]))[self._place]
        if (count := min(first_kept, stop) - start) > 0:
            self._context.metrics.expired.inc(count)
            what = (
                f"Kafka has deleted {count} messages of {self._name}, before {self._context.role} took them."
            )
            self._tell(what, last_ms, after)

    def note_new_topic(self, last_ms: int) -> None:
        """Report that the topic is not the one whose offsets the role has kept."""
        what = f"{self._name}, has been made anew, and is read from its start. What it held unread is lost."
        self._tell(what, last_ms, None)

    @property
    def _name(self) -> str:
        return f"{self._place.topic}, partition {self._place.partition}"

    def _tell(self, what: str, last_ms: int, after: BrokerMessage | None) -> None:
        fields: dict[str, object] = {"topic": self._place.topic, "partition": self._place.partition}
        if self._place.topic.startswith(self._context.topics.name(BACKFILL)):
            what += " Run any backfill of that time again."
        elif self._kind:
            until_ms = self._last_epoch_in(after, self._kind) or from_unix_s(time.time())
            since, until = (format_time(ms - ms % SECOND_MS) for ms in (last_ms, until_ms))
            fields |= {"from_gps": since if last_ms else None, "to_gps": until}
            what += f" Backfill from {since if last_ms else 'its last stored rows'} to {until}, GPS time."
        _log.error("%s", what, extra={"fields": fields})

    @staticmethod
    def _last_epoch_in(message: BrokerMessage | None, kind: type[Content]) -> int:
        with suppress(InputError):
            parts = read_batch(message.value, kind).parts if message else []
            return max((last_epoch_ms(part) for part in parts if isinstance(part, Envelope)), default=0)
        return 0
