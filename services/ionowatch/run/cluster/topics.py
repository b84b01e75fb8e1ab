"""Every topic and group, and the partition of a station."""

import zlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from ionowatch.config.cluster import ClusterSettings
from ionowatch.errors import InputError
from ionowatch.gnss.time import DAY_MS, HOUR_MS, MINUTE_MS
from ionowatch.run.cluster.brokers.contract import Topic, TopicPartition

LIVE, BACKFILL = "", "backfill."  # the lanes, as they stand in a topic's name
LANE_LABELS = {LIVE: "live", BACKFILL: "backfill"}  # in metrics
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
        # Each save of a big state deletes the pieces of the last, so the marks of that must not pile up.
        compacted["delete.retention.ms"] = str(HOUR_MS)
        table = [
            *((lane + kind, shared, waiting) for lane in (LIVE, BACKFILL) for kind in STAGE_INPUTS.values()),
            *((lane + kind, shared, compacted) for lane in (LIVE, BACKFILL) for kind in states),
            *((f"{lane}results", shared, _kept(7 * DAY_MS)) for lane in (LIVE, BACKFILL)),
            ("values", shared, _kept(10 * MINUTE_MS)),
            ("ingest-state", shared, compacted),
            ("alert-state", shared, compacted),
            ("store-state", 1, compacted),
            ("health", 1, _kept(10 * MINUTE_MS)),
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
        return [Topic(self.name(kind), partitions, config) for kind, partitions, config in table]

    def missing(self, found: Mapping[str, int]) -> list[str]:
        """List the topics that don't exist, or are short of partitions. Any partitions to spare stay unused.

        Raises InputError if most topics have another count than `partitions`, since stations would change
        place. One that differs from the rest has only been made anew, perhaps by the broker.
        """
        wanted, topics = self.settings.partitions, self.all()
        shared = [topic.name for topic in topics if topic.name in found and topic.partitions == wanted]
        counts = Counter(found[name] for name in shared)
        if name := next((each for each in shared if counts[found[each]] > counts[wanted]), None):
            raise InputError(
                f"the topic {name} has {found[name]} partitions, where partitions = {wanted} needs {wanted}. "
                "Set partitions as it was at set-up. To change it, move to a new prefix with "
                "`ionowatch setup --from-prefix`."
            )
        return [topic.name for topic in topics if found.get(topic.name, 0) < topic.partitions]


def explain_missing(topic: str, found: Mapping[str, int]) -> str:
    """Say what is wrong with a topic that `Topics.missing` has listed, and the remedy."""
    if topic in found:
        return f"the topic {topic} has too few partitions ({found[topic]}). Run `ionowatch setup`."
    return f"there is no topic {topic}. Run `ionowatch setup`."


def _kept(time_ms: int) -> dict[str, str]:
    return {"cleanup.policy": "delete", "retention.ms": str(time_ms), "segment.ms": str(time_ms // 6)}
