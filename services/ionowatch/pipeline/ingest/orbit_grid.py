"""A day's orbits that place each satellite once for all stations with 30 s data, which share their epochs."""

from functools import cached_property

import numpy as np

from ionowatch.gnss.orbits import POSITION, Orbits
from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.gnss.time import DAY_MS, SECOND_MS
from ionowatch.support.arrays import Flags, Floats, Ints, sparse_zeros

_STEP_MS = 30 * SECOND_MS
_STEPS = DAY_MS // _STEP_MS


class GriddedOrbits(Orbits):
    """Orbits that remember the states which they have given at whole half minutes of one day."""

    def states(self, satellite: Ints, gps_ms: Ints, offsets_s: tuple[float, ...]) -> Floats:
        if len(offsets_s) != 1 or not len(gps_ms):
            return super().states(satellite, gps_ms, offsets_s)
        day_ms = gps_ms.item(0) // DAY_MS * DAY_MS
        steps = (gps_ms - day_ms) // _STEP_MS
        if (day_ms + steps * _STEP_MS != gps_ms).any() or not 0 <= steps.min() <= steps.max() < _STEPS:
            return super().states(satellite, gps_ms, offsets_s)
        if (key := (day_ms, offsets_s)) not in self._grids:
            self._grids.clear()
            size = SATELLITE_LIMIT * _STEPS
            self._grids[key] = sparse_zeros((size, POSITION + 3), np.dtype(float)), np.zeros(size, bool)
        (known, is_known), places = self._grids[key], satellite * _STEPS + steps
        if len(new := (~is_known.take(places)).nonzero()[0]):
            known[places[new]], is_known[places[new]] = (
                super().states(satellite[new], gps_ms[new], offsets_s),
                True,
            )
        return known.take(places, 0)

    @cached_property
    def _grids(self) -> dict[object, tuple[Floats, Flags]]:
        return {}
