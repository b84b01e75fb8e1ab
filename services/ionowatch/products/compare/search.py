"""Finds the results that belong beside a series, or says why there are none."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ionowatch.errors import InputError
from ionowatch.gnss.time import DAY_MS, format_day, format_time
from ionowatch.model.results import DayKey, ResultReader
from ionowatch.products.compare.pairs import Pairs, pair
from ionowatch.products.compare.products import Comparison
from ionowatch.products.compare.series import ReferenceSeries


def compare(
    results: ResultReader, index_name: str, series: ReferenceSeries, paths: Sequence[Path]
) -> Comparison:
    """Pair a series with one station's values of an index.

    `series` is in order of time. One day of results is in memory at a time.
    """
    theirs = f"{format_time(series.gps_ms[0])} to {format_time(series.gps_ms[-1])}"
    days_ms = set(((series.gps_ms - 1) // DAY_MS * DAY_MS).tolist())
    keys = [key for key in results.days() if key.day_ms in days_ms]
    if not keys:
        ours = sorted(key.day_ms for key in results.days())
        raise InputError(
            f"{paths[0]} is from {theirs}, and no results are of its days. They are from "
            f"{format_day(ours[0])} to {format_day(ours[-1])}. Process those days, or check --dates."
        )
    station = _station(keys, paths)
    index, parts = keys[0].method[0].indices[index_name], []
    for key in keys:
        if key.station == station and len(values := results.read(key, [index_name])):
            parts.append(pair(values, series.within(key.day_ms, key.day_ms + DAY_MS)))
    if not parts:
        raise InputError(
            f"{station} has no {index_name} on the days of {paths[0]}. It needs data at "
            f"{index.slowest_sampling_s} s or faster. Process it with that index, or pass another --index."
        )
    pairs = Pairs(*map(np.concatenate, zip(*parts, strict=True)))
    if not len(pairs.ours):
        raise InputError(
            f"{paths[0]} is from {theirs} in GPS time, and no window of {station}'s {index_name} "
            "holds one of its values. Check the station and --clock."
        )
    return Comparison(next(key for key in keys if key.station == station), index, series, pairs)


def _station(keys: Sequence[DayKey], paths: Sequence[Path]) -> str:
    """Choose the only station, or the one that the files are named after, as a receiver names them."""
    stations = sorted({key.station for key in keys})
    named = [each for each in stations if all(path.name[:4].upper() == each for path in paths)]
    if len(named or stations) > 1:
        shown = ", ".join(stations[:10]) + ", …" * (len(stations) > 10)
        raise InputError(f"several stations have results on those days. Pass --station with one of {shown}.")
    return (named or stations)[0]
