"""Writes DIR/TABLE/STATION/YYYY-MM-DD.csv for a declared table, merged with what earlier runs left there."""

import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ionowatch.gnss.geometry import SKY_DECIMALS
from ionowatch.gnss.satellites import NAMES, NUMBERS
from ionowatch.gnss.time import format_time, from_datetimes, to_datetimes
from ionowatch.model.day import StationDay
from ionowatch.model.declare_table import Column, Table
from ionowatch.model.rerun import WindowKeys, merge_table, positions_in, reached
from ionowatch.products.csv.cells import (
    csv_line,
    decode_strictly,
    for_merging,
    parse_column,
    parse_start_ms,
    read_cells,
)
from ionowatch.products.csv.write import rewrite_day


def write_table(out: Path, day: StationDay, kind: type[Table]) -> Path | None:
    """Write a day's rows of one table. Return its file, or None if no run leaves a row for it."""
    new, names = day.tables[kind], kind.header()

    def lines(path: Path) -> tuple[Sequence[str], list[str]]:
        with for_merging(path):
            header, saved = read_cells(decode_strictly(path.read_bytes()) if path.exists() else "", names)
            old = _understand(kind, saved, day)
        old_rows, old_keys = list(saved.values()), WindowKeys.of_table(old).keys()
        new_keys = WindowKeys.of_table(new).keys()
        same = np.array([row[len(names) - 1] == day.label for row in old_rows], bool)
        masks = merge_table(old[same], day)
        keep = ~np.isin(old_keys, new_keys) & ~reached(WindowKeys.of_table(old), day.spans)
        keep[same] = masks.keep
        # What a user noted beside a row stays with that row.
        notes = [*(row[len(names) :] for row in old_rows), [""] * (len(header) - len(names))]
        new_rows = zip(_cells(day, new), positions_in(new_keys, old_keys), strict=True)
        rows = old_rows + [[*row, *notes[place]] for row, place in new_rows]
        places = np.flatnonzero(np.append(keep, masks.take))
        order = np.argsort(np.append(old_keys, new_keys)[places], kind="stable")
        return header, [csv_line(rows[place]) for place in places[order]]

    return rewrite_day(out / kind.name, day, len(new), lines)


def _cells(day: StationDay, rows: Table) -> Iterator[list[str]]:
    own = map(_format_cells, rows.described(), rows.cells().values())
    label = day.label
    for cells in zip(NAMES[rows.satellite], to_datetimes(rows.start_ms).astype(str), *own, strict=True):
        yield [day.station, *cells, label]


def _format_cells(column: Column, cells: NDArray[Any]) -> list[str]:
    if column.kind == "real":
        form = "#.6g" if column.single else f".{SKY_DECIMALS}f"
        return ["" if math.isnan(cell) else format(cell, form) for cell in cells.tolist()]
    return list(map(format_time if column.kind == "time" else str, cells.tolist()))


def _understand(kind: type[Table], rows: dict[int, list[str]], day: StationDay) -> Table:
    def parse(name: str, parse_cell: Callable[[str], Any], expected: str) -> list[Any]:
        return parse_column(rows, kind.header().index(name), name, parse_cell, expected)

    parse("station", {day.station: 0}.__getitem__, day.station)
    satellite = parse("satellite", NUMBERS.__getitem__, "a name like G05")
    start_ms = parse("start_gps", lambda cell: parse_start_ms(cell, day.day_ms), "a time on that day")
    cells = {each.name: parse(each.name, *_parser(each)) for each in kind.described()}
    return kind.of_cells(np.array(start_ms, np.int64), np.array(satellite, np.int64), cells)


def _parser(column: Column) -> tuple[Callable[[str], Any], str]:
    match column.kind:
        case "word":
            return {word: word for word in column.words}.__getitem__, " or ".join(column.words)
        case "count":
            return int, "a whole number"
        case "time":
            return lambda cell: from_datetimes(np.array([cell]))[0], "a time like 2024-01-10T00:05:00"
        case _:
            return lambda cell: float(cell or "nan"), "a number with a decimal point"
