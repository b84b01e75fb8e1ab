"""Broadcast and precise orbits in one collection, and the satellites' positions from it."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from ionowatch.gnss.glonass import STATE_VECTOR, glonass_motion
from ionowatch.gnss.kepler import KEPLER, kepler_position
from ionowatch.gnss.precise import NODE, no_weights, precise_position
from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.gnss.signals import NO_CHANNEL
from ionowatch.gnss.time import HOUR_MS, MINUTE_MS, SECOND_MS
from ionowatch.support.arrays import Floats, Ints, Records
from ionowatch.support.kernel import kernel

# How far from its own time a record is used. A kilometre of error turns a direction by 0.003°, so these
# go beyond what positioning allows. Health flags are ignored for the same reason.
REACH_MS = 4 * HOUR_MS
_GLONASS_REACH_MS = 2 * HOUR_MS
_PRECISE_REACH_MS = 15 * MINUTE_MS  # a day's SP3 file ends at 23:45

CLOCK, CHANNEL, POSITION = range(3)  # the columns of `Orbits.states`


@dataclass(frozen=True)
class Orbits:
    """Keplerian, GLONASS and precise records in three tables, each in order of satellite and time.

    Build one from loose records with `of`.
    """

    kepler: Records = field(default_factory=lambda: np.empty(0, KEPLER))
    glonass: Records = field(default_factory=lambda: np.empty(0, STATE_VECTOR))
    precise: Records = field(default_factory=lambda: np.empty(0, NODE))
    broadcast_first: bool = field(default=False, kw_only=True)  # for precise orbits that are only a forecast

    @classmethod
    def of(cls, *tables: Records) -> Self:
        """Sort loose records into tables.

        Of several records for one satellite and time, the first is kept, or the one heard first.
        """
        kinds = (KEPLER, STATE_VECTOR, NODE)
        joined = (
            np.concatenate([np.empty(0, kind), *(t for t in tables if t.dtype == kind)]) for kind in kinds
        )
        return cls(*map(_in_order, joined))

    @property
    def tables(self) -> tuple[Records, Records, Records]:
        return self.kepler, self.glonass, self.precise

    def column(self, name: str) -> Ints:
        """The `satellite` or the `gps_ms` of every record."""
        return np.concatenate([table[name] for table in self.tables])

    def between(self, first_ms: int, last_ms: int) -> Self:
        return type(self)(*(t[(t["gps_ms"] >= first_ms) & (t["gps_ms"] <= last_ms)] for t in self.tables))

    def positions_m(self, satellite: Ints, gps_ms: Ints, offset_s: float = 0.0) -> Floats:
        """Earth-fixed positions at `gps_ms` + `offset_s`, and NaN where no orbit reaches.

        Precise orbits come first, then broadcast ones, then precise ones carried past their end.
        """
        found = np.full((len(satellite), 3), np.nan)
        query = (satellite.astype(np.int64), gps_ms.astype(np.int64), float(offset_s), found)
        kepler, glonass, precise = self._starts
        if len(self.precise) and not self.broadcast_first:
            _fill_precise(self.precise, precise, 0, *query)
        if len(self.kepler):
            _fill_kepler(self.kepler, kepler, *query)
        if len(self.glonass):
            _fill_glonass(self.glonass, glonass, *query)
        if len(self.precise):
            _fill_precise(self.precise, precise, _PRECISE_REACH_MS, *query)
        return found

    def clocks_s(self, satellite: Ints, gps_ms: Ints) -> Floats:
        """How far each satellite's clock is ahead by its nearest record, to about 100 m, or NaN."""
        found = np.full(len(satellite), np.nan)
        query = satellite.astype(np.int64), gps_ms, found
        for table, starts in zip(self.tables, self._starts, strict=True):
            if len(table):
                (_fill_precise_clocks if table is self.precise else _fill_clocks)(table, starts, *query)
        return found

    def channels(self, satellite: Ints, gps_ms: Ints) -> Ints:
        """The GLONASS channel in the nearest ephemeris, or NO_CHANNEL."""
        found = np.full(len(satellite), NO_CHANNEL, np.int8)
        if len(self.glonass):
            _fill_channels(self.glonass, self._starts[1], satellite.astype(np.int64), gps_ms, found)
        return found

    def states(self, satellite: Ints, gps_ms: Ints, offsets_s: tuple[float, ...]) -> Floats:
        """A row for each query: its CLOCK, its CHANNEL, and from POSITION on, one at each offset."""
        found = np.empty((len(satellite), POSITION + 3 * len(offsets_s)))
        found[:, CLOCK], found[:, CHANNEL] = (
            self.clocks_s(satellite, gps_ms),
            self.channels(satellite, gps_ms),
        )
        for at, offset_s in enumerate(offsets_s):
            found[:, POSITION + 3 * at :][:, :3] = self.positions_m(satellite, gps_ms, offset_s)
        return found

    @cached_property
    def _starts(self) -> list[Ints]:
        return [np.searchsorted(table["satellite"], np.arange(SATELLITE_LIMIT + 1)) for table in self.tables]


