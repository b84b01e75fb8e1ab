"""The address of a caster, and the account to use there."""

import base64
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from ionowatch.errors import InputError

_PORTS = {"ntrip": 2101, "http": 2101, "ntrips": 443, "https": 443}
_HOST = re.compile(r"(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?|[0-9a-f:.]*:[0-9a-f:.]*", re.ASCII | re.IGNORECASE)
_LONGEST_MOUNTPOINT = 100  # Ntrip's own limit
_FORM = "Give HOST, HOST:PORT, or a URL like https://HOST:PORT."


@dataclass(frozen=True)
class NtripCaster:
    """A caster's address, with the limits of time and rate for connections to it."""

    name: str
    host: str
    port: int = 2101
    tls: bool = False
    ca_file: Path | None = None  # trusted in place of the system's authorities
    version: int = 2  # of the request. An answer in either version is understood.
    # The silence and the waits are those of BKG's client, BNC, so casters are used to them.
    silence_s: float = 20.0
    first_wait_s: float = 1.0
    longest_wait_s: float = 256.0
    steady_s: float = 10.0  # how long good data must flow before the wait starts afresh
    most_bytes_per_s: float = 100_000  # MSM7 of five systems at 1 Hz is about 2,000
    burst_s: float = 10.0  # this many seconds' worth may come at once
    spacing_s: float = 0.01  # between two connections

    def __post_init__(self) -> None:
        if not _HOST.fullmatch(self.host) or not 0 < self.port < 2**16:
            raise InputError(f"the caster's address can't be read. {_FORM}")
        if self.version not in (1, 2):
            raise InputError(f"there is no Ntrip version {self.version}. Give 1 or 2.")

    @property
    def address(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def wait_after_s(self, last_wait_s: float) -> float:
        """The next wait before reconnecting: twice the last, within the caster's bounds."""
        return min(max(2 * last_wait_s, self.first_wait_s), self.longest_wait_s)


@dataclass(frozen=True)
class NtripAccount:
    """A login and its limit of streams.

    Equal accounts share one limit, whichever casters they are used at.
    """

    user: str
    password: str = field(repr=False)
    most_streams: int = 5  # what RBMC-IP allows an ordinary account
    name: str = ""  # tells apart two accounts that happen to have the same login

    def __post_init__(self) -> None:
        if not self.user or ":" in self.user or not self.user.isprintable():
            raise InputError(
                "the user name is empty, or has a colon or a control code. "
                "Give the name alone, without the password."
            )
        if self.most_streams < 1:
            raise InputError("most_streams can't be less than 1.")

    def token(self) -> str:
        """Encode the login for Basic authentication. The result is as secret as the password."""
        return base64.b64encode(f"{self.user}:{self.password}".encode(errors="surrogateescape")).decode()


def parse_url(url: str) -> NtripCaster:
    """Parse a caster's address. No message repeats the URL, since any part of it may be a password."""
    url = url.strip()
    if "@" in url:
        raise InputError("the caster's address holds a login. Give the user and the password apart from it.")
    try:
        parts = urlsplit(url if "://" in url else f"//{url}")
        host, port = parts.hostname or "", parts.port
    except ValueError:
        raise InputError(f"the caster's address can't be read. {_FORM}") from None
    scheme = parts.scheme or ("https" if port == 443 else "ntrip")
    if scheme not in _PORTS:
        raise InputError("the caster's URL must begin with http://, https://, ntrip:// or ntrips://.")
    if parts.path.strip("/") or parts.query or parts.fragment:
        raise InputError(f"the caster's address goes on after the port. Leave the mountpoint out. {_FORM}")
    return NtripCaster(host, host, _PORTS[scheme] if port is None else port, tls=scheme.endswith("s"))


def is_mountpoint(name: str) -> bool:
    return 0 < len(name) <= _LONGEST_MOUNTPOINT and name.isprintable() and not re.search(r"^/|[\s;,]", name)


def check_mountpoint(name: str) -> str:
    if not is_mountpoint(name):
        raise InputError(
            f"a mountpoint can't be {name[:_LONGEST_MOUNTPOINT]!r}. "
            "Give one name as the sourcetable has it, with no space, comma or leading slash."
        )
    return name
