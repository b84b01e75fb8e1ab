"""The decoder of one stream: bytes in, observations and orbits out."""

import math
from collections import Counter, deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ionowatch.gnss.geometry import Position
from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.satellites import PER_SYSTEM, SYSTEMS
from ionowatch.model.blocks import Observations
from ionowatch.pipeline.ingest.rtcm.ephemerides import Ephemerides
from ionowatch.pipeline.ingest.rtcm.frames import find_frames
from ionowatch.pipeline.ingest.rtcm.messages import (
    CELLS,
    GPS_MS,
    KINDS,
    NUMBER,
    SYSTEM,
    TAKEN,
    UNREAD,
    ObservationMessage,
    messages_of,
    read_headers,
)
from ionowatch.pipeline.ingest.rtcm.parsing import EPHEMERIDES, GLONASS_EPHEMERIS, STATIONS, parse_position
from ionowatch.pipeline.ingest.rtcm.timeline import Timeline
from ionowatch.pipeline.ingest.rtcm.tracking import Tracker, table_of
from ionowatch.support.arrays import Ints, Records, Text
from ionowatch.support.kernel import kernel

_RECEIVER, _KINDS = 1033, len(KINDS)


class Decoded(NamedTuple):
    """The observations and orbits that one call of the decoder completed."""

    observations: Observations | None
    orbits: Orbits | None
    frames: int  # with a good CRC, in this call


@dataclass
class Counts:
    """A decoder's running counts of frames, messages and faults."""

    frames: int = 0  # with a good CRC
    bad_crc: int = 0
    noise_bytes: int = 0  # all that are in no good frame
    unknown: int = 0  # messages of a type that is not decoded
    malformed: int = 0  # messages that are too short, or hold what can't be
    bad_time_tags: int = 0  # messages left out for their time
    future_time_tags: int = 0  # those of them whose time had not come yet
    messages: Counter[int] = field(default_factory=Counter)  # by number
    sent: Counter[int] = field(default_factory=Counter)  # observation messages that aren't empty, by system
    read: Counter[int] = field(default_factory=Counter)  # those of them of a kind that is decoded


