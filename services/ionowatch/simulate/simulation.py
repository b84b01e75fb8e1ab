"""The observations of a scenario, and the truth behind them."""

import math
from collections.abc import Iterator

import numpy as np

from ionowatch.errors import InputError
from ionowatch.gnss.constants import LIGHT_M_PER_S
from ionowatch.gnss.geometry import ELEVATION, IPP_LAT, IPP_LON, slant_factor
from ionowatch.gnss.satellites import NUMBERS
from ionowatch.gnss.signals import radians_per_tecu
from ionowatch.gnss.time import DAY_MS, HOUR_MS
from ionowatch.model.blocks import LOST_LOCK, Observations
from ionowatch.simulate import ionosphere, receiver, scintillation, shell
from ionowatch.simulate.clock import Clock, ClockJump
from ionowatch.simulate.constellation import broadcast, satellites_of
from ionowatch.simulate.faults import Faults, Gap, Slip
from ionowatch.simulate.receiver import range_m, sky_at
from ionowatch.simulate.scenario import Scenario, Scintillation
from ionowatch.simulate.stations import SimulatedStation, place_stations
from ionowatch.support.arrays import Flags, Floats, Ints

ORBIT_MARGIN_MS = 2 * HOUR_MS  # how far the orbits reach beyond the scenario's days

_BLOCK_EPOCHS = 600


