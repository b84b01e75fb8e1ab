"""Least squares for biases, beside a model of the ionosphere or without one."""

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


def solve_alone(terms: BiasTerms, tec_tecu: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Fit TEC = biases, which is a weighted mean. Returns the unknowns, and their covariance."""
    ones, count, trust = np.ones(terms.unknowns.shape), len(terms.spread_tecu), weights
    for _ in range(2):  # the first round finds the scatter
        normal, sums = _normal_equations(terms.unknowns, ones, tec_tecu, trust, terms.spread_tecu)
        solved = _solve(normal, np.column_stack([sums, np.eye(count)]))
        misses_tecu = tec_tecu - solved[terms.unknowns, 0].sum(axis=1)
        trust = weights / (_ALIKE * (np.mean(weights * misses_tecu**2) + _MIN_SCATTER_TECU**2))
    return solved[:, 0], solved[:, 1:]


def solve_with_model(
    terms: BiasTerms, model: LocalIonosphere, gps_ms: Ints, tec_tecu: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Fit TEC = biases + model. Returns the unknowns of the biases, and their covariance.

    Each round weights the hours by how well they fitted, so that a calm night counts for more than the
    crests of the anomaly, and bubbles count for little.
    """
    hour, count = np.unique(gps_ms // HOUR_MS, return_inverse=True)[1], len(terms.spread_tecu)
    height_km, shell_tecu, trust = ionosphere.USUAL_HEIGHT_KM, np.zeros(len(gps_ms)), weights
    for rounds_left in reversed(range(_ROUNDS)):
        # The splines come first, and then a lift of the shell, the plasmasphere and the biases.
        splines, shapes, spline_spread = model.terms(height_km)
        lift, plasma, first_bias = range(len(spline_spread), len(spline_spread) + 3)
        own = np.broadcast_to([lift, plasma], (len(gps_ms), 2))
        unknowns = np.ascontiguousarray(np.hstack([splines, own, first_bias + terms.unknowns]))
        per_km, ones = shell_tecu * model.change_per_km(height_km), np.ones(terms.unknowns.shape)
        values = np.ascontiguousarray(np.column_stack([shapes, per_km, model.plasmasphere, ones]))
        own_spread = [ionosphere.HEIGHT_SPREAD_KM, ionosphere.PLASMASPHERE_SPREAD_TECU]
        spread = np.concatenate([spline_spread, own_spread, terms.spread_tecu])
        normal, sums = _normal_equations(unknowns, values, tec_tecu, trust, spread)
        sums[lift] += (ionosphere.USUAL_HEIGHT_KM - height_km) / spread[lift] ** 2

        # Besides the unknowns, find their covariance with the plasmasphere, and at last with the biases.
        solved = _solve(
            normal, np.column_stack([sums, np.eye(len(sums), 1 if rounds_left else 1 + count, -plasma)])
        )
        excess_tecu = solved[plasma, 0] - np.clip(solved[plasma, 0], 0, ionosphere.MAX_PLASMASPHERE_TECU)
        found = solved[:, 0] - solved[:, 1] * excess_tecu / solved[plasma, 1]
        height_km = float(np.clip(height_km + found[lift], *_HEIGHTS_KM))
        parts = values * found[unknowns]
        shell_tecu = parts[:, : shapes.shape[1]].sum(axis=1)
        trust = weights * _trust(hour, (tec_tecu - parts.sum(axis=1)) * np.sqrt(weights))
    return found[first_bias:], solved[first_bias:, 2:]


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
    unknowns: Ints, values: Floats, seen: Floats, weights: Floats, spread: Floats
) -> tuple[Floats, Floats]:
    """The upper triangle of AᵀWA + 1/spread², and AᵀWy.

    Each row of A has its `values` in the columns `unknowns`, which must be in rising order.
    """
    normal, sums = np.zeros((len(spread), len(spread))), np.zeros(len(spread))
    for at in range(len(spread)):
        normal[at, at] = 1 / spread[at] ** 2
    for row in range(len(seen)):
        for one in range(unknowns.shape[1]):
            at, weighted = unknowns[row, one], weights[row] * values[row, one]
            sums[at] += weighted * seen[row]
            for other in range(one, unknowns.shape[1]):
                normal[at, unknowns[row, other]] += weighted * values[row, other]
    return normal, sums


def _solve(normal: Floats, sides: Floats) -> Floats:
    both = np.ascontiguousarray(np.hstack([normal, sides]))
    _eliminate(both)
    return both[:, len(normal) :]


@kernel
def _eliminate(both: Floats) -> None:
    """Solve in place by Gaussian elimination, given the upper triangle of a positive definite matrix.

    The columns after the matrix hold the right-hand sides. It skips the zeros, which are most of the cells.
    LAPACK's threads take twenty times as long for this when other programs keep the cores busy.
    """
    size = len(both)
    for pivot in range(size):
        for row in range(pivot + 1, size):
            if both[pivot, row]:
                _subtract(both[row, row:], both[pivot, row] / both[pivot, pivot], both[pivot, row:])
    for row in range(size - 1, -1, -1):
        for later in range(row + 1, size):
            if both[row, later]:
                _subtract(both[row, size:], both[row, later], both[later, size:])
        for side in range(size, both.shape[1]):
            both[row, side] /= both[row, row]


@kernel
def _subtract(cells: Floats, factor: float, others: Floats) -> None:
    for at in range(len(cells)):
        cells[at] -= factor * others[at]
