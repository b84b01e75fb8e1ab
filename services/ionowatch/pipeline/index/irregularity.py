"""The indices that are made of ROT, sampled at fixed steps back from the end of the window."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ionowatch.gnss.geometry import ELEVATION, SKY_COLUMNS, slant_factor
from ionowatch.gnss.satellites import PER_SYSTEM, STATION, SYSTEMS
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.model.blocks import IndexSamples
from ionowatch.model.declare_index import ROT_SERIES, Index
from ionowatch.model.ring_buffer import Cadence, Ring, RingBuffer, samples_at
from ionowatch.model.settings import Settings
from ionowatch.model.stage import State, restore_parts, save_parts
from ionowatch.pipeline.index.windows import Ends, WindowValues, mean_sky, min_samples, tabled
from ionowatch.support.arrays import Floats, Ints
from ionowatch.support.kernel import kernel
from ionowatch.support.statistics import count, mean, median

_COLUMNS = {name: column for column, name in enumerate((*ROT_SERIES, "sampling", "sky"))}
_SKY, _SKY_WIDTH = _COLUMNS["sky"], len(SKY_COLUMNS)


class _Steps(NamedTuple):
    step_ms: int  # between a window's samples
    size: int  # of a full window
    min_count: int

    @classmethod
    def of(cls, index: Index) -> "_Steps":
        step_ms = MINUTE_MS // 2 if index.series == "rot_30s" else MINUTE_MS
        size = index.window_s * SECOND_MS // step_ms
        return cls(step_ms, size, min_samples(index, size))


class RotWindows:
    """Keeps the recent ROT of each satellite, and gives the indices that are made of it."""

    def __init__(self, indices: Sequence[Index], settings: Settings, cadence: Cadence) -> None:
        self._indices = [(index, _Steps.of(index)) for index in indices]
        parts = {index.name: settings.indices[index.made_of] for index in indices if index.made_of}
        self._parts = {name: (part, _Steps.of(part)) for name, part in parts.items()}
        self._height_km = float(settings.shell_height_km)
        keep_ms: dict[str, int] = {}
        for index in indices:
            for name in (index.series, "sampling", *([] if index.per_station else ["sky"])):
                keep_ms[name] = max(keep_ms.get(name, 0), index.window_s * SECOND_MS)
        self._past = {
            name: RingBuffer(cadence, ms, _SKY_WIDTH if name == "sky" else 1) for name, ms in keep_ms.items()
        }

    def add(self, piece: IndexSamples, closed_ms: int) -> None:
        rates = piece.rot_tecu_per_min, piece.detrended_rot_tecu_per_min, piece.rot_30s_tecu_per_min
        gps_ms, satellite, system, table = _samples(
            piece.gps_ms, piece.satellite, *rates, piece.sampling_s, piece.sky_deg, self._height_km
        )
        for name, buffer in self._past.items():
            buffer.write(gps_ms, system if name == "sampling" else satellite, table, _COLUMNS[name])

    def values(self, ends: Ends) -> Iterator[WindowValues]:
        sampling = self._past["sampling"].ring
        gathered = {}  # fp and IROT have the same windows, unless the settings part them
        for index, steps in self._indices:
            if not len(ends_ms := ends(index)):
                continue
            series = self._past[index.series]
            if index.per_station:
                samples, sizes = self._station_samples(index, steps, ends_ms)
                windows = _of_station(sampling, ends_ms, steps.step_ms, steps.size, sizes)
            else:
                if (key := (index.series, steps)) not in gathered:
                    gathered[key] = _full_enough(
                        self._past["sky"].ring, series.ring, sampling, series.satellites, ends_ms, *steps
                    )
                windows, samples = gathered[key]
            yield WindowValues(index, windows, index.formula(samples))

    def save(self) -> State:
        return save_parts(self._past)

    def restore(self, state: State) -> None:
        restore_parts(self._past, state)

    def _station_samples(self, index: Index, steps: _Steps, ends_ms: Ints) -> tuple[Floats, Ints]:
        """Gather a station formula's samples, and each window's count of ROT or of satellites."""
        series = self._past[index.series]
        samples = _of_each(series.ring, series.satellites, ends_ms, steps.step_ms, steps.size)
        windows, satellites = len(ends_ms), len(series.satellites)
        if not index.made_of:
            sizes = count(samples.reshape(windows, satellites * steps.size))
            return samples.reshape(windows, satellites, steps.size), sizes
        part, part_steps = self._parts[index.name]
        parts, samples = steps.size // part_steps.size, samples.reshape(-1, part_steps.size)
        values = np.where(count(samples) < part_steps.min_count, math.nan, part.formula(samples))
        sizes = count(mean(values.reshape(-1, parts)).reshape(windows, satellites))
        return values.reshape(windows, satellites, parts), sizes


@kernel
def _samples(
    gps_ms: Ints,
    satellite: Ints,
    rot: Floats,
    detrended_rot: Floats,
    rot_30s: Floats,
    sampling_s: Floats,
    sky_deg: Floats,
    shell_height_km: float,
) -> tuple[Ints, Ints, Ints, Floats]:
    """Select the rows that have a rate.

    Returns their times, satellites, their systems' first numbers, and a table of _COLUMNS.
    """
    times_ms, satellites, kept = np.empty_like(gps_ms), np.empty_like(satellite), 0
    table = np.empty((len(gps_ms), _SKY + _SKY_WIDTH))
    for row in range(len(gps_ms)):
        if not (math.isnan(rot[row]) and math.isnan(rot_30s[row])):
            vertical_rot = rot[row] / slant_factor(sky_deg[row, ELEVATION], shell_height_km) ** 2
            for column, cell in enumerate(
                (rot[row], detrended_rot[row], rot_30s[row], vertical_rot, sampling_s[row])
            ):
                table[kept, column] = cell
            for column in range(_SKY_WIDTH):
                table[kept, _SKY + column] = sky_deg[row, column]
            times_ms[kept], satellites[kept], kept = gps_ms[row], satellite[row], kept + 1
    return times_ms[:kept], satellites[:kept], satellites[:kept] // PER_SYSTEM * PER_SYSTEM, table[:kept]


@kernel
def _of_each(series: Ring, satellites: Ints, ends_ms: Ints, step_ms: int, size: int) -> Floats:
    """A row of samples for each end and satellite."""
    pairs = len(ends_ms) * len(satellites)
    end_ms, satellite = np.empty(pairs, np.int64), np.empty(pairs, np.int64)
    for pair in range(pairs):
        end_ms[pair], satellite[pair] = ends_ms[pair // len(satellites)], satellites[pair % len(satellites)]
    return samples_at(series, end_ms, satellite, step_ms, size).reshape(pairs, size)


@kernel
def _full_enough(
    sky: Ring,
    series: Ring,
    sampling: Ring,
    satellites: Ints,
    ends_ms: Ints,
    step_ms: int,
    size: int,
    min_count: int,
) -> tuple[Floats, Floats]:
    """Select the satellites' windows that have enough samples, and return them with those samples."""
    samples = _of_each(series, satellites, ends_ms, step_ms, size)
    sizes, of_end_s, kept = count(samples), _sampling_s(sampling, ends_ms, step_ms, size), 0
    end_ms, satellite, sampling_s = np.empty_like(sizes), np.empty_like(sizes), np.empty(len(sizes))
    for pair in range(len(sizes)):
        if sizes[pair] >= min_count:
            end, column = divmod(pair, len(satellites))
            end_ms[kept], satellite[kept] = ends_ms[end], satellites[column]
            sizes[kept], sampling_s[kept] = sizes[pair], of_end_s[end, satellites[column] // PER_SYSTEM]
            for sample in range(size):
                samples[kept, sample] = samples[pair, sample]
            kept += 1
    sky_deg = _sky_of(sky, end_ms[:kept], satellite[:kept], step_ms, samples[:kept])
    return tabled(end_ms[:kept], satellite, sizes, sampling_s, sky_deg), samples[:kept]


@kernel
def _of_station(sampling: Ring, ends_ms: Ints, step_ms: int, size: int, samples: Ints) -> Floats:
    station, nowhere = np.full(len(ends_ms), STATION), np.full((len(ends_ms), _SKY_WIDTH), math.nan)
    return tabled(
        ends_ms, station, samples, _sampling_s(sampling, ends_ms, step_ms, size)[:, -1].copy(), nowhere
    )


@kernel
def _sky_of(sky: Ring, end_ms: Ints, satellite: Ints, step_ms: int, samples: Floats) -> Floats:
    """The mean geometry of the samples that each window has."""
    windows, size = samples.shape
    rows = np.empty((windows, size), np.int64)
    for window in range(windows):
        for sample in range(size):
            rows[window, sample] = -1 if math.isnan(samples[window, sample]) else window * size + sample
    sky_deg = samples_at(sky, end_ms, satellite, step_ms, size)
    return mean_sky(sky_deg.reshape(windows * size, sky_deg.shape[2]), rows)


@kernel
def _sampling_s(sampling: Ring, ends_ms: Ints, step_ms: int, size: int) -> Floats:
    """Each system's usual step in each window, to a millisecond, and in a last column the finest of them."""
    medians = median(_of_each(sampling, PER_SYSTEM * np.arange(len(SYSTEMS)), ends_ms, step_ms, size))
    found = np.full((len(ends_ms), len(SYSTEMS) + 1), math.nan)
    for end in range(len(found)):
        for system in range(len(SYSTEMS)):
            found[end, system] = np.rint(medians[end * len(SYSTEMS) + system] * SECOND_MS) / SECOND_MS
            found[end, -1] = np.fmin(found[end, -1], found[end, system])
        for system in range(len(SYSTEMS)):
            if math.isnan(found[end, system]):  # state of format 1 has one step for the whole station
                found[end, system] = found[end, -1]
    return found
