"""A scenario for watching live: whatever the hour, it is a night of bubbles at the stations."""

import time

from ionowatch.gnss.satellites import SYSTEMS
from ionowatch.gnss.time import DAY_MS, HOUR_MS, MINUTE_MS, from_unix_s
from ionowatch.simulate.rinex import calendar
from ionowatch.simulate.scenario import Scenario

# 21:45 at the first station. The bubbles have been full-grown for 90 minutes, and last six hours more.
_EVENING_H = 21.75 + 47 / 15


def present_gps_ms() -> int:
    """The GPS time by this computer's clock."""
    return from_unix_s(time.time())


def last_evening_ms(now_gps_ms: int) -> int:
    """The latest moment at which the scenario's night is the real one."""
    return now_gps_ms - (now_gps_ms - round(_EVENING_H * HOUR_MS)) % DAY_MS


def demo_scenario(
    now_gps_ms: int,
    stations: int = 8,
    *,
    systems: str = SYSTEMS,
    seed: int = 0,
    past_h: float = 3.0,
    ahead_h: float = 240.0,
    realistic: bool = False,
    storm: bool = False,
) -> Scenario:
    """1 Hz data from `past_h` before now to `ahead_h` after. The third station, SIM3, has no bubbles."""
    start_ms = (now_gps_ms - round(past_h * HOUR_MS)) // MINUTE_MS * MINUTE_MS
    return Scenario(
        start=calendar(start_ms),
        hours=(now_gps_ms - start_ms) / HOUR_MS + ahead_h,
        interval_s=1,
        stations=stations,
        seed=seed,
        systems=systems,
        gaps=False,
        code_jumps=False,
        local_time_shift_h=(_EVENING_H - now_gps_ms / HOUR_MS) % 24,
        bubble_scintillation=True,
        realistic=realistic,
        storm=storm,
    )
