"""A simulated week at 1 Hz through a cluster at high speed, across the end of a GPS week."""

import argparse
import sys
import time
from collections import defaultdict
from datetime import date
from functools import partial

import numpy as np

from benchmarks.rig.meters import usage
from benchmarks.rig.report import Report, progress, run
from benchmarks.rig.stack import Stack, keep_to_two_cores, set_up
from benchmarks.rig.tapes import SYSTEMS
from ionowatch.cli.serve import ROLES
from ionowatch.gnss.time import DAY_MS, GPS_EPOCH_UNIX_S, HOUR_MS, SECOND_MS, date_ms, format_time
from ionowatch.model.settings import Settings
from ionowatch.run.cluster.brokers.contract import Broker
from ionowatch.run.cluster.topics import STAGE_INPUTS, Topics
from ionowatch.run.standalone.demo import local_caster
from ionowatch.support.arrays import Floats

MAX_GROWTH = 1.1  # between the halves of what follows the first day, which fills the windows

_STATION = "SIM1"
_ROLLOVER_MS = date_ms(date(2024, 3, 17))
_CASTER = '[[casters]]\nurl = "{}"\nmountpoints = ["{}"]\nmost_bytes_per_s = 1e9\ndate = {}'
_GPS_S = f"toInt64(start_gps) - {GPS_EPOCH_UNIX_S}"
_SAMPLE_S, _STALLED_S = 2, 120


async def state_mb(topics: Topics, broker: Broker) -> dict[str, float]:
    """Of the station's last save in each stage, which only a bookmark or two can follow."""
    found = {}
    for role in STAGE_INPUTS:
        place = topics.place(f"{role}-state", topics.partition_of(_STATION))
        end = (await broker.end_offsets([place]))[place]
        sizes = [
            len(each.value) async for some in broker.read({place: max(end - 3, 0)}, end) for each in some
        ]
        found[f"state of {role}"] = max(sizes, default=0) / 1e6
    return found


def follow(stack: Stack, start_ms: int, days: int) -> dict[str, Floats]:
    """The peaks of each role's memory and state, in each day."""
    cluster, reached_ms, moved_s = stack.cluster, start_ms, time.monotonic()
    peaks_mb = defaultdict[str, Floats](lambda: np.zeros(days))
    while (day := (reached_ms - start_ms) // DAY_MS) < days:
        time.sleep(_SAMPLE_S)
        sizes_mb = {
            f"memory of {each.role}": usage(each.process.pid).resident_mb for each in cluster.replicas
        }
        for name, size_mb in (sizes_mb | cluster.on_broker(partial(state_mb, cluster.topics))).items():
            peaks_mb[name][day] = max(peaks_mb[name][day], size_mb)
        stored_ms = SECOND_MS * _number(stack, f"SELECT max({_GPS_S}) FROM rot_raw")
        if stored_ms > reached_ms:
            reached_ms, moved_s = stored_ms, time.monotonic()
        elif time.monotonic() > moved_s + _STALLED_S:
            sys.exit(f"it stalled at {format_time(reached_ms)}:\n{stack.cluster.logs()}")
        if (reached_ms - start_ms) // DAY_MS > day:
            progress(f"Day {day + 1} is stored.")
    return peaks_mb


def _number(stack: Stack, query: str) -> int:
    return int(stack.store.client.query(query).result_rows[0][0])


def report_gaps(report: Report, stack: Stack, first_ms: int, stop_ms: int) -> None:
    span = f"{_GPS_S} >= {first_ms // SECOND_MS} AND {_GPS_S} < {stop_ms // SECOND_MS}"
    for name in ("sigma_phi", "roti", "fp_station"):
        due = (stop_ms - first_ms) // (SECOND_MS * Settings().indices[name].window_s)
        found = _number(
            stack, f"SELECT uniqExact(start_gps) FROM indices WHERE `index` = '{name}' AND {span}"
        )
        report.at_most(f"windows with no {name}, of {due:,}", due - found, 0)


def main(report: Report) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=7, choices=range(3, 29), metavar="N")
    parser.add_argument("--speed", type=float, default=2000, help="times real time")
    args = parser.parse_args()
    start_ms = _ROLLOVER_MS - args.days // 2 * DAY_MS - DAY_MS // 2
    flags = ("--stations", 1, "--systems", SYSTEMS, "--start", format_time(start_ms), "--speed", args.speed)

    keep_to_two_cores()
    with (
        local_caster(*flags, "--hours", 24 * args.days + 1) as caster,
        set_up(_CASTER.format(caster.address, _STATION, format_time(start_ms)[:10])) as stack,
    ):
        stack.cluster.start(*ROLES[1:])
        stack.cluster.until_ready()
        stack.cluster.start("ingest")
        peaks_mb = follow(stack, start_ms, args.days)
        report.say(
            "load", f"{args.days} days from {format_time(start_ms)}, at {args.speed:g} times real time"
        )
        report_gaps(report, stack, start_ms + HOUR_MS, start_ms + args.days * DAY_MS)
    for name, daily_mb in peaks_mb.items():
        earlier, later = (half.max() for half in np.array_split(daily_mb[1:], 2))
        report.say(f"{name} by day, in MB", " ".join(f"{size_mb:.3g}" for size_mb in daily_mb))
        report.at_most("  its growth", later / earlier, MAX_GROWTH, "×")


if __name__ == "__main__":
    run(main)