class RtcmDecoder:
    """Decodes one stream of RTCM 3 into observations and orbits.

    What comes out is the same however the bytes are cut, and no bytes raise an exception.

    `near_ms` is a GPS time within three days of the first epoch. For a `live` stream it is the wall clock,
    which is trusted further than the date given for a capture.

    A live stream is `followed`, and so is a replay. It may send wrong ephemerides, and then take them back.
    Its decoding pauses after each jump in time, so that the caller can refuse the jump before it costs the
    epochs that follow. It also pauses when the position changes, so that no epoch is given the wrong one.
    """

    def __init__(self, near_ms: int, live: bool = False, followed: bool = False) -> None:
        self.counts = Counts()
        self.position_m: Position | None = None
        self.first_position_m: Position | None = None
        self.simulated = False  # whether the receiver calls itself so
        self.last_ms = 0  # of the last epoch given
        self.skims = False  # if set, it gives only the first observations, and just dates the rest
        self._live, self._rest = live, b""  # the latter is the start of a frame
        self._timeline = Timeline(int(near_ms), live)
        self._ephemerides = Ephemerides(int(near_ms), live or followed)
        self._tracker = Tracker()
        self._followed, self._unread, self._moves = followed, deque[ObservationMessage](), 0
        self._claimed_ms: int | None = (
            None  # a time that was forgotten, whose week ephemerides may still tell
        )
        self._steady: tuple[Text, Ints, int, int] | None = None  # bytes and headers, and the rows that wait
        self._blocks: list[Observations] = []
        self._records: list[Records] = []

    @property
    def weeks_off(self) -> int:
        """The weeks to add to the times given, as the ephemerides tell. 0 if they are right, or unknown."""
        return self._ephemerides.weeks_off

    @property
    def is_paused(self) -> bool:
        """Whether messages are left after a jump in time or place. Feeding no bytes goes on with them."""
        return bool(self._unread)

    @property
    def channels(self) -> Ints:
        """The GLONASS channel that the stream has told of, by satellite. A new decoder can be given them."""
        return self._tracker.channels.astype(np.int32)

    @channels.setter
    def channels(self, known: Ints) -> None:
        self._tracker.channels[:] = known

    @property
    def channel_news(self) -> object:
        """Something that is no longer equal once `channels` may have changed."""
        return self._tracker, self._tracker.channel_news

    def feed(self, data: bytes, horizon_ms: float = math.inf) -> Decoded:
        """Decode the next bytes, and return what they complete. No jump in time may pass `horizon_ms`."""
        self._timeline.horizon_ms = horizon_ms
        return self._decoded(self._read(self._rest + data, ended=False))

    def finish(self) -> Decoded:
        """Give all that is held, at the end of the input or in a silence. More may be fed afterwards."""
        frames = self._read(self._rest, ended=True)
        self._observe()
        self._timeline.finish()
        return self._decoded(frames)

    def reconnect(self, near_ms: int) -> None:
        """Note that the next bytes don't follow on from the last, and that their time is near `near_ms`."""
        self.counts.noise_bytes += len(self._rest)
        self._rest, self._claimed_ms = b"", None
        self._timeline.hint(int(near_ms))
        self._ephemerides.hint(int(near_ms))

    def forget_time(self, near_ms: int) -> None:
        """Date the stream anew from `near_ms`, since the time that it has followed was wrong."""
        before, channels = self._timeline, self.channels
        self._claimed_ms = before.near_ms if before.follows_stream else self._claimed_ms
        self._timeline, self._tracker, self.last_ms = Timeline(int(near_ms), self._live), Tracker(), 0
        self._timeline.bad_tags, self._timeline.future_tags = before.bad_tags, before.future_tags
        self.channels = channels
        self._ephemerides.hint(int(near_ms))
        self._ephemerides.pass_again()

    def count_refused(self, block: Observations, is_ahead: bool) -> None:
        """Count epochs that were given, and then refused for their time, as a message for each system."""
        count = len(np.unique(len(SYSTEMS) * block.gps_ms + block.satellite // PER_SYSTEM))
        self._timeline.future_tags += count * is_ahead
        self._timeline.bad_tags += count * (not is_ahead)
        self._count_tags()

    def _read(self, data: bytes, ended: bool) -> int:
        text, counts, timeline = np.frombuffer(data, np.uint8), self.counts, self._timeline
        headers, used, bad_crc, noise_bytes = _read_frames(text, ended)
        self._rest, row, frames = data[used:], 0, len(headers)
        counts.frames += frames
        counts.bad_crc += bad_crc
        counts.noise_bytes += noise_bytes
        jumps = timeline.jumps + self._moves if self._followed and not ended else math.inf
        others = deque[list[int]]()
        if not self._followed:
            rows = (headers[:, SYSTEM] < 0).nonzero()[0]
            others += np.column_stack([rows, headers[rows, :SYSTEM]]).tolist()
        while timeline.jumps + self._moves <= jumps and (self._unread or row < frames):
            if self._unread:
                self._take(self._unread.popleft())
                continue
            if others:
                self._take_repeats(data, headers, row, others)
            if (system := headers.item(row, SYSTEM)) == TAKEN:
                row += 1
            elif system < 0:
                start, stop, number = headers[row, :SYSTEM].tolist()
                self._take_other(number, data[start:stop])
                row += 1
            elif (stop := timeline.push_steady(data, text, headers, row)) > row:
                self._keep_steady(text, headers, row, stop)
                row = stop
            else:
                self._take(*messages_of(data, headers[row : (row := row + 1)]))
        if row < frames:
            self._unread += messages_of(data, headers[row:])
        return frames

    def _take_repeats(self, data: bytes, headers: Ints, first: int, others: deque[list[int]]) -> None:
        """Take the coming messages that tell nothing new, so that the epochs between them are dated at once.

        `others` has the row, the bounds and the number of each message that is not of observations.
        """
        while others:
            row, start, stop, number = others[0]
            if row >= first:
                payload = data[start:stop]
                if number in EPHEMERIDES:
                    if not self._ephemerides.is_repeat(number, payload):
                        return
                    self.counts.messages[number] += 1
                elif number in STATIONS and parse_position(payload) != self.position_m:
                    return
                else:
                    self._take_other(number, payload)
                headers[row, SYSTEM] = TAKEN
            others.popleft()

    def _take(self, message: ObservationMessage) -> None:
        if message.system < 0:
            self._take_other(message.number, message.payload)
        elif message.cells < 0:
            self.counts.messages[message.number] += 1
            self.counts.malformed += 1
        else:
            if self._steady:
                self._observe()
            self._timeline.push(message)
            self._count(message.number, message.cells, 1)

    def _keep_steady(self, text: Text, headers: Ints, row: int, stop: int) -> None:
        """Note dated rows for the next block. Undated ones may lie between them and the last."""
        if not self._steady:
            self._observe()
        self._steady = text, headers, self._steady[2] if self._steady else row, stop

    def _count(self, number: int, cells: int, times: int) -> None:
        (system, layout), counts = KINDS[number], self.counts
        counts.messages[number] += times
        if layout == UNREAD:
            counts.unknown += times
            counts.sent[system] += times
        elif cells:
            counts.sent[system] += times
            counts.read[system] += times

    def _take_other(self, number: int, payload: bytes) -> None:
        if number < 0:
            self.counts.malformed += len(payload)  # an empty frame is allowed, to keep a link alive
            return
        self.counts.messages[number] += 1
        if number in EPHEMERIDES:
            self._read_ephemeris(number, payload)
        elif number not in STATIONS:
            self.counts.unknown += 1
            self.simulated |= number == _RECEIVER and b"SIMULATED" in payload
        elif position_m := parse_position(payload):
            self._moves += self.position_m not in (None, position_m)
            self.position_m, self.first_position_m = position_m, self.first_position_m or position_m
        else:
            self.counts.malformed += 1

    def _read_ephemeris(self, number: int, payload: bytes) -> None:
        timeline, malformed = self._timeline, self._ephemerides.malformed
        stream_ms = timeline.near_ms if timeline.follows_stream else self._claimed_ms
        record = self._ephemerides.read(number, payload, stream_ms, timeline.last_ms)
        self.counts.malformed += self._ephemerides.malformed - malformed
        if record is None:
            return
        self._records.append(record)
        if number == GLONASS_EPHEMERIS:
            satellite, channel = int(record["satellite"][0]), int(record["channel"][0])
            if self._tracker.lacks_channel(satellite, channel):
                self._observe()  # the epochs that came before must not know of it
                self._tracker.set_channel(satellite, channel)

    def _observe(self) -> None:
        """Decode the epochs that wait. Those are either steady or from the timeline, and never both."""
        if self._steady:
            (text, headers, row, stop), self._steady = self._steady, None
            headers = headers[row:stop]
            for number, cells, times in _tally(headers).tolist():
                self._count(number, cells, times)
        elif epochs := self._timeline.take():
            text, headers = table_of(epochs)
        else:
            return
        if self.skims and self.last_ms:
            self.last_ms = headers.item(-1, GPS_MS)
        elif (block := self._tracker.observe(text, headers)) is not None:
            self._blocks.append(block)
            self.last_ms = block.gps_ms.item(-1)

    def _count_tags(self) -> None:
        self.counts.future_time_tags = self._timeline.future_tags
        self.counts.bad_time_tags = self._timeline.bad_tags + self._timeline.future_tags

    def _decoded(self, frames: int) -> Decoded:
        self._observe()
        self._count_tags()
        self._ephemerides.forget_old_votes(self.last_ms)
        blocks, records, self._blocks, self._records = self._blocks, self._records, [], []
        observations = Observations.join(blocks) if blocks else None
        return Decoded(observations, Orbits.of(*records) if records else None, frames)


@kernel
def _read_frames(text: Text, ended: bool) -> tuple[Ints, int, int, int]:
    """Do what `find_frames` does, with a table of headers in place of the payloads' bounds."""
    payloads, used, bad_crc, noise_bytes = find_frames(text, ended)
    return read_headers(text, payloads), used, bad_crc, noise_bytes


@kernel
def _tally(headers: Ints) -> Ints:
    """Count the dated messages of each number, with cells and without. A row has those three."""
    found, size = np.empty((min(len(headers), 2 * _KINDS), 3), np.int64), 0
    for row in range(len(headers)):
        if headers[row, GPS_MS] > 0:
            number, has_cells, at = headers[row, NUMBER], min(headers[row, CELLS], 1), 0
            while at < size and (found[at, 0] != number or found[at, 1] != has_cells):
                at += 1
            if at == size:
                found[at, 0], found[at, 1], found[at, 2], size = number, has_cells, 0, size + 1
            found[at, 2] += 1
    return found[:size]
