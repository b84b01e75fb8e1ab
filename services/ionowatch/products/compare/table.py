"""A time series in a CSV file, however it was saved."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import islice, zip_longest
from typing import NamedTuple

import numpy as np

from ionowatch.errors import InputError
from ionowatch.products.compare.columns import (
    fill_warnings,
    is_satellite_heading,
    join_time_columns,
    satellites_of,
)
from ionowatch.products.compare.series import ReferenceSeries
from ionowatch.products.compare.stamps import STAMP, gps_ms_of
from ionowatch.support.cells import parse_number, split_cells

_MAX_TITLE_LINES, _MAX_LINE, _MAX_BEFORE_TIME = 200, 20_000, 20
_MAYBE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_UNIT = re.compile(r"[(\[].*[)\]]|k?m|[km]?hz|m/s|[nµ]t|tecu|rad|s|db|%|°|deg", re.IGNORECASE)
_LOCAL_TIME = re.compile(r"(?<![a-z])(local|l[ms]?t|hl|brt|bras[ií]lia|(utc?|gmt) ?[-−+] ?0?[1-9])(?![a-z])")


class TableOptions(NamedTuple):
    """The user's instructions for reading a CSV file."""

    column: str | None = None  # a heading, or a number from 1
    clock_h: float | None = 0.0  # ahead of UTC. None is GPS time.
    order: str | None = None
    missing: Sequence[float] = ()
    is_clock_assumed: bool = False


class _CsvLayout(NamedTuple):
    delimiter: str
    first_line: int
    stamp: slice  # the cells that make up the time


def read_table(text: str, reading: TableOptions) -> ReferenceSeries:
    lines = text.split("\n")
    if overlong := next((at for at, line in enumerate(lines, 1) if len(line) > _MAX_LINE), 0):
        raise InputError(
            f"line {overlong} has over {_MAX_LINE:,} characters. Check that it is the right file."
        )
    lines = join_time_columns(lines, _MAX_TITLE_LINES)
    layout = _layout(lines, time_last=False) or _layout(lines, time_last=True)
    if not layout:
        raise InputError(
            "it is neither ISMR nor a time series. Each row needs a date and a time, "
            "like 2014-02-28 23:10, and its values."
        )
    above = [split_cells(line.lstrip("# "), layout.delimiter) for line in lines[: layout.first_line]]
    rows, stamps = {}, {}
    for at in range(layout.first_line, len(lines)):
        cells = split_cells(lines[at], layout.delimiter)
        if not any(cells) or cells[0].startswith("#") or cells in above:
            continue
        if not (stamp := STAMP.fullmatch(" ".join(cells[layout.stamp]).strip())):
            raise InputError(f"line {at + 1} has no time where the others do. Mend it, or begin it with #.")
        rows[at + 1], stamps[at + 1] = cells, stamp

    width = max(map(len, rows.values()))
    headings = _headings(above, layout, width)
    column = _column(reading.column, headings, list(rows.values()), layout)
    if reading.is_clock_assumed and not all(stamp["zone"] for stamp in stamps.values()):
        _refuse_local_time(headings[layout.stamp])
    cells_by_line = {number: cells[column] for number, cells in rows.items() if column < len(cells)}
    cells_by_line = _ungrouped(cells_by_line, reading.missing)
    values = np.array([_value(number, cells_by_line.get(number, "")) for number in rows])
    kept = ~np.isnan(values) & ~np.isin(values, reading.missing)
    satellite = satellites_of(headings, rows)
    if satellite is not None:
        kept &= satellite >= 0
    if not kept.any():
        raise InputError(f"the column {headings[column]!r} has no values.")
    gps_ms = gps_ms_of(stamps, reading.clock_h, reading.order)[kept]
    warnings = list(fill_warnings(headings[column], values[kept]))
    if satellite is None and 2 * len(np.unique(gps_ms)) <= len(np.unique([gps_ms, values[kept]], axis=1).T):
        warnings.append(
            "its times each have several values, which are averaged. If those are of satellites, give the "
            "column of their names or numbers the heading satellite, prn or svid."
        )
    by_satellite = None if satellite is None else satellite[kept]
    return ReferenceSeries(headings[column], gps_ms, values[kept], by_satellite, warnings=tuple(warnings))


def _layout(lines: list[str], *, time_last: bool) -> _CsvLayout | None:
    """Choose the first layout that the next line bears out, since a title may hold a time and a number."""
    first = None
    for layout in _layouts(lines, time_last):
        first = first or layout
        later = (split_cells(line, layout.delimiter) for line in islice(lines, layout.first_line + 1, None))
        cells = next((cells for cells in later if any(cells) and not cells[0].startswith("#")), None)
        if cells is None or STAMP.fullmatch(" ".join(cells[layout.stamp]).strip()):
            # A line that is laid out like the rows is one of them, and what follows it is damaged.
            return first if layout._replace(first_line=first.first_line) == first else layout
    return first


def _layouts(lines: list[str], time_last: bool) -> Iterator[_CsvLayout]:
    """Yield a layout for each line with a time and a value.

    It starts at the lines before that have only the time.
    """
    for at, line in enumerate(lines[:_MAX_TITLE_LINES]):
        if not line.startswith("#") and (found := _stamp_in(line, time_last)):
            (delimiter, stamp), top = found, at
            while top and STAMP.fullmatch(" ".join(split_cells(lines[top - 1], delimiter)[stamp]).strip()):
                top -= 1
            yield _CsvLayout(delimiter, top, stamp)


