"""Simulated stations as feeds that follow one clock."""

import asyncio
import math
import time
from collections.abc import AsyncGenerator
from dataclasses import replace
from functools import lru_cache

from ionowatch.errors import InputError
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS, format_time
from ionowatch.simulate.caster.feed import Feed, Listing
from ionowatch.simulate.demo import present_gps_ms
from ionowatch.simulate.rtcm.streams import EphemerisStream, SimulatedStream, StationStream
from ionowatch.simulate.scenario import Scenario
from ionowatch.simulate.simulation import Simulation
from ionowatch.simulate.stations import station_codes

RELAY = "EPHEMERIDES"

_REEL_MS = MINUTE_MS
_SPARE_REELS = 3
_ADVANCE_MS = 15 * MINUTE_MS  # how far beyond the start shared stations are encoded in advance


class _PlaybackClock:
    """A simulated GPS clock, which stands at its start until it is first read."""

    def __init__(self, start_ms: int, speed: float) -> None:
        self.start_ms, self._ms_per_s = start_ms, speed * SECOND_MS
        self._started_s: float | None = None

    def now_ms(self) -> int:
        if self._started_s is None:
            self._started_s = time.monotonic()
            return self.start_ms
        return self.start_ms + int((time.monotonic() - self._started_s) * self._ms_per_s)

    async def reach(self, gps_ms: int) -> None:
        await asyncio.sleep(max(gps_ms - self.now_ms(), 0) / self._ms_per_s)


class _Tape:
    """A stream, encoded a reel at a time. The latest reels are kept for its other listeners."""

    def __init__(self, stream: SimulatedStream, kept_ms: int, stagger_ms: int) -> None:
        self.stream, self._stagger_ms = stream, stagger_ms
        self.reel = lru_cache(kept_ms // _REEL_MS + _SPARE_REELS)(
            lambda start_ms: stream.between(start_ms, start_ms + _REEL_MS)
        )

    def reels_ms(self, start_ms: int, stop_ms: int) -> range:
        """The start of each reel that holds part of a stretch."""
        return range(start_ms - (start_ms - self._stagger_ms) % _REEL_MS, stop_ms, _REEL_MS)

    def prepare(self, start_ms: int, stop_ms: int) -> int:
        """Encode a stretch now, and return its bits per second."""
        sizes = [sum(len(data) for _, data in self.reel(at_ms)) for at_ms in self.reels_ms(start_ms, stop_ms)]
        return 8 * max(sizes) * SECOND_MS // _REEL_MS


class _SimulatedFeed:
    def __init__(
        self,
        listing: Listing,
        tape: _Tape,
        clock: _PlaybackClock,
        backlog_ms: int,
        history_ms: int,
        scenario: Scenario,
    ) -> None:
        self.listing, self._tape, self._clock = listing, tape, clock
        self._backlog_ms, self._history_ms, self._scenario = backlog_ms, history_ms, scenario

    async def stream(self) -> AsyncGenerator[bytes, None]:
        backlog_ms, self._backlog_ms = self._backlog_ms, 0
        history_ms, self._history_ms = self._history_ms, 0
        # Rounding down gives the clock's first epoch to all who join within its second.
        from_ms = (self._clock.now_ms() - backlog_ms) // SECOND_MS * SECOND_MS
        if from_ms >= self._scenario.stop_ms:
            return
        for piece in self._tape.stream.history(max(from_ms - history_ms, self._scenario.start_ms), from_ms):
            yield piece
            await asyncio.sleep(0)  # the other stations keep pace
        yield self._tape.stream.opening(from_ms)
        for reel_ms in self._tape.reels_ms(from_ms, self._scenario.stop_ms):
            reel, at = [timed for timed in self._tape.reel(reel_ms) if timed[0] >= from_ms], 0
            while at < len(reel):
                await self._clock.reach(reel[at][0])
                first, now_ms = at, self._clock.now_ms()
                while at < len(reel) and reel[at][0] <= now_ms:
                    at += 1
                yield b"".join(data for _, data in reel[first:at])


