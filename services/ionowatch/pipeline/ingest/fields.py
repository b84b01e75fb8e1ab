"""Numbers, dates and satellites in the fixed columns of Fortran formats."""

import math

import numpy as np

from ionowatch.gnss.satellites import LETTERS, OTHER_SYSTEM, PER_SYSTEM, SYSTEM_OF_BYTE
from ionowatch.gnss.time import NO_TIME, calendar_ms
from ionowatch.support.arrays import Floats, Ints, Text
from ionowatch.support.kernel import kernel

BLANK, MINUS, PLUS, POINT, COMMA, ZERO, NINE = b" -+.,09"  # some writers put their locale's comma
_LOWER_CASE, _D, _E = 0x20, ord("d"), ord("e")

NO_SATELLITE = -1
OTHER_SATELLITE = PER_SYSTEM * len(LETTERS)  # of a system that RINEX 4 doesn't name


@kernel
def number(text: Text, start: int, stop: int) -> float:
    """The number in text[start:stop], as in 12, -.5 or 1.5D-03. NaN if there is none."""
    stop = min(stop, len(text))
    while start < stop and text[start] == BLANK:
        start += 1
    while start < stop and text[stop - 1] == BLANK:
        stop -= 1
    mantissa, decimals, at = _digits(text, start, stop)
    exponent = 0.0
    if at < stop and text[at] | _LOWER_CASE in (_D, _E):
        exponent, _, at = _digits(text, at + 1, stop)
    if at < stop or not abs(exponent) < 200:
        return math.nan
    power = int(exponent) - decimals
    return mantissa * 10.0**power if power >= 0 else mantissa / 10.0**-power


@kernel
def _digits(text: Text, at: int, stop: int) -> tuple[float, int, int]:
    """Signed digits as a whole number, how many of them follow a point, and where they end."""
    sign = -1.0 if at < stop and text[at] == MINUS else 1.0
    at += at < stop and text[at] in (MINUS, PLUS)
    value, count, point = 0.0, 0, -1
    while at < stop:
        if ZERO <= text[at] <= NINE:
            value, count = 10 * value + (text[at] - ZERO), count + 1
        elif text[at] in (POINT, COMMA) and point < 0:
            point = count
        else:
            break
        at += 1
    return sign * value if count else math.nan, count - point if point >= 0 else 0, at


@kernel
def clock_ms(text: Text, start: int, month_at: int, stop: int) -> int:
    """Parse a date and time into milliseconds, or NO_TIME.

    The year starts at `start`, four fields of three columns at `month_at`, and the seconds run up to `stop`.
    """
    year, second = number(text, start, month_at), number(text, month_at + 12, stop)
    month, day = number(text, month_at, month_at + 3), number(text, month_at + 3, month_at + 6)
    hour, minute = number(text, month_at + 6, month_at + 9), number(text, month_at + 9, month_at + 12)
    if not abs(year) + abs(month) + abs(day) + abs(hour) + abs(minute) < 10_000:
        return NO_TIME
    return calendar_ms(int(year), int(month), int(day), int(hour), int(minute), second)


@kernel
def satellite_at(text: Text, at: int) -> int:
    """The satellite in three columns, as in G05, G 5 or a bare 5."""
    if at + 3 > len(text):
        return NO_SATELLITE
    system, tens, units = SYSTEM_OF_BYTE[text[at]], text[at + 1], text[at + 2]
    if system < 0 or not (ZERO <= units <= NINE and (tens == BLANK or ZERO <= tens <= NINE)):
        return NO_SATELLITE
    prn = (0 if tens == BLANK else 10 * (int(tens) - ZERO)) + int(units) - ZERO
    return OTHER_SATELLITE if system == OTHER_SYSTEM or not prn else int(PER_SYSTEM * system + prn)


@kernel
def numbers(grid: Text, rows: Ints, start: int, width: int, count: int) -> Floats:
    """Parse `count` adjoining numbers in each of `rows`."""
    values = np.empty((len(rows), count))
    for at in range(len(rows)):
        for field in range(count):
            values[at, field] = number(grid[rows[at]], start + field * width, start + (field + 1) * width)
    return values


@kernel
def clocks_ms(grid: Text, rows: Ints, start: int, month_at: int, stop: int) -> Ints:
    """Parse the date and time in each of `rows`, as `clock_ms` does."""
    found = np.empty(len(rows), np.int64)
    for at in range(len(rows)):
        found[at] = clock_ms(grid[rows[at]], start, month_at, stop)
    return found


@kernel
def satellites_at(grid: Text, rows: Ints, start: int) -> Ints:
    found = np.empty(len(rows), np.int64)
    for at in range(len(rows)):
        found[at] = satellite_at(grid[rows[at]], start)
    return found
