"""The indices that are made of ROT, sampled at fixed steps back from the end of the window."""

from collections.abc import Iterator, Sequence

import numpy as np

from ionowatch.arrays import Floats, Ints
from ionowatch.bus.blocks import Detrended, Values
from ionowatch.bus.history import Cadence, History
from ionowatch.bus.stage import State, restore_parts, save_parts
from ionowatch.gnss.geometry import ELEVATION, SKY_COLUMNS, slant_factor
from ionowatch.gnss.satellites import STATION
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.index import formulas
from ionowatch.index.statistics import count, mean_sky, median
from ionowatch.index.windows import Ends, least_samples, values_of
from ionowatch.indices import Index
from ionowatch.settings import Settings

SERIES = ("rot", "detrended_rot", "rot_30s", "vertical_rot")

_FORMULAS = {"roti": formulas.roti, "roti_30s": formulas.roti, "fp": formulas.fp, "irot": formulas.irot}


class Irregularity:
    def __init__(self, indices: Sequence[Index], settings: Settings, cadence: Cadence) -> None:
        self._indices, self._settings = indices, settings
        keep_ms: dict[str, int] = {}
        for index in indices:
            for name in (index.series, "sampling", *([] if index.per_station else ["sky"])):
                keep_ms[name] = max(keep_ms.get(name, 0), index.window_s * SECOND_MS)
        self._past = {
            name: History(cadence, ms, len(SKY_COLUMNS) if name == "sky" else 1)
            for name, ms in keep_ms.items()
        }

    def add(self, piece: Detrended, closed_ms: int) -> None:
        rot, rot_30s = piece.rot_tecu_per_min, piece.rot_30s_tecu_per_min
        rows = np.flatnonzero(~(np.isnan(rot) & np.isnan(rot_30s)))
        gps_ms, satellite, sky_deg = piece.gps_ms[rows], piece.satellite[rows], piece.sky_deg[rows]
        series = {
            "rot": rot[rows],
            "detrended_rot": piece.detrended_rot_tecu_per_min[rows],
            "rot_30s": rot_30s[rows],
            "vertical_rot": rot[rows]
            / slant_factor(sky_deg[:, ELEVATION], self._settings.shell_height_km) ** 2,
            "sky": sky_deg,
            "sampling": piece.sampling_s[rows],
        }
        for name, history in self._past.items():
            history.write(
                gps_ms, np.full_like(satellite, STATION) if name == "sampling" else satellite, series[name]
            )

    def values(self, ends: Ends) -> Iterator[Values]:
        for index in self._indices:
            if len(ends_ms := ends(index)):
                yield (self._of_station if index.per_station else self._of_satellites)(index, ends_ms)

    def save(self) -> State:
        return save_parts(self._past)

    def restore(self, state: State) -> None:
        restore_parts(self._past, state)

    def _of_satellites(self, index: Index, ends_ms: Ints) -> Values:
        end, satellite, samples = self._samples(index, ends_ms)
        sizes = count(samples)
        enough = sizes >= least_samples(index, samples.shape[1])
        end, satellite, samples = end[enough], satellite[enough], samples[enough]
        sky_deg = mean_sky(
            self._past["sky"].recall(ends_ms[end], satellite, *_steps(index)), ~np.isnan(samples)
        )
        value, sampling_s = _FORMULAS[index.name](samples), self._sampling_s(index, ends_ms)[end]
        return values_of(index, ends_ms[end], satellite, value, sizes[enough], sampling_s, sky_deg)

    def _of_station(self, index: Index, ends_ms: Ints) -> Values:
        _, _, samples = self._samples(index, ends_ms)
        windows, satellites = len(ends_ms), len(samples) // len(ends_ms)
        if index.name == "aatr":
            samples = samples.reshape(windows, satellites * samples.shape[1])
            value, sizes = formulas.aatr(samples), count(samples)
        else:
            fp_index = self._settings.indices["fp"]
            parts, size = index.window_s // fp_index.window_s, _steps(fp_index)[1]
            samples = samples.reshape(-1, size)
            fp = np.where(count(samples) >= least_samples(fp_index, size), formulas.fp(samples), np.nan)
            fp = fp.reshape(windows, satellites, parts)
            value, sizes = formulas.fp_station(fp), (~np.isnan(fp)).any(axis=2).sum(axis=1)
        station, nowhere = np.full(windows, STATION), np.full((windows, len(SKY_COLUMNS)), np.nan)
        values = values_of(index, ends_ms, station, value, sizes, self._sampling_s(index, ends_ms), nowhere)
        return values if sizes.all() else values[sizes > 0]

    def _samples(self, index: Index, ends_ms: Ints) -> tuple[Ints, Ints, Floats]:
        """A row for each end and satellite: the end's place, the satellite, and the samples."""
        history = self._past[index.series]
        end, column = np.divmod(
            np.arange(len(ends_ms) * len(history.satellites)), len(history.satellites) or 1
        )
        satellite = history.satellites[column]
        return end, satellite, history.recall(ends_ms[end], satellite, *_steps(index))[:, :, 0]

    def _sampling_s(self, index: Index, ends_ms: Ints) -> Floats:
        station = np.full(len(ends_ms), STATION)
        return median(self._past["sampling"].recall(ends_ms, station, *_steps(index))[:, :, 0]).round(3)


def _steps(index: Index) -> tuple[int, int]:
    """The time between a window's samples, and how many a full one has."""
    step_ms = MINUTE_MS // 2 if index.series == "rot_30s" else MINUTE_MS
    return step_ms, index.window_s * SECOND_MS // step_ms
