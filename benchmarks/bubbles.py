"""Bubbles, drift and warnings against a simulation's truth, their cost, and a place's forecast among 500."""

import argparse
import asyncio
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.query import api_process, connect, timed
from benchmarks.rig.arrivals import PlaceTruth, places_deg
from benchmarks.rig.nights import HELD_OUT_SEEDS, TUNING_SEEDS, SimulatedNight
from benchmarks.rig.report import Report, progress, run
from ionowatch.gnss.geometry import from_geodetic
from ionowatch.gnss.time import DAY_MS, HOUR_MS, format_time
from ionowatch.model.blocks import Values
from ionowatch.model.day import StationDay
from ionowatch.model.declare_table import Tables
from ionowatch.model.forecast import (
    WINDOW_MS,
    Score,
    StationRows,
    forecast_place,
    forecast_satellites,
    score_forecast,
)
from ionowatch.model.forecast.network import drifts_of
from ionowatch.model.network_drift import with_neighbours
from ionowatch.model.settings import Settings
from ionowatch.model.tables import Bubbles, Drift, Sightlines
from ionowatch.pipeline.bubbles.stage import BubbleStage
from ionowatch.pipeline.store import open_store
from ionowatch.run.batch import BatchRequest
from ionowatch.run.batch.runner import run as run_batch
from ionowatch.simulate import truth
from ionowatch.v1 import api_pb2 as api
from tests.clickhouse_server import own_server

DEEP_TECU, CLOSE_M_PER_S = 10.0, 15.0
PLACES, STATIONS, CALLS = 12, 500, 200
MAX_CPU_S, PLACE_P95_MS = 0.5, 200
SETTINGS = Settings()

_REAL_DAYS = {"BELE, 15 s": "bele0100.24d.gz", "BELE, 30 s": "BELE00BRA*", "DGAR, a quiet day": "dgar0100*"}


def measured(night: SimulatedNight, counts: Counter[str]) -> list[StationRows]:
    """Run the stage on each station, and count its bubbles against the true crossings."""
    network = []
    for station, site in night.simulation.stations.items():
        tables = BubbleStage(SETTINGS).push(night.detrended(station), site.position_m)
        network.append(StationRows(station, site.position_m, tables[Sightlines], tables[Drift]))
        listed = tables[Bubbles].latest()
        (start_ms, end_ms), is_true = listed.bounds_ms(), np.zeros(len(listed), bool)
        for satellite, passages in night.crossings(station).items():
            for each in passages:
                meets = (listed.satellite == satellite) & (start_ms < each.end_ms) & (end_ms > each.start_ms)
                is_true |= meets
                if each.depth_tecu > DEEP_TECU:
                    for kind in ("deep", "whole")[: 1 + each.is_whole]:
                        counts.update({kind: 1, f"listed {kind}": int(meets.any())})
        counts.update({"bubbles": len(listed), "false bubbles": int((~is_true).sum())})
    return network


def accuracy(report: Report, seeds: range) -> None:
    counts, score = Counter[str](), Score()
    for seed in seeds:
        progress(f"Seed {seed}.")
        night = SimulatedNight(seed)
        network, scenario = measured(night, counts), night.scenario
        drifts = drifts_of(network)
        true_m_per_s = truth.drift(scenario, drifts.lat_deg, drifts.lon_deg, drifts.middle_ms)[0]
        counts["drifts"] += len(drifts)
        for name, each in (("alone", drifts), ("with neighbours", with_neighbours(drifts)[0])):
            counts[name] += int((abs(each.east_m_per_s - true_m_per_s) <= CLOSE_M_PER_S).sum())
        issued_ms = np.arange(scenario.start_ms + HOUR_MS, scenario.stop_ms, WINDOW_MS)
        for own in network[:4]:
            score += score_forecast(forecast_satellites(own, network, issued_ms, SETTINGS), own.sightlines)
        for place in places_deg(seed, PLACES):
            forecasts = [forecast_place(network, *place, each, SETTINGS) for each in issued_ms.tolist()]
            counts += PlaceTruth(scenario, network, *place).judge(forecasts)

    for name, part, whole, target in (
        ("drifts within 15 m/s", "alone", "drifts", 90),
        ("  with neighbours", "with neighbours", "drifts", None),
        ("crossings over 10 TECU listed", "listed deep", "deep", 90),
        ("  of those seen whole", "listed whole", "whole", None),
        ("false bubbles", "false bubbles", "bubbles", -5),
        ("arrivals warned of, with a station upstream", "warned upstream", "arrivals upstream", 80),
        ("  of bubbles that were there 20 min before", "warned drifted in", "arrivals drifted in", None),
        ("  of bubbles that grew since", "warned newborn", "arrivals newborn", None),
        ("false warnings", "false warnings", "warnings", -25),
        ("  of `expected`", "false expected", "expected", None),
        ("  of the first in each spell", "false spells", "spells", None),
        ("`clear`, and a bubble within 30 min", "false clear", "clear", None),
    ):
        percent = 100 * counts[part] / counts[whole]
        figure = f"{percent:.1f}% of {counts[whole]:,}"
        if target is None:
            report.say(name, figure)
        else:  # a negative target is an upper limit
            report.check(name, figure, f"{abs(target)}%", np.sign(target) * percent >= target)
    errors = score.error[-1], score.persistence_error[-1], score.sky_error[-1]
    report.say("error 30 min ahead", "{:.3f}, persistence {:.3f}, the sky's mean {:.3f}".format(*errors))


