"""Calibrates a live station's TEC with the biases that its last days have shown."""

import zlib

import numpy as np

from ionowatch.gnss.geometry import Position, slant_factor
from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.gnss.time import DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS
from ionowatch.model.stage import State, restore_parts, save_parts
from ionowatch.model.tables import TEC_SHELL_KM
from ionowatch.pipeline.tec.biases import (
    MIN_SPAN_MS,
    Estimate,
    Points,
    estimate_biases,
    find_eras,
    is_unsteady,
    lift_to_zero,
)
from ionowatch.pipeline.tec.levelling import Leveller, Session
from ionowatch.pipeline.tec.samples import TecSamples
from ionowatch.support.arrays import Floats

# The memory holds one epoch in 20 minutes, for two days of data. An outage leaves it alone for some days.
_STEP_MS, _EPOCHS, _OLDEST_MS = 20 * MINUTE_MS, 144, 5 * DAY_MS
_FIT_EVERY_MS = 3 * HOUR_MS
_YOUNG_MS = HOUR_MS  # a session is fitted at every step for this long
_SETTLING_MS = 5 * MINUTE_MS  # after which a new session's arcs are levelled well enough for a first fit
# How far vertical TEC may have moved over an outage, if the biases are to be trusted until the next fit.
_DRIFT_TECU, _DRIFT_TECU_PER_H = 8.0, 25.0

# A point as it is saved, in 16 bytes. Its angles are in hundredths of a degree.
_SAVED = np.dtype(
    [
        ("age_s", "f4"),
        ("satellite", "u2"),
        ("codes", "u2"),
        ("stec_tecu", "f4"),
        ("elevation", "u2"),
        ("azimuth", "u2"),
    ]
)
_NO_BIASES = Estimate(np.empty(0, np.int64), np.empty(0))


