"""The cells of the legacy messages 1004 (GPS) and 1012 (GLONASS)."""

import math

import numpy as np

from ionowatch.gnss.constants import LIGHT_M_PER_S
from ionowatch.gnss.satellites import GLONASS, PER_SYSTEM
from ionowatch.gnss.signals import HIGHEST_CHANNEL, NO_CHANNEL, NO_SIGNAL, SIGNAL_NUMBERS
from ionowatch.pipeline.ingest.rtcm.messages import CHANNEL_OFFSET, unpack
from ionowatch.support.arrays import Records, Text
from ionowatch.support.kernel import kernel

# Each table has a row for GPS and one for GLONASS.
_HEADER = np.array([[12, 12, 30, 10], [12, 12, 27, 10]])
_FIELDS = np.array(
    [[6, 1, 0, 24, -20, 7, 8, 8, 2, -14, -20, 7, 8], [6, 1, 5, 25, -20, 7, 7, 8, 2, -14, -20, 7, 8]]
)
_NUMBER, _SIGNAL_1, _CHANNEL, _CODE_1, _PHASE_1, _LOCK_1, _AMBIGUITY, _CN0_1 = range(8)
_SIGNAL_2, _CODE_2, _PHASE_2, _LOCK_2, _CN0_2 = range(8, 13)

# By band and code indicator.
_SIGNALS = np.array(
    [
        [[SIGNAL_NUMBERS[system, code] for code in band.split()] for band in ("1C 1P 1P 1P", second)]
        for system, second in (("G", "2X 2P 2D 2W"), ("R", "2C 2P 2P 2P"))
    ]
)
_AMBIGUITY_M = np.array([1, 2]) * LIGHT_M_PER_S / 1000
_HIGHEST_NUMBER = 32  # SBAS satellites follow from 40
_NO_PHASE, _NO_CODE = -(2**19), -(2**13)

# DF013: the step doubles every 24 values, and 127 stands for 937 s or more.
_LOCK_MS = 1000 * np.append(np.cumsum([0, *(2 ** (indicator // 24) for indicator in range(126))]), 937)


@kernel
def read_legacy(payload: Text, system: int, cells: Records) -> None:
    """Fill `cells`, two for each satellite. The phase is as sent, with any rollover."""
    header, at = unpack(payload, 0, _HEADER[system], 1)
    for row in range(len(cells) // 2):
        values, at = unpack(payload, at, _FIELDS[system], 1)
        field = values[:, 0]
        code_m = 0.02 * field[_CODE_1] + field[_AMBIGUITY] * _AMBIGUITY_M[system]
        channel = field[_CHANNEL] - CHANNEL_OFFSET
        for band in range(2):
            cell = cells[2 * row + band]
            signal = _SIGNALS[system, band, field[_SIGNAL_2 if band else _SIGNAL_1]]
            code = field[_CODE_2] if band else 0
            phase, cn0 = field[_PHASE_2 if band else _PHASE_1], field[_CN0_2 if band else _CN0_1]
            cell.station, cell.satellite = header[1, 0], system * PER_SYSTEM + field[_NUMBER]
            cell.signal = signal if 0 < field[_NUMBER] <= _HIGHEST_NUMBER else NO_SIGNAL
            cell.channel = channel if system == GLONASS and channel <= HIGHEST_CHANNEL else NO_CHANNEL
            cell.code_m = math.nan if code == _NO_CODE else code_m + 0.02 * code
            cell.phase_m = math.nan if phase == _NO_PHASE else code_m + 0.0005 * phase
            cell.cn0_dbhz = cn0 / 4 if cn0 else math.nan
            cell.lock_ms = _LOCK_MS[field[_LOCK_2 if band else _LOCK_1]]
            cell.base_m, cell.half_cycle = code_m, 0
