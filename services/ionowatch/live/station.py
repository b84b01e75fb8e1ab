"""One live stream, from its bytes to its values."""

import asyncio
import logging
import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from ionowatch.bus.blocks import Observations, Values
from ionowatch.config import CasterConfig, Config, Stream
from ionowatch.gnss.geometry import Position
from ionowatch.gnss.time import DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS, date_ms, from_unix_s, spell_time
from ionowatch.ingest.locate import Locator
from ionowatch.ingest.ntrip import StreamState
from ionowatch.ingest.rtcm import Decoded, Decoder
from ionowatch.live.memory import DurablePipeline
from ionowatch.live.orbits import LiveOrbits
from ionowatch.live.recorder import Recorder
from ionowatch.live.writer import Writer

_POSITION_DUE_MS = MINUTE_MS  # streams send it every 10 to 60 s
_MOST_HELD_ROWS = 20_000  # while there is no position: ten minutes of four systems
_BACKLOG_MS = 3 * SECOND_MS
_GATHER_S, _GATHERED_ROWS = 1.0, 4000
_MOVED_M = 100
_MOST_BAD_TAGS = 300  # in a row

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Shared:
    config: Config
    orbits: LiveOrbits
    writer: Writer
    on_values: Callable[[str, Values], None]


class Relay:
    """A stream that gives ephemerides. It is a Sink of the Ntrip client."""

    def __init__(self, stream: Stream, caster: CasterConfig, shared: Shared) -> None:
        self.stream, self.caster = stream, caster
        self.link, self.trouble = StreamState.WAITING, ""
        self.decoder = self._new_decoder()
        self._shared, self._logged = shared, ""
        self._recorder = Recorder(shared.config.record, stream.station) if shared.config.record else None

    def connected(self) -> None:
        replaying = self.caster.date and self.decoder.last_ms
        self._take(self.decoder.finish())
        self.decoder.reconnect(replaying or self._near_ms(self.caster.date))

    def data(self, chunk: bytes) -> bool:
        if self._recorder:
            self._recorder.write(chunk, self.decoder.last_ms or self._near_ms(self.caster.date))
        decoded = self.decoder.feed(chunk)
        self._take(decoded)
        return decoded.frames > 0

    def state(self, state: StreamState, detail: str) -> None:
        self.link, self.trouble = state, detail if state != StreamState.CONNECTING else self.trouble
        cause = detail.partition(" The next try")[0] or state
        if state != StreamState.CONNECTING and cause != self._logged:
            self._logged = cause
            _log.log(
                logging.WARNING if detail else logging.INFO, "%s: %s", self.stream.station, detail or state
            )

    def tick(self) -> None:
        """Called each second."""

    def close(self) -> None:
        if self._recorder:
            self._recorder.close()

    def _take(self, decoded: Decoded) -> None:
        if decoded.orbits:
            self._shared.orbits.hear(decoded.orbits)

    def _new_decoder(self) -> Decoder:
        return Decoder(self._near_ms(self.caster.date), live=self.caster.date is None)

    @staticmethod
    def _near_ms(day: date | None) -> int:
        return date_ms(day) + DAY_MS // 2 if day else from_unix_s(time.time())


