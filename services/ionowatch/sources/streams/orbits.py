"""The orbits that all live stations share."""

import asyncio
import logging
import math
import time
from collections.abc import Iterable
from functools import cached_property, partial
from pathlib import Path
from typing import NoReturn

import numpy as np

from ionowatch.errors import InputError
from ionowatch.gnss.geometry import Position
from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.satellites import NAMES, SATELLITE_LIMIT
from ionowatch.gnss.time import SECOND_MS, from_unix_s
from ionowatch.gnss.vetting import drop_mislabelled_records
from ionowatch.model.blocks import ObservationsWithGeometry
from ionowatch.model.flags import ORBIT_REFUSED, POSITION_REPLACED, RANGE_AGREES
from ionowatch.pipeline.ingest.detect import open_reader
from ionowatch.pipeline.ingest.lines import Warn
from ionowatch.pipeline.ingest.ranges import TRAVEL_S, RangeCheck
from ionowatch.pipeline.ingest.sources import InputFile, files_in
from ionowatch.sources.archives.ultra_rapid import fetch_latest
from ionowatch.support.arrays import Floats, Ints, Records
from ionowatch.support.background import in_background

_NAMED_EVERY_S = 3600
_SAME_ORBIT_M = 20_000.0  # an ephemeris that is hours old is off by a few kilometres
_KEPT = 16  # ephemerides of each satellite. Galileo sends six an hour.
_REMEMBERED = 120  # epochs

_log = logging.getLogger(__name__)


class _SharedPositions(Orbits):
    """Orbits that place each satellite once for all stations, which send an epoch at much the same time."""

    def states(self, satellite: Ints, gps_ms: Ints, offsets_s: tuple[float, ...]) -> Floats:
        if len(gps_ms) and gps_ms.item(0) == gps_ms.item(-1):
            return self._of_all(gps_ms.item(0), offsets_s).take(satellite, 0)
        # A replica that is behind gets several epochs at once, and must not pay more for each.
        is_first = np.diff(gps_ms, prepend=0) > 0
        if not 0 < len(epochs_ms := gps_ms[is_first].tolist()) <= _REMEMBERED // 4:
            return super().states(satellite, gps_ms, offsets_s)
        epochs = np.split(satellite, is_first.nonzero()[0][1:])
        return np.concatenate(
            [self._of_all(ms, offsets_s).take(own, 0) for ms, own in zip(epochs_ms, epochs, strict=True)]
        )

    def _of_all(self, gps_ms: int, offsets_s: tuple[float, ...]) -> Floats:
        tables, key = self._states, (gps_ms, offsets_s)
        if key not in tables:
            if len(tables) == _REMEMBERED:
                del tables[next(iter(tables))]
            tables[key] = super().states(
                np.arange(SATELLITE_LIMIT), np.full(SATELLITE_LIMIT, gps_ms), offsets_s
            )
        return tables[key]

    @cached_property
    def _states(self) -> dict[tuple[int, tuple[float, ...]], Floats]:
        return {}


