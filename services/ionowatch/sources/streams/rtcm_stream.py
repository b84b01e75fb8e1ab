"""The base of every live stream: a link, a decoder, perhaps a recording, and the interface of its sink."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Protocol

from ionowatch.config import CasterConfig, ChosenStream, Config
from ionowatch.gnss.geometry import Position
from ionowatch.gnss.time import DAY_MS, WEEK_MS, date_ms, format_day, from_unix_s
from ionowatch.model.blocks import ObservationsWithGeometry
from ionowatch.model.silence import Reason
from ionowatch.pipeline.ingest.ntrip import StreamState
from ionowatch.pipeline.ingest.rtcm import Decoded, RtcmDecoder
from ionowatch.sources.streams.orbits import LiveOrbits
from ionowatch.support.arrays import Ints

_log = logging.getLogger(__name__)


class EpochSink(Protocol):
    """Takes a live station's epochs: the stages themselves in `up`, and Kafka in a cluster.

    It remembers the station from one run to the next. None of its methods may block.
    """

    last_ms: int  # of the last epoch that it took, or 0
    position_m: Position | None  # None until it is started
    simulated: bool
    channels: Ints | None  # of GLONASS, by satellite

    def start(self, position_m: Position, simulated: bool) -> None:
        """Begin with empty windows."""

    def move(self, position_m: Position) -> None: ...

    def push(self, block: ObservationsWithGeometry) -> None: ...

    def flush(self) -> None:
        """Have the open windows stored. If more data comes, their full values replace these."""

    def keep_channels(self, channels: Ints) -> None: ...


class Recorder:
    """Keeps a stream's bytes as they came, in a file for each day that `process` reads."""

    def __init__(self, folder: Path, station: str) -> None:
        self._folder, self._station = folder / station, station
        self._file: BinaryIO | None = None
        self._day, self._failing = "", False

    def write(self, chunk: bytes, gps_ms: int) -> None:
        """Append a chunk.

        `gps_ms` is the stream's time before the chunk, so a file ends just after midnight.
        """
        try:
            if not self._file or format_day(gps_ms) != self._day:
                self.close()
                self._day = format_day(gps_ms)
                self._folder.mkdir(parents=True, exist_ok=True)
                self._file = (self._folder / f"{self._station}_{self._day}.rtcm3").open("ab", buffering=0)
            self._file.write(chunk)
            self._failing = False
        except OSError as fault:
            if not self._failing:
                _log.error("%s can't be recorded: %s. Its indices go on.", self._station, fault)
            self._failing = True

    def close(self) -> None:
        if self._file:
            self._file.close()
        self._file = None


@dataclass(frozen=True)
class StreamContext:
    """The settings, orbits and sinks that the streams of one process share."""

    config: Config
    orbits: LiveOrbits
    sink_of: Callable[[str], EpochSink]  # by station
    in_rounds: bool = False  # whether all streams take each step in turn, which is quicker when they are many


class RtcmStream:
    """A stream that gives ephemerides. It is a Sink of the Ntrip client."""

    def __init__(
        self, stream: ChosenStream, caster: CasterConfig, shared: StreamContext, resumes_ms: int = 0
    ) -> None:
        self.stream, self.caster = stream, caster
        self.link, self.not_ready_reason = StreamState.WAITING, ""
        self._shared, self._logged, self._said = shared, "", set[str]()
        self._recorder = Recorder(shared.config.record, stream.station) if shared.config.record else None
        self._replay_ms = date_ms(caster.date) + DAY_MS // 2 if caster.date else 0
        if abs(resumes_ms - self._replay_ms) < 3 * DAY_MS:
            self._replay_ms = resumes_ms
        self.decoder = RtcmDecoder(self._near_ms(), live=not self._replay_ms, followed=True)

    @property
    def wrong_date(self) -> str:
        """The cause and the remedy, if its ephemerides say that it is of another week."""
        if not self.decoder.weeks_off:
            return ""
        day = format_day((self.decoder.last_ms or self._near_ms()) + WEEK_MS * self.decoder.weeks_off)
        return f"its ephemerides are of {day}. Set date for a replay, or else check this computer's clock."

    def condition(self) -> tuple[str, str]:
        """The stream's state in a word or two, and the cause and the remedy if that is a fault."""
        if self.link != StreamState.STREAMING:
            return self.link.value, self.not_ready_reason
        return (
            (Reason.WRONG_DATE, self.wrong_date) if self.wrong_date else ("relaying", self.not_ready_reason)
        )

    def connected(self) -> None:
        self._hand_on(self.decoder.finish())
        self.decoder.reconnect((self._replay_ms and self.decoder.last_ms) or self._near_ms())

    def data(self, chunk: bytes) -> bool:
        if self._recorder:
            self._recorder.write(chunk, self.decoder.last_ms or self._near_ms())
        decoded = self.decoder.feed(chunk, self._horizon_ms())
        self._hand_on(decoded)
        while self.decoder.is_paused:
            self._hand_on(self.decoder.feed(b"", self._horizon_ms()))
        return decoded.frames > 0

    def state(self, state: StreamState, detail: str) -> None:
        self.link, self.not_ready_reason = (
            state,
            detail if state != StreamState.CONNECTING else self.not_ready_reason,
        )
        cause = detail.partition(" The next try")[0] or state
        if state != StreamState.CONNECTING and cause != self._logged:
            self._logged = cause
            _log.log(
                logging.WARNING if detail else logging.INFO, "%s: %s", self.stream.station, detail or state
            )

    def tick(self) -> None:
        """Run the periodic checks, of which a relay has none."""

    def close(self, handing_over: bool = False) -> None:
        if self._recorder:
            self._recorder.close()

    def _hand_on(self, decoded: Decoded) -> None:
        if self.decoder.weeks_off:
            self._say_once("date", self.wrong_date)
        else:
            self._said.discard("date")
            self._take(decoded)

    def _take(self, decoded: Decoded) -> None:
        if decoded.orbits:
            self._shared.orbits.offer(decoded.orbits, self.stream.station)

    def _say_once(self, topic: str, message: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            _log.warning("%s: %s", self.stream.station, message)

    def _horizon_ms(self) -> float:
        """The latest time that the stream can jump to."""
        return math.inf

    def _near_ms(self) -> int:
        return self._replay_ms or from_unix_s(time.time())
