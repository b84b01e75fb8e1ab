"""Robust least squares for biases, beside a model of the ionosphere or without one."""

from typing import NamedTuple

import numpy as np

from ionowatch.gnss.time import HOUR_MS
from ionowatch.pipeline.tec import ionosphere
from ionowatch.pipeline.tec.ionosphere import LocalIonosphere
from ionowatch.support.arrays import Floats, Ints
from ionowatch.support.kernel import kernel

_ROUNDS = 4
_HEIGHTS_KM = 250.0, 700.0
_MIN_SCATTER_TECU = 0.2
_TAILS = 4.0  # the degrees of freedom of Student's t
_ALIKE = 4.0  # points along a track share their errors, so this many count as one


class BiasTerms(NamedTuple):
    """The unknowns whose sum is each point's bias."""

    unknowns: Ints  # by point, a few each
    spread_tecu: Floats  # how large each unknown may well be


def solve(
    terms: BiasTerms, gps_ms: Ints, tec_tecu: Floats, weights: Floats, model: LocalIonosphere | None
) -> tuple[Floats, Floats]:
    """Fit TEC = biases + model. Returns the unknowns of the biases, and their covariance.

    Each round weights the hours by how well they fitted, so that a calm night counts for more than the
    crests of the anomaly, and bubbles count for little.
    """
    hour, count = np.unique(gps_ms // HOUR_MS, return_inverse=True)[1], len(terms.spread_tecu)
    unknowns, values, spread = terms.unknowns, np.ones(terms.unknowns.shape), terms.spread_tecu
    height_km, shell_tecu, trust = ionosphere.USUAL_HEIGHT_KM, np.zeros(len(gps_ms)), weights
    for round_number in range(_ROUNDS):
        expected = np.zeros(2)
        if model:  # after the biases come the shell's height, the plasmasphere and the splines
            splines, shapes, their_spread = model.terms(height_km)
            own = np.broadcast_to([count, count + 1], (len(gps_ms), 2))
            unknowns = np.hstack([terms.unknowns, own, splines + count + 2])
            lift = shell_tecu * model.change_per_km(height_km)
            values = np.column_stack([np.ones(terms.unknowns.shape), lift, model.plasmasphere, shapes])
            own_spread = [ionosphere.HEIGHT_SPREAD_KM, ionosphere.PLASMASPHERE_SPREAD_TECU]
            spread = np.concatenate([terms.spread_tecu, own_spread, their_spread])
            expected = np.array([ionosphere.USUAL_HEIGHT_KM - height_km, ionosphere.USUAL_PLASMASPHERE_TECU])
        normal, sums = _normal_equations(
            np.ascontiguousarray(unknowns), np.ascontiguousarray(values), tec_tecu, trust, len(spread)
        )
        normal[np.diag_indices_from(normal)] += spread**-2
        if model:
            sums[count : count + 2] += expected / spread[count : count + 2] ** 2
        is_last = round_number == _ROUNDS - 1
        columns = np.eye(len(spread))[:, [*range(count * is_last), min(count + 1, len(spread) - 1)]]
        solved = np.linalg.solve(normal, np.column_stack([sums, columns]))
        found, with_plasmasphere = solved[:, 0], solved[:, -1]
        if model:
            excess_tecu = found[count + 1] - np.clip(found[count + 1], 0, ionosphere.MAX_PLASMASPHERE_TECU)
            found = found - with_plasmasphere * excess_tecu / with_plasmasphere[count + 1]
            height_km = float(np.clip(height_km + found[count], *_HEIGHTS_KM))
        parts = values * found[unknowns]
        shell_tecu = parts[:, terms.unknowns.shape[1] + 2 :].sum(axis=1)
        trust = weights * _trust(hour, (tec_tecu - parts.sum(axis=1)) * np.sqrt(weights))
    return found[:count], solved[:count, 1:-1]


def _trust(hour: Ints, misses_tecu: Floats) -> Floats:
    """The inverse variance of each point, from its own miss and the mean one of the hours around it."""
    total, points = (
        np.convolve(np.bincount(hour, each), [0.5, 1, 0.5])[1:-1] for each in (np.abs(misses_tecu), None)
    )
    variance = (np.pi / 2 * (total / points) ** 2 + _MIN_SCATTER_TECU**2)[hour]
    trust: Floats = 1 / (_ALIKE * (variance + misses_tecu**2 / _TAILS))
    return trust


@kernel
def _normal_equations(
    unknowns: Ints, values: Floats, seen: Floats, weights: Floats, size: int
) -> tuple[Floats, Floats]:
    """AᵀWA and AᵀWy, where each row of A has its `values` in the columns `unknowns`."""
    normal, sums = np.zeros((size, size)), np.zeros(size)
    for row in range(len(seen)):
        for one in range(unknowns.shape[1]):
            at, weighted = unknowns[row, one], weights[row] * values[row, one]
            sums[at] += weighted * seen[row]
            for other in range(unknowns.shape[1]):
                normal[at, unknowns[row, other]] += weighted * values[row, other]
    return normal, sums
