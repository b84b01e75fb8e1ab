"""`impact` against real position errors, and the outlook against simulated stations that are withheld."""

import argparse
import csv
import warnings
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import numpy as np

import ionowatch
from benchmarks.rig.nights import HELD_OUT_SEEDS, SimulatedNight
from benchmarks.rig.ppp import window_errors
from benchmarks.rig.report import Report, progress, run
from ionowatch.gnss.time import from_datetimes
from ionowatch.model.outlook import HIT_HARM, TRUSTS, StationImpact, impact_at
from ionowatch.model.ring_buffer import ARCHIVED
from ionowatch.model.settings import Settings
from ionowatch.model.tables import SatelliteImpact
from ionowatch.pipeline.index.stage import Indexer

MIN_WARNED, MAX_FALSE, MIN_QUIET = 80, 6, 98  # per cent
SETTINGS = Settings()
LIMIT = SETTINGS.indices["impact"].limits[0]

# Each folder, with the orbits and the biases of its day.
_2016, _2020 = ("world_2016-044", "*.sp3", "P1P21601*"), ("tec_2020-303", "*.EPH.Z", "P1P22010*")
_WITH_TRUTH = {"SAVO": _2016, "TLSE": _2016, "BRAZ": _2020}
_WITH_BUBBLES = {"BOAV": _2020, "BELE": _2020}
_QUIET = dict.fromkeys(("BRMU", "BSHM", "HNPT", "SUTH", "TLSE", "ZECK"), _2016)
_QUIET |= dict.fromkeys(("AREG", "AREQ", "BRUX", "CHPG", "CHPI"), _2020)

Window = tuple[float, float, bool]  # its impact, its error in metres, and whether that is bad


def files_of(data: Path, station: str, day: tuple[str, str, str]) -> tuple[Path, Path, Path]:
    (observations,) = (each for each in (data / day[0]).iterdir() if each.name.upper().startswith(station))
    return observations, next((data / day[0]).glob(day[1])), next(data.glob(f"*/{day[2]}"))


def impact_by_start(observations: Path, orbits: Path) -> dict[int, float]:
    with warnings.catch_warnings(action="ignore"):
        rows: Any = ionowatch.process([observations, orbits], index="impact")
    return dict(zip(from_datetimes(rows["start_gps"]).tolist(), rows["value"].tolist(), strict=True))


def score(report: Report, name: str, windows: list[Window]) -> None:
    impact, error_m, is_bad = map(np.array, zip(*windows, strict=True))
    warned, false = (100 * np.mean(impact[flags] > LIMIT) for flags in (is_bad, ~is_bad))
    report.check(
        f"{name}: bad windows warned of",
        f"{warned:.1f}% of {is_bad.sum()}",
        str(MIN_WARNED),
        warned >= MIN_WARNED,
    )
    report.check(
        "  good windows warned of", f"{false:.1f}% of {(~is_bad).sum()}", str(MAX_FALSE), false <= MAX_FALSE
    )
    levels = SETTINGS.indices["impact"].levels_of(impact)
    for level in dict.fromkeys(levels[impact.argsort()]):
        median_m, p95_m = np.percentile(error_m[levels == level], [50, 95])
        report.say(f"  error while {level}", f"median {median_m:.2f} m, p95 {p95_m:.2f} m")


def real_days(report: Report, data: Path) -> None:
    impacts = {
        name: impact_by_start(*files_of(data, name, day)[:2])
        for name, day in (_WITH_TRUTH | _WITH_BUBBLES | _QUIET).items()
    }
    with (data / "expected/ppp-error.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    starts_ms = from_datetimes(np.array([row["start_gps"] for row in rows], "datetime64[s]")).tolist()
    given = [
        (impacts[row["station"]][at], float(row["error_m"]), row["bad"] == "1")
        for row, at in zip(rows, starts_ms, strict=True)
    ]
    score(report, ", ".join(_WITH_TRUTH), given)

    solved: list[Window] = []
    for name, day in _WITH_BUBBLES.items():
        progress(f"PPP of {name}.")
        own_ms, errors_m, is_bad = (each.tolist() for each in window_errors(*files_of(data, name, day)))
        solved += zip(map(impacts[name].__getitem__, own_ms), errors_m, is_bad, strict=True)
    score(report, ", ".join(_WITH_BUBBLES), solved)

    low = min(100 * np.mean(np.array(list(impacts[name].values())) <= LIMIT) for name in _QUIET)
    report.check(
        f"low, at the worst of {len(_QUIET)} quiet stations", f"{low:.1f}%", str(MIN_QUIET), low >= MIN_QUIET
    )


def withheld_stations(report: Report, seeds: range) -> None:
    """Ask for the outlook at each station of a simulated night, from all the others."""
    counts = defaultdict[str, Counter[str]](Counter)
    for seed in seeds:
        progress(f"Seed {seed}.")
        night, moments = SimulatedNight(seed), defaultdict[int, list[StationImpact]](list)
        for name, place_deg in night.places_deg.items():
            indexer, block = Indexer(SETTINGS, ["impact"], ARCHIVED), night.detrended(name)
            values, rows = indexer.push(block), indexer.tables(block)[SatelliteImpact]
            for end_ms, value in list(zip(values.gps_ms.tolist(), values.value.tolist(), strict=True))[::3]:
                moments[end_ms].append(
                    StationImpact(name, *place_deg, end_ms, value, rows[rows.gps_ms == end_ms])
                )
        for end_ms, stations in moments.items():
            for own in stations:
                others = [each for each in stations if each is not own]
                if found := impact_at(own.lat_deg, own.lon_deg, end_ms, others, SETTINGS.shell_height_km):
                    truth, verdict = (
                        "disturbed" if it > LIMIT else "clear" for it in (own.impact, found.impact)
                    )
                    _, ours, theirs = np.intersect1d(
                        found.sky.satellite, own.satellites.satellite, return_indices=True
                    )
                    agrees = (found.sky.harm[ours] >= HIT_HARM) == (own.satellites.harm[theirs] >= HIT_HARM)
                    counts[found.trust].update({truth: 1, f"right {truth}": verdict == truth})
                    counts[found.trust].update(
                        {"satellites": len(agrees), "right satellites": int(agrees.sum())}
                    )
    for trust, *_ in TRUSTS:
        got = counts[trust]
        shares = (
            f"{100 * got[f'right {it}'] / max(got[it], 1):.0f}% of {got[it]:,} {it}"
            for it in ("disturbed", "clear", "satellites")
        )
        report.say(f"simulated, trust {trust}: right for", ", ".join(shares))


def main(report: Report) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of real data")
    parser.add_argument("--nights", type=int, default=4, help="to simulate")
    args = parser.parse_args()
    real_days(report, args.data)
    withheld_stations(report, HELD_OUT_SEEDS[: args.nights])


if __name__ == "__main__":
    run(main)
