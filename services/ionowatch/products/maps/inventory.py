"""Finds, in one pass over the results, all that a run's maps share."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import IO

import numpy as np

from ionowatch.errors import InputError
from ionowatch.gnss.time import SECOND_MS
from ionowatch.model.declare_index import TEC, Index
from ionowatch.model.results import DayKey, ResultReader, StationSite
from ionowatch.model.settings import Settings
from ionowatch.model.tables import Tec
from ionowatch.products.maps.grid import POINT_REACH_KM, reach_km
from ionowatch.products.maps.region import Footprint, Region
from ionowatch.products.maps.samples import MEASURED, calibrated, companion, samples_of, step_s, tec_samples
from ionowatch.products.maps.spool import Spool
from ionowatch.products.period import Period
from ionowatch.products.style import DrawingOptions
from ionowatch.support.arrays import Records


@dataclass(frozen=True)
class Atlas:
    """The region, stations and settings that all the maps of a run share."""

    drawing: DrawingOptions
    settings: Settings
    simulated: bool
    region: Region
    sites: Sequence[StationSite]
    year: int  # of the magnetic equator
    calibrations: Sequence[str] = ()  # of the TEC on the maps


class MapInventory:
    """Gathers a run's samples, stations and extent before any map is drawn."""

    def __init__(self, indices: Sequence[Index], scratch: IO[bytes], period: Period) -> None:
        self.spools = [Spool(scratch, index) for index in indices]
        self.sites: list[StationSite] = []  # a sample's `station` is a place in this
        self.footprint = Footprint()
        self.calibrations: set[int] = set()
        self._period = period
        self._uncalibrated = Counter[str]()  # rows, by station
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
                self._add_day(results, key, names)
            except InputError as fault:
                yield fault
        for station, count in self._uncalibrated.items():
            yield f"{station}: {count:,} rows of TEC are not calibrated, and are left off the maps."
        for station, indices in self._unplaced.items():
            yield (
                f"{station}: values of {', '.join(sorted(indices))} have no known place, and are left off "
                "the maps. Process the station again."
            )

    def _add_day(self, results: ResultReader, key: DayKey, names: Sequence[str]) -> None:
        site, number, values = self.sites[-1], len(self.sites) - 1, results.read(key, names)
        if site.place_deg:
            lat_deg, lon_deg = np.array(site.place_deg)[:, None]
            self.footprint.add(lat_deg, lon_deg, POINT_REACH_KM)
        for spool in self.spools:
            if TEC not in spool.index.groups:
                self._add(spool, key.day_ms, samples_of(values, spool.index, number, site.place_deg))
                continue
            sound = calibrated(rows := results.table(key, Tec))
            self.calibrations.update(np.unique(sound.calibration).tolist())
            if len(sound) < len(rows):
                self._uncalibrated[site.station] += len(rows) - len(sound)
            self._add(spool, key.day_ms, tec_samples(sound, spool.index, number))

    def _add(self, spool: Spool, day_ms: int, samples: Records) -> None:
        step_ms = SECOND_MS * step_s(spool.index)
        starts_ms = day_ms + step_ms * samples["step"].astype(np.int64)
        samples = samples[(starts_ms + step_ms > self._period.start_ms) & (starts_ms < self._period.end_ms)]
        placed = (np.abs(samples["lat_deg"]) <= 90) & np.isfinite(samples["lon_deg"])
        measured = samples["kind"] == MEASURED
        if (measured & ~placed).any():
            self._unplaced.setdefault(self.sites[-1].station, set()).add(spool.index.name)
        spool.add(day_ms, samples[placed])
        for rows, reach in ((measured, reach_km(spool.index)), (~measured, POINT_REACH_KM)):
            self.footprint.add(samples["lat_deg"][rows & placed], samples["lon_deg"][rows & placed], reach)
