"""The rule for merging a new run's results with earlier ones, in files and in the database alike.

- A window that the run didn't reach, of an index that it wasn't asked for, or of a system for which it had
  no data or no orbits, stays as it is.
- A window is settled when one span covers it and the warm-up before it. Only the run's rows remain there.
- The other windows lie at an edge of a span. There the row with more samples wins. In a tie, or if the
  run has no such row, the old row stays only if the old data reaches beyond that edge.
- TEC has no edges, since a day's rows must share one calibration. The run's rows win wherever it has data,
  except that an uncalibrated row never replaces a calibrated one.
- A bubble is settled when one span covers it and the time on both sides. Elsewhere, of an old and a new one
  that overlap, the longer stays. So a bubble is listed once, wherever the runs' data begins and ends.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ionowatch.gnss.satellites import NAMES, PER_SYSTEM, STATION, SYSTEMS
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.model.blocks import Block, Values
from ionowatch.model.day import Span, StationDay
from ionowatch.model.declare_index import IMPACT
from ionowatch.model.declare_table import Table
from ionowatch.model.impact import MEMORY_WINDOWS, WINDOW_MS
from ionowatch.model.indices import (
    INDEX_NUMBERS,
    INDICES,
    RECEIVER_INDICES,
    TEC_INDICES,
    asks_for_tec,
    computed,
)
from ionowatch.model.settings import Settings
from ionowatch.model.tables import NO_CALIBRATION, Bubbles, SatelliteImpact, Tec
from ionowatch.support.arrays import Flags, Ints

# The slip tests need this long to learn a satellite's scatter, and ROT a minute of it.
EDITING_WARM_UP_MS = 5 * MINUTE_MS
_BUBBLE_MARGIN_MS = 30 * MINUTE_MS  # of data on each side of a bubble, for its background

# Room in a key for the indices that only a later release knows. They are numbered after INDICES.
INDEX_LIMIT = 1000

_TRENDED = [number for number, index in enumerate(INDICES) if index.series == "detrended_rot"]
_OF_TEC = [INDEX_NUMBERS[name] for name in TEC_INDICES]
_OF_RECEIVER = [INDEX_NUMBERS[name] for name in RECEIVER_INDICES]
_TIMED = {index.name for index in INDICES if not index.per_station and not index.is_count}


@dataclass(frozen=True)
class WindowKeys(Block):
    """The windows and sample counts of rows to be merged, in any order. `gps_ms` is the end of the window."""

    start_ms: Ints
    index: Ints
    samples: Ints

    @classmethod
    def of_values(cls, values: Values) -> Self:
        return cls(values.gps_ms, values.satellite, values.start_ms, values.index, values.samples)

    @classmethod
    def of_table(cls, rows: Table) -> Self:
        return cls(rows.gps_ms, rows.satellite, rows.start_ms, np.zeros_like(rows.satellite), rows.filled())

    def window_keys(self) -> Ints:
        """A number for each row's start and index, which all satellites of a window share."""
        return self.start_ms // SECOND_MS * INDEX_LIMIT + self.index

    def keys(self) -> Ints:
        """A unique number for each row, which rises with start, index and satellite."""
        return self.window_keys() * len(NAMES) + self.satellite


class MergeMasks(NamedTuple):
    """The old rows to keep and the new rows to take."""

    keep: Flags  # of the old rows
    take: Flags  # of the new rows


def merge_values(old: WindowKeys, day: StationDay) -> MergeMasks:
    """Decide which old index values stay, and which new ones are taken.

    `old` holds the station's rows of that day which have the run's own settings.
    """
    warm_up_ms = EDITING_WARM_UP_MS + _trend_ms(day.settings) * np.isin(old.index, _TRENDED)
    warm_up_ms += MEMORY_WINDOWS * WINDOW_MS * (old.index == INDEX_NUMBERS[IMPACT])
    warm_up_ms *= ~np.isin(old.index, _OF_RECEIVER)
    new = WindowKeys.of_values(day.values)
    # A run with no index whose samples measure time can't show that it saw as much as the old one.
    fuller = _fuller(old, new) | _TIMED.isdisjoint(day.indices)
    masks = _judge(old, new, day.spans, _asked(old, day) & _seen(old, day), fuller, warm_up_ms)
    if not asks_for_tec(day.indices):
        return masks
    tec = day.tables[Tec]
    blank_ms = tec.start_ms[tec.calibration == NO_CALIBRATION]
    is_uncalibrated = blank_ms.searchsorted(old.start_ms) < blank_ms.searchsorted(old.gps_ms)
    stays = (masks.keep | is_uncalibrated) & ~np.isin(old.keys(), new.keys())
    keep = np.where(np.isin(old.index, _OF_TEC), stays, masks.keep)
    return MergeMasks(keep, masks.take | np.isin(new.index, _OF_TEC))


def gives_table(day: StationDay, kind: type[Table]) -> bool:
    """Whether the run worked out this table. If it didn't, earlier rows of it stay as they are."""
    if day.indices and not computed(day.indices):  # the day is of ISMR
        return False
    if kind is SatelliteImpact:
        return IMPACT in day.indices
    return day.bubbles if kind.of_bubbles else kind is not Tec or asks_for_tec(day.indices)


def merge_table(old: Table, day: StationDay) -> MergeMasks:
    """Decide which old rows of a declared table stay and which new ones are taken, as `merge_values` does."""
    before, new = WindowKeys.of_table(old), WindowKeys.of_table(day.tables[type(old)])
    if isinstance(old, Tec):
        return _merge_tec(old, day)
    if isinstance(old, Bubbles):
        return _merge_bubbles(old, day)
    reach_back_ms = old.start_ms - old.bounds_ms()[0]
    warm_up_ms = reach_back_ms + EDITING_WARM_UP_MS + old.needs_trend * _trend_ms(day.settings)
    return _judge(before, new, day.spans, _seen(before, day), _fuller(before, new), warm_up_ms)


