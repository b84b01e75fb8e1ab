"""What the requests to one archive share: its login, its cookies and the certificates that it omits."""

import http.client
import ssl
import threading
import urllib.request
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from http.cookiejar import CookieJar
from urllib.parse import urlsplit

from ionowatch.sources.archives.layouts import Archive
from ionowatch.sources.archives.transfer import (
    LoginRefused,
    TransferFault,
    Unreachable,
    basic_login,
    body_of,
    request,
    whole,
)

_MAX_CERTIFICATE_BYTES = 2**16


def origin_of(url: str) -> tuple[str, str, int | None]:
    """A URL's scheme, host and port."""
    parts = urlsplit(url)
    return parts.scheme, parts.hostname or "", parts.port or {"http": 80, "https": 443}.get(parts.scheme)


class _LoginAt(urllib.request.BaseHandler):
    """Adds the login to each request for one of the named hosts, and to no other."""

    def __init__(self, archive: Archive) -> None:
        self._login, scheme = archive.login, urlsplit(archive.base).scheme
        self.origins = {origin_of(f"{scheme}://{host}") for host in archive.login_hosts}

    def http_request(self, asked: urllib.request.Request) -> urllib.request.Request:
        if self._login and origin_of(asked.full_url) in self.origins:
            asked.add_unredirected_header("Authorization", basic_login(self._login))
        return asked

    https_request = http_request


class Session:
    """Makes an archive's HTTP requests. Any thread may call it."""

    def __init__(self, archive: Archive, sends_login: bool = True) -> None:
        self._archive, self._cookies, self._lock = archive, CookieJar(), threading.Lock()
        self._login = archive.login if sends_login and not archive.login_hosts else None
        self._context: ssl.SSLContext | None = None

    @contextmanager
    def request(
        self,
        url: str,
        silence_s: float,
        headers: Mapping[str, str] | None = None,
        method: str = "GET",
        token: str = "",
        body: bytes | None = None,
    ) -> Iterator[http.client.HTTPResponse]:
        authorization = f"Bearer {token}" if token else basic_login(self._login) if self._login else ""
        with ExitStack() as stack:

            def send() -> http.client.HTTPResponse:
                handlers = [
                    urllib.request.HTTPCookieProcessor(self._cookies),
                    login := _LoginAt(self._archive),
                    urllib.request.HTTPSHandler(context=self._context),
                ]
                reply = stack.enter_context(
                    request(url, silence_s, headers, authorization, method, body, handlers)
                )
                if origin_of(reply.url) in login.origins - {origin_of(url)}:
                    raise LoginRefused(
                        "the login ends on a page of its own host, which may have terms to accept"
                    )
                return reply

            try:
                reply = send()
            except Unreachable as fault:
                if not (fault.lacks_issuer and self._complete_chain(silence_s)):
                    raise
                reply = send()
            yield reply

    def _complete_chain(self, silence_s: float) -> bool:
        if not self._archive.fetch_intermediates:
            return False
        from ionowatch.sources.archives.certificates import completed_context

        def fetch(url: str) -> bytes:
            try:
                with request(url, silence_s) as reply:
                    return whole(body_of(reply), _MAX_CERTIFICATE_BYTES, "certificate")
            except TransferFault as fault:
                raise ValueError(fault) from None

        with self._lock:
            self._context = self._context or completed_context(self._archive.base, silence_s, fetch)
        return self._context is not None
