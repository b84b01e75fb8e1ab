"""The stations and the pierce points on a map."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox

from ionowatch.model.results import StationSite
from ionowatch.products.maps.backdrop import HALO
from ionowatch.products.maps.colours import Scale
from ionowatch.products.maps.region import Region
from ionowatch.products.maps.samples import LOST, MEASURED, SIGHTED
from ionowatch.products.maps.spool import MapStep
from ionowatch.products.style import INK
from ionowatch.support.arrays import Records

_MAX_NAMED = 25  # stations. A larger network gets smaller marks too.
_SIDES = (
    ("left", "bottom", 3, 2),
    ("right", "bottom", -3, 2),
    ("left", "top", 3, -4),
    ("right", "top", -3, -4),
)


class Marks:
    """Draws the stations and the pierce points.

    One line for each look of a mark, since matplotlib stamps those far faster than a scatter.
    """

    def __init__(
        self, axes: Axes, region: Region, sites: Sequence[StationSite], scale: Scale, per_station: bool
    ) -> None:
        self._axes, self._region, self._scale, self._per_station = axes, region, scale, per_station
        self._sites = {number: site for number, site in enumerate(sites) if site.place_deg}
        places_deg = np.array([site.place_deg for site in self._sites.values()], float).reshape(-1, 2)
        self._places = np.column_stack(region.project(*places_deg.T))
        size = 1.0 if len(sites) <= _MAX_NAMED else 0.6

        def mark(marker: str, points: float, face: str, edge: str, width: float) -> Line2D:
            appearance: dict[str, Any] = {"ms": size * points, "mfc": face, "mec": edge, "mew": size * width}
            return axes.plot([], [], marker, animated=True, **appearance)[0]

        self.sighted = mark("o", 1.6, INK, INK, 0)
        self.points = [mark("o", 3.2, colour, INK, 0.3) for colour in scale.colours]
        self.lost = mark("X", 6.5, INK, "white", 0.5)
        self.silent = mark("^", 6, "white", INK, 0.7)
        self.reporting = mark("^", 7, INK, "white", 0.5)

    def add_names(self) -> list[Artist]:
        """Label the stations, if the network is small.

        A name that finds no free side of its station is left out.
        """
        if len(self._sites) > _MAX_NAMED:
            return []
        names: list[Artist] = []
        taken = [Bbox([at, at]).padded(8) for at in self._axes.transData.transform(self._places)]
        for site, place in zip(self._sites.values(), self._places, strict=True):
            for ha, va, right, up in _SIDES:
                name = self._axes.annotate(
                    site.station, place, (right, up), textcoords="offset points", ha=ha, va=va, size=6.5
                )
                box = name.get_window_extent()
                if not box.count_overlaps(taken) and self._axes.bbox.count_contains(box.corners()) == 4:
                    name.set(animated=True, path_effects=HALO)
                    names.append(name)
                    taken.append(box)
                    break
                name.remove()
        return names

    def fix_stations(self) -> None:
        """Put every station and its name on a picture that is drawn once, over all else."""
        self.reporting.set_data(*self._places.T)
        for artist in (self.reporting, *self.add_names()):
            artist.set(animated=False, zorder=7)

    def show(self, step: MapStep) -> list[Line2D]:
        """Place a step's marks, and return them in the order of drawing, with the highest values on top."""
        measured = step.of_kind(MEASURED)
        if not self._per_station:
            classes = self._scale.classes(measured["value"])
            for number, line in enumerate(self.points):
                self._put(line, measured[classes == number])
        self._put(self.sighted, step.of_kind(SIGHTED))
        self._put(self.lost, step.of_kind(LOST))
        has_value = np.isin(list(self._sites), measured["station"])
        self.reporting.set_data(*self._places[has_value].T)
        self.silent.set_data(*self._places[~has_value].T)
        return [self.sighted, *self.points, self.lost, self.silent, self.reporting]

    def _put(self, line: Line2D, samples: Records) -> None:
        line.set_data(*self._region.project(samples["lat_deg"], samples["lon_deg"]))
