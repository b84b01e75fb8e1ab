"""Turns calibrated samples into rows of the table `tec`."""

import math
from collections.abc import Sequence

import numpy as np

from ionowatch.gnss.geometry import Position, pierce_from_sites_deg, site_of, slant_factor
from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.model.blocks import TEC_STEP_MS
from ionowatch.model.stack import Stack
from ionowatch.model.stage import State
from ionowatch.model.tables import CODES_NUMBERS, NO_CALIBRATION, TEC_SHELL_KM, Tec
from ionowatch.pipeline.tec.samples import TecSamples
from ionowatch.support.arrays import Floats, Ints, Records, sparse_zeros
from ionowatch.support.kernel import kernel

_TREND_MEMORY_MS, _TREND_WARM_UP_MS = 15 * MINUTE_MS, 10 * MINUTE_MS
_TREND = np.dtype(
    [
        ("gps_ms", "i8"),
        ("arc_ms", "i8"),
        ("first_ms", "i8"),
        ("powers", "f8", 5),  # the weighted sums of age⁰ to age⁴
        ("moments", "f8", 3),  # and of TEC × age⁰ to age²
    ]
)
_WORD_OF_CODES = np.zeros(256 * 256, np.uint16)
_WORD_OF_CODES[list(CODES_NUMBERS)] = list(CODES_NUMBERS.values())


class TecTrend:
    """Takes off each arc's TEC the least-squares parabola through its past, whose weights fade."""

    def __init__(self) -> None:
        self._trends = sparse_zeros((SATELLITE_LIMIT,), _TREND)

    def push(self, samples: TecSamples) -> Floats:
        return _detrend(samples.gps_ms, samples.satellite, samples.arc_ms, samples.phase_tecu, self._trends)

    def save(self) -> State:
        last_ms = self._trends["gps_ms"]
        satellites = np.flatnonzero(last_ms > max(last_ms.max() - _TREND_MEMORY_MS, 0))
        return {"satellites": satellites, "trends": self._trends[satellites]}

    def restore(self, state: State) -> None:
        self._trends[state["satellites"]] = state["trends"]


def tec_rows(
    stack: Stack[TecSamples],
    stec_tecu: Floats,
    detrended_tecu: Floats,
    calibration: Ints,
    positions_m: Sequence[Position],
    mask_deg: float,
) -> Stack[Tec]:
    """Build the rows of each station's samples above the mask."""
    samples, rows = stack.rows, np.flatnonzero(stack.rows.elevation_deg >= mask_deg)
    sites = np.array([site_of(each) for each in positions_m]).take(stack.owners().take(rows), 0).T
    elevation_deg, stec_tecu, calibration = samples.elevation_deg[rows], stec_tecu[rows], calibration[rows]
    vtec_tecu = stec_tecu / slant_factor(elevation_deg, TEC_SHELL_KM)
    found = Tec(
        samples.gps_ms[rows] + TEC_STEP_MS,
        samples.satellite[rows],
        _WORD_OF_CODES[samples.codes[rows]].astype(np.int64),
        samples.arc_ms[rows] // SECOND_MS,
        stec_tecu,
        np.where(calibration == NO_CALIBRATION, np.nan, vtec_tecu),
        samples.rot_tecu_per_min[rows],
        detrended_tecu[rows],
        calibration,
        pierce_from_sites_deg(sites, elevation_deg, samples.azimuth_deg[rows], TEC_SHELL_KM),
    )
    return stack.made_of(rows, found)


@kernel
def _detrend(gps_ms: Ints, satellite: Ints, arc_ms: Ints, tec_tecu: Floats, trends: Records) -> Floats:
    found = np.full(len(gps_ms), math.nan)
    for row in range(len(gps_ms)):
        trend = trends[satellite[row]]
        powers, moments = trend.powers, trend.moments
        step = (gps_ms[row] - trend.gps_ms) / _TREND_MEMORY_MS
        if trend.arc_ms != arc_ms[row] or step >= 1:
            trend.arc_ms, trend.first_ms, step = arc_ms[row], gps_ms[row], math.inf
        _age(powers, step)
        _age(moments, step)
        powers[0], moments[0], trend.gps_ms = powers[0] + 1, moments[0] + tec_tecu[row], gps_ms[row]
        if gps_ms[row] - trend.first_ms >= _TREND_WARM_UP_MS:
            # Cramer's rule, for the parabola's value at age 0.
            a = powers[2] * powers[4] - powers[3] * powers[3]
            b = powers[2] * powers[3] - powers[1] * powers[4]
            c = powers[1] * powers[3] - powers[2] * powers[2]
            fitted = a * moments[0] + b * moments[1] + c * moments[2]
            found[row] = tec_tecu[row] - fitted / (a * powers[0] + b * powers[1] + c * powers[2])
    return found


@kernel
def _age(sums: Floats, step: float) -> None:
    """Make every sample in the sums of powers of age older by `step`, by the binomial theorem."""
    for lowest in range(1, len(sums)):
        for power in range(len(sums) - 1, lowest - 1, -1):
            sums[power] += step * sums[power - 1]
    kept = math.exp(-step)
    for power in range(len(sums)):
        sums[power] = kept * sums[power] if kept else 0.0
