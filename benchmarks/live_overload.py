"""A cluster under twice the stations that two cores can follow, and its return once they fall silent."""

import argparse
import time
from typing import Any, NamedTuple

import numpy as np

from benchmarks.live import report_rows
from benchmarks.rig.caster import gps_now_s
from benchmarks.rig.meters import usage
from benchmarks.rig.network import Network, live_network, sources_for
from benchmarks.rig.report import Report, progress, run
from benchmarks.rig.stack import CORES
from benchmarks.rig.tapes import named

MIN_OVERLOAD = 2
MAX_MEMORY_GROWTH = 1.15
MAX_CATCHING_UP_S = 600
_MIN_LAG_GROWTH = 2
_CALM_S, _SAMPLE_S = 60, 10


class Sample(NamedTuple):
    waiting: int  # messages. This and the next two are what the metrics say.
    latency_s: float  # in query, since the sample before
    silent_s: float  # the longest that ingest has not come to a station
    resident_mb: float


def watch(network: Network, seconds: int) -> list[Sample]:
    cluster, samples, stop_s = network.stack.cluster, [], gps_now_s() + seconds
    (query,), (ingest,) = cluster.of("query"), cluster.of("ingest")
    steady, before = dict(named(network.stations)), _latency(query)
    while gps_now_s() < stop_s:
        time.sleep(_SAMPLE_S)
        now = _latency(query)
        total_s, count = np.subtract(now, before)
        resident_mb = sum(usage(each.process.pid).resident_mb for each in cluster.replicas)
        ages = ingest.samples("epoch_age_seconds")
        silent_s = max(each.value for each in ages if each.labels["station"] in steady)
        latency_s = total_s / count if count else np.nan
        samples.append(Sample(network.stack.lag(), latency_s, silent_s, resident_mb))
        before = now
    return samples


def _latency(replica: Any) -> tuple[float, float]:
    """The sum and the count of its histogram."""
    found = {
        each.name: each.value for each in replica.samples("latency_seconds_sum", "latency_seconds_count")
    }
    return found["ionowatch_latency_seconds_sum"], found["ionowatch_latency_seconds_count"]


def main(report: Report) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=1500, help="before and after the surge")
    parser.add_argument("--surge", type=int, default=5000, help="stations during it")
    parser.add_argument("--seconds", type=int, default=180, help="that it lasts")
    args = parser.parse_args()

    with live_network(
        sources_for(_CALM_S + args.seconds), args.stations, args.surge - args.stations
    ) as network:
        meter = network.meter()
        calm = watch(network, _CALM_S)
        cores = meter.costs().cores
        capacity = args.stations * CORES / sum(cores[name] for name in network.stack.names)
        progress("The surge begins.")
        network.caster.surge(True)
        surge = watch(network, args.seconds)
        network.caster.surge(False)
        progress("It is over.")
        caught_up_s = network.until_live_s(MAX_CATCHING_UP_S)
        dropped = network.stack.cluster.of("ingest")[0].metric("dropped_epochs_total")
        report_rows(report, network)

    report.say("load", f"{args.stations} stations, and {args.surge} for {args.seconds} s")
    overload = args.surge / capacity
    figure = f"{overload:.1f} × the {capacity:,.0f} that would fill the cores"
    report.check("the surge", figure, f"{MIN_OVERLOAD} or more", overload >= MIN_OVERLOAD)
    for name, field, form in (
        ("ionowatch_lag_messages", "waiting", ".0f"),
        ("ionowatch_latency_seconds", "latency_s", ".1f"),
        ("ionowatch_epoch_age_seconds in ingest", "silent_s", ".1f"),
        ("memory of the roles in MB", "resident_mb", ".0f"),
    ):
        before, during = (
            " ".join(f"{getattr(each, field):{form}}" for each in some) for some in (calm, surge)
        )
        report.say(name, f"{before} | {during}")
    growth = np.nanmax([each.latency_s for each in surge]) / np.nanmax([each.latency_s for each in calm])
    report.check(
        "rise of the latency metric",
        f"{growth:.1f} ×",
        f"{_MIN_LAG_GROWTH} or more",
        growth >= _MIN_LAG_GROWTH,
    )
    _, middle, last = (part.max() for part in np.array_split([each.resident_mb for each in surge], 3))
    report.at_most("growth of memory in the surge's last third", last / middle, MAX_MEMORY_GROWTH, "×")
    report.at_most("epochs dropped", round(dropped), 0)
    report.at_most("caught up after", caught_up_s, MAX_CATCHING_UP_S, "s")


if __name__ == "__main__":
    run(main)