class Simulation:
    """The observations of a scenario, and the truth behind them.

    Every answer is a function of the scenario and the arguments, whatever was asked before.

    A station is named by its code, and a satellite by its number in gnss.satellites.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.stations = place_stations(scenario.stations, scenario.seed, sparse=scenario.realistic)
        self.satellites = satellites_of(scenario.systems)
        first_ms, last_ms = scenario.days_ms[0], scenario.days_ms[-1] + DAY_MS
        self.orbits = broadcast(scenario.systems, first_ms - ORBIT_MARGIN_MS, last_ms + ORBIT_MARGIN_MS)
        self._receivers: dict[str, tuple[Clock, Faults]] = {}

    def observations(
        self, station: str, start_ms: int | None = None, stop_ms: int | None = None
    ) -> Observations:
        """The scenario's epochs from `start_ms` up to but not including `stop_ms`. By default, all."""
        blocks = list(self.blocks(station, start_ms, stop_ms))
        return Observations.join(blocks or [self._observe(self._station(station), np.empty(0, np.int64))])

    def blocks(
        self, station: str, start_ms: int | None = None, stop_ms: int | None = None, step_ms: int = 1
    ) -> Iterator[Observations]:
        """Yield the rows of `observations` in blocks of a bounded size. No block is empty.

        Only the epochs that are multiples of `step_ms` are made.
        """
        scenario, site = self.scenario, self._station(station)
        start_ms = scenario.start_ms if start_ms is None else max(start_ms, scenario.start_ms)
        stop_ms = scenario.stop_ms if stop_ms is None else min(stop_ms, scenario.stop_ms)
        step_ms = math.lcm(step_ms, scenario.interval_ms)
        epochs_ms = range(start_ms + -start_ms % step_ms, stop_ms, step_ms)
        for first in range(0, len(epochs_ms), _BLOCK_EPOCHS):
            if block := self._observe(site, np.array(epochs_ms[first : first + _BLOCK_EPOCHS])):
                yield block

    def sky_deg(self, station: str, satellite: int | Ints, gps_ms: Ints) -> Floats:
        """SKY_COLUMNS, for one satellite or for one at each time."""
        return sky_at(self.orbits, self._station(station), np.broadcast_to(satellite, len(gps_ms)), gps_ms)

    def slant_tec_tecu(self, station: str, satellite: int | Ints, gps_ms: Ints) -> Floats:
        """The true TEC along the line of sight, scintillation included. NaN below the horizon."""
        satellites = np.broadcast_to(satellite, len(gps_ms))
        sky = self.sky_deg(station, satellites, gps_ms)
        seen = sky[:, ELEVATION] >= 0
        tec_tecu = np.full(len(gps_ms), np.nan)
        site = self._station(station)
        tec_tecu[seen] = self._path(site, satellites[seen], gps_ms[seen], sky[seen])[0]
        return tec_tecu

    def depletion(self, station: str, satellite: int | Ints, gps_ms: Ints) -> Floats:
        """The share of the TEC that a bubble has taken: 0 outside bubbles, and NaN below the horizon."""
        sky = self.sky_deg(station, satellite, gps_ms)
        seen = sky[:, ELEVATION] >= 0
        share = np.full(len(gps_ms), np.nan)
        share[seen] = self._pierced(sky[seen], gps_ms[seen])[1]
        return share

    def slips(self, station: str, until_ms: int | None = None) -> list[Slip]:
        """The station's slips up to a time. By default, all."""
        until_ms = self.scenario.stop_ms if until_ms is None else until_ms
        return [slip for slip in self._receiver(station, until_ms)[1].slips if slip.gps_ms <= until_ms]

    def gaps(self, station: str, until_ms: int | None = None) -> list[Gap]:
        """The station's gaps that start up to a time. By default, all."""
        until_ms = self.scenario.stop_ms if until_ms is None else until_ms
        return [gap for gap in self._receiver(station, until_ms)[1].gaps if gap.start_ms <= until_ms]

    def clock_jumps(self, station: str) -> list[ClockJump]:
        return self._receiver(station, 0)[0].jumps()

    def _station(self, code: str) -> SimulatedStation:
        if code not in self.stations:
            raise InputError(
                f"no station {code!r} is simulated. The codes run from SIM1 to {[*self.stations][-1]}."
            )
        return self.stations[code]

    def _receiver(self, code: str, until_ms: int) -> tuple[Clock, Faults]:
        if code not in self._receivers:
            site = self._station(code)
            self._receivers[code] = Clock(self.scenario, site.key), Faults(self.scenario, site, self.orbits)
        self._receivers[code][1].plan_until(until_ms)
        return self._receivers[code]

    def _observe(self, site: SimulatedStation, epochs_ms: Ints) -> Observations:
        clock, faults = self._receiver(site.code, int(epochs_ms.max(initial=0)))
        gps_ms, satellite = (
            np.repeat(epochs_ms, len(self.satellites)),
            np.tile(self.satellites, len(epochs_ms)),
        )
        sky = sky_at(self.orbits, site, satellite, gps_ms)
        tracked = (sky[:, ELEVATION] >= receiver.HORIZON_DEG) & ~faults.missing(satellite, gps_ms)
        gps_ms, satellite, sky = gps_ms[tracked], satellite[tracked], sky[tracked]

        channel = self.orbits.channels(satellite, gps_ms)
        carrier_hz = receiver.carriers_hz(satellite, channel)
        code_clock_s, phase_clock_s = clock.offsets_s(gps_ms)
        path_m = range_m(self.orbits, site, satellite, gps_ms, code_clock_s)
        tec_tecu, depletion = self._path(site, satellite, gps_ms, sky)
        delay_m = receiver.delay_m(tec_tecu, carrier_hz)
        code_m = (path_m + LIGHT_M_PER_S * code_clock_s)[:, None] + delay_m
        phase_m = (path_m + LIGHT_M_PER_S * phase_clock_s)[:, None] - delay_m
        cn0_dbhz = receiver.cn0_dbhz(sky[:, ELEVATION])
        for chosen, number, rows in self._scintillating(site, satellite):
            cn0_dbhz[rows] += scintillation.fading_db(chosen.s4, site.key, number, gps_ms[rows])[:, None]
        if self.scenario.bubble_scintillation:
            cn0_dbhz += scintillation.bubble_fading_db(depletion, site.key, satellite, gps_ms)[:, None]
        if self.scenario.noise:
            noise = receiver.noise(site.key, satellite, gps_ms, sky[:, ELEVATION])
            code_m, phase_m, cn0_dbhz = code_m + noise[0], phase_m + noise[1], cn0_dbhz + noise[2]

        slipped_cycles, flagged = faults.slipped(satellite, gps_ms)
        phase_cycles = receiver.to_cycles(phase_m, carrier_hz, site.key, satellite) + slipped_cycles
        signal, lock = receiver.signals(satellite), (LOST_LOCK * flagged).astype(np.uint8)
        return Observations(gps_ms, satellite, channel, signal, phase_cycles, code_m, cn0_dbhz, lock)

    def _path(
        self, site: SimulatedStation, satellite: Ints, gps_ms: Ints, sky: Floats
    ) -> tuple[Floats, Floats]:
        """The slant TEC and the depletion."""
        background_tecu, depletion = self._pierced(sky, gps_ms)
        tec_tecu = (
            background_tecu * (1 - depletion) * slant_factor(sky[:, ELEVATION], ionosphere.SHELL_HEIGHT_KM)
        )
        for chosen, number, rows in self._scintillating(site, satellite):
            one = satellite[rows][:1]
            f1_hz = receiver.carriers_hz(one, self.orbits.channels(one, gps_ms[rows][:1]))[0, 0]
            phase_rad = scintillation.phase_rad(chosen.sigma_phi_rad, site.key, number, gps_ms[rows])
            tec_tecu[rows] += phase_rad / radians_per_tecu(f1_hz)
        if self.scenario.bubble_scintillation:
            carrier_hz = receiver.carriers_hz(satellite, self.orbits.channels(satellite, gps_ms))
            phase_rad = scintillation.bubble_phase_rad(depletion, site.key, satellite, gps_ms)
            tec_tecu += phase_rad / radians_per_tecu(carrier_hz[:, 0])
        return tec_tecu, depletion

    def _pierced(self, sky: Floats, gps_ms: Ints) -> tuple[Floats, Floats]:
        """The background and its depletion at the pierce points."""
        return shell.tec_and_depletion(self.scenario, sky[:, IPP_LAT], sky[:, IPP_LON], gps_ms)

    def _scintillating(
        self, site: SimulatedStation, satellite: Ints
    ) -> Iterator[tuple[Scintillation, int, Flags]]:
        """Yield each Scintillation that bears on these rows, with its satellite's number and rows.

        The last one wins.
        """
        here = {
            NUMBERS[s.satellite]: s for s in self.scenario.scintillation if s.station in (None, site.code)
        }
        for number, chosen in here.items():
            if (rows := satellite == number).any():
                yield chosen, number, rows
