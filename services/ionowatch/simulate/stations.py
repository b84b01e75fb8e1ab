"""The made-up stations: their codes, and their places in Brazil."""

import itertools
import math
from dataclasses import dataclass

from ionowatch.gnss.geometry import Position, from_geodetic
from ionowatch.simulate.chance import uniform

MAX_STATIONS = 5000

# Latitude and longitude. The second lies 270 km downwind of the first, and the third is too far south
# for bubbles.
_FIRST_PLACES_DEG = ((-5.0, -47.0), (-4.0, -44.8), (-32.0, -53.0))

# The others fall in a trapezium: its latitudes, then its longitudes at either end of them.
_SOUTH_DEG, _NORTH_DEG = -25.0, -4.0
_SOUTH_SPAN_DEG, _NORTH_SPAN_DEG = (-53.0, -49.0), (-66.0, -39.0)
_HEIGHT_M = 300.0

# A sparse network has its first 16 stations in this box. RBMC has as many in a like area south of Belém,
# most of them 150 to 300 km from their nearest neighbour.
_SPARSE_STATIONS, _SPARSE_LAT_DEG, _SPARSE_LON_DEG = 16, (-14.0, -3.5), (-56.0, -39.5)
_MIN_SPACING_DEG = 1.3


@dataclass(frozen=True)
class SimulatedStation:
    """A simulated station."""

    code: str
    position_m: Position
    key: int  # tells its random numbers from those of every other station and seed


def station_codes(count: int) -> list[str]:
    """Name stations SIM1 to SIM9, SI10 to SI99, S100 to S999, and then T000 onwards."""
    return [
        f"{'SIM'[: 4 - len(str(n))]}{n}" if n < 1000 else f"{chr(ord('S') + n // 1000)}{n % 1000:03d}"
        for n in range(1, count + 1)
    ]


def place_stations(count: int, seed: int, sparse: bool = False) -> dict[str, SimulatedStation]:
    """Place the stations by the seed. A station's place does not depend on how many follow it."""
    stations, places_deg = {}, list(_FIRST_PLACES_DEG)
    for number, code in enumerate(station_codes(count)):
        key = seed * MAX_STATIONS + number
        if number == len(places_deg):
            is_sparse = sparse and number < _SPARSE_STATIONS
            places_deg.append(_sparse_place_deg(key, places_deg) if is_sparse else _seeded_place_deg(key))
        # RINEX and RTCM both give a position to 0.1 mm.
        x, y, z = (round(metres, 4) for metres in from_geodetic(*places_deg[number], _HEIGHT_M))
        stations[code] = SimulatedStation(code, (x, y, z), key)
    return stations


def _sparse_place_deg(key: int, taken_deg: list[tuple[float, float]]) -> tuple[float, float]:
    """Draw places in the box until one is far enough from all that are taken."""
    (south, north), (west, east) = _SPARSE_LAT_DEG, _SPARSE_LON_DEG
    drawn = (
        (
            south + (north - south) * uniform("sparse latitude", key, attempt).item(),
            west + (east - west) * uniform("sparse longitude", key, attempt).item(),
        )
        for attempt in itertools.count()
    )
    return next(new for new in drawn if all(math.dist(new, old) >= _MIN_SPACING_DEG for old in taken_deg))


def _seeded_place_deg(key: int) -> tuple[float, float]:
    northward = math.sqrt(uniform("latitude", key).item())  # the north is wider, so it gets more
    west_deg, east_deg = (
        south + northward * (north - south)
        for south, north in zip(_SOUTH_SPAN_DEG, _NORTH_SPAN_DEG, strict=True)
    )
    lon_deg = west_deg + uniform("longitude", key).item() * (east_deg - west_deg)
    return _SOUTH_DEG + northward * (_NORTH_DEG - _SOUTH_DEG), lon_deg
