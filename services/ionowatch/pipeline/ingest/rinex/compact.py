"""The epochs of Hatanaka's Compact RINEX (CRINEX 1, 3 and 3.1), decoded straight into arrays.

Text is sent as its changes from the epoch before, and each number as a difference of up to fifth order.
"""

from typing import NamedTuple

import numpy as np

from ionowatch.gnss.time import NO_TIME
from ionowatch.pipeline.ingest.fields import (
    BLANK,
    MINUS,
    NINE,
    NO_SATELLITE,
    OTHER_SATELLITE,
    ZERO,
    satellite_at,
)
from ionowatch.pipeline.ingest.lines import Lines
from ionowatch.pipeline.ingest.rinex.layout import (
    BAD_RECORD,
    NEEDS_MORE,
    NO_EPOCH,
    PHASE,
    UNUSED,
    Layout,
    RowBuffer,
    lock_bits,
    open_row,
)
from ionowatch.pipeline.ingest.rinex.plain import ONES, Stop, epoch_of, number_of
from ionowatch.support.arrays import Ints, Text
from ionowatch.support.kernel import kernel
from ionowatch.support.words import leading_zeros, read_word, reversed_bytes

_FRESH, _EPOCH_MARK = b"&>"  # "&" starts a number anew, and turns a letter of a text into a blank
_HIGHEST_ORDER = 5
_ORDER, _WANTED_ORDER = _HIGHEST_ORDER + 1, _HIGHEST_ORDER + 2  # places after the differences
_NO_ARC = -1
_PICOSECOND_DIGITS = 5
_LONGEST_EPOCH_LINE = 41 + 3 * 999


class _Memory(NamedTuple):
    epoch_line: Text
    epoch: Ints  # how many were read
    seen: Ints  # the last epoch of each satellite
    arcs: Ints  # by satellite and type: the value, its differences, _ORDER and _WANTED_ORDER
    flags: Text  # by satellite, two for each type


class CompactDecoder:
    """Decodes the epochs of a CRINEX file into rows."""

    def __init__(self, layout: Layout, version: int) -> None:
        self.layout, self._version = layout, version
        shape = (OTHER_SATELLITE + 1, layout.quantity.shape[1])
        self._memory = _Memory(
            np.zeros(_LONGEST_EPOCH_LINE, np.uint8),
            np.ones(1, np.int64),
            np.full(shape[0], -1),
            np.zeros((*shape, _WANTED_ORDER + 1), np.int64),
            np.zeros((shape[0], 2 * shape[1]), np.uint8),
        )

    def read(self, lines: Lines, rows: RowBuffer) -> Stop:
        return _read(lines.text, lines.starts, lines.at, self._version, self.layout, rows, self._memory)

    def forget(self) -> None:
        """Drop the last epoch line, so that only an epoch that starts anew is accepted next."""
        self._memory.epoch_line[:] = 0


@kernel
def _read(
    text: Text, starts: Ints, line: int, version: int, layout: Layout, rows: RowBuffer, memory: _Memory
) -> Stop:
    filled, epoch_line = 0, memory.epoch_line.copy()
    names_at = 32 if version == 2 else 41
    while line < len(starts) - 1:
        changes = text[starts[line] : starts[line + 1] - 1]
        anew = len(changes) > 0 and changes[0] == (_FRESH if version == 2 else _EPOCH_MARK)
        if anew:
            epoch_line[:] = BLANK
        _patch(epoch_line, changes)
        time_ms, count, power_failed = epoch_of(epoch_line, version)
        if time_ms == NO_TIME:
            return NO_EPOCH, line, line, filled
        if line + 2 + count >= len(starts):
            break
        if not _is_clock(text[starts[line + 1] : starts[line + 2] - 1], version):
            return BAD_RECORD, line, line + 1, filled

        memory.epoch[0] += 1 + anew
        open_row(rows, filled, time_ms, OTHER_SATELLITE, line, False)  # stands for an epoch that is empty
        for place in range(count):
            at, satellite = line + 2 + place, satellite_at(epoch_line, names_at + 3 * place)
            if satellite == NO_SATELLITE:
                return BAD_RECORD, line, line, filled
            system = open_row(rows, filled + place, time_ms, satellite, line, power_failed)
            if satellite == OTHER_SATELLITE:
                continue
            arcs, flags = memory.arcs[satellite, : layout.types[system]], memory.flags[satellite]
            if memory.seen[satellite] != memory.epoch[0] - 1:
                arcs[:, _ORDER], flags[:] = _NO_ARC, BLANK
            memory.seen[satellite] = memory.epoch[0]
            if not _advance(text, starts[at], starts[at + 1] - 1, version, arcs, flags):
                return BAD_RECORD, line, at, filled
            _fill(arcs, flags, system, layout, rows, filled + place)
        for column in range(len(epoch_line)):
            memory.epoch_line[column] = epoch_line[column]
        line, filled = line + 2 + count, filled + max(count, 1)
    return NEEDS_MORE, line, line, filled


