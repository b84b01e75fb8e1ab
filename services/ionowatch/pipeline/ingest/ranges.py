"""Checks the position and the orbits: each code less its computed range must give the same receiver's clock.

If a few satellites stray from that clock, their orbits are wrong. If most do, the position may be.
"""

import math
from typing import Any

import numpy as np

from ionowatch.gnss.constants import LIGHT_M_PER_S
from ionowatch.gnss.geometry import Position, to_geodetic
from ionowatch.gnss.orbits import CLOCK, POSITION, Orbits
from ionowatch.gnss.positioning import AGREEMENT_M, rotation_m, solve_position
from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.gnss.time import MINUTE_MS
from ionowatch.model.blocks import Observations
from ionowatch.model.flags import ORBIT_REFUSED, POSITION_REPLACED, RANGE_AGREES
from ionowatch.model.stage import State
from ionowatch.support.arrays import Floats, Ints, Records
from ionowatch.support.kernel import kernel

_SATELLITE = np.dtype([("off_m", "f8"), ("refused_until_ms", "i8")])  # off_m: as it first strayed, or 0
FAR_OFF_M = 2000.0  # a stated position within this moves no satellite by over 0.02°
_WRONG_ORBIT_M = 30_000.0
# A code that is off by less than this, and stays within _STEADY_M of that, shows only a wrong clock record.
_WRONG_CLOCK_M, _STEADY_M = 1_000_000.0, 5000.0
_NEARBY_M = 200_000.0
_CONFIRMING = 5  # codes that agree at a position, which they would not if it were far off
_SOLVE_EVERY_MS = MINUTE_MS
_REFUSED_FOR_MS = 5 * MINUTE_MS  # a wrong orbit gives the right range now and then
_LARGEST_CODE_M = 1e10
TRAVEL_S = 0.075  # of a signal, to within 60 ms, in which a satellite moves by under 0.001°


class RangeCheck:
    """Follows one station's codes. `position_m` is the stated position, until the codes show it far off."""

    def __init__(self, stated_m: Position) -> None:
        self.stated_m = self.position_m = stated_m
        self._station_m = np.array(stated_m, float)
        self._satellites = np.zeros(SATELLITE_LIMIT, _SATELLITE)
        self._solved_ms = 0

    def push(self, block: Observations, states: Floats) -> tuple[Ints, list[tuple[int, Position]]]:
        """Give each row's flags, and the position that holds from each of some rows on.

        `states` are those of `Orbits`, with the first position at the time of sending.
        """
        flags, positions, row = np.zeros(len(states), np.uint8), [(0, self.position_m)], 0
        while True:
            given = RANGE_AGREES | POSITION_REPLACED * (self.position_m != self.stated_m)
            state = self._station_m, self._satellites, self._solved_ms + _SOLVE_EVERY_MS
            row, agreeing = _check(
                block.gps_ms, block.satellite, states, block.code_m, row, *state, given, flags
            )
            if row == len(states):
                return flags, positions
            self._solved_ms = int(block.gps_ms[row])
            epoch = slice(row, block.gps_ms.searchsorted(self._solved_ms, "right"))
            satellites_m, codes_m = _for_solving(states[epoch], block.code_m[epoch])
            solved = solve_position(block.satellite[epoch], satellites_m, codes_m)
            off_m = math.dist(solved[0], self.position_m) if solved else 0.0
            # Wrong time tags let a few codes agree on a place nearby.
            needed = 2 / 3 * np.isfinite(codes_m + satellites_m[:, 0]).sum() * (off_m < _NEARBY_M)
            # A system whose orbits are all turned alike fits a distant place. Another system may show that.
            is_confirmed = agreeing >= _CONFIRMING and off_m >= _NEARBY_M
            if solved and solved[1] > max(agreeing, needed) and off_m > FAR_OFF_M and not is_confirmed:
                self._move(self.stated_m if math.dist(solved[0], self.stated_m) <= FAR_OFF_M else solved[0])
                self._satellites[:] = 0
                positions.append((row, self.position_m))

    def save(self) -> State:
        arrays = {"position_m": self._station_m, "satellites": self._satellites}
        return {name: array.copy() for name, array in arrays.items()} | {
            "solved_ms": np.array(self._solved_ms)
        }

    def restore(self, state: State) -> None:
        self._move(tuple(state["position_m"].tolist()))
        self._satellites, self._solved_ms = state["satellites"].copy(), int(state["solved_ms"])

    def _move(self, position_m: Position) -> None:
        self.position_m, self._station_m = position_m, np.array(position_m, float)


def position_warning(stated_m: Position, found_m: Position) -> str:
    lat_deg, lon_deg = to_geodetic(found_m)
    return (
        f"its stated position is {math.dist(stated_m, found_m) / 1000:,.0f} km from where its codes put it, "
        f"at latitude {lat_deg:.3f}° and longitude {lon_deg:.3f}°. The latter is used. "
        "Check that this is the station that you meant."
    )


