"""The content of a settings file, once it is checked. Every path is absolute."""

import datetime
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

from ionowatch.errors import InputError
from ionowatch.gnss.geometry import Position
from ionowatch.model.indices import INDEX_NAMES, computed
from ionowatch.model.settings import Settings
from ionowatch.pipeline.ingest.ntrip import NtripAccount, NtripCaster
from ionowatch.query.alerts.rules import Alerting

ESA_ULTRA_RAPID = (
    "https://navigation-office.esa.int/products/gnss-products/"
    "{week}/ESA0OPSULT_{year}{doy}{hour}00_02D_05M_ORB.SP3.gz"
)


@dataclass(frozen=True)
class OrbitsConfig:
    """The sources of live orbits besides the streams, from [orbits]."""

    ultra_rapid: str | None = ESA_ULTRA_RAPID
    refresh_minutes: float = 60.0
    files: tuple[Path, ...] = ()


@dataclass(frozen=True)
class CasterConfig:
    """One of [[casters]]: the caster, its account, and the mountpoints to follow there."""

    caster: NtripCaster
    account: NtripAccount | None = None
    network: str = ""
    mountpoints: tuple[str, ...] = ()  # names and patterns
    exclude: tuple[str, ...] = ()
    ephemerides: tuple[str, ...] = ()
    date: datetime.date | None = None  # on which a replayed capture starts
    gga: bool = False  # whether the caster is sent each station's position

    @property
    def names(self) -> tuple[str, ...]:
        """The stations' mountpoints that are named in full."""
        return tuple(name for name in self.mountpoints if not is_pattern(name) and self.wants(name))

    @property
    def patterns(self) -> tuple[str, ...]:
        """The mountpoints that have wildcards, and so need the sourcetable."""
        return tuple(filter(is_pattern, self.mountpoints))

    def wants(self, mountpoint: str) -> bool:
        asked = mountpoint in self.mountpoints or matches(mountpoint, self.patterns)
        return asked and not matches(mountpoint, self.exclude)


@dataclass(frozen=True)
class StationConfig:
    """A station's position and mountpoint, from [stations.NAME]."""

    position_m: Position | None = None
    mountpoint: str | None = None


@dataclass(frozen=True)
class Config:
    """The checked settings of live monitoring."""

    state: Path
    store: str = field(repr=False)  # a DSN, which may hold a password
    record: Path | None = None
    indices: tuple[str, ...] = computed(INDEX_NAMES)
    settings: Settings = field(default_factory=Settings)
    orbits: OrbitsConfig = field(default_factory=OrbitsConfig)
    casters: tuple[CasterConfig, ...] = ()
    stations: Mapping[str, StationConfig] = field(default_factory=dict)
    alerting: Alerting = field(default_factory=Alerting)


def is_pattern(name: str) -> bool:
    return any(sign in name for sign in "*?[")


def matches(mountpoint: str, patterns: Iterable[str]) -> bool:
    return any(fnmatchcase(mountpoint.upper(), pattern.upper()) for pattern in patterns)


def check_template(url_template: str) -> str:
    """Check the URL template of ultra-rapid orbits, and return it.

    No message repeats the template, since it may hold a password.
    """
    if not re.fullmatch(r"https?://[\w.:\[\]-]+/[!-~]*", url_template, re.ASCII):
        raise InputError("give an http:// or https:// URL with no login, spaces or accents in it.")
    if re.search("[{}]", re.sub("{(week|year|doy|hour)}", "", url_template)) or not all(
        p in url_template for p in ("{doy}", "{hour}")
    ):
        raise InputError("the URL needs {doy} and {hour}, and may have {week} and {year}, but no others.")
    return url_template