@kernel
def _patch(text: Text, changes: Text) -> None:
    for column in range(min(len(text), len(changes))):
        if changes[column] != BLANK:
            text[column] = BLANK if changes[column] == _FRESH else changes[column]


@kernel
def _is_clock(line: Text, version: int) -> bool:
    """Whether a line holds at most the clock's offset and, after a blank, CRINEX 3.1's picoseconds."""
    past_offset = 0
    for letter in line:
        past_offset += past_offset > 0 or letter == BLANK
        is_of_number = ZERO <= letter <= NINE or letter == _FRESH or (letter == MINUS and not past_offset)
        if letter != BLANK and (past_offset > (1 + _PICOSECOND_DIGITS) * (version > 2) or not is_of_number):
            return False
    return True


@kernel
def _advance(record: Text, at: int, stop: int, version: int, arcs: Ints, flags: Text) -> bool:
    """Apply one satellite's line: a field for each type, parted by single blanks, and then the flags."""
    for kind in range(len(arcs)):
        if at < stop and at + 16 < len(record) and arcs[kind, _ORDER] == arcs[kind, _WANTED_ORDER] == 3:
            # Nearly every field is a short third difference.
            negative = record[np.uint64(at)] == MINUS
            digits, count = _leading_digits(read_word(record, at + negative))
            end = at + negative + count
            if (count > 0) & ((record[np.uint64(end)] == BLANK) | (end == stop)):
                arcs[kind, 3] = third = (digits ^ -int(negative)) + negative
                arcs[kind, 2] = second = arcs[kind, 2] + third
                arcs[kind, 1] = step = arcs[kind, 1] + second
                arcs[kind, 0] += step
                at = end + 1
                continue
        if at >= stop or record[at] == BLANK:
            arcs[kind, _ORDER] = _NO_ARC
            if version == 2:
                flags[2 * kind] = flags[2 * kind + 1] = BLANK
            at += 1
            continue
        if at + 1 < stop and record[at + 1] == _FRESH:
            if not ZERO <= record[at] <= ZERO + _HIGHEST_ORDER:
                return False
            order, arcs[kind, _WANTED_ORDER], at = 0, record[at] - ZERO, at + 2
        elif arcs[kind, _ORDER] == _NO_ARC:
            return False
        else:
            order = min(arcs[kind, _ORDER] + 1, arcs[kind, _WANTED_ORDER])

        negative = at < stop and record[at] == MINUS
        first = at = at + negative
        digits = 0
        while at < stop and ZERO <= record[at] <= NINE:
            digits, at = 10 * digits + (record[at] - ZERO), at + 1
        if not first < at <= first + 17 or (at < stop and record[at] != BLANK):
            return False
        at += 1
        arcs[kind, _ORDER], arcs[kind, order] = order, -digits if negative else digits
        for lower in range(order - 1, -1, -1):
            arcs[kind, lower] += arcs[kind, lower + 1]

    for column in range(at, stop):
        letter = record[column]
        if letter != BLANK:
            if column - at >= 2 * len(arcs) or not (ZERO <= letter <= NINE or letter == _FRESH):
                return False
            flags[column - at] = BLANK if letter == _FRESH else letter
    return True


@kernel
def _leading_digits(word: int) -> tuple[int, int]:
    """The number that eight bytes begin with, and its length. A loop would mispredict where it ends."""
    digits = word ^ ONES * ZERO
    others = (digits | (digits & ONES * 0x0F) + ONES * 6) & ~(ONES * 0x0F)
    count = leading_zeros(reversed_bytes(others)) >> 3
    return number_of(digits << (32 - 4 * count) << (32 - 4 * count)), count


@kernel
def _fill(arcs: Ints, flags: Text, system: int, layout: Layout, rows: RowBuffer, row: int) -> None:
    quantities, columns, divisors, values, lock = (
        layout.quantity,
        layout.column,
        layout.divisor,
        rows.values,
        rows.lock,
    )
    for kind in range(len(arcs)):
        quantity, column = quantities[system, kind], columns[system, kind]
        if quantity != UNUSED and arcs[kind, _ORDER] != _NO_ARC and arcs[kind, 0]:
            values[np.uint64(quantity), np.uint64(row), np.uint64(column)] = (
                arcs[kind, 0] / divisors[system, kind]
            )
            if quantity == PHASE:
                lock[row, column] |= lock_bits(flags[2 * kind])
