"""Levels each arc's phase TEC to the code's, and finds the moments at which a receiver's biases change.

An arc's level is the mean of code less phase, weighted by sin² of the elevation. A short arc levels badly
from its code alone. But TEC goes on through a slip, so the arc also inherits the level of the one before,
the more so the smoother TEC was. Together that is a Kalman filter with one unknown for each satellite.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ionowatch.gnss.satellites import PER_SYSTEM, SATELLITE_LIMIT, SYSTEMS
from ionowatch.gnss.time import MINUTE_MS
from ionowatch.model.blocks import TEC_STEP_MS
from ionowatch.model.stage import State
from ionowatch.pipeline.tec.samples import TecSamples
from ionowatch.support.arrays import Flags, Floats, Ints, Records, sparse_zeros
from ionowatch.support.kernel import kernel

# Variances are in TECU². Those of the code are at the zenith.
_CODE_VARIANCE = 25.0  # of a sample, counting that multipath repeats itself for minutes
_OUTLIER_VARIANCE = 15.0**2
_OUTLIERS_TO_RESTART = 10
_UNKNOWN = 1e10
_LONGEST_LINK_MS = 10 * MINUTE_MS
_LINK_VARIANCE, _LINK_SCATTERS, _FIRST_ROUGHNESS = 0.1, 3.0, 1.0
_ROUGHNESS_MEMORY = 0.8
# A receiver may have new biases after a silence, or a reset of all its arcs. One that is reset all the time
# must keep its links between arcs, so there only the codes can show a change.
_OUTAGE_MS, _RESET_EVERY_MS = 2 * MINUTE_MS, 60 * MINUTE_MS

# A step of the biases shows in the median, over a system's satellites, of the code's miss of the level.
_MIN_WITNESSES, _WITNESS_VARIANCE = 3, 25.0
_STEP_SLACK_TECU, _STEP_SLACK_SCATTERS = 2.5, 1.5
_STEP_SUM, _STEP_MOST_AT_ONCE = 10.0, 3.0  # in slacks
_SCATTER_MEMORY, _FIRST_SCATTER_TECU = 0.98, 3.0

_CHAIN = np.dtype(
    [
        ("gps_ms", "i8"),  # of the satellite's last sample, or 0
        ("arc_ms", "i8"),
        ("codes", "i8"),
        ("since_ms", "i8"),  # the start of the session that it is in
        ("phase_tecu", "f8"),
        ("step_tecu", "f8"),  # the phase's last step over 30 s
        ("roughness", "f8"),  # the recent mean square of the change in that step
        ("level_tecu", "f8"),
        ("variance", "f8"),
        ("outliers", "i8"),  # in a row
    ]
)
_RECEIVER = np.dtype(
    [
        ("gps_ms", "i8"),
        ("since_ms", "i8"),
        ("miss_variance", "f8", len(SYSTEMS)),
        ("sums", "f8", 2 * len(SYSTEMS)),  # Page's cumulative sums, for each system's steps up and down
        ("onsets_ms", "i8", 2 * len(SYSTEMS)),  # when each of them last left 0
    ]
)
_LEVEL, _VARIANCE, _EXPECTED, _EXPECTED_VARIANCE = range(4)


class Session(NamedTuple):
    """The start of a stretch of data in which the receiver's biases can't have changed."""

    start_ms: int
    outage_ms: int  # before it, or 0 if a step of the codes began it


class Leveller:
    """Levels samples as they come, each from the past alone."""

    def __init__(self) -> None:
        self._chains, self._receiver = sparse_zeros((SATELLITE_LIMIT,), _CHAIN), np.zeros(1, _RECEIVER)
        self._receiver["miss_variance"] = _FIRST_SCATTER_TECU**2

    def push(self, samples: TecSamples) -> tuple[Floats, list[Session]]:
        """Return each sample's level, to be added to its phase TEC, and the sessions that began."""
        found, starts = self._filter(samples)
        return found[_LEVEL], [Session(start_ms, outage_ms) for start_ms, _, outage_ms in starts.tolist()]

    def save(self) -> State:
        satellites = np.flatnonzero(self._chains["gps_ms"])
        return {
            "satellites": satellites,
            "chains": self._chains[satellites],
            "receiver": self._receiver.copy(),
        }

    def restore(self, state: State) -> None:
        self._chains[state["satellites"]], self._receiver[:] = state["chains"], state["receiver"]

    def _filter(self, samples: TecSamples, is_start: Flags | None = None) -> tuple[Floats, Ints]:
        """`is_start` flags the samples that begin a session, if those are known already."""
        known = np.zeros(0, bool) if is_start is None else is_start
        columns: Any = samples.gps_ms, samples.satellite, samples.codes, samples.arc_ms, known
        values = samples.phase_tecu, samples.code_tecu, np.sin(np.radians(samples.elevation_deg)) ** 2
        return _filter(columns, values, self._chains, self._receiver)


