"""Every metric that the services export. A test holds docs/operator/cluster.md to this list."""

import time
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    ProcessCollector,
    disable_created_metrics,
)
from prometheus_client.core import HistogramMetricFamily
from prometheus_client.registry import Collector

disable_created_metrics()  # type: ignore[no-untyped-call]

_SECONDS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2, 5, 10, 30, 60, 300)


class _BulkHistogram(Collector):
    """A histogram of _SECONDS that takes a message's stations at once. The library's takes 3 µs each."""

    def __init__(self, name: str, meaning: str) -> None:
        self._name, self._meaning = name, meaning
        self._counts, self._sum_s = [0] * (len(_SECONDS) + 1), 0.0

    def observe(self, spans_s: Sequence[float]) -> None:
        for span_s in spans_s:
            self._counts[bisect_left(_SECONDS, span_s)] += 1
        self._sum_s += sum(spans_s)

    def collect(self) -> Iterator[HistogramMetricFamily]:
        bounds = [*(str(float(each)) for each in _SECONDS), "+Inf"]
        buckets = list(zip(bounds, accumulate(self._counts), strict=True))
        yield HistogramMetricFamily(self._name, self._meaning, buckets, self._sum_s)

    describe = collect


class Metrics:
    """One service's Prometheus metrics, in a registry of their own."""

    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        gauge, counter = self._gauge, self._counter

        self.ready = gauge("ready", "1 if /readyz says so")
        self.partitions = gauge("partitions", "Partitions of live data that this replica has")
        self.lag = gauge("lag_messages", "Messages that wait for this replica", "topic", "partition")
        self.delay = gauge(
            "delay_seconds", "The wait so far of the oldest message it has yet to handle", "lane"
        )
        self.epoch_age = gauge("epoch_age_seconds", "Since a station's last epoch reached ingest", "station")
        self.streams = gauge("stream_state", "1 for the state that a stream is in", "station", "state")
        self.silent = gauge(
            "station_silent",
            "1 while a station or its system has given no values for silent_after_s",
            *("station", "system", "reason"),
        )
        self.buffered = gauge("buffered_bytes", "What ingest holds until Kafka has it")
        self.unposted = gauge("unposted_alerts", "Raisings and clearings that wait for the webhook")
        self.slips = counter("slips", "Arcs found broken above the mask", "station")
        self.dropped = counter("dropped_epochs", "Epochs that ingest could not hold", "station")
        self.repeated = counter("repeated_parts", "Parts left out, as no later than what was taken before")
        self.expired = counter("expired_messages", "Messages that Kafka deleted before this role took them")
        self.dead_letters = counter("dead_letters", "Messages and parts that were set aside")
        self.stored = counter("stored_rows", "Rows that ClickHouse has confirmed", "lane")
        self._latency = _BulkHistogram(
            "ionowatch_latency_seconds",
            "From a live epoch's arrival at ingest until this role's output for it is confirmed",
        )
        self.registry.register(self._latency)

    def observe_latency(self, versions_ns: Iterable[int]) -> None:
        now_ns = time.time_ns()
        self._latency.observe([max(now_ns - each, 0) / 1e9 for each in versions_ns])

    def _gauge(self, name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(f"ionowatch_{name}", meaning, labels, registry=self.registry)

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"ionowatch_{name}", meaning, labels, registry=self.registry)


def age_s(version_ns: int) -> float:
    return (time.time_ns() - version_ns) / 1e9
