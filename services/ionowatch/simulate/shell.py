"""A scenario's thin shell: its vertical TEC at any place and time, with plain or realistic bubbles."""

import numpy as np

from ionowatch.gnss.time import HOUR_MS
from ionowatch.simulate import ionosphere
from ionowatch.simulate.night import nights
from ionowatch.simulate.scenario import Scenario
from ionowatch.simulate.waves import waves_tecu
from ionowatch.support.arrays import Floats, Ints


def shifted_ms(scenario: Scenario, gps_ms: Ints) -> Ints:
    """The time that the ionosphere keeps, which the scenario may have shifted from GPS time."""
    return gps_ms + round(scenario.local_time_shift_h * HOUR_MS)


def tec_and_depletion(
    scenario: Scenario, lat_deg: Floats, lon_deg: Floats, gps_ms: Ints
) -> tuple[Floats, Floats]:
    """The vertical TEC that there would be without bubbles, in TECU, and the share that they take of it."""
    time_ms = shifted_ms(scenario, gps_ms)
    tec_tecu, share = ionosphere.background_tecu(lat_deg, lon_deg, time_ms), np.zeros(len(time_ms))
    if scenario.realistic:
        tec_tecu += waves_tecu(lat_deg, lon_deg, time_ms, scenario.seed)
    if scenario.bubbles and scenario.realistic:
        for night, rows in nights(time_ms, scenario.seed, scenario.storm):
            share[rows] = night.depletion(lat_deg[rows], lon_deg[rows], time_ms[rows])
    elif scenario.bubbles:
        share[:] = ionosphere.depletion(lat_deg, lon_deg, time_ms, scenario.seed)
    return tec_tecu, share
