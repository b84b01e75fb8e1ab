"""Estimates the code biases in levelled TEC: one for each satellite, pair of codes and era.

An era is a stretch of time in which the receiver's biases stayed the same.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ionowatch.gnss.geometry import Position
from ionowatch.gnss.satellites import GLONASS, PER_SYSTEM, SATELLITE_LIMIT, SYSTEMS
from ionowatch.gnss.time import HOUR_MS, MINUTE_MS
from ionowatch.model.blocks import Block
from ionowatch.pipeline.tec.ionosphere import LocalIonosphere
from ionowatch.pipeline.tec.least_squares import BiasTerms, solve_alone, solve_with_model
from ionowatch.pipeline.tec.levelling import Session
from ionowatch.support.arrays import Floats, Ints

MIN_SPAN_MS = 6 * HOUR_MS  # of data, below which a station can't calibrate itself
# What has been taken off a point already: no bias, the satellite's, or the receiver's too.
NOTHING, SATELLITE_PART, BOTH_PARTS = range(3)

_MAX_UNCERTAINTY_TECU = 10.0  # by the fit's own reckoning, which is cautious
_MAX_SESSIONS = 16  # beyond these, the shortest outages are taken to have changed nothing
_CHANGE_TECU = 2.5
# The proof that a change needs, by the outage before it. Over a long one the ionosphere changes too.
_OUTAGES_MS, _CHANGE_SIGMAS = (0, 15 * MINUTE_MS), (0.0, 1.5, 3.0)
_LOW_DEG, _LOW_WEIGHT = 30.0, 0.01  # against a map, low points count only where there are no others
_NEGATIVE_SHARE, _MAX_LIFT_TECU = 0.003, 5.0
# How large a bias may well be, in TECU: any, a known one, and a receiver's own for one satellite. That is
# larger in GLONASS, whose satellites have carriers of their own.
_ANY, _KNOWN, _OWN, _OWN_GLONASS = 1000.0, 0.01, 1.0, 10.0
_CODES_LIMIT = 256 * 256
_KEYS_IN_ERA = SATELLITE_LIMIT * _CODES_LIMIT


@dataclass(frozen=True)
class Points(Block):
    """Levelled slant TEC, with the biases still in it."""

    codes: Ints
    stec_tecu: Floats
    elevation_deg: Floats
    azimuth_deg: Floats
    removed: Ints  # NOTHING, SATELLITE_PART or BOTH_PARTS

    def keys(self, eras_ms: Sequence[int] = ()) -> Ints:
        """A number for each point's era, satellite and codes. `eras_ms` are the starts of the later eras."""
        era = np.searchsorted(np.array(eras_ms, np.int64), self.gps_ms, "right")
        return era * _KEYS_IN_ERA + self.key_of(self.satellite, self.codes)

    @staticmethod
    def key_of(satellite: Ints, codes: Ints) -> Ints:
        """The key in the first era."""
        return satellite * _CODES_LIMIT + codes


class Estimate(NamedTuple):
    """The biases that the data is enough for."""

    keys: Ints  # in order
    bias_tecu: Floats

    def of(self, keys: Ints) -> Floats:
        """Look up biases, with NaN for those that are not known."""
        if not len(self.keys):
            return np.full(len(keys), np.nan)
        places = self.keys.searchsorted(keys)
        return np.where(
            self.keys.take(places, mode="clip") == keys, self.bias_tecu.take(places, mode="clip"), np.nan
        )

    def of_era(self, era: int) -> "Estimate":
        """Keep one era's biases, under the keys of the first."""
        is_own = self.keys // _KEYS_IN_ERA == era
        return Estimate(self.keys[is_own] % _KEYS_IN_ERA, self.bias_tecu[is_own])


def estimate_biases(points: Points, eras_ms: Sequence[int], position_m: Position | None) -> Estimate:
    """Fit the biases. With no position there is no model: the ionosphere has been taken off the points."""
    keys, firsts = np.unique(points.keys(eras_ms), return_index=True)
    terms = _terms(points, eras_ms)
    found, covariance = _solve(terms, points, position_m)
    own = terms.unknowns[firsts]
    variance = covariance[own[:, :, None], own[:, None, :]].sum(axis=(1, 2))
    is_sure = variance <= (_MAX_UNCERTAINTY_TECU**2 if position_m else np.inf)
    return Estimate(keys[is_sure], found[own].sum(axis=1)[is_sure])


