"""Finds the speed and the tilt at which different satellites saw the same pattern.

Bubbles are stretched along the field and drift across it, so TEC depends mostly on
ξ = x cos θ − y sin θ − v t. For each v and θ, every satellite's traces are binned by ξ, and each pair of
satellites is correlated where it overlaps. docs/researcher/bubbles.md has the reasons.
"""

import math
from typing import NamedTuple

import numpy as np

from ionowatch.support.arrays import Floats, Ints
from ionowatch.support.kernel import kernel

TRACES = 3

# A profile has, by bin: the traces, their energy, the dwell, and running sums of the dwell and of its place.
_ENERGY, _DWELL, _DWELT, _PLACE = range(TRACES, TRACES + 4)
_STEP_M_PER_S, _STEP_DEG = 12.5, 5.0
# A fast drift has short delays, and so a wide peak.
_SPEEDS_M_PER_S = np.r_[-200:-125:25, -125:200:_STEP_M_PER_S, 200:301:25]
_FIRST_TILTS_DEG, _TILTS_DEG = np.array([-5.0, 5.0]), np.arange(-25, 26, _STEP_DEG)  # from the field's
_BIN_KM, _BINS = 20.0, 512
_KM_PER_MIN = 0.06  # of 1 m/s
_ALONG_KM = 170.0  # a pair that is so far apart along the field counts half
_LONGEST_DWELL_MIN = 8.0  # a pierce point that keeps pace with a bubble learns nothing more of it
_QUIET_ENERGY = 1.0  # of a pair, in minutes of a trace at full strength. Less can't correlate well.
_CHANCE = 0.15  # a pair that agrees less than this counts against the speed
# Higher speeds make more pairs overlap. The peak is placed by agreement per overlap, to this power.
_OVERLAP_POWER = 1.5
_MIN_MARGIN, _MIN_MARGIN_SHARE = 18.0, 0.3  # of the best speed's score, over that of any other peak
_MIN_YOUNG_MARGIN = 80.0  # bubbles that grow in many places at once look like a fast drift


class Alignment(NamedTuple):
    """A drift that clearly fits better than any other."""

    east_m_per_s: float
    uncertainty_m_per_s: float
    tilt_deg: float


def align(
    traces: Floats, east_km: Floats, north_km: Floats, declination_deg: float, is_young: bool
) -> Alignment | None:
    """Find the drift, or None if there is no clear one.

    The pierce points are by satellite and minute, with NaN for none. `traces` has TRACES values for each.
    """
    scores = _scan(traces, east_km, north_km, _SPEEDS_M_PER_S, declination_deg + _FIRST_TILTS_DEG)[0]
    by_speed = scores.max(axis=0)
    best = _SPEEDS_M_PER_S[by_speed.argmax()]
    margin = by_speed.max() - max(by_speed[abs(_SPEEDS_M_PER_S - best) > max(45, 0.35 * abs(best))].max(), 0)
    needed = max(_MIN_YOUNG_MARGIN if is_young else _MIN_MARGIN, _MIN_MARGIN_SHARE * by_speed.max())
    if margin < needed or best in _SPEEDS_M_PER_S[[0, -1]]:
        return None

    speeds, tilts_deg = best + _STEP_M_PER_S * np.arange(-3, 4), declination_deg + _TILTS_DEG
    tilt, tilt_deg = _peak(tilts_deg, _scan(traces, east_km, north_km, speeds[2:5], tilts_deg)[0].max(axis=1))
    if abs(tilt_deg - declination_deg) >= _TILTS_DEG[-1] - _STEP_DEG / 2:
        return None  # the pattern doesn't lie along the field
    scores, overlaps = _scan(traces, east_km, north_km, speeds, tilts_deg[tilt - 1 : tilt + 2])
    agreement = (scores + _CHANCE * overlaps) / np.maximum(overlaps, 1e-9) ** _OVERLAP_POWER
    _, speed = _peak(speeds, agreement.max(axis=0))
    # The spread of the errors on simulated nights, by margin.
    return Alignment(speed, math.sqrt(7**2 + 1800 / margin), tilt_deg)


def _peak(axis: Floats, heights: Floats) -> tuple[int, float]:
    """The highest inner point, and the top of the parabola through it and its neighbours."""
    at = 1 + int(heights[1:-1].argmax())
    before, top, after = heights[at - 1 : at + 2]
    shift = np.clip((after - before) / max(4 * top - 2 * before - 2 * after, 1e-12), -0.5, 0.5)
    return at, float(axis[at] + shift * (axis[1] - axis[0]))