class BiasLearner:
    """Levels samples as they come, remembers a few of them, and fits the biases to those now and then."""

    def __init__(self, station: str) -> None:
        # Stations start together, but should not all be fitted together.
        self._stagger_ms = zlib.crc32(station.encode()) % _FIT_EVERY_MS
        self._leveller, self._estimate = Leveller(), _NO_BIASES
        self._points = np.empty(0, _SAVED)
        self._sessions: list[Session] = []
        self._newest_ms = self._due_ms = 0  # when an epoch was last remembered, and when the next will be
        self._levels = np.zeros(SATELLITE_LIMIT)  # as they were then
        self._vtec_tecu = np.nan  # the median at the last epoch

    def push(self, samples: TecSamples, position_m: Position) -> tuple[Floats, Floats]:
        """Return each sample's levelled TEC, and its bias or NaN."""
        level_tecu, sessions = self._leveller.push(samples)
        stec_tecu, bias_tecu = samples.phase_tecu + level_tecu, np.empty(len(samples))
        keys = Points.key_of(samples.satellite, samples.codes)
        slant = slant_factor(samples.elevation_deg, TEC_SHELL_KM)
        starts, start = {each.start_ms: each for each in sessions}, 0
        while start < len(samples):
            now_ms = int(samples.gps_ms[start])
            rows = slice(start, start := int(samples.gps_ms.searchsorted(now_ms, "right")))
            if session := starts.get(now_ms):
                self._begin(session, _median((stec_tecu[rows] - self._estimate.of(keys[rows])) / slant[rows]))
            if now_ms >= self._due_ms:
                self._learn(samples[rows], level_tecu[rows], position_m)
            bias_tecu[rows] = self._estimate.of(keys[rows])
            self._vtec_tecu = _median((stec_tecu[rows] - bias_tecu[rows]) / slant[rows])
        return stec_tecu, bias_tecu

    def save(self) -> State:
        return save_parts({"leveller": self._leveller}) | {
            "points": self._points.copy(),
            "sessions_ms": np.array(self._sessions, np.int64).reshape(-1, 2),
            "keys": self._estimate.keys,
            "bias_tecu": self._estimate.bias_tecu,
            "times_ms": np.array([self._newest_ms, self._due_ms], np.int64),
            "satellites": (satellites := np.flatnonzero(self._levels)),
            "level_tecu": self._levels[satellites],
            "vtec_tecu": np.array(self._vtec_tecu, np.float64),
        }

    def restore(self, state: State) -> None:
        restore_parts({"leveller": self._leveller}, state)
        self._points, self._estimate = state["points"].copy(), Estimate(state["keys"], state["bias_tecu"])
        self._sessions = [Session(*each) for each in state["sessions_ms"].tolist()]
        self._newest_ms, self._due_ms = state["times_ms"].tolist()
        self._levels[state["satellites"]], self._vtec_tecu = state["level_tecu"], float(state["vtec_tecu"])

    def _begin(self, session: Session, vtec_tecu: float) -> None:
        """Start a session. `vtec_tecu` is what the biases so far make of its first epoch."""
        allowed_tecu = _DRIFT_TECU + _DRIFT_TECU_PER_H * session.outage_ms / HOUR_MS
        is_plausible = vtec_tecu > -_DRIFT_TECU and not abs(vtec_tecu - self._vtec_tecu) > allowed_tecu
        due_ms = session.start_ms + _SETTLING_MS
        if is_plausible and 0 < session.outage_ms < _OLDEST_MS:
            due_ms = self._next_step_ms(due_ms)  # or a caster's outage would bring all fits at once
        else:
            self._estimate = _NO_BIASES
        # Learning is put off only once, since a stream that keeps breaking would never learn.
        if not self._sessions or self._sessions[-1].start_ms <= self._newest_ms:
            self._due_ms = due_ms
        self._sessions.append(session)

    def _next_step_ms(self, gps_ms: int) -> int:
        return gps_ms + _STEP_MS - (gps_ms + self._stagger_ms) % _STEP_MS

    def _learn(self, epoch: TecSamples, level_tecu: Floats, position_m: Position) -> None:
        """Remember an epoch, and fit the biases anew if that is due."""
        now_ms, before_ms = int(epoch.gps_ms[0]), self._newest_ms
        points = self._remember(epoch, level_tecu)
        self._due_ms = self._next_step_ms(now_ms)
        self._sessions = [each for each in self._sessions if each.start_ms > points.gps_ms[0]]
        span_ms = len(np.unique((points.gps_ms + self._stagger_ms) // _STEP_MS)) * _STEP_MS
        if span_ms < MIN_SPAN_MS or is_unsteady(self._sessions):
            self._estimate = _NO_BIASES
            return
        is_due = (now_ms + self._stagger_ms) // _FIT_EVERY_MS > (
            before_ms + self._stagger_ms
        ) // _FIT_EVERY_MS
        is_young = bool(self._sessions) and now_ms - self._sessions[-1].start_ms < _YOUNG_MS
        if is_due or is_young or np.isnan(self._estimate.of(points[-len(epoch) :].keys())).any():
            eras_ms = find_eras(points, self._sessions, position_m)
            estimate = lift_to_zero(estimate_biases(points, eras_ms, position_m), points, eras_ms)
            self._estimate = estimate.of_era(len(eras_ms))

    def _remember(self, epoch: TecSamples, level_tecu: Floats) -> Points:
        """Add an epoch to the memory, and return all that it holds."""
        now_ms, old = int(epoch.gps_ms[0]), self._points
        # An arc that has gone on is better levelled now, and so are its earlier points.
        since_ms, gain_tecu = np.full(SATELLITE_LIMIT, now_ms), np.zeros(SATELLITE_LIMIT)
        since_ms[epoch.satellite] = np.maximum(
            epoch.arc_ms, self._sessions[-1].start_ms if self._sessions else 0
        )
        has_gone_on = self._levels[epoch.satellite] != 0
        gain_tecu[epoch.satellite] = has_gone_on * (level_tecu - self._levels[epoch.satellite])
        old_ms = self._newest_ms - SECOND_MS * old["age_s"].astype(np.int64)
        old["stec_tecu"] += gain_tecu[old["satellite"]] * (old_ms >= since_ms[old["satellite"]])
        self._levels[:] = 0
        self._levels[epoch.satellite] = level_tecu

        new = np.empty(len(epoch), _SAVED)
        new["satellite"], new["codes"], new["stec_tecu"] = (
            epoch.satellite,
            epoch.codes,
            epoch.phase_tecu + level_tecu,
        )
        new["elevation"], new["azimuth"] = (
            np.rint(100 * epoch.elevation_deg),
            np.rint(100 * epoch.azimuth_deg),
        )
        gps_ms = np.append(old_ms, epoch.gps_ms)
        kept = gps_ms >= max(np.unique(gps_ms)[-_EPOCHS:][0], now_ms - _OLDEST_MS)
        self._points, self._newest_ms, gps_ms = np.append(old, new)[kept], now_ms, gps_ms[kept]
        self._points["age_s"] = (now_ms - gps_ms) // SECOND_MS
        satellite, codes = (self._points[name].astype(np.int64) for name in ("satellite", "codes"))
        angles_deg = self._points["elevation"] / 100, self._points["azimuth"] / 100
        return Points(
            gps_ms,
            satellite,
            codes,
            self._points["stec_tecu"].astype(float),
            *angles_deg,
            np.zeros_like(codes),
        )


def _median(values: Floats) -> float:
    """The upper median of the values that are not NaN, or NaN."""
    known = np.sort(values[values == values])
    return float(known[len(known) // 2]) if len(known) else np.nan
