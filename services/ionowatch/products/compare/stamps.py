"""Dates and times as people and spreadsheets write them."""

import re
from collections.abc import Mapping
from datetime import datetime, timedelta

import numpy as np

from ionowatch.errors import InputError
from ionowatch.gnss.time import HOUR_MS, MINUTE_MS, from_datetimes, to_gps_ms
from ionowatch.support.arrays import Ints

STAMP = re.compile(
    r"""(?: (?P<year>\d{4}) [-/.] (?: (?P<month>\d\d?|[a-z]{3}) [-/.] (?P<day>\d\d?) | (?P<yday>\d{3}) )
          | (?P<first>\d\d?) [-/.] (?P<second>\d\d?) [-/.] (?P<last>\d{4}|\d\d)
          | (?P<named_day>\d\d?) [-/.\ ] (?P<name>[a-zç]{3,9}) \.?[-/.\ ] (?P<named_year>\d{4}|\d\d) )
        (?: \ +\(\d{3}\) )?  # the day of the year, as a Digisonde's exports have it
        (?: (?:T|,?\ +) (?P<hours>\d\d?) [:h] (?P<minutes>\d\d) (?: :(?P<seconds>\d\d(?:[.,]\d+)?) )?
            \ ?(?P<half>[AP]M)? \ ?(?P<zone>Z|UTC?|[+-]\d\d(?::?\d\d)?)? )?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)


# The first letters of their names, in English, Portuguese and Spanish.
_MONTHS = "jan ene|feb fev|mar|apr abr|may mai|jun|jul|aug ago|sep set|oct out|nov|dec dez dic"
_MONTH_NUMBERS = {name: at for at, names in enumerate(_MONTHS.split("|"), 1) for name in names.split()}


def parse_clock(given: str) -> float | None:
    """Parse --clock into hours ahead of UTC, or None for GPS time."""
    word = given.strip().lower().replace("−", "-").replace(",", ".")
    if word == "gps":
        return None
    found = re.fullmatch(r"(?:utc?|gmt)?(?:([+-]?)(\d\d?(?:\.\d+)?)(?::(\d\d))?)?", word)
    if not word or not found or float(found[2] or 0) > 14:
        raise InputError(f"--clock can't be {given!r}: give utc, gps, or hours from UTC like -3.")
    return (float(found[2] or 0) + int(found[3] or 0) / 60) * (-1 if found[1] == "-" else 1)


def gps_ms_of(stamps: Mapping[int, re.Match[str]], clock_h: float | None, order: str | None) -> Ints:
    """Convert time stamps to GPS milliseconds.

    `stamps` are by line, and `order` is dmy or mdy. A stamp's own zone comes before the clock.
    """
    order = order or _order_of(stamps)
    moments, ahead_ms = [], []
    for line_number, stamp in stamps.items():
        try:
            moments.append(_moment(stamp, order))
        except ValueError:
            raise InputError(f"line {line_number}: there is no such time as {stamp[0]!r}.") from None
        ahead_ms.append(_zone_ms(stamp["zone"]) if stamp["zone"] else np.nan)
    clock_ms, zoned = from_datetimes(np.array(moments, "datetime64[ms]")), ~np.isnan(ahead_ms)
    utc_ms = clock_ms - np.where(zoned, ahead_ms, (clock_h or 0) * HOUR_MS).astype(np.int64)
    return np.where(zoned | (clock_h is not None), to_gps_ms(utc_ms, "UTC"), clock_ms)


def _order_of(stamps: Mapping[int, re.Match[str]]) -> str:
    loose = [(int(each["first"]), int(each["second"]), each[0]) for each in stamps.values() if each["first"]]
    if any(second > 12 for _, second, _ in loose):
        return "mdy"
    unclear = next((text for first, second, text in loose if first != second), None)
    if unclear and all(first <= 12 for first, _, _ in loose):
        raise InputError(f"{unclear!r} could have the day or the month first. Pass --dates dmy or mdy.")
    return "dmy"


def _moment(stamp: re.Match[str], order: str) -> datetime:
    if stamp["yday"]:
        day = datetime(int(stamp["year"]), 1, 1) + timedelta(int(stamp["yday"]) - 1)
        if day.year != int(stamp["year"]):
            raise ValueError
    elif stamp["year"]:
        day = datetime(int(stamp["year"]), _month(stamp["month"]), int(stamp["day"]))
    elif stamp["name"]:
        day = datetime(_year(stamp["named_year"]), _month(stamp["name"]), int(stamp["named_day"]))
    else:
        month, of_month = ("second", "first") if order == "dmy" else ("first", "second")
        day = datetime(_year(stamp["last"]), int(stamp[month]), int(stamp[of_month]))
    hours, minutes = int(stamp["hours"] or 0), int(stamp["minutes"] or 0)
    seconds = float((stamp["seconds"] or "0").replace(",", "."))
    if hours > (12 if stamp["half"] else 24) or minutes > 59 or seconds >= 61 or not 1980 <= day.year < 2100:
        raise ValueError
    if stamp["half"]:
        hours = hours % 12 + 12 * (stamp["half"].upper() == "PM")
    return day + timedelta(hours=hours, minutes=minutes, seconds=seconds)


def _year(text: str) -> int:
    return int(text) + (0 if len(text) == 4 else 1900 if int(text) >= 80 else 2000)


def _month(text: str) -> int:
    return int(text) if text.isdecimal() else _MONTH_NUMBERS.get(text[:3].lower(), 0)


def _zone_ms(zone: str) -> float:
    if zone[0] not in "+-":
        return 0
    size_ms = int(zone[1:3]) * HOUR_MS + int(zone[3:].lstrip(":") or 0) * MINUTE_MS
    return -size_ms if zone[0] == "-" else size_ms
