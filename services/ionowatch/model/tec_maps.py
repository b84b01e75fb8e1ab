"""Maps of vertical TEC on a regular grid, as an IONEX file holds them."""

from dataclasses import dataclass

import numpy as np

from ionowatch.gnss.time import DAY_MS, MINUTE_MS
from ionowatch.support.arrays import Floats, Ints

# Maps are stamped in UT, so a GPS day starts some seconds before its first map.
_MARGIN_MS = MINUTE_MS
_ON_NODE = 1e-6  # of a cell


@dataclass(frozen=True, eq=False)
class TecMaps:
    """A series of maps. Each axis is evenly spaced and ascending, and NaN stands for no value."""

    gps_ms: Ints
    lat_deg: Floats
    lon_deg: Floats
    tecu: Floats  # by time, latitude and longitude
    shell_height_km: float

    def vtec_tecu(self, gps_ms: Ints, lat_deg: Floats, lon_deg: Floats) -> Floats:
        """Interpolate vertical TEC, or give NaN outside the maps and beside a node with no value.

        This is the method that IONEX 1.0 recommends (Schaer et al. 1998, equation 3): the maps before and
        after are turned with the Sun, and then weighted by time. Where that turns a place off a regional map,
        the maps are taken as they are (equation 2).
        """
        first_ms, last_ms = self.gps_ms[0], self.gps_ms[-1]
        at_ms = np.clip(gps_ms, first_ms, last_ms)
        before = np.searchsorted(self.gps_ms, at_ms, "right") - 1
        after = np.minimum(before + 1, len(self.gps_ms) - 1)
        since_ms, until_ms = at_ms - self.gps_ms[before], self.gps_ms[after] - at_ms
        share = since_ms / np.maximum(since_ms + until_ms, 1)

        def between(deg_per_ms: float) -> Floats:
            earlier = self._in_map(before, lat_deg, lon_deg + deg_per_ms * since_ms)
            later = self._in_map(after, lat_deg, lon_deg - deg_per_ms * until_ms)
            return _blend(earlier, later, share)

        tecu = between(360 / DAY_MS)
        if np.isnan(tecu).any():
            tecu = np.where(np.isnan(tecu), between(0), tecu)
        return np.where(np.abs(gps_ms - at_ms) <= _MARGIN_MS, tecu, np.nan)

    def _in_map(self, which: Ints, lat_deg: Floats, lon_deg: Floats) -> Floats:
        """Interpolate between the four nodes around each place."""
        lon_axis, step_deg = self.lon_deg, self.lon_deg[1] - self.lon_deg[0]
        if lon_axis[-1] + step_deg - lon_axis[0] > 360 - _ON_NODE:  # it goes round the Earth
            lon_axis = np.append(lon_axis, lon_axis[-1] + step_deg)
            reach_deg = self.lat_deg[1] - self.lat_deg[0]  # a global map stops one row short of each pole
            south = self.lat_deg[0] if self.lat_deg[0] - reach_deg <= -90 else -90
            north = self.lat_deg[-1] if self.lat_deg[-1] + reach_deg >= 90 else 90
            lat_deg = np.clip(lat_deg, south, north)
        row, northward = _cell(self.lat_deg, lat_deg)
        column, eastward = _cell(lon_axis, (lon_deg - lon_axis[0]) % 360 + lon_axis[0])
        east = (column + 1) % len(self.lon_deg)
        lower = _blend(self.tecu[which, row, column], self.tecu[which, row, east], eastward)
        upper = _blend(self.tecu[which, row + 1, column], self.tecu[which, row + 1, east], eastward)
        return _blend(lower, upper, northward)


def _cell(axis: Floats, values: Floats) -> tuple[Ints, Floats]:
    """The node below each value, and the share of the way to the next one, which is NaN off the axis."""
    steps = (values - axis[0]) / (axis[1] - axis[0])
    inside = (steps > -_ON_NODE) & (steps < len(axis) - 1 + _ON_NODE)
    node = np.clip(np.where(inside, steps, 0).astype(np.int64), 0, len(axis) - 2)
    return node, np.where(inside, steps - node, np.nan)


def _blend(first: Floats, second: Floats, share: Floats) -> Floats:
    """Interpolate linearly. An end that has no weight may be NaN."""
    mixed = first + share * (second - first)
    return np.where(share < _ON_NODE, first, np.where(share > 1 - _ON_NODE, second, mixed))
