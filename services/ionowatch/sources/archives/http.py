"""An archive's folders and files over HTTP. Each call is one try, and fails with a TransferFault."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ionowatch.sources.archives import listings
from ionowatch.sources.archives.layouts import S3, Archive
from ionowatch.sources.archives.session import Session
from ionowatch.sources.archives.transfer import Absent, BadRange, TransferFault, body_of, whole

MAX_LISTING_BYTES = 16 * 2**20  # some 60,000 files


class Reply(NamedTuple):
    """A file's bytes as a server sends them, from some offset on."""

    start: int  # the place in the file of the first byte, which is 0 if the server can't resume
    size: int | None  # of the whole file
    stamp: str  # changes when the file does
    chunks: Iterator[bytes]


class HttpClient:
    """Lists an archive's folders as web pages or as S3 does, and reads its files."""

    def __init__(self, archive: Archive) -> None:
        self._archive, self._session = archive, Session(archive)

    def names(self, folder: str, silence_s: float) -> list[str]:
        url = self._archive.url(folder)
        if self._archive.listing == S3:
            return listings.names_in_bucket(url, lambda page: self._get(page, silence_s)[0])
        return listings.names_on_page(*self._get(url, silence_s))

    def stations(self, silence_s: float) -> list[str]:
        """Read the codes in the archive's `station_list`."""
        return listings.codes_in_json(self._get(self._archive.url(self._archive.station_list), silence_s)[0])

    def probe(self, path: str, silence_s: float) -> None:
        with (
            self._finding_absence(),
            self._session.request(self._archive.url(path), silence_s, method="HEAD"),
        ):
            pass

    @contextmanager
    def read(self, path: str, offset: int, silence_s: float) -> Iterator[Reply]:
        with (
            self._finding_absence(),
            read_file(self._session, self._archive.url(path), offset, silence_s) as reply,
        ):
            yield reply

    def close(self) -> None:
        pass

    def _get(self, url: str, silence_s: float) -> tuple[str, str]:
        """Fetch a listing's text, and its address after any redirects."""
        with self._session.request(url, silence_s) as reply:
            return listing_text(body_of(reply)), reply.url

    @contextmanager
    def _finding_absence(self) -> Iterator[None]:
        try:
            yield
        except TransferFault as fault:
            raise Absent(str(fault)) if fault.status in self._archive.absent_statuses else fault from None


@contextmanager
def read_file(session: Session, url: str, offset: int, silence_s: float, token: str = "") -> Iterator[Reply]:
    with session.request(
        url, silence_s, {"Range": f"bytes={offset}-"} if offset else {}, token=token
    ) as reply:
        start, size = 0, reply.length
        if reply.status == 206:
            found = re.fullmatch(r"bytes (\d+)-\d+/(\d{1,18})", reply.getheader("Content-Range", ""))
            if not found or found[1] != str(offset):
                raise BadRange("the server sends another part than was asked for")
            start, size = offset, int(found[2])
        stamp = reply.getheader("ETag") or reply.getheader("Last-Modified", "")
        yield Reply(start, size, stamp, body_of(reply))


def listing_text(chunks: Iterable[bytes]) -> str:
    return whole(chunks, MAX_LISTING_BYTES, "listing").decode("utf-8", "replace")
