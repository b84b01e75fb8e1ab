"""The kinds of observation message, their headers, and their cells: one signal of one satellite each."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ionowatch.gnss.satellites import BEIDOU, GALILEO, GLONASS, GPS, LETTERS, QZSS, format_systems
from ionowatch.support.arrays import Ints, Text
from ionowatch.support.kernel import kernel
from ionowatch.support.words import count_ones, read_word, reversed_bytes

# A layout is LEGACY, or the number of an MSM. A higher one is more precise. Of an UNREAD message only
# the time and the multiple-message bit count, since it may be the one that ends an epoch.
UNREAD, LEGACY = 0, 1

MSM_HEADER_BITS = 169
_MAX_CELLS = 64
# By layout, for a satellite and for a cell.
_MSM_BITS = np.array([*[(0, 0)] * 4, (18, 48), (36, 63), (18, 65), (36, 80)])
_LEGACY_BITS = np.array([125, 130])  # for a satellite of GPS, and of GLONASS
_FIRST_MSM = 1071
_MSM_SYSTEMS = (GPS, GLONASS, GALILEO, LETTERS.index("S"), QZSS, BEIDOU, LETTERS.index("I"))

# The system and the layout of each message number.
KINDS = {
    **dict.fromkeys((1001, 1002, 1003), (GPS, UNREAD)),
    **dict.fromkeys((1009, 1010, 1011), (GLONASS, UNREAD)),
    1004: (GPS, LEGACY),
    1012: (GLONASS, LEGACY),
    **{
        _FIRST_MSM + 10 * place + msm - 1: (system, msm if msm >= 4 and system <= QZSS else UNREAD)
        for place, system in enumerate(_MSM_SYSTEMS)
        for msm in range(1, 8)
    },
}
_KINDS = np.array([KINDS.get(number, (-1, UNREAD)) for number in range(2**12)], np.int8)

UNKNOWN_DAY = 7

CELL = np.dtype(
    [
        ("gps_ms", "i8"),
        ("code_m", "f8"),
        ("phase_m", "f8"),
        ("cn0_dbhz", "f8"),
        ("base_m", "f8"),  # in a legacy message, the first code, from which both phases are counted
        ("lock_ms", "i4"),  # the least time for which the phase has been tracked
        ("station", "i2"),
        ("satellite", "i2"),
        ("signal", "i2"),  # NO_SIGNAL for one that gives no TEC
        ("layout", "i2"),
        ("channel", "i2"),
        ("half_cycle", "i2"),
    ]
)

CHANNEL_OFFSET = 7  # what every message adds to a GLONASS channel


class ObservationMessage(NamedTuple):
    """An observation message with its header parsed."""

    number: int
    system: int
    layout: int
    tag: int  # milliseconds of the week. For GLONASS, those of the day, under 3 bits for the day of the week
    more: int  # the multiple-message bit
    cells: int
    payload: bytes


# The columns of a table of headers: the payload's bounds, ObservationMessage's numbers, and its time or −1.
START, STOP, NUMBER, SYSTEM, LAYOUT, TAG, MORE, CELLS, GPS_MS = range(9)
TAKEN = -2  # in the place of the system, for another message that has been dealt with


def messages_of(data: bytes, headers: Ints) -> list[ObservationMessage]:
    return [
        ObservationMessage._make((*row[NUMBER:GPS_MS], data[row[START] : row[STOP]]))
        for row in headers.tolist()
    ]


@kernel
def read_headers(data: Text, payloads: Ints) -> Ints:
    """Make a table of headers from each payload's start and stop in `data`.

    The number is −1 if there is none, and the system is −1 for any other message. The cells are −1 for one
    that is shorter than its header says, or has more than the standard allows.
    """
    found = np.full((len(payloads), GPS_MS + 1), -1)
    for row in range(len(payloads)):
        found[row, START], found[row, STOP] = payloads[row, 0], payloads[row, 1]
        payload = data[payloads[row, 0] : payloads[row, 1]]
        if len(payload) < 2:
            continue
        found[row, NUMBER] = number = read_bits(payload, 0, 12)
        system, layout = _KINDS[number, 0], _KINDS[number, 1]
        if system < 0:
            continue
        tag_bits = 27 if system == GLONASS and number < _FIRST_MSM else 30
        tag = read_bits(payload, 24, tag_bits) | (UNKNOWN_DAY << 27 if tag_bits == 27 else 0)
        cells, bits = 0, tag_bits + 34
        if layout == LEGACY:
            satellites = read_bits(payload, 25 + tag_bits, 5)
            cells, bits = 2 * satellites, bits + satellites * _LEGACY_BITS[system]
        elif layout != UNREAD:
            satellites = _ones(payload, MSM_HEADER_BITS - 96, 64)
            places = satellites * _ones(payload, MSM_HEADER_BITS - 32, 32)
            cells = _ones(payload, MSM_HEADER_BITS, places) if places <= _MAX_CELLS else -1
            bits = MSM_HEADER_BITS + places + satellites * _MSM_BITS[layout, 0] + cells * _MSM_BITS[layout, 1]
        found[row, SYSTEM], found[row, LAYOUT], found[row, TAG] = system, layout, tag
        found[row, MORE] = read_bits(payload, 24 + tag_bits, 1)
        found[row, CELLS] = cells if bits <= 8 * len(payload) else -1
    return found


@kernel
def read_bits(payload: Text, at: int, width: int) -> int:
    """Read up to 32 bits from bit `at` on. A negative width is that of a signed field.

    Bits beyond the payload read as 0.
    """
    byte, word = at >> 3, 0
    if byte + 8 <= len(payload):
        word = reversed_bytes(read_word(payload, byte))
    else:
        for place in range(byte, byte + 8):
            word = word << 8 | (payload[place] if place < len(payload) else 0)
    signed = word << (at & 7) >> 1 >> (63 - abs(width))
    return int(signed if width < 0 else signed & ((1 << width) - 1))


@kernel
def _ones(payload: Text, at: int, width: int) -> int:
    count = 0
    for first in range(at, at + width, 32):
        count += count_ones(read_bits(payload, first, min(at + width - first, 32)))
    return count


@kernel
def unpack(payload: Text, at: int, widths: Ints, count: int) -> tuple[Ints, int]:
    """Unpack `count` values of each field in turn from bit `at`, and return them with the next bit's place.

    A negative width is that of a signed field. Bits beyond the payload read as 0.
    """
    values = np.empty((len(widths), count), np.int64)
    for field in range(len(widths)):
        for place in range(count):
            values[field, place], at = read_bits(payload, at, widths[field]), at + abs(widths[field])
    return values, at


def why_unread(numbers: Collection[int]) -> str:
    """Name the systems that come only in messages which give no TEC, with the remedy. Else return ""."""
    sent = {number: KINDS[number] for number in sorted(numbers) if number in KINDS}
    read = {system for system, layout in sent.values() if layout != UNREAD}
    unread = {number: system for number, (system, _) in sent.items() if system <= QZSS and system not in read}
    if not unread:
        return ""
    kinds = dict.fromkeys(f"MSM{number % 10}" if number >= _FIRST_MSM else str(number) for number in unread)
    systems = format_systems("".join(LETTERS[system] for system in sorted(set(unread.values()))))
    return (
        f"it has {systems} only as {' and '.join(kinds)}, which can't give whole ranges on two frequencies. "
        "Set the receiver to send MSM4 to MSM7, or 1004 and 1012, or choose a stream that does."
    )
