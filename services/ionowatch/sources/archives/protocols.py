"""HTTP, FTP and UNESP's API behind one interface."""

import urllib.request
from contextlib import AbstractContextManager
from typing import Protocol
from urllib.parse import urlsplit

from ionowatch.sources.archives.ftp import FtpClient
from ionowatch.sources.archives.http import HttpClient, Reply
from ionowatch.sources.archives.layouts import UNESP, Archive
from ionowatch.sources.archives.unesp import UnespClient


class TransferClient(Protocol):
    """A client of one archive. Each call is one try, and fails with a TransferFault."""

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
    if archive.listing == UNESP:
        return UnespClient(archive)
    address = urlsplit(archive.base)
    proxied = "ftp" in urllib.request.getproxies() and not urllib.request.proxy_bypass(address.netloc)
    return FtpClient(archive) if address.scheme == "ftp" and not proxied else HttpClient(archive)
