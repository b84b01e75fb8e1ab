"""CPU and memory of processes, and the bytes that Kafka's topics take."""

import os
import time
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple


class Usage(NamedTuple):
    cpu_s: float
    resident_mb: float


def usage(pid: int) -> Usage:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    cpu_s = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return Usage(cpu_s, int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6)


def yardstick_ms() -> float:
    """The CPU time of a fixed loop. On a shared host it shows when the cores themselves change speed."""
    started_s = time.thread_time()
    sum(number * number for number in range(50_000))
    return 1000 * (time.thread_time() - started_s)


class Costs(NamedTuple):
    cores: dict[str, float]  # this and the next by process
    peak_mb: dict[str, float]
    bytes_per_s: dict[str, float]  # by topic, without the prefix
    yardsticks_ms: list[float]  # one for each sample


class Meter:
    """It measures from when it is made. Call `sample` every second or so."""

    def __init__(self, pids: Mapping[str, int], kafka_data: Path, prefix: str) -> None:
        self._pids, self._kafka_data, self._prefix = pids, kafka_data, f"{prefix}."
        self._started_s, self._first = time.monotonic(), {name: usage(pid) for name, pid in pids.items()}
        self._peak_mb = dict.fromkeys(pids, 0.0)
        self._yardsticks_ms: list[float] = []
        self._open_segments: dict[Path, str] = {}  # by partition
        self._segment_bytes: dict[Path, int] = {}
        self.sample()
        self._first_bytes = self._topic_bytes()

    def sample(self) -> None:
        self._yardsticks_ms.append(yardstick_ms())
        for name, pid in self._pids.items():
            self._peak_mb[name] = max(self._peak_mb[name], usage(pid).resident_mb)
        # Kafka compacts and deletes closed segments, so each counts as it was last seen while open.
        for partition in self._kafka_data.glob(f"{self._prefix}*"):
            if "backfill" in partition.name:
                continue
            for segment in sorted(partition.glob("*.log")):
                if segment.name >= self._open_segments.get(partition, ""):
                    self._open_segments[partition] = segment.name
                    with suppress(FileNotFoundError):
                        size = segment.stat().st_size
                        self._segment_bytes[segment] = max(size, self._segment_bytes.get(segment, 0))

    def costs(self) -> Costs:
        self.sample()
        span_s = time.monotonic() - self._started_s
        return Costs(
            {name: (usage(pid).cpu_s - self._first[name].cpu_s) / span_s for name, pid in self._pids.items()},
            dict(self._peak_mb),
            {kind: (size - self._first_bytes[kind]) / span_s for kind, size in self._topic_bytes().items()},
            list(self._yardsticks_ms),
        )

    def _topic_bytes(self) -> Counter[str]:
        found = Counter[str]()
        for segment, size in self._segment_bytes.items():
            found[segment.parent.name.removeprefix(self._prefix).rpartition("-")[0]] += size
        return found
