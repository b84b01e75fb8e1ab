"""Finds a receiver's position from one epoch of codes, to some tens of metres.

The atmosphere is left out, since the position only has to place the satellites in the sky.
"""

from typing import Any

import numpy as np

from ionowatch.gnss.constants import EARTH_RATE_RAD_PER_S, LIGHT_M_PER_S
from ionowatch.gnss.geometry import Position, is_on_earth
from ionowatch.gnss.satellites import PER_SYSTEM
from ionowatch.support.arrays import Flags, Floats, Ints
from ionowatch.support.kernel import also_in_kernels

AGREEMENT_M = 1500.0  # within which a code bears out a range. An old clock record can be off by hundreds.
_MIN_SATELLITES = 5  # one more than the unknowns, so that a fit can fail
_KEPT_SHARE = 0.7  # or a few codes would be found to fit wrong time tags too
_GOOD_FIT_M = 100.0


@also_in_kernels
def rotation_m(station_m: Floats, x_m: Any, y_m: Any) -> Any:
    """What the Earth's rotation adds to the range of a satellite at x and y, while its signal travels."""
    return EARTH_RATE_RAD_PER_S * (x_m * station_m[1] - y_m * station_m[0]) / LIGHT_M_PER_S


def solve_position(
    satellite: Ints, satellites_m: Floats, pseudoranges_m: Floats
) -> tuple[Position, int] | None:
    """The place on Earth that most codes agree on, and their number. The codes are free of satellite clocks.

    A whole system's orbits may be wrong, so each system is also tried alone.
    """
    usable = np.isfinite(pseudoranges_m + satellites_m[:, 0])
    systems, best = satellite // PER_SYSTEM, None
    for chosen in (usable, *(usable & (systems == system) for system in np.unique(systems[usable]))):
        if (fit := _fit_sound_ones(satellites_m, pseudoranges_m, chosen)) is None:
            continue
        agreeing = usable & (np.abs(_misses_m(fit, satellites_m, pseudoranges_m)) < AGREEMENT_M)
        if best is None or agreeing.sum() > best[1]:
            x, y, z = fit[:3].round(1).tolist()
            best = (x, y, z), int(agreeing.sum())
        if 2 * best[1] > usable.sum():
            break
    return best


def _fit_sound_ones(satellites_m: Floats, pseudoranges_m: Floats, chosen: Flags) -> Floats | None:
    """Fit X, Y, Z and the clock, and leave out the worst code until the rest agree."""
    rows = np.flatnonzero(chosen)
    while len(rows) >= max(_MIN_SATELLITES, _KEPT_SHARE * chosen.sum()):
        fit = np.zeros(4)
        for _ in range(6):
            towards = satellites_m[rows] - fit[:3]
            slopes = np.column_stack(
                [-towards / np.linalg.norm(towards, axis=1)[:, None], np.ones(len(rows))]
            )
            fit += np.linalg.lstsq(slopes, _misses_m(fit, satellites_m[rows], pseudoranges_m[rows]))[0]
        misses_m = np.abs(_misses_m(fit, satellites_m[rows], pseudoranges_m[rows]))
        if misses_m.max() < _GOOD_FIT_M:
            return fit if is_on_earth(tuple(fit[:3])) else None
        rows = np.delete(rows, misses_m.argmax())
    return None


def _misses_m(fit: Floats, satellites_m: Floats, pseudoranges_m: Floats) -> Floats:
    ranges_m = np.linalg.norm(satellites_m - fit[:3], axis=1) + rotation_m(fit, *satellites_m.T[:2])
    misses_m: Floats = pseudoranges_m - ranges_m - fit[3]
    return misses_m
