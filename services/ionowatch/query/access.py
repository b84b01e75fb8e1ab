"""Access control for the API and the page: TLS, tokens, rate limits and limits on open streams."""

import hashlib
import hmac
import logging
import ssl
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import grpc

from ionowatch.errors import ApiError, InputError
from ionowatch.model.store_reader import CALLER
from ionowatch.query import limits
from ionowatch.query.settings import Partner, QuerySettings
from ionowatch.support.network import is_loopback
from ionowatch.support.tls import load_tls_files

_MAX_BUCKETS = 10_000
_TOKEN_DIGEST: ContextVar[bytes] = ContextVar("token", default=b"")  # of the call that the task answers

_log = logging.getLogger(__name__)


class AccessControl:
    """Checks each call's token, and limits each client's rate and open streams."""

    def __init__(
        self,
        settings: QuerySettings,
        partners: Sequence[Partner],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        _check_exposure(settings, bool(partners))
        self.needs_token = bool(partners)
        self.page_needs_token = self.needs_token and not settings.public_page
        self.page_tls = page_context(settings)
        self._settings, self._clock = settings, clock
        self.replace_partners(partners)
        # The calls that each client has left, and when. Visitors can't push a partner's out.
        self._of_partners: dict[str, tuple[float, float]] = {}
        self._of_visitors: dict[str, tuple[float, float]] = {}
        self._streams: Counter[str] = Counter()

    def replace_partners(self, partners: Sequence[Partner]) -> None:
        self._partners = {_digest(partner.token): partner for partner in partners}

    def admit(self, token: str, peer: str, needs_token: bool) -> str:
        """Count a call, and return the partner's name, or "" for a visitor."""
        digest = _digest(token)
        # Every token is compared, and as a digest, so the time tells nothing of any.
        known = [partner for own, partner in self._partners.items() if hmac.compare_digest(own, digest)]
        CALLER.set(known[0].name if known else f"visitor {peer}")
        _TOKEN_DIGEST.set(digest if known else b"")
        if known:
            self._count(self._of_partners, known[0].name, known[0].rate_per_s)
            return known[0].name
        if needs_token:
            cause = "the token is not valid" if token else "there is no token"
            raise ApiError("UNAUTHENTICATED", f"authorization: {cause}. Send yours as `Bearer TOKEN`.")
        self._count(self._of_visitors, peer, self._settings.rate_per_s)
        return ""

    @contextmanager
    def stream(self, partner: str) -> Iterator[Callable[[], None]]:
        """Hold one of a partner's streams, or raise ApiError at a limit.

        Visitors share one partner's streams, so that a public page can't crowd the partners out.
        Call what it gives before each message: that raises ApiError once the token is revoked.
        """
        if self._streams[partner] >= (max_streams := self._settings.partner_streams):
            raise ApiError(
                "RESOURCE_EXHAUSTED", f"a client may have {max_streams} streams open. Close one first."
            )
        if self._streams.total() >= (max_streams := self._settings.most_streams):
            raise ApiError(
                "RESOURCE_EXHAUSTED", f"the server has its {max_streams} streams open. Try again later."
            )
        digest = _TOKEN_DIGEST.get()

        def check_token() -> None:
            if digest and digest not in self._partners:
                raise ApiError("UNAUTHENTICATED", "authorization: the token has been revoked.")

        self._streams[partner] += 1
        try:
            yield check_token
        finally:
            self._streams[partner] -= 1

    def _count(self, buckets: dict[str, tuple[float, float]], client: str, rate_per_s: float) -> None:
        now_s, full = self._clock(), max(1.0, rate_per_s * limits.BURST_S)
        left, then_s = buckets.pop(client, (full, now_s))
        left = min(full, left + (now_s - then_s) * rate_per_s)
        buckets[client] = left - (left >= 1), now_s
        if len(buckets) > _MAX_BUCKETS:
            del buckets[next(iter(buckets))]
        if left < 1:
            wait_s = (1 - left) / rate_per_s
            message = f"the rate limit is {rate_per_s:g} calls a second. Try again in {wait_s:.3g} s."
            raise ApiError("RESOURCE_EXHAUSTED", message, wait_s)


def _check_exposure(settings: QuerySettings, has_tokens: bool) -> None:
    guarded = has_tokens or settings.tls_client_ca_file or settings.allow_unauthenticated
    for name, (host, _) in {"grpc": settings.grpc_address, "http": settings.http_address}.items():
        if is_loopback(host):
            continue
        if not guarded and not (name == "http" and settings.public_page):
            opening = "public_page" if name == "http" else "allow_unauthenticated"
            raise InputError(
                f"{name} is {getattr(settings, name)}, which is beyond loopback, and nothing checks who "
                f"calls. Set tokens_file or tls_client_ca_file, or set {opening} to true to serve anyone."
            )
        if has_tokens and not settings.tls_cert_file:
            _log.warning("Tokens reach %s unencrypted. Set tls_cert_file, unless a proxy adds TLS.", name)


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()


def page_context(settings: QuerySettings) -> ssl.SSLContext | None:
    """The page's context. Making it checks the files for gRPC too."""
    if not settings.tls_cert_file:
        return None
    names = "tls_client_ca_file", "tls_cert_file", "tls_key_file"
    files = settings.tls_client_ca_file, settings.tls_cert_file, settings.tls_key_file
    context = load_tls_files(ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), *files, names)
    if settings.tls_client_ca_file and not settings.public_page:
        context.verify_mode = ssl.CERT_REQUIRED
    return context


def grpc_certificates(settings: QuerySettings) -> "grpc.ServerCertificateConfiguration":
    chain = Path(settings.tls_cert_file).read_bytes()
    key = Path(settings.tls_key_file or settings.tls_cert_file).read_bytes()
    authority = Path(settings.tls_client_ca_file).read_bytes() if settings.tls_client_ca_file else None
    return grpc.ssl_server_certificate_configuration([(key, chain)], authority)
