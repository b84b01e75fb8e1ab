"""The orbits that all live stations share."""

import asyncio
import logging
import time
from collections.abc import Iterable
from functools import cached_property, partial
from pathlib import Path
from typing import NoReturn

import numpy as np

from ionowatch.errors import InputError
from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.gnss.time import from_unix_s
from ionowatch.gnss.vetting import drop_mislabelled_records
from ionowatch.pipeline.ingest.detect import open_reader
from ionowatch.pipeline.ingest.lines import Warn
from ionowatch.pipeline.ingest.sources import InputFile, files_in
from ionowatch.sources.archives.ultra_rapid import fetch_latest
from ionowatch.support.arrays import Floats, Ints, Records
from ionowatch.support.background import in_background

_KEPT = 16  # ephemerides of each satellite. Galileo sends six an hour.
_REMEMBERED = 30  # tables of positions. An epoch takes three.

_log = logging.getLogger(__name__)


class _SharedPositions(Orbits):
    """Orbits that place each satellite once for all stations, which send an epoch at much the same time."""

    def positions_m(self, satellite: Ints, gps_ms: Ints, offset_s: float = 0.0) -> Floats:
        if not len(gps_ms) or gps_ms[0] != gps_ms[-1]:
            return super().positions_m(satellite, gps_ms, offset_s)
        tables, key = self._positions_m, (int(gps_ms[0]), offset_s)
        if key not in tables:
            if len(tables) == _REMEMBERED:
                del tables[next(iter(tables))]
            tables[key] = super().positions_m(
                np.arange(SATELLITE_LIMIT), np.full(SATELLITE_LIMIT, key[0]), offset_s
            )
        return tables[key].take(satellite, 0)

    @cached_property
    def _positions_m(self) -> dict[tuple[int, float], Floats]:
        return {}


_log = logging.getLogger(__name__)


class LiveOrbits:
    """Ephemerides from any stream, then the user's own files and the forecast where those don't reach."""

    def __init__(self, files: Orbits) -> None:
        self.heard = Orbits()
        self._files, self._forecast = files, Orbits()
        self._heard_ms: dict[tuple[int, int], int] = {}  # by satellite and reference time, oldest first
        self._current: Orbits | None = None

    def hear(self, orbits: Orbits) -> set[tuple[int, int]]:
        """Add ephemerides from a stream.

        Returns the satellite and reference time of each that is new, or was heard earlier than before.
        """
        news = set()
        for table in (orbits.kepler, orbits.glonass):
            for satellite, gps_ms, heard_ms in table[["satellite", "gps_ms", "heard_ms"]].tolist():
                if heard_ms < self._heard_ms.get((satellite, gps_ms), 2**62):
                    self._heard_ms[satellite, gps_ms] = heard_ms
                    news.add((satellite, gps_ms))
        if news:
            self._forget_oldest()
            both = Orbits.of(*self.heard.tables, *orbits.tables)
            self.heard = Orbits(self._remembered(both.kepler), self._remembered(both.glonass))
            self._current = None
        return news

    def forecast(self, orbits: Orbits) -> None:
        self._forecast, self._current = orbits, None

    def of_day(self, day_ms: int) -> Orbits:
        if self._current is None:
            joined = Orbits.of(
                *self._files.tables, *drop_mislabelled_records(self.heard).tables, *self._forecast.tables
            )
            self._current = _SharedPositions(*joined.tables, broadcast_first=True)
        return self._current

    def _forget_oldest(self) -> None:
        counts: dict[int, int] = {}
        for satellite, gps_ms in reversed(list(self._heard_ms)):
            counts[satellite] = counts.get(satellite, 0) + 1
            if counts[satellite] > _KEPT:
                del self._heard_ms[satellite, gps_ms]

    def _remembered(self, table: Records) -> Records:
        keys = table[["satellite", "gps_ms"]].tolist()
        return table.compress(np.array([key in self._heard_ms for key in keys], bool))


def read_orbit_files(paths: Iterable[Path], warn: Warn) -> Orbits:
    tables: list[Records] = []
    for path in paths:
        for file in files_in(path) if path.is_dir() else [path]:
            if isinstance(file, InputError):
                raise file
            for source in InputFile(file).documents():
                with open_reader(source, warn) as document:
                    tables += drop_mislabelled_records(document.orbits()).tables
    return Orbits.of(*tables)


async def refresh_ultra_rapid(
    orbits: LiveOrbits, template: str, every_minutes: float, folder: Path
) -> NoReturn:
    """Keep the ultra-rapid orbits fresh."""
    while True:
        try:
            fetch = partial(fetch_latest, template, from_unix_s(time.time()), folder, _log.warning)
            orbits.forecast(await in_background(fetch))
        except InputError as fault:
            _log.warning("%s The streams' own ephemerides are used meanwhile.", fault)
        await asyncio.sleep(60 * every_minutes)
