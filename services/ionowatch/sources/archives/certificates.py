"""Completes the chain of a server that omits its intermediate certificate, as browsers do.

Python can only add a certificate as trusted. So one that was fetched is added only once it has been shown to
lead from that server to an authority that was trusted before.
"""

import http.client
import ipaddress
import ssl
import urllib.request
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import AuthorityInformationAccessOID
from cryptography.x509.verification import PolicyBuilder, Store, VerificationError

_MAX_MISSING = 3


class _Shown(Exception):
    """Ends a connection with the server's certificate, before anything has been sent on it."""


class _Peek(http.client.HTTPSConnection):
    def connect(self) -> None:
        super().connect()
        shown = self.sock.getpeercert(binary_form=True)
        self.close()
        raise _Shown(shown)


def completed_context(url: str, silence_s: float, fetch: Callable[[str], bytes]) -> ssl.SSLContext | None:
    """Make a context that knows the certificates which the server of `url` omits, or return None.

    `fetch` gives the content at an address that a certificate names.
    """
    context, host = ssl.create_default_context(), urlsplit(url).hostname or ""
    try:
        subject: x509.verification.Subject = x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        subject = x509.DNSName(host)
    with suppress(
        OSError, ValueError, http.client.HTTPException, x509.ExtensionNotFound, x509.InvalidVersion
    ):
        verifier = PolicyBuilder().store(Store(_authorities(context))).build_server_verifier(subject)
        chain = [_certificate_at(url, silence_s)]
        for _ in range(_MAX_MISSING):
            chain.append(_parse(fetch(_issuer_url(chain[-1]))))
            with suppress(VerificationError):
                for each in verifier.verify(chain[0], chain[1:])[1:-1]:
                    context.load_verify_locations(cadata=each.public_bytes(Encoding.DER))
                return context
    return None


def _certificate_at(url: str, silence_s: float) -> x509.Certificate:
    unchecked = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    unchecked.check_hostname, unchecked.verify_mode = False, ssl.CERT_NONE

    class Handler(urllib.request.HTTPSHandler):
        def https_open(self, req: urllib.request.Request) -> http.client.HTTPResponse:
            return self.do_open(_Peek, req, context=unchecked)

    try:
        urllib.request.build_opener(Handler).open(url, timeout=silence_s).close()
    except _Shown as shown:
        return _parse(shown.args[0] or b"")
    raise ValueError("the server has no certificate")


def _issuer_url(certificate: x509.Certificate) -> str:
    for each in certificate.extensions.get_extension_for_class(x509.AuthorityInformationAccess).value:
        url = str(each.access_location.value)
        if each.access_method == AuthorityInformationAccessOID.CA_ISSUERS and url.startswith("http://"):
            return url
    raise ValueError("the certificate doesn't say where its issuer's is")


def _parse(content: bytes) -> x509.Certificate:
    is_text = b"-----BEGIN" in content
    return (x509.load_pem_x509_certificate if is_text else x509.load_der_x509_certificate)(content)


def _authorities(context: ssl.SSLContext) -> list[x509.Certificate]:
    """The trusted authorities. Those of a folder are loaded only on demand, so the context may list none."""
    contents, found = context.get_ca_certs(binary_form=True), []
    if not contents and (folder := ssl.get_default_verify_paths().capath):
        contents = [path.read_bytes() for path in Path(folder).glob("*.[0-9]") if path.is_file()]
    with warnings.catch_warnings(action="ignore"):  # a few old roots break today's rules
        for content in contents:
            with suppress(ValueError):
                found.append(_parse(content))
    return found
