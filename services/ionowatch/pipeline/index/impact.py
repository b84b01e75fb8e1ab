"""The windows of `impact`: each satellite's harm down to 10°, and the sky's share of it in the last hours."""

import math
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np

from ionowatch.gnss.geometry import ELEVATION, SKY_COLUMNS
from ionowatch.gnss.satellites import STATION
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.model.blocks import TEC_STEP_MS, IndexSamples
from ionowatch.model.declare_index import SERIES, Index
from ionowatch.model.flags import LOST
from ionowatch.model.impact import (
    HARMFUL_ROTI,
    HARMLESS_ROTI,
    LOST_IN_CALM,
    LOWEST_DEG,
    MEMORY_WINDOWS,
    WINDOW_MS,
)
from ionowatch.model.ring_buffer import Cadence, Ring, RingBuffer, rows_at, samples_at
from ionowatch.model.settings import Settings
from ionowatch.model.stack import Stack
from ionowatch.model.stage import State, restore_parts, save_parts
from ionowatch.model.tables import SatelliteImpact
from ionowatch.pipeline.index.windows import (
    END,
    MEMBER,
    SAMPLES,
    SAMPLING,
    SATELLITE,
    WIDTH,
    Ends,
    WindowValues,
    mean_sky,
)
from ionowatch.support.arrays import Flags, Floats, Ints
from ionowatch.support.kernel import kernel

# Lower down a sound receiver slips too, and a satellite that vanishes may have set behind a roof.
_SLIP_DEG, _VANISHED_DEG = 15.0, 20.0
_VANISHED_MS = 15 * MINUTE_MS  # in which none can sink from there to LOWEST_DEG
_MINUTES, _MIN_MINUTES = WINDOW_MS // MINUTE_MS, 4  # of ROT, as for ROTI
_MIN_MEASURED, _MIN_SATELLITES = 2, 4  # with fewer, a fault of the receiver would read as a storm
_SLOWEST_S = SERIES["harm"].slowest_sampling_s

# The channels of a sample. The first is ROT, or for a break how long it counts.
_SAMPLING, _SKY = 1, 2
_CHANNELS = _SKY + len(SKY_COLUMNS)
_NOTHING = b"", b""


