"""Every topic and group, and the partition of a station."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass

from ionowatch.config.cluster import ClusterSettings
from ionowatch.errors import InputError
from ionowatch.gnss.time import DAY_MS, HOUR_MS, MINUTE_MS
from ionowatch.run.cluster.brokers.contract import MAX_BYTES, Topic, TopicPartition

LIVE, BACKFILL = "", "backfill."  # the lanes, as they stand in a topic's name
STAGE_INPUTS = {"edit": "located", "detrend": "arcs", "index": "detrended"}


@dataclass(frozen=True)
class Topics:
    """The names, partitions and config of a cluster's topics."""

    settings: ClusterSettings

    def name(self, kind: str) -> str:
        """The full name of a topic or a group, with the prefix."""
        return f"{self.settings.prefix}.{kind}"

    def place(self, kind: str, partition: int = 0) -> TopicPartition:
        return TopicPartition(self.name(kind), partition)

    def places(self, kind: str) -> list[TopicPartition]:
        return [self.place(kind, partition) for partition in range(self.settings.partitions)]

    def partition_of(self, station: str) -> int:
        """The partition of a station. Saved states rely on it, so it can never change."""
        return zlib.crc32(station.encode()) % self.settings.partitions

    def all(self) -> list[Topic]:
        shared, states = self.settings.partitions, [f"{role}-state" for role in STAGE_INPUTS]
        waiting = _kept(int(self.settings.retention_hours * HOUR_MS))
        # Only a closed segment is compacted, and a replica that takes over must read what is left.
        compacted = {"cleanup.policy": "compact", "segment.ms": "60000", "min.cleanable.dirty.ratio": "0.3"}
        table = [
            *((lane + kind, shared, waiting) for lane in (LIVE, BACKFILL) for kind in STAGE_INPUTS.values()),
            *((lane + kind, shared, compacted) for lane in (LIVE, BACKFILL) for kind in states),
            *((f"{lane}results", shared, _kept(7 * DAY_MS)) for lane in (LIVE, BACKFILL)),
            ("values", shared, _kept(10 * MINUTE_MS)),
            ("ingest-state", shared, compacted),
            ("alert-state", shared, compacted),
            ("alerts", 1, _kept(7 * DAY_MS)),
            ("plan", 1, compacted),
            ("ephemerides", 1, _kept(2 * DAY_MS) | {"cleanup.policy": "compact,delete"}),
            (f"{BACKFILL}receipts", 1, _kept(DAY_MS)),
            (
                "dead-letters",
                1,
                _kept(14 * DAY_MS) | {"retention.bytes": str(2**30), "segment.bytes": str(2**27)},
            ),
        ]
        limit = {"max.message.bytes": str(MAX_BYTES)}
        return [Topic(self.name(kind), partitions, config | limit) for kind, partitions, config in table]

    def missing(self, found: Mapping[str, int]) -> list[str]:
        """List the topics that don't exist yet.

        Raises InputError if a topic has another count of partitions, since stations would change place.
        """
        for name, partitions, _ in self.all():
            if found.get(name, partitions) != partitions:
                raise InputError(
                    f"the topic {name} has {found[name]} partitions, where partitions = "
                    f"{self.settings.partitions} needs {partitions}. Set partitions as it was at set-up. To "
                    "change it, move to a new prefix with `ionowatch setup --from-prefix`."
                )
        return [topic.name for topic in self.all() if topic.name not in found]


def _kept(time_ms: int) -> dict[str, str]:
    return {"cleanup.policy": "delete", "retention.ms": str(time_ms), "segment.ms": str(time_ms // 6)}
