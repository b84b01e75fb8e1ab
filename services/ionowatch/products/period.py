"""The time that pictures cover: GPS days, nights from local noon to noon, or one range."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from ionowatch.gnss.time import DAY_MS, HOUR_MS, date_ms, format_day, format_time
from ionowatch.support.arrays import Flags, Floats, Ints

Cut = Literal["day", "night", "range"]

MAX_RANGE_DAYS = 31  # beyond that, a window of 5 minutes is thinner than a quarter of a pixel


class TimeSpan(NamedTuple):
    """The time axis of one picture. It leaves out its end."""

    start_ms: int
    end_ms: int
    cut: Cut
    date_ms: int  # the day, or the local date of the night's evening

    @classmethod
    def of_day(cls, day_ms: int) -> "TimeSpan":
        return cls(day_ms, day_ms + DAY_MS, "day", day_ms)

    @property
    def days_ms(self) -> range:
        """The GPS days that it touches."""
        return range(self.start_ms // DAY_MS * DAY_MS, self.end_ms, DAY_MS)

    @property
    def limits_h(self) -> tuple[float, float]:
        """The period's start and end, in hours from the start of its first GPS day."""
        first_h, last_h = self.hours(np.array([self.start_ms, self.end_ms])).tolist()
        return first_h, last_h

    @property
    def stem(self) -> str:
        """The period as a part of a file's name.

        A day gives 2024-01-10, a night 2024-01-09_night, and a range 2024-01-10_0030_2024-01-10_0200.
        """
        if self.cut == "range":
            return f"{format_stamp(self.start_ms)}_{format_stamp(self.end_ms)}"
        return format_day(self.date_ms) + "_night" * (self.cut == "night")

    def hours(self, gps_ms: Ints) -> Floats:
        return np.asarray((gps_ms - self.days_ms[0]) / HOUR_MS, np.float64)

    def meets(self, start_ms: Ints, end_ms: Ints) -> Flags:
        """Which of these windows lie partly or wholly within it."""
        return (end_ms > self.start_ms) & (start_ms < self.end_ms)


@dataclass(frozen=True)
class Period:
    """The time that was asked for, and how it is cut into pictures."""

    cut: Cut = "day"
    start_ms: int = 0
    end_ms: int = date_ms(date(2100, 1, 1))
    evening_before: bool = True  # whether the night that ends on the first day counts too

    def touches(self, start_ms: int, length_ms: int = DAY_MS) -> bool:
        return start_ms + length_ms > self.start_ms and start_ms < self.end_ms

    def days_ms(self) -> tuple[int, int]:
        """The first and the last GPS day to read. A night reaches into the day after its evening."""
        return self.start_ms // DAY_MS * DAY_MS, (self.end_ms - 1) // DAY_MS * DAY_MS + DAY_MS * (
            self.cut == "night"
        )

    def spans(self, days_ms: Iterable[int], lon_deg: float) -> list[TimeSpan]:
        """List the spans, in order, in which these days of data lie at this longitude."""
        days = sorted(set(days_ms))
        if self.cut == "day":
            return [TimeSpan.of_day(day_ms) for day_ms in days if self.touches(day_ms)]
        if self.cut == "range":
            whole = TimeSpan(self.start_ms, self.end_ms, "range", self.start_ms // DAY_MS * DAY_MS)
            return [whole] if any(map(self.touches, days)) else []
        noon_ms = round((12 - lon_deg / 15) * HOUR_MS)
        first_ms = self.start_ms - DAY_MS * self.evening_before
        return [
            TimeSpan(evening_ms + noon_ms, evening_ms + noon_ms + DAY_MS, "night", evening_ms)
            for evening_ms in sorted({day_ms - back_ms for day_ms in days for back_ms in (0, DAY_MS)})
            if first_ms <= evening_ms < self.end_ms
        ]


def format_stamp(gps_ms: int) -> str:
    """Format a time for a file's name, like 2024-01-10_0030."""
    return format_time(gps_ms)[:16].replace("T", "_").replace(":", "")
