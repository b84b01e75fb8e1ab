"""A capture's bytes as a feed, paced by their own time tags."""

import asyncio
import random
import time
from bisect import bisect_right
from collections.abc import AsyncGenerator

from ionowatch.errors import InputError
from ionowatch.gnss.time import SECOND_MS
from ionowatch.simulate.caster.capture import Capture, scan_capture
from ionowatch.simulate.caster.feed import Feed, Listing

_LARGEST_PIECE_BYTES = 4096


class _Replay:
    def __init__(
        self, listing: Listing, data: bytes, capture: Capture, speed: float, cuts: list[int]
    ) -> None:
        self.listing, self._data, self._capture = listing, data, capture
        self._ms_per_s, self._cuts = speed * SECOND_MS, cuts
        self._sent = 0

    async def stream(self) -> AsyncGenerator[bytes, None]:
        offset, began_s = self._sent, time.monotonic()
        began_ms = self._elapsed_ms(offset)
        for stop in self._cuts[bisect_right(self._cuts, offset) :]:
            due_s = began_s + (self._elapsed_ms(offset) - began_ms) / self._ms_per_s
            await asyncio.sleep(max(due_s - time.monotonic(), 0))
            self._sent = max(self._sent, stop)
            yield self._data[offset:stop]
            offset = stop

    def _elapsed_ms(self, offset: int) -> int:
        return self._capture.elapsed_ms[bisect_right(self._capture.offsets, offset) - 1]


def replay_feed(name: str, data: bytes, speed: float = 1.0, pieces_seed: int | None = None) -> Feed:
    """Plays `data` once, `speed` times faster than it was recorded. `math.inf` is as fast as it is taken.

    It plays only while a client listens, and each connection carries on after the last byte that was
    sent. With `pieces_seed` it goes out in pieces of random size, which cut through the frames.
    """
    if not speed > 0:
        raise InputError(f"the speed can't be {speed}: give a number like 1 or 60, or inf for full speed.")
    capture = scan_capture(data)
    if not capture.counts:
        raise InputError(f"{name}: no RTCM 3 message was found. Give an uncompressed capture of a stream.")
    cuts = {*capture.offsets, *_cuts(len(data), pieces_seed), len(data)}
    return _Replay(_listing(name, capture, len(data)), data, capture, speed, sorted(cuts))


def _cuts(size: int, seed: int | None) -> list[int]:
    if seed is None:
        return list(range(0, size, _LARGEST_PIECE_BYTES))
    chance, cuts = random.Random(seed), [0]
    while cuts[-1] < size:
        cuts.append(cuts[-1] + int(_LARGEST_PIECE_BYTES ** chance.random()))  # as many of 1 byte as of 2 to 3
    return cuts[:-1]


def _listing(name: str, capture: Capture, size: int) -> Listing:
    length_s = capture.elapsed_ms[-1] / SECOND_MS
    return Listing(
        name,
        "Replay of a capture",
        "REPLAY",
        dict.fromkeys(capture.counts),
        "".join(capture.systems),
        capture.carriers,
        capture.position_m,
        bits_per_s=round(8 * size / length_s) if length_s else 0,
    )
