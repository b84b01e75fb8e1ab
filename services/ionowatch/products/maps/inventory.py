"""Finds, in one pass over the results, all that a run's maps share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import IO

import numpy as np

from ionowatch.errors import InputError
from ionowatch.model.blocks import Values
from ionowatch.model.declare_index import Index
from ionowatch.model.results import DayKey, ResultReader, StationSite
from ionowatch.model.settings import Settings
from ionowatch.products.maps.grid import POINT_REACH_KM, reach_km
from ionowatch.products.maps.region import Footprint, Region
from ionowatch.products.maps.samples import MEASURED, companion, samples_of
from ionowatch.products.maps.spool import Spool
from ionowatch.products.style import DrawingOptions


@dataclass(frozen=True)
class Atlas:
    """The region, stations and settings that all the maps of a run share."""

    drawing: DrawingOptions
    settings: Settings
    simulated: bool
    region: Region
    sites: Sequence[StationSite]
    year: int  # of the magnetic equator


class MapInventory:
    """Gathers a run's samples, stations and extent before any map is drawn."""

    def __init__(self, indices: Sequence[Index], scratch: IO[bytes]) -> None:
        self.spools = [Spool(scratch, index) for index in indices]
        self.sites: list[StationSite] = []  # a sample's `station` is a place in this
        self.footprint = Footprint()
        self._unplaced: dict[str, set[str]] = {}  # indices, by station

    def read(self, results: ResultReader, keys: Sequence[DayKey]) -> Iterator[str | InputError]:
        """Read the results into the spools.

        Yields notes, and what couldn't be read. The keys are in order of station.
        """
        names = sorted({name for each in self.spools for name in (each.index.name, companion(each.index))})
        for key in keys:
            if not self.sites or self.sites[-1].station != key.station:
                try:
                    self.sites.append(results.site(key.station))
                except InputError as fault:
                    self.sites.append(StationSite(key.station))
                    yield fault
            try:
                self._add(key.day_ms, results.read(key, names))
            except InputError as fault:
                yield fault
        for station, indices in self._unplaced.items():
            yield (
                f"{station}: values of {', '.join(sorted(indices))} have no known place, and are left off "
                "the maps. Process the station again."
            )

    def _add(self, day_ms: int, values: Values) -> None:
        site = self.sites[-1]
        if site.place_deg:
            lat_deg, lon_deg = np.array(site.place_deg)[:, None]
            self.footprint.add(lat_deg, lon_deg, POINT_REACH_KM)
        for spool in self.spools:
            samples = samples_of(values, spool.index, len(self.sites) - 1, site.place_deg)
            placed = (np.abs(samples["lat_deg"]) <= 90) & np.isfinite(samples["lon_deg"])
            measured = samples["kind"] == MEASURED
            if (measured & ~placed).any():
                self._unplaced.setdefault(site.station, set()).add(spool.index.name)
            spool.add(day_ms, samples[placed])
            for rows, reach in ((measured, reach_km(spool.index)), (~measured, POINT_REACH_KM)):
                self.footprint.add(
                    samples["lat_deg"][rows & placed], samples["lon_deg"][rows & placed], reach
                )
