"""Turns samples that come by station into samples by step, through a file, with one day in memory."""

import io
from array import array
from collections import defaultdict
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np

from ionowatch.gnss.time import SECOND_MS
from ionowatch.model.declare_index import Index
from ionowatch.products.maps.samples import MEASURED, SAMPLE, step_s
from ionowatch.support.arrays import Records


class MapStep(NamedTuple):
    """The samples of one step of the maps."""

    start_ms: int
    samples: Records

    def of_kind(self, kind: int) -> Records:
        return np.compress(self.samples["kind"] == kind, self.samples)


class Spool:
    """The samples of one index. Several spools may share a file."""

    def __init__(self, file: IO[bytes], index: Index) -> None:
        self.index = index
        self.stations: set[int] = set()  # those with a value
        self.kinds: set[int] = set()
        self.peak = 0.0
        self._file = file
        self._pieces: dict[int, array[int]] = defaultdict(lambda: array("q"))  # offsets and sizes, by day
        self._steps: dict[int, range] = {}

    def add(self, day_ms: int, samples: Records) -> None:
        self.kinds.update(np.unique(samples["kind"]).tolist())
        self._pieces[day_ms].extend((self._file.seek(0, io.SEEK_END), samples.nbytes))
        self._file.write(samples.tobytes())
        if len(measured := samples[samples["kind"] == MEASURED]):
            self.stations.update(np.unique(measured["station"]).tolist())
            self.peak = max(self.peak, float(measured["value"].max()))
            steps = range(int(measured["step"].min()), int(measured["step"].max()) + 1)
            known = self._steps.get(day_ms, steps)
            self._steps[day_ms] = range(min(known.start, steps.start), max(known.stop, steps.stop))

    def starts_ms(self) -> list[int]:
        """Each day's steps, from its first value to its last."""
        return [self._start_ms(day, step) for day, steps in sorted(self._steps.items()) for step in steps]

    def __iter__(self) -> Iterator[MapStep]:
        for day_ms, steps in sorted(self._steps.items()):
            day = self._day(day_ms)
            for step in steps:
                yield MapStep(self._start_ms(day_ms, step), day[day["step"] == step])
            del day  # before the next is read

    def _start_ms(self, day_ms: int, step: int) -> int:
        return day_ms + step * step_s(self.index) * SECOND_MS

    def _day(self, day_ms: int) -> Records:
        day, pieces = bytearray(), self._pieces[day_ms]
        for offset, size in zip(pieces[::2], pieces[1::2], strict=True):
            self._file.seek(offset)
            day += self._file.read(size)
        return np.frombuffer(day, SAMPLE)
