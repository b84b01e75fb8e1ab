"""One live station, from its decoded epochs to its sink."""

import logging
import math
import time

import numpy as np

from ionowatch.config import CasterConfig, ChosenStream
from ionowatch.gnss.geometry import ELEVATION, Position
from ionowatch.gnss.time import HOUR_MS, MINUTE_MS, SECOND_MS, format_time, from_unix_s
from ionowatch.model.blocks import Observations, ObservationsWithGeometry
from ionowatch.model.flags import ORBIT_REFUSED
from ionowatch.model.indices import INDEX_NUMBERS, INDICES
from ionowatch.pipeline.ingest.ntrip import StreamState
from ionowatch.pipeline.ingest.ranges import FAR_OFF_M, RangeCheck, position_warning
from ionowatch.pipeline.ingest.rtcm import Decoded
from ionowatch.pipeline.ingest.stage import GeometryStage
from ionowatch.sources.streams.epoch_buffer import EpochBuffer
from ionowatch.sources.streams.rtcm_stream import RtcmStream, StreamContext
from ionowatch.support.arrays import Floats

_POSITION_DUE_MS = MINUTE_MS  # streams send it every 10 to 60 s
_MOVED_M = 100
_MAX_BAD_TAGS = 100  # in a row
_STEPS_TO_JUDGE = 10

_WRONG_TIME_LASTS_S = 5
_DOUBTS_EVERY_MS = 10 * SECOND_MS
_WRONG_TIME = "its time tags have jumped ahead of the clock, so those epochs are left out."
_NO_POSITION = "the stream and the sourcetable give no position. Add one under [stations.{}] in the settings."
_NO_ORBITS = "no satellite has an orbit yet. If that lasts, name a relay under `ephemerides` in the settings."

_log = logging.getLogger(__name__)


