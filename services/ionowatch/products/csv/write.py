"""Writes DIR/STATION/YYYY-MM-DD.csv, merged with what earlier runs left there."""

import errno
import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from ionowatch.errors import InputError
from ionowatch.gnss.geometry import SKY_COLUMNS, SKY_DECIMALS, rounded_sky_deg
from ionowatch.gnss.satellites import NAMES
from ionowatch.gnss.time import format_day
from ionowatch.model.day import StationDay
from ionowatch.model.indices import INDEX_NAMES, INDEX_NUMBERS
from ionowatch.model.rerun import WindowKeys, displaced, merge_values, positions_in
from ionowatch.model.results import DayKey
from ionowatch.products.csv.cells import csv_line
from ionowatch.products.csv.columns import COLUMNS, in_file_order
from ionowatch.products.csv.digits import (
    decimals_text,
    joined_lines,
    significant_text,
    times_text,
    words_text,
)
from ionowatch.products.csv.read import SavedDay, read_saved
from ionowatch.support.atomic import atomic_text_file, folder_lock

# A spreadsheet takes a leading minus for a formula.
STATION_NAME = re.compile(r"[A-Z0-9_][A-Z0-9_-]*")


def write_day(out: Path, day: StationDay) -> Path | None:
    """Write a day's index values. Return its file, or None if no run leaves a row for it."""

    def lines(path: Path) -> tuple[Sequence[str], list[str]]:
        if not path.exists():
            return COLUMNS, _lines(day)
        saved = read_saved(path, day.station, day.day_ms)
        return saved.header, _merged(saved, day, _lines(day))

    return rewrite_day(out, day, len(day.values), lines)


def rewrite_day(
    out: Path,
    day: StationDay | DayKey,
    new_rows: int,
    merge: Callable[[Path], tuple[Sequence[str], list[str]]],
) -> Path | None:
    """Replace a day's file in one step, with the header and the lines that `merge` gives for it."""
    if not STATION_NAME.fullmatch(day.station):
        raise InputError(
            f"{day.station!r} can't name a station. Pass --station NAME, made of capitals, digits, _ and -, "
            "with no - in front."
        )
    path = out / day.station / f"{format_day(day.day_ms)}.csv"
    try:
        if not new_rows and not path.exists():
            return None
        path.parent.mkdir(parents=True, exist_ok=True)
        with folder_lock(path.parent):
            header, lines = merge(path)
            if not lines:
                path.unlink(missing_ok=True)
                return None
            with atomic_text_file(path) as stream:
                stream.write("\n".join([csv_line(header), *lines, ""]))
    except OSError as fault:
        raise InputError(f"{path}: can't be written: {fault.strerror or fault}. {_remedy(fault)}") from None
    return path


def _lines(day: StationDay) -> list[str]:
    """The run's rows in the file's order."""
    if not len(values := in_file_order(day.values)):
        return []
    same, levels = np.zeros(len(values), np.int64), np.zeros(len(values), np.int64)
    words = list[str]()
    for name, index in day.settings.indices.items():
        rows = np.flatnonzero(values.index == INDEX_NUMBERS[name])
        levels[rows] = len(words) + np.searchsorted(index.limits, values.value[rows])
        words += index.levels or [""]
    steps_s, steps = np.unique(values.sampling_s, return_inverse=True)
    texts = {
        "station": words_text([day.station], same),
        "satellite": words_text(NAMES.tolist(), values.satellite),
        "index": words_text(INDEX_NAMES, values.index),
        "start_gps": times_text(values.start_ms),
        "window_s": decimals_text(values.window_s, 0),
        "value": significant_text(values.value),
        "level": words_text(words, levels),
        "samples": decimals_text(values.samples, 0),
        "sampling_s": words_text(["" if math.isnan(each) else f"{each:g}" for each in steps_s], steps),
        "settings": words_text([csv_line([day.label])], same),
    }
    for name, cells in zip(SKY_COLUMNS, rounded_sky_deg(values.sky_deg).T, strict=True):
        texts[name] = decimals_text(cells, SKY_DECIMALS)
    return joined_lines([texts[name] for name in COLUMNS])


def _merged(saved: SavedDay, day: StationDay, lines: list[str]) -> list[str]:
    order = np.argsort(WindowKeys.of_values(day.values).keys(), kind="stable")
    old_keys, new_keys = saved.windows.keys(), WindowKeys.of_values(day.values).keys()[order]

    same = saved.labels == day.label
    masks = merge_values(saved.windows[same], day)
    keep = ~displaced(saved.windows, day)
    keep[same] = masks.keep
    take = masks.take[order]

    if added := len(saved.header) - len(COLUMNS):
        # What a user noted beside a window stays with that window.
        notes = [*(csv_line(row[len(COLUMNS) :]) for row in saved.rows), csv_line([""] * added)]
        lines = [
            f"{line},{notes[old]}" for line, old in zip(lines, positions_in(new_keys, old_keys), strict=True)
        ]

    both = [csv_line(saved.rows[row]) for row in np.flatnonzero(keep).tolist()]
    both += [lines[row] for row in np.flatnonzero(take).tolist()]
    keys = np.concatenate([old_keys[keep], new_keys[take]])
    return [both[row] for row in np.argsort(keys, kind="stable").tolist()]


def _remedy(fault: OSError) -> str:
    if fault.errno in (errno.ENOSPC, errno.EDQUOT):
        return "Free some space, or pass another --out."
    if isinstance(fault, PermissionError):
        return "Check the permissions and close any program that has the file open, or pass another --out."
    return "Pass --out a folder that can be written to."
