"""Index values of many stations, live or stored, and the filter that selects among them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ionowatch.gnss.geometry import IPP_LAT, IPP_LON
from ionowatch.gnss.satellites import STATION
from ionowatch.model.blocks import Values
from ionowatch.model.indices import INDICES
from ionowatch.support.arrays import Flags, Floats, Ints

LEVELS = ("", *dict.fromkeys(level for index in INDICES for level in index.levels))
SIMULATED = " simulated"  # ends a label


class LabelledStation(NamedTuple):
    """A station, with the label of its settings and its position if that is known."""

    station: str
    label: str
    lat_deg: float = math.nan
    lon_deg: float = math.nan

    @property
    def simulated(self) -> bool:
        return self.label.endswith(SIMULATED)


@dataclass(frozen=True)
class LabelledRows(Values):
    """Index values with their level and source, in any order. `sky_deg` is rounded as results give it."""

    level: Ints  # a place in LEVELS
    source: Ints  # a place in the sources that go with the block


class LabelledValues(NamedTuple):
    """Index values of many stations, with the stations that their `source` column points to."""

    rows: LabelledRows
    sources: Sequence[LabelledStation]

    @classmethod
    def empty(cls) -> "LabelledValues":
        none = np.empty(0, np.int64)
        return cls(LabelledRows(*Values.empty().columns(), none, none), ())  # type: ignore[call-arg]

    @classmethod
    def join(cls, parts: Sequence["LabelledValues"]) -> "LabelledValues":
        blocks: list[LabelledRows] = []
        sources: list[LabelledStation] = []
        for part in parts or [cls.empty()]:
            blocks.append(replace(part.rows, source=part.rows.source + len(sources)))
            sources += part.sources
        return cls(LabelledRows.join(blocks), sources)

    def only(self, chosen: slice | Flags | Ints) -> "LabelledValues":
        """Select rows, and keep all the sources."""
        return LabelledValues(self.rows[chosen], self.sources)

    def places_deg(self) -> tuple[Floats, Floats]:
        """Latitude and longitude of the pierce point, or of the station for a station's own index."""
        homes = np.array([source[2:] for source in self.sources]).reshape(-1, 2)
        own, source, sky_deg = self.rows.satellite == STATION, self.rows.source, self.rows.sky_deg
        return (
            np.where(own, homes[source, 0], sky_deg[:, IPP_LAT]),
            np.where(own, homes[source, 1], sky_deg[:, IPP_LON]),
        )


class Box(NamedTuple):
    """A range of latitude and longitude, edges included.

    It crosses the date line if west is greater than east.
    """

    south_deg: float
    north_deg: float
    west_deg: float
    east_deg: float

    @property
    def width_deg(self) -> float:
        return self.east_deg - self.west_deg + 360 * (self.west_deg > self.east_deg)

    def widened(self, margin_deg: float) -> "Box":
        """Add a margin on every side, up to the poles and the whole circle of longitude."""
        edges_deg = self.west_deg - margin_deg, self.east_deg + margin_deg
        west_deg, east_deg = ((edge + 180) % 360 - 180 for edge in edges_deg)
        if self.width_deg + 2 * margin_deg >= 360:
            west_deg, east_deg = -180, 180
        return Box(
            max(self.south_deg - margin_deg, -90), min(self.north_deg + margin_deg, 90), west_deg, east_deg
        )

    def holds(self, lat_deg: Floats, lon_deg: Floats) -> Flags:
        after, before = lon_deg >= self.west_deg, lon_deg <= self.east_deg
        between = after | before if self.west_deg > self.east_deg else after & before
        return between & (lat_deg >= self.south_deg) & (lat_deg <= self.north_deg)


@dataclass(frozen=True)
class Selection:
    """A validated filter of values. An empty field selects everything, except `indices`."""

    indices: tuple[str, ...]
    labels: tuple[str, ...] = ()
    stations: tuple[str, ...] = ()
    satellites: tuple[str, ...] = ()
    systems: tuple[str, ...] = ()
    levels: tuple[str, ...] = ()
    box: Box | None = None
