"""What a station costs in each role, from a cluster at two sizes, and what 20,000 stations would need."""

import argparse
import math
import tempfile
from dataclasses import replace
from statistics import median
from typing import Any, NamedTuple

from benchmarks.rig.meters import Costs
from benchmarks.rig.network import live_network, sources_for
from benchmarks.rig.report import MAX_GROWTH, Report, run
from benchmarks.rig.tapes import RecordedStation
from ionowatch.cli.serve import ROLES
from ionowatch.config.cluster import ClusterSettings
from ionowatch.gnss.time import DAY_MS, HOUR_MS, SECOND_MS
from ionowatch.model.day import StationDay
from ionowatch.model.declare_table import Tables
from ionowatch.pipeline.store import open_store
from ionowatch.run.cluster.topics import Topics

PLANNED_STATIONS = 20_000
BUSY_CORES = 0.5  # of a replica. It has one thread, and each second's epochs all come at once.

# What each role reads and writes. The casters and the subscriber stand in as topics.
_TOPICS = {
    "ingest": ("RTCM", "located"),
    "edit": ("located", "arcs", "edit-state"),
    "detrend": ("arcs", "detrended", "detrend-state"),
    "index": ("detrended", "values", "results", "index-state"),
    "store": ("results",),
    "query": ("values", "gRPC"),
}


class Run(NamedTuple):
    stations: int
    costs: Costs
    sources: list[RecordedStation]


def measure(sources: list[RecordedStation], stations: int, seconds: int) -> Run:
    with live_network(sources, stations) as network:
        costs = network.measure(seconds).costs
    rtcm = sum(sum(map(len, each.tape.seconds)) / len(each.tape.seconds) for each in sources) / len(sources)
    costs.bytes_per_s["RTCM"] = stations * rtcm
    return Run(stations, costs, sources)


def stored_a_day(sources: list[RecordedStation]) -> tuple[float, float]:
    """A station's rows and bytes, from an hour of the stations that differ. Copies would pack too well."""
    stop_ms, tables = sources[0].tape.start_ms, ("indices_raw", "rot_raw")
    day_ms, moved_ms = stop_ms // DAY_MS * DAY_MS, (12 - stop_ms % DAY_MS // HOUR_MS) * HOUR_MS

    def at_noon(rows: Any) -> Any:
        rows = rows[(rows.gps_ms > stop_ms - HOUR_MS) & (rows.gps_ms <= stop_ms)]
        return replace(rows, gps_ms=rows.gps_ms + moved_ms)

    with tempfile.TemporaryDirectory() as folder, open_store(folder) as store:
        for source in sources:
            own, values = source.origin, at_noon(source.results.values)
            others = Tables(map(at_noon, source.results.tables))
            method = own.settings, own.simulated, own.indices
            store.write_day(StationDay(own.station, own.position_m, day_ms, *method, (), values, others))
        for table in tables:
            store.client.command(f"OPTIMIZE TABLE {table} FINAL")
        query = f"SELECT sum(rows), sum(bytes_on_disk) FROM system.parts WHERE active AND table IN {tables}"
        rows, size_bytes = store.client.query(query).result_rows[0]
    return 24 * rows / len(sources), 24 * size_bytes / len(sources)


def report_growth(report: Report, small: Run, large: Run) -> None:
    speeds_ms = (median(each.costs.yardsticks_ms) for each in (small, large))
    report.say("CPU for a fixed loop in each run", "{:.2f} and {:.2f} ms".format(*speeds_ms))
    for name, unit, scale, field in (("CPU", "ms an epoch", 1000, "cores"), ("memory", "MB", 1, "peak_mb")):
        before, after = (
            scale * sum(getattr(each.costs, field)[role] for role in ROLES) / each.stations
            for each in (small, large)
        )
        report.say(f"{name} of the roles for a station", f"{before:.2f} {unit}, and then {after:.2f}")
        report.at_most(f"growth from {small.stations} to {large.stations}", after / before, MAX_GROWTH, "×")


