"""The blocks that pass between the stages: columns of one station's data.

A block has a row for each epoch and satellite, in order of time and then satellite. It holds whole epochs,
each later than all those of the block before. Nobody changes a block once it is made.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ionowatch.gnss.geometry import SKY_COLUMNS
from ionowatch.model.indices import INDEX_NUMBERS
from ionowatch.model.settings import Settings
from ionowatch.support.arrays import Flags, Floats, Ints

# The bits of Observations.lock, as in RINEX's loss-of-lock indicator. flags.py has more.
LOST_LOCK, HALF_CYCLE = 1, 2
OTHER_CODE = 1 << 5  # in RINEX 2, the code is P1 in place of C1, or C2 in place of P2

TEC_STEP_MS = 30_000  # TEC is given at the multiples of this, or at the last epoch before each
FAST_GAP_MS = 5000  # the longest gap that the phase of 1 Hz data is carried over


@dataclass(frozen=True)
class Block:
    """Columns of equal length, with a row for each epoch and satellite."""

    gps_ms: Ints
    satellite: Ints

    def __len__(self) -> int:
        return len(self.gps_ms)

    def __getitem__(self, rows: slice | Flags | Ints) -> Self:
        if isinstance(rows, slice):
            return self._holding({name: column[rows] for name, column in vars(self).items()})
        places = rows.nonzero()[0] if rows.dtype == bool else rows  # once, and not for each column
        return self._holding({name: column.take(places, 0) for name, column in vars(self).items()})

    @classmethod
    def of_columns(cls, columns: Iterable[Any]) -> Self:
        """Build a block from its columns in order, in a third of the time that calling the class takes."""
        return cls._holding(dict(zip(cls.__match_args__, columns, strict=True)))

    @classmethod
    def _holding(cls, columns: dict[str, Any]) -> Self:
        block = object.__new__(cls)
        object.__setattr__(block, "__dict__", columns)
        return block

    def cut(self, starts: Sequence[int]) -> Iterator[Self]:
        """The rows from each start to the next."""
        return (self[start:stop] for start, stop in pairwise(starts))

    def columns(self) -> list[Any]:
        return list(vars(self).values())

    @classmethod
    def join(cls, blocks: Sequence[Self]) -> Self:
        """Concatenate blocks, in the order given."""
        if len(blocks) == 1:
            return blocks[0]
        return cls(*map(np.concatenate, zip(*[vars(block).values() for block in blocks], strict=True)))

    def split(self, span_ms: int, offset_ms: int = 0) -> Iterator[Self]:
        """Split into pieces that each lie in one span (k × span_ms, (k + 1) × span_ms] + `offset_ms`."""
        if not len(gps_ms := self.gps_ms):
            return
        if (gps_ms.item(0) - offset_ms - 1) // span_ms == (gps_ms.item(-1) - offset_ms - 1) // span_ms:
            yield self
            return
        cuts = np.flatnonzero(np.diff((self.gps_ms - offset_ms - 1) // span_ms)) + 1
        for start, stop in pairwise([0, *cuts, len(self)]):
            yield self[start:stop]


@dataclass(frozen=True)
class Observations(Block):
    """The receiver's measurements.

    The last five fields have a column for each signal, and NaN for no value.
    """

    channel: Ints  # of a GLONASS satellite, or NO_CHANNEL
    signal: Ints  # a number from SIGNALS
    phase_cycles: Floats
    code_m: Floats
    cn0_dbhz: Floats
    lock: Ints

    @classmethod
    def join(cls, blocks: Sequence[Self]) -> Self:
        if len(blocks) == 1:
            return blocks[0]
        width = max(block.signal.shape[1] for block in blocks)
        return super().join([block._widened(width) for block in blocks])

    def _widened(self, width: int) -> Self:
        if self.signal.shape[1] == width:
            return self
        columns = dict(vars(self))
        for name in ("signal", "phase_cycles", "code_m", "cn0_dbhz", "lock"):
            narrow = columns[name]
            columns[name] = wide = np.empty((len(narrow), width), narrow.dtype)
            wide.fill(np.nan if narrow.dtype.kind == "f" else 0)
            wide[:, : narrow.shape[1]] = narrow
        return self._holding(columns)


@dataclass(frozen=True)
class ObservationsWithGeometry(Observations):
    """Observations with their geometry, which is NaN for a satellite with no orbit."""

    sky_deg: Floats  # SKY_COLUMNS
    range_m_per_s2: Floats  # the acceleration of the range, within FAST_GAP_MS of the last epoch


@dataclass(frozen=True)
class Arcs(Block):
    """TEC along unbroken arcs. A row with NaN for TEC only reports a lost or an unused satellite."""

    sky_deg: Floats
    sampling_s: Floats  # the usual step of the satellite's system at this epoch
    arc_ms: Ints  # when the arc began
    broken: Flags  # whether the satellite's previous arc was found broken at this epoch
    tec_tecu: Floats  # counted from the start of the arc
    carrier_hz: Floats  # this and the next two are of the first signal
    phase_cycles: Floats
    cn0_dbhz: Floats
    range_m_per_s2: Floats
    pair: Ints  # the first signal's number × 256, plus the second's
    flags: Ints  # of model/flags.py
    code_tec_tecu: Floats  # from the two codes, with their biases. Only at the epochs that TEC is given for.
    codes: Ints  # as `pair`, but of those codes


@dataclass(frozen=True)
class IndexSamples(Block):
    """The samples that indices are computed from: ROT, phase and intensity. NaN stands for no value."""

    sky_deg: Floats
    sampling_s: Floats
    arc_ms: Ints
    broken: Flags
    rot_tecu_per_min: Floats
    detrended_rot_tecu_per_min: Floats
    rot_30s_tecu_per_min: Floats
    ionospheric_phase_rad: Floats
    filtered_phase_rad: Floats  # this and the next only at 1 Hz or faster
    intensity: Floats
    pair: Ints
    flags: Ints


@dataclass(frozen=True)
class Detrended(IndexSamples):
    """The samples of the indices, and at the epochs that TEC is given for, what it is made from."""

    tec_tecu: Floats  # these three are as in Arcs
    code_tec_tecu: Floats
    codes: Ints


@dataclass(frozen=True)
class Values(Block):
    """Index values, in order of time, index and satellite. `gps_ms` is the end of the window."""

    index: Ints  # a place in INDICES
    window_s: Ints
    value: Floats
    samples: Ints
    sampling_s: Floats
    sky_deg: Floats  # NaN for a station's index

    @classmethod
    def empty(cls) -> Self:
        whole, real = np.empty(0, np.int64), np.empty(0)
        return cls(whole, whole, whole, whole, real, whole, real, np.empty((0, len(SKY_COLUMNS))))

    @classmethod
    def in_order(cls, blocks: Sequence[Self]) -> Self:
        """Merge blocks by time. Each must hold later indices than the one before."""
        values = cls.join([block for block in blocks if len(block)] or blocks[:1])
        if values is blocks[0] or not np.count_nonzero(values.gps_ms[1:] < values.gps_ms[:-1]):
            return values
        return values[values.gps_ms.argsort(kind="stable")]

    @property
    def start_ms(self) -> Ints:
        return self.gps_ms - 1000 * self.window_s

    def levels(self, settings: Settings) -> NDArray[np.object_]:
        """Name the level of each value, or give "" for an index that has no levels."""
        found = np.full(len(self), "", object)
        for name, index in settings.indices.items():
            rows = self.index == INDEX_NUMBERS[name]
            found[rows] = index.levels_of(self.value[rows])
        return found

    def is_archived(self) -> Flags:
        """Flag the windows that are stored: those that end at a multiple of their length."""
        is_stored: Flags = self.gps_ms % (1000 * self.window_s) == 0
        return is_stored

    def archived(self) -> Self:
        return self[self.is_archived()]
