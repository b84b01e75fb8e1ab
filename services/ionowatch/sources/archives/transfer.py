"""One HTTP request, and the ways in which any download fails."""

import http.client
import os
import ssl
import urllib.error
import urllib.request
from base64 import b64encode
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import BinaryIO

from ionowatch import __version__

_BUSY = (408, 429, 500, 502, 503, 504)
_UNKNOWN_ISSUER = (20, 21)  # among the results of OpenSSL's verification


class TransferFault(Exception):
    """A download that failed.

    Its text is a cause in lower case. It holds no password, and no words of the server's.
    """

    status = 0  # of HTTP, if that is the cause


class Absent(TransferFault):
    """The server has no such file or folder."""


class BadContent(TransferFault):
    """The content that came is not what was asked for."""


class LoginRefused(TransferFault):
    """The server refused the login, or asked for one."""


class Closed(TransferFault):
    """The service asks for no more calls for now."""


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
        self.lacks_issuer = getattr(reason, "verify_code", 0) in _UNKNOWN_ISSUER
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
    authorization: str = "",
    method: str = "GET",
    body: bytes | None = None,
    handlers: Sequence[urllib.request.BaseHandler] = (),
) -> Iterator[http.client.HTTPResponse]:
    """Make an HTTP request and give its reply, through the proxy that the usual variables name.

    Read it with `body_of`.
    """
    try:
        asked = urllib.request.Request(
            url, body, {"User-Agent": f"ionowatch/{__version__}", **(headers or {})}, method=method
        )
        if authorization:  # it must not follow a redirect to another host
            asked.add_unredirected_header("Authorization", authorization)
        reply = _opener(handlers).open(asked, timeout=silence_s)
    except urllib.error.HTTPError as fault:
        fault.close()
        refusal = _fault_of(fault.code, fault.headers.get("Retry-After", ""))
        refusal.status = fault.code
        raise refusal from None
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


def whole(chunks: Iterable[bytes], max_bytes: int, what: str) -> bytes:
    """Join a small answer."""
    content = bytearray()
    for chunk in chunks:
        content += chunk
        if len(content) > max_bytes:
            raise TransferFault(f"the {what} is larger than {max_bytes / 2**20:g} MiB")
    return bytes(content)


def basic_login(login: tuple[str, str]) -> str:
    return f"Basic {b64encode(':'.join(login).encode(errors='surrogateescape')).decode()}"


def _opener(first: Sequence[urllib.request.BaseHandler]) -> urllib.request.OpenerDirector:
    """Make an opener, which reads the proxy variables anew. It follows redirects to nothing but HTTP."""
    opener = urllib.request.OpenerDirector()
    for given in first:
        opener.add_handler(given)
    for handler in (
        urllib.request.ProxyHandler,
        urllib.request.UnknownHandler,
        urllib.request.HTTPHandler,
        urllib.request.HTTPSHandler,
        urllib.request.HTTPDefaultErrorHandler,
        urllib.request.HTTPRedirectHandler,
        urllib.request.HTTPErrorProcessor,
    ):
        if not any(isinstance(given, handler) for given in first):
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
