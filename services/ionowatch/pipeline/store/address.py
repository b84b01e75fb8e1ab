"""Parses a DSN into a folder for the embedded engine, or a database on a server."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from ionowatch.errors import InputError

DATABASE = "ionowatch"

_FORM = "http://USER:PASSWORD@HOST:PORT/DATABASE"
# A URL that lost a slash or its scheme must not become a folder with a password in its name.
_LIKE_URL = re.compile(r".*://|(https?|clickhouse|jdbc):|[^/\\]+:[^/\\]*@|[\w.-]+:\d+(/|$)", re.IGNORECASE)


@dataclass(frozen=True)
class StoreAccess:
    """The password and TLS files for a server, beyond what its URL says."""

    password: str = field(default="", repr=False)  # overrides the URL's
    ca_file: Path | None = None  # the authority of the server's certificate, in place of the system's
    cert_file: Path | None = None  # our own certificate, for a server that asks for one
    key_file: Path | None = None  # its key, unless cert_file holds that too


URL_ONLY = StoreAccess()


@dataclass(frozen=True)
class FolderAddress:
    """The address of a store that the embedded engine keeps in a folder."""

    path: Path
    database: str = DATABASE

    def __str__(self) -> str:
        return str(self.path)


@dataclass(frozen=True)
class ServerAddress:
    """The address and login of a database on a ClickHouse server."""

    secure: bool
    host: str  # an IPv6 address stands in brackets
    port: int
    user: str
    password: str = field(repr=False)
    database: str
    access: StoreAccess = URL_ONLY

    def __str__(self) -> str:
        return f"{'https' if self.secure else 'http'}://{self.host}:{self.port}/{self.database}"


def parse_dsn(dsn: str, access: StoreAccess = URL_ONLY) -> FolderAddress | ServerAddress:
    """Parse a folder's path or a server's URL.

    No message repeats a URL that can't be parsed, since any part of it may be the password.
    """
    if not dsn.strip():
        raise InputError(f"the store has no name. Give a folder, or a URL like {_FORM}.")
    if _LIKE_URL.match(dsn):
        return _server(dsn.strip(), access)
    return FolderAddress(Path(os.path.realpath(os.path.expanduser(dsn))))  # noqa: PTH111, Path's can raise


def _server(url: str, access: StoreAccess) -> ServerAddress:
    scheme = url.partition("://")[0].lower()
    if scheme not in ("http", "https", "clickhouse"):
        raise InputError(
            "the store's URL must begin with http://, https:// or clickhouse://. "
            f"Give one like {_FORM}, or the path of a folder, like ./store."
        )
    unreadable = InputError(
        f"the store's URL can't be read. Give it as {_FORM}, with nothing after the database. "
        "In the password, write / as %2F, ? as %3F, # as %23, [ as %5B and ] as %5D."
    )
    try:
        parts = urlsplit(url)
        host, port = parts.hostname, parts.port
    except ValueError:
        raise unreadable from None
    database = parts.path.strip("/")
    if not host or port == 0 or re.search(r"[?#]", url) or re.search(r"[/@]", database):
        raise unreadable
    if re.search(r"[`\"\\\x00-\x1f]", unquote(database)):
        raise InputError(
            "the store's database has a quote, backslash or control code in its name. Rename it."
        )
    secure = scheme == "https" or (scheme == "clickhouse" and port in (443, 8443))
    return ServerAddress(
        secure,
        f"[{host}]" if ":" in host else host,
        port or (8443 if secure else 8123),
        unquote(parts.username or "default"),
        access.password or unquote(parts.password or ""),
        unquote(database) or DATABASE,
        access,
    )
