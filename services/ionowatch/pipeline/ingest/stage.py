"""The stage that gives each observation its place in the sky."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from ionowatch.gnss.geometry import SKY_COLUMNS, Position, fill_sky, viewpoint
from ionowatch.gnss.orbits import CHANNEL, POSITION, Orbits
from ionowatch.gnss.satellites import LETTERS, PER_SYSTEM
from ionowatch.gnss.signals import NO_CHANNEL
from ionowatch.gnss.time import DAY_MS
from ionowatch.model.blocks import FAST_GAP_MS, Observations, ObservationsWithGeometry
from ionowatch.model.flags import ORBIT_REFUSED
from ionowatch.model.settings import Settings
from ionowatch.model.stage import State, restore_parts, save_parts
from ionowatch.pipeline.ingest.ranges import TRAVEL_S, RangeCheck
from ionowatch.support.arrays import Flags, Floats, Ints
from ionowatch.support.kernel import kernel

OrbitsOfDay = Callable[[int], Orbits]  # takes the start of the day, in GPS milliseconds

_STEP_S = 2.0
_OFFSETS_S = -TRAVEL_S, -_STEP_S - TRAVEL_S, _STEP_S - TRAVEL_S


class GeometryStage:
    """Keeps the chosen systems, and adds geometry and the GLONASS channels that only ephemerides give."""

    def __init__(
        self, settings: Settings, position_m: Position, orbits_of_day: OrbitsOfDay, last_ms: int = 0
    ) -> None:
        self.ranges = RangeCheck(position_m)
        self.flags = 0  # all that the ranges gave to any row of the last block
        self._settings, self._orbits_of_day = settings, orbits_of_day
        self._is_chosen = _chosen_satellites(settings.systems)
        self._view = position_m, viewpoint(position_m, settings.shell_height_km)
        self._last_ms = last_ms

    def push(self, block: Observations) -> ObservationsWithGeometry:
        chosen = self._is_chosen.take(block.satellite)
        block = block if np.count_nonzero(chosen) == len(chosen) else block[chosen]
        self.flags, gps_ms = 0, block.gps_ms
        if not len(gps_ms):
            return self._locate(block, Orbits())
        if (day := gps_ms.item(0) // DAY_MS) == gps_ms.item(-1) // DAY_MS:
            return self._locate(block, self._orbits_of_day(day * DAY_MS))
        days = block.split(DAY_MS, offset_ms=-1)
        return ObservationsWithGeometry.join(
            [self._locate(day, self._orbits_of_day(day.gps_ms.item(0) // DAY_MS * DAY_MS)) for day in days]
        )

    def save(self) -> State:
        return {"last_ms": np.array(self._last_ms), **save_parts({"ranges": self.ranges})}

    def restore(self, state: State) -> None:
        self._last_ms = int(state["last_ms"])
        restore_parts({"ranges": self.ranges}, state)

    def _locate(self, block: Observations, orbits: Orbits) -> ObservationsWithGeometry:
        gps_ms, satellite, channel, *signals, lock = block.columns()
        # Only fast data gets the acceleration of the range, since that triples the work on orbits.
        is_fast = _has_short_step(gps_ms, self._last_ms)
        states = orbits.states(satellite, gps_ms, _OFFSETS_S if is_fast else _OFFSETS_S[:1])
        flags, stations_m = self.ranges.push(block, states)
        size, channel, lock = len(gps_ms), channel.copy(), lock.copy()
        sky, range_m_per_s2 = np.empty((size, len(SKY_COLUMNS))), np.empty(size)
        for start, station_m in stations_m:  # each holds up to the next, which is rare, and overwrites it
            if station_m != self._view[0]:
                self._view = station_m, viewpoint(station_m, self._settings.shell_height_km)
            given = self._view[1], gps_ms, self._last_ms, states, flags
            self.flags |= _fill(start, size, *given, channel, lock, sky, range_m_per_s2)
        self._last_ms = gps_ms.item(-1) if size else self._last_ms
        return ObservationsWithGeometry.of_columns(
            (gps_ms, satellite, channel, *signals, lock, sky, range_m_per_s2)
        )


@cache
def _chosen_satellites(systems: str) -> Flags:
    return np.array([letter in systems for letter in (*LETTERS, "?")]).repeat(PER_SYSTEM)


@kernel
def _has_short_step(gps_ms: Ints, last_ms: int) -> bool:
    for row in range(len(gps_ms)):
        if (row == 0 or gps_ms[row] != last_ms) and gps_ms[row] - last_ms <= FAST_GAP_MS:
            return True
        last_ms = gps_ms[row]
    return False


@kernel
def _fill(
    start: int,
    stop: int,
    view: Floats,
    gps_ms: Ints,
    last_ms: int,
    states: Floats,
    flags: Ints,
    channel: Ints,
    lock: Ints,
    sky_deg: Floats,
    range_m_per_s2: Floats,
) -> int:
    """Fill in the last four columns for some rows of whole epochs, and return all their flags.

    A refused orbit is wiped from `states`.
    """
    before_ms, found = last_ms, 0
    for row in range(start, stop):
        if row and gps_ms[row] != gps_ms[row - 1]:
            before_ms = gps_ms[row - 1]
        found |= flags[row]
        if flags[row] & ORBIT_REFUSED:
            states[row, POSITION] = math.nan
        if lock.shape[1]:
            lock[row, 0] |= flags[row]
        if channel[row] == NO_CHANNEL:
            channel[row] = states[row, CHANNEL]
        range_m_per_s2[row] = math.nan
        if gps_ms[row] - before_ms <= FAST_GAP_MS and states.shape[1] > POSITION + 3:
            now, before = _range_m(view, states, row, POSITION), _range_m(view, states, row, POSITION + 3)
            range_m_per_s2[row] = (before - 2 * now + _range_m(view, states, row, POSITION + 6)) / _STEP_S**2
    fill_sky(view, states[start:stop], POSITION, sky_deg[start:stop])
    return found


@kernel
def _range_m(station_m: Floats, states: Floats, row: int, first: int) -> float:
    squares_m2 = 0.0
    for axis in range(3):
        squares_m2 += (states[row, first + axis] - station_m[axis]) ** 2
    return math.sqrt(squares_m2)
