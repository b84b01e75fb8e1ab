"""An archive's folders and files over FTP. Each call is one try, and fails with a TransferFault."""

import ftplib
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from socket import socket
from urllib.parse import unquote, urlsplit

from ionowatch.sources.archives.http import Reply, listing_text
from ionowatch.sources.archives.layouts import Archive
from ionowatch.sources.archives.transfer import (
    Absent,
    BadRange,
    CutOff,
    LoginRefused,
    TransferFault,
    Transient,
    Unreachable,
)


class FtpClient:
    """An FTP client that keeps its sessions open between files, since servers count logins."""

    def __init__(self, archive: Archive) -> None:
        self._address, self._login = urlsplit(archive.base), archive.login or ("", "")
        self._root = unquote(self._address.path)[1:]  # from the login's own folder, as RFC 1738 has it
        self._idle: list[ftplib.FTP] = []

    def names(self, folder: str, silence_s: float) -> list[str]:
        with self._session(silence_s) as ftp:
            command = f"NLST {self._root}{folder}".rstrip("/ ")
            with _replies(), ftp.transfercmd(command) as data:
                lines = listing_text(_received(ftp, data)).splitlines()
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
