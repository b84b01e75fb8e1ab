"""HTTP and FTP behind one interface. Each call is one try, and fails with a TransferFault."""

import ftplib
import html
import re
import urllib.request
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from socket import socket
from typing import NamedTuple, Protocol
from urllib.parse import unquote, urljoin, urlsplit

from ionowatch.sources.archives.layouts import Archive
from ionowatch.sources.archives.transfer import (
    Absent,
    BadContent,
    BadRange,
    CutOff,
    LoginRefused,
    TransferFault,
    Transient,
    Unreachable,
    body_of,
    request,
)

MAX_LISTING_BYTES = 16 * 2**20  # some 60,000 files

_LINK = re.compile(r"""href\s*=\s*(?:"([^"<>]*)"|'([^'<>]*)'|([^\s"'<>]+))""", re.I)


class Reply(NamedTuple):
    """A file's bytes as a server sends them, from some offset on."""

    start: int  # the place in the file of the first byte, which is 0 if the server can't resume
    size: int | None  # of the whole file
    stamp: str  # changes when the file does
    chunks: Iterator[bytes]


class TransferClient(Protocol):
    """A client of one archive, over HTTP or FTP."""

    def names(self, folder: str, silence_s: float) -> list[str]:
        """List a folder's names as the server gives them, and so not to be trusted.

        `folder` is empty or ends in /.
        """

    def probe(self, path: str, silence_s: float) -> None:
        """Raise Absent if there is no such file."""

    def read(self, path: str, offset: int, silence_s: float) -> AbstractContextManager[Reply]: ...

    def close(self) -> None: ...


def client_of(archive: Archive) -> TransferClient:
    """Make the client for an archive's protocol.

    A proxy is asked for FTP files over HTTP, as curl and wget do.
    """
    address = urlsplit(archive.base)
    proxied = "ftp" in urllib.request.getproxies() and not urllib.request.proxy_bypass(address.netloc)
    return _Ftp(archive) if address.scheme == "ftp" and not proxied else _Http(archive)


class _Http:
    def __init__(self, archive: Archive) -> None:
        self._url, self._login = archive.url, archive.login

    def names(self, folder: str, silence_s: float) -> list[str]:
        with request(self._url(folder), silence_s, login=self._login) as reply:
            page, here = _listing(body_of(reply)), reply.url
        names, folder_path = [], unquote(urlsplit(here).path).rstrip("/")
        for link in _LINK.findall(page):
            with suppress(ValueError):
                target = urlsplit(urljoin(here, html.unescape("".join(link))))
                parent, _, name = unquote(target.path).rstrip("/").rpartition("/")
                names += [name] * (parent == folder_path)
        if not names and not re.search("index of|directory", page, re.I):
            raise BadContent("it is not a listing, and may be an error page")
        return names

    def probe(self, path: str, silence_s: float) -> None:
        with request(self._url(path), silence_s, login=self._login, method="HEAD"):
            pass

    @contextmanager
    def read(self, path: str, offset: int, silence_s: float) -> Iterator[Reply]:
        headers = {"Range": f"bytes={offset}-"} if offset else {}
        with request(self._url(path), silence_s, headers, self._login) as reply:
            start, size = 0, reply.length
            if reply.status == 206:
                found = re.fullmatch(r"bytes (\d+)-\d+/(\d{1,18})", reply.getheader("Content-Range", ""))
                if not found or found[1] != str(offset):
                    raise BadRange("the server sends another part than was asked for")
                start, size = offset, int(found[2])
            stamp = reply.getheader("ETag") or reply.getheader("Last-Modified", "")
            yield Reply(start, size, stamp, body_of(reply))

    def close(self) -> None:
        pass


class _Ftp:
    """An FTP client that keeps its sessions open between files, since servers count logins."""

    def __init__(self, archive: Archive) -> None:
        self._address, self._login = urlsplit(archive.base), archive.login or ("", "")
        self._root = unquote(self._address.path)[1:]  # from the login's own folder, as RFC 1738 has it
        self._idle: list[ftplib.FTP] = []

    def names(self, folder: str, silence_s: float) -> list[str]:
        with self._session(silence_s) as ftp:
            command = f"NLST {self._root}{folder}".rstrip("/ ")
            with _replies(), ftp.transfercmd(command) as data:
                lines = _listing(_received(ftp, data)).splitlines()
        return [line.rstrip("/").rpartition("/")[2] for line in lines]

    def probe(self, path: str, silence_s: float) -> None:
        with self._session(silence_s) as ftp, _replies():
            ftp.size(self._root + path)

    @contextmanager
    def read(self, path: str, offset: int, silence_s: float) -> Iterator[Reply]:
        size, stamp, name = None, "", self._root + path
        with self._session(silence_s) as ftp:
            with _replies():
                with suppress(ftplib.error_perm, ValueError):  # older servers have neither command
                    size = ftp.size(name)
                    stamp = ftp.sendcmd(f"MDTM {name}")
                try:
                    data = ftp.transfercmd(f"RETR {name}", offset or None)
                except ftplib.error_perm:
                    if offset:
                        raise BadRange("the server can't resume") from None
                    raise
            with data:
                yield Reply(offset, size, stamp, _received(ftp, data))

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    @contextmanager
    def _session(self, silence_s: float) -> Iterator[ftplib.FTP]:
        try:
            ftp = self._idle.pop()
        except IndexError:
            ftp = self._connect(silence_s)
        ftp.timeout = silence_s
        if ftp.sock:
            ftp.sock.settimeout(silence_s)
        try:
            yield ftp
        except Absent:
            self._idle.append(ftp)
            raise
        except BaseException:
            ftp.close()
            raise
        self._idle.append(ftp)

    def _connect(self, silence_s: float) -> ftplib.FTP:
        # Latin-1 reads any reply, and lets the login go out as UTF-8.
        ftp = ftplib.FTP(timeout=silence_s, encoding="latin-1")
        user, password = (text.encode(errors="surrogateescape").decode("latin-1") for text in self._login)
        try:
            with _replies():
                ftp.connect(self._address.hostname or "", self._address.port or ftplib.FTP_PORT)
                try:
                    ftp.login(user, password)
                except ftplib.error_perm as fault:
                    if re.search("too many|maximum", str(fault), re.I):
                        raise Transient("the server has too many users") from None
                    raise LoginRefused(f"the server answers {str(fault)[:3]}") from None
                ftp.voidcmd("TYPE I")
        except BaseException:
            ftp.close()
            raise
        return ftp


@contextmanager
def _replies() -> Iterator[None]:
    try:
        yield
    except (ftplib.error_perm, ftplib.error_temp) as fault:
        code = str(fault)[:3]
        # Some servers answer 450 for a folder that is empty or missing.
        kind = Absent if code in ("450", "550") else Transient if code < "500" else TransferFault
        raise kind(f"the server answers {code}") from None
    except (ftplib.Error, OSError, EOFError, ValueError) as fault:
        raise Unreachable(fault) from None


def _received(ftp: ftplib.FTP, data: socket) -> Iterator[bytes]:
    try:
        yield from iter(lambda: data.recv(2**16), b"")
        data.close()
        ftp.voidresp()
    except ftplib.all_errors:
        raise CutOff from None


def _listing(chunks: Iterable[bytes]) -> str:
    content = bytearray()
    for chunk in chunks:
        content += chunk
        if len(content) > MAX_LISTING_BYTES:
            raise TransferFault(f"the listing is larger than {MAX_LISTING_BYTES / 2**20:g} MiB")
    return content.decode("utf-8", "replace")
