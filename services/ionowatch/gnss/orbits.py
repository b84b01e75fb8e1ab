"""Broadcast and precise orbits in one collection, and the satellites' positions from it."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from ionowatch.gnss.glonass import STATE_VECTOR, glonass_motion
from ionowatch.gnss.kepler import KEPLER, kepler_position
from ionowatch.gnss.precise import NODE, fill_precise, first_after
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

_KEPT = 8  # positions of a satellite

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
            # As bytes, since numpy would match the fields of each table anew.
            np.frombuffer(b"".join([t.tobytes() for t in tables if t.dtype == kind]), kind)
            for kind in kinds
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
        """Earth-fixed positions at `gps_ms` + `offset_s`, and NaN where no orbit reaches."""
        found = np.full((len(satellite), 3), np.nan)
        self._fill_positions(
            satellite.astype(np.int64), gps_ms.astype(np.int64), np.array([offset_s], float), found, 0
        )
        return found

    def channels(self, satellite: Ints, gps_ms: Ints) -> Ints:
        """The GLONASS channel in the nearest ephemeris, or NO_CHANNEL."""
        return self.states(satellite, gps_ms, ())[:, CHANNEL].astype(np.int8)

    def states(self, satellite: Ints, gps_ms: Ints, offsets_s: tuple[float, ...]) -> Floats:
        """A row for each query: its CLOCK, its CHANNEL, and from POSITION on, one at each offset.

        The clock is how far the satellite's is ahead by its nearest record, to about 100 m, or NaN.
        """
        found = np.full((len(satellite), POSITION + 3 * len(offsets_s)), np.nan)
        query: Any = np.ascontiguousarray(satellite, np.int64), np.ascontiguousarray(gps_ms, np.int64)
        given: Any = *self.tables, *self._starts, *query, found
        _fill_marks(*given)
        if offsets_s:
            self._fill_positions(*query, np.array(offsets_s, float), found, POSITION)
        return found

    def _fill_positions(self, *query: Any) -> None:
        """Precise orbits come first, then broadcast ones, then precise ones carried past their end."""
        kepler, glonass, precise = self._starts
        if len(self.precise) and not self.broadcast_first:
            fill_precise(self.precise, precise, 0, *query)
        if len(self.kepler) or len(self.glonass):
            _fill_broadcast(self.kepler, self.glonass, kepler, glonass, *query)
        if len(self.precise):
            fill_precise(self.precise, precise, _PRECISE_REACH_MS, *query)

    @cached_property
    def _starts(self) -> list[Ints]:
        return [np.searchsorted(table["satellite"], np.arange(SATELLITE_LIMIT + 1)) for table in self.tables]


def _in_order(table: Records) -> Records:
    rank = table["predicted" if table.dtype == NODE else "heard_ms"]
    table = table.take(np.lexsort([rank, table["gps_ms"], table["satellite"]]))
    fresh = np.ones(len(table), bool)
    fresh[1:] = (np.diff(table["satellite"]) != 0) | (np.diff(table["gps_ms"]) != 0)
    return table.compress(fresh)


@kernel
def _nearest(table: Records, starts: Ints, satellite: int, gps_ms: int, reach_ms: int) -> int:
    """The row of the satellite's record that is nearest in time, or −1."""
    low, high = starts[satellite], starts[satellite + 1]
    after, best = first_after(table, low, high, gps_ms), -1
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
def _fill_broadcast(
    kepler: Records,
    glonass: Records,
    kepler_starts: Ints,
    glonass_starts: Ints,
    satellite: Ints,
    gps_ms: Ints,
    offsets_s: Floats,
    out: Floats,
    first: int,
) -> None:
    # At 1 Hz, an epoch's offsets are the times of the epochs around it. So each position is kept for a while.
    slots = _KEPT * (SATELLITE_LIMIT if len(offsets_s) > 1 else 1)
    records, kept = np.full(slots, len(kepler)), np.empty((slots, 4))
    for row in range(len(out)):
        if not math.isnan(out[row, first]):
            continue
        at = _nearest(kepler, kepler_starts, satellite[row], gps_ms[row], REACH_MS)
        other = (
            -1
            if at >= 0
            else _nearest(glonass, glonass_starts, satellite[row], gps_ms[row], _GLONASS_REACH_MS)
        )
        for offset in range(len(offsets_s) if max(at, other) >= 0 else 0):
            reference_ms = kepler[at].gps_ms if at >= 0 else glonass[other].gps_ms
            elapsed_s = (gps_ms[row] - reference_ms) / SECOND_MS + offsets_s[offset]
            record = at if at >= 0 else -1 - other
            slot = _KEPT * satellite[row] * (len(offsets_s) > 1) + math.floor(elapsed_s) % _KEPT
            if records[slot] != record or kept[slot, 3] != elapsed_s:
                kept[slot, 0], kept[slot, 1], kept[slot, 2] = (
                    kepler_position(kepler[at], elapsed_s)
                    if at >= 0
                    else glonass_motion(glonass[other], elapsed_s)[:3]
                )
                records[slot], kept[slot, 3] = record, elapsed_s
            for axis in range(3):
                out[row, first + 3 * offset + axis] = kept[slot, axis]


@kernel
def _fill_marks(
    kepler: Records,
    glonass: Records,
    precise: Records,
    kepler_starts: Ints,
    glonass_starts: Ints,
    starts: Ints,
    satellite: Ints,
    gps_ms: Ints,
    out: Floats,
) -> None:
    """Fill in CLOCK, from a precise node if one has it, and CHANNEL."""
    for row in range(len(out)):
        number, now_ms = satellite[row], gps_ms[row]
        if starts[number] < starts[number + 1]:
            node = precise[
                max(first_after(precise, starts[number], starts[number + 1], now_ms) - 1, starts[number])
            ]
            out[row, CLOCK] = node.clock_s if abs(node.gps_ms - now_ms) <= HOUR_MS else math.nan
        at = _nearest(glonass, glonass_starts, number, now_ms, REACH_MS)
        out[row, CHANNEL] = glonass[at].channel if at >= 0 else NO_CHANNEL
        if math.isnan(out[row, CLOCK]) and at >= 0:
            out[row, CLOCK] = glonass[at].clock_s
        elif math.isnan(out[row, CLOCK]):
            at = _nearest(kepler, kepler_starts, number, now_ms, REACH_MS)
            out[row, CLOCK] = kepler[at].clock_s if at >= 0 else math.nan
