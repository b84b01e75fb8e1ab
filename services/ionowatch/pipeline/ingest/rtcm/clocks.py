"""Reads the systems' time tags, which name no week and sometimes no day, as GPS time."""

from functools import lru_cache

import numpy as np

from ionowatch.gnss.satellites import BEIDOU, GLONASS
from ionowatch.gnss.time import BEIDOU_LAG_MS, DAY_MS, HOUR_MS, NO_TIME, SECOND_MS, WEEK_MS, to_gps_ms
from ionowatch.pipeline.ingest.rtcm.messages import UNKNOWN_DAY, ObservationMessage
from ionowatch.support.kernel import also_in_kernels

MOSCOW_LEAD_MS = 3 * HOUR_MS
_TAG_LIMIT = 1 << 30
_GRID_MS = 10  # receivers that don't steer their clock tag epochs a millisecond or so off

Reading = tuple[int, int, int]  # BeiDou's lag, then the last tag if it was BeiDou's, and if it was not


@also_in_kernels
def nearest_ms(time_ms: int, near_ms: int, period_ms: int) -> int:
    """Move `time_ms` by whole periods to be nearest `near_ms`."""
    return near_ms + (time_ms - near_ms + period_ms // 2) % period_ms - period_ms // 2


def from_moscow_ms(of_day_ms: int, near_ms: int) -> int:
    """The GPS time nearest `near_ms` at which GLONASS's clock shows `of_day_ms`."""
    utc_ms = nearest_ms(of_day_ms - MOSCOW_LEAD_MS, near_ms - _leap_ms(near_ms // DAY_MS), DAY_MS)
    return utc_ms + _leap_ms(utc_ms // DAY_MS)


def on_stated_day(message: ObservationMessage, gps_ms: int) -> int:
    """Move a GLONASS epoch to the day of the week that its message names, if it names one."""
    day = message.tag >> 27
    if day == UNKNOWN_DAY:
        return gps_ms
    moscow_days = (gps_ms - _leap_ms(gps_ms // DAY_MS) + MOSCOW_LEAD_MS) // DAY_MS
    return nearest_ms(gps_ms + (day - moscow_days) * DAY_MS, gps_ms, WEEK_MS)


@lru_cache(maxsize=64)
def _leap_ms(day: int) -> int:
    return int(to_gps_ms(np.array([day * DAY_MS]), "UTC")[0]) - day * DAY_MS


@lru_cache(maxsize=64)
def steady_leap_ms(day: int) -> int | None:
    """GPS time less UTC, or None if a leap second is within a day or two."""
    return leap_ms if (leap_ms := _leap_ms(day - 2)) == _leap_ms(day + 2) else None


class Clocks:
    """Converts one stream's time tags to GPS time.

    Some receivers stamp BeiDou in GPS time. The message before or after a BeiDou one shows which.
    """

    def __init__(self) -> None:
        self.reading: Reading = BEIDOU_LAG_MS, NO_TIME, NO_TIME

    def gps_ms(self, message: ObservationMessage, near_ms: int) -> int:
        """The time nearest `near_ms` that the tag can mean, or NO_TIME."""
        system, tag = message.system, message.tag
        if system == GLONASS:
            of_day_ms = tag & ((1 << 27) - 1)
            if of_day_ms >= DAY_MS + SECOND_MS:
                return NO_TIME
            time_ms = from_moscow_ms(of_day_ms, near_ms)
        elif tag < WEEK_MS:
            time_ms = nearest_ms(tag, near_ms, WEEK_MS)
        elif system == BEIDOU and tag >= _TAG_LIMIT - BEIDOU_LAG_MS:  # 14 s taken off a GPS tag, unsigned
            time_ms = nearest_ms(tag - _TAG_LIMIT, near_ms, WEEK_MS)
        else:
            return NO_TIME
        gps_ms, self.reading = read_clock(system == BEIDOU, time_ms, self.reading)
        return gps_ms


@also_in_kernels
def read_clock(is_beidou: bool, tagged_ms: int, reading: Reading) -> tuple[int, Reading]:
    """Turn a dated tag into GPS time, and return that with the next reading."""
    time_ms, (known_ms, beidou_ms, other_ms) = (tagged_ms + _GRID_MS // 2) // _GRID_MS * _GRID_MS, reading
    lag_ms = other_ms - time_ms if is_beidou else time_ms - beidou_ms
    if lag_ms == 0 or lag_ms == BEIDOU_LAG_MS:
        known_ms = lag_ms
    if is_beidou:
        return time_ms + known_ms, (known_ms, time_ms, NO_TIME)
    return time_ms, (known_ms, NO_TIME, time_ms)
