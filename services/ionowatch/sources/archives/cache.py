"""The cache's size: what it holds, its limit, and which files go first."""

import os
import secrets
import shutil
import stat
import threading
import time
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

from ionowatch.sources.archives.fetcher import FORMAT
from ionowatch.sources.archives.layouts import BIAS_ARCHIVES, NETWORKS, ORBIT_ARCHIVES
from ionowatch.support.atomic import folder_lock

USUAL_LIMIT_BYTES = 20 * 10**9

_GROUPS = (NETWORKS, ORBIT_ARCHIVES, BIAS_ARCHIVES)
_SPARE_SHARE, _MAX_SPARE_BYTES = 0.05, 2 * 10**9  # of the disk, which the cache leaves free
_AFTER_PRUNING = 0.9  # of the limit, so that not every download needs another look at all the files


class CachedFile(NamedTuple):
    """A download, whole or begun. The fields are in the order in which files are deleted."""

    used_s: float
    path: Path
    size: int


def cached_files(cache: Path) -> Iterator[CachedFile]:
    """Yield the downloads. No link is followed, and nothing outside the archives' folders is seen."""
    for group in _GROUPS:
        for parent, _, names in os.walk(cache / FORMAT / group):
            for path in (Path(parent, name) for name in names if not name.endswith(".source")):
                with suppress(OSError):
                    if stat.S_ISREG((status := path.lstat()).st_mode):
                        yield CachedFile(max(status.st_atime, status.st_mtime), path, status.st_size)


def note_use(path: Path) -> None:
    """Mark a file as used now, and keep the time at which it was fetched."""
    with suppress(OSError):
        os.utime(path, ns=(time.time_ns(), path.stat().st_mtime_ns))


def limit_of(cache: Path, given_bytes: int | None, size: int) -> int:
    """The bytes that a cache of this size may hold.

    With no limit given, one that was filled before there were limits may stay as large as it was.
    """
    limit = given_bytes
    if limit is None:
        try:
            limit = max(USUAL_LIMIT_BYTES, int(_first_size_file(cache).read_bytes()))
        except (OSError, ValueError):
            limit = max(USUAL_LIMIT_BYTES, size)
    disk = shutil.disk_usage(next(each for each in (cache, *cache.absolute().parents) if each.exists()))
    return max(min(limit, size + disk.free - int(min(_SPARE_SHARE * disk.total, _MAX_SPARE_BYTES))), 0)


def prune(
    cache: Path, limit_bytes: float, used_before_s: float = 0, needed: Collection[Path] = (), run: str = ""
) -> tuple[list[CachedFile], list[CachedFile]]:
    """Delete the files longest unused, down to a size and up to a time. Return those gone and those left.

    The `needed` stay, and so do all that a run other than `run` may be using.
    """
    gone, left = list[CachedFile](), list[CachedFile]()
    if not (runs := cache / FORMAT / "runs").parent.is_dir():
        return gone, left
    runs.mkdir(exist_ok=True)
    with folder_lock(runs):
        files, in_use_s = sorted(cached_files(cache)), min(_starts_of_runs(runs, run), default=float("inf"))
        size = sum(file.size for file in files)
        for file in files:
            whole = file.path.with_name(file.path.name.removeprefix(".").removesuffix(".part"))
            is_due = size > limit_bytes or file.used_s < used_before_s
            if is_due and whole not in needed and file.used_s < in_use_s:
                file.path.unlink(missing_ok=True)
                size -= file.size
                gone.append(file)
            else:
                left.append(file)
    return gone, left


def tidy(cache: Path, run: str = "") -> None:
    """Delete the locks of files that are gone, and empty folders, unless another run is going."""
    if not (runs := cache / FORMAT / "runs").is_dir():
        return
    with folder_lock(runs):
        for group in () if list(_starts_of_runs(runs, run)) else _GROUPS:
            for parent, _, names in os.walk(cache / FORMAT / group, topdown=False):
                with suppress(OSError):
                    for name in (
                        each[1:].removesuffix(".source") for each in names if each.endswith(".source")
                    ):
                        if not any(Path(parent, each).exists() for each in (name, f".{name}.part")):
                            Path(parent, f".{name}.source").unlink()
                    Path(parent).rmdir()


class CacheKeeper:
    """Keeps the cache within its limit through one run, and holds downloads back while it is full."""

    def __init__(self, cache: Path, limit_bytes: int | None) -> None:
        self.deleted: list[CachedFile] = []
        self._cache, self._name, self._stack = cache, secrets.token_hex(8), ExitStack()
        self._needed, self._at_work, self._changed = Counter[Path](), set[str](), threading.Condition()
        (runs := cache / FORMAT / "runs").mkdir(parents=True, exist_ok=True)
        with folder_lock(runs):
            (mark := runs / self._name).touch()
            self._stack.callback(mark.unlink, missing_ok=True)
            self._stack.enter_context(folder_lock(mark))
            self._size = sum(file.size for file in cached_files(cache))
            if not _first_size_file(cache).exists():
                _first_size_file(cache).write_text(f"{self._size}\n")
        self.limit_bytes, self._is_closed = limit_of(cache, limit_bytes, self._size), False

    def need(self, paths: Iterable[Path]) -> None:
        with self._changed:
            for path in paths:
                self._needed[path] += 1
                note_use(path)

    def add(self, size: int) -> None:
        """Count bytes that have been downloaded."""
        with self._changed:
            self._size += size

    def admit(self, station: str) -> None:
        """Wait until there is room for a station's downloads, or no other station can free any."""
        with self._changed:
            if station not in self._at_work:
                self._make_room()
            while self._size > self.limit_bytes and not self._is_closed:
                if station in self._at_work or not self._at_work:
                    break
                self._changed.wait()
            self._at_work.add(station)
            self._changed.notify_all()

    def release(self, station: str, paths: Iterable[Path]) -> None:
        """Note that a station has been worked on, so that its files may go."""
        with self._changed:
            self._needed -= Counter(paths)
            self._at_work.discard(station)
            self._make_room()
            self._changed.notify_all()

    def close(self) -> None:
        with self._changed, self._stack:
            if not self._is_closed:
                self._is_closed = True
                self._changed.notify_all()
                self._needed.clear()
                self._make_room()
                if self.deleted:
                    tidy(self._cache, self._name)

    def _make_room(self) -> None:
        if self._size > self.limit_bytes:
            gone, left = prune(self._cache, _AFTER_PRUNING * self.limit_bytes, 0, self._needed, self._name)
            self.deleted, self._size = self.deleted + gone, sum(file.size for file in left)


def _first_size_file(cache: Path) -> Path:
    return cache / FORMAT / "first-size"


def _starts_of_runs(runs: Path, own: str) -> Iterator[float]:
    """Yield when each other run that is still going began, and clear away the marks of those that died."""
    for mark in runs.iterdir():
        if mark.name != own:
            with suppress(FileNotFoundError):
                try:
                    with folder_lock(mark, wait=False):
                        mark.unlink()
                except BlockingIOError:
                    yield mark.stat().st_mtime
