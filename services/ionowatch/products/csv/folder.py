"""A folder of CSV results, as tables, charts and maps read it."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from pathlib import Path

import numpy as np

from ionowatch.errors import InputError
from ionowatch.gnss.geometry import slant_factor, to_geodetic
from ionowatch.gnss.time import date_ms, format_day
from ionowatch.model.blocks import Values
from ionowatch.model.declare_table import Table, TableT
from ionowatch.model.frames import Frame
from ionowatch.model.indices import INDEX_NAMES
from ionowatch.model.results import DayKey, ResultFilter, StationSite
from ionowatch.products.csv.columns import day_frame
from ionowatch.products.csv.read import read_labels, read_values
from ionowatch.products.csv.sites import read_site
from ionowatch.products.csv.tables import read_table, read_tables
from ionowatch.products.csv.write import STATION_NAME


class FolderResults:
    """A ResultReader over a folder of CSV files.

    It holds only names, so it can be sent to other processes. With no `keys`, it has the whole folder.
    """

    def __init__(self, folder: Path, keys: Sequence[DayKey] | None = None) -> None:
        self._folder = folder
        self._keys = sorted(find_days(folder, ResultFilter()) if keys is None else keys)

    def days(self) -> list[DayKey]:
        return list(self._keys)

    def site(self, station: str) -> StationSite:
        if saved := read_site(self._folder, station):
            return StationSite(station, saved.network, to_geodetic(saved.position_m))
        for key in reversed(self._keys):
            if key.station == station and (
                place_deg := _place_deg(self.read(key, INDEX_NAMES), key.method[0].shell_height_km)
            ):
                return StationSite(station, "", place_deg)
        return StationSite(station)

    def read(self, key: DayKey, indices: Sequence[str]) -> Values:
        return read_values(self._folder / key.station / f"{format_day(key.day_ms)}.csv", key, indices)

    def table(self, key: DayKey, kind: type[TableT]) -> TableT:
        return read_table(self._folder, key, kind)


def read_frames(
    folder: Path, station: str, day_ms: int, kind: type[Table] | None, indices: Sequence[str] = INDEX_NAMES
) -> Iterator[Frame]:
    """Read a station's day of a table, or else of some indices, as the columns of each label in turn."""
    path = folder / station / f"{format_day(day_ms)}.csv"
    if kind:
        for label, rows in read_tables(folder, station, day_ms, kind).items():
            yield day_frame(DayKey(station, day_ms, label), rows)
    elif path.exists():
        for key in (DayKey(station, day_ms, label) for label in read_labels(path)):
            values = read_values(path, key, indices)
            try:
                frame = day_frame(key, values)
            except InputError as fault:
                raise InputError(f"{path}: the settings {key.label[:80]!r} can't be read: {fault}") from None
            yield frame


def find_files(folder: Path, wanted: ResultFilter, suffix: str = ".csv") -> Iterator[tuple[str, int, Path]]:
    """The station, the day and the path of each file of results."""
    for station in wanted.stations or ("*",):
        for path in sorted(folder.glob(f"{station}/????-??-??{suffix}")):
            try:
                day_ms = date_ms(date.fromisoformat(path.stem))
            except ValueError:
                continue
            if STATION_NAME.fullmatch(path.parent.name) and wanted.holds(path.parent.name, day_ms):
                yield path.parent.name, day_ms, path


def find_days(folder: Path, wanted: ResultFilter, fail: Callable[[str], None] | None = None) -> list[DayKey]:
    """List the stations, days and labels that a folder has.

    A file that can't be read is left out if there is a `fail` to tell.
    """
    keys = []
    for station, day_ms, path in find_files(folder, wanted):
        try:
            keys += [DayKey(station, day_ms, label) for label in read_labels(path)]
        except InputError as fault:
            if fail is None:
                raise
            fail(str(fault))
    return keys


def find_spans(folder: Path) -> dict[str, tuple[int, int]]:
    """Each station's first and last day, by the names of its files."""
    spans: dict[str, tuple[int, int]] = {}
    for station, day_ms, _ in find_files(folder, ResultFilter()):
        spans[station] = spans.get(station, (day_ms,))[0], day_ms
    return spans


def _place_deg(values: Values, shell_height_km: float) -> tuple[float, float] | None:
    """Walk back from each pierce point to the station. The rows hold means, so take the median."""
    sky_deg = values.sky_deg[np.isfinite(values.sky_deg).all(axis=1)]
    if not len(sky_deg):
        return None
    elevation, azimuth, ipp_lat, ipp_lon = np.radians(sky_deg).T
    psi = np.pi / 2 - elevation - np.arccos(1 / slant_factor(sky_deg[:, 0], shell_height_km))
    up, north, east = np.cos(psi), np.sin(psi) * np.cos(azimuth), np.sin(psi) * np.sin(azimuth)
    lat = np.arcsin(np.clip(np.sin(ipp_lat) / np.hypot(up, north), -1, 1)) - np.arctan2(north, up)
    lon = ipp_lon - np.arctan2(east, up * np.cos(lat) - north * np.sin(lat))
    middle_lon = np.arctan2(np.median(np.sin(lon)), np.median(np.cos(lon)))
    return float(np.degrees(np.median(lat))), float(np.degrees(middle_lon))
