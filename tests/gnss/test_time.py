from datetime import date, datetime, timedelta

import numpy as np
import pytest

from ionowatch.gnss import time

EPOCH = datetime(1980, 1, 6)


def reference_ms(moment):
    return (moment - EPOCH) // timedelta(milliseconds=1)


def test_calendar_agrees_with_datetime_on_every_day():
    for days in range((datetime(2100, 1, 1) - EPOCH).days):
        at = EPOCH + timedelta(days, hours=days % 24, minutes=days % 60, seconds=12.345)
        assert time.calendar_ms(at.year, at.month, at.day, at.hour, at.minute, 12.345) == reference_ms(at)


@pytest.mark.parametrize(("short", "year"), [(80, 1980), (99, 1999), (0, 2000), (79, 2079)])
def test_two_digit_years(short, year):
    assert time.calendar_ms(short, 6, 1, 0, 0, 0.0) == reference_ms(datetime(year, 6, 1))


@pytest.mark.parametrize(
    "fields",
    [
        (2023, 2, 29, 0, 0, 0.0),
        (2024, 2, 30, 0, 0, 0.0),
        *((2024, month, 31, 0, 0, 0.0) for month in (4, 6, 9, 11)),
        (2024, 13, 1, 0, 0, 0.0),
        (2024, 1, 0, 0, 0, 0.0),
        (2024, 1, 1, 24, 0, 0.0),
        (2024, 1, 1, 0, 60, 0.0),
        (2024, 1, 1, 0, 0, np.nan),
        (1980, 1, 5, 23, 59, 59.0),
    ],
)
def test_impossible_dates(fields):
    assert time.calendar_ms(*fields) == time.NO_TIME


@pytest.mark.parametrize(
    ("utc", "leap_s"),
    [
        ("1981-06-30T23:59:59", 0),
        ("1981-07-01T00:00:00", 1),
        ("1999-08-22T00:00:00", 13),
        ("2006-01-01T00:00:00", 14),
        ("2011-11-01T00:00:00", 15),
        ("2016-12-31T23:59:59", 17),
        ("2017-01-01T00:00:00", 18),
    ],
)
def test_leap_seconds(utc, leap_s):
    clock_ms = np.array([reference_ms(datetime.fromisoformat(utc))])
    assert time.to_gps_ms(clock_ms, "UTC") - clock_ms == 1000 * leap_s


def test_fixed_time_scales():
    zero = np.zeros(1, np.int64)
    assert [time.to_gps_ms(zero, scale)[0] for scale in ("GAL", "BDT", "TAI")] == [0, 14_000, -19_000]


def test_known_weeks():
    assert time.date_ms(date(2019, 4, 7)) == 2048 * time.WEEK_MS
    assert datetime(1970, 1, 1) + timedelta(seconds=time.GPS_EPOCH_UNIX_S) == EPOCH


def test_spelling_and_datetimes():
    gps_ms = reference_ms(datetime(2024, 1, 10, 0, 5))
    assert time.format_time(gps_ms) == "2024-01-10T00:05:00"
    assert time.format_time(gps_ms + 1) == "2024-01-10T00:05:00.001"
    assert time.format_day(gps_ms) == "2024-01-10"
    moments = time.to_datetimes(np.array([gps_ms]))
    assert moments.tolist() == [datetime(2024, 1, 10, 0, 5)]
    assert time.from_datetimes(moments) == gps_ms
