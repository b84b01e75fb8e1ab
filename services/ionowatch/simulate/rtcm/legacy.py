"""Observations as 1004 and 1012, which carry only GPS and GLONASS."""

import numpy as np

from ionowatch.gnss.satellites import GLONASS, GPS, PER_SYSTEM
from ionowatch.gnss.time import DAY_MS, SECOND_MS, WEEK_MS
from ionowatch.model.blocks import Observations
from ionowatch.simulate.rtcm.epochs import CHANNEL_OFFSET, LIGHT_M_PER_MS, Timed, cut, glonass_ms, ranges_m
from ionowatch.simulate.rtcm.frames import FieldColumn, frames, signed, unsigned
from ionowatch.support.arrays import Ints

LEGACY_NUMBERS = {"G": 1004, "R": 1012}

_MAX_SATELLITES = 31
_CODE_STEP_M, _PHASE_STEP_M, _CN0_STEP_DB = 0.02, 0.0005, 0.25
_ROLLOVER_CYCLES = 1500
_GPS_2W, _GLONASS_2C = 3, 0  # DF016 and DF046

# The least lock time of each value of DF013. Its step doubles after every 24 values, and 127 means 937 s.
_LOCK_MS = SECOND_MS * np.array([*(((24 + i % 24) << (i // 24)) - 24 for i in range(127)), 937])


def legacy(block: Observations, lock_ms: Ints, station_id: int) -> Timed:
    # These messages have no way to say that the first code is missing.
    carried = np.isin(block.satellite // PER_SYSTEM, (GPS, GLONASS)) & ~np.isnan(block.code_m[:, 0])
    if not carried.any():
        return []
    block, lock_ms = block[carried], lock_ms[carried]
    cuts = cut(block, _MAX_SATELLITES)
    timed: Timed = []
    for system, number in zip((GPS, GLONASS), LEGACY_NUMBERS.values(), strict=True):
        firsts, stops, gps_ms, _, more = (column[cuts.system == system] for column in cuts)
        header: list[FieldColumn] = [
            (12, number),
            (12, station_id),
            (27, glonass_ms(gps_ms) % DAY_MS) if system == GLONASS else (30, gps_ms % WEEK_MS),
            (1, more),
            (5, stops - firsts),
            (4, 0),  # no smoothing
        ]
        packed = frames(header, [_satellites(block, lock_ms, system == GLONASS)], firsts, stops)
        timed += zip(gps_ms.tolist(), packed, strict=True)
    return timed


def _satellites(block: Observations, lock_ms: Ints, glonass: bool) -> list[FieldColumn]:
    code_m, ahead_m, wavelength_m = ranges_m(block)
    whole, rest_m = np.divmod(code_m, LIGHT_M_PER_MS * (1 + glonass))
    rest = np.rint(rest_m / _CODE_STEP_M)
    # The other ranges are differences from the first code as it is sent, so its rounding costs them nothing.
    rounding_m = rest_m - rest * _CODE_STEP_M
    rollover_m = _ROLLOVER_CYCLES * wavelength_m
    phase = (ahead_m + rounding_m[:, None] - rollover_m * np.rint(ahead_m / rollover_m)) / _PHASE_STEP_M
    lock = np.searchsorted(_LOCK_MS, lock_ms, "right") - 1
    return [
        (6, block.satellite % PER_SYSTEM),
        (1, 0),  # C/A
        (5 * glonass, block.channel + CHANNEL_OFFSET),
        unsigned(rest, 24 + glonass),
        signed(phase[:, 0], 20),
        (7, lock[:, 0]),
        unsigned(whole, 8 - glonass),
        unsigned(block.cn0_dbhz[:, 0] / _CN0_STEP_DB, 8),
        (2, _GLONASS_2C if glonass else _GPS_2W),
        signed((block.code_m[:, 1] - code_m + rounding_m) / _CODE_STEP_M, 14),
        signed(phase[:, 1], 20),
        (7, lock[:, 1]),
        unsigned(block.cn0_dbhz[:, 1] / _CN0_STEP_DB, 8),
    ]