def report_sizing(report: Report, small: Run, large: Run) -> None:
    """One more station is the difference between the two runs, and the rest is a replica's own cost."""
    more, topics = large.stations - small.stations, large.costs.bytes_per_s
    planned_cores, replicas = {}, {}
    for name in (*ROLES, "Kafka", "ClickHouse"):
        cores = (large.costs.cores[name] - small.costs.cores[name]) / more
        mb = (large.costs.peak_mb[name] - small.costs.peak_mb[name]) / more
        own_cores = max(small.costs.cores[name] - cores * small.stations, 0)
        own_mb = small.costs.peak_mb[name] - mb * small.stations
        kb_per_s = sum(topics.get(topic, 0) for topic in _TOPICS.get(name, ())) / large.stations / 1000
        cost = f"{1000 * cores:.2f} ms an epoch, {mb:.2f} MB" + (f", {kb_per_s:.1f} kB/s" if kb_per_s else "")
        report.say(
            f"{name}, one more station", f"{cost}; with none, {own_cores:.2f} cores and {own_mb:.0f} MB"
        )
        planned_cores[name] = cores * PLANNED_STATIONS
        if name in ROLES:
            replicas[name] = max(math.ceil(planned_cores[name] / (BUSY_CORES - own_cores)), 1)
            need = f"{planned_cores[name]:.1f} cores, {mb * PLANNED_STATIONS / 1000:.1f} GB"
            need += f", {kb_per_s * PLANNED_STATIONS / 1000:.0f} MB/s"
            shared = "in every replica" if name == "query" else f"over {replicas[name]} replicas"
            report.say(f"  {PLANNED_STATIONS:,} stations", f"{need}, {shared}")
        else:
            report.say(f"  {PLANNED_STATIONS:,} stations", f"{planned_cores[name]:.1f} cores")
    report.say("partitions, at two for a replica", str(2 * max(replicas.values())))
    query_cores = planned_cores["query"] / PLANNED_STATIONS
    report.say(
        "stations that fill query's one core", f"{1 / query_cores:,.0f}" if query_cores > 0 else "unknown"
    )


def report_disks(report: Report, large: Run) -> None:
    settings, written, kept = ClusterSettings(), 0.0, 0.0
    for topic in Topics(settings).all():
        kind = topic.name.removeprefix(f"{settings.prefix}.")
        if (rate := large.costs.bytes_per_s.get(kind, 0) / large.stations) >= 10:
            kept_bytes = rate * int(topic.config.get("retention.ms", 0)) / SECOND_MS
            written, kept = written + rate, kept + kept_bytes
            keeps = f"keeps {kept_bytes / 1e6:.0f} MB" if kept_bytes else "is compacted"
            report.say(f"{kind}, a station", f"{rate / 1000:.2f} kB/s, and {keeps}")
    planned = (
        f"writes {written * PLANNED_STATIONS / 1e6:.0f} MB/s, keeps {kept * PLANNED_STATIONS / 1e12:.1f} TB"
    )
    report.say(f"Kafka with one copy, {PLANNED_STATIONS:,} stations", planned)
    rows, size_bytes = stored_a_day(large.sources)
    report.say("ClickHouse, a station's day", f"{rows:,.0f} rows, {size_bytes / 1e6:.1f} MB")
    report.say(
        f"  a year of {PLANNED_STATIONS:,} stations", f"{365 * size_bytes * PLANNED_STATIONS / 1e12:.1f} TB"
    )


def main(report: Report) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=1500, help="in the larger run. The other has a tenth")
    parser.add_argument("--seconds", type=int, default=300, help="measured. 300 holds one save of each state")
    args = parser.parse_args()
    sources = sources_for(args.seconds)
    small, large = (
        measure(sources, stations, args.seconds) for stations in (args.stations // 10, args.stations)
    )
    report_growth(report, small, large)
    report_sizing(report, small, large)
    report_disks(report, large)


if __name__ == "__main__":
    run(main)
