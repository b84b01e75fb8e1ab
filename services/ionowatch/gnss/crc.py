"""CRC-24Q, which ends each RTCM 3 frame."""

import numpy as np

from ionowatch.support.arrays import Text
from ionowatch.support.kernel import kernel
from ionowatch.support.words import read_word, reversed_bytes

_POLYNOMIAL = 0x1864CFB


def _remainder(byte: int) -> int:
    crc = byte << 16
    for _ in range(8):
        crc = (crc << 1) ^ (_POLYNOMIAL if crc & 0x800000 else 0)
    return crc


def _remainders() -> list[list[int]]:
    """What each byte leaves when no bytes follow it, when one does, and so on up to seven."""
    tables = [[_remainder(byte) for byte in range(256)]]
    while len(tables) < 8:
        tables.append([(crc & 0xFFFF) << 8 ^ tables[0][crc >> 16] for crc in tables[-1]])
    return tables


_REMAINDERS = np.array(_remainders(), np.int32)


@kernel
def crc24q(data: Text) -> int:
    """Compute the CRC-24Q of some bytes. It is 0 for a frame that ends in its own CRC."""
    crc, whole = 0, len(data) // 8 * 8
    for at in range(0, whole, 8):
        word, crc = reversed_bytes(read_word(data, at)) ^ crc << 40, 0
        for byte in range(8):
            crc ^= _REMAINDERS[byte, word >> 8 * byte & 0xFF]
    for at in range(whole, len(data)):
        crc = ((crc & 0xFFFF) << 8) ^ _REMAINDERS[0, ((crc >> 16) ^ data[at]) & 0xFF]
    return crc