class ImpactWindows:
    """Keeps the last minutes of each satellite and the last hours of the sky, and gives `impact`.

    Its samples are 30 s apart, so a sliding value changes twice a minute.
    """

    def __init__(self, indices: Sequence[Index], settings: Settings, cadence: Cadence) -> None:
        (self._index,) = indices
        ticks = Cadence(TEC_STEP_MS, cadence.piece_ms)
        self._past = {
            "rot": RingBuffer(ticks, WINDOW_MS, _CHANNELS),
            "breaks": RingBuffer(ticks, _VANISHED_MS, _CHANNELS),
            "harm": RingBuffer(Cadence(WINDOW_MS, cadence.piece_ms), MEMORY_WINDOWS * WINDOW_MS, 1),
        }
        self._open_end_ms = 0  # of the stored window that the next rows may fall in
        self._closed: list[SatelliteImpact] = []
        self._last = _NOTHING  # the last ticks that were asked for, and their windows with the values

    @classmethod
    def add(cls, cohort: Sequence[Self], pieces: Stack[IndexSamples], closed_ms: int) -> None:
        # At 1 Hz, most epochs bring nothing.
        rows = pieces.rows
        first_ms, last_ms, broken = rows.gps_ms.item(0), rows.gps_ms.item(-1), pieces.having(rows.broken)
        early_ms = -first_ms % TEC_STEP_MS - (last_ms - first_ms)
        may_serve_tick = early_ms <= 0 or early_ms < np.fmax.reduce(rows.sampling_s) * SECOND_MS
        for at, member in enumerate(cohort):
            if may_serve_tick or member._open_end_ms <= last_ms or at in broken:
                member._add(pieces.block(at), first_ms, last_ms)

    @classmethod
    def values(cls, cohort: Sequence[Self], ends: Ends) -> Iterator[WindowValues]:
        index = cohort[0]._index
        if not len(ends_ms := ends(index)):
            return
        ticks_ms, tick = ends_ms // TEC_STEP_MS * TEC_STEP_MS, np.zeros(1, np.intp)
        if len(ticks_ms) > 1:
            ticks_ms, tick = np.unique(ticks_ms, return_inverse=True)
        key = ticks_ms.tobytes()
        if stale := [member for member in cohort if member._last[0] != key]:
            windows, harm = map(np.array, zip(*(each._gather(ticks_ms) for each in stale), strict=True))
            values = index.formula(harm.reshape(-1, MEMORY_WINDOWS)).reshape(len(stale), -1, 1)
            for member, table in zip(stale, np.concatenate([windows, values], axis=2), strict=True):
                member._last = key, table.tobytes()
        tables = np.frombuffer(b"".join([member._last[1] for member in cohort]))
        tables = tables.reshape(len(cohort), -1, WIDTH + 1).take(tick, 1)
        tables[:, :, MEMBER], tables[:, :, END] = np.arange(len(cohort))[:, None], ends_ms
        tables = tables.reshape(-1, WIDTH + 1)
        yield WindowValues(index, tables[:, :WIDTH].copy(), tables[:, WIDTH].copy())

    def closed_rows(self) -> list[SatelliteImpact]:
        """Hand over the satellites' rows of the windows that have closed since the last call."""
        rows, self._closed = self._closed, []
        return rows

    def open_rows(self) -> SatelliteImpact:
        """The satellites' rows of the open window, for when the input ends."""
        return self._judge(np.array([self._open_end_ms]))[0]

    def save(self) -> State:
        return {"open_end_ms": np.array(self._open_end_ms), **save_parts(self._past)}

    def restore(self, state: State) -> None:
        self._open_end_ms, self._last = int(state["open_end_ms"]), _NOTHING
        restore_parts(self._past, state)

    def _add(self, piece: IndexSamples, first_ms: int, last_ms: int) -> None:
        if self._open_end_ms < first_ms:  # before the piece overwrites its samples
            self._close(self._open_end_ms, self._open_end_ms)
            self._open_end_ms = -(-first_ms // WINDOW_MS) * WINDOW_MS
        rows, table, rots = _samples(
            piece.gps_ms, piece.rot_tecu_per_min, piece.broken, piece.flags, piece.sampling_s, piece.sky_deg
        )
        for name, part in (("rot", slice(rots)), ("breaks", slice(rots, None))):
            if len(own := rows[part]):
                self._past[name].write(piece.gps_ms[own], piece.satellite[own], table[part])
        if self._open_end_ms <= last_ms:
            self._close(self._open_end_ms, last_ms)
            self._open_end_ms = (last_ms // WINDOW_MS + 1) * WINDOW_MS
        self._last = _NOTHING

    def _close(self, first_end_ms: int, until_ms: int) -> None:
        ends_ms = np.arange(first_end_ms, until_ms + 1, WINDOW_MS)
        rows, harm, _, _ = self._judge(ends_ms)
        if len(rows):
            self._past["harm"].write(ends_ms, np.full(len(ends_ms), STATION), harm[:, None])
            self._closed.append(rows)

    def _judge(self, ticks_ms: Ints) -> tuple[SatelliteImpact, Floats, Ints, Floats]:
        """The satellites' rows of some windows, and each window's mean harm, satellites and sampling."""
        rot, breaks = self._past["rot"], self._past["breaks"]
        satellites = np.array(sorted({*rot.satellites.tolist(), *breaks.satellites.tolist()}), np.int64)
        columns, *of_sky = _judge(rot.ring, breaks.ring, satellites, ticks_ms)
        return SatelliteImpact(*columns), *of_sky  # type: ignore[return-value]

    def _gather(self, ticks_ms: Ints) -> tuple[Floats, Floats]:
        """The windows that end at those ticks, and the harm in each and before it."""
        _, harm, satellites, sampling_s = self._judge(ticks_ms)
        windows = np.full((len(ticks_ms), WIDTH), math.nan)
        windows[:, SATELLITE], windows[:, SAMPLES], windows[:, SAMPLING] = STATION, satellites, sampling_s
        return windows, _history(self._past["harm"].ring, ticks_ms, harm)


@kernel
def _samples(
    gps_ms: Ints, rot: Floats, broken: Flags, flags: Ints, sampling_s: Floats, sky_deg: Floats
) -> tuple[Ints, Floats, int]:
    """Select the rows whose ROT serves a tick, and then those of breaks.

    Returns them, their channels, and how many are of ROT.
    """
    rows, firsts, size = np.empty(2 * len(gps_ms), np.int64), np.empty(2 * len(gps_ms)), 0
    for row in range(len(gps_ms)):
        early_ms = -gps_ms[row] % TEC_STEP_MS
        serves_tick = early_ms == 0 or early_ms < sampling_s[row] * SECOND_MS
        if serves_tick and sky_deg[row, ELEVATION] >= LOWEST_DEG and not math.isnan(rot[row]):
            rows[size], firsts[size], size = row, rot[row], size + 1
    rots = size
    for row in range(len(gps_ms)):
        lowest_deg, counts_ms = (_VANISHED_DEG, _VANISHED_MS) if flags[row] & LOST else (_SLIP_DEG, WINDOW_MS)
        if broken[row] and sampling_s[row] <= _SLOWEST_S and sky_deg[row, ELEVATION] >= lowest_deg:
            rows[size], firsts[size], size = row, counts_ms, size + 1
    table = np.empty((size, _CHANNELS))
    for at in range(size):
        table[at, 0], table[at, _SAMPLING] = firsts[at], sampling_s[rows[at]]
        for column in range(sky_deg.shape[1]):
            table[at, _SKY + column] = sky_deg[rows[at], column]
    return rows[:size], table, rots


@kernel
def _judge(
    rot: Ring, breaks: Ring, satellites: Ints, ticks_ms: Ints
) -> tuple[tuple[Ints, Ints, Floats, Floats, Floats], Floats, Ints, Floats]:
    """Give the columns of SatelliteImpact, and each window's mean harm, satellites and finest sampling."""
    room, size = len(ticks_ms) * len(satellites), 0
    end_ms, satellite = np.empty(room, np.int64), np.empty(room, np.int64)
    roti, harm = np.empty(room), np.empty(room)
    sky_deg, places = np.empty((room * _MINUTES, _CHANNELS - _SKY)), np.full((room, _MINUTES), -1)
    mean_harm, sampling_s = np.full(len(ticks_ms), math.nan), np.full(len(ticks_ms), math.nan)
    counts, ticks = np.zeros(len(ticks_ms), np.int64), np.empty(_VANISHED_MS // TEC_STEP_MS, np.int64)
    for window in range(len(ticks_ms)):
        ends_ms, first, measured, total = np.full(len(satellites), ticks_ms[window]), size, 0, 0.0
        minutes = samples_at(rot, ends_ms, satellites, MINUTE_MS, _MINUTES)
        rows_at(breaks, ticks_ms[window], TEC_STEP_MS, len(ticks), ticks)
        for each in range(len(satellites)):
            roti[size] = _roti(minutes, each)
            if not math.isnan(roti[size]):
                share = (roti[size] - HARMLESS_ROTI) / (HARMFUL_ROTI - HARMLESS_ROTI)
                harm[size], measured = min(max(share, 0.0), 1.0), measured + 1
            elif _take_last_break(breaks, ticks, satellites[each], minutes[each]):
                harm[size] = 0.0
            else:
                continue
            for minute in range(_MINUTES):
                place = size * _MINUTES + minute
                places[size, minute] = -1 if math.isnan(minutes[each, minute, 0]) else place
                sampling_s[window] = np.fmin(sampling_s[window], minutes[each, minute, _SAMPLING])
                for column in range(_CHANNELS - _SKY):
                    sky_deg[place, column] = minutes[each, minute, _SKY + column]
            end_ms[size], satellite[size] = ticks_ms[window], satellites[each]
            total, size = total + harm[size], size + 1
        if measured >= _MIN_MEASURED and size - first >= _MIN_SATELLITES:
            lost_harm = 1.0 if total else LOST_IN_CALM
            for row in range(first, size):
                if math.isnan(roti[row]):
                    harm[row], total = lost_harm, total + lost_harm
            mean_harm[window], counts[window] = total / (size - first), size - first
            sampling_s[window] = np.rint(sampling_s[window] * SECOND_MS) / SECOND_MS
        else:
            size = first
    columns = end_ms[:size], satellite[:size], mean_sky(sky_deg, places[:size]), roti[:size], harm[:size]
    return columns, mean_harm, counts, sampling_s


@kernel
def _roti(minutes: Floats, satellite: int) -> float:
    """The standard deviation of a satellite's ROT, or NaN if it has too few minutes."""
    count, total, squares = 0, 0.0, 0.0
    for minute in range(_MINUTES):
        rot = minutes[satellite, minute, 0]
        if not math.isnan(rot):
            count, total, squares = count + 1, total + rot, squares + rot * rot
    return math.sqrt(max(squares / count - (total / count) ** 2, 0.0)) if count >= _MIN_MINUTES else math.nan


@kernel
def _take_last_break(breaks: Ring, rows: Ints, satellite: int, minutes: Floats) -> bool:
    """Whether a satellite has a break that still counts. The last one then stands in for its minutes."""
    cells, column = breaks[0], breaks[1][satellite]
    for age in range(len(rows) if column >= 0 else 0):
        row = rows[len(rows) - 1 - age]
        if row >= 0 and age * TEC_STEP_MS < cells[row, column, 0]:
            for minute in range(_MINUTES):
                for channel in range(_CHANNELS):
                    minutes[minute, channel] = cells[row, column, channel]
            return True
    return False


@kernel
def _history(stored: Ring, ticks_ms: Ints, latest: Floats) -> Floats:
    """The sky's harm in each window, after that of the windows before it, each five minutes from the next.

    Those before a sliding window are interpolated between the stored ones.
    """
    last_ms = ticks_ms // WINDOW_MS * WINDOW_MS
    past = samples_at(stored, last_ms, np.full(len(ticks_ms), STATION), WINDOW_MS, MEMORY_WINDOWS)
    found = np.empty((len(ticks_ms), MEMORY_WINDOWS))
    for window in range(len(found)):
        share = (ticks_ms[window] - last_ms[window]) / WINDOW_MS
        for at in range(MEMORY_WINDOWS - 1):
            before, after = past[window, at, 0], past[window, at + 1, 0]
            if share and not math.isnan(after):
                before = share * after + (0.0 if math.isnan(before) else (1 - share) * before)
            found[window, at] = before
        found[window, -1] = latest[window]
    return found
