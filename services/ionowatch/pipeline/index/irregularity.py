"""The indices that are made of ROT, sampled at fixed steps back from the end of the window."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from ionowatch.gnss.geometry import ELEVATION, SKY_COLUMNS, slant_factor
from ionowatch.gnss.satellites import PER_SYSTEM, STATION, SYSTEMS
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.model.blocks import IndexSamples
from ionowatch.model.declare_index import ROT_SERIES, Index
from ionowatch.model.ring_buffer import (
    FIRST_COLUMN,
    HEAD_TYPE,
    Cadence,
    Ring,
    RingBuffer,
    rows_at,
    write_rows,
)
from ionowatch.model.settings import Settings
from ionowatch.model.stack import Stack
from ionowatch.model.stage import State, restore_parts, save_parts
from ionowatch.pipeline.index.pooling import CHANNELS, COUNT, add_to_pool, new_pool, pooled_state
from ionowatch.pipeline.index.windows import (
    NO_SKY,
    SAMPLES,
    WIDTH,
    Ends,
    WindowValues,
    add_sky,
    min_samples,
    set_window,
)
from ionowatch.support.arrays import Floats, Ints
from ionowatch.support.kernel import kernel
from ionowatch.support.statistics import count, mean, median

_RINGS = (*ROT_SERIES[:-1], "sampling", "sky")  # and the columns of a table of samples, where sky has four
_POOL, _POOLED, _VERTICAL = ROT_SERIES[-1], -1, _RINGS.index("vertical_rot")
_SAMPLING, _SKY, _SKY_WIDTH = _RINGS.index("sampling"), _RINGS.index("sky"), len(SKY_COLUMNS)
_MOST_SAMPLES = 120  # of a window, which is an hour at most
_NO_POOL: Ring = np.empty((0, 0, 1)), np.empty(0, HEAD_TYPE)
_UNUSED: Ring = np.empty((0, 0, 1), np.float32), np.empty(0, HEAD_TYPE)

# The columns of a plan, which has a row for each _Steps. After its fields come the satellites that a
# station's window has room for, the bounds of its ends, and where its next window and sample go.
_SERIES, _STEP_MS, _SIZE, _MIN_COUNT, _PER_STATION, _ROOM, _FIRST_END, _STOP_END, _WINDOW, _SAMPLE = range(10)


class _Steps(NamedTuple):
    """The samples of an index's windows. fp and IROT have the same, unless the settings part them."""

    series: int  # a place in _RINGS, or _POOLED
    step_ms: int  # between a window's samples
    size: int  # of a full window
    min_count: int
    per_station: bool

    @classmethod
    def of(cls, index: Index) -> "_Steps":
        step_ms = MINUTE_MS // 2 if index.series == "rot_30s" else MINUTE_MS
        size = index.window_s * SECOND_MS // step_ms
        series = _POOLED if index.series == _POOL else _RINGS.index(index.series)
        return cls(series, step_ms, size, min_samples(index, size), index.per_station)


