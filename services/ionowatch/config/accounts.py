"""Reads [accounts.NAME] and passwords.

A password typed into the wrong key must not come back in a message.
"""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from ionowatch.config.cluster import ClusterSettings
from ionowatch.config.table import TomlTable
from ionowatch.errors import InputError
from ionowatch.pipeline.ingest.ntrip import NtripAccount
from ionowatch.support.declared import environment_variable
from ionowatch.support.text_files import read_text

if TYPE_CHECKING:
    from ionowatch.pipeline.store import StoreAccess

ACCOUNT_KEYS = ("user", "password_env", "password_file", "most_streams")

_MAX_PASSWORD_BYTES = 4096
_PLAINLY_A_VARIABLE = re.compile(r"[A-Z][A-Z0-9]*(_[A-Z0-9]+)+")


def refuse_password(table: TomlTable) -> None:
    if "password" in table.given:
        raise table.fault(
            "password",
            "a password can't stand in this file, which gets copied and shared. Under [accounts.NAME], "
            'give password_env = "A_VARIABLE" or password_file = "a-file" that holds it.',
        )


def read_account(name: str, table: TomlTable, environ: Mapping[str, str]) -> NtripAccount:
    user = table.needed_text("user")
    most_streams = int(table.number("most_streams", NtripAccount.most_streams, 1, 100_000, whole=True))
    if ("password_env" in table.given) == ("password_file" in table.given):
        raise InputError(f"{table.place}: give either password_env or password_file.")
    password = _from_variable(table, environ) if "password_env" in table.given else _from_file(table)
    with table.at("user"):
        return NtripAccount(user, password, most_streams, name)


def _from_variable(table: TomlTable, environ: Mapping[str, str]) -> str:
    variable = table.needed_text("password_env")
    if password := environ.get(variable, "").rstrip("\r\n"):
        return password
    if _PLAINLY_A_VARIABLE.fullmatch(variable):
        raise table.fault("password_env", f"the variable {variable} is not set. Set it to the password.")
    raise table.fault("password_env", "no such variable is set. Give a variable's name, not the password.")


def _from_file(table: TomlTable) -> str:
    path = table.resolve("password_file", table.needed_text("password_file"))
    try:
        return _read_password(path)
    except InputError as fault:
        hint = "" if os.path.exists(path) else f" A relative path starts at {table.base}."  # noqa: PTH110, Path's can raise
        raise table.fault("password_file", f"{fault}{hint}") from None


def server_password(settings: ClusterSettings, server: str, environ: Mapping[str, str] = os.environ) -> str:
    """Read the password of `server`, which is "kafka" or "store"."""
    return read_secret(settings, f"{server}_password", environ)


def store_access(settings: ClusterSettings) -> "StoreAccess":
    """Collect the store's password and TLS files."""
    from ionowatch.pipeline.store import StoreAccess

    files = settings.store_ca_file, settings.store_cert_file, settings.store_key_file
    return StoreAccess(server_password(settings, "store"), *(Path(file) if file else None for file in files))


def read_secret(settings: object, name: str, environ: Mapping[str, str]) -> str:
    """Read a secret from the file that the setting NAME_file names, or else from a variable.

    It is never a setting itself, so nothing can show it.
    """
    if path := getattr(settings, f"{name}_file"):
        try:
            return _read_password(Path(path))
        except InputError as fault:
            raise InputError(f"{name}_file: {fault}") from None
    return environ.get(environment_variable(name), "").rstrip("\r\n")


def _read_password(path: Path) -> str:
    password = read_text(path, _MAX_PASSWORD_BYTES).strip()
    if not password or "\n" in password:
        raise InputError("the file must hold the password alone, on one line.")
    return password
