"""The lock time of each signal, found without going through the epochs before."""

from functools import lru_cache

import numpy as np

from ionowatch.gnss.geometry import ELEVATION
from ionowatch.gnss.satellites import STATION
from ionowatch.gnss.time import HOUR_MS, MINUTE_MS
from ionowatch.model.blocks import Observations
from ionowatch.simulate.receiver import HORIZON_DEG
from ionowatch.simulate.simulation import Simulation
from ionowatch.support.arrays import Flags, Ints

_LONGEST_MS = 1 << 26  # 18.6 h, at which MSM7 stops counting
_SEARCH_STEP_MS, _SEARCH_SPAN_MS = 2 * MINUTE_MS, 4 * HOUR_MS
_SATELLITE_STRIDE_MS = 1 << 44  # joins a satellite and a time in one key


class Locks:
    """A station's lock times.

    Lock begins with the scenario, when a satellite rises, after a gap, and at a flagged slip.
    """

    def __init__(self, simulation: Simulation, station: str) -> None:
        self._simulation, self._station = simulation, station
        self._rises = lru_cache(_LONGEST_MS // _SEARCH_SPAN_MS + 4)(self._find_rises)
        self._losses = lru_cache(2)(self._find_losses)

    def held_ms(self, block: Observations) -> Ints:
        """The lock time of each row and carrier."""
        first_ms = max(int(block.gps_ms[0]) - _LONGEST_MS, self._simulation.scenario.start_ms)
        spans = range(first_ms // _SEARCH_SPAN_MS - 1, int(block.gps_ms[-1]) // _SEARCH_SPAN_MS + 1)
        rises = [self._rises(span) for span in spans]
        now = block.satellite * _SATELLITE_STRIDE_MS + block.gps_ms
        starts = (np.sort(np.concatenate([losses, *rises])) for losses in self._losses(spans[-1]))
        since = np.column_stack([keys[np.searchsorted(keys, now, "right") - 1] for keys in starts])
        held_ms: Ints = np.minimum(now[:, None] - since, _LONGEST_MS)
        return held_ms

    def _find_losses(self, span: int) -> list[Ints]:
        """For each carrier, when a satellite's lock began anew for a fault, up to the end of a span."""
        simulation, until_ms = self._simulation, (span + 1) * _SEARCH_SPAN_MS
        scenario, satellites = simulation.scenario, simulation.satellites.tolist()
        returns = [(gap.satellite, gap.stop_ms) for gap in simulation.gaps(self._station, until_ms)]
        returns.append((STATION, scenario.next_epoch_ms(scenario.start_ms)))
        both = [
            satellite * _SATELLITE_STRIDE_MS + gps_ms
            for lost, gps_ms in returns
            for satellite in (satellites if lost == STATION else [lost])
        ]
        flagged = [slip for slip in simulation.slips(self._station, until_ms) if slip.flagged]
        return [
            np.array(both + [s.satellite * _SATELLITE_STRIDE_MS + s.gps_ms for s in flagged if s.cycles[at]])
            for at in (0, 1)
        ]

    def _find_rises(self, span: int) -> Ints:
        """The first epoch of each pass that begins in one span: by a coarse search, then by bisection."""
        scenario, satellites = self._simulation.scenario, self._simulation.satellites
        grid_ms = span * _SEARCH_SPAN_MS + np.arange(0, _SEARCH_SPAN_MS + 1, _SEARCH_STEP_MS)
        if grid_ms[-1] <= scenario.start_ms:
            return np.empty(0, np.int64)
        seen = self._seen(np.repeat(satellites, len(grid_ms)), np.tile(grid_ms, len(satellites)))
        seen = seen.reshape(len(satellites), -1)
        row, step = np.nonzero(~seen[:, :-1] & seen[:, 1:])
        below, above = grid_ms[step] // scenario.interval_ms, grid_ms[step + 1] // scenario.interval_ms
        while (above - below > 1).any():
            middle = (below + above) // 2
            up = self._seen(satellites[row], middle * scenario.interval_ms)
            below, above = np.where(up, below, middle), np.where(up, middle, above)
        keys: Ints = satellites[row] * _SATELLITE_STRIDE_MS + above * scenario.interval_ms
        return keys

    def _seen(self, satellite: Ints, gps_ms: Ints) -> Flags:
        return self._simulation.sky_deg(self._station, satellite, gps_ms)[:, ELEVATION] >= HORIZON_DEG