class RotWindows:
    """Keeps the recent ROT of each satellite, and gives the indices that are made of it."""

    def __init__(self, indices: Sequence[Index], settings: Settings, cadence: Cadence) -> None:
        self._indices: dict[_Steps, list[Index]] = {}
        parts = {index.name: settings.indices[index.made_of] for index in indices if index.made_of}
        self._parts = {name: (part, _Steps.of(part)) for name, part in parts.items()}
        self._mask_deg, self._height_km = float(settings.mask), float(settings.shell_height_km)
        keep_ms: dict[str, int] = {}
        for index in indices:
            self._indices.setdefault(steps := _Steps.of(index), []).append(index)
            for name in (index.series, "sampling", *([] if index.per_station else ["sky"])):
                keep_ms[name] = max(keep_ms.get(name, 0), (steps.size - 1) * steps.step_ms)
        self._pools = {_POOL: new_pool(cadence, keep_ms.pop(_POOL))} if _POOL in keep_ms else {}
        if self._pools:
            keep_ms.setdefault("vertical_rot", 0)
        self._past = {
            name: RingBuffer(cadence, ms, _SKY_WIDTH if name == "sky" else 1) for name, ms in keep_ms.items()
        }
        self._note_rings()

    @classmethod
    def add(cls, cohort: Sequence[Self], pieces: Stack[IndexSamples], closed_ms: int) -> None:
        block, first = pieces.rows, cohort[0]
        rates = block.rot_tecu_per_min, block.detrended_rot_tecu_per_min, block.rot_30s_tecu_per_min
        rows, table = _samples(*rates, block.sampling_s, block.sky_deg, first._mask_deg, first._height_km)
        gps_ms, satellite = block.gps_ms.take(rows), block.satellite.take(rows)
        system = satellite - satellite % PER_SYSTEM
        for member, (start, stop) in zip(cohort, pairwise(pieces.starts_among(rows)), strict=True):
            while not _add(member._rings, member._pool, gps_ms, satellite, system, table, start, stop):
                for name, buffer in member._past.items():
                    buffer.make_room((system if name == "sampling" else satellite)[start:stop])
                member._note_rings()

    @classmethod
    def values(cls, cohort: Sequence[Self], ends: Ends) -> Iterator[WindowValues]:
        first, satellites = cohort[0], max(member._satellites for member in cohort)
        due = {
            steps: ends_ms for steps, indices in first._indices.items() if len(ends_ms := ends(indices[0]))
        }
        if not due:
            return
        rows, end, window, sample = [], 0, 0, 0
        for steps, ends_ms in due.items():
            room = len(CHANNELS) if steps.series == _POOLED else satellites
            rows.append((*steps, room, end, end := end + len(ends_ms), window, sample))
            window += len(cohort) * len(ends_ms) * (1 if steps.per_station else room)
            sample += len(cohort) * len(ends_ms) * room * steps.size
        plan, ends_ms = np.array(rows), np.concatenate(list(due.values()))
        all_windows, all_samples = np.empty((window, WIDTH)), np.empty(sample)
        for at, member in enumerate(cohort):
            _gather(at, member._rings, member._pool, plan, ends_ms, all_windows, all_samples)
        for steps, before, after in zip(due, rows, plan.tolist(), strict=True):
            windows = all_windows[before[_WINDOW] : after[_WINDOW]]
            shape = (before[_ROOM], steps.size) if steps.per_station else (steps.size,)
            samples = all_samples[before[_SAMPLE] : after[_SAMPLE]].reshape(len(windows), *shape)
            for index in first._indices[steps]:
                own_windows, own = (
                    first._of_parts(index, windows, samples) if index.made_of else (windows, samples)
                )
                yield WindowValues(index, own_windows, index.formula(own))

    def save(self) -> State:
        return save_parts(self._past | self._pools)

    def restore(self, state: State) -> None:
        restore_parts(self._past | self._pools, state)
        for pool in self._pools.values():
            if not state[f"{_POOL}.newest"]:
                pool.restore(pooled_state(state["vertical_rot.newest"], state["vertical_rot.values"]))
            pool.make_room(np.array([STATION]))
        self._note_rings()

    def _note_rings(self) -> None:
        self._rings = tuple(self._past[name].ring if name in self._past else _UNUSED for name in _RINGS)
        self._pool = self._pools[_POOL].ring if self._pools else _NO_POOL
        self._satellites = max(1, *(cells.shape[1] for cells, _ in self._rings[:_SAMPLING]))

    def _of_parts(self, index: Index, windows: Floats, samples: Floats) -> tuple[Floats, Floats]:
        """Turn a station's samples into values of the index that it is made of, and count satellites."""
        (part, steps), (size, satellites, length) = self._parts[index.name], samples.shape
        samples, windows = samples.reshape(-1, steps.size), windows.copy()
        values = np.where(count(samples) < steps.min_count, math.nan, part.formula(samples))
        windows[:, SAMPLES] = count(mean(values.reshape(-1, length // steps.size)).reshape(size, satellites))
        return windows, values.reshape(size, satellites, -1)


@kernel
def _add(
    rings: tuple[Ring, ...],
    pool: Ring,
    gps_ms: Ints,
    satellite: Ints,
    system: Ints,
    table: Floats,
    start: int,
    stop: int,
) -> bool:
    """Write some samples into the rings that are in use. Returns False if one of them needs room."""
    for at in range(len(rings)):
        columns = (system if at == _SAMPLING else satellite)[start:stop]
        if len(rings[at][0]) and not write_rows(
            rings[at], gps_ms[start:stop], columns, table[start:stop], at
        ):
            return False
    if len(pool[0]):
        add_to_pool(pool, rings[_VERTICAL], gps_ms[start:stop])
    return True


@kernel
def _samples(
    rot: Floats,
    detrended_rot: Floats,
    rot_30s: Floats,
    sampling_s: Floats,
    sky_deg: Floats,
    mask_deg: float,
    shell_height_km: float,
) -> tuple[Ints, Floats]:
    """Select the rows above the mask that have a rate, and make a table of them for the rings."""
    rows, table, kept = np.empty(len(rot), np.int64), np.empty((len(rot), _SKY + _SKY_WIDTH)), 0
    for row in range(len(rot)):
        if sky_deg[row, ELEVATION] >= mask_deg and not (math.isnan(rot[row]) and math.isnan(rot_30s[row])):
            vertical_rot = rot[row] / slant_factor(sky_deg[row, ELEVATION], shell_height_km) ** 2
            for column, cell in enumerate(
                (rot[row], detrended_rot[row], rot_30s[row], vertical_rot, sampling_s[row])
            ):
                table[kept, column] = cell
            for column in range(_SKY_WIDTH):
                table[kept, _SKY + column] = sky_deg[row, column]
            rows[kept], kept = row, kept + 1
    return rows[:kept], table[:kept]


@kernel
def _gather(
    member: int,
    rings: tuple[Ring, ...],
    pool: Ring,
    plan: Ints,
    ends_ms: Ints,
    windows: Floats,
    samples: Floats,
) -> None:
    """Add a station's windows and their samples where the plan says, and move its places on."""
    rows, steps_s = np.empty((2, _MOST_SAMPLES), np.int64), np.empty(len(SYSTEMS) + 1)
    for at in range(len(plan)):
        job, series = plan[at], rings[plan[at, _SERIES]]
        for end in range(job[_FIRST_END], job[_STOP_END]):
            end_ms = ends_ms[end]
            _fill_sampling(rings[_SAMPLING], end_ms, job[_STEP_MS], job[_SIZE], rows[0], steps_s)
            window = job[_WINDOW]
            if job[_SERIES] == _POOLED:
                rows_at(pool, end_ms, job[_STEP_MS], job[_SIZE], rows[0])
                set_window(windows, window, member, end_ms, STATION, steps_s[-1], NO_SKY)
                windows[window, SAMPLES] = _of_pool(pool[0], rows[0], job, samples)
                continue
            rows_at(series, end_ms, job[_STEP_MS], job[_SIZE], rows[0])
            if job[_PER_STATION]:
                set_window(windows, window, member, end_ms, STATION, steps_s[-1], NO_SKY)
                windows[window, SAMPLES] = _of_station(series[0], rows[0], job, samples)
            else:
                rows_at(rings[_SKY], end_ms, job[_STEP_MS], job[_SIZE], rows[1])
                _of_satellites(member, series, rings[_SKY], rows, job, end_ms, steps_s, windows, samples)


@kernel
def _of_pool(cells: Floats, rows: Ints, job: Ints, samples: Floats) -> float:
    """Add the sums over the satellites, and return how many samples those had."""
    first, size, found = job[_SAMPLE], job[_SIZE], 0.0
    for sample in range(size):
        for channel in range(cells.shape[2]):
            cell = cells[rows[sample], 0, channel] if rows[sample] >= 0 else math.nan
            samples[first + channel * size + sample] = cell
            found += cell if channel == COUNT and not math.isnan(cell) else 0.0
    job[_WINDOW], job[_SAMPLE] = job[_WINDOW] + 1, first + cells.shape[2] * size
    return found


@kernel
def _of_station(cells: Floats, rows: Ints, job: Ints, samples: Floats) -> int:
    """Add the samples of every satellite, and return how many there are."""
    first, size, room, found = job[_SAMPLE], job[_SIZE], job[_ROOM], 0
    own = samples[first : first + room * size].reshape(room, size)
    for sample in range(size):
        row, columns = np.uint64(max(rows[sample], 0)), cells.shape[1] if rows[sample] >= 0 else 0
        for column in range(columns):
            own[column, sample] = value = cells[row, column, 0]
            found += not math.isnan(value)
        for column in range(columns, room):
            own[column, sample] = math.nan
    job[_WINDOW], job[_SAMPLE] = job[_WINDOW] + 1, first + room * size
    return found


@kernel
def _of_satellites(
    member: int,
    series: Ring,
    sky: Ring,
    rows: Ints,
    job: Ints,
    end_ms: int,
    steps_s: Floats,
    windows: Floats,
    samples: Floats,
) -> None:
    """Add the window of each satellite that has enough samples, with the mean geometry of those."""
    (cells, head), (sky_deg, sky_head), size = series, sky, job[_SIZE]
    for column in range(cells.shape[1]):
        satellite, first, sums = head[FIRST_COLUMN + column], job[_SAMPLE], NO_SKY
        place = sky_head[satellite]
        for sample in range(size):
            value, row = (
                cells[rows[0, sample], column, 0] if rows[0, sample] >= 0 else math.nan,
                rows[1, sample],
            )
            samples[first + sample] = value
            if math.isnan(value):
                continue
            if place < 0 or row < 0:
                sums = add_sky(sums, math.nan, math.nan, math.nan, math.nan)
            else:
                elevation, azimuth = np.float64(sky_deg[row, place, 0]), np.float64(sky_deg[row, place, 1])
                lat, lon = np.float64(sky_deg[row, place, 2]), np.float64(sky_deg[row, place, 3])
                sums = add_sky(sums, elevation, azimuth, lat, lon)
        if sums[0] >= job[_MIN_COUNT]:
            set_window(
                windows, job[_WINDOW], member, end_ms, satellite, steps_s[satellite // PER_SYSTEM], sums
            )
            job[_WINDOW], job[_SAMPLE] = job[_WINDOW] + 1, first + size


@kernel
def _fill_sampling(sampling: Ring, end_ms: int, step_ms: int, size: int, rows: Ints, steps_s: Floats) -> None:
    """Fill in each system's median step in a window, to a millisecond, and last the finest of them."""
    cells, head = sampling
    rows_at(sampling, end_ms, step_ms, size, rows)
    steps_s[:] = math.nan
    for column in range(cells.shape[1]):
        usual_s, is_steady = math.nan, True
        for sample in range(size):
            step_s = cells[rows[sample], column, 0] if rows[sample] >= 0 else math.nan
            if not math.isnan(step_s):
                usual_s, is_steady = step_s, is_steady and (math.isnan(usual_s) or step_s == usual_s)
        if not is_steady:
            each_s = np.empty((1, size))
            for sample in range(size):
                each_s[0, sample] = cells[rows[sample], column, 0] if rows[sample] >= 0 else math.nan
            usual_s = median(each_s)[0]
        usual_s = np.rint(usual_s * SECOND_MS) / SECOND_MS
        steps_s[head[FIRST_COLUMN + column] // PER_SYSTEM], steps_s[-1] = (
            usual_s,
            np.fmin(steps_s[-1], usual_s),
        )
    for system in range(len(SYSTEMS)):
        if math.isnan(steps_s[system]):  # state of format 1 has one step for the whole station
            steps_s[system] = steps_s[-1]
