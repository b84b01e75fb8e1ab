"""A first look at every file of a run. Orbits go into the cache, and observation files are listed."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np

from ionowatch.errors import InputError
from ionowatch.gnss.signals import has_pair
from ionowatch.gnss.vetting import drop_mislabelled_records
from ionowatch.model.blocks import Observations
from ionowatch.pipeline.ingest.detect import UnknownFormat, open_reader
from ionowatch.pipeline.ingest.epochs import usual_step_ms
from ionowatch.pipeline.ingest.ismr import IsmrFile, IsmrReader
from ionowatch.pipeline.ingest.names import station_name
from ionowatch.pipeline.ingest.orbit_cache import OrbitCache
from ionowatch.pipeline.ingest.reader import HeaderSite, Reader
from ionowatch.pipeline.ingest.sources import InputFile, files_in

# A folder may hold anything, but a file with such a name was meant to be read.
_GNSS_NAME = re.compile(
    r"\.(\d\d[odnglp]|rnx|crx|obs|nav|sp3|rtcm3?|ismr)(\.(t?gz|z|bz2|zip|tar))*$|^\w{4}\d{4}\.zip$",
    re.I,
)
_EARLY_ROWS = 1000


@dataclass(frozen=True)
class ObservationFile:
    """A file with observations, and what its header and first epochs say of it."""

    source: InputFile
    station: str
    site: HeaderSite
    first_ms: int
    interval_ms: int  # 0 if there is only one epoch
    has_pair: bool  # of frequencies
    sample: Observations = field(
        compare=False, repr=False
    )  # an early epoch, which tells where it was observed
    sequels: tuple[InputFile, ...] = ()  # the later days of a stream that `up` recorded


@dataclass
class FileInventory:
    """Sorts a run's files into observations, ISMR, cached orbits, failures and files to pass over."""

    orbit_cache: OrbitCache
    day: date | None = None  # on which captures start
    recordings: list[ObservationFile] = field(default_factory=list)
    ismr: list[IsmrFile] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)
    _seen: set[str] = field(default_factory=set)

    def look_at(self, paths: Iterable[Path], orbits_only: bool = False) -> Iterator[Path]:
        """Work through files and folders, and give each file once it is done."""
        for path in paths:
            for file in files_in(path) if path.is_dir() else [path]:
                if isinstance(file, InputError):
                    self.failures.append(str(file))
                elif (real := os.path.realpath(file)) not in self._seen:
                    self._seen.add(real)
                    self._look_at_file(file, file == path, orbits_only)
                    yield file

    def _look_at_file(self, path: Path, was_named: bool, orbits_only: bool) -> None:
        try:
            sources = InputFile(path, self.day).documents()
        except InputError as fault:
            return self.failures.append(str(fault))
        unknown = {}
        for source in sources:
            try:
                self._look_at_document(source, orbits_only)
            except UnknownFormat as fault:
                unknown[source] = str(fault)
            except InputError as fault:
                self.failures.append(str(fault))
        for source, message in unknown.items():
            if _GNSS_NAME.search(source.names[0]) or (was_named and len(unknown) == len(sources)):
                self.failures.append(message)
            else:
                self.passed_over.append(str(source))

    def _look_at_document(self, source: InputFile, orbits_only: bool) -> None:
        warnings: list[str] = []
        with open_reader(source, warnings.append) as document:
            self.orbit_cache.add(drop_mislabelled_records(orbits := document.orbits()))
            if not document.site or (orbits_only and len(orbits.column("gps_ms"))):
                self.warnings += warnings
            elif orbits_only:
                raise UnknownFormat(f"{source}: it holds observations, not orbits. Give it without --orbits.")
            elif isinstance(document, IsmrReader):
                self.ismr.append(IsmrFile.of(source, station_name(source.names, ""), document.rows()))
            elif recording := _recording(document, source):
                self.recordings.append(recording)  # its warnings come when it is read in full
            else:
                raise InputError(warnings[0] if warnings else f"{source}: it has no epochs. Fetch it again.")


def _recording(document: Reader, source: InputFile) -> ObservationFile | None:
    first, site = next(document.observations(), None), document.site
    if first is None or site is None:
        return None
    firsts = np.flatnonzero(np.diff(first.gps_ms[:_EARLY_ROWS], prepend=0, append=0))
    fullest = np.diff(firsts).argmax()
    sample, early = first[np.arange(*firsts[fullest : fullest + 2])], first[:_EARLY_ROWS]
    is_paired = bool(has_pair(early.signal, early.phase_cycles, early.code_m).any())
    station = station_name(source.names, site.marker)
    return ObservationFile(
        source, station, site, int(first.gps_ms[0]), usual_step_ms(first.gps_ms), is_paired, sample
    )
