"""One live station, from its decoded epochs to its sink."""

import logging
import math
import time

import numpy as np

from ionowatch.config import CasterConfig, ChosenStream
from ionowatch.gnss.geometry import ELEVATION, SKY_COLUMNS, Position
from ionowatch.gnss.satellites import GLONASS, PER_SYSTEM
from ionowatch.gnss.time import HOUR_MS, MINUTE_MS, SECOND_MS, format_time
from ionowatch.model.blocks import Observations, ObservationsWithGeometry
from ionowatch.model.flags import ORBIT_REFUSED, POSITION_REPLACED
from ionowatch.model.indices import INDEX_NUMBERS, INDICES
from ionowatch.model.silence import Reason, StreamReport
from ionowatch.pipeline.ingest.ntrip import StreamState
from ionowatch.pipeline.ingest.ranges import FAR_OFF_M, RangeCheck, position_by_codes, position_warning
from ionowatch.pipeline.ingest.rtcm import Decoded
from ionowatch.pipeline.ingest.stage import GeometryStage
from ionowatch.sources.streams.diagnosis import Diagnosis
from ionowatch.sources.streams.epoch_buffer import EpochBuffer
from ionowatch.sources.streams.rtcm_stream import RtcmStream, StreamContext
from ionowatch.sources.streams.time_check import TimeCheck
from ionowatch.support.arrays import Floats

_POSITION_DUE_MS = MINUTE_MS  # streams send it every 10 to 60 s
_MOVED_M = 100
_MAX_BAD_TAGS = 100  # in a row
_DOUBTS_EVERY_MS = 10 * SECOND_MS

_log = logging.getLogger(__name__)


