"""CPU and memory for a day of 5-minute maps of 130 stations, from CSV files to PNG, GIF and NetCDF.

The stations, the orbits and the bubbles are the simulator's. The values are made from its truth, since
processing 130 days would take far longer than what is measured. σφ has five times the rows of ROTI.
"""

import argparse
import sys
import tempfile
from datetime import datetime
from pathlib import Path

import numpy as np

from benchmarks.archive import Cost, measure
from benchmarks.rig.report import Report, run
from ionowatch.gnss.geometry import ELEVATION, IPP_LAT, IPP_LON
from ionowatch.gnss.time import DAY_MS
from ionowatch.model.blocks import Values
from ionowatch.model.day import StationDay
from ionowatch.model.declare_table import NO_TABLES
from ionowatch.model.indices import INDEX_NUMBERS
from ionowatch.model.settings import Settings
from ionowatch.products.csv.sites import write_site
from ionowatch.products.csv.write import write_day
from ionowatch.products.maps.grid import Grid
from ionowatch.simulate import Scenario, Simulation
from ionowatch.simulate.ionosphere import depletion

STATIONS, STEP_MS, FRAMES = 130, 300_000, 288
INDICES = {"roti": (0.02, 7.0), "sigma_phi": (0.03, 1.5)}  # the value when calm, and its rise with depletion
MAX_FRAME_S, MAX_MB, MAX_GROWTH = 0.2, 1000, 1.1

DRAW = """
import sys
from pathlib import Path
from ionowatch.products.style import DrawingOptions
from ionowatch.products.maps import draw_maps
from ionowatch.products.csv.folder import FolderResults
for item in draw_maps(FolderResults(Path(sys.argv[1])), DrawingOptions(Path(sys.argv[2]), (sys.argv[3],))):
    assert isinstance(item, Path), item
"""


def write_results(out: Path, index: str, days: int) -> int:
    """Counts the rows."""
    scenario = Scenario(start=datetime(2024, 3, 15), hours=24 * days, stations=STATIONS)
    simulation, settings, chance, rows = Simulation(scenario), Settings(), np.random.default_rng(0), 0
    window_s, (calm, rise) = settings.indices[index].window_s, INDICES[index]
    ends_ms = np.arange(0, STEP_MS, 1000 * window_s) + 1000 * window_s
    for day_ms in range(scenario.start_ms, scenario.start_ms + days * DAY_MS, DAY_MS):
        steps = np.meshgrid(day_ms + STEP_MS * np.arange(FRAMES), simulation.satellites, indexing="ij")
        start_ms, satellite = (each.ravel() for each in steps)
        for name, station in simulation.stations.items():
            sky_deg = simulation.sky_deg(name, satellite, start_ms)
            seen = np.flatnonzero(sky_deg[:, ELEVATION] >= settings.mask).repeat(len(ends_ms))
            end_ms, sky_deg, ones = (
                start_ms[seen] + np.resize(ends_ms, len(seen)),
                sky_deg[seen],
                seen * 0 + 1,
            )
            share = depletion(sky_deg[:, IPP_LAT], sky_deg[:, IPP_LON], end_ms, scenario.seed)
            value = (calm + rise * share) * chance.lognormal(0, 0.4, len(seen))
            described = (ones * INDEX_NUMBERS[index], ones * window_s, value, ones * 5, ones * 15.0)
            values = Values(end_ms, satellite[seen], *described, sky_deg)
            spans, position_m = ((day_ms, day_ms + DAY_MS),), station.position_m
            write_day(
                out,
                StationDay(name, position_m, day_ms, settings, True, (index,), spans, values, NO_TABLES),
            )
            write_site(out, name, position_m)
            rows += len(values)
    return rows


def draw(index: str, days: int) -> tuple[Cost, int, float]:
    """The cost of a whole process, the rows that it read, and the MB that it wrote."""
    with tempfile.TemporaryDirectory() as name:
        results, out = Path(name, "results"), Path(name, "out")
        rows = write_results(results, index, days)
        cost = measure(sys.executable, "-c", DRAW, results, out, index)
        if (frames := len(list(out.rglob("*.png")))) != days * FRAMES:
            sys.exit(f"{frames} maps of {index} were drawn instead of {days * FRAMES}")
        return cost, rows, sum(path.stat().st_size for path in out.rglob("*.*")) / 1e6


def main(report: Report) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=3, help="of ROTI, for the check on memory. 1 skips it")
    days = parser.parse_args().days
    # Compiling the kernel takes memory once, which would hide any growth.
    Grid(0, 1, 0, 1, 1).spread(np.zeros(1), np.zeros(1), np.zeros(1), 1)
    peaks_mb = {}
    for index, count in dict.fromkeys([("roti", 1), ("sigma_phi", 1), ("roti", days)]):
        cost, rows, written_mb = draw(index, count)
        peaks_mb[index, count] = cost.peak_mb
        report.say(f"{index}, {count} d", f"{rows:,} rows read, {written_mb:.0f} MB written")
        report.at_most("  CPU for a frame", cost.cpu_s / (count * FRAMES), MAX_FRAME_S, "s")
        report.at_most("  peak memory", cost.peak_mb, MAX_MB, "MB")
    report.at_most(
        "growth of memory with the days", peaks_mb["roti", days] / peaks_mb["roti", 1], MAX_GROWTH, "×"
    )


if __name__ == "__main__":
    run(main)
