"""Reads and checks the whole settings file."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

from ionowatch.config.accounts import ACCOUNT_KEYS, read_account, read_secret, refuse_password
from ionowatch.config.alerts import read_rules
from ionowatch.config.casters import CASTER_KEYS, read_caster
from ionowatch.config.cluster import ClusterSettings
from ionowatch.config.model import CasterConfig, Config, OrbitsConfig, StationConfig, check_template
from ionowatch.config.partners import read_partners
from ionowatch.config.streams import named_stations
from ionowatch.config.table import TomlTable
from ionowatch.errors import InputError
from ionowatch.gnss.geometry import Position, is_on_earth, parse_xyz
from ionowatch.model.indices import computed, select_indices
from ionowatch.model.settings import Settings
from ionowatch.pipeline.ingest.names import safe_station_name
from ionowatch.pipeline.ingest.ntrip import check_mountpoint
from ionowatch.query.alerts.rules import Alerting, AlertSettings
from ionowatch.query.settings import Partner, QuerySettings
from ionowatch.support.declared import Declared, environment_variable, resolve
from ionowatch.support.text_files import read_toml

_TOP_KEYS = ("store", "state", "record", "index")
_OF_DOWNLOADS = ("downloads", "networks", "orbit_archives", "bias_archives")
_TABLES = (
    "method",
    "orbits",
    "accounts",
    "casters",
    "stations",
    "cluster",
    "query",
    "alerts",
    *_OF_DOWNLOADS,
)


def load(path: Path, environ: Mapping[str, str] = os.environ, needs_casters: bool = True) -> Config:
    with _top_of(path) as top:
        return parse(top.given, top.base, environ, needs_casters)


def load_cluster(
    path: Path | None, flags: Mapping[str, str], environ: Mapping[str, str] = os.environ
) -> tuple[ClusterSettings, str]:
    """Read [cluster] and the store's DSN. The casters are not read, so only ingest needs their passwords."""
    with _top_of(path) as top:
        table = top.table("cluster")
        for key in ("kafka_password", "store_password"):
            if key in table.given:
                raise table.fault(
                    key,
                    f"a password can't stand in this file. Set {environment_variable(key)} or {key}_file.",
                )
        return _declared(ClusterSettings, table, environ, flags), environ.get("IONOWATCH_STORE") or _store(
            top
        ) or ""


def load_query(
    path: Path | None, flags: Mapping[str, str], environ: Mapping[str, str] = os.environ
) -> tuple[QuerySettings, tuple[Partner, ...]]:
    """Read [query], and the partners whose tokens it or the environment points at."""
    with _top_of(path) as top:
        table = top.table("query")
        for key in {"token", "tokens", "partners"} & table.given.keys():
            raise table.fault(key, "a token can't stand in this file. Set tokens_file or IONOWATCH_TOKENS.")
        settings = _declared(QuerySettings, table, environ, flags)
    return settings, read_partners(settings, environ)


def load_alerting(path: Path | None, environ: Mapping[str, str] = os.environ) -> Alerting:
    with _top_of(path) as top:
        return _alerting(top, environ)


def load_method(path: Path | None) -> tuple[Settings, tuple[str, ...]]:
    """Read [method] and the indices, as the file alone has them."""
    with _top_of(path) as top:
        return _declared(Settings, top.table("method"), {}), _indices(top)


def load_downloads(path: Path | None) -> tuple[TomlTable, ...]:
    """Read [downloads], [networks] and the tables of archives, whose keys are for the caller to check."""
    with _top_of(path) as top:
        return tuple(map(top.table, _OF_DOWNLOADS))


@contextmanager
def _top_of(path: Path | None) -> Iterator[TomlTable]:
    """Read the file's top table. A fault within the block is given the file's name."""
    top = TomlTable(read_toml(path), "", path.absolute().parent) if path else TomlTable({}, "", Path.cwd())
    try:
        yield _allow(top, (*_TOP_KEYS, *_TABLES))
    except InputError as fault:
        raise InputError(f"{path}: {fault}" if path else str(fault)) from None


def parse(
    mapping: Mapping[str, Any], base: Path, environ: Mapping[str, str], needs_casters: bool = True
) -> Config:
    """Check a parsed TOML document, and build its Config. Relative paths start at `base`."""
    top = TomlTable(mapping, "", base.absolute())
    _allow(top, (*_TOP_KEYS, *_TABLES))
    accounts = {
        name: read_account(name, _allow(table, ACCOUNT_KEYS), environ)
        for name, table in top.tables("accounts")
    }
    casters = tuple(read_caster(_allow(table, CASTER_KEYS), accounts) for table in _caster_tables(top))
    if needs_casters and not casters:
        raise InputError("it names no caster. Add [[casters]], with a url and mountpoints.")
    state = top.folder("state") or top.base / "ionowatch-state"
    config = Config(
        state,
        environ.get("IONOWATCH_STORE") or _store(top) or str(state / "store"),
        top.folder("record"),
        _indices(top),
        _declared(Settings, top.table("method"), environ),
        _orbits(top.table("orbits")),
        casters,
        _stations(top, casters),
        _alerting(top, environ),
    )
    _refuse_doubles(config)
    return config


