"""ROT, the rate of TEC, and its trend."""

import math
from typing import Any

import numpy as np

from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.model.blocks import Arcs
from ionowatch.model.ring_buffer import (
    Cadence,
    Ring,
    RingBuffer,
    has_columns,
    rows_at,
    samples_at,
    write_rows,
)
from ionowatch.model.settings import Settings
from ionowatch.model.stage import State, restore_parts, save_parts
from ionowatch.support.arrays import Floats, Ints
from ionowatch.support.kernel import kernel

_ROT, _DETRENDED_ROT, _ROT_30S = range(3)
# A line can't follow a smooth bend. Where it misses by this much, and by so many times the scatter about a
# line through the latest few samples alone, that short line is the trend.
_BEND_TECU_PER_MIN, _BEND_SCATTERS = 0.1, 12.0
_SHORT_SAMPLES, _MIN_SHORT_SAMPLES = 6, 5
_SUMS = 6  # that a line is fitted by


class TecRates:
    """Computes ROT over 60 s, detrended ROT and ROT over 30 s, at the epochs where a window can end."""

    def __init__(self, settings: Settings, cadence: Cadence) -> None:
        self._steps_ms = cadence.step_ms, cadence.piece_ms
        self._trend = settings.trend_samples * (settings.rot_trend == "line"), settings.trend_least_samples
        self._tec = RingBuffer(cadence, MINUTE_MS, channels=2, dtype=np.float64)
        self._rot = RingBuffer(cadence, (settings.trend_samples - 1) * MINUTE_MS, channels=1)

    def push(self, block: Arcs, start: int, stop: int, rates: Floats) -> None:
        """Take some rows, and fill in their columns of the first three rows of `rates`, in TECU/min."""
        columns: Any = block.gps_ms, block.satellite, block.sampling_s, block.tec_tecu, block.arc_ms
        while start < stop:
            given: Any = (
                self._tec.ring,
                self._rot.ring,
                *columns,
                start,
                stop,
                *self._steps_ms,
                *self._trend,
                rates,
            )
            start, lacking = _fill_rates(*given)
            for buffer in (self._tec, self._rot)[: 1 + bool(self._trend[0])] if lacking else ():
                rows = slice(start, start + lacking)
                buffer.make_room(block.satellite[rows][~np.isnan(block.tec_tecu[rows])])

    def save(self) -> State:
        return save_parts({"tec": self._tec, "rot": self._rot})

    def restore(self, state: State) -> None:
        restore_parts({"tec": self._tec, "rot": self._rot}, state)


@kernel
def _fill_rates(
    tec: Ring,
    rot: Ring,
    gps_ms: Ints,
    satellite: Ints,
    sampling_s: Floats,
    tec_tecu: Floats,
    arc_ms: Ints,
    start: int,
    end: int,
    step_ms: int,
    piece_ms: int,
    samples: int,
    min_samples: int,
    found: Floats,
) -> tuple[int, int]:
    """Work out the rates piece by piece, with no trend if that has no samples.

    Returns the row that it has reached, and the size of the next piece if a ring needs room for that.
    """
    while start < end:
        stop, until_ms = start, gps_ms[start] + -gps_ms[start] % piece_ms
        while stop < end and gps_ms[stop] <= until_ms:
            stop += 1
        rows, times_ms, satellites, stamped = _at_ticks(
            gps_ms, satellite, sampling_s, tec_tecu, start, stop, step_ms
        )
        # Making room keeps only what follows on from the newest tick, so it must come before any write.
        if not has_columns(tec, satellites) or (samples > 0 and not has_columns(rot, satellites)):
            return start, stop - start
        write_rows(tec, times_ms, satellites, stamped, 0)
        rates = _rates(tec, times_ms, satellites, arc_ms, rows, stamped)
        if samples:
            write_rows(rot, times_ms, satellites, rates, _ROT)
            _detrend(rot, times_ms, satellites, samples, min_samples, rates)
        for rate in range(rates.shape[1]):
            for row in range(start, stop):
                found[rate, row] = math.nan
            for at in range(len(rows)):
                found[rate, rows[at]] = rates[at, rate]
        start = stop
    return end, 0


@kernel
def _at_ticks(
    gps_ms: Ints, satellite: Ints, sampling_s: Floats, tec_tecu: Floats, start: int, stop: int, step_ms: int
) -> tuple[Ints, Ints, Ints, Floats]:
    """The rows that serve a tick, their times and satellites, and each one's TEC with its time."""
    found, stamped, count = np.empty((3, stop - start), np.int64), np.empty((stop - start, 2)), 0
    rows, times_ms, satellites, early_ms = found[0], found[1], found[2], 0
    for row in range(start, stop):
        # A station whose epochs miss the ticks is served by its last epoch before each.
        if row == start or gps_ms[row] != gps_ms[row - 1]:
            early_ms = -gps_ms[row] % step_ms
        if (early_ms == 0 or early_ms < sampling_s[row] * SECOND_MS) and not math.isnan(tec_tecu[row]):
            rows[count], times_ms[count], satellites[count] = row, gps_ms[row], satellite[row]
            stamped[count, 0], stamped[count, 1] = tec_tecu[row], gps_ms[row]
            count += 1
    return rows[:count], times_ms[:count], satellites[:count], stamped[:count]


