"""Requests and replies of Ntrip 1 and 2."""

import base64
from email.utils import formatdate
from http import HTTPStatus
from typing import NamedTuple
from urllib.parse import unquote

from ionowatch import __version__


class Request(NamedTuple):
    """A parsed Ntrip request."""

    method: str
    mountpoint: str  # empty for the sourcetable
    version: int
    credentials: bytes  # as user:password


def parse_request(lines: list[str]) -> Request | None:
    """Parse a request's lines, or return None if they aren't HTTP."""
    words = lines[0].split() if lines else []
    if len(words) != 3 or not words[2].startswith("HTTP/"):
        return None
    headers = {name.lower(): value.strip() for name, _, value in (line.partition(":") for line in lines[1:])}
    version = 2 if headers.get("ntrip-version", "").lower().startswith("ntrip/2") else 1
    mountpoint = unquote(words[1].partition("?")[0]).removeprefix("/")
    return Request(words[0], mountpoint, version, _credentials(headers.get("authorization", "")))


def stream_head(version: int) -> bytes:
    if version == 1:
        return b"ICY 200 OK\r\n\r\n"
    headers = ("Content-Type: gnss/data", "Cache-Control: no-store", "Transfer-Encoding: chunked")
    return _head("HTTP/1.1 200 OK", version, *headers)


def stream_piece(version: int, data: bytes) -> bytes:
    return data if version == 1 or not data else b"%X\r\n%b\r\n" % (len(data), data)


def sourcetable(version: int, lines: list[str]) -> bytes:
    body = "".join(f"{line}\r\n" for line in [*lines, "ENDSOURCETABLE"]).encode()
    status, kind = ("SOURCETABLE", "text/plain") if version == 1 else ("HTTP/1.1", "gnss/sourcetable")
    return _head(f"{status} 200 OK", version, f"Content-Type: {kind}", f"Content-Length: {len(body)}") + body


def refusal(version: int, status: HTTPStatus, reason: str) -> bytes:
    body = f"{reason}\r\n".encode()
    headers = ["Content-Type: text/plain", f"Content-Length: {len(body)}"]
    if status == HTTPStatus.UNAUTHORIZED:
        headers.append('WWW-Authenticate: Basic realm="ionowatch"')
    return _head(f"HTTP/1.{version - 1} {status.value} {status.phrase}", version, *headers) + body


def _head(status: str, version: int, *headers: str) -> bytes:
    lines = [
        status,
        *(["Ntrip-Version: Ntrip/2.0"] if version == 2 else []),
        f"Server: NTRIP ionowatch/{__version__}",
        f"Date: {formatdate(usegmt=True)}",
        "Connection: close",
        *headers,
    ]
    return "".join(f"{line}\r\n" for line in [*lines, ""]).encode()


def _credentials(authorization: str) -> bytes:
    scheme, _, token = authorization.partition(" ")
    try:
        return base64.b64decode(token) if scheme.lower() == "basic" else b""
    except ValueError:
        return b""
