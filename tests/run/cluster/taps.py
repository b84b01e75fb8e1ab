"""A caster in a thread, whose streams flow as fast as a test lets them."""

import asyncio
import threading
from contextlib import contextmanager
from itertools import pairwise

from ionowatch.simulate.caster import Caster, replay_feed
from ionowatch.simulate.caster.capture import payloads, scan_capture


def _epoch_starts(capture):
    """The caster's own cuts, each moved back to the first MSM of its epoch.

    A pause within an epoch would cost the rest of it, once it is as long as silence_s.
    """
    first_of, first = {}, None
    for offset, payload in payloads(capture):
        head = int.from_bytes(payload[:7])
        if len(payload) >= 7 and 107 <= (head >> 44) // 10 <= 113:
            first = first_of[offset] = offset if first is None else first
            if not head & 2:  # the bit that says that more of this epoch follow
                first = None
    offsets = scan_capture(capture).offsets
    moved = [0, *(first_of.get(offset, offset) for offset in offsets[1:])]
    return moved if len(set(moved)) == len(moved) else offsets


class Tap:
    """A capture, an epoch at a time. A new connection carries on where the last one ended."""

    def __init__(self, name, capture):
        self.listing = replay_feed(name, capture).listing
        self.pieces = [
            capture[start:stop] for start, stop in pairwise([*_epoch_starts(capture), len(capture)])
        ]
        self.sent = self.allowed = self.open = self.max_open = self.connections = 0
        self.pause_s = 0.0

    def flow(self, share, per_s=None):
        """Let it run up to that share of the capture."""
        self.allowed, self.pause_s = round(share * len(self.pieces)), 1 / per_s if per_s else 0.0

    @property
    def has_run(self):
        return self.sent >= self.allowed

    async def stream(self):
        self.open, self.connections = self.open + 1, self.connections + 1
        self.max_open = max(self.max_open, self.open)
        try:
            while True:
                await asyncio.sleep(0.2 if self.has_run else self.pause_s)
                if not self.has_run:
                    self.sent += 1
                    yield self.pieces[self.sent - 1]
                else:
                    yield bytes.fromhex("d30000 47ea4b")  # an empty frame, which keeps the link alive
        finally:
            self.open -= 1


@contextmanager
def serving(feeds, account=None):
    caster, loop = Caster(feeds, account=account), asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    asyncio.run_coroutine_threadsafe(caster.__aenter__(), loop).result()
    try:
        yield caster
    finally:
        asyncio.run_coroutine_threadsafe(caster.__aexit__(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
