"""Keeps a stream's bytes as they came, in a file for each day that `process` reads."""

import logging
from pathlib import Path
from typing import BinaryIO

from ionowatch.gnss.time import format_day

_log = logging.getLogger(__name__)


class Recorder:
    """Writes one stream's bytes to a file for each day."""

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
