"""A choice of stations by where they stand."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ionowatch.gnss.geometry import ground_distance_km

Place = tuple[float, float]  # latitude and longitude, in degrees


@dataclass(frozen=True)
class StationChoice:
    """A box, a place with a radius or a count, or both. A west that is east of the east spans 180°."""

    box_deg: tuple[float, float, float, float] | None = None  # south, north, west, east
    near_deg: Place | None = None
    radius_km: float = math.inf
    count: int | None = None

    def among(self, places: Mapping[str, Place]) -> list[str]:
        """List the chosen stations, the nearest first."""
        names = sorted(name for name, place in places.items() if self._is_in_box(*place))
        if not self.near_deg:
            return names
        distances_km = _distances_km(self.near_deg, places)
        return sorted((n for n in names if distances_km[n] <= self.radius_km), key=distances_km.__getitem__)[
            : self.count
        ]

    def why_none(self, places: Mapping[str, Place]) -> str:
        """Say that no station was chosen, and which is the nearest."""
        south, north, west, east = self.box_deg or (0, 0, 0, 0)
        middle = self.near_deg or ((south + north) / 2, west + (east - west) % 360 / 2)
        if not (distances_km := _distances_km(middle, places)):
            return "no station's place is known, so none can be chosen by it. Name them with --station."
        name = min(distances_km, key=distances_km.__getitem__)
        return (
            f"none of the {len(places):,} stations is there. The nearest is {name}, at "
            f"{places[name][0]:.1f},{places[name][1]:.1f}, which is {distances_km[name]:,.0f} km away."
        )

    def _is_in_box(self, lat_deg: float, lon_deg: float) -> bool:
        south, north, west, east = self.box_deg or (-90, 90, -180, 180)
        is_all_round = east - west >= 360
        return south <= lat_deg <= north and (is_all_round or (lon_deg - west) % 360 <= (east - west) % 360)


def _distances_km(start_deg: Place, places: Mapping[str, Place]) -> dict[str, float]:
    lat_deg, lon_deg = np.reshape(list(places.values()), (-1, 2)).T
    return dict(zip(places, ground_distance_km(*start_deg, lat_deg, lon_deg).tolist(), strict=True))
