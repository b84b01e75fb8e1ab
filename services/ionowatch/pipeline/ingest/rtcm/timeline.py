"""Gathers observation messages into whole epochs, each later than the last.

An epoch that comes in step is trusted. Any other, the first included, is held in doubt until later ones
bear it out. So a gap costs nothing but a short wait, and a bad tag costs only its own message.
"""

import math
from dataclasses import dataclass, field

from ionowatch.gnss.satellites import GLONASS
from ionowatch.gnss.time import DAY_MS, MINUTE_MS, SECOND_MS, WEEK_MS
from ionowatch.pipeline.ingest.rtcm.clocks import Clocks, nearest_ms, on_stated_day, steady_leap_ms
from ionowatch.pipeline.ingest.rtcm.messages import ObservationMessage, messages_of
from ionowatch.pipeline.ingest.rtcm.steady import LONGEST_STEP_MS, MAX_MESSAGES, date_epochs, reach_ms
from ionowatch.support.arrays import Ints, Text

_SHORT_GAP_MS = MINUTE_MS
_EPOCHS_AFTER_GAP, _EPOCHS_AFTER_JUMP = 2, 5  # in a run, before it is trusted
_MAX_IN_DOUBT = 16
_HABIT_MS = 2 * MINUTE_MS  # how long a message's cleared bit is distrusted once it has misled


@dataclass(slots=True)
class Epoch:
    """The observation messages of one epoch."""

    gps_ms: int
    messages: list[ObservationMessage] = field(default_factory=list)

    @property
    def has_day(self) -> bool:
        """Whether any message is of a system other than GLONASS, and so fixes the day.

        GLONASS's day of the week is often missing, so that of any other system overrules it.
        """
        return any(message.system != GLONASS for message in self.messages)