def lift_to_zero(estimate: Estimate, points: Points, eras_ms: Sequence[int]) -> Estimate:
    """Lower all biases alike, if that is needed for nearly all of the TEC to be above zero."""
    stec_tecu = points.stec_tecu - estimate.of(points.keys(eras_ms))
    stec_tecu = stec_tecu[
        ~np.isnan(stec_tecu) & (points.removed != BOTH_PARTS) & (points.elevation_deg >= _LOW_DEG)
    ]
    lowest_tecu = np.quantile(stec_tecu, _NEGATIVE_SHARE) if len(stec_tecu) else 0.0
    return Estimate(estimate.keys, estimate.bias_tecu + np.clip(lowest_tecu, -_MAX_LIFT_TECU, 0))


def is_unsteady(sessions: Sequence[Session]) -> bool:
    """Whether a receiver's codes step too often for its biases to be followed."""
    return sum(not each.outage_ms for each in sessions) > _MAX_SESSIONS


def find_eras(points: Points, sessions: Sequence[Session], position_m: Position | None) -> list[int]:
    """Find the sessions that began with new biases, by giving each an offset for each system."""
    later = [each for each in sessions if points.gps_ms[0] < each.start_ms <= points.gps_ms[-1]]
    later = sorted(sorted(later, key=lambda each: -(each.outage_ms or np.inf))[:_MAX_SESSIONS])
    if not later:
        return []
    session = np.searchsorted([each.start_ms for each in later], points.gps_ms, "right")
    terms = _terms(points, ())
    count, offset = len(terms.spread_tecu), points.satellite // PER_SYSTEM * (len(later) + 1) + session
    spread_tecu = np.append(terms.spread_tecu, np.full(len(SYSTEMS) * (len(later) + 1), _ANY))
    terms = BiasTerms(np.column_stack([terms.unknowns, count + offset]), spread_tecu)
    found, covariance = _solve(terms, points, position_m)

    changed = set()
    for system in np.unique(points.satellite // PER_SYSTEM):
        first = count + system * (len(later) + 1)
        for old, new in pairwise(first + np.unique(session[points.satellite // PER_SYSTEM == system])):
            variance = covariance[old, old] + covariance[new, new] - 2 * covariance[old, new]
            began = later[new - first - 1]
            doubt_tecu = _CHANGE_SIGMAS[bisect_left(_OUTAGES_MS, began.outage_ms)] * np.sqrt(abs(variance))
            if abs(found[new] - found[old]) > _CHANGE_TECU + doubt_tecu:
                changed.add(began.start_ms)
    return sorted(changed)


def _terms(points: Points, eras_ms: Sequence[int]) -> BiasTerms:
    """Split each bias into the receiver's part in its era, the satellite's, and what the era adds to that."""
    of_era = points.keys(eras_ms)
    is_known, is_glonass = points.removed == BOTH_PARTS, points.satellite // PER_SYSTEM == GLONASS
    own_tecu = np.where(is_glonass, _OWN_GLONASS, _OWN)
    parts = [
        (of_era - points.satellite * _CODES_LIMIT, np.full(len(points), _ANY)),
        (points.keys(), np.where(points.removed == NOTHING, _ANY, own_tecu)),
        *([(of_era, 2 * own_tecu)] if eras_ms else []),
    ]
    unknowns, spread_tecu = [], np.empty(0)
    for keys, spread in parts:
        _, firsts, places = np.unique(np.where(is_known, -1, keys), return_index=True, return_inverse=True)
        unknowns.append(len(spread_tecu) + places)
        spread_tecu = np.append(spread_tecu, np.where(is_known, _KNOWN, spread)[firsts])
    return BiasTerms(np.column_stack(unknowns), spread_tecu)


def _solve(terms: BiasTerms, points: Points, position_m: Position | None) -> tuple[Floats, Floats]:
    weights = np.sin(np.radians(points.elevation_deg)) ** 2 + 1e-3
    if not position_m:
        weights *= np.where(points.elevation_deg < _LOW_DEG, _LOW_WEIGHT, 1)
        return solve_alone(terms, points.stec_tecu, weights)
    model = LocalIonosphere(position_m, points.gps_ms, points.elevation_deg, points.azimuth_deg)
    return solve_with_model(terms, model, points.gps_ms, points.stec_tecu, weights)