def _in_order(table: Records) -> Records:
    rank = table["predicted" if table.dtype == NODE else "heard_ms"]
    table = table[np.lexsort([rank, table["gps_ms"], table["satellite"]])]
    fresh = np.ones(len(table), bool)
    fresh[1:] = (np.diff(table["satellite"]) != 0) | (np.diff(table["gps_ms"]) != 0)
    return table[fresh]


@kernel
def _first_after(table: Records, low: int, high: int, gps_ms: int) -> int:
    while low < high:
        middle = (low + high) // 2
        if table[middle].gps_ms <= gps_ms:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _nearest(table: Records, starts: Ints, satellite: int, gps_ms: int, reach_ms: int) -> int:
    """The row of the satellite's record that is nearest in time, or −1."""
    low, high = starts[satellite], starts[satellite + 1]
    after, best = _first_after(table, low, high, gps_ms), -1
    before = after - 1
    while before >= low and table[before].heard_ms >= gps_ms:
        before -= 1
    while after < high and table[after].heard_ms >= gps_ms:
        after += 1
    for row in (before, after):
        if low <= row < high and abs(table[row].gps_ms - gps_ms) <= reach_ms:
            best, reach_ms = row, abs(table[row].gps_ms - gps_ms)
    return best


@kernel
def _fill_kepler(
    table: Records, starts: Ints, satellite: Ints, gps_ms: Ints, offset_s: float, out: Floats
) -> None:
    for row in range(len(out)):
        at = _nearest(table, starts, satellite[row], gps_ms[row], REACH_MS) if math.isnan(out[row, 0]) else -1
        if at >= 0:
            elapsed_s = (gps_ms[row] - table[at].gps_ms) / SECOND_MS + offset_s
            out[row, 0], out[row, 1], out[row, 2] = kepler_position(table[at], elapsed_s)


@kernel
def _fill_glonass(
    table: Records, starts: Ints, satellite: Ints, gps_ms: Ints, offset_s: float, out: Floats
) -> None:
    for row in range(len(out)):
        at = _nearest(table, starts, satellite[row], gps_ms[row], _GLONASS_REACH_MS)
        if at >= 0 and math.isnan(out[row, 0]):
            elapsed_s = (gps_ms[row] - table[at].gps_ms) / SECOND_MS + offset_s
            out[row, 0], out[row, 1], out[row, 2], _, _, _ = glonass_motion(table[at], elapsed_s)


@kernel
def _fill_precise(
    table: Records, starts: Ints, reach_ms: int, satellite: Ints, gps_ms: Ints, offset_s: float, out: Floats
) -> None:
    weights = no_weights()
    for row in range(len(out)):
        low, high = starts[satellite[row]], starts[satellite[row] + 1]
        if low < high and math.isnan(out[row, 0]):
            after = _first_after(table, low, high, gps_ms[row]) - low
            position_m = precise_position(table[low:high], after, gps_ms[row], offset_s, reach_ms, weights)
            out[row, 0], out[row, 1], out[row, 2] = position_m


@kernel
def _fill_channels(table: Records, starts: Ints, satellite: Ints, gps_ms: Ints, out: Ints) -> None:
    for row in range(len(out)):
        at = _nearest(table, starts, satellite[row], gps_ms[row], REACH_MS)
        if at >= 0:
            out[row] = table[at].channel


@kernel
def _fill_clocks(table: Records, starts: Ints, satellite: Ints, gps_ms: Ints, out: Floats) -> None:
    for row in range(len(out)):
        at = _nearest(table, starts, satellite[row], gps_ms[row], REACH_MS)
        if at >= 0:
            out[row] = table[at].clock_s


@kernel
def _fill_precise_clocks(table: Records, starts: Ints, satellite: Ints, gps_ms: Ints, out: Floats) -> None:
    for row in range(len(out)):
        low, high = starts[satellite[row]], starts[satellite[row] + 1]
        if low < high:
            node = table[max(_first_after(table, low, high, gps_ms[row]) - 1, low)]
            if abs(node.gps_ms - gps_ms[row]) <= HOUR_MS and not math.isnan(node.clock_s):
                out[row] = node.clock_s
