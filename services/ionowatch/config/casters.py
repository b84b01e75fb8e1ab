"""Reads the casters under [[casters]]."""

from collections.abc import Mapping
from dataclasses import replace

from ionowatch.config.model import CasterConfig, is_pattern
from ionowatch.config.table import TomlTable, nearest
from ionowatch.errors import InputError
from ionowatch.pipeline.ingest.ntrip import NtripAccount, NtripCaster, check_mountpoint, parse_url
from ionowatch.pipeline.ingest.ntrip.connection import tls_context

CASTER_KEYS = (
    "url",
    "account",
    "network",
    "mountpoints",
    "exclude",
    "ephemerides",
    "ca_file",
    "version",
    "silence_s",
    "most_bytes_per_s",
    "date",
    "gga",
)

_PLACEHOLDER = "CHANGE-ME"


def read_caster(table: TomlTable, accounts: Mapping[str, NtripAccount]) -> CasterConfig:
    caster = _caster(table)
    config = CasterConfig(
        caster,
        _account(table, accounts),
        caster.name,
        _mountpoints(table, "mountpoints"),
        _mountpoints(table, "exclude"),
        _mountpoints(table, "ephemerides"),
        table.date("date"),
        table.given.get("gga", False),
    )
    if not isinstance(config.gga, bool):
        raise table.wrong("gga", "Give true or false. The position is the station's own.")
    if not config.mountpoints and not config.ephemerides:
        raise InputError(f'{table.place}: it names no stream. Add mountpoints = ["*"], or a list of names.')
    if any(map(is_pattern, config.ephemerides)):
        raise table.fault("ephemerides", "a pattern can't stand here. Name each relay in full.")
    return config


def _caster(table: TomlTable) -> NtripCaster:
    url = table.needed_text("url")
    if _PLACEHOLDER in url.upper():
        raise table.fault(
            "url", f"{_PLACEHOLDER} is a placeholder. Ask the network's operator for its caster's address."
        )
    with table.at("url"):
        caster = parse_url(url)
    if ca_file := table.path("ca_file"):
        with table.at("ca_file"):
            if not caster.tls:
                raise InputError("it has no use without TLS. Begin the url with https://.")
            tls_context(ca_file)
    return replace(
        caster,
        name=table.text("network") or caster.name,
        ca_file=ca_file,
        version=int(table.number("version", caster.version, 1, 2, whole=True)),
        silence_s=table.number("silence_s", caster.silence_s, 1, 3600),
        most_bytes_per_s=table.number("most_bytes_per_s", caster.most_bytes_per_s, 2000, 10**10),
    )


def _account(table: TomlTable, accounts: Mapping[str, NtripAccount]) -> NtripAccount | None:
    name = table.text("account")
    if name is None or name in accounts:
        return accounts[name] if name else None
    hint = f"The nearest is {nearest(name, accounts)}." if accounts else "Add one as [accounts.NAME]."
    if ":" in name:  # it may be USER:PASSWORD
        raise table.fault("account", f"give the name of an account, not a login. {hint}")
    raise table.fault("account", f"there is no account {name[:60]!r}. {hint}")


def _mountpoints(table: TomlTable, key: str) -> tuple[str, ...]:
    names = table.texts(key)
    with table.at(key):
        return tuple(map(check_mountpoint, names))
