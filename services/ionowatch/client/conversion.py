"""Converts Python's arguments into the fields of requests, and the answers into plain dicts.

It is the server that checks a request's content. In a message, a missing pierce point would read as
latitude 0.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime
from functools import cache
from itertools import islice
from typing import TYPE_CHECKING, Any, TypedDict

from ionowatch.errors import InputError
from ionowatch.v1 import api_pb2 as api

if TYPE_CHECKING:
    from ionowatch.model.frames import Frame

_ROWS_AT_ONCE = 10_000  # dicts take several times the memory of columns

Names = str | Iterable[str]
Region = Sequence[float]  # south, north, west and east, in degrees
Time = str | date | None  # GPS time

Row = dict[str, Any]


class Filter(TypedDict, total=False):
    """The keyword arguments that narrow a request for values."""

    stations: Names
    satellites: Names
    systems: Names
    levels: Names
    region: Region | None
    settings: str


def filter_of(indices: Names, given: Filter) -> api.Filter:
    if unknown := sorted(given.keys() - Filter.__annotations__.keys()):
        known = ", ".join(Filter.__annotations__)
        raise TypeError(f"there is no filter {unknown[0]!r}. Choose from indices, {known}.")
    return api.Filter(
        indices=names_of(indices),
        stations=names_of(given.get("stations", ())),
        satellites=names_of(given.get("satellites", ())),
        systems=names_of(given.get("systems", ())),
        levels=names_of(given.get("levels", ())),
        region=region_of(given.get("region")),
        settings=given.get("settings"),
    )


def names_of(given: Names) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def region_of(given: Region | None) -> api.Region | None:
    if given is None:
        return None
    try:
        south, north, west, east = map(float, given)
    except (TypeError, ValueError):
        raise InputError("the region needs four numbers: give south, north, west and east.") from None
    return api.Region(south_deg=south, north_deg=north, west_deg=west, east_deg=east)


def time_of(given: Time) -> str:
    """Format a time for a request. A zone is passed on for the server to refuse: GPS time is not UTC."""
    if isinstance(given, datetime):
        return given.isoformat(timespec="milliseconds")
    return "" if given is None else str(given)


def period_of(given: str) -> api.Period:
    periods = {"hour": api.PERIOD_HOUR, "day": api.PERIOD_DAY}
    if given not in periods:
        raise InputError(f"the period can't be {given!r}: give hour or day.")
    return periods[given]


def row_of(message: Any) -> Row:
    """Convert a message to a dict.

    An optional field that is unset gives None, and an enum a word like no_data.
    """
    row: Row = {}
    for name, optional, plain in _fields(message.DESCRIPTOR):
        if optional and not message.HasField(name):
            row[name] = None
        else:
            row[name] = plain(getattr(message, name)) if plain else getattr(message, name)
    return row


def forecast_of(answer: Any) -> Row:
    """Convert a forecast to a dict, with the fields of its `issue` in that one's place."""
    row = row_of(answer)
    del row["issue"]
    return row_of(answer.issue) | row


def table_rows_of(page: Any) -> Iterator[Row]:
    """The rows of a GetTableResponse, with a key for each column, and None for no value."""
    for row in page.rows:
        own = {each.name: row.texts.get(each.name, row.numbers.get(each.name)) for each in page.columns}
        own |= {each.name: int(own[each.name]) for each in page.columns if each.kind == "count"}
        place = {
            "station": row.station,
            "satellite": row.satellite,
            page.time_column or "start_gps": row.start_gps,
        }
        yield place | own | {"settings": row.settings, "simulated": row.simulated}


def frame_of_rows(rows: Iterator[Row], table: str | None) -> "Frame":
    """Turn the rows of a table, or else of the indices, into a notebook's columns."""
    # These are slow to import, and the client's other calls need none of them.
    from ionowatch.model.frames import column_types, join_frames
    from ionowatch.model.tables import table_named

    kind = None if table is None else table_named(table)
    batches = iter(lambda: list(islice(rows, _ROWS_AT_ONCE)), [])
    names = column_types(kind)
    return join_frames(({name: [row[name] for row in batch] for name in names} for batch in batches), kind)


@cache
def _fields(descriptor: Any) -> list[tuple[str, bool, Callable[[Any], Any] | None]]:
    return [(field.name, field.has_presence, _converter(field)) for field in descriptor.fields]


def _converter(field: Any) -> Callable[[Any], Any] | None:
    if field.enum_type:
        prefix = field.enum_type.values_by_number[0].name.removesuffix("UNSPECIFIED")
        words = {each.number: each.name.removeprefix(prefix).lower() for each in field.enum_type.values}
        return lambda number: words.get(number, "unspecified")  # a newer server may know more
    if not field.message_type:
        return list if field.is_repeated else None
    if field.message_type.GetOptions().map_entry:
        return lambda entries: dict(sorted(entries.items()))
    return (lambda messages: list(map(row_of, messages))) if field.is_repeated else row_of