def _allow(table: TomlTable, keys: tuple[str, ...]) -> TomlTable:
    refuse_password(table)
    table.allow(keys, _TOP_KEYS)
    return table


def _caster_tables(top: TomlTable) -> Iterator[TomlTable]:
    given = top.given.get("casters", [])
    if not isinstance(given, list):
        raise top.fault("casters", "begin each caster with [[casters]], in double brackets.")
    return (TomlTable(each, f"[[casters]] number {number}", top.base) for number, each in enumerate(given, 1))


def _store(top: TomlTable) -> str | None:
    dsn = top.text("store")
    # A colon anywhere but after a drive letter marks a URL, which the store checks.
    return dsn if dsn is None or ":" in dsn[2:] else str(top.folder("store"))


def _indices(top: TomlTable) -> tuple[str, ...]:
    words = top.texts("index") if "index" in top.given else ("all",)
    with top.at("index"):
        if names := computed(select_indices(",".join(words))):
            return names
        raise InputError("those come only from ISMR files. Name an index that observations give.")


def _declared(
    kind: type[Declared], table: TomlTable, environ: Mapping[str, str], flags: Mapping[str, str] = {}
) -> Declared:
    """Declared settings from a table of the file, whose paths count from the file's folder."""
    names = tuple(setting.name for setting in fields(kind))  # type: ignore[arg-type]
    given = dict(_allow(table, names).given)
    given |= {key: str(table.path(key)) for key in given if key.endswith("_file") and given[key]}
    return resolve(kind, given, environ, flags, table.place)


def _alerting(top: TomlTable, environ: Mapping[str, str]) -> Alerting:
    table = top.table("alerts")
    if "webhook_secret" in table.given:
        remedy = "Set IONOWATCH_WEBHOOK_SECRET or webhook_secret_file."
        raise table.fault("webhook_secret", f"a secret can't stand in this file. {remedy}")
    _allow(table, ("rules", *(each.name for each in fields(AlertSettings))))
    plain = TomlTable(
        {key: value for key, value in table.given.items() if key != "rules"}, table.place, table.base
    )
    settings = _declared(AlertSettings, plain, environ)
    rules, place_rules = read_rules(table, _indices(top)) if "rules" in table.given else (Alerting.rules, ())
    return Alerting(rules, settings, read_secret(settings, "webhook_secret", environ), place_rules)


def _orbits(table: TomlTable) -> OrbitsConfig:
    _allow(table, ("ultra_rapid", "refresh_minutes", "files"))
    template = table.given.get("ultra_rapid", True)
    with table.at("ultra_rapid"):
        if isinstance(template, bool):
            template = OrbitsConfig.ultra_rapid if template else None
        elif not isinstance(template, str) or "://" not in template:
            raise InputError("give a URL in quotes, or false without them.")
        else:
            template = check_template(template.strip())
    files = tuple(table.resolve("files", text) for text in table.texts("files"))
    for path in files:
        if not os.path.exists(path):  # noqa: PTH110, Path's can raise
            raise table.fault("files", f"there is no {path}. Check the path.")
    return OrbitsConfig(
        template, table.number("refresh_minutes", OrbitsConfig.refresh_minutes, 1, 720), files
    )


def _stations(top: TomlTable, casters: tuple[CasterConfig, ...]) -> dict[str, StationConfig]:
    stations: dict[str, StationConfig] = {}
    for given_name, table in top.tables("stations"):
        _allow(table, ("position", "mountpoint"))
        if not (name := safe_station_name(given_name)):
            raise InputError(f"{table.place}: give a name with letters or digits, like BELE.")
        if name in stations:
            raise InputError(f"{table.place}: the station {name} is given twice. Join the two.")
        if mountpoint := table.text("mountpoint"):
            with table.at("mountpoint"):
                check_mountpoint(mountpoint)
            if not any(caster.wants(mountpoint) for caster in casters):
                raise table.fault(
                    "mountpoint", f"no caster has {mountpoint} among its mountpoints. Add it to one."
                )
            if any(station.mountpoint == mountpoint for station in stations.values()):
                raise table.fault("mountpoint", f"{mountpoint} has a name already. Keep one of the two.")
        stations[name] = StationConfig(_position_m(table), mountpoint)
    return stations


def _position_m(table: TomlTable) -> Position | None:
    if (given := table.given.get("position")) is None:
        return None
    if not (position_m := parse_xyz(given)):
        raise table.wrong("position", "Give [X, Y, Z] in metres, with decimal points.")
    if not is_on_earth(position_m):
        raise table.fault(
            "position",
            "it is not on the Earth's surface. "
            "Give Earth-centred X, Y, Z in metres, not latitude and longitude.",
        )
    return position_m


def _refuse_doubles(config: Config) -> None:
    """Raise InputError for two streams under one station's name, which would be taken for one receiver."""
    seen: dict[str, str] = {}
    for number, caster in enumerate(config.casters, 1):
        for mountpoint, station in named_stations(config, caster).items():
            here = f"{mountpoint} of [[casters]] number {number}"
            if (first := seen.setdefault(station, here)) != here:
                raise InputError(
                    f"{first} and {here} are both the station {station}. "
                    "Drop one, or name it otherwise under [stations.NAME]."
                )