def _stamp_in(line: str, time_last: bool) -> tuple[str, slice] | None:
    for delimiter in ";\t,| ":
        cells = split_cells(line, delimiter)
        starts = range(min(len(cells), _MAX_BEFORE_TIME + 1))
        for stamp in (slice(start, start + size) for start in starts for size in (4, 3, 2, 1)):
            found = stamp.stop <= len(cells) and STAMP.fullmatch(" ".join(cells[stamp]))
            values = cells[: stamp.start] if time_last else cells[stamp.stop :]
            if found and found["hours"] and any(map(_is_number, values)):
                return delimiter, stamp
    return None


def _headings(above: list[list[str]], layout: _CsvLayout, width: int) -> list[str]:
    numbers = [f"column {at + 1}" for at in range(width)]
    worded: list[list[str]] = [[], [], *(cells for cells in above if re.search(r"\w", "".join(cells)))]
    names, last = worded[-2:]
    units = list(filter(None, last[layout.stamp.stop :]))
    if layout.delimiter != " " and len(names) >= width and units and all(map(_UNIT.fullmatch, units)):
        pairs = zip_longest(names, last, fillvalue="")
        last = [f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in pairs]
    if layout.delimiter == " ":  # the time may have one heading for several words
        before, after = layout.stamp.start, width - layout.stamp.stop
        if not before + after < len(last) <= width:
            return numbers
        return last[:before] + numbers[layout.stamp] + last[len(last) - after :]
    if layout.delimiter == "," and layout.stamp.stop < len(last) < width:
        raise InputError(
            "its rows have more cells than headings, as when commas mark both columns and decimals. "
            "Save it with semicolons."
        )
    if len(last) <= min(layout.stamp.stop, width - 1):  # only a title
        return numbers
    return [heading or number for heading, number in zip([*last, *[""] * width], numbers, strict=False)]


def _column(asked: str | None, headings: list[str], rows: list[list[str]], layout: _CsvLayout) -> int:
    usable = [
        at
        for at in [*range(layout.stamp.start), *range(layout.stamp.stop, len(headings))]
        if any(len(cells) > at and _is_number(cells[at]) for cells in rows)
        and not is_satellite_heading(headings[at])
    ]
    # Rows are often numbered in front.
    chosen: list[int] = [at for at in usable if at >= layout.stamp.stop] or usable
    if asked is not None:
        exact = [at for at in usable if asked.strip() in (headings[at], str(at + 1))]
        chosen = exact or [at for at in usable if _plain(headings[at]) == _plain(asked)]
    if len(chosen) != 1:
        fault = "it has several columns of values" if asked is None else f"no one column is {asked!r}"
        choices = ", ".join(f"{at + 1} ({headings[at][:30]})" for at in usable[:20])
        raise InputError(f"{fault}. Pass --column with one of {choices}.")
    return chosen[0]


def _refuse_local_time(headings: list[str]) -> None:
    for heading in headings:
        if _LOCAL_TIME.search(heading.lower()):
            raise InputError(
                f"the heading {heading[:40]!r} tells of local time. Pass --clock with its hours "
                "from UTC, like -3, or --clock utc."
            )


def _ungrouped(cells: dict[int, str], missing: Sequence[float]) -> dict[int, str]:
    """Remove the thousands marks from a column's cells, which are keyed by line.

    Only the rest of its column can tell whether 1.390 is over a thousand.
    """
    doubtful = {
        number: found[1] for number, cell in cells.items() if (found := _MAYBE_GROUPED.fullmatch(cell))
    }
    if not doubtful:
        return cells
    sure = {cell for number, cell in cells.items() if number not in doubtful and _is_number(cell)}
    sure = {cell for cell in sure if parse_number(cell) not in missing}
    decimal_marks = {marks[-1] for cell in sure if (marks := re.findall("[.,]", cell))}
    if len(decimal_marks) == 1:
        return cells | {
            number: cells[number].replace(mark, "")
            for number, mark in doubtful.items()
            if mark not in decimal_marks
        }
    are_small = all(abs(parse_number(cells[number])) < 10 for number in doubtful)
    if are_small and not decimal_marks and any(100 <= abs(parse_number(cell)) < 1000 for cell in sure):
        number = min(doubtful)
        raise InputError(
            f"line {number}: {cells[number]!r} stands among hundreds, so its mark may be for thousands. "
            "Save the file with no such marks, or pass --missing if the hundreds stand for no value."
        )
    return cells


def _value(line_number: int, cell: str) -> float:
    try:
        return parse_number(cell)
    except ValueError:
        raise InputError(
            f"line {line_number}: {cell[:40]!r} is not a number. Mend it, or leave it empty."
        ) from None


def _is_number(cell: str) -> bool:
    try:
        return not math.isnan(parse_number(cell))
    except ValueError:
        return False


def _plain(heading: str) -> str:
    """Strip a heading of its unit, and of the many marks that stand for the prime in h'F."""
    return re.sub(r"[(\[].*|[\W_]", "", heading.casefold())
