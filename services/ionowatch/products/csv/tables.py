"""Writes and reads DIR/TABLE/STATION/YYYY-MM-DD.csv. New rows are merged with those of earlier runs."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ionowatch.gnss.satellites import NAMES, NUMBERS, STATION
from ionowatch.gnss.time import format_day, from_datetimes
from ionowatch.model.day import StationDay
from ionowatch.model.declare_table import Column, Table, TableT
from ionowatch.model.rerun import WindowKeys, merge_table, positions_in, table_reached
from ionowatch.model.results import DayKey
from ionowatch.products.csv.cells import (
    csv_line,
    decode_strictly,
    for_merging,
    parse_column,
    parse_start_ms,
    read_cells,
)
from ionowatch.products.csv.digits import (
    decimals_text,
    joined_lines,
    significant_text,
    times_text,
    words_text,
)
from ionowatch.products.csv.read import for_drawing, lenient_cells, restore_times
from ionowatch.products.csv.write import rewrite_day
from ionowatch.support.arrays import Text


def write_table(out: Path, day: StationDay, kind: type[Table]) -> Path | None:
    """Write a day's rows of one table. Return its file, or None if no run leaves a row for it."""
    new, names = day.tables[kind], kind.header()

    def lines(path: Path) -> tuple[Sequence[str], list[str]]:
        new_keys = WindowKeys.of_table(new).keys()
        if not path.exists():
            return names, _lines(day, new[new_keys.argsort(kind="stable")])
        with for_merging(path):
            header, saved = read_cells(decode_strictly(path.read_bytes()), names)
            old = _understand(kind, saved, day.station, day.day_ms)
        old_rows, old_keys = list(saved.values()), WindowKeys.of_table(old).keys()
        same = np.array([row[names.index("settings")] == day.label for row in old_rows], bool)
        masks = merge_table(old[same], day)
        keep = ~np.isin(old_keys, new_keys) & ~table_reached(old, day.spans)
        keep[same] = masks.keep
        kept = [csv_line(old_rows[row]) for row in np.flatnonzero(keep).tolist()]
        # What a user noted beside a row stays with that row.
        notes = [csv_line(["", *row[len(names) :]]) for row in [*old_rows, [""] * len(header)]]
        saved.clear()
        old_rows.clear()
        taken = zip(_lines(day, new[masks.take]), positions_in(new_keys[masks.take], old_keys), strict=True)
        both = kept + [line + notes[place] for line, place in taken]
        order = np.argsort(np.append(old_keys[keep], new_keys[masks.take]), kind="stable")
        return header, [both[place] for place in order.tolist()]

    return rewrite_day(out / kind.name, day, len(new), lines)


def read_table(folder: Path, key: DayKey, kind: type[TableT]) -> TableT:
    """Read the rows of one station, day and label. The table is empty if there is no file."""
    return read_tables(folder, key.station, key.day_ms, kind).get(key.label, kind.empty())


def read_tables(folder: Path, station: str, day_ms: int, kind: type[TableT]) -> dict[str, TableT]:
    """Read the rows of one station and day, by label."""
    path, names = folder / kind.name / station / f"{format_day(day_ms)}.csv", kind.header()
    if not path.exists():
        return {}
    reals = [each.name for each in kind.described() if each.kind == "real"]
    with for_drawing(path):
        saved = lenient_cells(path, names, kind.time_column, reals)[1]
        restore_times(saved.values(), names.index(kind.slot_column()[0]), day_ms)
        rows = _understand(kind, saved, station, day_ms)
    order = np.lexsort((rows.satellite, rows.gps_ms))
    labels = np.array([row[names.index("settings")] for row in saved.values()], object)[order]
    return {label: rows[order[labels == label]] for label in sorted(set(labels))}


def _lines(day: StationDay, rows: Table) -> list[str]:
    if not len(rows):
        return []
    same = np.zeros(len(rows), np.int64)
    cells = rows.cells()
    texts = {
        "station": words_text([day.station], same),
        "satellite": words_text(NAMES.tolist(), rows.satellite),
        "settings": words_text([csv_line([day.label])], same),
        **{name: times_text(times_ms) for name, times_ms in rows.times_ms().items()},
        **{each.name: _text(each, rows, cells[each.name]) for each in rows.described()},
    }
    return joined_lines([texts[name] for name in rows.header()])


def _text(column: Column, rows: Table, cells: NDArray[Any]) -> Text:
    if column.kind == "word":
        return words_text(column.words, getattr(rows, column.name))
    if column.kind == "time":
        return times_text(cells)
    if column.kind == "count" or column.decimals is not None:
        return decimals_text(cells, column.decimals or 0)
    return significant_text(cells.astype(np.float64))


def _understand(kind: type[TableT], rows: dict[int, list[str]], station: str, day_ms: int) -> TableT:
    def parse(name: str, parse_cell: Callable[[str], Any], expected: str) -> list[Any]:
        return parse_column(rows, kind.header().index(name), name, parse_cell, expected)

    parse("station", {station: 0}.__getitem__, station)
    satellite = (
        [STATION] * len(rows)
        if kind.per_station
        else parse("satellite", NUMBERS.__getitem__, "a name like G05")
    )
    time_column, lag_ms = kind.slot_column()
    start_ms = parse(time_column, lambda cell: parse_start_ms(cell, day_ms, lag_ms), "a time on that day")
    cells = {each.name: parse(each.name, *_parser(each)) for each in kind.described()}
    return kind.of_cells(np.array(start_ms, np.int64), np.array(satellite, np.int64), cells)


def _parser(column: Column) -> tuple[Callable[[str], Any], str]:
    match column.kind:
        case "word":
            expected = (
                " or ".join(column.words) if len(column.words) < 50 else f"a word like {column.words[1]}"
            )
            return {word: word for word in column.words}.__getitem__, expected
        case "count":
            return int, "a whole number"
        case "time":
            return lambda cell: from_datetimes(np.array([cell]))[0], "a time like 2024-01-10T00:05:00"
        case _:
            return lambda cell: float(cell or "nan"), "a number with a decimal point"
