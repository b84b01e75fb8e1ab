"""The Prometheus metrics of `up`, which are named as the cluster's are."""

from prometheus_client import CollectorRegistry, Gauge, generate_latest

from ionowatch.run.standalone.publisher import Publisher


def exposition(publisher: Publisher | None) -> bytes:
    """Format the present metrics as Prometheus reads them. There is no publisher until `up` has started."""
    registry = CollectorRegistry()
    silent = Gauge(
        "ionowatch_station_silent",
        "1 while a station or its system has given no values for silent_after_s",
        ("station", "system", "reason"),
        registry=registry,
    )
    streams = Gauge(
        "ionowatch_stream_state",
        "1 for the state that a stream is in",
        ("station", "state"),
        registry=registry,
    )
    if publisher:
        for labels in publisher.alerts.dispatcher.silences():
            silent.labels(*labels).set(1)
        for stream in publisher.monitor.follower.streams:
            streams.labels(stream.stream.station, stream.condition()[0]).set(1)
    return generate_latest(registry)