def simulated_feeds(
    scenario: Scenario,
    start_ms: int | None = None,
    speed: float = 1.0,
    backlog_s: float = 0.0,
    messages: str = "msm7",
    distinct: int | None = None,
    history_s: float = 0.0,
) -> list[Feed]:
    """A feed for each station, and last the relay of ephemerides.

    The clock stands at `start_ms` until the first client connects. With no `start_ms` it runs from the
    present. The first connection to a mountpoint begins `backlog_s` behind the clock, after `history_s`
    of still earlier epochs, 30 s apart. With `distinct`, only so many stations are simulated, and the other
    names repeat their bytes in turn.
    """
    first_ms = present_gps_ms() if start_ms is None else start_ms
    _check(scenario, first_ms, speed, backlog_s, distinct)
    backlog_ms = min(round(backlog_s * SECOND_MS), first_ms - scenario.start_ms)
    simulation = Simulation(scenario if distinct is None else _with_fewer_stations(scenario, distinct))
    kept_ms = 0 if distinct is None else backlog_ms + _ADVANCE_MS

    sources = []
    for number, (code, site) in enumerate(simulation.stations.items()):
        # The stations' reels end at different times, so that their encoding is spread over the minute.
        stream = StationStream(simulation, code, messages)
        tape = _Tape(stream, kept_ms, number * SECOND_MS)
        rate = tape.prepare(first_ms - backlog_ms, first_ms - backlog_ms + kept_ms + 1)
        description = f"Simulated station {code}"
        listing = Listing(
            code, description, "SIMULATED", stream.periods_s, stream.systems, 2, site.position_m, "BRA", rate
        )
        sources.append((listing, tape))
    named = [
        (replace(listing, name=name), tape)
        for number, name in enumerate(station_codes(scenario.stations))
        for listing, tape in [sources[number % len(sources)]]
    ]
    named.append(_relay(simulation, first_ms))

    clock = _PlaybackClock(present_gps_ms() if start_ms is None else start_ms, speed)
    if start_ms is None:
        clock.now_ms()
    history_ms = round(history_s) * SECOND_MS
    return [_SimulatedFeed(listing, tape, clock, backlog_ms, history_ms, scenario) for listing, tape in named]


def _relay(simulation: Simulation, first_ms: int) -> tuple[Listing, _Tape]:
    stream = EphemerisStream(simulation, simulation.scenario.systems)
    tape = _Tape(stream, 0, 0)
    listing = Listing(RELAY, "Simulated ephemerides", "SIMULATED", stream.periods_s, stream.systems, 0)
    return replace(listing, bits_per_s=tape.prepare(first_ms, first_ms + 1)), tape


def _with_fewer_stations(scenario: Scenario, count: int) -> Scenario:
    codes = station_codes(min(count, scenario.stations))
    kept = tuple(chosen for chosen in scenario.scintillation if chosen.station in (None, *codes))
    return replace(scenario, stations=len(codes), scintillation=kept)


def _check(scenario: Scenario, start_ms: int, speed: float, backlog_s: float, distinct: int | None) -> None:
    if not 0 < speed < math.inf:
        raise InputError(f"the speed of simulated stations can't be {speed}: give a number like 1 or 60.")
    if not 0 <= backlog_s < math.inf:
        raise InputError(f"the backlog can't be {backlog_s} s: give 0 or more seconds.")
    if distinct is not None and distinct < 1:
        raise InputError(f"distinct can't be {distinct}: give 1 or more stations.")
    if not scenario.start_ms <= start_ms < scenario.stop_ms:
        span = f"from {format_time(scenario.start_ms)} to {format_time(scenario.stop_ms)}"
        raise InputError(f"the clock can't start at {format_time(start_ms)}: give a time {span}.")
