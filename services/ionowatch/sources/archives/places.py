"""Where a network's stations stand, from the start of one file of each. The cache remembers it."""

import json
import tempfile
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from ionowatch.errors import InputError
from ionowatch.gnss.geometry import Position, to_geodetic
from ionowatch.gnss.orbits import Orbits
from ionowatch.model.station_choice import Place
from ionowatch.pipeline.ingest.detect import open_reader
from ionowatch.pipeline.ingest.ismr import IsmrFile, IsmrReader, position_by_angles
from ionowatch.pipeline.ingest.ranges import position_by_codes
from ionowatch.pipeline.ingest.sources import InputFile
from ionowatch.sources.archives.fetcher import FORMAT, Fetcher, Remote
from ionowatch.sources.archives.transfer import TransferFault
from ionowatch.support.atomic import atomic_text_file, folder_lock

# The first holds a header. A zip may start with other files, and bzip2 gives nothing before a block's end.
_HEAD_BYTES = (2**15, 2**21)
_FILES_TRIED = 2


class StationPlaces:
    """Finds and remembers places, by network and station. Any thread may call it."""

    def __init__(self, cache: Path, fetcher: Fetcher) -> None:
        self._path, self._fetcher = cache / FORMAT / "places.json", fetcher
        self._known, self._found = self._read(), dict[str, Place]()

    def of(self, station: str, files: Sequence[Remote], orbits: Callable[[], Orbits]) -> Place | None:
        """Find a station's place, or return None. `orbits` is called for files that state no position."""
        if known := next(filter(None, (self._known.get(_key(each, station)) for each in files)), None):
            return known
        for remote in files[:_FILES_TRIED]:
            with suppress(TransferFault):
                if position_m := self._position_in(remote, orbits):
                    lat_deg, lon_deg = to_geodetic(position_m)
                    place = self._found[_key(remote, station)] = round(lat_deg, 4), round(lon_deg, 4)
                    return place
        return None

    def save(self) -> None:
        if self._found:
            with folder_lock(self._path.parent), atomic_text_file(self._path, durable=False) as stream:
                json.dump(self._read() | self._found, stream, sort_keys=True)

    def _read(self) -> dict[str, Place]:
        try:
            return {
                key: (float(lat), float(lon))
                for key, (lat, lon) in json.loads(self._path.read_bytes()).items()
            }
        except (OSError, ValueError, TypeError, AttributeError):
            return {}

    def _position_in(self, remote: Remote, orbits: Callable[[], Orbits]) -> Position | None:
        if self._fetcher.has(remote):
            return _position_of(self._fetcher.place(remote), orbits)
        with tempfile.TemporaryDirectory(prefix="ionowatch-") as folder:
            for size in _HEAD_BYTES:
                (path := Path(folder, str(size))).write_bytes(head := self._fetcher.head(remote, size))
                if (position_m := _position_of(path, orbits)) or len(head) < size:
                    return position_m
        return None


def read_orbits(paths: Iterable[Path]) -> Orbits:
    found = Orbits()
    for path in paths:
        with suppress(InputError), open_reader(InputFile(path), lambda _: None) as document:
            found = Orbits.of(*found.tables, *document.orbits().tables)
    return found


def _key(remote: Remote, station: str) -> str:
    return f"{remote.archive.name}/{station}"


def _position_of(path: Path, orbits: Callable[[], Orbits]) -> Position | None:
    with suppress(InputError):
        for source in InputFile(path).documents():
            with suppress(InputError), open_reader(source, lambda _: None) as document:
                position_m = document.site and document.site.position_m
                if isinstance(document, IsmrReader):
                    position_m = position_by_angles(IsmrFile.of(source, "", document.rows()).sample, orbits())
                elif document.site and not position_m and (first := next(document.observations(), None)):
                    position_m = position_by_codes(first[first.gps_ms == first.gps_ms[0]], orbits())
                if position_m:
                    return position_m
    return None
