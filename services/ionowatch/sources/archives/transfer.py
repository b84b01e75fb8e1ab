"""One HTTP request, and the ways in which any download fails."""

import http.client
import os
import ssl
import urllib.error
import urllib.request
from base64 import b64encode
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import BinaryIO

from ionowatch import __version__

_BUSY = (408, 429, 500, 502, 503, 504)


class TransferFault(Exception):
    """A download that failed.

    Its text is a cause in lower case. It holds no password, and no words of the server's.
    """


class Absent(TransferFault):
    """The server has no such file or folder."""


class BadContent(TransferFault):
    """The content that came is not what was asked for."""


class LoginRefused(TransferFault):
    """The server refused the login, or asked for one."""


class Transient(TransferFault):
    """A fault after which another try may succeed."""

    def __init__(self, cause: str, retry_after_s: float = 0.0) -> None:
        super().__init__(cause)
        self.retry_after_s = retry_after_s


class BadRange(Transient):
    """The download can't go on from where it stopped."""


class Unreachable(Transient):
    """The server gave no reply."""

    def __init__(self, reason: object) -> None:
        self.timed_out = isinstance(reason, TimeoutError)
        self.unanswered = isinstance(reason, ConnectionResetError | EOFError)  # though it did connect
        if isinstance(reason, ssl.SSLCertVerificationError):
            cause = f"its certificate is not trusted: {reason.verify_message}"
        else:
            # The text of the other kinds can hold a proxy's password, or whatever the server sent.
            cause = "timed out" if self.timed_out else getattr(reason, "strerror", None) or ""
        super().__init__(f"the server can't be reached ({cause or 'a bad reply or proxy'})")


class CutOff(Transient):
    """The download ended early."""

    def __init__(self) -> None:
        super().__init__("the download is cut short")


@contextmanager
def request(
    url: str,
    silence_s: float,
    headers: Mapping[str, str] | None = None,
    login: tuple[str, str] | None = None,
    method: str = "GET",
) -> Iterator[http.client.HTTPResponse]:
    """Make an HTTP request and give its reply, through the proxy that the usual variables name.

    Read it with `body_of`.
    """
    try:
        asked = urllib.request.Request(
            url, headers={"User-Agent": f"ionowatch/{__version__}", **(headers or {})}, method=method
        )
        if login:  # it must not follow a redirect to another host
            token = b64encode(":".join(login).encode(errors="surrogateescape")).decode()
            asked.add_unredirected_header("Authorization", f"Basic {token}")
        reply = _opener().open(asked, timeout=silence_s)
    except urllib.error.HTTPError as fault:
        fault.close()
        raise _fault_of(fault.code, fault.headers.get("Retry-After", "")) from None
    except (OSError, http.client.HTTPException, ValueError) as fault:
        raise Unreachable(fault.reason if isinstance(fault, urllib.error.URLError) else fault) from None
    with reply:
        yield reply


def body_of(reply: http.client.HTTPResponse) -> Iterator[bytes]:
    try:
        yield from iter(lambda: reply.read1(2**16), b"")
    except TimeoutError as fault:
        raise Unreachable(fault) from None
    except (OSError, http.client.HTTPException, ValueError):
        raise CutOff from None
    if reply.length:  # what is left of its Content-Length
        raise CutOff


def _opener() -> urllib.request.OpenerDirector:
    """Make an opener, which reads the proxy variables anew. It follows redirects to nothing but HTTP."""
    opener = urllib.request.OpenerDirector()
    for handler in (
        urllib.request.ProxyHandler,
        urllib.request.UnknownHandler,
        urllib.request.HTTPHandler,
        urllib.request.HTTPSHandler,
        urllib.request.HTTPDefaultErrorHandler,
        urllib.request.HTTPRedirectHandler,
        urllib.request.HTTPErrorProcessor,
    ):
        opener.add_handler(handler())
    return opener


def _fault_of(status: int, retry_after: str) -> TransferFault:
    cause = f"the server answers {status}"
    if status in _BUSY:
        return Transient(cause, float(retry_after) if retry_after.isdecimal() else 0.0)
    if status == 407:
        return Unreachable(OSError(0, "the proxy refuses its login"))
    kinds: dict[int, type[TransferFault]] = {401: LoginRefused, 404: Absent, 410: Absent, 416: BadRange}
    return kinds.get(status, TransferFault)(cause)


def save_body(
    chunks: Iterable[bytes], file: BinaryIO, max_bytes: int, on_chunk: Callable[[int], None]
) -> None:
    """Write a download through to the disk. `on_chunk` gets each chunk's size, and may raise to stop it."""
    for chunk in chunks:
        if file.tell() + len(chunk) > max_bytes:
            raise too_large(max_bytes)
        on_chunk(len(chunk))
        file.write(chunk)
    file.flush()
    os.fsync(file.fileno())


def too_large(max_bytes: int) -> BadContent:
    return BadContent(f"it is larger than {max_bytes / 2**20:g} MiB")
