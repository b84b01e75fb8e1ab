"""GPS time, counted in milliseconds from 1980-01-06. It has no leap seconds."""

from bisect import bisect_right
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ionowatch.errors import InputError
from ionowatch.support.arrays import Ints
from ionowatch.support.kernel import kernel

SECOND_MS = 1000
MINUTE_MS = 60 * SECOND_MS
HOUR_MS = 60 * MINUTE_MS
DAY_MS = 24 * HOUR_MS
WEEK_MS = 7 * DAY_MS

GPS_EPOCH = np.datetime64("1980-01-06", "ms")
GPS_EPOCH_UNIX_S = 315_964_800
BEIDOU_LAG_MS = 14 * SECOND_MS
NO_TIME = -1

# The first UTC day after each leap second, from IERS Bulletin C.
_LEAPS = (
    "1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 "
    "1994-07 1996-01 1997-07 1999-01 2006-01 2009-01 2012-07 2015-07 2017-01"
)
_LEAPS_UTC_MS = (np.array(_LEAPS.split(), "datetime64[ms]") - GPS_EPOCH).astype(np.int64)

# How far each time scale of RINEX and SP3 runs behind GPS time. None follows UTC.
TIME_SCALES = {
    **dict.fromkeys(("GPS", "GAL", "QZS", "IRN"), 0),
    **dict.fromkeys(("BDT", "BDS"), BEIDOU_LAG_MS),
    **dict.fromkeys(("GLO", "UTC"), None),
    "TAI": -19 * SECOND_MS,
}


def to_gps_ms(clock_ms: Ints, scale: str) -> Ints:
    """Convert readings of the clock of one of TIME_SCALES."""
    lag_ms = TIME_SCALES[scale]
    if lag_ms is None:
        return clock_ms + SECOND_MS * np.searchsorted(_LEAPS_UTC_MS, clock_ms, "right")
    return clock_ms + lag_ms


@kernel
def calendar_ms(year: int, month: int, day: int, hour: int, minute: int, second: float) -> int:
    """Milliseconds from the GPS epoch to a calendar date, or NO_TIME if there is no such date."""
    if 0 <= year < 100:
        year += 1900 if year >= 80 else 2000  # RINEX 2.11, section 6.5
    if not (1980 <= year < 2100 and 1 <= month <= 12 and 0 <= hour < 24 and 0 <= minute < 60):
        return NO_TIME
    length = 28 + (year % 4 == 0) if month == 2 else 30 + (month + month // 8) % 2
    if not (1 <= day <= length and 0 <= second < 61):
        return NO_TIME
    # Counting years from March puts the leap day last.
    years, months = year - (month < 3), (month + 9) % 12
    days = 365 * years + years // 4 + (153 * months + 2) // 5 + day - 723_141
    return max(days * DAY_MS + hour * HOUR_MS + minute * MINUTE_MS + round(second * SECOND_MS), NO_TIME)


def date_ms(day: date) -> int:
    return (day - date(1980, 1, 6)).days * DAY_MS


def to_datetimes(gps_ms: Ints) -> NDArray[Any]:
    moments: NDArray[Any] = GPS_EPOCH + gps_ms.astype("timedelta64[ms]")
    return moments.astype("datetime64[s]")


def from_datetimes(moments: NDArray[Any]) -> Ints:
    elapsed: NDArray[Any] = moments.astype("datetime64[ms]") - GPS_EPOCH
    return elapsed.astype(np.int64)


def format_time(gps_ms: int) -> str:
    """Format a time like 2024-01-10T00:05:00, with milliseconds only where there are any."""
    return str(GPS_EPOCH + np.timedelta64(int(gps_ms), "ms")).removesuffix(".000")


def format_times(gps_ms: Ints) -> list[str]:
    """Format each time as `format_time` does."""
    moments = np.datetime_as_string(GPS_EPOCH + gps_ms.astype("timedelta64[ms]"))
    return [text.removesuffix(".000") for text in moments.tolist()]


def format_day(gps_ms: int) -> str:
    return format_time(gps_ms)[:10]


def parse_day(given: str | date) -> date:
    try:
        day = (
            date(given.year, given.month, given.day)
            if isinstance(given, date)
            else date.fromisoformat(given.strip())
        )
    except (ValueError, AttributeError):
        day = date.min
    if not 1980 <= day.year < 2100:
        raise InputError(f"the date can't be {given!r}: give it as YYYY-MM-DD, from 1980 on.")
    return day


_LEAPS_UTC_LIST = _LEAPS_UTC_MS.tolist()  # which is quicker for one time


def from_unix_s(unix_s: float) -> int:
    utc_ms = round((unix_s - GPS_EPOCH_UNIX_S) * SECOND_MS)
    return utc_ms + SECOND_MS * bisect_right(_LEAPS_UTC_LIST, utc_ms)
