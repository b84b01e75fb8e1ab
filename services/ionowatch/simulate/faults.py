"""A station's cycle slips and gaps.

Each quarter of an hour holds one fault, so no two of them meet. Realistic bubbles make other satellites slip.
"""

from typing import NamedTuple

import numpy as np

from ionowatch.gnss.geometry import ELEVATION, IPP_LAT, IPP_LON
from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.satellites import STATION
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.simulate.chance import uniform, whole
from ionowatch.simulate.constellation import satellites_of
from ionowatch.simulate.receiver import HORIZON_DEG, sky_at
from ionowatch.simulate.scenario import Scenario
from ionowatch.simulate.shell import tec_and_depletion
from ionowatch.simulate.stations import SimulatedStation
from ionowatch.support.arrays import Flags, Ints

_TURN_MS = 15 * MINUTE_MS
_TURNS_AHEAD = 24
_SATELLITE_GAP_TURNS, _STATION_GAP_TURNS = 4, 24  # one gap in so many turns

# Some barely move the wide lane, and some barely move TEC.
_SLIPS_CYCLES = np.array([(1, 0), (0, 1), (1, 1), (2, 2), (4, 3), (5, 4), (9, 7), (77, 60), (150, -90)])
_LOWEST_DEG = 20.0  # a satellite this high is still tracked when its turn ends
_SURE_SLIP_TECU = 25.0  # a bubble that takes this much vertical TEC gives a slip in each turn

_SATELLITE_STRIDE_MS = 1 << 44  # joins a satellite and a time in one key


class Slip(NamedTuple):
    """A simulated cycle slip."""

    gps_ms: int  # the first epoch that shows it
    satellite: int
    cycles: tuple[int, int]  # on the first and the second carrier
    flagged: bool


class Gap(NamedTuple):
    """A simulated loss of one satellite, or of all."""

    start_ms: int  # the first epoch that is missing
    stop_ms: int  # the first that is back
    satellite: int  # STATION when all are missing


class Faults:
    """A station's slips and gaps, as far as they are planned.

    The lists are in order of time. A satellite comes back from a gap of its own with a flagged slip.
    """

    def __init__(self, scenario: Scenario, station: SimulatedStation, orbits: Orbits) -> None:
        self.slips, self.gaps = list[Slip](), list[Gap]()
        self._scenario, self._station, self._orbits = scenario, station, orbits
        self._turns, self._all_turns = 0, len(range(scenario.start_ms, scenario.stop_ms, _TURN_MS))

    def plan_until(self, gps_ms: int) -> None:
        """Plan all faults up to a time, and some hours more. A caster's ten days would hold up its start."""
        scenario, first = self._scenario, self._turns
        needed = max(gps_ms - scenario.start_ms, 0) // _TURN_MS + 2
        if first >= min(needed, self._all_turns):
            return
        self._turns = stop = min(needed + _TURNS_AHEAD, self._all_turns)
        slips, gaps = _plan(scenario, self._station, self._orbits, np.arange(first, stop))
        self.slips, self.gaps = self.slips + slips, self.gaps + gaps
        self._gaps = np.array(self.gaps, np.int64).reshape(-1, 3)
        if scenario.realistic and scenario.slips:  # a turn later, since they can fall into the next
            turns = np.arange(max(first - 1, 0), stop - (stop < self._all_turns))
            self.slips = sorted(self.slips + self._bubble_slips(scenario.start_ms + _TURN_MS * turns))
        ordered = sorted(self.slips, key=lambda slip: slip.satellite)
        self._keys = np.array([s.satellite * _SATELLITE_STRIDE_MS + s.gps_ms for s in ordered], np.int64)
        self._totals = np.cumsum([(0, 0), *(slip.cycles for slip in ordered)], axis=0)
        slipped = np.diff(self._totals, axis=0) != 0
        self._flags = np.array([slip.flagged for slip in ordered], bool)[:, None] & slipped

    def missing(self, satellite: Ints, gps_ms: Ints) -> Flags:
        if not self.gaps:
            return np.zeros(len(gps_ms), bool)
        # A time before the first gap is held against the last, which hasn't started either.
        start_ms, stop_ms, lost = self._gaps[np.searchsorted(self._gaps[:, 0], gps_ms, "right") - 1].T
        missing: Flags = (start_ms <= gps_ms) & (gps_ms < stop_ms) & ((lost == STATION) | (lost == satellite))
        return missing

    def slipped(self, satellite: Ints, gps_ms: Ints) -> tuple[Ints, Flags]:
        """For each carrier, the sum of the slips so far, and whether one is flagged at this epoch."""
        base = satellite * _SATELLITE_STRIDE_MS
        first, before = np.searchsorted(self._keys, [base, base + gps_ms])
        after = np.searchsorted(self._keys, base + gps_ms, "right")
        flagged = np.zeros((len(gps_ms), 2), bool)
        flagged[after > before] = self._flags[before[after > before]]
        return self._totals[after] - self._totals[first], flagged

    def _bubble_slips(self, turns_ms: Ints) -> list[Slip]:
        """Try each satellite at one moment of each turn. The deeper its bubble, the likelier it slips."""
        scenario, station, orbits = self._scenario, self._station, self._orbits
        satellite, turn_ms = (grid.ravel() for grid in np.meshgrid(satellites_of(scenario.systems), turns_ms))
        gps_ms = turn_ms + whole(1, _TURN_MS, "bubble slip time", station.key, turn_ms, satellite)
        gps_ms += -gps_ms % scenario.interval_ms
        sky = sky_at(orbits, station, satellite, gps_ms)
        tracked = (sky[:, ELEVATION] > HORIZON_DEG + 1) & ~self.missing(satellite, gps_ms)
        tracked &= gps_ms < scenario.stop_ms
        satellite, gps_ms, sky = satellite[tracked], gps_ms[tracked], sky[tracked]

        keys = station.key, gps_ms, satellite
        tec_tecu, share = tec_and_depletion(scenario, sky[:, IPP_LAT], sky[:, IPP_LON], gps_ms)
        slips = uniform("bubble slip", *keys) < tec_tecu * share / _SURE_SLIP_TECU
        signs = 2 * whole(0, 2, "bubble slip sign", *keys)[:, None] - 1
        cycles = signs * _SLIPS_CYCLES[whole(0, len(_SLIPS_CYCLES), "bubble slip size", *keys)]
        flagged = uniform("bubble slip flag", *keys) < 0.5
        taken = {slip[:2] for slip in self.slips}
        drawn = zip(*(column[slips].tolist() for column in (gps_ms, satellite, cycles, flagged)), strict=True)
        return [Slip(ms, one, tuple(size), flag) for ms, one, size, flag in drawn if (ms, one) not in taken]


