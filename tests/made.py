"""One made-up satellite whose TEC a test chooses."""

import numpy as np

from ionowatch.gnss.satellites import NUMBERS
from ionowatch.gnss.signals import NO_CHANNEL, SIGNAL_NUMBERS
from ionowatch.model.blocks import ObservationsWithGeometry

START_MS = 1_388_880_000_000  # 2024-01-10
LIGHT = 299_792_458.0
CARRIERS_HZ = {"1C": 1575.42e6, "2W": 1227.6e6, "2L": 1227.6e6, "5Q": 1176.45e6}


def satellite(times_s, tec_tecu, name="G01", codes=("1C", "2W"), elevation_deg=60.0, channel=None):
    times_s, count = np.asarray(times_s, float), len(times_s)
    if channel is None:
        carriers_hz = np.array([CARRIERS_HZ[code] for code in codes])
    else:
        carriers_hz = np.array([1602e6 + channel * 562.5e3, 1246e6 + channel * 437.5e3])
    range_m = (2.2e7 + 500 * times_s)[:, None]
    delay_m = 40.3e16 * np.broadcast_to(tec_tecu, count)[:, None] / carriers_hz**2
    sky_deg = np.tile([0.0, 100.0, -10.0, -50.0], (count, 1))
    sky_deg[:, 0] = elevation_deg
    return ObservationsWithGeometry(
        START_MS + np.rint(1000 * times_s).astype(np.int64),
        np.full(count, NUMBERS[name]),
        np.full(count, NO_CHANNEL, np.int8),
        np.tile(np.array([SIGNAL_NUMBERS[name[0], code] for code in codes], np.uint8), (count, 1)),
        (range_m - delay_m) * carriers_hz / LIGHT,
        range_m + delay_m,
        np.full((count, len(codes)), 45.0),
        np.zeros((count, len(codes)), np.uint8),
        sky_deg,
        np.zeros(count),
    )


def together(*blocks):
    block = ObservationsWithGeometry.join(blocks)
    return block[np.lexsort([block.satellite, block.gps_ms])]
