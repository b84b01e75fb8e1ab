"""The text of result files: lines into cells and back, with faults that name their line."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from ionowatch.errors import InputError
from ionowatch.gnss.time import SECOND_MS, date_ms

_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d", re.ASCII)
_NEEDS_QUOTES = re.compile(r'[",\r\n]')


class LineError(Exception):
    """A fault in one line of a file. Its arguments are the line's number and the cause."""


@contextmanager
def for_merging(path: Path) -> Iterator[None]:
    """Explain a LineError in a file that new results were to be merged with."""
    try:
        yield
    except LineError as fault:
        line, cause = fault.args
        raise InputError(
            f"{path}, line {line}: {cause}, so the new results can't be merged with this file. "
            "It is unchanged. Mend it or move it away, or pass another --out."
        ) from None


def decode_strictly(content: bytes) -> str:
    content = content.removeprefix(codecs.BOM_UTF8)
    try:
        return content.decode()
    except UnicodeDecodeError as fault:
        raise LineError(content.count(b"\n", 0, fault.start) + 1, "the text is not UTF-8") from None


def read_cells(
    text: str, columns: Sequence[str], delimiter: str = ","
) -> tuple[list[str], dict[int, list[str]]]:
    """The header and the rows by line, with `columns` put first."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True)
    try:
        rows = {reader.line_num: row for row in reader if any(row)}  # noqa: B035, it moves on
    except csv.Error as fault:
        raise LineError(reader.line_num, f"this is not CSV with commas ({fault})") from None
    if not rows:
        return list(columns), {}

    top = min(rows)
    header = rows.pop(top)
    if missing := [name for name in columns if name not in header]:
        if ";" in header[0] or "\t" in header[0]:
            raise LineError(top, "the columns are separated by semicolons or tabs instead of commas")
        raise LineError(top, f"the header has no column {missing[0]}")
    order = [header.index(name) for name in columns]
    needed = max(order) + 1
    order += sorted(set(range(len(header))) - set(order))
    in_order = order == sorted(order)

    for line, row in rows.items():
        if len(row) != len(header):
            if len(row) < needed or any(row[len(header) :]):
                raise LineError(line, f"there are {len(row)} cells under a header of {len(header)}")
            row[:] = (row + [""] * len(header))[: len(header)]
        if not in_order:
            row[:] = [row[place] for place in order]
    return [header[place] for place in order], rows


def parse_start_ms(cell: str, day_ms: int, lag_ms: int = 0) -> int:
    """Parse a start that must lie on the day, from a cell that is `lag_ms` later than it."""
    moment = datetime.fromisoformat(cell) - timedelta(milliseconds=lag_ms)
    if not _TIME.fullmatch(cell) or date_ms(moment.date()) != day_ms:
        raise ValueError(cell)
    return day_ms + SECOND_MS * (3600 * moment.hour + 60 * moment.minute + moment.second)


def parse_column(
    rows: dict[int, list[str]], place: int, name: str, parse_cell: Callable[[str], Any], expected: str
) -> list[Any]:
    """Parse each distinct cell of a column once."""
    cells, parsed = [row[place] for row in rows.values()], {}
    for cell in dict.fromkeys(cells):
        try:
            parsed[cell] = parse_cell(cell)
        except (ValueError, KeyError):
            raise LineError(
                list(rows)[cells.index(cell)], f"{name} is {cell[:40]!r} instead of {expected}"
            ) from None
    return list(map(parsed.__getitem__, cells))


def csv_line(cells: Iterable[str]) -> str:
    return ",".join(
        '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell for cell in cells
    )
