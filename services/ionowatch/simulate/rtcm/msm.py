"""Observations as MSM4 or MSM7. The simulation has no Doppler, so MSM7 marks its rates as invalid."""

import numpy as np

from ionowatch.gnss.satellites import BEIDOU, GLONASS, PER_SYSTEM, SYSTEMS
from ionowatch.gnss.time import BEIDOU_LAG_MS, DAY_MS, WEEK_MS
from ionowatch.model.blocks import HALF_CYCLE, Observations
from ionowatch.simulate.receiver import SIGNAL_CODES
from ionowatch.simulate.rtcm.epochs import (
    CHANNEL_OFFSET,
    LIGHT_M_PER_MS,
    Cuts,
    Timed,
    cut,
    glonass_ms,
    ranges_m,
)
from ionowatch.simulate.rtcm.frames import FieldColumn, frames, signed, unsigned
from ionowatch.support.arrays import Ints

# A message's number is its system's, plus 4 or 7.
MSM_NUMBERS = {"G": 1070, "R": 1080, "E": 1090, "C": 1120, "J": 1110}

# Places in the signal mask, DF395. These codes have the same place in every system that has them.
_SIGNAL_IDS = {"1C": 2, "2I": 2, "2C": 8, "6I": 8, "2W": 10, "2L": 16, "5Q": 23}
_SIGNAL_MASKS = np.array([sum(1 << (32 - _SIGNAL_IDS[code]) for code in SIGNAL_CODES[s]) for s in SYSTEMS])
_NUMBERS = np.array([MSM_NUMBERS[system] for system in SYSTEMS])
_MAX_CELLS, _SIGNALS = 64, 2
_NO_ROUGH_RANGE = 255 << 10

# The least lock time of each value of DF402, and of DF407, whose step doubles after every 32 values.
_LOCK_MS = np.array([0, *(32 << step for step in range(15))])
_FINE_LOCK_MS = np.array([*range(64), *((32 + i % 32) << (i // 32 - 1) for i in range(64, 705))])


def msm(block: Observations, lock_ms: Ints, station_id: int, level: int) -> Timed:
    cuts = cut(block, _MAX_CELLS // _SIGNALS)
    packed = frames(
        _header(block, cuts, station_id, level),
        [[column] for column in _body(block, lock_ms, level)],
        cuts.firsts,
        cuts.stops,
    )
    return list(zip(cuts.gps_ms.tolist(), packed, strict=True))


def _header(block: Observations, cuts: Cuts, station_id: int, level: int) -> list[FieldColumn]:
    day, of_day_ms = np.divmod(glonass_ms(cuts.gps_ms) % WEEK_MS, DAY_MS)
    of_week_ms = (cuts.gps_ms - BEIDOU_LAG_MS * (cuts.system == BEIDOU)) % WEEK_MS
    satellite_bits = 1 << (64 - block.satellite.astype(np.int64) % PER_SYSTEM)
    return [
        (12, _NUMBERS[cuts.system] + level),
        (12, station_id),
        (30, np.where(cuts.system == GLONASS, day << 27 | of_day_ms, of_week_ms)),
        (1, cuts.more.astype(np.int64)),
        (18, 0),  # issue of data, reserved bits, clock steering, external clock and smoothing
        (64, np.bitwise_or.reduceat(satellite_bits, cuts.firsts)),
        (32, _SIGNAL_MASKS[cuts.system]),
    ]


def _body(block: Observations, lock_ms: Ints, level: int) -> list[FieldColumn]:
    reference_m, ahead_m, _ = ranges_m(block)
    rough = np.rint(reference_m / LIGHT_M_PER_MS * 1024)
    rough_m = (rough / 1024 * LIGHT_M_PER_MS)[:, None]
    code_ms = (block.code_m - rough_m) / LIGHT_M_PER_MS
    phase_ms = (reference_m[:, None] - rough_m + ahead_m) / LIGHT_M_PER_MS
    whole_ms, fraction = np.divmod(np.nan_to_num(rough, nan=_NO_ROUGH_RANGE).astype(np.int64), 1024)
    cells = np.ones_like(lock_ms)
    half_cycle = (block.lock & HALF_CYCLE) // HALF_CYCLE
    if level == 4:
        return [
            (1, cells),  # DF396
            (8, whole_ms),  # DF397
            (10, fraction),  # DF398
            signed(code_ms * 2**24, 15),  # DF400
            signed(phase_ms * 2**29, 22),  # DF401
            (4, np.searchsorted(_LOCK_MS, lock_ms, "right") - 1),  # DF402
            (1, half_cycle),  # DF420
            unsigned(block.cn0_dbhz, 6),  # DF403
        ]
    glonass = block.satellite // PER_SYSTEM == GLONASS
    return [
        (1, cells),  # DF396
        (8, whole_ms),  # DF397
        (4, np.where(glonass, block.channel + CHANNEL_OFFSET, 0)),  # DF419
        (10, fraction),  # DF398
        (14, -(1 << 13)),  # DF399
        signed(code_ms * 2**29, 20),  # DF405
        signed(phase_ms * 2**31, 24),  # DF406
        (10, np.searchsorted(_FINE_LOCK_MS, lock_ms, "right") - 1),  # DF407
        (1, half_cycle),  # DF420
        unsigned(block.cn0_dbhz * 16, 10),  # DF408
        (15, -(1 << 14) * cells),  # DF404
    ]
