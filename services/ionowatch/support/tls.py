"""Loads and checks TLS files. The libraries that use them would fail later, and not name the file."""

import os
import ssl
from pathlib import Path

from ionowatch.errors import InputError

File = str | os.PathLike[str] | None


def load_tls_files(
    context: ssl.SSLContext,
    ca_file: File = None,
    cert_file: File = None,
    key_file: File = None,
    settings: tuple[str, str, str] = ("ca_file", "cert_file", "key_file"),
) -> ssl.SSLContext:
    """Give a context an authority to trust and a certificate to show. Faults name the files' `settings`."""
    ca_setting, cert_setting, key_setting = settings
    if key_file and not cert_file:
        raise InputError(f"{key_file}: a key needs its certificate. Set {cert_setting} too.")
    for setting, file in zip(settings, (ca_file, cert_file, key_file), strict=True):
        try:
            if file:
                Path(file).open("rb").close()
        except OSError as fault:
            raise InputError(f"{file}: this can't be read ({fault.strerror}). Check {setting}.") from None
    try:
        if ca_file:
            context.load_verify_locations(ca_file)
    except OSError:
        raise InputError(
            f"{ca_file}: this holds no certificate. Set {ca_setting} to the authority's, as PEM."
        ) from None
    try:
        if cert_file:
            # With no passphrase given, OpenSSL would ask for one at the terminal.
            context.load_cert_chain(cert_file, key_file or None, password="")
    except OSError:
        raise InputError(
            f"{cert_file}: this is no certificate with its key in {key_file or 'the same file'}. "
            f"Set {cert_setting} and {key_setting} to a matching pair, as PEM with no passphrase."
        ) from None
    return context


def client_context(
    ca_file: File = None,
    cert_file: File = None,
    key_file: File = None,
    settings: tuple[str, str, str] = ("ca_file", "cert_file", "key_file"),
) -> ssl.SSLContext:
    """A context that trusts the given authority alone, or the system's if there is none."""
    checked = load_tls_files(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), ca_file, cert_file, key_file, settings)
    if not ca_file:
        checked.load_default_certs()
    return checked
