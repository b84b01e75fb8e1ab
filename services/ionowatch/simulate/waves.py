"""Travelling ionospheric disturbances: smooth waves of TEC, by day and night, that are not bubbles."""

import numpy as np

from ionowatch.gnss.time import HOUR_MS, MINUTE_MS
from ionowatch.simulate.chance import between, uniform
from ionowatch.simulate.ionosphere import KM_PER_DEG
from ionowatch.support.arrays import Floats, Ints

_TRAIN_MS = 2 * HOUR_MS  # a train of waves grows for this long, and fades while the next one grows
_PERIOD_MIN = (15.0, 60.0)
_SPEED_KM_PER_MIN = (6.0, 15.0)  # 100 to 250 m/s


def waves_tecu(lat_deg: Floats, lon_deg: Floats, gps_ms: Ints, seed: int) -> Floats:
    """What the waves add to the vertical TEC: a train has 0.3 to 3 TECU, and slow ones are the strongest."""
    total_tecu = np.zeros(len(gps_ms))
    latest = gps_ms // _TRAIN_MS
    for train in np.union1d(latest, latest + 1).tolist():
        period_min = between(*_PERIOD_MIN, "train period", seed, train)
        amplitude_tecu = 0.3 + 2.7 * uniform("train amplitude", seed, train) * period_min / _PERIOD_MIN[1]
        heading_rad = between(0, 2 * np.pi, "train heading", seed, train)
        wavelength_km = period_min * between(*_SPEED_KM_PER_MIN, "train speed", seed, train)

        rows = np.flatnonzero((latest == train) | (latest == train - 1))
        since_peak_ms = gps_ms[rows] - train * _TRAIN_MS
        along_km = KM_PER_DEG * (lon_deg[rows] * np.sin(heading_rad) + lat_deg[rows] * np.cos(heading_rad))
        cycles = along_km / wavelength_km - since_peak_ms / MINUTE_MS / period_min
        age = abs(since_peak_ms) / _TRAIN_MS
        total_tecu[rows] += amplitude_tecu * (1 - age**2 * (3 - 2 * age)) * np.sin(2 * np.pi * cycles)
    return total_tecu