def _merge_tec(old: Tec, day: StationDay) -> MergeMasks:
    before, new = WindowKeys.of_table(old), day.tables[Tec]
    old_keys, new_keys = before.keys(), WindowKeys.of_table(new).keys()
    rival = positions_in(old_keys, new_keys)
    is_better = (old.calibration != NO_CALIBRATION) & np.append(new.calibration == NO_CALIBRATION, False)[
        rival
    ]
    keep = np.where(rival < 0, ~(table_reached(old, day.spans) & _seen(before, day)), is_better)
    return MergeMasks(keep, ~np.isin(new_keys, old_keys[keep]))


def _merge_bubbles(old: Bubbles, day: StationDay) -> MergeMasks:
    new = day.tables[Bubbles]
    (start_ms, end_ms), (new_start_ms, new_end_ms) = old.bounds_ms(), new.bounds_ms()
    settled = np.zeros(len(old), bool)
    for first_ms, last_ms in day.spans:
        settled |= (first_ms <= start_ms - _BUBBLE_MARGIN_MS) & (end_ms + _BUBBLE_MARGIN_MS <= last_ms)
    overlaps = (old.satellite[:, None] == new.satellite) & (start_ms[:, None] < new_end_ms)
    overlaps &= new_start_ms < end_ms[:, None]
    is_outdone = (overlaps & (new.filled() >= old.filled()[:, None])).any(axis=1)
    keep = ~(settled & _seen(WindowKeys.of_table(old), day)) & ~is_outdone
    return MergeMasks(keep, ~overlaps[keep].any(axis=0))


def displaced(other: WindowKeys, day: StationDay) -> Flags:
    """Flag the rows with other settings that must go, for outputs in which a window may appear only once."""
    repeated = np.isin(other.keys(), WindowKeys.of_values(day.values).keys())
    return repeated | (_asked(other, day) & reached(other, day.spans))


def positions_in(keys: Ints, among: Ints) -> Ints:
    """The place of each key in `among`, or -1."""
    if not len(among):
        return np.full(len(keys), -1)
    order = np.argsort(among, kind="stable")
    places = order[np.searchsorted(among, keys, sorter=order).clip(max=len(among) - 1)]
    return np.where(among[places] == keys, places, -1)


def _judge(
    old: WindowKeys, new: WindowKeys, spans: tuple[Span, ...], asked: Flags, fuller: Flags, warm_up_ms: Ints
) -> MergeMasks:
    is_reached = reached(old, spans)
    settled = np.zeros(len(old), bool)
    for first_ms, last_ms in spans:
        settled |= (first_ms <= old.start_ms - warm_up_ms) & (old.gps_ms <= last_ms)

    signs = ~is_reached | (asked & ~settled & fuller)
    outreached = np.zeros(len(old), bool)  # at an edge with signs of old data beyond it
    for first_ms, last_ms in spans:
        for edge_ms in (first_ms, last_ms):
            near = (old.start_ms - warm_up_ms < edge_ms) & (edge_ms < old.gps_ms + EDITING_WARM_UP_MS)
            if (signs & near).any():
                outreached |= near

    rival = positions_in(old.keys(), new.keys())
    lead = old.samples - np.append(new.samples, 0)[rival]
    better = np.where((rival < 0) | (lead == 0), outreached, lead > 0)
    keep = ~asked | ~is_reached | (~settled & better)
    return MergeMasks(keep, ~np.isin(new.keys(), old.keys()[keep]))


def _fuller(old: WindowKeys, new: WindowKeys) -> Flags:
    """The old rows that have more samples than any new row of their window.

    Results don't record the spans that made them, so this is the sign of data that the run lacks. It holds
    even if that data was of the day before or after.
    """
    windows, places = np.unique(new.window_keys(), return_inverse=True)
    max_samples = np.zeros(len(windows) + 1, np.int64)
    np.maximum.at(max_samples, places, new.samples)
    # The samples of a station's index grow with the satellites, and so don't measure time.
    samples = np.where(old.satellite == STATION, 1, old.samples)
    return samples > max_samples[positions_in(old.window_keys(), windows)]


def reached(rows: WindowKeys, spans: tuple[Span, ...]) -> Flags:
    """The rows whose windows overlap any of the spans."""
    found = np.zeros(len(rows), bool)
    for first_ms, last_ms in spans:
        found |= (first_ms < rows.gps_ms) & (rows.start_ms < last_ms)
    return found


def table_reached(rows: Table, spans: tuple[Span, ...]) -> Flags:
    """The rows of a declared table that the spans reach. A row of TEC is one epoch, and not a window."""
    if not isinstance(rows, Tec):
        return reached(WindowKeys.of_table(rows), spans)
    found = np.zeros(len(rows), bool)
    for first_ms, last_ms in spans:
        # The epoch of a row is cut to its whole second.
        found |= (first_ms < rows.start_ms + SECOND_MS) & (rows.start_ms <= last_ms)
    return found


def _asked(rows: WindowKeys, day: StationDay) -> Flags:
    return np.isin(rows.index, [INDEX_NUMBERS[name] for name in day.indices])


def _seen(rows: WindowKeys, day: StationDay) -> Flags:
    systems = [SYSTEMS.index(letter) for letter in day.systems]
    seen: Flags = np.isin(rows.satellite // PER_SYSTEM, systems) | (rows.satellite == STATION)
    return seen


def _trend_ms(settings: Settings) -> int:
    return 0 if settings.rot_trend == "none" else (settings.trend_samples - 1) * MINUTE_MS
