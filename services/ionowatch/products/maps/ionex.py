"""A network's maps of vertical TEC as IONEX 1.0 (Schaer et al. 1998), a file for each day."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path

import numpy as np

from ionowatch import __version__
from ionowatch.gnss.time import DAY_MS, SECOND_MS, format_day, to_datetimes
from ionowatch.model.tables import TEC_SHELL_KM
from ionowatch.products.maps.grid import EARTH_KM, Grid, reach_km
from ionowatch.products.maps.inventory import Atlas
from ionowatch.products.maps.samples import MEASURED, step_s
from ionowatch.products.maps.spool import MapStep, Spool
from ionowatch.products.period import TimeSpan
from ionowatch.products.style import writing
from ionowatch.support.arrays import Floats

INTERVAL_S = 600  # so each map is centred between two steps of 5 minutes
CALIBRATION_TECU = 3.0  # the allowance in the RMS maps for errors of the biases, which no scatter shows

_NO_VALUE = 9999
_VALUES_IN_LINE = 16
_MAX_FINE_NODES = 20_000
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"


def write_ionex(atlas: Atlas, spool: Spool, folder: Path) -> Iterator[Path]:
    """Write each day's file. Its name ends in .YYi, without which RTKLIB passes it over."""
    grid, period = ionex_grid(atlas.region.grid), atlas.drawing.period
    for day_ms, steps in groupby(spool, lambda step: step.start_ms // DAY_MS * DAY_MS):
        span = TimeSpan.of_day(day_ms)
        if period.cut == "range":
            span = TimeSpan(max(day_ms, period.start_ms), min(span.end_ms, period.end_ms), "range", day_ms)
        path = folder / f"{spool.index.name}_{span.stem}.{format_day(day_ms)[2:4]}i"
        with writing(path) as stream:
            stream.writelines(
                f"{line}\n".encode("ascii", "replace") for line in _lines(atlas, spool, grid, list(steps))
            )
        yield path


def ionex_grid(region: Grid) -> Grid:
    """Choose a grid whose cells' centres are the nodes.

    Rows are written from north to south and columns from west to east, as in the global maps. RTKLIB takes
    an axis's direction from the sign of its last value, so the grid reaches 0° where that sign would mislead.
    """
    south, east = min(region.south_deg, 0), max(region.east_deg, 0)
    step = 1.0 if (region.north_deg - south) * (east - region.west_deg) <= _MAX_FINE_NODES else 2.5
    south, west = (step * (math.floor(edge / step) - 0.5) for edge in (south, region.west_deg))
    north, east = (step * (math.ceil(edge / step) + 0.5) for edge in (region.north_deg, east))
    return Grid(south, north, west, east, step)


def _lines(atlas: Atlas, spool: Spool, grid: Grid, steps: Sequence[MapStep]) -> Iterator[str]:
    step_ms = SECOND_MS * step_s(spool.index)
    interval_ms = max(SECOND_MS * INTERVAL_S, step_ms)
    first_ms = steps[0].start_ms // interval_ms * interval_ms
    epochs_ms = range(first_ms, steps[-1].start_ms + step_ms + interval_ms, interval_ms)
    maps: dict[str, list[Floats]] = {"TEC": [], "RMS": []}
    for epoch_ms in epochs_ms:
        near = [
            step for step in steps if abs(2 * (step.start_ms - epoch_ms) + step_ms) < interval_ms + step_ms
        ]
        points = np.concatenate([steps[0].samples[:0], *(step.of_kind(MEASURED) for step in near)])
        mean, square = (
            grid.spread(points["lat_deg"], points["lon_deg"], values, reach_km(spool.index)).mean
            for values in (points["value"], points["value"] ** 2)
        )
        maps["TEC"].append(mean)
        maps["RMS"].append(np.sqrt(np.maximum(square - mean**2, 0) + CALIBRATION_TECU**2))

    stations = np.unique(np.concatenate([step.samples["station"] for step in steps]))
    yield from _header(atlas, spool, grid, epochs_ms, [atlas.sites[number].station for number in stations])
    for kind, fields in maps.items():
        for number, (epoch_ms, tecu) in enumerate(zip(epochs_ms, fields, strict=True), 1):
            yield _record(f"{number:6d}", f"START OF {kind} MAP")
            yield _record(_epoch(epoch_ms), "EPOCH OF CURRENT MAP")
            yield from _rows(grid, tecu)
            yield _record(f"{number:6d}", f"END OF {kind} MAP")
    yield _record("", "END OF FILE")


def _header(
    atlas: Atlas, spool: Spool, grid: Grid, epochs_ms: range, stations: Sequence[str]
) -> Iterator[str]:
    now = datetime.now(UTC)
    made = f"{now:%d}-{_MONTHS.split()[now.month - 1]}-{now:%y %H:%M}"
    description = (
        f"{'SIMULATED DATA. ' * atlas.simulated}Each node is the weighted mean of the vertical TEC measured "
        f"within {reach_km(spool.index):g} km of it. Nothing is filled in beyond that. RMS is the scatter of "
        f"those values, with {CALIBRATION_TECU:g} TECU added in quadrature for the calibration. "
        f"Calibration: {', '.join(atlas.calibrations)}. Settings: {atlas.settings.label()}. "
        f"Stations: {' '.join(stations)}"
    )
    yield _record(f"{1.0:8.1f}{'':12}{'IONOSPHERE MAPS':20}GNSS", "IONEX VERSION / TYPE")
    yield _record(f"{f'ionowatch {__version__}':40.20}{made}", "PGM / RUN BY / DATE")
    yield from (_record(line, "DESCRIPTION") for line in textwrap.wrap(description, 59))
    yield _record(_epoch(epochs_ms[0]), "EPOCH OF FIRST MAP")
    yield _record(_epoch(epochs_ms[-1]), "EPOCH OF LAST MAP")
    yield _record(f"{epochs_ms.step // SECOND_MS:6d}", "INTERVAL")
    yield _record(f"{len(epochs_ms):6d}", "# OF MAPS IN FILE")
    yield _record("  COSZ", "MAPPING FUNCTION")
    yield _record(f"{atlas.settings.tec_mask:8.1f}", "ELEVATION CUTOFF")
    yield _record("Carrier phase levelled to code", "OBSERVABLES USED")
    yield _record(f"{len(stations):6d}", "# OF STATIONS")
    yield _record(f"{EARTH_KM:8.1f}", "BASE RADIUS")
    yield _record(f"{2:6d}", "MAP DIMENSION")
    yield _record(_reals(TEC_SHELL_KM, TEC_SHELL_KM, 0), "HGT1 / HGT2 / DHGT")
    yield _record(_reals(grid.lat_deg[-1], grid.lat_deg[0], -grid.cell_deg), "LAT1 / LAT2 / DLAT")
    yield _record(_reals(grid.lon_deg[0], grid.lon_deg[-1], grid.cell_deg), "LON1 / LON2 / DLON")
    yield _record(f"{-1:6d}", "EXPONENT")
    yield _record(f"TEC and RMS are in 0.1 TECU. {_NO_VALUE} stands for no value.", "COMMENT")
    yield _record("", "END OF HEADER")


def _rows(grid: Grid, tecu: Floats) -> Iterator[str]:
    tenths = np.nan_to_num(np.clip(np.round(10 * tecu), 0, _NO_VALUE - 1), nan=_NO_VALUE).astype(int)
    across = (grid.lon_deg[0], grid.lon_deg[-1], grid.cell_deg, TEC_SHELL_KM)
    form = "\n".join(textwrap.wrap("%5d" * tenths.shape[1], 3 * _VALUES_IN_LINE))
    for lat_deg, row in zip(grid.lat_deg[::-1].tolist(), tenths[::-1].tolist(), strict=True):
        yield _record(_reals(lat_deg, *across), "LAT/LON1/LON2/DLON/H")
        yield form % tuple(row)


def _record(content: str, label: str) -> str:
    return f"{content:60}{label:20}"


def _reals(*values: float) -> str:
    return "  " + "".join(f"{value + 0.0:6.1f}" for value in values)


def _epoch(epoch_ms: int) -> str:
    moment: datetime = to_datetimes(np.array([epoch_ms]))[0].item()
    return "".join(f"{part:6d}" for part in moment.timetuple()[:6])
