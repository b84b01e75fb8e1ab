"""Brings files into the cache. One appears there only when it is whole and has been checked."""

import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from ionowatch.sources.archives.hosts import GivenUp, Host, Result
from ionowatch.sources.archives.http import HttpClient, Reply
from ionowatch.sources.archives.layouts import Archive
from ionowatch.sources.archives.protocols import client_of
from ionowatch.sources.archives.templates import is_safe
from ionowatch.sources.archives.transfer import (
    Absent,
    BadContent,
    BadRange,
    CutOff,
    TransferFault,
    save_body,
    too_large,
)
from ionowatch.support.atomic import folder_lock

# The cache's own folder. A change to what lies below it, the ledger included, needs a new number.
FORMAT = "format-1"
MAX_BYTES = 2**30  # a packed day of five systems at 1 Hz is about 200 MB


class Remote(NamedTuple):
    """A file or a folder in an archive."""

    archive: Archive
    path: str

    @property
    def url(self) -> str:
        return self.archive.url(self.path)


class _Enough(Exception):
    pass


class Fetcher:
    """Downloads files into the cache.

    Any thread may call it. A fault of the network is a TransferFault, and one of the disk an OSError.
    """

    def __init__(self, cache: Path, archives: Iterable[Archive]) -> None:
        self.files = self.bytes = 0  # that have come over the network
        self.given_up: dict[Archive, GivenUp] = {}
        self.stopped = threading.Event()
        self.on_file: Callable[[Path], None] = lambda _: None  # before one is used or downloaded
        self.on_bytes: Callable[[int], None] = lambda _: None
        self._stations: dict[Archive, list[str]] = {}
        self._listing = threading.Lock()
        self._cache, self._counting = cache / FORMAT, threading.Lock()
        self._clients = {archive: client_of(archive) for archive in archives}
        servers = {archive: urlsplit(archive.base).netloc for archive in self._clients}
        limits = {
            server: min(archive.connections for archive in servers if servers[archive] == server)
            for server in servers.values()
        }
        self.connections = sum(limits.values())
        slots = {server: threading.Semaphore(limit) for server, limit in limits.items()}
        hosts = {(server, each.login): Host(slots[server], self.stopped) for each, server in servers.items()}
        self._hosts = {archive: hosts[server, archive.login] for archive, server in servers.items()}

    def place(self, remote: Remote) -> Path:
        return self._cache / remote.archive.group / remote.archive.name / remote.path

    def has(self, remote: Remote) -> bool:
        return self.place(remote).is_file()

    def cached_names(self, folder: Remote) -> list[str]:
        place = self.place(folder)
        return sorted(filter(is_safe, (each.name for each in place.iterdir()))) if place.is_dir() else []

    def names(self, folder: Remote) -> list[str]:
        """List a remote folder, with only the names that are safe to use for a file. It may be Absent."""
        return sorted(
            set(filter(is_safe, self._ask(folder, partial(self._clients[folder.archive].names, folder.path))))
        )

    def stations(self, network: Archive) -> list[str]:
        """Fetch the codes in a network's `station_list`, once in a run."""
        client = self._clients[network]
        with self._listing:
            if network not in self._stations and isinstance(client, HttpClient):
                self._stations[network] = self._ask(Remote(network, network.station_list), client.stations)
        return self._stations.get(network, [])

    def head(self, remote: Remote, size: int) -> bytes:
        """Download a file's first bytes, and keep nothing."""

        def download(silence_s: float) -> bytes:
            content = bytearray()
            with suppress(_Enough), self._clients[remote.archive].read(remote.path, 0, silence_s) as reply:
                for chunk in reply.chunks:
                    content += chunk
                    if len(content) >= size:
                        raise _Enough  # so that an FTP session in mid-transfer is not used again
            return bytes(content[:size])

        return self._ask(remote, download)

    def probe(self, remote: Remote) -> None:
        self._ask(remote, partial(self._clients[remote.archive].probe, remote.path))

    def fetch(self, remote: Remote, check: Callable[[Path], None], renew: bool = False) -> Path:
        """Download a file unless it is cached, and return its path.

        `check` raises BadContent for a file that must not be kept.
        """
        self.on_file(place := self.place(remote))
        if place.is_file() and not renew:
            return place
        part, note = (place.with_name(f".{place.name}.{ending}") for ending in ("part", "source"))
        place.parent.mkdir(parents=True, exist_ok=True)

        def download(silence_s: float) -> None:
            try:
                with self._clients[remote.archive].read(remote.path, _size(part), silence_s) as reply:
                    self._receive(reply, part, note)
                check(part)
            except (BadContent, BadRange, Absent):
                part.unlink(missing_ok=True)
                raise

        # The lock's file stays, or two runs that share the cache could each lock another one.
        note.touch()
        with folder_lock(note):
            if renew or not place.is_file():
                self._ask(remote, download, lambda: _size(part))
                part.replace(place)
                note.write_bytes(b"")
                with self._counting:
                    self.files += 1
        return place

    def close(self) -> None:
        self.stopped.set()
        for client in self._clients.values():
            client.close()

    def _ask(
        self, remote: Remote, call: Callable[[float], Result], headway: Callable[[], int] = lambda: 0
    ) -> Result:
        try:
            return self._hosts[remote.archive].ask(call, headway)
        except GivenUp as fault:
            self.given_up.setdefault(remote.archive, fault)
            raise

    def _receive(self, reply: Reply, part: Path, note: Path) -> None:
        """Write a reply's body to `part`. `note` says of which version of the file `part` is the start."""
        version = f"{reply.size} {reply.stamp}".encode()
        if reply.start and note.read_bytes() != version:
            raise BadRange("the file changed while it was downloaded")
        if (reply.size or 0) > MAX_BYTES:
            raise too_large(MAX_BYTES)
        with part.open("ab" if reply.start else "wb") as file:
            note.write_bytes(version)
            save_body(reply.chunks, file, MAX_BYTES, self._count)
            if file.tell() < (reply.size or 0):
                raise CutOff

    def _count(self, size: int) -> None:
        if self.stopped.is_set():
            raise TransferFault("the run has ended")
        with self._counting:
            self.bytes += size
        self.on_bytes(size)


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0
