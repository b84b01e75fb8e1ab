"""CRC-24Q, which ends each RTCM 3 frame."""

import numpy as np

from ionowatch.support.arrays import Text
from ionowatch.support.kernel import kernel

_POLYNOMIAL = 0x1864CFB


def _remainder(byte: int) -> int:
    crc = byte << 16
    for _ in range(8):
        crc = (crc << 1) ^ (_POLYNOMIAL if crc & 0x800000 else 0)
    return crc


_REMAINDERS = np.array([_remainder(byte) for byte in range(256)])


@kernel
def crc24q(data: Text) -> int:
    """Compute the CRC-24Q of some bytes. It is 0 for a frame that ends in its own CRC."""
    crc = 0
    for at in range(len(data)):
        crc = ((crc & 0xFFFF) << 8) ^ _REMAINDERS[((crc >> 16) ^ data[at]) & 0xFF]
    return crc
