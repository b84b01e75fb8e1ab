"""Days as users write them."""

import calendar
import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta

from ionowatch.errors import InputError

MAX_DAYS = 3660

_FIRST_DAY = date(1980, 1, 6)
_FORMS = "Give it like 2014-12-20, or with a day of the year in three digits, like 2014-354."


def today() -> date:
    return datetime.now(UTC).date()


def parse_day_flag(given: str, flag: str) -> date:
    text = given.strip()
    if found := re.fullmatch(r"(\d{4})-(\d{3})", text, re.ASCII):
        year, number = map(int, found.groups())
        day = _of_year(year, number)
    elif found := re.fullmatch(r"(\d{4})-(\d\d)-(\d\d)", text, re.ASCII):
        day = _of_month(*map(int, found.groups()))
    elif len(readings := _readings(text)) > 1:
        raise InputError(f"{flag} {text} is ambiguous: it may be {' or '.join(readings)}. {_FORMS}")
    else:
        raise InputError(f"{flag} can't be {given[:40]!r}. {_FORMS}")
    if day is None:
        raise InputError(f"{flag} can't be {text}: there is no such day. {_FORMS}")
    if not _FIRST_DAY <= day <= today():
        raise InputError(f"{flag} can't be {text}: give a day from {_FIRST_DAY} to today, {today()} in UTC.")
    return day


def days_from(first: date, last: date) -> tuple[date, ...]:
    count = (last - first).days + 1
    if count < 1:
        raise InputError(f"--to {last} is before --from {first}. Swap them.")
    if count > MAX_DAYS:
        raise InputError(
            f"{first} to {last} is {count:,} days, and a run takes up to {MAX_DAYS:,}. Split it."
        )
    return tuple(first + timedelta(number) for number in range(count))


def format_days(days: list[date]) -> str:
    """Format days as ranges, like `2014-12-20 to 2014-12-22, 2014-12-25`."""
    runs: list[list[date]] = []
    for day in sorted(days):
        if runs and (day - runs[-1][1]).days == 1:
            runs[-1][1] = day
        else:
            runs.append([day, day])
    return ", ".join(" to ".join(dict.fromkeys(map(str, run))) for run in runs)


def _of_month(year: int, month: int, day: int) -> date | None:
    with suppress(ValueError):
        return date(year, month, day)
    return None


def _of_year(year: int, number: int) -> date | None:
    exists = year and 1 <= number <= 365 + calendar.isleap(year)
    return date(year, 1, 1) + timedelta(number - 1) if exists else None


def _readings(text: str) -> list[str]:
    """List the days that a date in some other form could mean."""
    if found := re.fullmatch(r"(\d{4})-(0?[1-9]|1[0-2])", text, re.ASCII):
        year, number = map(int, found.groups())
        return [f"{calendar.month_name[number]} {year}", f"day {number} of {year}"]
    if not (found := re.fullmatch(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)", text, re.ASCII)):
        return []
    first, second, year = map(int, found.groups())
    orders = [(year, second, first), (year, first, second)] + [(first, second, year)] * (year < 100)
    days = (_of_month(y if y > 99 else y + (1900 if y >= 80 else 2000), m, d) for y, m, d in orders)
    return list(dict.fromkeys(str(day) for day in days if day))
