"""Joins a station's files into one stream. Where they overlap, the finest one is used."""

import math
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ionowatch.errors import InputError
from ionowatch.gnss.satellites import (
    LETTERS,
    PER_SYSTEM,
)
from ionowatch.gnss.signals import has_pair
from ionowatch.gnss.time import NO_TIME, SECOND_MS
from ionowatch.model.blocks import Observations
from ionowatch.pipeline.ingest.capture import CaptureReader
from ionowatch.pipeline.ingest.detect import open_reader
from ionowatch.pipeline.ingest.epochs import once_each
from ionowatch.pipeline.ingest.inventory import ObservationFile
from ionowatch.pipeline.ingest.lines import Warn
from ionowatch.pipeline.ingest.names import is_recorded
from ionowatch.pipeline.ingest.text import TextReader
from ionowatch.support.arrays import Flags

_ROWS_TO_SAMPLE = 2003  # a prime, so that the sample doesn't keep step with the satellites


@dataclass(eq=False)
class _File:
    recording: ObservationFile
    blocks: Generator[Observations, None, None]
    unread: Observations | None = None
    last_ms: int = NO_TIME
    # Which systems it has shown a pair of signals for. Another file may give the others.
    systems: Flags = field(default_factory=lambda: np.zeros(len(LETTERS) + 1, bool))
    used: bool = False
    yielded_to: "_File | None" = None

    @property
    def rank(self) -> tuple[bool, float, float, int, str]:
        own = self.recording
        return (
            not own.has_pair,
            own.interval_ms or math.inf,
            -own.site.rinex_version,
            own.first_ms,
            str(own.source),
        )

    def note_systems(self, block: Observations) -> None:
        rows = (~self.systems).repeat(PER_SYSTEM).take(block.satellite).nonzero()[0]
        if len(new := block[rows[:: len(rows) // _ROWS_TO_SAMPLE + 1]]):
            paired = has_pair(new.signal, new.phase_cycles, new.code_m)
            self.systems[new.satellite[paired] // PER_SYSTEM] = True

    def covers(self, rows: Observations, longest_gap_ms: int) -> Flags:
        """Flag the times that this file covers.

        It holds on through a short gap, since a change of file starts new arcs.
        """
        assert self.unread is not None
        gps_ms, own_ms = rows.gps_ms, np.append(self.last_ms, self.unread.gps_ms)
        after = np.searchsorted(own_ms, gps_ms)
        covered: Flags = (own_ms[after] == gps_ms) | (own_ms[after] - own_ms[after - 1] <= longest_gap_ms)
        return covered & self.systems[rows.satellite // PER_SYSTEM]


class JoinedFiles:
    """A station's files as one stream of observations.

    Files are opened only when the stream reaches them, so any number can follow each other.
    """

    def __init__(
        self, recordings: Sequence[ObservationFile], longest_gap_ms: int, warn: Warn, fail: Warn
    ) -> None:
        self.files_read = 0
        self._waiting = sorted(_chained(recordings), key=lambda recording: -recording.first_ms)
        self._longest_gap_ms, self._warn, self._fail = longest_gap_ms, warn, fail
        self._open: list[_File] = []
        self._overlapped: list[_File] = []

    def __iter__(self) -> Iterator[Observations]:
        try:
            while self._refill():
                # Every file that has a say in the time up to here has been read that far.
                until_ms = min(int(file.unread.gps_ms[-1]) for file in self._open if file.unread)
                until_ms = min(until_ms, self._waiting[-1].first_ms - 1) if self._waiting else until_ms
                if parts := self._take(until_ms):
                    yield parts[0] if len(parts) == 1 else once_each(Observations.join(parts))
        finally:
            for file in self._open:
                file.blocks.close()

    def overlaps(self) -> Iterator[str]:
        """Describe each file that was left out for another, once the stream has been read."""
        for file in self._overlapped:
            assert file.yielded_to
            left, taken = file.recording, file.yielded_to.recording
            finer = "the finer file" if taken.interval_ms < left.interval_ms else "the former"
            yield (
                f"{_format_file(taken)} overlaps {_format_file(left)}. Each window comes once, from {finer}"
                + (", and the other gives the times and systems that it lacks." if file.used else ".")
            )

    def _refill(self) -> bool:
        while True:
            for file in list(self._open):
                if not file.unread and (block := next(file.blocks, None)) is not None:
                    file.unread = block
                    file.note_systems(block)
                elif not file.unread:
                    self._open.remove(file)
                    self.files_read, file.unread = self.files_read + 1 + len(file.recording.sequels), None
            next_ms = min(
                (int(file.unread.gps_ms[0]) for file in self._open if file.unread), default=math.inf
            )
            if not self._waiting or self._waiting[-1].first_ms > next_ms:
                return bool(self._open)
            recording = self._waiting.pop()
            self._open = sorted([*self._open, _File(recording, self._read(recording))], key=lambda f: f.rank)

    def _take(self, until_ms: int) -> list[Observations]:
        parts, rests = [], []
        for rank, file in enumerate(self._open):
            assert file.unread is not None
            cut = np.searchsorted(file.unread.gps_ms, until_ms, "right")
            part = file.unread[:cut]
            rests.append((file.unread[cut:], int(part.gps_ms[-1]) if cut else file.last_ms))
            for better in self._open[:rank]:
                if (covered := better.covers(part, self._longest_gap_ms)).any():
                    part = part[~covered]
                    self._overlapped += [] if file.yielded_to else [file]
                    file.yielded_to = file.yielded_to or better
            if len(part):
                file.used = True
                parts.append(part)
        for file, rest in zip(self._open, rests, strict=True):
            file.unread, file.last_ms = rest
        return parts

    def _read(self, recording: ObservationFile) -> Generator[Observations, None, None]:
        try:
            if recording.sequels:
                yield from CaptureReader(recording.source, self._warn).observations(recording.sequels)
                return
            with open_reader(recording.source.held(), self._warn) as document:
                if isinstance(document, TextReader):
                    document.refuse_hidden_damage()
                yield from document.observations()
        except InputError as fault:
            self._fail(str(fault))


def _chained(recordings: Sequence[ObservationFile]) -> list[ObservationFile]:
    """Chain the daily files of a recorded stream for one decoder, so that midnight leaves no seam."""
    chains: dict[object, ObservationFile] = {}
    for each in sorted(recordings, key=lambda recording: recording.first_ms):
        source = each.source
        recorded = not each.site.rinex_version and is_recorded(source.names[0])
        key = str(source).rpartition("_")[0] if recorded else source
        first = chains.get(key)
        chains[key] = replace(first, sequels=(*first.sequels, source)) if first else each
    return list(chains.values())


def _format_file(recording: ObservationFile) -> str:
    return f"{Path(str(recording.source)).name} ({recording.interval_ms / SECOND_MS:g} s)"