class ObservationStream(RtcmStream):
    """A stream that gives observations as well as ephemerides, and passes them to an EpochSink."""

    def __init__(self, stream: ChosenStream, caster: CasterConfig, shared: StreamContext) -> None:
        self.sink = shared.sink_of(stream.station)
        super().__init__(stream, caster, shared, self.sink.last_ms)

        self._sky_deg: Floats = np.empty((0, len(SKY_COLUMNS)))  # at the last epoch
        self.diagnosis = Diagnosis(stream.station, shared.config, caster.caster.silence_s)
        self._is_open = self.sink.position_m is not None
        self._time_check = TimeCheck(self.sink.last_ms, not caster.date, self._locate_on_trial)
        self._geometry: GeometryStage | None = None
        self._mendings = shared.orbits.mendings  # of the orbits that it has worked with
        self._future_tags = self._bad_tags_at_epoch = self._bad_tags_seen = self._doubted_ms = 0
        self._held = EpochBuffer(self._release, shared.in_rounds)
        self._stated_m: Position | None = None  # when the held epochs were sent

        # MSM4 gives no channel. Without those known before, the phases would come back in another scale.
        if self.sink.channels is not None:
            self.decoder.channels = self.sink.channels
        self._saved_channels, self._channel_news = self.decoder.channels, self.decoder.channel_news

    @property
    def elevation_deg(self) -> Floats:
        """That of each satellite at the last epoch."""
        return self._sky_deg[:, ELEVATION]

    @property
    def lacks_position(self) -> bool:
        return not self._known_position_m and self._held.span_ms >= _POSITION_DUE_MS

    @property
    def _awaits_position(self) -> bool:
        return bool(self._held) and not self._known_position_m

    @property
    def _tags_behind(self) -> int:
        return self.decoder.counts.bad_time_tags - self.decoder.counts.future_time_tags

    @property
    def _known_position_m(self) -> Position | None:
        return self._stated_m or self.decoder.position_m or self.sink.position_m

    def condition(self) -> tuple[str, str]:
        if self.link != StreamState.STREAMING or self.wrong_date:
            return super().condition()
        report = self.diagnosis.report(Reason.NO_POSITION if self.lacks_position else "")
        return report.reason or "live", self.diagnosis.in_words(report)

    def report(self) -> StreamReport:
        """Sum up the stream's faults, for those who wait for its values."""
        if self.link != StreamState.STREAMING:
            is_waiting = self.link == StreamState.WAITING
            return self.diagnosis.report(Reason.WAITING if is_waiting else Reason.NOT_CONNECTED)
        if self.wrong_date:
            return self.diagnosis.report(Reason.WRONG_DATE)
        return self.diagnosis.report(Reason.NO_POSITION if self._awaits_position else "")

    def tick(self) -> None:
        if (future_tags := self.decoder.counts.future_time_tags) > self._future_tags:
            self.diagnosis.note_wrong_time()
        self._future_tags = future_tags
        if self._tags_behind - self._bad_tags_at_epoch > _MAX_BAD_TAGS:
            _log.warning(
                "%s: its time tags are behind its last epoch, so it is dated anew.", self.stream.station
            )
            self._date_anew()
        is_held_up = self._awaits_position or self.diagnosis.is_repeating or self.wrong_date
        self.diagnosis.systems.tick(self.decoder.counts, is_flowing=not is_held_up)
        if self.lacks_position:
            self._release()  # the sourcetable may have given one
        if self._is_open and self.diagnosis.silent_s > self.diagnosis.timeout_s:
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
        if (news := self.decoder.channel_news) == self._channel_news:
            return
        self._channel_news = news
        if (channels := self.decoder.channels).tobytes() != self._saved_channels.tobytes():
            self._saved_channels = channels
            self.sink.keep_channels(channels)

    def _take(self, decoded: Decoded) -> None:
        super()._take(decoded)
        if decoded.observations:
            self._hold(decoded.observations)
        if self._stated_m not in (None, self.decoder.position_m):
            self._release()
        self._stated_m = self.decoder.position_m

    def _hold(self, observations: Observations) -> None:
        # GLONASS stays in step through a jump of whole days, so it can't clear the count alone.
        if self._tags_behind == self._bad_tags_seen or np.any(
            observations.satellite // PER_SYSTEM != GLONASS
        ):
            self._bad_tags_at_epoch = self._tags_behind
        self._bad_tags_seen = self._tags_behind
        believed, refused = self._time_check.split(observations)
        for block in believed:
            self.diagnosis.heard_s, self._is_open = time.monotonic(), True
            if self._held.ends_after(block):
                self._release(waiting=False)
            self._held.add(block)
        for block in refused:
            self.decoder.count_refused(block, is_ahead=bool(block.gps_ms[0] > self._time_check.last_ms))
        if refused:
            self.diagnosis.note_wrong_time()
            self._date_anew()

    def _horizon_ms(self) -> float:
        return self._time_check.horizon_ms

    def _locate_on_trial(self, epoch: Observations) -> ObservationsWithGeometry | None:
        """Give an epoch its geometry, and leave the station's own checks untouched by its time."""
        orbits, position_m = self._shared.orbits, self._known_position_m or self.stream.position_m
        if not (position_m := position_m or position_by_codes(epoch, orbits.of_day(int(epoch.gps_ms[0])))):
            return None
        geometry = GeometryStage(self._shared.config.settings, position_m, orbits.of_day)
        if with_geometry := geometry.push(epoch):
            self._doubt_orbits(with_geometry, geometry)  # they may be what is wrong
        return with_geometry

    def _date_anew(self) -> None:
        self.decoder.forget_time((self._replay_ms and self._time_check.last_ms) or self._near_ms())
        self._bad_tags_seen = self._bad_tags_at_epoch = self._tags_behind

    def _release(self, waiting: bool = True) -> None:
        """Work on the held epochs once there is a position.

        Epochs wait for the stream's own position, so that they give the rows that its capture would.
        """
        position_m = self._known_position_m
        if not position_m and (self.lacks_position or not waiting):
            position_m = self.stream.position_m
        if not (position_m and self._held):
            return
        self._save_channels()  # before the phases that are in their scale
        try:
            block = self._held.take()
            self._work(block, position_m)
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
        if self._mendings != self._shared.orbits.mendings:
            self._mendings, self._geometry = self._shared.orbits.mendings, None
        if not self._geometry or math.dist(position_m, self._geometry.ranges.stated_m) > _MOVED_M:
            placed_m = position_m if math.dist(position_m, placed_m) > _MOVED_M else placed_m
            # The epoch before may have gone through another process, so the first counts as close to it.
            self._geometry = GeometryStage(
                self._shared.config.settings,
                placed_m,
                self._shared.orbits.of_day,
                max(first_ms, sink.last_ms),
            )
        return self._geometry

    def _went_back_for_good(self, first_ms: int) -> bool:
        """Whether the time went back by over an hour, or came back from the future.

        Otherwise the stream is only repeating itself, and what is stored from the first time is better.
        """
        was_in_future = self.sink.last_ms > self._time_check.latest_ms + MINUTE_MS
        return was_in_future or first_ms < self.sink.last_ms - HOUR_MS

    def _work(self, block: Observations, position_m: Position) -> None:
        geometry = self._geometry_at(position_m, first_ms := block.gps_ms.item(0))
        last_ms = self.sink.last_ms
        self.diagnosis.is_repeating = block.gps_ms.item(-1) <= last_ms
        if self.diagnosis.is_repeating:
            self._say_once("repeat", f"it repeats epochs up to {format_time(last_ms)}, which are left out.")
            return
        block = block if first_ms > last_ms else block[block.gps_ms > last_ms]
        if with_geometry := geometry.push(block):
            self._doubt_orbits(with_geometry, geometry)
            if self._mendings != self._shared.orbits.mendings:
                geometry = self._geometry_at(position_m, int(block.gps_ms[0]))
                with_geometry = geometry.push(block)
            self._place(geometry.ranges)
            self.diagnosis.systems.push(with_geometry)
            self.sink.push(with_geometry)
            is_one = first_ms == self.sink.last_ms
            last_row = 0 if is_one else int(with_geometry.gps_ms.searchsorted(self.sink.last_ms))
            self._sky_deg = with_geometry.sky_deg if is_one else with_geometry.sky_deg[last_row:].copy()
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

    def _doubt_orbits(self, block: ObservationsWithGeometry, geometry: GeometryStage) -> None:
        """Have the shared orbits try others for the satellites that this station's codes refuse."""
        is_doubted = geometry.flags & (ORBIT_REFUSED | POSITION_REPLACED)
        if is_doubted and abs((last_ms := block.gps_ms.item(-1)) - self._doubted_ms) >= _DOUBTS_EVERY_MS:
            self._doubted_ms = last_ms
            self._shared.orbits.settle(block[block.gps_ms == last_ms], geometry.ranges)

    def _note_step(self, step_s: float) -> None:
        self.diagnosis.note_step(step_s)
        if step_s > 1 and self.diagnosis.is_too_slow_for_scintillation:
            slowest_s = INDICES[INDEX_NUMBERS["sigma_phi"]].slowest_sampling_s
            self._say_once(
                "slow", f"its epochs are {step_s:g} s apart, and scintillation indices need {slowest_s} s."
            )
