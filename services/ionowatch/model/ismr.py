"""A scintillation monitor's ISMR file: a row for each satellite and minute, stamped with the minute's end."""

import math
import re
from dataclasses import dataclass

import numpy as np

from ionowatch.gnss.satellites import NUMBERS, SATELLITE_LIMIT
from ionowatch.gnss.time import SECOND_MS, WEEK_MS
from ionowatch.model.blocks import Block
from ionowatch.model.indices import RECEIVER_INDICES
from ionowatch.support.arrays import Flags, Floats
from ionowatch.support.cells import parse_number

CLOCK_NOISE = (
    "its Phi60 is high and alike on all satellites, which is the noise of the receiver's clock and not "
    "scintillation. Phi60 needs a receiver with an oven-controlled oscillator."
)
MIN_COLUMNS = 9

# Week, second, SVID, azimuth, elevation, total S4, its noise, Phi60, TEC and the two lock times, from 0.
_COLUMNS = (0, 1, 2, 4, 5, 7, 8, 13, 22, 24, 26)
_WHOLE = r'[ "]*\d{%s}(?:\.0+)?[ "]*'
_ROW = re.compile(
    rf"^{_WHOLE % '3,4'}([,;\t]){_WHOLE % '1,6'}(?:,0+)?\1{_WHOLE % '1,3'}(?:\1(?:(?!\1).)*+){{6}}", re.M
)
_CALENDAR = re.compile(r"\b(year|yyyy|ano|doy)\b", re.I)
_SNIFFED = 20_000

# The first and last SVID of each run, its system, and what is taken off. From the SBF reference guide.
_RUNS = (
    *((1, 37, "G", 0), (38, 61, "R", 37), (63, 68, "R", 38), (71, 106, "E", 70)),
    *((141, 180, "C", 140), (181, 190, "J", 180), (223, 245, "C", 182)),
)
SVIDS = {
    svid: NUMBERS[f"{system}{svid - less:02d}"]
    for first, last, system, less in _RUNS
    for svid in range(first, last + 1)
}

# A clock's noise is the same on every satellite. Scintillation is not, since each has its own path.
_CLOCK_SATELLITES, _CLOCK_RAD, _CLOCK_SPREAD, _CLOCK_REACH_MS = 4, 0.1, 0.1, 600_000


@dataclass(frozen=True)
class IsmrRows(Block):
    """The first signal's columns of ISMR, with NaN for those that a file lacks."""

    azimuth_deg: Floats
    elevation_deg: Floats
    s4: Floats  # less the part that is noise
    phi60_rad: Floats
    tec_tecu: Floats  # slant, from the codes, at the minute's end
    lock_s: Floats
    second_lock_s: Floats  # of the frequency that TEC also needs

    @property
    def indices(self) -> list[str]:
        """The names of the indices that have any value."""
        columns = zip(RECEIVER_INDICES, (self.s4, self.phi60_rad, self.tec_tecu), strict=True)
        return [name for name, column in columns if not np.isnan(column).all()]

    def in_order(self) -> "IsmrRows":
        """Sort by time and satellite. Of rows that repeat those, the first of the fullest stays."""
        order = np.isnan(self.columns()[2:]).sum(axis=0).argsort(kind="stable")
        keys = self.gps_ms * SATELLITE_LIMIT + self.satellite
        return self[order[np.unique(keys[order], return_index=True)[1]]]

    def has_clock_noise(self) -> Flags:
        """Flag the rows within ten minutes of which Phi60 is mostly high and alike on all satellites."""
        has_value = ~np.isnan(self.phi60_rad)
        order = np.lexsort((self.phi60_rad[has_value], self.gps_ms[has_value]))
        phi60_rad = self.phi60_rad[has_value][order]
        times_ms, first, count = np.unique(
            self.gps_ms[has_value][order], return_index=True, return_counts=True
        )
        enough = count >= _CLOCK_SATELLITES
        times_ms, first, count = times_ms[enough], first[enough], count[enough]
        # The quieter half shows the clock, whatever scintillation adds to the others.
        low, middle = phi60_rad[first + count // 5], phi60_rad[first + count // 2 + 1]
        is_alike = (low > _CLOCK_RAD) & (middle - low < _CLOCK_SPREAD * low)
        start = times_ms.searchsorted(self.gps_ms - _CLOCK_REACH_MS)
        stop = times_ms.searchsorted(self.gps_ms + _CLOCK_REACH_MS, "right")
        alike = np.append(0, np.cumsum(is_alike))
        flags: Flags = 2 * (alike[stop] - alike[start]) > stop - start
        return flags


def is_ismr(text: str) -> bool:
    """Whether a text starts, perhaps after headings, with a row of ISMR."""
    # A table whose times are in columns also starts with whole numbers. Its headings or its values tell.
    if not (first := _ROW.search(text[:_SNIFFED])) or _CALENDAR.search(text[: first.start()]):
        return False
    rows = (found[0].split(found[1]) for found in _ROW.finditer(text[:_SNIFFED]))
    return any((row := _numbers(cells)) and row[1] % 60 == 0 and not abs(row[4]) > 90 for cells in rows)


def parse_ismr(text: str) -> tuple[IsmrRows, list[int]]:
    """Parse a text that `is_ismr` accepts into its rows, and the numbers of the lines that are damaged.

    Satellites that give no indices, such as SBAS, are left out. So is a last line that is cut short.
    """
    first = _ROW.search(text)
    assert first
    headings, delimiter = text[: first.start()].split("\n")[:-1], first[1]
    lines, rows, bad_lines, width = text[first.start() :].split("\n"), [], [], MIN_COLUMNS
    for at, line in enumerate(lines, 1):
        cells = line.split(delimiter)
        if not line.strip(f' "{delimiter}') or line in headings or (at == len(lines) and len(cells) < width):
            continue
        width = len(cells)
        if not (row := _numbers(cells)):
            bad_lines.append(len(headings) + at)
        elif row[2] in SVIDS:
            rows.append(row)
    week, second, svid, azimuth, elevation, total, noise, phi60, tec, *locks = np.reshape(rows, (-1, 11)).T
    s4 = np.where((total > 0) & (noise >= 0), np.sqrt(np.maximum(total**2 - noise**2, 0)), np.nan)
    return IsmrRows(
        np.rint(week * WEEK_MS + second * SECOND_MS).astype(np.int64),
        np.array([SVIDS[each] for each in svid.astype(int).tolist()], np.int64),
        np.where(np.abs(azimuth) <= 360, azimuth % 360, np.nan),
        np.where(np.abs(elevation) <= 90, elevation, np.nan),
        s4,
        np.where(phi60 > 0, phi60, np.nan),  # some receivers write zero for no value
        np.where(tec != 0, tec, np.nan),
        *locks,
    ), bad_lines


def _numbers(cells: list[str]) -> list[float] | None:
    try:
        row = [_number(cells[at]) if at < len(cells) else math.nan for at in _COLUMNS]
    except ValueError:
        return None
    is_timed = 0 <= row[0] < 10_000 and 0 <= row[1] * SECOND_MS <= WEEK_MS
    return row if is_timed and len(cells) >= MIN_COLUMNS else None


def _number(cell: str) -> float:
    try:
        value = float(cell)
    except ValueError:
        value = parse_number(cell.strip(' "'))
    return value if abs(value) < 1e9 else math.nan  # Septentrio's mark of no value is -2e10
