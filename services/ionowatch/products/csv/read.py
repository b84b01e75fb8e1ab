"""Reads a day's CSV back, as ionowatch wrote it or as a spreadsheet saved it again."""

import codecs
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ionowatch.errors import InputError
from ionowatch.gnss.geometry import SKY_COLUMNS
from ionowatch.gnss.satellites import NUMBERS
from ionowatch.gnss.time import DAY_MS, SECOND_MS, format_day
from ionowatch.model.blocks import Values
from ionowatch.model.indices import INDEX_NUMBERS
from ionowatch.model.rerun import INDEX_LIMIT, WindowKeys
from ionowatch.model.results import DayKey
from ionowatch.products.csv.cells import (
    LineError,
    decode_strictly,
    for_merging,
    parse_column,
    parse_start_ms,
    read_cells,
)
from ionowatch.products.csv.columns import COLUMNS
from ionowatch.support.arrays import Floats, Ints

_LOCAL_TIME = re.compile(r"(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4}) (\d\d?):(\d\d)(?::(\d\d))?", re.ASCII)
_START, _INDEX, _LABEL = map(COLUMNS.index, ("start_gps", "index", "settings"))
_REALS = [COLUMNS.index(name) for name in ("value", "sampling_s", *SKY_COLUMNS)]


class SavedDay(NamedTuple):
    """The parsed content of a day's CSV file."""

    header: list[str]  # COLUMNS, and then those that someone added
    rows: list[list[str]]  # cells in the header's order, spelled as in the file
    windows: WindowKeys
    labels: NDArray[np.object_]
    reals: list[Floats]  # value, sampling_s and SKY_COLUMNS


def read_saved(path: Path, station: str, day_ms: int) -> SavedDay:
    with for_merging(path):
        return _understand(*read_cells(decode_strictly(path.read_bytes()), COLUMNS), station, day_ms)


def read_labels(path: Path) -> list[str]:
    """The settings that a file's rows have, for drawing."""

    def one_of_each(lines: list[str]) -> list[str]:
        places = {line.split(",", len(COLUMNS) - 1)[-1]: place for place, line in enumerate(lines)}
        kept = set(places.values())
        return [line if place in kept else "" for place, line in enumerate(lines)]

    with for_drawing(path):
        rows = _index_cells(path, one_of_each)[1]
    return sorted({row[_LABEL] for row in rows.values()})


def read_values(path: Path, key: DayKey, indices: Sequence[str]) -> Values:
    """The rows of one label and some indices, for drawing."""
    with for_drawing(path):
        values = _read_chosen(path, key, indices)
    return values[np.lexsort((values.satellite, values.index, values.gps_ms))]


def _read_chosen(path: Path, key: DayKey, indices: Sequence[str]) -> Values:
    named = re.compile("|".join(map(re.escape, indices))).search
    header, rows = _index_cells(path, lambda lines: [line if named(line) else "" for line in lines])
    rows = {line: row for line, row in rows.items() if row[_INDEX] in indices and row[_LABEL] == key.label}
    restore_times(rows.values(), _START, key.day_ms)
    saved = _understand(header, rows, key.station, key.day_ms)
    windows, (value, sampling_s, *sky_deg) = saved.windows, saved.reals
    if len(blank := np.flatnonzero(~np.isfinite(value))):
        raise LineError(list(rows)[blank[0]], "the value is missing")
    end_ms, satellite, start_ms, index = windows.gps_ms, windows.satellite, windows.start_ms, windows.index
    window_s = (end_ms - start_ms) // SECOND_MS
    return Values(
        end_ms, satellite, index, window_s, value, windows.samples, sampling_s, np.column_stack(sky_deg)
    )


@contextmanager
def for_drawing(path: Path) -> Iterator[None]:
    try:
        yield
    except LineError as fault:
        line, cause = fault.args
        raise InputError(
            f"{path}, line {line}: {cause}, so it can't be read. Mend it, or move it away and process again."
        ) from None
    except OSError as fault:
        raise InputError(f"{path}: can't be read: {fault.strerror}. Check the file.") from None


def _index_cells(
    path: Path, thin: Callable[[list[str]], list[str]]
) -> tuple[list[str], dict[int, list[str]]]:
    return lenient_cells(path, COLUMNS, COLUMNS[_START], [COLUMNS[place] for place in _REALS], thin)


