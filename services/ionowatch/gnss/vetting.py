"""Removes broadcast records that belong to another satellite.

Two GLONASS satellites on opposite sides of the Earth share a channel, and merged navigation files often
have an hour or two of one filed under the other. So each satellite's records are put into runs that
follow one orbit, and a run is dropped if more records nearby contradict it than bear it out.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ionowatch.gnss.glonass import glonass_motion
from ionowatch.gnss.kepler import kepler_position
from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.time import HOUR_MS, SECOND_MS
from ionowatch.support.arrays import Floats, Ints, Records
from ionowatch.support.kernel import kernel

_SAME_ORBIT_M = 500_000.0
_NEARBY_MS = 12 * HOUR_MS
_NEARBY_RUNS = 6


def drop_mislabelled_records(orbits: Orbits) -> Orbits:
    return Orbits(
        _vet(orbits.kepler, _kepler_apart_m), _vet(orbits.glonass, _glonass_apart_m), orbits.precise
    )


def _vet(table: Records, apart_m: Callable[[Records, Ints, Ints], Floats]) -> Records:
    def agreement(earlier: Ints, later: Ints) -> Ints:
        """1 for one orbit, −1 for two, and 0 for records that say nothing of each other."""
        near = table["satellite"][earlier] == table["satellite"][later]
        near &= table["gps_ms"][later] - table["gps_ms"][earlier] <= _NEARBY_MS
        votes = np.zeros(len(near), np.int64)
        votes[near] = np.where(apart_m(table, earlier[near], later[near]) < _SAME_ORBIT_M, 1, -1)
        return votes

    if len(table) < 3:
        return table
    rows = np.arange(len(table))
    bounds = [0, *(1 + np.flatnonzero(agreement(rows[:-1], rows[1:]) < 1)), len(table)]
    firsts, stops = np.array(list(pairwise(bounds))).T
    sizes = stops - firsts
    support = sizes.copy()
    for step in range(1, min(_NEARBY_RUNS + 1, len(sizes))):
        votes = agreement(stops[:-step] - 1, firsts[step:])
        support[:-step] += votes * sizes[step:]
        support[step:] += votes * sizes[:-step]
    return table.compress(np.repeat(support >= 0, sizes))


@kernel
def _kepler_apart_m(table: Records, earlier: Ints, later: Ints) -> Floats:
    found = np.empty(len(earlier))
    for at in range(len(earlier)):
        one, other = table[earlier[at]], table[later[at]]
        x, y, z = kepler_position(one, (other.gps_ms - one.gps_ms) / SECOND_MS)
        then = kepler_position(other, 0.0)
        found[at] = math.sqrt((x - then[0]) ** 2 + (y - then[1]) ** 2 + (z - then[2]) ** 2)
    return found


@kernel
def _glonass_apart_m(table: Records, earlier: Ints, later: Ints) -> Floats:
    found = np.empty(len(earlier))
    for at in range(len(earlier)):
        one, other = table[earlier[at]], table[later[at]]
        x, y, z, _, _, _ = glonass_motion(one, (other.gps_ms - one.gps_ms) / SECOND_MS)
        then = other.position_m
        found[at] = math.sqrt((x - then[0]) ** 2 + (y - then[1]) ** 2 + (z - then[2]) ** 2)
    return found
