"""Precise orbits from SP3 files, versions a to d."""

import re
from collections.abc import Iterator

import numpy as np

from ionowatch.gnss.precise import NODE
from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.gnss.time import NO_TIME, TIME_SCALES, to_gps_ms
from ionowatch.pipeline.ingest.fields import BLANK, NO_SATELLITE, clocks_ms, numbers, satellites_at
from ionowatch.pipeline.ingest.lines import Lines
from ionowatch.support.arrays import Records

FIRST_LINE = re.compile(r"#([a-d ])[PV ]\d{4}(?: [ \d]\d){4} ")

_LINE_STARTS = list(b" #+%/*PVE")  # V is a velocity, and E a correlation or the EOF
_PREDICTED_AT = 79


def read_sp3(lines: Lines) -> Iterator[Records]:
    """Read an SP3 file into tables of NODE records."""
    scale, epoch_ms, closed = "GPS", NO_TIME, False
    epochs_due = numbers(lines.grid(40), np.zeros(1, np.int64), 32, 7, 1)[0, 0]
    while lines.at < len(lines) or lines.more():
        grid = lines.grid(80)
        kind = grid[:, 0]
        for row in np.flatnonzero(kind == ord("%"))[:100]:
            named = grid[row, 9:12].tobytes().decode("latin-1")
            scale = named if named in TIME_SCALES else scale

        epochs, rows = np.flatnonzero(kind == ord("*")), np.flatnonzero(kind == ord("P"))
        times_ms = np.append(epoch_ms, clocks_ms(grid, epochs, 1, 7, 31))
        clock_ms, epoch_ms = times_ms[np.searchsorted(epochs, rows)], times_ms[-1]
        satellite, position_m = satellites_at(grid, rows, 1), 1000 * numbers(grid, rows, 4, 14, 3)
        sound = (satellite != NO_SATELLITE) & np.isfinite(position_m).all(axis=1) & (grid[rows, 45] != BLANK)

        strange = np.flatnonzero(~np.isin(kind, _LINE_STARTS))
        for row in np.sort(np.concatenate([rows[~sound], epochs[times_ms[1:] == NO_TIME], strange]))[:10]:
            lines.warn(lines.number(lines.at + row), "the line is damaged or cut short, and is left out.")
        if len(written := np.flatnonzero(kind != BLANK)):
            closed = grid[written[-1], :3].tobytes() == b"EOF"
        lines.at, epochs_due = len(lines), epochs_due - len(epochs)

        table = np.zeros(len(rows), NODE)
        table["satellite"], table["gps_ms"] = satellite, to_gps_ms(clock_ms, scale)
        table["predicted"], table["position_m"] = grid[rows, _PREDICTED_AT] == ord("P"), position_m
        clock_us = numbers(grid, rows, 46, 14, 1)[:, 0]
        table["clock_s"] = np.where(np.abs(clock_us) < 999_999, clock_us / 1e6, np.nan)
        # A missing position is written as zeros, or as nines.
        radius_m = np.linalg.norm(np.clip(position_m, -1e9, 1e9), axis=1)
        aloft = (radius_m > 1e7) & (radius_m < 1e8)
        yield table[sound & aloft & (clock_ms != NO_TIME) & (satellite < SATELLITE_LIMIT)]
    if lines.damage or (epochs_due > 0 and not closed):
        lines.warn_of_end("the file ends before its last epoch")
