"""Rows of TEC to draw."""

import numpy as np

from ionowatch.gnss.satellites import NUMBERS
from ionowatch.model.tables import Tec
from tests.products.csv.days import DAY


def tec_rows(
    first_min,
    end_min,
    satellite="G14",
    arc=1,
    calibration="self",
    tecu=(20, 30),
    lat_deg=-3,
    lon_deg=(-48, -48),
):
    """A pass in which vertical TEC and longitude run evenly between their two values."""
    start_ms = DAY + 30_000 * np.arange(2 * first_min, 2 * end_min)
    count, ones = len(start_ms), np.ones(len(start_ms))
    vertical = np.linspace(*tecu, count)
    cells = {
        "signals": ["C1C-C2W"] * count,
        "arc": arc * ones,
        "stec_tecu": 1.2 * vertical,
        "vtec_tecu": vertical * (np.nan if calibration == "none" else 1),
        "rot_tecu_per_min": 0.1 * ones,
        "detrended_tec_tecu": np.sin(np.arange(count) / 10),
        "calibration": [calibration] * count,
        "elevation_deg": 50 * ones,
        "azimuth_deg": 90 * ones,
        "ipp_lat_deg": lat_deg * ones,
        "ipp_lon_deg": (np.linspace(*lon_deg, count) + 180) % 360 - 180,
    }
    return Tec.of_cells(start_ms, np.full(count, NUMBERS[satellite]), cells)
