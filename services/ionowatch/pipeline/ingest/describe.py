"""Describes a file's content, and the indices that it can give."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np

from ionowatch.gnss.geometry import Position
from ionowatch.gnss.satellites import NAMES, SYSTEMS
from ionowatch.gnss.signals import FIRST, ROLE, SECOND, SIGNALS
from ionowatch.gnss.time import SECOND_MS, format_time
from ionowatch.model.blocks import Observations
from ionowatch.model.indices import indices_at, without_tec
from ionowatch.model.ismr import CLOCK_NOISE
from ionowatch.pipeline.ingest.detect import UnknownFormat, open_reader
from ionowatch.pipeline.ingest.ismr import IsmrReader
from ionowatch.pipeline.ingest.names import station_name
from ionowatch.pipeline.ingest.reader import Reader
from ionowatch.pipeline.ingest.sources import InputFile
from ionowatch.support.arrays import Ints


@dataclass
class Description:
    """A summary of one observation or orbit file. The fields are the keys of `inspect --json`."""

    file: str
    format: str
    station: str | None = None  # None for orbits
    simulated: bool = False
    position_m: Position | None = None
    epochs: int = 0
    first_gps: str | None = None
    last_gps: str | None = None
    interval_s: float | None = None
    satellites: list[str] = field(default_factory=list)
    most_satellites: int = 0  # in one epoch
    pairs: dict[str, list[str]] = field(default_factory=dict)  # the best signals of each system that has two
    indices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def describe(path: Path, day: date | None = None) -> list[Description]:
    """Describe a file, or each member if it is a zip or a tar, with those that hold observations first."""
    found, unknown = [], []
    for source in InputFile(path, day).documents():
        warnings: list[str] = []
        try:
            with open_reader(source, warnings.append) as document:
                found.append(
                    _describe(source, document, Description(str(source), document.format, warnings=warnings))
                )
        except UnknownFormat as fault:
            unknown.append(fault)
    if not found:
        raise unknown[0] if unknown else UnknownFormat(f"{path}: the zip is empty. Fetch it again.")
    return sorted(found, key=lambda description: description.station is None)


def _describe(source: InputFile, document: Reader, found: Description) -> Description:
    census = _Census()
    if site := document.site:
        found.station = station_name(source.names, site.marker)
        found.position_m, found.simulated = site.position_m, site.simulated
        if isinstance(document, IsmrReader):
            rows = document.rows()
            census.count(rows.gps_ms, rows.satellite)
            found.indices = rows.indices
            if np.any(rows.has_clock_noise()):
                found.warnings.append(f"{source}: {CLOCK_NOISE}")
        for block in document.observations():
            census.count(block.gps_ms, block.satellite)
            census.note_signals(block)
    else:
        orbits = document.orbits()
        census.count(orbits.column("gps_ms"), orbits.column("satellite"))

    if census.epochs:
        found.epochs, found.most_satellites = census.epochs, census.max_satellites
        found.first_gps, found.last_gps = format_time(census.first_ms), format_time(census.last_ms)
        found.satellites, found.pairs = NAMES[census.satellites].tolist(), census.pairs()
    if census.steps_ms and (found.station or document.format.startswith("SP3")):
        step_s = min(census.steps_ms, key=lambda step: (-census.steps_ms[step], step)) / SECOND_MS
        found.interval_s = step_s if step_s % 1 else int(step_s)
        found.indices = list(without_tec(indices_at(step_s))) if found.pairs else found.indices
    return found


class _Census:
    def __init__(self) -> None:
        self.epochs = self.max_satellites = self.first_ms = self.last_ms = 0
        self.steps_ms = Counter[int]()
        self.satellites: Ints = np.empty(0, np.int64)
        self._signals = np.zeros(len(SIGNALS), bool)

    def count(self, gps_ms: Ints, satellite: Ints) -> None:
        if not len(gps_ms):
            return
        named = satellite < len(NAMES)
        times_ms, epoch = np.unique(gps_ms, return_inverse=True)
        self.steps_ms.update(np.diff(np.append(self.last_ms, times_ms) if self.epochs else times_ms).tolist())
        self.first_ms, self.last_ms = self.first_ms if self.epochs else int(times_ms[0]), int(times_ms[-1])
        self.epochs, self.max_satellites = (
            self.epochs + len(times_ms),
            max(self.max_satellites, int(np.bincount(epoch, named).max())),
        )
        self.satellites = np.union1d(self.satellites, satellite[named])

    def note_signals(self, block: Observations) -> None:
        self._signals[block.signal[np.isfinite(block.phase_cycles + block.code_m)]] = True

    def pairs(self) -> dict[str, list[str]]:
        best: dict[tuple[str, int], str] = {}
        for number in np.flatnonzero(self._signals):
            best.setdefault((SIGNALS[number].system, ROLE[number]), f"L{SIGNALS[number].code}")
        return {
            system: [best[system, FIRST], best[system, SECOND]]
            for system in SYSTEMS
            if (system, FIRST) in best and (system, SECOND) in best
        }
