"""Stations at 1 Hz through Ntrip, Kafka, all roles and ClickHouse on two cores, and kill -9 of each role."""

import argparse
import math
import time

import numpy as np

from benchmarks.rig import release
from benchmarks.rig.caster import gps_now_s
from benchmarks.rig.meters import Costs
from benchmarks.rig.network import Network, Stretch, live_network, sources_for
from benchmarks.rig.report import Report, progress, run
from benchmarks.rig.tapes import RecordedStation
from ionowatch.cli.serve import ROLES
from ionowatch.model.indices import INDEX_NAMES, computed, without_tec
from tests.release.rig import RELEASE

STATIONS, COMPARED, SECONDS = 1500, 500, 300
MAX_VALUE_DELAY_S, MAX_ROW_DELAY_S, MAX_MB, MAX_RECOVERY_S = 2, 5, 4000, 30
MAX_LAG_GROWTH_S, MAX_CPU_RATIO, MAX_BYTES_RATIO = 0.25, 0.45, 0.35

_RELEASE_SECONDS = 180  # which hold two saves of each of its states


def report_stretch(report: Report, network: Network, stretch: Stretch, seconds: int) -> None:
    cores, peak_mb, _, yardsticks_ms = stretch.costs
    satellites, indices = np.mean([each.satellites for each in network.sources]), network.subscriber.indices
    report.say("load", f"{network.stations} stations of {satellites:.0f} satellites, for {seconds} s")
    for name in cores:
        report.say(name, f"{cores[name]:.2f} cores, {peak_mb[name]:.0f} MB")
    report.say(
        "the roles, Kafka and ClickHouse", f"{sum(cores[name] for name in network.stack.names):.2f} cores"
    )
    report.at_most("peak memory of the six roles", sum(peak_mb[role] for role in ROLES), MAX_MB, "MB")

    delays_s = np.concatenate(stretch.value_delays_s)
    lacking = [
        name
        for name in computed(without_tec(INDEX_NAMES))
        if name not in indices and (name != "slips" or stretch.has_slips)
    ]
    report.check("indices that the subscriber lacks", ", ".join(lacking) or "none", "none", not lacking)
    report.at_most("epochs that the subscriber lacks", network.stations * seconds - len(delays_s), 0)
    for name, found_s, max_s in (
        ("caster to subscriber", delays_s, MAX_VALUE_DELAY_S),
        ("window's end to readable row", stretch.row_delays_s, MAX_ROW_DELAY_S),
    ):
        report.say(f"{name}, median", f"{np.median(found_s):.2f} s")
        report.at_most(f"{name}, p99", float(np.percentile(found_s, 99)), max_s, "s")
    first_s, _, last_s = lags_s = [float(np.median(third)) for third in stretch.value_delays_s]
    speeds_ms = [np.median(third) for third in np.array_split(yardsticks_ms, 3)]
    report.say("median lag in each third", "{:.2f}, {:.2f} and {:.2f} s".format(*lags_s))
    report.say("CPU for a fixed loop in each third", "{:.2f}, {:.2f} and {:.2f} ms".format(*speeds_ms))
    report.at_most("growth of the lag, first to last third", last_s - first_s, MAX_LAG_GROWTH_S, "s")


def recovery_s(network: Network, role: str) -> float:
    """Its successor starts at once. store is back with the next minute's rows, so it dies just before."""
    cluster, minute_s = network.stack.cluster, math.ceil((gps_now_s() + 1) / 60) * 60
    if role == "store":
        time.sleep(max(minute_s - 1 - gps_now_s(), 0))
    progress(f"Killing {role}.")
    cluster.kill(*cluster.of(role))
    killed_s = gps_now_s()
    cluster.start(role)
    if role == "store":
        return minute_s + max(network.stored.delays_s(minute_s)) - killed_s
    time.sleep(1)  # for what was already past it
    return 1 + network.until_live_s()


def report_rows(report: Report, network: Network) -> None:
    minute_s = int(gps_now_s()) // 60 * 60
    network.stored.delays_s(minute_s)
    due, missing, amiss = network.stored.compare(network.start_s, minute_s + 1)
    report.at_most(f"rows missing, of {due:,}", missing, 0)
    report.at_most("rows that `process` doesn't give", amiss, 0)


def report_against_release(report: Report, stretch: Stretch, names: list[str], then: Costs) -> None:
    now = stretch.costs
    speeds_ms = (np.median(each.yardsticks_ms) for each in (now, then))
    report.say(f"CPU for a fixed loop, now and for {RELEASE}", "{:.2f} and {:.2f} ms".format(*speeds_ms))
    cpu_ms = (1000 * sum(each.cores[name] for name in names) / COMPARED for each in (now, then))
    written_kb = (
        sum(rate for topic, rate in each.bytes_per_s.items() if topic != "gRPC") / COMPARED / 1000
        for each in (now, then)
    )
    for name, (ours, theirs), unit, max_ratio in (
        ("the cluster's CPU for a station's epoch", cpu_ms, "ms", MAX_CPU_RATIO),
        ("written to Kafka for a station's epoch", written_kb, "kB", MAX_BYTES_RATIO),
    ):
        figure = f"{ours:.2f} {unit}, {ours / theirs:.2f} × the {theirs:.2f} of {RELEASE}"
        report.check(name, figure, f"{max_ratio} ×", ours <= max_ratio * theirs)


def compared(report: Report, sources: list[RecordedStation], args: argparse.Namespace) -> None:
    """At the size that the release can follow too: the costs beside its own, and a kill of each role."""
    then = Costs(*release.live_costs(COMPARED, _RELEASE_SECONDS))
    with live_network(sources, COMPARED) as network:
        stretch = network.measure(args.seconds, asks_meanwhile=False)  # as with the release
        report_stretch(report, network, stretch, args.seconds)
        report_against_release(report, stretch, network.stack.names, then)
        recoveries_s = {role: recovery_s(network, role) for role in ROLES[1:] if not args.no_kills}
        report_rows(report, network)  # before ingest dies, since what is sent to nobody is lost
        if not args.no_kills:
            recoveries_s = {"ingest": recovery_s(network, "ingest")} | recoveries_s
    for role, took_s in recoveries_s.items():
        report.at_most(f"back after kill -9 of {role}", took_s, MAX_RECOVERY_S, "s")


def at_full_size(report: Report, sources: list[RecordedStation], args: argparse.Namespace) -> None:
    with live_network(sources, args.stations) as network:
        report_stretch(report, network, network.measure(args.seconds), args.seconds)
        report_rows(report, network)


PARTS = {"compared": compared, "full": at_full_size}


def main(report: Report) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS), help="the parts to run")
    parser.add_argument("--stations", type=int, default=STATIONS, help="at the full size")
    parser.add_argument(
        "--seconds", type=int, default=SECONDS, help="measured. 300 holds a save of each state"
    )
    parser.add_argument("--no-kills", action="store_true", help="kill no role")
    args = parser.parse_args()
    if args.seconds < 60:
        parser.error("--seconds must be 60 or more, or no window would end.")
    sources = sources_for(args.seconds)
    for part in args.only:
        PARTS[part](report, sources, args)


if __name__ == "__main__":
    run(main)