def position_by_codes(epoch: Observations, orbits: Orbits) -> Position | None:
    """Where one epoch was observed, if its codes and the orbits can tell."""
    epoch = epoch[epoch.satellite < SATELLITE_LIMIT]
    states = orbits.states(epoch.satellite, epoch.gps_ms, (-TRAVEL_S,))
    solved = solve_position(epoch.satellite, *_for_solving(states, epoch.code_m))
    return solved[0] if solved else None


def _for_solving(states: Floats, code_m: Floats) -> tuple[Floats, Floats]:
    codes_m = [_code_m(code_m, row, clock_s) for row, clock_s in enumerate(states[:, CLOCK].tolist())]
    return states[:, POSITION : POSITION + 3].copy(), np.array(codes_m, float)


@kernel
def _code_m(code_m: Floats, row: int, clock_s: float) -> float:
    """A row's first code, free of its satellite's clock."""
    for column in range(code_m.shape[1]):
        if abs(code_m[row, column]) + LIGHT_M_PER_S * abs(clock_s) < _LARGEST_CODE_M:
            return float(code_m[row, column] + LIGHT_M_PER_S * clock_s)
    return math.nan


@kernel
def _check(
    gps_ms: Ints,
    satellite: Ints,
    states: Floats,
    code_m: Floats,
    start: int,
    station_m: Floats,
    satellites: Records,
    solvable_ms: int,
    given: int,
    flags: Ints,
) -> tuple[int, int]:
    """Fill `flags` from the row `start` on. Stop at an epoch that calls for a new position.

    Returns the row where it stopped, and how many of that epoch's codes agree.
    """
    clocks_m = np.empty(SATELLITE_LIMIT)
    while start < len(gps_ms):
        stop, now_ms, usable = start, gps_ms[start], 0
        while stop < len(gps_ms) and gps_ms[stop] == now_ms:
            x, y, z = states[stop, POSITION], states[stop, POSITION + 1], states[stop, POSITION + 2]
            range_m = math.sqrt((x - station_m[0]) ** 2 + (y - station_m[1]) ** 2 + (z - station_m[2]) ** 2)
            clocks_m[stop - start] = (
                _code_m(code_m, stop, states[stop, CLOCK]) - range_m - rotation_m(station_m, x, y)
            )
            usable, stop = usable + (not math.isnan(clocks_m[stop - start])), stop + 1
        clock_m, agreeing = _consensus(clocks_m[: stop - start], usable, AGREEMENT_M)
        if 3 * agreeing < 2 * usable and now_ms >= solvable_ms:
            return start, agreeing
        is_known = agreeing >= 4 or 2 * agreeing > max(usable, 2)
        if not is_known and usable >= 3:  # a time that is some seconds off spreads them, and does no harm
            clock_m, agreeing = _consensus(clocks_m[: stop - start], usable, _WRONG_ORBIT_M)
            clock_m = clock_m if 2 * agreeing > usable else math.inf
        for row in range(start, stop):
            own, off_m = satellites[satellite[row]], clocks_m[row - start] - clock_m
            if is_known or usable >= 3:
                _judge_orbit(own, off_m, now_ms)
            flags[row] = given & ~RANGE_AGREES
            if now_ms < own.refused_until_ms:
                flags[row] |= ORBIT_REFUSED
            elif is_known and abs(off_m) < AGREEMENT_M:
                flags[row] = given
        start = stop
    return start, 0


@kernel
def _consensus(clocks_m: Floats, usable: int, within_m: float) -> tuple[float, int]:
    """The clock that most others are near, and their number. Nearly always the first will do."""
    best_m, most = math.nan, 0
    for clock_m in clocks_m:
        near = 0
        for other_m in clocks_m:
            near += abs(other_m - clock_m) < within_m
        if near > most:
            best_m, most = clock_m, near
        if most == usable or 3 * most >= 2 * usable > 0:
            break
    return best_m, most


@kernel
def _judge_orbit(own: Any, off_m: float, now_ms: int) -> None:
    """Refuse a satellite's orbit for a while if its code strays for long. One wild code costs one epoch."""
    if abs(off_m) <= _WRONG_ORBIT_M:
        own.off_m = 0.0
    elif abs(off_m) > _WRONG_CLOCK_M or (own.off_m and abs(off_m - own.off_m) > _STEADY_M):
        own.refused_until_ms = max(own.refused_until_ms, now_ms + (_REFUSED_FOR_MS if own.off_m else 1))
        own.off_m = own.off_m or off_m
    elif not own.off_m and not math.isnan(off_m):
        own.off_m = off_m
