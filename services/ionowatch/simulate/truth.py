"""What the simulated bubbles truly did: their drift, the satellites that crossed them, and their arrivals."""

from dataclasses import dataclass

import numpy as np

from ionowatch.errors import InputError
from ionowatch.gnss.geometry import ELEVATION, IPP_LAT, IPP_LON, slant_factor
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.simulate.ionosphere import SHELL_HEIGHT_KM
from ionowatch.simulate.night import nights
from ionowatch.simulate.scenario import Scenario
from ionowatch.simulate.shell import shifted_ms, tec_and_depletion
from ionowatch.simulate.simulation import Simulation
from ionowatch.support.arrays import Flags, Floats, Ints

COVERED_TECU = 5.0  # a place is under a bubble that takes this much vertical TEC

_UNCOVERED_MS = 15 * MINUTE_MS
_STEP_MS = 30 * SECOND_MS
_EDGE_TECU = 1.0  # a satellite's crossing starts and ends where it takes this much
_JOINED_MS = 5 * MINUTE_MS  # depletions with less than this between them count as one


@dataclass(frozen=True)
class Passage:
    """A stretch of time for which a line of sight, or a place, was in a bubble."""

    start_ms: int
    end_ms: int
    depth_tecu: float  # the most that the bubble took: slant for a satellite, vertical for a place
    is_whole: bool  # False if the mask or an end of the scenario hides an edge


def drift(
    scenario: Scenario, lat_deg: float | Floats, lon_deg: float | Floats, gps_ms: int | Ints
) -> tuple[Floats, Floats]:
    """The speed in m/s across the bubbles near each place, eastward, and their axis in degrees east of north.

    The arguments are broadcast together. Both are NaN at a latitude and time that no bubble reaches.
    """
    if not scenario.realistic:
        raise InputError("only a realistic scenario tells its drift. The plain one's is 3.1° an hour.")
    lat_deg, lon_deg, gps_ms = np.broadcast_arrays(*np.atleast_1d(lat_deg, lon_deg, gps_ms))
    shape, lat_deg, lon_deg = gps_ms.shape, lat_deg.ravel(), lon_deg.ravel()
    time_ms = shifted_ms(scenario, gps_ms.ravel())
    speed_m_per_s, tilt_deg = np.full((2, len(time_ms)), np.nan)
    for night, rows in nights(time_ms, scenario.seed, scenario.storm) if scenario.bubbles else ():
        speed_m_per_s[rows], tilt_deg[rows] = night.drift(lat_deg[rows], lon_deg[rows], time_ms[rows])
    return speed_m_per_s.reshape(shape), tilt_deg.reshape(shape)


def crossings(simulation: Simulation, station: str, mask_deg: float = 20.0) -> dict[int, list[Passage]]:
    """Each satellite's crossings of bubbles above the mask, by its number. Gaps in the data are ignored."""
    scenario, found = simulation.scenario, {}
    gps_ms = np.arange(scenario.start_ms, scenario.stop_ms, _STEP_MS)
    for satellite in map(int, simulation.satellites):
        sky = simulation.sky_deg(station, satellite, gps_ms)
        seen = sky[:, ELEVATION] >= mask_deg
        sky, lost_tecu = sky[seen], np.zeros(len(gps_ms))
        tec_tecu, share = tec_and_depletion(scenario, sky[:, IPP_LAT], sky[:, IPP_LON], gps_ms[seen])
        lost_tecu[seen] = tec_tecu * share * slant_factor(sky[:, ELEVATION], SHELL_HEIGHT_KM)
        if passages := _passages(gps_ms, lost_tecu, seen, _EDGE_TECU, _JOINED_MS):
            found[satellite] = passages
    return found


def depth_tecu(
    scenario: Scenario, lat_deg: float | Floats, lon_deg: float | Floats, gps_ms: int | Ints
) -> Floats:
    """The vertical TEC that bubbles take straight above each place. The arguments are broadcast together."""
    lat_deg, lon_deg, gps_ms = np.broadcast_arrays(*np.atleast_1d(lat_deg, lon_deg, gps_ms))
    tec_tecu, share = tec_and_depletion(scenario, lat_deg.ravel(), lon_deg.ravel(), gps_ms.ravel())
    return (tec_tecu * share).reshape(gps_ms.shape)


def arrivals(scenario: Scenario, lat_deg: float, lon_deg: float) -> list[Passage]:
    """The times for which a place is covered, by bubbles that drift over it or are born there.

    Each starts with an arrival: COVERED_TECU is missing straight overhead, for the first time in 15 minutes.
    """
    gps_ms = np.arange(scenario.start_ms, scenario.stop_ms, _STEP_MS)
    lost_tecu = depth_tecu(scenario, lat_deg, lon_deg, gps_ms)
    return _passages(gps_ms, lost_tecu, np.ones(len(gps_ms), bool), COVERED_TECU, _UNCOVERED_MS)


def _passages(
    gps_ms: Ints, lost_tecu: Floats, seen: Flags, edge_tecu: float, joined_ms: int
) -> list[Passage]:
    inside = np.flatnonzero(lost_tecu >= edge_tecu)
    runs = np.split(inside, np.flatnonzero(np.diff(gps_ms[inside]) > joined_ms) + 1)
    seen = np.append(seen, False)  # also stands before the first sample, as index -1
    return [
        Passage(
            int(gps_ms[run[0]]),
            int(gps_ms[run[-1]]),
            float(lost_tecu[run].max()),
            bool(seen[run[0] - 1] and seen[run[-1] + 1]),
        )
        for run in runs
        if len(run)
    ]
