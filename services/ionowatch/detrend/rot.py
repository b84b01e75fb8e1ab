"""ROT, the rate of TEC, and its trend."""

import math

import numpy as np

from ionowatch.arrays import Floats
from ionowatch.bus.blocks import Arcs
from ionowatch.bus.history import Cadence, History
from ionowatch.bus.stage import State, restore_parts, save_parts
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.kernel import kernel
from ionowatch.settings import Settings


class TecRates:
    """ROT over 60 s, the same less its trend, and ROT over 30 s, at the epochs where a window can end."""

    def __init__(self, settings: Settings, cadence: Cadence) -> None:
        self._settings, self._step_ms = settings, cadence.step_ms
        self._tec = History(cadence, MINUTE_MS, channels=2, dtype=np.float64)
        self._rot = History(cadence, settings.trend_samples * MINUTE_MS, channels=1)

    def push(self, piece: Arcs) -> Floats:
        """The three rates in TECU/min, each for every row. `piece` spans no more than the cadence allows."""
        # A station whose epochs miss the ticks is served by its last epoch before each.
        early_ms = -piece.gps_ms % self._step_ms
        due = (early_ms == 0) | (early_ms < piece.sampling_s * SECOND_MS)
        rows = np.flatnonzero(due & ~np.isnan(piece.tec_tecu))
        gps_ms, satellite, tec_tecu = piece.gps_ms[rows], piece.satellite[rows], piece.tec_tecu[rows]
        self._tec.write(gps_ms, satellite, np.column_stack([tec_tecu, gps_ms]))

        then_ms = gps_ms[:, None] - [MINUTE_MS, MINUTE_MS // 2]
        past = self._tec.recall(gps_ms - MINUTE_MS // 2, satellite, MINUTE_MS // 2, 2)
        in_arc = (past[:, :, 1] == then_ms) & (then_ms >= piece.arc_ms[rows, None])
        change_tecu = np.where(in_arc, tec_tecu[:, None] - past[:, :, 0], np.nan)

        rates = np.full((3, len(piece)), np.nan)
        rot = rates[0, rows] = rates[1, rows] = change_tecu[:, 0]
        rates[2, rows] = 2 * change_tecu[:, 1]
        if self._settings.rot_trend == "line":
            self._rot.write(gps_ms, satellite, rot)
            earlier = self._rot.recall(
                gps_ms - MINUTE_MS, satellite, MINUTE_MS, self._settings.trend_samples - 1
            )
            rates[1, rows] -= trend(earlier[:, :, 0], rot, self._settings.trend_least_samples)
        return rates

    def save(self) -> State:
        return save_parts({"tec": self._tec, "rot": self._rot})

    def restore(self, state: State) -> None:
        restore_parts({"tec": self._tec, "rot": self._rot}, state)


@kernel
def trend(earlier: Floats, latest: Floats, least_samples: int) -> Floats:
    """For each row, the value at the latest sample of the least-squares line through all of them."""
    found = np.full(len(latest), math.nan)
    for row in range(len(latest)):
        count, sum_t, sum_tt, sum_y, sum_ty = 1, 0.0, 0.0, latest[row], 0.0
        for sample in range(earlier.shape[1]):
            t, y = sample - earlier.shape[1], earlier[row, sample]
            if not math.isnan(y):
                count, sum_t, sum_tt, sum_y, sum_ty = (
                    count + 1,
                    sum_t + t,
                    sum_tt + t * t,
                    sum_y + y,
                    sum_ty + t * y,
                )
        if count >= least_samples:
            found[row] = (sum_y * sum_tt - sum_t * sum_ty) / (count * sum_tt - sum_t * sum_t)
    return found
