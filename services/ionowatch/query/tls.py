"""TLS for the API and the page, from the same files."""

import ssl
from pathlib import Path

import grpc

from ionowatch.query.settings import QuerySettings
from ionowatch.support.tls import load_tls_files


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


def grpc_credentials(settings: QuerySettings) -> "grpc.ServerCredentials":
    chain = Path(settings.tls_cert_file).read_bytes()
    key = Path(settings.tls_key_file or settings.tls_cert_file).read_bytes()
    authority = Path(settings.tls_client_ca_file).read_bytes() if settings.tls_client_ca_file else None
    return grpc.ssl_server_credentials([(key, chain)], authority, require_client_auth=bool(authority))
