"""Python's arguments as the fields of requests. It is the server that checks their content."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import TypedDict

from ionowatch.errors import InputError
from ionowatch.v1 import api_pb2 as api

Names = str | Iterable[str]
Region = Sequence[float]  # south, north, west and east, in degrees
Time = str | date | None  # GPS time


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
