"""Simulated stations that send faster than the clock, and lie when they are told to."""

import asyncio
import time
from collections import deque
from datetime import datetime

from ionowatch.gnss.time import SECOND_MS, format_time
from ionowatch.simulate import Scenario, Simulation
from ionowatch.simulate.caster import replay_feed
from ionowatch.simulate.rtcm.streams import StationStream
from tests.run.cluster.soak.lies import rewritten

START = datetime(2024, 3, 16, 23, 40)  # through the end of a GPS week, with bubbles
_STEP_S, _STEP_MS = 0.3, 5 * SECOND_MS
_MAX_LEAD_MS = 200 * SECOND_MS  # over the values of the stations that have never lied
_AHEAD_MS = 120 * SECOND_MS  # that are encoded at once


class Network:
    """The stations' feeds, and the time that they have all reached."""

    def __init__(self, folder, stations, hours, seed):
        scenario = Scenario(START, hours, 1, stations, seed, "GRE", code_jumps=False, gaps=False)
        self.simulation, self.now_ms, self.is_running = Simulation(scenario), scenario.start_ms, False
        self.feeds = {name: Feed(self, name, folder) for name in self.simulation.stations}
        self._moved_s = 0.0

    def move_on(self):
        """Move the time on by one step, if that is due. It waits for a slow machine, and for a dead role."""
        is_due = self.is_running and time.monotonic() - self._moved_s > _STEP_S
        if is_due and format_time(self.now_ms - _MAX_LEAD_MS) < self._taken_gps():
            self.now_ms, self._moved_s = self.now_ms + _STEP_MS, time.monotonic()

    def _taken_gps(self):
        start_gps = format_time(self.simulation.scenario.start_ms)
        return min(feed.taken_gps or start_gps for feed in self.feeds.values() if not feed.lie)


class Feed:
    """One station's stream. `capture` holds each of its epochs once, as it would be with no lie.

    A new connection repeats the epochs since `taken_gps`, to make up for those that a killed process held.
    """

    def __init__(self, network, name, folder):
        self._network, self._stream = network, StationStream(network.simulation, name)
        self.sent_ms = self._encoded_ms = network.now_ms  # the first that is not sent, and not encoded
        self.lie, self.lie_ms, self.taken_gps = None, range(0), ""
        self.capture = folder / f"{name}_{START.date()}.rtcm3"
        self.capture.write_bytes(opening := self._stream.opening(self.sent_ms))
        self._ahead, self._recent = deque(), deque()
        self._encode()
        self.listing = replay_feed(name, opening + b"".join(data for _, data in self._ahead)).listing

    def tell(self, lie, from_ms):
        self.lie, self.lie_ms = lie, range(from_ms, from_ms + SECOND_MS * (lie.epochs or 10**6))

    def mend(self):
        self.lie_ms = range(self.lie_ms.start, min(self.lie_ms.stop, self._network.now_ms))

    async def stream(self):
        first_ms = self._recent[0][0] if self._recent else self.sent_ms
        due = [(first_ms, self._stream.opening(first_ms)), *self._recent]
        while True:
            if self._network.now_ms in self.lie_ms and self.lie.hangs_up:
                raise ConnectionResetError
            self._network.move_on()
            due += self._next_epochs()
            # An empty frame keeps the link alive.
            yield b"".join(self._as_sent(*each) for each in due) or bytes.fromhex("d30000 47ea4b")
            due = []
            await asyncio.sleep(_STEP_S / 2)

    def _as_sent(self, gps_ms, data):
        if gps_ms not in self.lie_ms:
            return data
        opening = self._stream.opening(gps_ms) if gps_ms == self.lie_ms.start else b""
        return rewritten(opening + data, self.lie.change)

    def _next_epochs(self):
        now_ms, due = self._network.now_ms, []
        while self._encoded_ms < now_ms:
            self._encode()
        while self._ahead and self._ahead[0][0] < now_ms:
            due.append(self._ahead.popleft())
        self._recent += [each for each in due if each[0] not in self.lie_ms or self.lie.epochs]
        while len(self._recent) > 10 and format_time(self._recent[10][0]) < self.taken_gps:
            self._recent.popleft()
        self.sent_ms = now_ms
        with self.capture.open("ab") as file:
            file.writelines(data for _, data in due)
        return due

    def _encode(self):
        self._ahead += self._stream.between(self._encoded_ms, self._encoded_ms + _AHEAD_MS)
        self._encoded_ms += _AHEAD_MS
