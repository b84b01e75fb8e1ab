"""The places and times at which bubbles occur, and so are looked for."""

from functools import lru_cache

import numpy as np

from ionowatch.gnss.geometry import ELEVATION, IPP_LON, Position, to_geodetic
from ionowatch.gnss.time import DAY_MS, HOUR_MS
from ionowatch.model.magnetic import FieldDirection, field_direction, year_of
from ionowatch.pipeline.bubbles.samples import SkySamples
from ionowatch.support.arrays import Flags, Floats, Ints

MAX_DIP_LAT_DEG = 35.0  # of a station. Bubbles reach further only in the greatest storms.
DUSK_H, MORNING_H = 18.0, 8.0  # local time. Bubbles rise after sunset, and sunlight fills them in.
HEIGHT_KM = 350.0

_LOWEST_DEG = 10.0  # samples below the mask still show a bubble's edges


def can_have_bubbles(position_m: Position, gps_ms: int) -> bool:
    """Whether a station is near enough to the magnetic equator for bubbles to be looked for."""
    return abs(float(field_above(position_m, year_of(gps_ms)).dip_lat_deg)) <= MAX_DIP_LAT_DEG


def local_time_h(gps_ms: Ints, lon_deg: Floats) -> Floats:
    """Mean solar time."""
    hours: Floats = (gps_ms % DAY_MS / HOUR_MS + lon_deg / 15) % 24
    return hours


def is_usable(samples: SkySamples, position_m: Position) -> Flags:
    """Flag the sound samples from the places and times at which bubbles occur."""
    if not (len(samples) and can_have_bubbles(position_m, int(samples.gps_ms[0]))):
        return np.zeros(len(samples), bool)
    hours = local_time_h(samples.gps_ms, samples.sky_deg[:, IPP_LON])
    is_sound = np.isfinite(samples.phase_tecu + samples.code_tecu) & ~samples.is_unfit
    is_seen = (samples.sky_deg[:, ELEVATION] >= _LOWEST_DEG) & (samples.sampling_s <= 60)
    usable: Flags = is_sound & is_seen & ((hours >= DUSK_H) | (hours < MORNING_H))
    return usable


@lru_cache(maxsize=4096)
def field_above(position_m: Position, year: int) -> FieldDirection:
    """The direction of the magnetic field over a station."""
    return field_direction(*to_geodetic(position_m), HEIGHT_KM, year)
