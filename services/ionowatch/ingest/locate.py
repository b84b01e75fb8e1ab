"""The stage that gives each observation its place in the sky."""

from collections.abc import Callable

import numpy as np

from ionowatch.bus.blocks import Located, Observations
from ionowatch.bus.stage import State
from ionowatch.gnss.geometry import Position, sky_deg
from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.satellites import LETTERS, PER_SYSTEM
from ionowatch.gnss.signals import NO_CHANNEL
from ionowatch.gnss.time import DAY_MS
from ionowatch.settings import Settings

OrbitsOfDay = Callable[[int], Orbits]  # takes the start of the day, in GPS milliseconds

_TRAVEL_S = 0.075  # of a signal, to within 60 ms, in which a satellite moves by under 0.001°


class Locator:
    """Keeps the chosen systems, and adds geometry and the GLONASS channels that only ephemerides give."""

    def __init__(self, settings: Settings, position_m: Position, orbits_of_day: OrbitsOfDay) -> None:
        self._settings, self._position_m, self._orbits_of_day = settings, position_m, orbits_of_day
        self._is_chosen = np.array([letter in settings.systems for letter in (*LETTERS, "?")])

    def push(self, block: Observations) -> Located:
        chosen = self._is_chosen[block.satellite // PER_SYSTEM]
        block = block if chosen.all() else block[chosen]
        days = list(block.split(DAY_MS, offset_ms=-1))
        if not days:
            return self._locate(block, Orbits())
        return Located.join([self._locate(day, self._orbits_of_day(_day_ms(day))) for day in days])

    def save(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        """There is nothing to remember."""

    def _locate(self, block: Observations, orbits: Orbits) -> Located:
        positions_m = orbits.positions_m(block.satellite, block.gps_ms, -_TRAVEL_S)
        broadcast = orbits.channels(block.satellite, block.gps_ms)
        return Located(
            block.gps_ms,
            block.satellite,
            np.where(block.channel == NO_CHANNEL, broadcast, block.channel),
            block.signal,
            block.phase_cycles,
            block.code_m,
            block.cn0_dbhz,
            block.lock,
            sky_deg(self._position_m, positions_m, self._settings.shell_height_km),
        )


def _day_ms(block: Observations) -> int:
    return int(block.gps_ms[0]) // DAY_MS * DAY_MS