def _plan(
    scenario: Scenario, station: SimulatedStation, orbits: Orbits, turn: Ints
) -> tuple[list[Slip], list[Gap]]:
    turns_ms, key = scenario.start_ms + _TURN_MS * turn, station.key
    starts_ms = turns_ms + SECOND_MS * whole(60, 300, "fault start", key, turn)
    stops_ms = starts_ms + SECOND_MS * whole(60, 540, "fault length", key, turn)
    victims = _victims(scenario, station, orbits, starts_ms)
    signs = 2 * whole(0, 2, "slip sign", key, turn)[:, None] - 1
    cycles = signs * _SLIPS_CYCLES[whole(0, len(_SLIPS_CYCLES), "slip size", key, turn)]
    flagged = uniform("slip flag", key, turn) < 0.5
    outage = turn % _STATION_GAP_TURNS == whole(
        4, _STATION_GAP_TURNS, "outage", key, turn // _STATION_GAP_TURNS
    )

    slips, gaps = [], []
    for at, satellite in enumerate(victims.tolist()):
        start_ms, stop_ms = scenario.next_epoch_ms(starts_ms[at]), scenario.next_epoch_ms(stops_ms[at])
        slip = Slip(stop_ms, satellite, (int(cycles[at, 0]), int(cycles[at, 1])), bool(flagged[at]))
        if start_ms >= scenario.stop_ms:
            break
        if outage[at] or turn[at] % _SATELLITE_GAP_TURNS == 2:
            if scenario.gaps:
                gaps.append(Gap(start_ms, stop_ms, STATION if outage[at] else satellite))
            if scenario.gaps and scenario.slips and not outage[at]:
                slips.append(slip._replace(flagged=True))
        elif scenario.slips:
            slips.append(slip)
    return [slip for slip in slips if slip.gps_ms < scenario.stop_ms], gaps


def _victims(scenario: Scenario, station: SimulatedStation, orbits: Orbits, gps_ms: Ints) -> Ints:
    """Choose for each time one of the satellites that stand high enough."""
    satellites = satellites_of(scenario.systems)
    sky = sky_at(orbits, station, np.tile(satellites, len(gps_ms)), np.repeat(gps_ms, len(satellites)))
    high = sky[:, ELEVATION].reshape(len(gps_ms), -1) >= _LOWEST_DEG
    lots = uniform("victim", station.key, gps_ms[:, None], satellites)
    victims: Ints = satellites[np.argmax(lots * high, axis=1)]
    return victims
