"""Takes up new tokens and certificates when their files change, as mounted Secrets expect."""

import asyncio
import logging
import ssl
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn, cast

import grpc

from ionowatch.errors import InputError
from ionowatch.query.access import AccessControl, grpc_certificates, page_context
from ionowatch.query.settings import Partner, QuerySettings
from ionowatch.support.text_files import MAX_BYTES

LOOK_EVERY_S = 2.0
_log = logging.getLogger(__name__)


class Reloader:
    """Watches the files. One that can't be used leaves the old one in force, with an error in the log."""

    def __init__(
        self,
        settings: QuerySettings,
        access: AccessControl,
        read_partners: Callable[[], Sequence[Partner]] | None,
    ) -> None:
        self._settings, self._access, self._read_partners = settings, access, read_partners
        tls_files = settings.tls_cert_file, settings.tls_key_file, settings.tls_client_ca_file
        self._loaders = {(settings.tokens_file,): self._load_tokens, tls_files: self._load_tls}
        self._seen = {files: _contents(files) for files in self._loaders}
        self._page, self._unsent = access.page_tls, list[grpc.ServerCertificateConfiguration]()
        if access.page_tls:
            access.page_tls.sni_callback = self._use_newest

    def grpc_credentials(self) -> "grpc.ServerCredentials":
        """Credentials that gRPC asks for news at each handshake."""
        return grpc.dynamic_ssl_server_credentials(
            grpc_certificates(self._settings),
            cast(Any, lambda: self._unsent.pop() if self._unsent else None),  # None keeps the last
            bool(self._settings.tls_client_ca_file),
        )

    async def run(self) -> NoReturn:
        while True:
            await asyncio.sleep(LOOK_EVERY_S)
            for files, load in self._loaders.items():
                if (contents := await asyncio.to_thread(_contents, files)) != self._seen[files]:
                    self._seen[files] = contents
                    try:
                        load()
                    except (InputError, OSError) as fault:
                        _log.error("%s What was read before stays in force.", fault)
                    else:
                        _log.info("%s was read again.", files[0])

    def _load_tokens(self) -> None:
        if self._read_partners:
            self._access.replace_partners(self._read_partners())

    def _load_tls(self) -> None:
        self._page, self._unsent = page_context(self._settings), [grpc_certificates(self._settings)]

    def _use_newest(self, connection: Any, name: str | None, first: ssl.SSLContext) -> None:
        connection.context = self._page


def _contents(files: Sequence[str]) -> list[bytes | None]:
    """Kubernetes swaps a link to change a file, so only the content tells."""
    found: list[bytes | None] = []
    for file in filter(None, files):
        try:
            with Path(file).open("rb") as stream:
                found.append(stream.read(MAX_BYTES + 1))
        except OSError:
            found.append(None)
    return found
