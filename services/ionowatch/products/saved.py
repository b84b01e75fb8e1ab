"""Reads a day's CSV back, as ionowatch wrote it or as a spreadsheet saved it again."""

import codecs
import csv
import io
import re
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ionowatch.arrays import Ints
from ionowatch.errors import InputError
from ionowatch.gnss.geometry import SKY_COLUMNS
from ionowatch.gnss.satellites import NUMBERS
from ionowatch.gnss.time import DAY_MS, SECOND_MS, date_ms, spell_day
from ionowatch.indices import INDEX_NUMBERS
from ionowatch.products.table import COLUMNS
from ionowatch.rerun import INDEX_LIMIT, Windows

_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d", re.ASCII)
_START = COLUMNS.index("start_gps")


class Saved(NamedTuple):
    header: list[str]  # COLUMNS, and then those that someone added
    rows: list[list[str]]  # cells in the header's order, spelled as in the file
    windows: Windows
    labels: NDArray[np.object_]


class _LineError(Exception):
    """Holds the number of a line, and what is wrong with it."""


def read_saved(path: Path, station: str, day_ms: int) -> Saved:
    try:
        return _understand(*_read_cells(_decode(path.read_bytes())), station, day_ms)
    except _LineError as fault:
        line, cause = fault.args
        raise InputError(
            f"{path}, line {line}: {cause}, so the new results can't be merged with this file. "
            "It is unchanged. Mend it or move it away, or pass another --out."
        ) from None


def _decode(content: bytes) -> str:
    content = content.removeprefix(codecs.BOM_UTF8)
    try:
        return content.decode()
    except UnicodeDecodeError as fault:
        raise _LineError(content.count(b"\n", 0, fault.start) + 1, "the text is not UTF-8") from None


def _read_cells(text: str) -> tuple[list[str], dict[int, list[str]]]:
    """The header and the rows by line, with COLUMNS put first."""
    reader = csv.reader(io.StringIO(text, newline=""), strict=True)
    try:
        rows = {reader.line_num: row for row in reader if any(row)}  # noqa: B035, it moves on
    except csv.Error as fault:
        raise _LineError(reader.line_num, f"this is not CSV with commas ({fault})") from None
    if not rows:
        return list(COLUMNS), {}

    top = min(rows)
    header = rows.pop(top)
    if missing := [name for name in COLUMNS if name not in header]:
        if ";" in header[0] or "\t" in header[0]:
            raise _LineError(top, "the columns are separated by semicolons or tabs instead of commas")
        raise _LineError(top, f"the header has no column {missing[0]}")
    order = [header.index(name) for name in COLUMNS]
    needed = max(order) + 1
    order += sorted(set(range(len(header))) - set(order))
    in_order = order == sorted(order)

    for line, row in rows.items():
        if len(row) != len(header):
            if len(row) < needed or any(row[len(header) :]):
                raise _LineError(line, f"there are {len(row)} cells under a header of {len(header)}")
            row[:] = (row + [""] * len(header))[: len(header)]
        if not in_order:
            row[:] = [row[place] for place in order]
    return [header[place] for place in order], rows


def _understand(header: list[str], rows: dict[int, list[str]], station: str, day_ms: int) -> Saved:
    cells = {name: [row[place] for row in rows.values()] for place, name in enumerate(COLUMNS)}

    def parse(name: str, parse_cell: Callable[[str], float], expected: str) -> Ints:
        parsed = {}
        for cell in dict.fromkeys(cells[name]):
            try:
                parsed[cell] = parse_cell(cell)
            except (ValueError, KeyError):
                line = list(rows)[cells[name].index(cell)]
                raise _LineError(line, f"{name} is {cell[:40]!r} instead of {expected}") from None
        return np.fromiter(map(parsed.__getitem__, cells[name]), np.int64, len(rows))

    # An index of a later release is carried along, after those that this one knows.
    unknown = [name for name in dict.fromkeys(cells["index"]) if name and name not in INDEX_NUMBERS]
    numbers = INDEX_NUMBERS | dict(zip(unknown, range(len(INDEX_NUMBERS), INDEX_LIMIT), strict=False))

    parse("station", {station: 0}.__getitem__, station)
    satellite = parse("satellite", NUMBERS.__getitem__, "a name like G05")
    index = parse("index", numbers.__getitem__, "the name of an index")
    start_ms = parse(
        "start_gps", lambda cell: _start_ms(cell, day_ms), f"a time like {spell_day(day_ms)}T00:05:00"
    )
    end_ms = start_ms + SECOND_MS * parse("window_s", _count, "a whole number")
    samples = parse("samples", _count, "a whole number")
    for name in ("value", "sampling_s", *SKY_COLUMNS):
        parse(name, lambda cell: float(cell or 0) > 0, "a number with a decimal point")

    for row in rows.values():
        row[_START] = row[_START].replace(" ", "T")  # pandas saves times with a space
    windows = Windows(end_ms, satellite, start_ms, index, samples)
    return Saved(header, list(rows.values()), windows, np.array(cells["settings"], object))


def _start_ms(cell: str, day_ms: int) -> int:
    moment = datetime.fromisoformat(cell)
    if not _TIME.fullmatch(cell) or date_ms(moment.date()) != day_ms:
        raise ValueError(cell)
    return day_ms + SECOND_MS * (3600 * moment.hour + 60 * moment.minute + moment.second)


def _count(cell: str) -> int:
    number = float(cell)
    if not number.is_integer() or not 0 <= number < DAY_MS:
        raise ValueError(cell)
    return int(number)