def level_in_hindsight(samples: TecSamples) -> tuple[Floats, list[Session]]:
    """Level each sample from its whole arc and the arcs on both sides, and date each step at its onset."""
    found, starts = Leveller()._filter(samples)
    start_ms, onset_ms, outage_ms = starts.T
    if np.any(onset_ms != start_ms):
        found, _ = Leveller()._filter(samples, np.isin(samples.gps_ms, onset_ms))
    _smooth(samples.satellite, found)
    return found[_LEVEL], list(map(Session, onset_ms.tolist(), outage_ms.tolist()))


@kernel
def _filter(
    columns: tuple[Any, ...], values: tuple[Any, ...], chains: Records, receivers: Records
) -> tuple[Floats, Ints]:
    """Run the filter. Returns four numbers for each sample, and each session's start, onset and outage."""
    gps_ms, satellite, codes, arc_ms, is_start = columns
    phase_tecu, code_tecu, sin2 = values
    found, misses, receiver = np.empty((4, len(gps_ms))), np.empty(PER_SYSTEM), receivers[0]
    starts, sessions, start = np.empty((len(gps_ms), 3), np.int64), 0, 0
    while start < len(gps_ms):
        now_ms, stop, onset_ms, count = gps_ms[start], start, 0, 0
        outage_ms = now_ms - receiver.gps_ms if now_ms - receiver.gps_ms > _OUTAGE_MS else 0
        if now_ms - receiver.since_ms > _RESET_EVERY_MS and _is_reset(gps_ms, arc_ms, start, receiver.gps_ms):
            outage_ms = now_ms - receiver.gps_ms
        if outage_ms or (len(is_start) and is_start[start]):
            receiver.since_ms = onset_ms = now_ms
        receiver.gps_ms = now_ms
        while stop < len(gps_ms) and gps_ms[stop] == now_ms:
            chain, system = chains[satellite[stop]], satellite[stop] // PER_SYSTEM
            _predict(chain, now_ms, arc_ms[stop], codes[stop], receiver.since_ms, phase_tecu[stop])
            if chain.variance < _WITNESS_VARIANCE and count < len(misses):
                misses[count], count = code_tecu[stop] - phase_tecu[stop] - chain.level_tecu, count + 1
            stop += 1
            if stop == len(gps_ms) or gps_ms[stop] != now_ms or satellite[stop] // PER_SYSTEM != system:
                if count >= _MIN_WITNESSES and not (onset_ms or len(is_start)):
                    onset_ms = _step_onset_ms(receiver, system, _median(misses, count))
                count = 0
        if onset_ms:
            starts[sessions, 0], starts[sessions, 1], starts[sessions, 2] = now_ms, onset_ms, outage_ms
            receiver.since_ms, sessions = now_ms, sessions + 1
            for at in range(len(receiver.sums)):
                receiver.sums[at] = 0.0
        for row in range(start, stop):
            chain = chains[satellite[row]]
            if onset_ms:
                chain.variance, chain.since_ms = _UNKNOWN, now_ms
            found[_EXPECTED, row], found[_EXPECTED_VARIANCE, row] = _update(
                chain, code_tecu[row] - phase_tecu[row], sin2[row]
            )
            found[_LEVEL, row], found[_VARIANCE, row] = chain.level_tecu, chain.variance
        start = stop
    return found, starts[:sessions]


@kernel
def _is_reset(gps_ms: Ints, arc_ms: Ints, start: int, before_ms: int) -> bool:
    """Whether every arc of the epoch at the row `start` is newer than the epoch before."""
    row = start
    while row < len(gps_ms) and gps_ms[row] == gps_ms[start]:
        if arc_ms[row] <= before_ms:
            return False
        row += 1
    return row - start > _MIN_WITNESSES


