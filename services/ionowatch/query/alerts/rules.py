"""Alert rules, and the settings for delivering alerts."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any
from urllib.parse import urlsplit

from ionowatch.model.readings import Box
from ionowatch.support.declared import check_file, number, parse_settings, setting, text

SILENCE = "silence"  # stands as the rule of a silent station's alert
SILENT_AFTER_S = 300.0


@dataclass(frozen=True)
class Rule:
    """A level of one index that raises an alert once it has lasted for `hold_s`."""

    name: str
    index: str
    level: str  # or any worse one
    hold_s: float = 300.0
    clear_s: float = 300.0
    stations: tuple[str, ...] = ()  # names and patterns. This and the next two select all when empty.
    systems: tuple[str, ...] = ()  # by letter
    region: Box | None = None
    least_satellites: int = 1

    def covers(self, station: str) -> bool:
        return not self.stations or any(fnmatchcase(station.upper(), each.upper()) for each in self.stations)

    def strangers(self, stations: Collection[str]) -> list[str]:
        """List the rule's names and patterns that fit none of these stations."""
        return [
            each
            for each in self.stations
            if not any(fnmatchcase(station.upper(), each.upper()) for station in stations)
        ]

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the rule's condition.

        An alert can't carry on through a change in it, and saved states hold it.
        """
        region = self.region and [float(edge) for edge in self.region]
        asked = [self.index, self.level, sorted(self.systems), region, self.least_satellites]
        return hashlib.sha256(repr(asked).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class PlaceRule:
    """A place that raises an alert when a bubble is expected there within `within_min`."""

    name: str  # of the rule and of its place
    lat_deg: float = field(repr=False)
    lon_deg: float = field(repr=False)
    within_min: float = 30.0
    clear_s: float = 300.0

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the place. An alert can't carry on through a change in it, and saved states hold it."""
        return hashlib.sha256(repr([float(self.lat_deg), float(self.lon_deg)]).encode()).hexdigest()[:16]


def _url(given: Any) -> str:
    if url := text(given):
        try:
            parts = urlsplit(url)
            is_sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:  # its message would quote the URL
            is_sound = False
        if not is_sound or " " in url:
            raise ValueError("give a URL that begins with https:// or http://")
    return url


@dataclass(frozen=True)
class AlertSettings:
    """The settings under [alerts], apart from the rules."""

    silent_after_s: float = setting(
        SILENT_AFTER_S,
        number(0, 86_400),
        "S",
        "silence after which a station raises an alert, or 0 for never",
    )
    webhook_url: str = setting("", _url, "URL", "where each alert is posted", is_secret=True)
    webhook_secret_file: str = setting("", check_file, "FILE", "holds the key that signs each post")

    def __post_init__(self) -> None:
        parse_settings(self)

    @property
    def overdue_s(self) -> float:
        """The silence that a station's state and the metric report, which they do with its alert off too."""
        return self.silent_after_s or SILENT_AFTER_S


@dataclass(frozen=True)
class Alerting:
    """The alert rules and settings, with the webhook's secret."""

    rules: tuple[Rule, ...] = (Rule("strong-fp", "fp_station", "strong"),)
    settings: AlertSettings = field(default_factory=AlertSettings)
    webhook_secret: str = field(default="", repr=False)
    place_rules: tuple[PlaceRule, ...] = ()
