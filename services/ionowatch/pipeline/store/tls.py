"""Checks the files for TLS before any connection, where a fault could no longer name its file."""

import ssl
from pathlib import Path

from ionowatch.errors import InputError
from ionowatch.pipeline.store.address import Server


def check_tls_files(server: Server) -> None:
    access = server.access
    files = {
        "store_ca_file": access.ca_file,
        "store_cert_file": access.cert_file,
        "store_key_file": access.key_file,
    }
    for setting, path in files.items():
        if path and not server.secure:
            raise InputError(
                f"{server}: {setting} is set, but this URL has no TLS. Use https://, or unset {setting}."
            )
        if path:
            _check_readable(setting, path)
    if access.key_file and not access.cert_file:
        raise InputError(f"{access.key_file}: a key needs its certificate. Set store_cert_file too.")

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        if access.ca_file:
            context.load_verify_locations(access.ca_file)
    except ssl.SSLError:
        raise InputError(
            f"{access.ca_file}: this holds no certificate. Set store_ca_file to the authority's, as PEM."
        ) from None
    try:
        if access.cert_file:
            # With no passphrase given, OpenSSL would ask for one at the terminal.
            context.load_cert_chain(access.cert_file, access.key_file, password="")
    except ssl.SSLError:
        place = access.key_file or "the same file"
        raise InputError(
            f"{access.cert_file}: this is no certificate with its key in {place}. "
            "Set store_cert_file and store_key_file to a matching pair, as PEM with no passphrase."
        ) from None


def _check_readable(setting: str, path: Path) -> None:
    try:
        path.open("rb").close()
    except OSError as fault:
        raise InputError(f"{path}: this can't be read ({fault.strerror}). Check {setting}.") from None
