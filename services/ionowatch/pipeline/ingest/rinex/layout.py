"""The map from a header's observation types to a block's columns, and the rows that the kernels fill."""

from typing import NamedTuple, Self

import numpy as np

from ionowatch.gnss.satellites import LETTERS, PER_SYSTEM
from ionowatch.gnss.signals import CARRIER_HZ, NO_CHANNEL, SIGNAL_NUMBERS
from ionowatch.model.blocks import HALF_CYCLE, LOST_LOCK
from ionowatch.pipeline.ingest.fields import NINE, OTHER_SATELLITE, ZERO
from ionowatch.pipeline.ingest.rinex.header import ANY_SYSTEM, Header
from ionowatch.support.arrays import Floats, Ints
from ionowatch.support.kernel import kernel

# What a type holds. In RINEX 2, P1 stands in for C1, and C2 for P2.
PHASE, CODE, STRENGTH, SPARE_CODE = range(4)
UNUSED = -1

# Why a kernel stopped: for want of lines, at a line that opens no epoch, or at a bad line in an epoch.
NEEDS_MORE, NO_EPOCH, BAD_RECORD = range(3)

_QUANTITIES = {"L": PHASE, "C": CODE, "P": CODE, "S": STRENGTH}
_RINEX_212_SIGNALS = {"A": "1C", "B": "1X", "C": "2X", "D": "2C"}


class Layout(NamedTuple):
    """Tables, by system, of where each observation type goes in a block.

    The second axis is the type, but in `signal` it is the block's column.
    """

    types: Ints
    quantity: Ints
    column: Ints
    divisor: Floats  # turns the digits of a field into its value
    signal: Ints
    channel: Ints  # by satellite

    @classmethod
    def of(cls, header: Header, counted: bool = False) -> Self:
        """Build the layout for a header.

        Each system has as many types as the header lists, or with `counted` as many as it counts.
        """
        keys = [letter if header.version >= 3 else ANY_SYSTEM for letter in (*LETTERS, "?")]
        listed = [header.types.get(key, []) for key in keys]
        types = np.array([header.counts.get(key, 0) for key in keys] if counted else list(map(len, listed)))
        shape = (len(keys), max(types.max(), 1))
        quantity, column, divisor = np.full(shape, UNUSED), np.zeros(shape, np.int64), np.full(shape, 1000.0)
        signal = np.zeros(shape, np.uint8)
        for system, letter in enumerate(LETTERS):
            names = listed[system][: types[system]]
            signals = [_signal(header, letter, name) for name in names]
            kept = _columns(signals, names)
            signal[system, : len(kept)] = kept
            for at, name in enumerate(names):
                if signals[at] in kept and name[0] in _QUANTITIES:
                    spare = name in ("P1", "C2") and header.version < 3
                    quantity[system, at] = SPARE_CODE if spare else _QUANTITIES[name[0]]
                    column[system, at] = kept.index(signals[at])
                    divisor[system, at] *= header.scales.get(
                        (letter, name), header.scales.get((letter, ""), 1)
                    )
        channel = np.full(OTHER_SATELLITE + 1, NO_CHANNEL, np.int8)
        channel[list(header.channels)] = list(header.channels.values())
        return cls(types, quantity, column, divisor, signal[:, : column.max() + 1].copy(), channel)


def _columns(signals: list[int], names: list[str]) -> list[int]:
    """The signals that have a phase, and the codes that must serve a phase which has none of its own."""
    phases, codes = (
        {signal for signal, name in zip(signals, names, strict=True) if signal and name[0] in letters}
        for letters in ("L", "CP")
    )
    lacking_hz = {CARRIER_HZ[signal] for signal in phases - codes}
    return sorted(phases | {signal for signal in codes if CARRIER_HZ[signal] in lacking_hz})


def _signal(header: Header, system: str, name: str) -> int:
    code = name[1:]
    if header.version < 3:
        code = _RINEX_212_SIGNALS.get(code, code)
    # B1I is band 1 in RINEX 3.02, and some writers kept it there. B1C has no I or Q, and came with 3.04,
    # though some write it under an earlier header. Where that is left in doubt, the editor's check decides.
    if system == "C" and code[:1] == "1" and code[1:] not in ("D", "P"):
        has_band_2 = any(listed[1:2] == "2" for listed in header.types.get("C", ()))
        if code[1:] in ("I", "Q") or (header.version < 3.04 and not has_band_2):
            code = "2" + code[1:]
    return SIGNAL_NUMBERS.get((system, code)) or SIGNAL_NUMBERS.get((system, code[:1]), 0)


class RowBuffer(NamedTuple):
    """Preallocated arrays that a decoder fills, with a row for each satellite and epoch."""

    clock_ms: Ints
    satellite: Ints
    line: Ints  # where the epoch starts
    values: Floats  # by quantity, row and column
    lock: Ints

    @classmethod
    def of(cls, layout: Layout, count: int) -> Self:
        shape = (count, layout.signal.shape[1])
        clock_ms, satellite, line = np.empty((3, count), np.int64)
        return cls(clock_ms, satellite, line, np.empty((SPARE_CODE + 1, *shape)), np.empty(shape, np.uint8))


@kernel
def open_row(rows: RowBuffer, row: int, clock_ms: int, satellite: int, line: int, power_failed: bool) -> int:
    """Start an empty row, and return the satellite's system."""
    rows.clock_ms[row], rows.satellite[row], rows.line[row] = clock_ms, satellite, line
    own = np.uint64(row)
    for column in range(rows.lock.shape[1]):
        rows.lock[own, column] = LOST_LOCK if power_failed else 0
        for quantity in range(SPARE_CODE + 1):
            rows.values[quantity, own, column] = np.nan
    return satellite // PER_SYSTEM


@kernel
def lock_bits(indicator: int) -> int:
    """Convert the character of a loss-of-lock indicator to the bits LOST_LOCK and HALF_CYCLE."""
    return (indicator - ZERO) & (LOST_LOCK | HALF_CYCLE) if ZERO <= indicator <= NINE else 0
