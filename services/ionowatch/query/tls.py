"""TLS for the API and the page, from the same files."""

import ssl
from pathlib import Path

import grpc

from ionowatch.errors import InputError
from ionowatch.query.settings import QuerySettings


def page_context(settings: QuerySettings) -> ssl.SSLContext | None:
    """It also checks the files, of which gRPC would say only that it can't listen."""
    if not settings.tls_cert_file:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        # With no passphrase given, OpenSSL would ask for one at the terminal.
        context.load_cert_chain(settings.tls_cert_file, settings.tls_key_file or None, password="")
    except OSError:
        raise InputError(
            f"{settings.tls_cert_file}: this is no certificate with its key in "
            f"{settings.tls_key_file or 'the same file'}. "
            "Set tls_cert_file and tls_key_file to a matching pair, as PEM with no passphrase."
        ) from None
    if authority := settings.tls_client_ca_file:
        try:
            context.load_verify_locations(authority)
        except OSError:
            raise InputError(
                f"{authority}: this holds no certificate. Set tls_client_ca_file to the authority's, as PEM."
            ) from None
        context.verify_mode = ssl.CERT_NONE if settings.public_page else ssl.CERT_REQUIRED
    return context


def grpc_credentials(settings: QuerySettings) -> "grpc.ServerCredentials":
    chain = Path(settings.tls_cert_file).read_bytes()
    key = Path(settings.tls_key_file or settings.tls_cert_file).read_bytes()
    authority = Path(settings.tls_client_ca_file).read_bytes() if settings.tls_client_ca_file else None
    return grpc.ssl_server_credentials([(key, chain)], authority, require_client_auth=bool(authority))
