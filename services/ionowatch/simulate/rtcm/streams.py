"""The messages that a stream carries, and their times.

What is sent at a time depends on nothing sent before.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Protocol

from ionowatch.errors import InputError
from ionowatch.gnss.geometry import Position
from ionowatch.gnss.satellites import GLONASS, PER_SYSTEM
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.model.blocks import Observations
from ionowatch.simulate.constellation import satellites_of
from ionowatch.simulate.rtcm.ephemerides import EPHEMERIS_NUMBERS, ephemeris
from ionowatch.simulate.rtcm.epochs import Timed
from ionowatch.simulate.rtcm.frames import Field, frame
from ionowatch.simulate.rtcm.legacy import LEGACY_NUMBERS, legacy
from ionowatch.simulate.rtcm.locks import Locks
from ionowatch.simulate.rtcm.msm import MSM_NUMBERS, msm
from ionowatch.simulate.simulation import Simulation
from ionowatch.simulate.stations import MAX_STATIONS
from ionowatch.support.arrays import Records

MESSAGES = ("msm7", "msm4", "legacy")

_PLACE_PERIOD_S, _EQUIPMENT_PERIOD_S = 10, 60
_STATION_EPHEMERIS_PERIOD_S, _RELAY_PERIOD_S = 120, 30
_HISTORY_STEP_MS, _HISTORY_PIECE_MS = 30 * SECOND_MS, 15 * MINUTE_MS
_STATION_IDS = 1 << 12


class SimulatedStream(Protocol):
    """A simulated RTCM stream, which can be encoded from any time."""

    systems: str
    periods_s: dict[int, int]  # of each message number

    def opening(self, gps_ms: int) -> bytes:
        """The messages that a listener who joins at this time gets first."""

    def between(self, start_ms: int, stop_ms: int) -> Timed:
        """The messages that are sent from `start_ms` up to but not including `stop_ms`, in order of time."""

    def history(self, start_ms: int, stop_ms: int) -> Iterator[bytes]:
        """Yield a stretch of the past in pieces, thinned so that it is cheap to make and to read."""


class EphemerisStream:
    """A stream of ephemerides, in which each satellite in turn sends its record that is nearest in time."""

    def __init__(self, simulation: Simulation, systems: str, period_s: int = _RELAY_PERIOD_S) -> None:
        self.systems, self._period_s, self._scenario = systems, period_s, simulation.scenario
        self.periods_s = {EPHEMERIS_NUMBERS[system]: period_s for system in systems}
        self._orbits = simulation.orbits
        self._satellites: list[int] = satellites_of(systems).tolist()
        self._records = {satellite: self._records_of(satellite) for satellite in self._satellites}
        self._frame = lru_cache(2 * len(self._satellites))(self._encode)

    def opening(self, gps_ms: int) -> bytes:
        return b"".join(self._current(satellite, gps_ms) for satellite in self._satellites)

    def between(self, start_ms: int, stop_ms: int) -> Timed:
        start_ms, stop_ms = max(start_ms, self._scenario.start_ms), min(stop_ms, self._scenario.stop_ms)
        return [
            (gps_ms, self._current(satellite, gps_ms))
            for gps_ms in _every(1, start_ms, stop_ms)
            for satellite in self._satellites[gps_ms // SECOND_MS % self._period_s :: self._period_s]
        ]

    def history(self, start_ms: int, stop_ms: int) -> Iterator[bytes]:
        return map(self.opening, range(start_ms, stop_ms, _HISTORY_PIECE_MS))

    def _records_of(self, satellite: int) -> Records:
        table = self._orbits.glonass if satellite // PER_SYSTEM == GLONASS else self._orbits.kepler
        numbers = table["satellite"]
        return table[bisect_left(numbers, satellite) : bisect_right(numbers, satellite)]

    def _current(self, satellite: int, gps_ms: int) -> bytes:
        return self._frame(satellite, int(abs(self._records[satellite]["gps_ms"] - gps_ms).argmin()))

    def _encode(self, satellite: int, row: int) -> bytes:
        return ephemeris(self._records[satellite][row])


class StationStream:
    """A station's observations, with its description and the ephemerides of the systems that it sends."""

    def __init__(self, simulation: Simulation, station: str, messages: str = "msm7") -> None:
        numbers = observation_numbers(simulation.scenario.systems, messages)
        self._simulation, self._station, self._messages = simulation, station, messages
        self._locks = Locks(simulation, station)
        site = simulation.stations[station]
        self.systems = "".join(numbers)
        self._id = (site.key % MAX_STATIONS + 1) % _STATION_IDS
        self._ephemerides = EphemerisStream(simulation, self.systems, _STATION_EPHEMERIS_PERIOD_S)
        self._notices = {
            _PLACE_PERIOD_S: place(self._id, site.position_m, self.systems),
            _EQUIPMENT_PERIOD_S: equipment(self._id),
        }
        self.periods_s = {
            1006: _PLACE_PERIOD_S,
            1033: _EQUIPMENT_PERIOD_S,
            **self._ephemerides.periods_s,
            **dict.fromkeys(numbers.values(), simulation.scenario.interval_s),
        }

    def opening(self, gps_ms: int) -> bytes:
        return b"".join(self._notices.values()) + self._ephemerides.opening(gps_ms)

    def between(self, start_ms: int, stop_ms: int) -> Timed:
        scenario = self._simulation.scenario
        start_ms, stop_ms = max(start_ms, scenario.start_ms), min(stop_ms, scenario.stop_ms)
        timed = self._ephemerides.between(start_ms, stop_ms)
        for period_s, notice in self._notices.items():
            timed += [(gps_ms, notice) for gps_ms in _every(period_s, start_ms, stop_ms)]
        for block in self._simulation.blocks(self._station, start_ms, stop_ms):
            timed += self._observations(block)
        return list(_joined(timed))

    def history(self, start_ms: int, stop_ms: int) -> Iterator[bytes]:
        """Yield a stretch in pieces, with an epoch every 30 s, and the ephemerides once for each piece."""
        for from_ms in range(start_ms, stop_ms, _HISTORY_PIECE_MS):
            to_ms = min(from_ms + _HISTORY_PIECE_MS, stop_ms)
            blocks = self._simulation.blocks(self._station, from_ms, to_ms, _HISTORY_STEP_MS)
            epochs = _joined(timed for block in blocks for timed in self._observations(block))
            yield self.opening((from_ms + to_ms) // 2) + b"".join(data for _, data in epochs)

    def _observations(self, block: Observations) -> Timed:
        lock_ms = self._locks.held_ms(block)
        if self._messages == "legacy":
            return legacy(block, lock_ms, self._id)
        return msm(block, lock_ms, self._id, int(self._messages[-1]))


def encode(
    simulation: Simulation,
    station: str,
    start_ms: int | None = None,
    stop_ms: int | None = None,
    messages: str = "msm7",
    opening: bool = True,
) -> bytes:
    """A station's stream from `start_ms` up to but not including `stop_ms`. By default, all of it.

    It opens with the station's description and every ephemeris. Without that `opening`, stretches
    join into exactly the bytes of the whole.
    """
    stream, scenario = StationStream(simulation, station, messages), simulation.scenario
    start_ms = scenario.start_ms if start_ms is None else start_ms
    timed = stream.between(start_ms, scenario.stop_ms if stop_ms is None else stop_ms)
    return (stream.opening(start_ms) if opening else b"") + b"".join(data for _, data in timed)


def observation_numbers(systems: str, messages: str) -> dict[str, int]:
    """The message number of each system that can be sent."""
    if messages not in MESSAGES:
        raise InputError(f"the messages can't be {messages!r}: give one of {', '.join(MESSAGES)}.")
    if messages != "legacy":
        return {system: MSM_NUMBERS[system] + int(messages[-1]) for system in systems}
    if not set(systems) & set(LEGACY_NUMBERS):
        raise InputError(f"legacy messages can't carry the systems {systems}. Add G or R, or choose msm7.")
    return {system: number for system, number in LEGACY_NUMBERS.items() if system in systems}


def _every(period_s: int, start_ms: int, stop_ms: int) -> range:
    period_ms = period_s * SECOND_MS
    return range(start_ms + -start_ms % period_ms, stop_ms, period_ms)


def _joined(timed: Iterable[tuple[int, bytes]]) -> Iterator[tuple[int, bytes]]:
    by_time: dict[int, list[bytes]] = {}
    for gps_ms, data in timed:
        by_time.setdefault(gps_ms, []).append(data)
    return ((gps_ms, b"".join(by_time[gps_ms])) for gps_ms in sorted(by_time))


def place(station_id: int, position_m: Position, systems: str) -> bytes:
    """Encode message 1006, a station's position."""
    x, y, z = ((38, round(metres * 10_000)) for metres in position_m)
    carried = [(1, int(system in systems)) for system in "GRE"]
    one_oscillator = (2, 0b10)
    return frame(
        [(12, 1006), (12, station_id), (6, 0), *carried, (1, 0), x, one_oscillator, y, (2, 0), z, (16, 0)]
    )


def equipment(station_id: int) -> bytes:
    """Encode message 1033, a station's antenna and receiver."""
    antenna = [*_text(f"{'SIMULATED':16}NONE"), (8, 0), *_text("0")]
    receiver = [*_text("SIMULATED"), *_text("ionowatch"), *_text("0")]
    return frame([(12, 1033), (12, station_id), *antenna, *receiver])


def _text(text: str) -> list[Field]:
    return [(8, len(text)), *((8, byte) for byte in text.encode("ascii"))]
