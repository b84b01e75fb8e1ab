"""A file of RTCM 3, as a stream sent it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import cached_property

from ionowatch.errors import InputError
from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.time import DAY_MS, date_ms, format_day
from ionowatch.model.blocks import Observations
from ionowatch.pipeline.ingest.decompress import DamagedArchive
from ionowatch.pipeline.ingest.lines import Warn
from ionowatch.pipeline.ingest.names import is_recorded
from ionowatch.pipeline.ingest.reader import HeaderSite
from ionowatch.pipeline.ingest.rtcm import Decoded, RtcmDecoder
from ionowatch.pipeline.ingest.rtcm.messages import why_unread
from ionowatch.pipeline.ingest.sources import InputFile


class CaptureReader:
    """Reads the observations and orbits in a file of RTCM 3."""

    format = "RTCM 3"

    def __init__(self, source: InputFile, warn: Warn) -> None:
        self._source, self._warn = source, warn
        self._near_ms = _near_ms(source)

    @property
    def site(self) -> HeaderSite | None:
        decoder, _ = self._whole
        return HeaderSite("", decoder.first_position_m, decoder.simulated, 0) if decoder.last_ms else None

    def observations(self, sequels: Sequence[InputFile] = ()) -> Iterator[Observations]:
        """Decode the observations in blocks.

        `sequels` are the later files of a recording, which may be cut anywhere, even in a frame.
        """
        decoder = RtcmDecoder(self._near_ms)
        yield from (
            piece.observations for piece in self._decode(decoder, self._warn, sequels) if piece.observations
        )
        counts = decoder.counts
        if unread := why_unread(counts.messages):
            self._warn(f"{self._source}: {unread}")
        if counts.bad_crc or counts.malformed or counts.bad_time_tags:
            self._warn(
                f"{self._source}: frames were left out: {counts.bad_crc} with a bad CRC, {counts.malformed} "
                f"malformed and {counts.bad_time_tags} with a wrong time. The other frames are used."
            )

    def orbits(self) -> Orbits:
        decoder, orbits = self._whole
        if not decoder.last_ms and (unread := why_unread(decoder.counts.messages)):
            if not orbits:
                raise InputError(f"{self._source}: {unread}")
            self._warn(f"{self._source}: {unread} Only its ephemerides are used.")
        return orbits

    @cached_property
    def _whole(self) -> tuple[RtcmDecoder, Orbits]:
        """Skim the whole file once, since the position and the ephemerides may come anywhere in it."""
        self._source.is_garbled()  # refuses a file that expands too far
        decoder, orbits, first_ms = RtcmDecoder(self._near_ms), Orbits(), 0
        decoder.skims = True
        for piece in self._decode(decoder, lambda _: None):
            orbits = Orbits.of(*orbits.tables, *piece.orbits.tables) if piece.orbits else orbits
            first_ms = first_ms or (int(piece.observations.gps_ms[0]) if piece.observations else 0)
        if decoder.weeks_off:
            day = date.fromisoformat(format_day(first_ms or self._near_ms)) + timedelta(
                weeks=decoder.weeks_off
            )
            remedy = f"Put {day} in its name" if is_recorded(self._source.names[0]) else f"Pass --date {day}"
            raise InputError(f"{self._source}: its ephemerides are of another week. {remedy}.")
        return decoder, orbits

    def _decode(
        self, decoder: RtcmDecoder, warn: Warn, sequels: Sequence[InputFile] = ()
    ) -> Iterator[Decoded]:
        for source in (self._source, *sequels):
            if source is not self._source and abs(_near_ms(source) - decoder.last_ms) > DAY_MS:
                yield decoder.finish()
                decoder.reconnect(_near_ms(source))
            try:
                yield from map(decoder.feed, source.chunks())
            except DamagedArchive as damage:
                warn(f"{source}: {damage}. What comes before is used.")
        yield decoder.finish()


def _near_ms(source: InputFile) -> int:
    """Noon of the day on which a capture starts. A recording's name knows that better than --date can."""
    named = _day_in_name(source)
    if not (day := named if is_recorded(source.names[0]) and named else source.day or named):
        raise InputError(
            f"{source}: RTCM carries no date. Pass --date YYYY-MM-DD, the day on which it starts."
        )
    return date_ms(day) + DAY_MS // 2


def _day_in_name(source: InputFile) -> date | None:
    if found := re.search(r"(?:19[89]|20\d)\d-\d\d-\d\d", source.names[0]):
        with suppress(ValueError):
            return date.fromisoformat(found[0])
    return None
