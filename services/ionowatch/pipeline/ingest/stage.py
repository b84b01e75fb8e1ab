"""The stage that gives each observation its place in the sky."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ionowatch.gnss.geometry import SKY_COLUMNS, Position, sky_deg
from ionowatch.gnss.orbits import Orbits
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


class GeometryStage:
    """Keeps the chosen systems, and adds geometry and the GLONASS channels that only ephemerides give."""

    def __init__(
        self, settings: Settings, position_m: Position, orbits_of_day: OrbitsOfDay, last_ms: int = 0
    ) -> None:
        self.ranges = RangeCheck(position_m)
        self._settings, self._orbits_of_day = settings, orbits_of_day
        self._is_chosen = np.array([letter in settings.systems for letter in (*LETTERS, "?")])
        self._last_ms = last_ms

    def push(self, block: Observations) -> ObservationsWithGeometry:
        chosen = self._is_chosen[block.satellite // PER_SYSTEM]
        block = block if np.count_nonzero(chosen) == len(chosen) else block[chosen]
        days = list(block.split(DAY_MS, offset_ms=-1))
        if not days:
            return self._locate(block, Orbits())
        return ObservationsWithGeometry.join(
            [self._locate(day, self._orbits_of_day(_day_ms(day))) for day in days]
        )

    def save(self) -> State:
        return {"last_ms": np.array(self._last_ms), **save_parts({"ranges": self.ranges})}

    def restore(self, state: State) -> None:
        self._last_ms = int(state["last_ms"])
        restore_parts({"ranges": self.ranges}, state)

    def _locate(self, block: Observations, orbits: Orbits) -> ObservationsWithGeometry:
        positions_m = orbits.positions_m(block.satellite, block.gps_ms, -TRAVEL_S)
        flags, stations_m = self.ranges.push(
            block, positions_m, orbits.clocks_s(block.satellite, block.gps_ms)
        )
        if np.count_nonzero(refused := flags & ORBIT_REFUSED):
            positions_m = np.where(refused[:, None], np.nan, positions_m)
        lock = block.lock.copy()
        lock[:, :1] |= flags[:, None]
        sky, range_m_per_s2 = np.empty((len(block), len(SKY_COLUMNS))), np.empty(len(block))
        for (start, station_m), (stop, _) in pairwise([*stations_m, (len(block), self.ranges.position_m)]):
            rows = slice(start, stop)
            sky[rows] = sky_deg(station_m, positions_m[rows], self._settings.shell_height_km)
            range_m_per_s2[rows] = self._range_m_per_s2(block[rows], orbits, station_m, positions_m[rows])
        broadcast = orbits.channels(block.satellite, block.gps_ms)
        return ObservationsWithGeometry(
            block.gps_ms,
            block.satellite,
            np.where(block.channel == NO_CHANNEL, broadcast, block.channel),
            block.signal,
            block.phase_cycles,
            block.code_m,
            block.cn0_dbhz,
            lock,
            sky,
            range_m_per_s2,
        )

    def _range_m_per_s2(
        self, block: Observations, orbits: Orbits, station_m: Position, positions_m: Floats
    ) -> Floats:
        """Line-of-sight acceleration. Only fast data gets it, since it triples the work on orbits."""
        close = _follows_closely(block.gps_ms, self._last_ms)
        self._last_ms = int(block.gps_ms[-1]) if len(block) else self._last_ms
        found = np.full(len(block), np.nan)
        if len(rows := close.nonzero()[0]):
            query = block.satellite[rows], block.gps_ms[rows]
            before_m, after_m = (
                orbits.positions_m(*query, step_s - TRAVEL_S) for step_s in (-_STEP_S, _STEP_S)
            )
            found[rows] = _acceleration(
                np.array(station_m, float), before_m, positions_m.take(rows, 0), after_m
            )
        return found


@kernel
def _follows_closely(gps_ms: Ints, last_ms: int) -> Flags:
    close, before_ms = np.empty(len(gps_ms), np.bool_), last_ms
    for row in range(len(gps_ms)):
        if row and gps_ms[row] != gps_ms[row - 1]:
            before_ms = gps_ms[row - 1]
        close[row] = gps_ms[row] - before_ms <= FAST_GAP_MS
    return close


@kernel
def _acceleration(station_m: Floats, before_m: Floats, now_m: Floats, after_m: Floats) -> Floats:
    """The second derivative of each satellite's range, from three of its positions."""
    found = np.empty(len(now_m))
    for row in range(len(found)):
        before, after = _range_m(station_m, before_m, row), _range_m(station_m, after_m, row)
        found[row] = (before - 2 * _range_m(station_m, now_m, row) + after) / _STEP_S**2
    return found


@kernel
def _range_m(station_m: Floats, satellites_m: Floats, row: int) -> float:
    squares_m2 = 0.0
    for axis in range(3):
        squares_m2 += (satellites_m[row, axis] - station_m[axis]) ** 2
    return math.sqrt(squares_m2)


def _day_ms(block: Observations) -> int:
    return int(block.gps_ms[0]) // DAY_MS * DAY_MS
