"""Finds frames: the byte 0xD3, six zero bits, a length of ten bits, the payload and a CRC-24Q."""

import re

import numpy as np

from ionowatch.gnss.crc import crc24q
from ionowatch.support.arrays import Ints, Text
from ionowatch.support.kernel import kernel

_PREAMBLE = 0xD3
_HEAD = _TAIL = 3
_OPENING = re.compile(rb"\xd3[\x00-\x03]")

_SNIFFED_BYTES = 512 * 1024
_MIN_FRAMES = 3  # so many random bytes hold one good frame with a chance of 2 in a million


def is_rtcm(head: bytes) -> bool:
    """Whether the first bytes of a file are those of a capture."""
    head = head[:_SNIFFED_BYTES]
    if not _OPENING.search(head):  # text stops here, and needs no kernel
        return False
    payloads = find_frames(np.frombuffer(bytes(head), np.uint8), True)[0]
    return int(np.count_nonzero(payloads[:, 1] > payloads[:, 0])) >= _MIN_FRAMES


@kernel
def find_frames(data: Text, ended: bool) -> tuple[Ints, int, int, int]:
    """The start and stop of each payload, then the bytes dealt with, bad CRCs, and bytes in no frame.

    Unless the input has `ended`, the search stops at a frame that is not all there. After a bad CRC it
    goes on from the next byte, since the length may be wrong too.
    """
    payloads = np.empty((len(data) // (_HEAD + _TAIL), 2), np.int64)
    at = found = bad_crc = noise_bytes = 0
    while at < len(data):
        if data[at] == _PREAMBLE and (at + 1 == len(data) or data[at + 1] < 4):
            size = 256 * np.int64(data[at + 1]) + np.int64(data[at + 2]) if at + 2 < len(data) else 0
            stop = at + _HEAD + int(size) + _TAIL
            if stop > len(data):
                if not ended:
                    break
            elif crc24q(data[at:stop]):
                bad_crc += 1
            else:
                payloads[found, 0], payloads[found, 1] = at + _HEAD, stop - _TAIL
                at, found = stop, found + 1
                continue
        at, noise_bytes = at + 1, noise_bytes + 1
    return payloads[:found], at, bad_crc, noise_bytes