def cost(report: Report, data: Path) -> None:
    """The least CPU time of five runs with --bubbles, less that without, with the files written."""
    folder = data / "bele_2024-010"
    for name, pattern in _REAL_DAYS.items():
        paths, spent_s = (*folder.glob(pattern), *folder.glob("BRDC00IGS*")), np.zeros((5, 2))
        for attempt, bubbles in np.ndindex(spent_s.shape):
            with tempfile.TemporaryDirectory() as out:
                before_s = time.process_time()
                list(run_batch(BatchRequest(paths, SETTINGS, out=Path(out), bubbles=bool(bubbles))))
                spent_s[attempt, bubbles] = time.process_time() - before_s
        report.at_most(
            f"--bubbles adds to {name}", np.diff(spent_s.min(axis=0)).item(), MAX_CPU_S, "s of CPU"
        )


def place_forecasts(report: Report) -> None:
    """Over gRPC, from a server that holds a night's 16 stations, copied to 500 places within 3° of them."""
    night, chance = SimulatedNight(HELD_OUT_SEEDS[0]), np.random.default_rng(0)
    network, scenario = measured(night, Counter()), night.scenario
    with tempfile.TemporaryDirectory() as folder, own_server(Path(folder)) as url:
        with open_store(dsn := f"{url}/ionowatch_benchmark") as store:
            for number in range(STATIONS):
                own, shift_deg = network[number % len(network)], chance.uniform(-3, 3, 2)
                sightlines = replace(own.sightlines, sky_deg=own.sightlines.sky_deg + np.r_[0, 0, shift_deg])
                position_m = from_geodetic(*(night.places_deg[own.station] + shift_deg))
                day_ms, span = scenario.stop_ms // DAY_MS * DAY_MS, (scenario.start_ms, scenario.stop_ms)
                tables = Tables(each[each.start_ms >= day_ms] for each in (sightlines, own.drift))
                day = StationDay(
                    f"S{number:03}", position_m, day_ms, SETTINGS, True, (), (span,), Values.empty(), tables
                )
                store.write_day(replace(day, bubbles=True))

        async def ask(address: str) -> None:
            async with connect(address) as channel:
                method: Any = channel.unary_unary("/ionowatch.v1.QueryService/GetPlaceForecast")
                places = iter(places_deg(0, 2 * CALLS))

                async def call() -> int:
                    (lat_deg, lon_deg), hours = next(places), chance.uniform(3, 6)
                    time_gps = format_time(day_ms + int(hours * 3600) * 1000)
                    request = api.GetPlaceForecastRequest(lat_deg=lat_deg, lon_deg=lon_deg, time_gps=time_gps)
                    return len(
                        api.GetPlaceForecastResponse.FromString(
                            await method(request.SerializeToString())
                        ).steps
                    )

                await timed(
                    report, f"a place's forecast among {STATIONS} stations", call, CALLS, PLACE_P95_MS
                )

        with api_process(dsn) as (pipe, _):
            asyncio.run(ask(pipe.recv()))


def main(report: Report) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of real data")
    parser.add_argument("--only", choices=("accuracy", "cost", "place"))
    parser.add_argument("--tuning", action="store_true", help="use the seeds that the methods were tuned on")
    args = parser.parse_args()
    if args.only in (None, "accuracy"):
        accuracy(report, TUNING_SEEDS if args.tuning else HELD_OUT_SEEDS)
    if args.only in (None, "cost"):
        cost(report, args.data)
    if args.only in (None, "place"):
        place_forecasts(report)


if __name__ == "__main__":
    run(main)
