"""Orbits as SP3-d text."""

from collections.abc import Iterator

import numpy as np

from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.satellites import NAMES, systems_of
from ionowatch.gnss.time import DAY_MS, MINUTE_MS, SECOND_MS, WEEK_MS
from ionowatch.simulate.rinex import NOTICE, calendar
from ionowatch.support.arrays import Ints

_STEP_MS = 15 * MINUTE_MS
_GPS_EPOCH_MJD = 44_244
_PER_LINE, _MIN_LINES = 17, 5
_ACCURACY = 1  # as a power of 2, in millimetres


def precise_orbits(orbits: Orbits, satellites: Ints, first_ms: int, last_ms: int) -> Iterator[str]:
    epochs_ms = range(first_ms, last_ms + 1, _STEP_MS)
    yield from (f"{line}\n" for line in _header(satellites, epochs_ms))
    for gps_ms in epochs_ms:
        positions_km = orbits.positions_m(satellites, np.full(len(satellites), gps_ms)) / 1000
        yield f"*  {_format_epoch(gps_ms)}\n" + "".join(
            f"P{name}{x:14.6f}{y:14.6f}{z:14.6f}{0:14.6f}\n"
            for name, (x, y, z) in zip(NAMES[satellites].tolist(), positions_km.tolist(), strict=True)
        )
    yield "EOF\n"


def _header(satellites: Ints, epochs_ms: range) -> Iterator[str]:
    week, of_week_ms = divmod(epochs_ms[0], WEEK_MS)
    day, of_day_ms = divmod(epochs_ms[0], DAY_MS)
    yield f"#dP{_format_epoch(epochs_ms[0])} {len(epochs_ms):7d} ORBIT WGS84 BCT  SIM"
    yield (
        f"## {week:4d} {of_week_ms / SECOND_MS:15.8f} {_STEP_MS / SECOND_MS:14.8f}"
        f" {_GPS_EPOCH_MJD + day:5d} {of_day_ms / DAY_MS:15.13f}"
    )
    yield from _listing(f"+  {len(satellites):3d}", "+", NAMES[satellites].tolist())
    yield from _listing("++", "++", [f"{_ACCURACY:3d}"] * len(satellites))
    systems = systems_of(satellites)
    kind = systems if len(systems) == 1 else "M"
    yield f"%c {kind}  cc GPS ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc"
    yield "%c cc cc ccc ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc"
    yield from ["%f  0.0000000  0.000000000  0.00000000000  0.000000000000000"] * 2
    yield from ["%i    0    0    0    0      0      0      0      0         0"] * 2
    for comment in (NOTICE, "The satellites are made up.", "Their clocks are zero.", ""):  # four at least
        yield f"/* {comment}"


def _listing(first_lead: str, lead: str, fields: list[str]) -> Iterator[str]:
    for first in range(0, max(len(fields), _MIN_LINES * _PER_LINE), _PER_LINE):
        padded = (fields[first:] + ["  0"] * _PER_LINE)[:_PER_LINE]
        yield f"{lead if first else first_lead:9}{''.join(padded)}"


def _format_epoch(gps_ms: int) -> str:
    at = calendar(gps_ms)
    return f"{at.year:4d} {at.month:2d} {at.day:2d} {at.hour:2d} {at.minute:2d} {at.second:11.8f}"
