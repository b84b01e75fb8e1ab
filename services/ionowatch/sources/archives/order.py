"""A run's request for downloads, and the files that it gets."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import NamedTuple

from ionowatch.model.station_choice import StationChoice
from ionowatch.sources.archives.layouts import Archive
from ionowatch.sources.archives.ledger import Ledger


@dataclass(frozen=True)
class DownloadRequest:
    """The networks, days, stations, orbits and biases that a run is to download."""

    cache: Path
    settings_file: str  # as messages name it
    orbits: tuple[Archive, ...] | None  # None if they are not wanted
    networks: tuple[Archive, ...] = ()  # none for the user's own files
    days: tuple[date, ...] = ()
    stations: tuple[str, ...] = ()  # none for all
    recent: bool = False  # files of the last days are often late, which is then no failure
    dry: bool = False
    ledger: Ledger | None = None
    biases: tuple[Archive, ...] = ()
    places: StationChoice | None = None
    cache_limit_bytes: int | None = None


class DownloadedStation(NamedTuple):
    """All of a station's files, in the cache."""

    station: str
    network: str
    paths: tuple[Path, ...]
