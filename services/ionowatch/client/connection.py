"""The channel to a server, and the turning of its faults into ApiError."""

import re
import ssl
import time
from pathlib import Path
from typing import Any

import grpc

from ionowatch.errors import ApiError, InputError, printable
from ionowatch.support.network import GRPC_PORT, host_and_port, is_loopback
from ionowatch.support.tls import File, load_tls_files
from ionowatch.v1 import api_pb2 as api

_SERVICE = api.DESCRIPTOR.services_by_name["QueryService"]
_OPTIONS = {
    "grpc.keepalive_time_ms": 30_000,  # or a subscriber would wait for ever on a server that vanished
    "grpc.keepalive_timeout_ms": 20_000,
    "grpc.http2.ping_timeout_ms": 20_000,
    "grpc.max_reconnect_backoff_ms": 5000,  # gRPC's own grows to two minutes
    "grpc.use_local_subchannel_pool": 1,  # so a new client doesn't inherit the backoff of another
}
# By gRPC's words for it. The first match counts.
_REMEDIES = {
    "errors resolving|DNS": "The host is unknown. Check its name.",
    "Connection refused": "Check the address, and that the server runs.",
    "CERTIFICATE_VERIFY_FAILED": "Its certificate is not trusted. Give its authority's as the CA file.",
    "Hostname Verification|not in peer certificate": "Its certificate is for another name. Use that name.",
    "WRONG_VERSION_NUMBER": "It has no TLS. Turn TLS off.",
}
_NOT_CONNECTED = "failed to connect|errors resolving|DNS"


class Connection:
    """A gRPC channel with its token and timeout."""

    def __init__(
        self, address: str, token: str, tls: bool | None, files: tuple[File, File, File], timeout_s: float
    ) -> None:
        try:
            host, port = host_and_port(address, GRPC_PORT)
        except ValueError as fault:
            raise InputError(f"the server's address can't be read: {fault}.") from None
        if not re.fullmatch(r"[!-~]*", token := token.strip()):
            raise InputError("the token has a space or a character beyond ASCII. Give the token alone.")
        if tls is False and any(files):
            raise InputError("TLS is off, so a certificate has no use. Turn it on, or give none.")
        if not 0 < timeout_s <= 1e6:
            raise InputError(f"timeout_s can't be {timeout_s:g}: give a number above 0, up to a million.")
        self.timeout_s = timeout_s
        self._address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        self._tls = any(files) or not is_loopback(host) if tls is None else tls
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()
        options = list((_OPTIONS | {"grpc.enable_http_proxy": int(not is_loopback(host))}).items())
        target = f"dns:///{self._address}"  # or a host named unix would be taken for a scheme
        self._channel = (
            grpc.secure_channel(target, _credentials(*files), options)
            if self._tls
            else grpc.insecure_channel(target, options)
        )

    def close(self) -> None:
        self._channel.close()

    def ask(self, method: str, request: Any) -> Any:
        """Make a unary call. It waits out the rate limit, for as long as the timeout allows."""
        until_s = time.monotonic() + self.timeout_s
        while True:
            try:
                return self._callable(method)(request, until_s - time.monotonic(), self._metadata)
            except grpc.RpcError as raised:
                fault = self.explained(raised)
            if not 0 < fault.retry_after_s < until_s - time.monotonic():
                raise fault
            time.sleep(fault.retry_after_s)

    def stream(self, method: str, request: Any) -> Any:
        return self._callable(method)(request, None, self._metadata)

    def late(self) -> ApiError:
        """Build the error for a call that timed out."""
        return ApiError(
            "DEADLINE_EXCEEDED",
            f"{self._address} gave no answer in {self.timeout_s:g} s. Ask for less, or raise the timeout.",
        )

    def explained(self, raised: Any) -> ApiError:
        """Convert a gRPC error into an ApiError with a remedy."""
        code, message = raised.code().name, printable(raised.details() or "")
        if code == "DEADLINE_EXCEEDED" and message.endswith("Deadline Exceeded"):
            return self.late()
        if code == "UNAVAILABLE" and re.match(_NOT_CONNECTED, message):
            unclear = "Check the address, and whether the server wants " + (
                "a client's certificate, or no TLS." if self._tls else "TLS."
            )
            remedy = next((text for sign, text in _REMEDIES.items() if re.search(sign, message)), unclear)
            message = f"can't connect to {self._address}. {remedy} ({message.rpartition('last error: ')[2]})"
        wait_ms = dict(raised.trailing_metadata() or ()).get("grpc-retry-pushback-ms", "")
        return ApiError(code, message, int(wait_ms) / 1000 if wait_ms.isdecimal() else 0.0)

    def _callable(self, name: str) -> Any:
        method = _SERVICE.methods_by_name[name]
        request, response = (getattr(api, kind.name) for kind in (method.input_type, method.output_type))
        make = self._channel.unary_stream if method.server_streaming else self._channel.unary_unary
        return make(f"/{_SERVICE.full_name}/{name}", request.SerializeToString, response.FromString)


def _credentials(ca_file: File, cert_file: File, key_file: File) -> "grpc.ChannelCredentials":
    load_tls_files(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), ca_file, cert_file, key_file)
    files = ca_file, key_file or cert_file, cert_file
    return grpc.ssl_channel_credentials(*(Path(file).read_bytes() if file else None for file in files))