class Station(Relay):
    """A stream that gives observations too."""

    def __init__(self, stream: Stream, caster: CasterConfig, shared: Shared) -> None:
        super().__init__(stream, caster, shared)
        config = shared.config
        folder = config.state / "stations" / stream.station
        self.pipeline = DurablePipeline(
            stream.station, config.settings, config.indices, folder, shared.writer
        )
        self.latest = Values.empty()  # the sliding values of the last epochs
        self.sky_of_last_epoch = self.latest.sky_deg
        self.heard_s = -math.inf  # when the last epoch came, on the monotonic clock
        self._step_s, self._is_open = 1.0, False
        self._locator: Locator | None = None
        self._held: deque[Observations] = deque()
        self._gathering: asyncio.TimerHandle | None = None
        self._held_rows = self._bad_tags_at_epoch = 0
        try:
            self.pipeline.recover()
        except (ValueError, KeyError, IndexError, OSError):
            _log.exception("%s: its saved state can't be used, so it starts afresh.", stream.station)
            self.pipeline.position_m = None
        self._is_open = self.pipeline.position_m is not None
        self._restored_s = time.monotonic()

    @property
    def lacks_position(self) -> bool:
        held, placed = self._held, self.decoder.position_m or self._locator
        return bool(held) and not placed and held[-1].gps_ms[-1] - held[0].gps_ms[0] >= _POSITION_DUE_MS

    @property
    def is_current(self) -> bool:
        return time.monotonic() - self.heard_s < self._patience_s

    @property
    def _patience_s(self) -> float:
        return self.caster.caster.silence_s + 2 * self._step_s

    def tick(self) -> None:
        if self.decoder.counts.bad_time_tags - self._bad_tags_at_epoch > _MOST_BAD_TAGS:
            _log.warning(
                "%s: its time tags are all behind its last epoch, so it is dated anew.", self.stream.station
            )
            self.decoder, self._bad_tags_at_epoch = self._new_decoder(), 0
        if self._is_open and not self.is_current and time.monotonic() - self._restored_s > self._patience_s:
            self._close_windows()

    def close(self) -> None:
        if self._is_open:
            self._close_windows()
        super().close()

    def _close_windows(self) -> None:
        self._take(self.decoder.finish())
        self._release(waiting=False)
        self.pipeline.flush()
        self._is_open = False

    def _take(self, decoded: Decoded) -> None:
        super()._take(decoded)
        if block := decoded.observations:
            self.heard_s, self._is_open = time.monotonic(), True
            self._bad_tags_at_epoch = self.decoder.counts.bad_time_tags
            self._held.append(block)
            self._held_rows += len(block)
            # A backlog comes in many chunks, and is several times cheaper in few blocks.
            is_backlog = block.gps_ms[-1] - block.gps_ms[0] >= _BACKLOG_MS
            if (is_backlog or self._gathering) and self._held_rows < _GATHERED_ROWS:
                self._gathering = self._gathering or asyncio.get_running_loop().call_later(
                    _GATHER_S, self._release
                )
                return
        if not self._gathering or block:
            self._release()

    def _release(self, waiting: bool = True) -> None:
        """Epochs wait for the stream's own position, so that they give the rows that its capture would."""
        if self._gathering:
            self._gathering.cancel()
            self._gathering = None
        if not self._held:
            return
        position_m = self.decoder.position_m or (self._locator and self.pipeline.position_m)
        if not position_m and (self.lacks_position or not waiting):
            position_m = self.stream.position_m or self.pipeline.position_m
        if not position_m:
            while len(self._held) > 1 and self._held_rows > _MOST_HELD_ROWS:
                self._held_rows -= len(self._held.popleft())
            return
        block, self._held_rows = Observations.join(list(self._held)), 0
        self._held.clear()
        try:
            self._work(block, position_m)
        except Exception:
            _log.exception(
                "%s: a fault in ionowatch itself, so its windows start afresh.", self.stream.station
            )
            self.pipeline.position_m = self._locator = None

    def _work(self, block: Observations, position_m: Position) -> None:
        pipeline, first_ms = self.pipeline, int(block.gps_ms[0])
        if pipeline.position_m and first_ms < pipeline.last_ms - HOUR_MS:
            _log.warning(
                "%s: its time went back to %s, so it starts afresh.",
                self.stream.station,
                spell_time(first_ms),
            )
            pipeline.position_m = None
        if not pipeline.position_m:
            pipeline.start(self.decoder.first_position_m or position_m, self.decoder.simulated)
            self._locator = None
        if math.dist(position_m, pipeline.position_m or position_m) > _MOVED_M:
            pipeline.move(position_m)
            self._locator = None
        if not self._locator:
            settings, orbits = self._shared.config.settings, self._shared.orbits
            self._locator = Locator(
                settings, pipeline.position_m or position_m, orbits.of_day, pipeline.last_ms
            )

        if located := self._locator.push(
            block if first_ms > pipeline.last_ms else block[block.gps_ms > pipeline.last_ms]
        ):
            self._step_s = (
                min((int(located.gps_ms[0]) - pipeline.last_ms) / SECOND_MS, 60) if pipeline.last_ms else 1
            )
            self.latest = pipeline.push(located)
            self.sky_of_last_epoch = located.sky_deg[located.gps_ms.searchsorted(pipeline.last_ms) :].copy()
            self._shared.on_values(self.stream.station, self.latest)