class ObservationStream(RtcmStream):
    """A stream that gives observations as well as ephemerides, and passes them to an EpochSink."""

    def __init__(self, stream: ChosenStream, caster: CasterConfig, shared: StreamContext) -> None:
        self.sink = shared.sink_of(stream.station)
        super().__init__(stream, caster, shared, self.sink.last_ms)

        self.elevation_deg: Floats = np.empty(0)  # of the last epoch's satellites
        self.heard_s = -math.inf  # when the last epoch came, on the monotonic clock
        self.is_repeating = False  # whether that epoch had been worked on before
        self._started_s, self._is_open = time.monotonic(), self.sink.position_m is not None
        self._step_s, self._slow_steps, self._bad_tags_at_epoch = 1.0, 0, 0
        self._geometry: GeometryStage | None = None
        self._future_tags, self._future_s = 0, -math.inf  # their count, and when it last grew
        self._bad_tags_seen, self._doubted_ms = 0, 0
        self._held = EpochBuffer(self._release)

        # MSM4 gives no channel. Without those known before, the phases would come back in another scale.
        if self.sink.channels is not None:
            self.decoder.channels = self.sink.channels
        self._saved_channels = self.decoder.channels

    @property
    def lacks_position(self) -> bool:
        return not self._known_position_m and self._held.span_ms >= _POSITION_DUE_MS

    @property
    def is_current(self) -> bool:
        return time.monotonic() - self.heard_s < self._timeout_s

    @property
    def silent_s(self) -> float:
        """The time since the last epoch, or else since the stream was started."""
        return time.monotonic() - max(self.heard_s, self._started_s)

    @property
    def _tags_behind(self) -> int:
        return self.decoder.counts.bad_time_tags - self.decoder.counts.future_time_tags

    @property
    def _timeout_s(self) -> float:
        return self.caster.caster.silence_s + 2 * self._step_s

    @property
    def _known_position_m(self) -> Position | None:
        return self.decoder.position_m or self.sink.position_m

    def condition(self) -> tuple[str, str]:
        if self.link != StreamState.STREAMING or self.wrong_date:
            return super().condition()
        if self.lacks_position:
            return "no position", _NO_POSITION.format(self.stream.station)
        if time.monotonic() - self._future_s < _WRONG_TIME_LASTS_S:
            return "wrong time", _WRONG_TIME
        if not self.is_current:
            return "no epochs", ""
        if self.is_repeating:
            return "repeating", ""
        if len(self.elevation_deg) and np.isnan(self.elevation_deg).all():
            return "no orbits", _NO_ORBITS
        return "live", ""

    def tick(self) -> None:
        if (future_tags := self.decoder.counts.future_time_tags) > self._future_tags:
            if time.monotonic() - self._future_s > _WRONG_TIME_LASTS_S:
                _log.warning("%s: %s", self.stream.station, _WRONG_TIME)
            self._future_s = time.monotonic()
        self._future_tags = future_tags
        if self._tags_behind - self._bad_tags_at_epoch > _MAX_BAD_TAGS:
            _log.warning(
                "%s: its time tags are behind its last epoch, so it is dated anew.", self.stream.station
            )
            channels, self.decoder, self._bad_tags_at_epoch = self.decoder.channels, self._new_decoder(), 0
            self._bad_tags_seen = self._future_tags = 0
            self.decoder.channels = channels
        if self.lacks_position:
            self._release()  # the sourcetable may have given one
        if self._is_open and self.silent_s > self._timeout_s:
            self._close_windows()
        self._save_channels()

    def close(self, handing_over: bool = False) -> None:
        """Close the stream. When another process is to go on with the stream, its windows stay open."""
        if handing_over:
            self._release(waiting=False)
        elif self._is_open:
            self._close_windows()
        self._save_channels()
        super().close()

    def _close_windows(self) -> None:
        self._hand_on(self.decoder.finish())
        self._release(waiting=False)
        self.sink.flush()
        self._is_open = False

    def _save_channels(self) -> None:
        if (channels := self.decoder.channels).tobytes() != self._saved_channels.tobytes():
            self._saved_channels = channels
            self.sink.keep_channels(channels)

    def _take(self, decoded: Decoded) -> None:
        super()._take(decoded)
        if decoded.observations:
            self.heard_s, self._is_open = time.monotonic(), True
            # GLONASS stays in step through a jump of whole days, so only a clean epoch clears the count.
            if self._tags_behind == self._bad_tags_seen:
                self._bad_tags_at_epoch = self._tags_behind
            self._bad_tags_seen = self._tags_behind
            self._held.add(decoded.observations)

    def _release(self, waiting: bool = True) -> None:
        """Work on the held epochs once there is a position.

        Epochs wait for the stream's own position, so that they give the rows that its capture would.
        """
        position_m = self._known_position_m
        if not position_m and (self.lacks_position or not waiting):
            position_m = self.stream.position_m
        if not (position_m and self._held):
            return
        try:
            block = self._held.take()
            self._work(block, self._geometry_at(position_m, int(block.gps_ms[0])))
        except Exception:
            _log.exception(
                "%s: a fault in ionowatch itself, so its windows start afresh.", self.stream.station
            )
            self.sink.position_m = None

    def _geometry_at(self, position_m: Position, first_ms: int) -> GeometryStage:
        sink, placed_m = self.sink, self.sink.position_m
        if placed_m and first_ms <= sink.last_ms and self._went_back_for_good(first_ms):
            _log.warning(
                "%s: its time went back to %s, so it starts afresh.",
                self.stream.station,
                format_time(first_ms),
            )
            placed_m = None
        if not placed_m:
            placed_m, self._geometry = self.decoder.first_position_m or position_m, None
            sink.start(placed_m, self.decoder.simulated)
        if not self._geometry or math.dist(position_m, self._geometry.ranges.stated_m) > _MOVED_M:
            placed_m = position_m if math.dist(position_m, placed_m) > _MOVED_M else placed_m
            # The epoch before may have gone through another process, so the first counts as close to it.
            self._geometry = GeometryStage(
                self._shared.config.settings, placed_m, self._shared.orbits.of_day, first_ms
            )
        return self._geometry

    def _went_back_for_good(self, first_ms: int) -> bool:
        """Whether the time went back by over an hour, or came back from the future.

        Otherwise the stream is only repeating itself, and what is stored from the first time is better.
        """
        was_in_future = not self.caster.date and self.sink.last_ms > from_unix_s(time.time()) + MINUTE_MS
        return was_in_future or first_ms < self.sink.last_ms - HOUR_MS

    def _work(self, block: Observations, geometry: GeometryStage) -> None:
        last_ms = self.sink.last_ms
        self.is_repeating = bool(block.gps_ms[-1] <= last_ms)
        if self.is_repeating:
            self._say_once("repeat", f"it repeats epochs up to {format_time(last_ms)}, which are left out.")
        elif with_geometry := geometry.push(
            block if block.gps_ms[0] > last_ms else block[block.gps_ms > last_ms]
        ):
            self._place(geometry.ranges)
            self.sink.push(with_geometry)
            self._doubt_orbits(with_geometry, geometry.ranges.position_m)
            last_row = with_geometry.gps_ms.searchsorted(self.sink.last_ms)
            self.elevation_deg = with_geometry.sky_deg[last_row:, ELEVATION].copy()
            if before_ms := int(with_geometry.gps_ms[last_row - 1]) if last_row else last_ms:
                self._note_step((self.sink.last_ms - before_ms) / SECOND_MS)

    def _place(self, ranges: RangeCheck) -> None:
        """Tell the sink where the station is, if the stream or its codes have moved it."""
        moved_m = math.dist(ranges.position_m, self.sink.position_m or ranges.position_m)
        if moved_m > FAR_OFF_M and self.sink.last_ms:
            _log.warning(
                "%s: it has moved by %.0f km, so it starts afresh.", self.stream.station, moved_m / 1000
            )
            self.sink.flush()
            self.sink.start(ranges.position_m, self.decoder.simulated)
        elif moved_m > _MOVED_M:
            self.sink.move(ranges.position_m)
        if ranges.position_m != ranges.stated_m:
            self._say_once("position", position_warning(ranges.stated_m, ranges.position_m))

    def _doubt_orbits(self, block: ObservationsWithGeometry, position_m: Position) -> None:
        """Have the shared orbits try others for the satellites that this station's codes refuse."""
        last_ms = int(block.gps_ms[-1])
        if abs(last_ms - self._doubted_ms) >= _DOUBTS_EVERY_MS and np.any(block.lock[:, 0] & ORBIT_REFUSED):
            self._doubted_ms = last_ms
            self._shared.orbits.settle(block[block.gps_ms == last_ms], position_m)

    def _note_step(self, step_s: float) -> None:
        self._step_s, slowest_s = min(step_s, 60), INDICES[INDEX_NUMBERS["sigma_phi"]].slowest_sampling_s
        self._slow_steps = self._slow_steps + 1 if step_s > slowest_s else 0
        if self._slow_steps == _STEPS_TO_JUDGE:
            self._say_once(
                "slow", f"its epochs are {step_s:g} s apart, and scintillation indices need {slowest_s} s."
            )
