"""The places and times at which bubbles occur, and so are looked for."""

from functools import lru_cache

from ionowatch.gnss.geometry import Position, from_geodetic, to_geodetic
from ionowatch.gnss.time import DAY_MS, HOUR_MS
from ionowatch.model.magnetic import FieldDirection, field_direction, year_of
from ionowatch.support.arrays import Flags, Floats, Ints

MAX_DIP_LAT_DEG = 35.0  # of a station. Bubbles reach further only in the greatest storms.
DUSK_H, MORNING_H = 18.0, 8.0  # local time. Bubbles rise after sunset, and sunlight fills them in.
HEIGHT_KM = 350.0


def can_have_bubbles(position_m: Position, gps_ms: int) -> bool:
    """Whether a station is near enough to the magnetic equator for bubbles to be looked for."""
    return abs(float(field_above(position_m, year_of(gps_ms)).dip_lat_deg)) <= MAX_DIP_LAT_DEG


def local_time_h(gps_ms: Ints, lon_deg: Floats) -> Floats:
    """Mean solar time."""
    hours: Floats = (gps_ms % DAY_MS / HOUR_MS + lon_deg / 15) % 24
    return hours


def is_night(gps_ms: Ints, lon_deg: Floats) -> Flags:
    hours = local_time_h(gps_ms, lon_deg)
    return (hours >= DUSK_H) | (hours < MORNING_H)


def field_near(lat_deg: float, lon_deg: float, gps_ms: int) -> FieldDirection:
    """The direction of the magnetic field at the nearest whole degrees, so that no cache holds the place."""
    return field_above(from_geodetic(round(lat_deg), round(lon_deg)), year_of(gps_ms))


@lru_cache(maxsize=4096)
def field_above(position_m: Position, year: int) -> FieldDirection:
    """The direction of the magnetic field over a station."""
    return field_direction(*to_geodetic(position_m), HEIGHT_KM, year)
