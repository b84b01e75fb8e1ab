"""The epochs of plain RINEX observation files."""

import numpy as np

from ionowatch.gnss.time import NO_TIME
from ionowatch.pipeline.ingest.fields import (
    BLANK,
    COMMA,
    MINUS,
    NINE,
    NO_SATELLITE,
    OTHER_SATELLITE,
    POINT,
    ZERO,
    clock_ms,
    number,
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
from ionowatch.support.arrays import Ints, Text
from ionowatch.support.kernel import kernel
from ionowatch.support.words import read_word

# Why reading stopped, the line after the last whole epoch, the line at fault, and the rows filled.
Stop = tuple[int, int, int, int]

_FIELD, _VALUE = 16, 14  # F14.3, then the loss-of-lock indicator and the signal strength
_OVERFLOW, _EPOCH_MARK = b"*>"
_BAD = 1 << 62
ONES = 0x0101_0101_0101_0101


class PlainDecoder:
    """Decodes the epochs of a plain RINEX file into rows."""

    def __init__(self, layout: Layout, version: int) -> None:
        self.layout, self._version = layout, version

    def read(self, lines: Lines, rows: RowBuffer) -> Stop:
        return _read(lines.text, lines.starts, lines.at, self._version, self.layout, rows)

    def forget(self) -> None:
        """Do nothing, since every plain epoch stands on its own."""


@kernel
def epoch_of(line: Text, version: int) -> tuple[int, int, bool]:
    """Parse an epoch line into time, number of satellites, and whether power failed.

    The time is NO_TIME for an event or any other line.
    """
    flag_at = 28 if version == 2 else 31
    count = number(line, flag_at + 1, flag_at + 4)
    if not 0 <= count < 1000 or line[flag_at] not in (BLANK, ZERO, ZERO + 1):
        return NO_TIME, 0, False
    if line[0] != (BLANK if version == 2 else _EPOCH_MARK):
        return NO_TIME, 0, False
    return clock_ms(line, 1, flag_at - 25, flag_at - 2), int(count), line[flag_at] == ZERO + 1


@kernel
def _read(text: Text, starts: Ints, line: int, version: int, layout: Layout, rows: RowBuffer) -> Stop:
    filled = 0
    # RINEX 2 names 12 satellites in each epoch line, and has five fields in each line of a record.
    record_lines = max((layout.types[0] + 4) // 5, 1) if version == 2 else 1
    while line < len(starts) - 1:
        if starts[line + 1] - starts[line] == 1:
            line += 1
            continue
        time_ms, count, power_failed = epoch_of(text[starts[line] : starts[line + 1] - 1], version)
        if time_ms == NO_TIME:
            return NO_EPOCH, line, line, filled
        at = line + (max((count + 11) // 12, 1) if version == 2 else 1)
        if at + count * record_lines >= len(starts):
            break
        open_row(rows, filled, time_ms, OTHER_SATELLITE, line, False)  # stands for an epoch that is empty
        for place in range(count):
            named_at, column = (line + place // 12, 32 + place % 12 * 3) if version == 2 else (at, 0)
            satellite = satellite_at(text[starts[named_at] : starts[named_at + 1] - 1], column)
            if satellite == NO_SATELLITE:
                return BAD_RECORD, line, named_at, filled
            system = open_row(rows, filled + place, time_ms, satellite, line, power_failed)
            for part in range(record_lines):
                record = text[starts[at] + (0 if version == 2 else 3) : starts[at + 1] - 1]
                last = min(5 * part + 5, layout.types[system]) if version == 2 else layout.types[system]
                if not _read_fields(record, 5 * part, last, system, layout, rows, filled + place):
                    return BAD_RECORD, line, at, filled
                at += 1
        line, filled = at, filled + max(count, 1)
    return NEEDS_MORE, line, line, filled


@kernel
def _read_fields(
    record: Text, first: int, last: int, system: int, layout: Layout, rows: RowBuffer, row: int
) -> bool:
    quantities, columns, divisors, values = layout.quantity, layout.column, layout.divisor, rows.values
    own, system_at = np.uint64(row), np.uint64(system)  # which spares the tests for a sign
    for kind in range(first, last):
        start, kind_at = (kind - first) * _FIELD, np.uint64(kind)
        if start >= len(record):
            break
        digits = _thousandths(record, start)
        if digits == _BAD:
            return False
        quantity, column = quantities[system_at, kind_at], np.uint64(columns[system_at, kind_at])
        if digits and quantity != UNUSED:  # zero is written for a missing value too
            values[np.uint64(quantity), own, column] = digits / divisors[system_at, kind_at]
            if quantity == PHASE and start + _VALUE < len(record):
                rows.lock[own, column] |= lock_bits(record[np.uint64(start + _VALUE)])
    return True


@kernel
def _thousandths(record: Text, start: int) -> int:
    """The digits of an F14.3 field, 0 for none, or _BAD. Strictness is what shows shifted columns."""
    stop = min(start + _VALUE, len(record))
    digits = _plain_thousandths(record, start) if stop == start + _VALUE and record[stop - 4] == POINT else -1
    if digits >= 0:
        return digits
    at = start
    while at < stop and record[at] == BLANK:
        at += 1
    if at == stop or record[at] == record[stop - 1] == _OVERFLOW:
        return 0
    point_at = start + _VALUE - 4
    if stop < start + _VALUE or record[point_at] not in (POINT, COMMA):
        return 0 if number(record, at, stop) == 0 else _BAD
    negative, digits = record[at] == MINUS, 0
    for column in range(at + negative, stop):
        if ZERO <= record[column] <= NINE:
            digits = 10 * digits + (record[column] - ZERO)
        elif column != point_at:
            return _BAD
    return -digits if negative else digits


@kernel
def _plain_thousandths(record: Text, start: int) -> int:
    """Read eight bytes at a time a whole field that has blanks, digits and a point. Else return −1."""
    high, low = read_word(record, start) << 24, read_word(record, start + 5)
    low = low & 0xFF_FFFF_FFFF | read_word(record, start + 6) >> 40 << 40  # without the point
    high = high | 0x20_2020
    is_led = low & 0x10 > 0 or high == ONES * BLANK  # no digit may come before a blank
    upper, units = _eight_digits(high), _eight_digits(low)
    return upper * 100_000_000 + units if is_led and min(upper, units) >= 0 else -1


@kernel
def _eight_digits(word: int) -> int:
    """The number in a word of blanks and then digits, or −1."""
    is_digit = (word >> 4 & ONES) * 0xFF  # in each byte
    blanks, digits = ~is_digit, word & ONES * 0x0F
    is_sound = word & ~(is_digit & ONES * 0x1F) == ONES * BLANK and blanks & (blanks + 1) == 0
    if not is_sound or (digits + ONES * 6) & ONES * 0x10:
        return -1
    return number_of(digits)


@kernel
def number_of(digits: int) -> int:
    """The number whose eight digits are the bytes of a word, with the highest digit in the lowest byte."""
    digits = (digits * 10 + (digits >> 8)) & 0x00FF_00FF_00FF_00FF
    digits = (digits * 100 + (digits >> 16)) & 0x0000_FFFF_0000_FFFF
    return (digits * 10_000 + (digits >> 32)) & 0xFFFF_FFFF
