"""The columns of a table that mean more than a number: parts of a time, satellites, and marks of no value."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta

import numpy as np

from ionowatch.errors import InputError
from ionowatch.gnss.satellites import NUMBERS
from ionowatch.model.ismr import SVIDS
from ionowatch.support.arrays import Floats, Ints
from ionowatch.support.cells import parse_number, split_cells

_PARTS = {
    "year": "year|yr|yyyy|ano|año",
    "month": "month|mon|mo|m[eê]s",
    "day": "day|dd|d[ií]a",
    "yday": "doy|ddd|day.of.year",
    "hour": "hours?|hr|hh|horas?|ut",
    "minute": "minutes?|min|mi|minutos?",
    "second": "seconds?|sec|ss|seg|segundos?",
}
_SATELLITE = re.compile(r"sv|sv.?id|prn|sat|sat.?id|sat[eé]ll?ite", re.I)
_NINES = re.compile(r"-?9{2,}(\.9+)?|-?3276[78]|65535|-?[\d.]+e\+[2-9]\d")


def join_time_columns(lines: list[str], max_title_lines: int) -> list[str]:
    """Rewrite a table whose headings name the parts of the time, so that one cell holds it all.

    Lines and columns keep their numbers. Any other table comes back as it is.
    """
    for at, line in enumerate(lines[:max_title_lines]):
        for delimiter in ";\t,| ":
            headings = split_cells(line.lstrip("# "), delimiter)
            places = _places_of_parts(headings)
            if {"year", "hour"} <= places.keys() and ("yday" in places or {"month", "day"} <= places.keys()):
                rows = [split_cells(each, delimiter) for each in lines[at + 1 :]]
                joined = [
                    cells if cells == headings else _with_stamp(cells, places, number)
                    for number, cells in enumerate(rows, at + 2)
                ]
                # The hour's heading may tell of local time.
                title = _replaced(headings, places, headings[places["hour"]])
                text = io.StringIO()
                csv.writer(text, delimiter=";", lineterminator="\n").writerows(
                    [*[[]] * at, title, *(title if cells == headings else cells for cells in joined)]
                )
                return text.getvalue().split("\n")
    return lines


def is_satellite_heading(heading: str) -> bool:
    return bool(_SATELLITE.fullmatch(heading))


def satellites_of(headings: list[str], rows: Mapping[int, list[str]]) -> Ints | None:
    """Read the column of satellites, as names like G05 or as ISMR's numbers, or return None if there is none.

    `rows` are by line. A satellite that gives no indices is -1.
    """
    if (column := next((at for at, each in enumerate(headings) if is_satellite_heading(each)), None)) is None:
        return None
    found = []
    for number, cells in rows.items():
        cell = "".join(cells[column : column + 1])
        if not (name := re.fullmatch(r"([A-Z]?) ?(\d{1,3})(?:[.,]0+)?", cell.upper(), re.ASCII)):
            raise InputError(f"line {number}: {cell[:40]!r} is not a satellite. Give one like G05, or 5.")
        letter, digits = name[1], int(name[2])
        found.append(NUMBERS.get(f"{letter}{digits:02d}", -1) if letter else SVIDS.get(digits, -1))
    return np.array(found, np.int64)


def fill_warnings(heading: str, values: Floats) -> Iterator[str]:
    """Warn of a lowest or highest value that lies far from the others, and repeats or is written in nines."""
    distinct, counts = np.unique(values, return_counts=True)
    for end in (0, -1) if len(distinct) > 3 else ():
        value, others = distinct[end], distinct[1:-1]
        is_far = np.abs(others - value).min() > np.ptp(others) * (1 if counts[end] > 2 else 3)
        if is_far and (counts[end] > 2 or _NINES.fullmatch(f"{value:g}")):
            yield (
                f"{heading[:40]!r} is {value:g} in {counts[end]:,} of {len(values):,} rows, far from the "
                f"others. If that stands for no value, pass --missing {value:.12g}."
            )


def _places_of_parts(headings: list[str]) -> dict[str, int]:
    places: dict[str, int] = {}
    for at, heading in enumerate(headings):
        word = re.sub(r"[ _]*[(\[].*|[ _](utc?|lt|local)$", "", heading.lower())
        # Before the day, "mm" is the month. After it, the minute.
        word = ("min" if "day" in places or "yday" in places else "month") if word == "mm" else word
        if part := next((part for part, names in _PARTS.items() if re.fullmatch(names, word)), None):
            places.setdefault(part, at)
    return places


def _with_stamp(cells: list[str], places: dict[str, int], line_number: int) -> list[str]:
    if not any(cells) or cells[0].startswith("#"):
        return []
    try:
        given = {part: cells[at] for part, at in places.items()}
        clock = [*given.pop("hour").split(":"), given.pop("minute", "0"), given.pop("second", "0")]
        hours, minutes, seconds = map(parse_number, clock[:3])
        date = {part: int(parse_number(cell)) for part, cell in given.items()}
        if "month" in date and "day" in date:
            day = datetime(date["year"], date["month"], date["day"])
        else:
            day = datetime.strptime(f"{date['year']} {date['yday']}", "%Y %j")
        if not (0 <= hours <= 24 and 0 <= minutes < 60 and 0 <= seconds < 61) or day.year != date["year"]:
            raise ValueError
        moment = day + timedelta(seconds=round(3600 * hours + 60 * minutes + seconds, 3))
    except (ValueError, IndexError, OverflowError):
        raise InputError(
            f"line {line_number} has no time where the headings say. Mend it, or begin it with #."
        ) from None
    return _replaced(cells, places, moment.isoformat(" ", "milliseconds"))


def _replaced(cells: list[str], places: dict[str, int], first: str) -> list[str]:
    """Put `first` in the first of the time's columns, and empty the others."""
    parts = dict.fromkeys(places.values(), "") | {min(places.values()): first}
    return [parts.get(at, cell) for at, cell in enumerate(cells)]
