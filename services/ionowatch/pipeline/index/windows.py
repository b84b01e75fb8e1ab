"""Tables of windows and buffers of recent rows, which the families of indices share."""

import math
from collections.abc import Callable, Iterator
from dataclasses import fields
from typing import NamedTuple, Protocol

import numpy as np

from ionowatch.gnss.geometry import AZIMUTH, ELEVATION, IPP_LAT, IPP_LON, SKY_COLUMNS
from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.model.blocks import IndexSamples
from ionowatch.model.declare_index import Index
from ionowatch.model.stage import State, Stateful
from ionowatch.support.arrays import Floats, Ints
from ionowatch.support.kernel import kernel

Ends = Callable[[Index], Ints]  # the times, in order, at which windows of an index are due

# The columns of a table of windows, which is in order of end and satellite. Reals hold the whole numbers
# exactly, and one array goes in and out of a kernel sooner than five.
END, SATELLITE, SAMPLES, SAMPLING, SKY = range(5)
_WIDTH = SKY + len(SKY_COLUMNS)


class WindowValues(NamedTuple):
    """One index's windows, and its value for each."""

    of: Index
    windows: Floats
    value: Floats  # NaN for a window that gives none


class Family(Stateful, Protocol):
    """Indices that are made of the same samples."""

    def add(self, piece: IndexSamples, closed_ms: int) -> None:
        """Take the rows that count. No window that ends by `closed_ms` will be asked for."""

    def values(self, ends: Ends) -> Iterator[WindowValues]:
        """Compute each index for the windows that end at the times which `ends` gives."""


def min_samples(index: Index, full: int) -> int:
    """The number of samples that a window needs, if a full one has `full`."""
    return max(math.ceil(index.least_share * full - 1e-9), 1)


class RecentRows:
    """The latest rows as they came, for windows that use every sample."""

    def __init__(self, keep_ms: int) -> None:
        self._keep_ms = keep_ms
        whole, real = np.empty(0, np.int64), np.empty(0)
        kinds = {"sky_deg": np.empty((0, len(SKY_COLUMNS))), "broken": np.empty(0, bool)}
        kinds |= dict.fromkeys(("gps_ms", "satellite", "arc_ms", "pair", "flags"), whole)
        self.rows = IndexSamples(*(kinds.get(column.name, real) for column in fields(IndexSamples)))
        self._room, self._stop = self.rows, 0  # `rows` is the part of it that ends at that row

    def add(self, rows: IndexSamples, closed_ms: int) -> None:
        """A live epoch is written behind the others, since joining would copy the whole window each time."""
        stale = int(self.rows.gps_ms.searchsorted(closed_ms - self._keep_ms))
        kept, added = len(self.rows) - stale, len(rows)
        if self._stop + added > len(self._room):
            size = kept + added + kept // 4
            room = [np.empty((size, *each.shape[1:]), each.dtype) for each in self.rows.columns()]
            self._room, self._stop = IndexSamples(*room), 0
            self._append(self.rows[stale:])
        if added:
            self._append(rows)
        if added or stale:
            self.rows = self._room[self._stop - kept - added : self._stop]

    def windows(self, ends_ms: Ints, length_ms: int) -> tuple[Ints, Ints, Ints]:
        """End, satellite and rows of each window in (end − length, end] that has any. −1 pads the rows."""
        return _windows(self.rows.gps_ms, self.rows.satellite, ends_ms, length_ms)

    def save(self) -> State:
        return {name: column.copy() for name, column in vars(self.rows).items()}

    def restore(self, state: State) -> None:
        size = len(state["gps_ms"])
        lacking: State = {
            name: np.zeros(size, np.int64) for name in ("pair", "flags") if len(state[name]) != size
        }
        self.rows = self._room = IndexSamples(**state | lacking)
        self._stop = len(self.rows)

    def _append(self, rows: IndexSamples) -> None:
        place = slice(self._stop, self._stop + len(rows))
        for column, cells in zip(self._room.columns(), rows.columns(), strict=True):
            column[place] = cells
        self._stop = place.stop


@kernel
def tabled(end_ms: Ints, satellite: Ints, samples: Ints, sampling_s: Floats, sky_deg: Floats) -> Floats:
    """Pack the columns of some windows into one table."""
    windows = np.empty((len(end_ms), _WIDTH))
    for row in range(len(windows)):
        windows[row, END], windows[row, SATELLITE] = end_ms[row], satellite[row]
        windows[row, SAMPLES], windows[row, SAMPLING] = samples[row], sampling_s[row]
        for column in range(sky_deg.shape[1]):
            windows[row, SKY + column] = sky_deg[row, column]
    return windows


@kernel
def _windows(gps_ms: Ints, satellite: Ints, ends_ms: Ints, length_ms: int) -> tuple[Ints, Ints, Ints]:
    firsts, stops = (
        np.searchsorted(gps_ms, ends_ms - length_ms, "right"),
        np.searchsorted(gps_ms, ends_ms, "right"),
    )
    sizes = np.zeros((len(ends_ms), SATELLITE_LIMIT), np.int64)
    for end in range(len(ends_ms)):
        for row in range(firsts[end], stops[end]):
            sizes[end, satellite[row]] += 1

    ends, satellites = np.nonzero(sizes)
    rows = np.full((len(ends), sizes.max() if len(ends) else 1), -1)
    window_of = np.empty_like(sizes)
    for window in range(len(ends)):
        window_of[ends[window], satellites[window]] = window
    for end in range(len(ends_ms)):
        for row in range(stops[end] - 1, firsts[end] - 1, -1):
            sizes[end, satellite[row]] -= 1
            rows[window_of[end, satellite[row]], sizes[end, satellite[row]]] = row
    return ends_ms[ends], satellites.copy(), rows


@kernel
def mean_sky(sky_deg: Floats, rows: Ints) -> Floats:
    """The mean geometry of each window, whose samples are those `rows` of `sky_deg`. −1 is no sample."""
    found = np.empty((len(rows), sky_deg.shape[1]))
    for window in range(len(rows)):
        size, elevation, azimuth, lat, lon, last_azimuth, last_lon = 0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for sample in range(rows.shape[1]):
            row = rows[window, sample]
            if row >= 0:
                last_azimuth = _near(sky_deg[row, AZIMUTH], last_azimuth)
                last_lon = _near(sky_deg[row, IPP_LON], last_lon)
                size, azimuth, lon = size + 1, azimuth + last_azimuth, lon + last_lon
                elevation, lat = elevation + sky_deg[row, ELEVATION], lat + sky_deg[row, IPP_LAT]
        found[window, ELEVATION], found[window, AZIMUTH] = elevation / size, azimuth / size % 360
        found[window, IPP_LAT], found[window, IPP_LON] = lat / size, (lon / size + 180) % 360 - 180
    return found


@kernel
def _near(angle_deg: float, last_deg: float) -> float:
    """The angle, moved by whole turns to lie beside the last."""
    if abs(angle_deg - last_deg) > 180:
        return float(angle_deg - 360 * np.rint((angle_deg - last_deg) / 360))
    return angle_deg
