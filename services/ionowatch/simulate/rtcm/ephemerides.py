"""Broadcast records as 1019, 1020, 1042, 1044 and 1046. Clocks and group delays are all zero."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ionowatch.gnss.satellites import NAMES, PER_SYSTEM
from ionowatch.gnss.time import BEIDOU_LAG_MS, DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS, WEEK_MS
from ionowatch.simulate.constellation import KEPLER_STEP_MS
from ionowatch.simulate.rinex import calendar
from ionowatch.simulate.rtcm.epochs import CHANNEL_OFFSET, glonass_ms
from ionowatch.simulate.rtcm.frames import Field, frame

EPHEMERIS_NUMBERS = {"G": 1019, "R": 1020, "E": 1046, "C": 1042, "J": 1044}

_GALILEO_FIRST_WEEK, _BEIDOU_FIRST_WEEK = 1024, 1356
_GALILEO_SISA = 107  # 3.12 m
_QUARTER_MS = 15 * MINUTE_MS


def ephemeris(record: Any) -> bytes:
    """The message for one KEPLER or STATE_VECTOR record."""
    system = NAMES[record["satellite"]][0]
    fields = _LAYOUTS[system](record, int(record["satellite"]) % PER_SYSTEM)
    return frame([(12, EPHEMERIS_NUMBERS[system]), *fields])


def _gps(record: Any, prn: int) -> list[Field]:
    week, toe_s, issue = _reference(record)
    return [
        *((6, prn), (10, week), (4, 0), (2, 1), _i_dot(record)),
        *((8, issue), (16, toe_s // 16), (46, 0), (10, issue)),
        *_elements(record, (16, toe_s // 16)),
        (16, 0),  # group delay, health, L2 P flag and fit interval
    ]


def _qzss(record: Any, prn: int) -> list[Field]:
    week, toe_s, issue = _reference(record)
    return [
        *((4, prn), (16, toe_s // 16), (46, 0), (8, issue)),
        *_elements(record, (16, toe_s // 16)),
        *(_i_dot(record), (2, 2), (10, week), (18, 0), (10, issue), (1, 0)),
    ]


def _galileo(record: Any, prn: int) -> list[Field]:
    week, toe_s, issue = _reference(record)
    return [
        *((6, prn), (12, week - _GALILEO_FIRST_WEEK), (10, issue), (8, _GALILEO_SISA), _i_dot(record)),
        *((14, toe_s // 60), (58, 0)),
        *_elements(record, (14, toe_s // 60)),
        (28, 0),  # group delays and health
    ]


def _beidou(record: Any, prn: int) -> list[Field]:
    week, toe_s, issue = _reference(record, BEIDOU_LAG_MS)
    return [
        *((6, prn), (13, week - _BEIDOU_FIRST_WEEK), (4, 0), _i_dot(record)),
        *((5, issue), (17, toe_s // 8), (57, 0), (5, issue)),
        *_elements(record, (17, toe_s // 8), harmonic_bits=18, radius_power=6, angle_power=31),
        (21, 0),  # group delays and health
    ]


def _glonass(record: Any, slot: int) -> list[Field]:
    tb_ms = int(glonass_ms(np.array([record["gps_ms"]]))[0])
    hour, of_hour_ms = divmod((tb_ms - _QUARTER_MS) % DAY_MS, HOUR_MS)  # when the record was first sent
    today, tb = calendar(tb_ms), tb_ms % DAY_MS // _QUARTER_MS
    day = (today - today.replace(today.year // 4 * 4, 1, 1)).days + 1  # NT counts from a leap year's start
    fields = [
        *((6, slot), (5, record["channel"] + CHANNEL_OFFSET), (2, 0), (2, 1)),  # P1: a record each 30 min
        *((5, hour), (6, of_hour_ms // MINUTE_MS), (1, 0), (1, 0), (1, tb % 2), (7, tb)),
    ]
    for axis in range(3):
        fields += [
            _sign_and_size(record["velocity_m_per_s"][axis] / 1000 * 2**20, 24),
            _sign_and_size(record["position_m"][axis] / 1000 * 2**11, 27),
            _sign_and_size(record["acceleration_m_per_s2"][axis] / 1000 * 2**30, 5),
        ]
    four_years = (today.year - 1992) // 4
    return [*fields, (52, 0), (11, day), (2, 1), (1, 1), (11, day), (32, 0), (5, four_years), (30, 0)]


def _reference(record: Any, lag_ms: int = 0) -> tuple[int, int, int]:
    """The GPS week, the seconds into it on the system's own clock, and the issue of data."""
    toe_ms = int(record["gps_ms"]) - lag_ms
    return toe_ms // WEEK_MS, toe_ms % WEEK_MS // SECOND_MS, toe_ms // KEPLER_STEP_MS % 32


def _elements(
    record: Any, toe: Field, harmonic_bits: int = 16, radius_power: int = 5, angle_power: int = 29
) -> list[Field]:
    def scaled(name: str, bits: int, power: int, unit: float = 1.0) -> Field:
        return bits, round(record[name] / unit * 2**power)

    return [
        scaled("crs", harmonic_bits, radius_power),
        scaled("delta_n", 16, 43, math.pi),
        scaled("m0", 32, 31, math.pi),
        scaled("cuc", harmonic_bits, angle_power),
        scaled("e", 32, 33),
        scaled("cus", harmonic_bits, angle_power),
        scaled("sqrt_a", 32, 19),
        toe,
        scaled("cic", harmonic_bits, angle_power),
        scaled("omega0", 32, 31, math.pi),
        scaled("cis", harmonic_bits, angle_power),
        scaled("i0", 32, 31, math.pi),
        scaled("crc", harmonic_bits, radius_power),
        scaled("omega", 32, 31, math.pi),
        scaled("omega_dot", 24, 43, math.pi),
    ]


def _i_dot(record: Any) -> Field:
    return 14, round(record["i_dot"] / math.pi * 2**43)


def _sign_and_size(steps: float, bits: int) -> Field:
    return bits, int(round(steps) < 0) << (bits - 1) | abs(round(steps))


_LAYOUTS: dict[str, Callable[[Any, int], list[Field]]] = {
    "G": _gps,
    "R": _glonass,
    "E": _galileo,
    "C": _beidou,
    "J": _qzss,
}
