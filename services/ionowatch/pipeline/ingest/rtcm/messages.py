"""The kinds of observation message, their headers, and their cells: one signal of one satellite each."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ionowatch.gnss.satellites import BEIDOU, GALILEO, GLONASS, GPS, LETTERS, QZSS, format_systems
from ionowatch.support.arrays import Ints, Text
from ionowatch.support.kernel import kernel

# A layout is LEGACY, or the number of an MSM. A higher one is more precise. Of an UNREAD message only
# the time and the multiple-message bit count, since it may be the one that ends an epoch.
UNREAD, LEGACY = 0, 1

MSM_HEADER_BITS = 169
_MAX_CELLS = 64
_MSM_BITS = {4: (18, 48), 5: (36, 63), 6: (18, 65), 7: (36, 80)}  # for a satellite, and for a cell
_LEGACY_BITS = {GPS: 125, GLONASS: 130}  # for a satellite
_FIRST_MSM = 1071
_MSM_SYSTEMS = (GPS, GLONASS, GALILEO, LETTERS.index("S"), QZSS, BEIDOU, LETTERS.index("I"))

# The system and the layout of each message number.
KINDS = {
    **dict.fromkeys((1001, 1002, 1003), (GPS, UNREAD)),
    **dict.fromkeys((1009, 1010, 1011), (GLONASS, UNREAD)),
    1004: (GPS, LEGACY),
    1012: (GLONASS, LEGACY),
    **{
        _FIRST_MSM + 10 * place + msm - 1: (system, msm if msm in _MSM_BITS and system <= QZSS else UNREAD)
        for place, system in enumerate(_MSM_SYSTEMS)
        for msm in range(1, 8)
    },
}

_HEAD_BYTES = 30  # reaches past the longest cell mask
_HEAD_BITS = 8 * _HEAD_BYTES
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


def read_header(number: int, payload: bytes) -> ObservationMessage | None:
    """Parse an observation message's header.

    Returns None for a message that is shorter than its header says, or has more cells than the standard
    allows.
    """
    system, layout = KINDS[number]
    head = int.from_bytes(payload[:_HEAD_BYTES].ljust(_HEAD_BYTES, b"\0"))
    dayless = system == GLONASS and number < _FIRST_MSM
    bits = 61 if dayless else 64
    word = head >> (_HEAD_BITS - bits)
    tag, more, cells = word >> 10 & 0x3FFFFFFF, word >> 9 & 1, 0
    if dayless:
        tag |= UNKNOWN_DAY << 27
    if layout == LEGACY:
        satellites = word >> 4 & 31
        cells, bits = 2 * satellites, bits + satellites * _LEGACY_BITS[system]
    elif layout != UNREAD:
        masks = head >> (_HEAD_BITS - MSM_HEADER_BITS)
        satellites = (masks >> 32 & 0xFFFFFFFFFFFFFFFF).bit_count()
        places = satellites * (masks & 0xFFFFFFFF).bit_count()
        if places > _MAX_CELLS:
            return None
        cells = (head >> (_HEAD_BITS - MSM_HEADER_BITS - places) & ((1 << places) - 1)).bit_count()
        satellite_bits, cell_bits = _MSM_BITS[layout]
        bits = MSM_HEADER_BITS + places + satellites * satellite_bits + cells * cell_bits
    return (
        ObservationMessage(number, system, layout, tag, more, cells, payload)
        if bits <= 8 * len(payload)
        else None
    )


@kernel
def unpack(payload: Text, at: int, widths: Ints, count: int) -> tuple[Ints, int]:
    """Unpack `count` values of each field in turn from bit `at`, and return them with the next bit's place.

    A negative width is that of a signed field. Bits beyond the payload read as 0.
    """
    values = np.empty((len(widths), count), np.int64)
    byte, held, word = at >> 3, -(at & 7), 0
    for field in range(len(widths)):
        width = abs(widths[field])
        sign = 1 << (width - 1) if widths[field] < 0 else 0
        for place in range(count):
            while held < width:
                word = (word << 8) | (payload[byte] if byte < len(payload) else 0)
                byte, held = byte + 1, held + 8
            held -= width
            values[field, place] = (((word >> held) & ((1 << width) - 1)) ^ sign) - sign
        at += width * count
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