@kernel
def _rates(tec: Ring, gps_ms: Ints, satellite: Ints, arc_ms: Ints, rows: Ints, stamped: Floats) -> Floats:
    """ROT = ΔTEC / Δt within one arc, over 60 s and over 30 s. No trend is taken off yet."""
    past = samples_at(tec, gps_ms, satellite, MINUTE_MS // 2, 3)
    rates = np.full((len(gps_ms), 3), math.nan)
    for row in range(len(gps_ms)):
        for sample, (rate, span_ms) in enumerate(((_ROT, MINUTE_MS), (_ROT_30S, MINUTE_MS // 2))):
            then_ms = gps_ms[row] - span_ms
            if past[row, sample, 1] == then_ms and then_ms >= arc_ms[rows[row]]:
                rates[row, rate] = (stamped[row, 0] - past[row, sample, 0]) * (MINUTE_MS / span_ms)
        rates[row, _DETRENDED_ROT] = rates[row, _ROT]
    return rates


@kernel
def _detrend(rot: Ring, gps_ms: Ints, satellite: Ints, samples: int, min_samples: int, rates: Floats) -> None:
    """Subtract from each ROT the value, at that sample, of the least-squares line through the latest ones."""
    (cells, head), start, few_samples = rot, 0, min(_SHORT_SAMPLES, samples)
    rows, sums = np.empty(samples, np.int64), np.empty((2, _SUMS, cells.shape[1]))
    past = cells.reshape(len(cells), cells.shape[1])
    while start < len(rates):
        stop, has_short = start + 1, False
        while stop < len(rates) and gps_ms[stop] == gps_ms[start]:
            stop += 1
        rows_at(rot, gps_ms[start], MINUTE_MS, samples, rows)
        _sum_lines(past, head, rows, satellite[start:stop], rates[start:stop], sums[0])
        for row in range(start, stop):
            count, miss, _ = _off_line(sums[0], head[satellite[row]], rates[row, _ROT])
            if abs(miss) > _BEND_TECU_PER_MIN:
                if not has_short:
                    _sum_lines(
                        past, head, rows[-few_samples:], satellite[start:stop], rates[start:stop], sums[1]
                    )
                    has_short = True
                few, short_miss, scatter = _off_line(sums[1], head[satellite[row]], rates[row, _ROT])
                if few >= _MIN_SHORT_SAMPLES and abs(miss) > _BEND_SCATTERS * scatter:
                    miss = short_miss
            rates[row, _DETRENDED_ROT] = miss if count >= min_samples else math.nan
        start = stop


@kernel
def _sum_lines(past: Floats, head: Ints, rows: Ints, satellite: Ints, rates: Floats, sums: Floats) -> None:
    """Fill in 1, t, t², y, ty and y², summed over an epoch's ROT and those rows, for all columns at once."""
    count, sum_t, sum_tt, sum_y, sum_ty, sum_yy = sums[0], sums[1], sums[2], sums[3], sums[4], sums[5]
    for column in range(len(count)):
        count[column] = 1.0
        sum_t[column] = sum_tt[column] = sum_y[column] = sum_ty[column] = sum_yy[column] = 0.0
    for row in range(len(rates)):
        latest = rates[row, _ROT]
        sum_y[head[satellite[row]]], sum_yy[head[satellite[row]]] = latest, latest * latest
    for sample in range(len(rows) - 1):
        t, own = float(sample + 1 - len(rows)), past[max(rows[sample], 0)]
        for column in range(len(own) if rows[sample] >= 0 else 0):
            one, y = (0.0, 0.0) if math.isnan(own[column]) else (1.0, np.float64(own[column]))
            count[column] += one
            sum_t[column] += one * t
            sum_tt[column] += one * t * t
            sum_y[column] += y
            sum_ty[column] += t * y
            sum_yy[column] += y * y


@kernel
def _off_line(sums: Floats, column: int, latest: float) -> tuple[float, float, float]:
    """Fit a line to a column's samples, up to `latest`. Returns their count, its miss, and the scatter."""
    count, sum_t, sum_tt = sums[0, column], sums[1, column], sums[2, column]
    sum_y, sum_ty, sum_yy = sums[3, column], sums[4, column], sums[5, column]
    spread = count * sum_tt - sum_t * sum_t
    trend, slope = (sum_y * sum_tt - sum_t * sum_ty) / spread, (count * sum_ty - sum_t * sum_y) / spread
    return (
        count,
        latest - trend,
        math.sqrt(max(sum_yy - trend * sum_y - slope * sum_ty, 0.0) / max(count - 2, 1.0)),
    )