def lenient_cells(
    path: Path,
    columns: Sequence[str],
    time_column: str,
    reals: Sequence[str],
    thin: Callable[[list[str]], list[str]] = list,
) -> tuple[list[str], dict[int, list[str]]]:
    """Read a file's cells despite a spreadsheet's title, semicolons, commas and encoding.

    Nothing is written back, so those do no harm.

    For speed, `thin` may blank the lines that aren't needed, where the file is laid out as we write it.
    """
    content = path.read_bytes()
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if is_wide else "utf-8-sig", "replace")  # only notes go beyond ASCII
    top, _, body = text.partition("\n")
    if top == ",".join(columns):
        return read_cells("\n".join([top, *thin([line.rstrip(" ") for line in body.split("\n")])]), columns)
    lines = [line if line.strip() else "" for line in text.split("\n")]
    titles = next((place for place, line in enumerate(lines) if time_column in line), 0)
    delimiter = max(",;\t", key=lines[titles].count)
    header, rows = read_cells("\n" * titles + "\n".join(lines[titles:]), columns, delimiter)
    for place in map(columns.index, reals):
        for row in rows.values():
            row[place] = row[place].replace(",", ".")
    return header, rows


def restore_times(rows: Collection[list[str]], place: int, day_ms: int) -> None:
    """Rewrite a column of times that a spreadsheet has changed."""
    times = {cell: _as_written(cell, day_ms) for cell in {row[place] for row in rows}}
    for row in rows:
        row[place] = times[row[place]]


def _as_written(start: str, day_ms: int) -> str:
    """Undo a spreadsheet's `10/01/2024 0:05`. The file's name gives the day, so no order is guessed."""
    if not (found := _LOCAL_TIME.fullmatch(start)):
        return start
    *numbers, hour, minute, second = (int(part or 0) for part in found.groups())
    year, month, day = map(int, format_day(day_ms).split("-"))
    orders = [[*pair, years] for pair in ((day, month), (month, day)) for years in (year, year % 100)]
    is_that_day = numbers in ([year, month, day], *orders)
    return f"{format_day(day_ms)}T{hour:02d}:{minute:02d}:{second:02d}" if is_that_day else start


def _understand(header: list[str], rows: dict[int, list[str]], station: str, day_ms: int) -> SavedDay:
    cells = {
        name: [row[place] for row in rows.values()]
        for place, name in ((_INDEX, "index"), (_LABEL, "settings"))
    }

    def parse(name: str, parse_cell: Callable[[str], float], expected: str) -> Ints:
        return np.array(parse_column(rows, COLUMNS.index(name), name, parse_cell, expected), np.int64)

    # An index of a later release is carried along, after those that this one knows.
    unknown = [name for name in dict.fromkeys(cells["index"]) if name and name not in INDEX_NUMBERS]
    numbers = INDEX_NUMBERS | dict(zip(unknown, range(len(INDEX_NUMBERS), INDEX_LIMIT), strict=False))

    parse("station", {station: 0}.__getitem__, station)
    satellite = parse("satellite", NUMBERS.__getitem__, "a name like G05")
    index = parse("index", numbers.__getitem__, "the name of an index")
    start_ms = parse(
        "start_gps", lambda cell: parse_start_ms(cell, day_ms), f"a time like {format_day(day_ms)}T00:05:00"
    )
    end_ms = start_ms + SECOND_MS * parse("window_s", _count, "a whole number")
    samples = parse("samples", _count, "a whole number")
    reals = [_reals(rows, place) for place in _REALS]
    for row in rows.values():
        row[_START] = row[_START].replace(" ", "T")  # pandas saves times with a space
    windows = WindowKeys(end_ms, satellite, start_ms, index, samples)
    return SavedDay(header, list(rows.values()), windows, np.array(cells["settings"], object), reals)


def _reals(rows: dict[int, list[str]], place: int) -> Floats:
    try:
        return np.array([row[place] or "nan" for row in rows.values()], float)
    except ValueError:  # the slower way names the line
        expected = "a number with a decimal point"
        return np.array(
            parse_column(rows, place, COLUMNS[place], lambda cell: float(cell or "nan"), expected)
        )


def _count(cell: str) -> int:
    number = float(cell)
    if not number.is_integer() or not 0 <= number < DAY_MS:
        raise ValueError(cell)
    return int(number)
