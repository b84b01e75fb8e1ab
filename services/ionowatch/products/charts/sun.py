"""Sunset and sunrise at a station."""

import math
from datetime import datetime, timedelta

from ionowatch.model.geography import subsolar_point_deg

_HORIZON_DEG = -0.833  # of the Sun's centre as its upper limb sets, with refraction


def night_h(place_deg: tuple[float, float], day_ms: int) -> tuple[float, float]:
    """Sunset on that day and the next sunrise, in hours of mean local time from the day's start.

    They are equal under the midnight Sun, and 24 h apart in the polar night.
    """
    lat_deg, lon_deg = place_deg
    midnight = datetime(1980, 1, 7) + timedelta(milliseconds=day_ms, hours=-lon_deg / 15)
    sun_lon_deg, sun_lat_deg = subsolar_point_deg(midnight)
    lowest_h = 24 + ((sun_lon_deg - lon_deg) % 360 - 180) / 15
    lat, sun_lat, horizon = map(math.radians, (lat_deg, sun_lat_deg, _HORIZON_DEG))
    cosine = (math.sin(lat) * math.sin(sun_lat) - math.sin(horizon)) / (math.cos(lat) * math.cos(sun_lat))
    half_h = math.degrees(math.acos(min(max(cosine, -1), 1))) / 15
    return lowest_h - half_h, lowest_h + half_h
