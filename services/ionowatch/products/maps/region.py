"""The part of the Earth that a run's maps show, and how it is laid flat."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ionowatch.products.maps.grid import Grid
from ionowatch.support.arrays import Flags, Floats

_WORLD = Grid(-90, 90, -180, 180, 1)
_CELLS_DEG = (0.125, 0.25, 0.5, 1.0)
_MAX_CELLS = 70_000
_HALF_DIAGONAL_KM = 80  # of a cell of _WORLD
_MIN_GAP_DEG = 60  # with no wider gap in longitude, the map goes all the way round
_POLAR_EDGE_DEG, _POLAR_DEG = 40, 75  # a polar map stays beyond the first, and reaches the second


@dataclass(frozen=True)
class Region:
    """A map's extent and projection: equirectangular, or azimuthal equidistant about a pole.

    Either way x and y are in degrees.
    """

    grid: Grid
    pole: int  # 1 for the north, -1 for the south, 0 for neither
    middle_deg: float  # the meridian that stands upright
    box: tuple[float, float, float, float] = (0, 0, 0, 0)  # left, right, bottom, top

    @property
    def width_deg(self) -> float:
        return self.box[1] - self.box[0]

    @property
    def aspect(self) -> float:
        """The length of a unit of y in units of x. Shapes are true at the middle latitude."""
        return 1.0 if self.pole else 1 / math.cos(math.radians(self.box[2] + self.box[3]) / 2)

    def project(self, lat_deg: Floats, lon_deg: Floats) -> tuple[Floats, Floats]:
        east_deg = (lon_deg - self.middle_deg + 180) % 360 - 180
        if not self.pole:
            return self.middle_deg + east_deg, lat_deg
        radius, turn = 90 - self.pole * lat_deg, np.radians(east_deg)
        return radius * np.sin(turn), -self.pole * radius * np.cos(turn)

    def unproject(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        if not self.pole:
            return y, x
        return self.pole * (90 - np.hypot(x, y)), self.middle_deg + np.degrees(np.arctan2(x, -self.pole * y))

    def holds(self, x: Floats, y: Floats) -> Flags:
        left, right, bottom, top = self.box
        return (left <= x) & (x <= right) & (bottom <= y) & (y <= top)


class Footprint:
    """Gathers the places of a run, to a degree."""

    def __init__(self) -> None:
        self._seen: dict[float, Flags] = defaultdict(lambda: np.zeros(180 * 360, bool))  # by reach

    def add(self, lat_deg: Floats, lon_deg: Floats, reach_km: float) -> None:
        self._seen[reach_km][_WORLD.cells(np.clip(lat_deg, -90, 89.9), np.asarray(lon_deg, float))] = True

    def region(self) -> Region:
        """The smallest region that holds every place with its reach."""
        lon_deg, lat_deg = (each.ravel() for each in np.meshgrid(_WORLD.lon_deg, _WORLD.lat_deg))
        covered = np.zeros(180 * 360, bool)
        for reach_km, seen in self._seen.items():
            field = _WORLD.spread(lat_deg[seen], lon_deg[seen], lat_deg[seen], reach_km + _HALF_DIAGONAL_KM)
            covered |= field.values.ravel() > 0
        lat_deg, lon_deg = lat_deg[covered], lon_deg[covered]
        south, north = float(lat_deg.min()) - 0.5, float(lat_deg.max()) + 0.5
        west, east = _span_deg(lon_deg)
        area = (north - south) * (east - west)
        grid = Grid(south, north, west, east, next(c for c in _CELLS_DEG if area / c**2 <= _MAX_CELLS))
        nearest, farthest = sorted((abs(south), abs(north)))
        if south * north <= 0 or nearest < _POLAR_EDGE_DEG or farthest < _POLAR_DEG:
            left, right = _widened(west, east, min(0.8 * (north - south), 360))
            bottom, top = _widened(south, north, 0.35 * (east - west))
            return Region(grid, 0, (west + east) / 2, (left, right, max(bottom, -90), min(top, 90)))
        polar = Region(grid, 1 if north > 0 else -1, (west + east) / 2)
        x, y = polar.project(lat_deg, lon_deg)
        across = _widened(float(x.min()) - 1, float(x.max()) + 1, 0.8 * float(np.ptp(y)))
        along = _widened(float(y.min()) - 1, float(y.max()) + 1, 0.5 * float(np.ptp(x)))
        return Region(grid, polar.pole, polar.middle_deg, (*across, *along))


def _span_deg(centres_deg: Floats) -> tuple[float, float]:
    """West and east of all but the widest gap."""
    centres_deg = np.unique(centres_deg)
    gaps_deg = np.diff(centres_deg, prepend=centres_deg[-1] - 360)
    if gaps_deg.max() < _MIN_GAP_DEG:
        return -180.0, 180.0
    west_deg = float(centres_deg[gaps_deg.argmax()]) - 0.5
    return west_deg, west_deg + 361 - float(gaps_deg.max())


def _widened(low: float, high: float, min_width: float) -> tuple[float, float]:
    more = max(min_width - (high - low), 0) / 2
    return low - more, high + more
