"""Records which days a backfill has stored, so that the next one sends only the rest."""

import hashlib
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from pathlib import Path

from ionowatch.sources.archives.fetcher import FORMAT
from ionowatch.sources.archives.offers import Files
from ionowatch.support.atomic import atomic_text_file, folder_lock


class Ledger:
    """A record, in the cache, of the files behind each stored day of each station."""

    def __init__(self, cache: Path, destination: str, again: bool = False) -> None:
        """Open the ledger of a `destination`, which tells apart the clusters and settings that share a cache.

        With `again`, every day is due.
        """
        self._folder = cache / FORMAT / "stored" / hashlib.sha256(destination.encode()).hexdigest()[:16]
        self._again = again
        self._sent: dict[str, dict[date, Files]] = {}
        self.spared = 0  # days of stations

    def due(self, station: str, offered: Mapping[date, list[Files]]) -> list[date]:
        """The days that are new or have other files, and their neighbours, so midnight has no seam."""
        new = {day for day, choices in offered.items() if self._again or not self._has(station, day, choices)}
        due = [day for day in offered if any(day + timedelta(step) in new for step in (-1, 0, 1))]
        self.spared += len(offered) - len(due)
        return due

    def note_sent(self, station: str, day: date, files: Files) -> None:
        self._sent.setdefault(station, {})[day] = files

    def confirm(self, station: str, stored: Iterable[date]) -> None:
        sent = self._sent.get(station, {})
        for day in sent.keys() & set(stored):
            path = self._path(station, day)
            path.parent.mkdir(parents=True, exist_ok=True)
            with folder_lock(path.parent), atomic_text_file(path, durable=False) as stream:
                stream.write(_format_files(sent[day]))

    def _has(self, station: str, day: date, choices: list[Files]) -> bool:
        path = self._path(station, day)
        return path.is_file() and path.read_text("utf-8", "replace") in map(_format_files, choices)

    def _path(self, station: str, day: date) -> Path:
        return self._folder / station / str(day)


def _format_files(files: Files) -> str:
    return "".join(f"{remote.archive.name}/{remote.path}\n" for remote in files)
