"""A cell is one signal of one satellite, as a message gives it."""

import numpy as np

from ionowatch.support.arrays import Ints, Text
from ionowatch.support.kernel import kernel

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
