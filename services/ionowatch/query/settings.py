"""The settings of the API and the page: where they listen, and who may use them."""

from dataclasses import dataclass, field
from typing import Any

from ionowatch.errors import InputError
from ionowatch.support.declared import check_file, number, parse_settings, setting, switch, text
from ionowatch.support.network import GRPC_PORT, HTTP_PORT, host_and_port

check_rate = number(0.001, 100_000)

_LOOPBACK = "127.0.0.1"
_SWITCH = "true|false"


def _address(given: Any) -> str:
    if address := text(given):
        if address.isdigit() or address.startswith(":"):
            raise ValueError(f"give the host too, like {_LOOPBACK}:{address.lstrip(':')}")
        host_and_port(address, 0)
    return address


@dataclass(frozen=True)
class Partner:
    """A client of the API, with its token and rate limit."""

    name: str
    token: str = field(repr=False)
    rate_per_s: float


@dataclass(frozen=True)
class QuerySettings:
    """The settings under [query]."""

    grpc: str = setting("", _address, "HOST:PORT", f"where the API listens (default {_LOOPBACK}:{GRPC_PORT})")
    http: str = setting(
        "", _address, "HOST:PORT", f"where the page listens (default {_LOOPBACK}:{HTTP_PORT})"
    )
    tokens_file: str = setting("", check_file, "FILE", "the partners and their tokens (or IONOWATCH_TOKENS)")
    rate_per_s: float = setting(50.0, check_rate, "N", "calls a second for a client with no limit of its own")
    tls_cert_file: str = setting("", check_file, "FILE", "the server's certificate, which turns TLS on")
    tls_key_file: str = setting("", check_file, "FILE", "its key, unless that file holds it too")
    tls_client_ca_file: str = setting(
        "", check_file, "FILE", "admit only clients with a certificate from this authority"
    )
    allow_unauthenticated: bool = setting(
        False, switch, _SWITCH, "listen beyond loopback with no tokens and no client certificates"
    )
    public_page: bool = setting(False, switch, _SWITCH, "show the page and its data to anyone")
    most_streams: int = setting(1000, number(1, 100_000, True), "N", "subscriptions and streams open at once")
    partner_streams: int = setting(
        200, number(1, 100_000, True), "N", "how many of them one partner may have"
    )
    stale_s: float = setting(30.0, number(0.1, 3600), "S", "silence after which a station is stale")

    def __post_init__(self) -> None:
        parse_settings(self)
        for name in ("tls_key_file", "tls_client_ca_file"):
            if getattr(self, name) and not self.tls_cert_file:
                raise InputError(f"{name} is set, and tls_cert_file is not. Give both.")

    @property
    def grpc_address(self) -> tuple[str, int]:
        return host_and_port(self.grpc or _LOOPBACK, GRPC_PORT)

    @property
    def http_address(self) -> tuple[str, int]:
        return host_and_port(self.http or _LOOPBACK, HTTP_PORT)
