"""Station and ephemeris messages, through pyrtcm. Many stations send the same ones, so results are shared."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ionowatch.gnss import glonass, kepler
from ionowatch.gnss.geometry import Position, is_on_earth
from ionowatch.gnss.satellites import BEIDOU, GALILEO, GLONASS, GPS, PER_SYSTEM, QZSS
from ionowatch.gnss.signals import HIGHEST_CHANNEL, NO_CHANNEL
from ionowatch.gnss.time import DAY_MS, MINUTE_MS, SECOND_MS, WEEK_MS
from ionowatch.pipeline.ingest.rtcm.messages import CHANNEL_OFFSET
from ionowatch.support.arrays import Records


class _KeplerFields(NamedTuple):
    """The fields of one system's Keplerian message.

    pyrtcm names a field by its number in the standard, as in DF009.
    """

    system: int
    satellite: int
    week: int
    first_week: int  # the GPS week in which the system's count began
    crs: int  # the other elements but i_dot follow it, in the order of ELEMENTS, with toe after sqrt_a
    i_dot: int
    clock: int


_GALILEO = _KeplerFields(GALILEO, 252, 289, 1024, 297, 292, 296)
_KEPLER = {
    1019: _KeplerFields(GPS, 9, 76, 0, 86, 79, 84),
    1042: _KeplerFields(BEIDOU, 488, 489, 1356, 498, 491, 496),
    1044: _KeplerFields(QZSS, 429, 452, 0, 435, 450, 433),
    1045: _GALILEO,
    1046: _GALILEO,
}
_IN_SEMICIRCLES = ("delta_n", "m0", "omega0", "i0", "omega", "omega_dot", "i_dot")

GLONASS_EPHEMERIS = 1020
EPHEMERIDES = frozenset({*_KEPLER, GLONASS_EPHEMERIS})
STATIONS = frozenset({1005, 1006})


class Ephemeris(NamedTuple):
    """A parsed ephemeris that has not been dated yet."""

    satellite: int
    clock_ms: int  # toe in the system's week, or tb in GLONASS's day
    calendar: int  # the GPS week, good modulo 1024, or GLONASS's day in its four years (0 for unknown)
    record: Records  # of one row, with no times yet. It is shared, so copy it.


@lru_cache(maxsize=1024)
def parse_position(payload: bytes) -> Position | None:
    message = _parse(payload)
    if message is None:
        return None
    position_m = (message.DF025, message.DF026, message.DF027)
    return position_m if is_on_earth(position_m) else None


@lru_cache(maxsize=2048)
def parse_ephemeris(number: int, payload: bytes) -> Ephemeris | None:
    """Parse an ephemeris message. Returns None if it is cut short, or holds no possible orbit."""
    message = _parse(payload)
    if message is None:
        return None
    found = _state_vector(message) if number == GLONASS_EPHEMERIS else _kepler(message, _KEPLER[number])
    return found if found and found.satellite % PER_SYSTEM else None


def _parse(payload: bytes) -> Any:
    from pyrtcm import RTCMMessage, RTCMMessageError, RTCMTypeError  # slow to import, and RINEX needs none

    try:
        return RTCMMessage(payload)
    except (RTCMMessageError, RTCMTypeError):
        return None


def _field(message: Any, number: int) -> Any:
    return getattr(message, f"DF{number:03d}")


def _kepler(message: Any, layout: _KeplerFields) -> Ephemeris | None:
    values = [_field(message, number) for number in (*range(layout.crs, layout.crs + 15), layout.i_dot)]
    toe_ms = values.pop(kepler.ELEMENTS.index("sqrt_a") + 1) * SECOND_MS
    record = np.zeros(1, kepler.KEPLER)
    record["satellite"] = satellite = layout.system * PER_SYSTEM + _field(message, layout.satellite)
    for name, value in zip(kepler.ELEMENTS, values, strict=True):
        record[name] = value * math.pi if name in _IN_SEMICIRCLES else value
    record["clock_s"] = _field(message, layout.clock)
    if toe_ms >= WEEK_MS or not kepler.is_plausible(record)[0]:
        return None
    return Ephemeris(satellite, toe_ms, _field(message, layout.week) + layout.first_week, record)


def _state_vector(message: Any) -> Ephemeris | None:
    record = np.zeros(1, glonass.STATE_VECTOR)
    record["satellite"] = satellite = GLONASS * PER_SYSTEM + message.DF038
    channel, tb_ms = message.DF040 - CHANNEL_OFFSET, message.DF110 * 15 * MINUTE_MS
    record["channel"] = channel if channel <= HIGHEST_CHANNEL else NO_CHANNEL
    for first, name in enumerate(("velocity_m_per_s", "position_m", "acceleration_m_per_s2"), 111):
        record[name] = [1000 * _field(message, first + 3 * axis) for axis in range(3)]
    record["clock_s"] = -message.DF124
    if tb_ms > DAY_MS or not glonass.is_plausible(record)[0]:
        return None
    return Ephemeris(satellite, tb_ms, message.DF129, record)
