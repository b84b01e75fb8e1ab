"""Every metric that the services export. A test holds docs/operator/cluster.md to this list."""

import time

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
)

disable_created_metrics()  # type: ignore[no-untyped-call]

_SECONDS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2, 5, 10, 30, 60, 300)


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
        self.latency = Histogram(
            "ionowatch_latency_seconds",
            "From a live epoch's arrival at ingest until this role's output for it is confirmed",
            buckets=_SECONDS,
            registry=self.registry,
        )

    def observe_latency(self, version_ns: int) -> None:
        self.latency.observe(max(age_s(version_ns), 0))

    def _gauge(self, name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(f"ionowatch_{name}", meaning, labels, registry=self.registry)

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"ionowatch_{name}", meaning, labels, registry=self.registry)


def age_s(version_ns: int) -> float:
    return (time.time_ns() - version_ns) / 1e9