@kernel
def _scan(traces: Floats, east_km: Floats, north_km: Floats, speeds: Floats, tilts_deg: Floats) -> Floats:
    """The score and the weighted overlap of all pairs, each by tilt and speed."""
    found = np.zeros((2, len(tilts_deg), len(speeds)))
    profiles, spans = np.zeros((len(traces), _BINS, _PLACE + 1)), np.zeros((len(traces), 2), np.int64)
    for row, tilt in enumerate(np.radians(tilts_deg)):
        across_km = east_km * math.cos(tilt) - north_km * math.sin(tilt)
        along_km = east_km * math.sin(tilt) + north_km * math.cos(tilt)
        for column, speed in enumerate(speeds):
            for one in range(len(traces)):
                _bin(traces[one], across_km[one], along_km[one], speed, profiles[one], spans[one])
                for other in range(one):
                    first, stop = max(spans[one, 0], spans[other, 0]), min(spans[one, 1], spans[other, 1])
                    if stop - first >= 3:
                        agreement, overlap = _compare(profiles, one, other, first, stop)
                        found[0, row, column] += (agreement - _CHANCE) * overlap
                        found[1, row, column] += overlap
    return found


@kernel
def _bin(
    traces: Floats, across_km: Floats, along_km: Floats, speed: float, profile: Floats, span: Ints
) -> None:
    """Replace a satellite's profile and its span of bins. A minute is shared among the bins that it swept."""
    profile.ravel()[span[0] * profile.shape[1] : span[1] * profile.shape[1]] = 0
    first, stop, before = _BINS, 0, -1
    for minute in range(len(across_km)):
        if math.isnan(across_km[minute]):
            before = -1
            continue
        drifted_km = across_km[minute] - _KM_PER_MIN * speed * (minute - len(across_km) / 2)
        here = min(max(int(drifted_km * (1 / _BIN_KM) + _BINS / 2), 1), _BINS - 1)
        low, high = (here, here) if before < 0 else (min(here, before + 1), max(here, before - 1))
        share = 1 / (high - low + 1)
        for swept in range(np.uint64(low), np.uint64(high + 1)):
            for trace in range(TRACES):
                profile[swept, trace] += share * traces[minute, trace]
            profile[swept, _DWELL] += share
            profile[swept, _PLACE] += share * along_km[minute]
        first, stop, before = min(first, here), max(stop, here + 1), here
    for here in range(first, stop):
        dwell_min = profile[here, _DWELL]
        if dwell_min > 0:
            scale = 1 / dwell_min
            for trace in range(TRACES):
                profile[here, trace] *= scale
                profile[here, _ENERGY] += profile[here, trace] ** 2 / 2
        profile[here, _DWELL] = min(dwell_min, _LONGEST_DWELL_MIN)
        profile[here, _DWELT] = profile[here - 1, _DWELT] + dwell_min
        profile[here, _PLACE] += profile[here - 1, _PLACE]
    span[0], span[1] = first, stop


@kernel
def _compare(profiles: Floats, one: int, other: int, first: int, stop: int) -> tuple[float, float]:
    """Fisher's z of two profiles' correlation, and its weight: their energy, less for a distant pair."""
    apart_km = 0.0
    for satellite, sign in ((one, 1), (other, -1)):
        dwell_min = profiles[satellite, stop - 1, _DWELT] - profiles[satellite, first - 1, _DWELT]
        apart_km += (
            sign
            * (profiles[satellite, stop - 1, _PLACE] - profiles[satellite, first - 1, _PLACE])
            / dwell_min
        )
    if not abs(apart_km) < 3 * _ALONG_KM:  # also if one of them has a gap all through
        return 0.0, 0.0
    product = energy = 0.0
    for here in range(np.uint64(first), np.uint64(stop)):
        dwell_min, shared = min(profiles[one, here, _DWELL], profiles[other, here, _DWELL]), 0.0
        for trace in range(TRACES):
            shared += profiles[one, here, trace] * profiles[other, here, trace]
        product += dwell_min * shared
        energy += dwell_min * (profiles[one, here, _ENERGY] + profiles[other, here, _ENERGY])
    return math.atanh(0.95 * product / (energy + _QUIET_ENERGY)), energy / (1 + (apart_km / _ALONG_KM) ** 2)