@kernel
def _predict(chain: Any, now_ms: int, arc_ms: int, codes: int, since_ms: int, phase_tecu: float) -> None:
    """Carry a satellite's level on to its next sample, over a break if there is one."""
    steps = (now_ms - chain.gps_ms) / TEC_STEP_MS
    is_same = chain.codes == codes and chain.since_ms == since_ms
    if not is_same or now_ms - chain.gps_ms > _LONGEST_LINK_MS:
        chain.variance, chain.step_tecu, chain.roughness = _UNKNOWN, 0.0, _FIRST_ROUGHNESS
    elif arc_ms != chain.arc_ms:
        chain.level_tecu += chain.phase_tecu + chain.step_tecu * steps - phase_tecu
        chain.variance += (_LINK_VARIANCE + _LINK_SCATTERS**2 * chain.roughness * steps) * steps
    elif steps > 0:
        bend_tecu = (phase_tecu - chain.phase_tecu) / steps - chain.step_tecu
        chain.roughness = _ROUGHNESS_MEMORY * chain.roughness + (1 - _ROUGHNESS_MEMORY) * bend_tecu**2
        chain.step_tecu += bend_tecu
    chain.gps_ms, chain.arc_ms, chain.codes, chain.since_ms = now_ms, arc_ms, codes, since_ms
    chain.phase_tecu = phase_tecu


@kernel
def _update(chain: Any, seen_tecu: float, sin2: float) -> tuple[float, float]:
    """Take one value of code less phase. Returns the level and the variance that were expected before it."""
    sin2 = max(sin2, 1e-3)
    is_outlier = (seen_tecu - chain.level_tecu) ** 2 > _OUTLIER_VARIANCE / sin2 + 16 * chain.variance
    chain.outliers = chain.outliers + 1 if is_outlier else 0
    if chain.outliers > _OUTLIERS_TO_RESTART or chain.variance >= _UNKNOWN:
        chain.level_tecu, chain.variance, chain.outliers = seen_tecu, _UNKNOWN, 0
    expected = chain.level_tecu, chain.variance
    if not chain.outliers:
        gain = chain.variance / (chain.variance + _CODE_VARIANCE / sin2)
        chain.level_tecu += gain * (seen_tecu - chain.level_tecu)
        chain.variance = gain * _CODE_VARIANCE / sin2
    return expected


@kernel
def _step_onset_ms(receiver: Any, system: int, miss_tecu: float) -> int:
    """Take a system's median miss. Returns when a step of the biases began, once it is sure, or 0."""
    variance = receiver.miss_variance[system]
    slack_tecu = max(_STEP_SLACK_TECU, _STEP_SLACK_SCATTERS * math.sqrt(variance))
    if abs(miss_tecu) < _STEP_MOST_AT_ONCE * slack_tecu:  # or many steps would pass for noise
        receiver.miss_variance[system] = _SCATTER_MEMORY * variance + (1 - _SCATTER_MEMORY) * miss_tecu**2
    for side in range(2):
        at, excess = 2 * system + side, (1 - 2 * side) * miss_tecu / slack_tecu - 1
        # A step far above the noise began now, whatever the noise had summed to.
        if not receiver.sums[at] or receiver.sums[at] < _STEP_MOST_AT_ONCE < excess:
            receiver.onsets_ms[at] = receiver.gps_ms
        receiver.sums[at] = max(receiver.sums[at] + min(excess, _STEP_MOST_AT_ONCE), 0.0)
        if receiver.sums[at] > _STEP_SUM:
            return int(receiver.onsets_ms[at])
    return 0


@kernel
def _median(values: Floats, count: int) -> float:
    """The median of the first few values, which are left in order."""
    for done in range(1, count):
        at = done
        while at and values[at - 1] > values[at]:
            values[at - 1], values[at], at = values[at], values[at - 1], at - 1
    return float(values[(count - 1) // 2] + values[count // 2]) / 2


@kernel
def _smooth(satellite: Ints, found: Floats) -> None:
    """Carry what later samples tell back to the earlier ones (Rauch, Tung and Striebel, 1965)."""
    next_row = np.full(SATELLITE_LIMIT, -1)
    for row in range(len(satellite) - 1, -1, -1):
        after, next_row[satellite[row]] = next_row[satellite[row]], row
        if after >= 0 and found[_EXPECTED_VARIANCE, after] < _UNKNOWN:
            gain = found[_VARIANCE, row] / found[_EXPECTED_VARIANCE, after]
            found[_LEVEL, row] += gain * (found[_LEVEL, after] - found[_EXPECTED, after])