class Timeline:
    """Groups observation messages into epochs, and drops those whose time tags are wrong."""

    def __init__(self, near_ms: int, live: bool) -> None:
        self.near_ms = near_ms  # a hint, and then the latest trusted time
        self.follows_stream = False  # whether it is the latter
        self.last_ms = 0  # of the latest epoch that is complete
        self._last: Epoch | tuple[bytes, Ints] = Epoch(0)  # or its bytes and headers
        self.bad_tags = self.future_tags = 0
        self.horizon_ms = math.inf  # no jump in time may land beyond it
        self.jumps = 0  # runs that were trusted, though out of step
        self._live = live
        self._clocks = Clocks()
        self._complete: list[Epoch] = []
        self._open: Epoch | None = None
        self._doubted: dict[int, Epoch] = {}  # by time of day
        self._step_ms = SECOND_MS
        self._misled_ms: dict[int, int] = {}  # by message number: when its cleared bit was not the end

    @property
    def last(self) -> Epoch:
        """The latest epoch that is complete."""
        if not isinstance(self._last, Epoch):
            self._last = Epoch(self.last_ms, messages_of(*self._last))
        return self._last

    def hint(self, near_ms: int) -> None:
        """Take `near_ms` as the present, until the stream shows its own time."""
        self.near_ms, self.follows_stream = near_ms, False

    def take(self) -> list[Epoch]:
        """The epochs completed since the last call."""
        complete, self._complete = self._complete, []
        return complete

    def push_steady(self, data: bytes, text: Text, headers: Ints, row: int) -> int:
        """Date the whole epochs in step from that row on, and return the row after them.

        They count as pushed, but `take` doesn't give them. `text` is `data` as an array.
        """
        is_calm = not (self._open or self._doubted) and self.follows_stream and self.near_ms == self.last_ms
        if not is_calm or (leap_ms := steady_leap_ms(self.last_ms // DAY_MS)) is None:
            return row
        if self._misled_ms and self.last_ms - max(self._misled_ms.values()) <= 2 * LONGEST_STEP_MS:
            return row
        first, stop, self.last_ms, self._step_ms, self._clocks.reading = date_epochs(
            text, headers, row, self.last_ms, self._step_ms, leap_ms, self._clocks.reading
        )
        if stop > row:
            self.near_ms, self._last = self.last_ms, (data, headers[first:stop])
        return stop

    def push(self, message: ObservationMessage) -> None:
        gps_ms = self._clocks.gps_ms(message, self.near_ms)
        latest_ms = (self._open or self.last).gps_ms
        in_step = latest_ms > 0 and 0 <= gps_ms - latest_ms <= reach_ms(self._step_ms)
        if gps_ms <= 0:
            self.bad_tags += 1
        elif gps_ms == self.last_ms:
            self._add(self.last, message)  # too late to be used, but it shows the stream's habits
        elif in_step and not (message.system == GLONASS and gps_ms % DAY_MS in self._doubted):
            if self._doubted:
                # GLONASS would be in step after a jump of whole days too, so it can't refute one.
                self._dismiss(keep_days=message.system == GLONASS)
            if self._open is None or gps_ms > latest_ms:
                self._start(Epoch(gps_ms))
            self._add(self._open or self.last, message)
            self._close_if_ended()
        else:
            self._doubt(message, gps_ms)

    def finish(self) -> None:
        """Close the open epoch and settle those in doubt, since nothing more will come to bear them out."""
        runs = [self._run_to(epoch) for epoch in self._doubted.values()]
        run = max(runs, key=lambda run: sum(len(epoch.messages) for epoch in run), default=[])
        if run and (len(run) > 1 or self._is_expected(run[0])):
            self._trust(run)
        self._dismiss()
        self._close()

    def _add(self, epoch: Epoch, message: ObservationMessage) -> None:
        messages = epoch.messages
        if message in messages or len(messages) >= MAX_MESSAGES:
            return
        if messages and not messages[-1].more:
            self._misled_ms[messages[-1].number] = epoch.gps_ms
        if epoch is self.last:
            self._last = Epoch(epoch.gps_ms, [*messages, message])  # what was completed must not change
        else:
            messages.append(message)

    def _start(self, epoch: Epoch) -> None:
        self._close()
        self._step_ms = min(epoch.gps_ms - self.last_ms, LONGEST_STEP_MS)
        self._open, self.near_ms, self.follows_stream = epoch, epoch.gps_ms, True

    def _close_if_ended(self) -> None:
        if self._open and not (message := self._open.messages[-1]).more:
            misled_ms = self._misled_ms.get(message.number, 0)
            if self._open.gps_ms - misled_ms > max(_HABIT_MS, 2 * self._step_ms):
                self._close()

    def _close(self) -> None:
        if self._open:
            self._complete.append(self._open)
            self._last, self.last_ms, self._open = self._open, self._open.gps_ms, None

    def _doubt(self, message: ObservationMessage, gps_ms: int) -> None:
        gps_ms = self._after_gap(message, gps_ms)
        epoch = self._doubted.get(gps_ms % DAY_MS)
        if gps_ms > self.horizon_ms:
            self.future_tags += 1
            return
        if gps_ms <= self.last_ms and not (epoch and message.system == GLONASS):
            self.bad_tags += 1
            return
        if epoch is None:
            if len(self._doubted) == _MAX_IN_DOUBT:
                self.bad_tags += len(self._doubted.pop(next(iter(self._doubted))).messages)
            epoch = self._doubted[gps_ms % DAY_MS] = Epoch(gps_ms)
        elif message.system != GLONASS and not epoch.has_day:
            epoch.gps_ms = gps_ms
        self._add(epoch, message)

        run = self._run_to(epoch)
        if len(run) >= (_EPOCHS_AFTER_GAP if self._is_expected(run[0]) else _EPOCHS_AFTER_JUMP):
            # The same kind of message must have moved on, and most messages must agree with it.
            moved_on = any(message.number == before.number for before in run[-2].messages)
            max_messages = max(len(other.messages) for other in self._doubted.values())
            if moved_on and any(len(member.messages) == max_messages for member in run):
                self._trust(run)
                self._close_if_ended()

    def _after_gap(self, message: ObservationMessage, gps_ms: int) -> int:
        """The time of a message that is out of step, where the nearest day or week may be the wrong one."""
        period_ms = WEEK_MS
        if message.system == GLONASS:
            for epoch in self._doubted.values():
                beside_ms = nearest_ms(gps_ms, epoch.gps_ms, DAY_MS)
                if epoch.has_day and abs(beside_ms - epoch.gps_ms) <= LONGEST_STEP_MS:
                    return beside_ms
            gps_ms = on_stated_day(message, gps_ms)
            period_ms = DAY_MS if self.last_ms - gps_ms < DAY_MS // 2 else WEEK_MS
        # A capture that seems to go far back has a gap of over half a period. A live stream can't have.
        if self.follows_stream and not self._live and self.last_ms - gps_ms > period_ms // 7:
            gps_ms += period_ms
        return gps_ms

    def _run_to(self, end: Epoch) -> list[Epoch]:
        """The doubted epochs that lead up to `end` in short steps."""
        earlier = [
            epoch if epoch.has_day else Epoch(nearest_ms(epoch.gps_ms, end.gps_ms, DAY_MS), epoch.messages)
            for epoch in self._doubted.values()
        ]
        run = [end]
        for epoch in sorted(earlier, key=lambda epoch: -epoch.gps_ms):
            if epoch.gps_ms > self.last_ms and 0 < run[0].gps_ms - epoch.gps_ms <= LONGEST_STEP_MS:
                run.insert(0, epoch)
        while len(run) > 2 and _is_stray(*run[:3]):
            del run[0]
        return run

    def _is_expected(self, epoch: Epoch) -> bool:
        is_first = not (self._open or self.last_ms)
        return is_first or abs(epoch.gps_ms - self.near_ms) <= _SHORT_GAP_MS

    def _trust(self, run: list[Epoch]) -> None:
        self.jumps += 1
        if self._open and self._open.gps_ms >= run[0].gps_ms:
            self.bad_tags += len(self._open.messages)
            self._open = None
        for epoch in run:
            del self._doubted[epoch.gps_ms % DAY_MS]
            if epoch.gps_ms > (self._open or self.last).gps_ms:
                self._start(epoch)
        if len(run) == 1:
            self._step_ms = SECOND_MS  # a gap is no measure of the interval
        self._dismiss()

    def _dismiss(self, keep_days: bool = False) -> None:
        for of_day_ms, epoch in list(self._doubted.items()):
            if not (keep_days and epoch.has_day):
                self.bad_tags += len(self._doubted.pop(of_day_ms).messages)


def _is_stray(first: Epoch, second: Epoch, third: Epoch) -> bool:
    """Whether the first epoch of a run is a few messages, well before the rest."""
    is_apart = second.gps_ms - first.gps_ms > 2 * (third.gps_ms - second.gps_ms)
    return is_apart and len(first.messages) < len(second.messages)