class LiveOrbits:
    """Ephemerides from any stream, then the user's own files and the forecast where those don't reach."""

    def __init__(self, files: Orbits) -> None:
        self.heard = Orbits()
        self.mendings = 0  # times that `settle` has replaced some, which voids what the codes said of them
        self._files, self._forecast = files, Orbits()
        self._heard_ms: dict[tuple[int, int], int] = {}  # by satellite and reference time, oldest first
        self._current: Orbits | None = None
        self._rivals: dict[int, tuple[Orbits, str]] = {}  # by satellite: the last refused, and from whom
        self._sources: dict[int, str] = {}  # by satellite: who gave the last that was taken
        self._named_s: dict[str, float] = {}

    def offer(self, orbits: Orbits, source: str) -> set[tuple[int, int]]:
        """Take a stream's ephemerides, and keep those that contradict the ones in use for `settle`.

        Returns what `hear` does.
        """
        news = self.hear(self._uncontradicted(orbits, source))
        self._sources |= {satellite: source for satellite, _ in news}
        return news

    def settle(self, epoch: ObservationsWithGeometry, ranges: RangeCheck) -> None:
        """Replace the ephemerides that an epoch's codes refuse, where the codes bear out others.

        Orbits that are all turned alike fit the codes at another place. So if the codes have moved the
        station, the rivals are also tried at its stated position.
        """
        if ranges.position_m != ranges.stated_m:
            self._try_rivals(epoch, set(epoch.satellite.tolist()) & self._rivals.keys(), ranges.stated_m)
        refused = set(epoch.satellite[epoch.lock[:, 0] & ORBIT_REFUSED > 0].tolist())
        self._try_rivals(epoch, refused, ranges.position_m)

    def _try_rivals(self, epoch: ObservationsWithGeometry, refused: set[int], position_m: Position) -> None:
        if not (refused := refused & set(self.heard.column("satellite").tolist())):
            return
        rivals = Orbits.of(
            *(table for each in refused & self._rivals.keys() for table in self._rivals[each][0].tables)
        )
        trial = self._joined(Orbits.of(*_without(self.heard, refused).tables, *rivals.tables))
        query = epoch.satellite, epoch.gps_ms
        check = RangeCheck(position_m)
        flags, _ = check.push(epoch, trial.states(*query, (-TRAVEL_S,)))
        agrees = flags & (RANGE_AGREES | POSITION_REPLACED) == RANGE_AGREES
        if mended := refused & set(epoch.satellite[agrees].tolist()):
            self.mendings += 1
            self._name({self._sources.get(each, "an earlier run") for each in mended}, mended, "the codes")
            self.heard, self._current = _without(self.heard, mended), None
            self._heard_ms = {key: ms for key, ms in self._heard_ms.items() if key[0] not in mended}
            for satellite in mended & self._rivals.keys():
                self.offer(*self._rivals.pop(satellite))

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
            self._current = self._joined(self.heard)
        return self._current

    def _joined(self, heard: Orbits) -> Orbits:
        joined = Orbits.of(
            *self._files.tables, *drop_mislabelled_records(heard).tables, *self._forecast.tables
        )
        return _SharedPositions(*joined.tables, broadcast_first=True)

    def _uncontradicted(self, orbits: Orbits, source: str) -> Orbits:
        satellite = orbits.column("satellite")
        # An ephemeris serves only after it was heard.
        known_ms = max(orbits.kepler["heard_ms"].max(initial=0), orbits.glonass["heard_ms"].max(initial=0))
        at_ms = np.maximum(orbits.column("gps_ms"), known_ms + SECOND_MS)
        apart_m = np.linalg.norm(
            orbits.positions_m(satellite, at_ms) - self.heard.positions_m(satellite, at_ms), axis=1
        )
        if not (refused := set(satellite[apart_m > _SAME_ORBIT_M].tolist())):
            return orbits
        others = set(satellite.tolist())
        self._rivals |= {each: (_without(orbits, others - {each}), source) for each in refused}
        self._name({source}, refused, "those in use")
        return _without(orbits, refused)

    def _name(self, sources: set[str], satellites: set[int], judge: str) -> None:
        for source in sources:
            if time.monotonic() - self._named_s.get(source + judge, -math.inf) > _NAMED_EVERY_S:
                self._named_s[source + judge] = time.monotonic()
                names = ", ".join(NAMES[sorted(satellites)])
                _log.warning(
                    "%s: its ephemerides of %s contradict %s, and are refused.", source, names, judge
                )

    def _forget_oldest(self) -> None:
        counts: dict[int, int] = {}
        for satellite, gps_ms in reversed(list(self._heard_ms)):
            counts[satellite] = counts.get(satellite, 0) + 1
            if counts[satellite] > _KEPT:
                del self._heard_ms[satellite, gps_ms]

    def _remembered(self, table: Records) -> Records:
        keys = table[["satellite", "gps_ms"]].tolist()
        return table.compress(np.array([key in self._heard_ms for key in keys], bool))


def _without(orbits: Orbits, satellites: set[int]) -> Orbits:
    return Orbits(*(table[~np.isin(table["satellite"], list(satellites))] for table in orbits.tables))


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
