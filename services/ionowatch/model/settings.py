"""The numbers of the method. Each is declared once, and serves as flag, variable and keyword."""

import difflib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

from ionowatch.errors import InputError
from ionowatch.gnss.satellites import SYSTEMS
from ionowatch.model.declare_index import MINUTE_SERIES, Index
from ionowatch.model.indices import INDEX_NAMES, INDEX_NUMBERS, INDICES, RECEIVER_INDICES
from ionowatch.support.declared import Parser, choice, number, parse_settings, setting

# Stored results name their settings as changes to this version's defaults, so a new default needs a
# new version.
METHOD_VERSION = "v1"


PerIndex = tuple[tuple[str, Any], ...]


def _systems(given: Any) -> str:
    letters = set("".join(map(str, given)).upper()) - set(", ")
    if not letters or not letters <= set(SYSTEMS):
        raise ValueError("give letters from G (GPS), R (GLONASS), E (Galileo), C (BeiDou) and J (QZSS)")
    return "".join(letter for letter in SYSTEMS if letter in letters)


def _window_s(index: Index, given: Any) -> int:
    if index.series in (*MINUTE_SERIES, "harm"):
        raise ValueError(f"{index.name} is defined over {index.window_s} s only")
    seconds: int = number(60, 3600, whole=True)(given)
    if seconds % 60 or 3600 % seconds:
        raise ValueError("give seconds that make whole minutes and divide an hour")
    return seconds


def _least_share(index: Index, given: Any) -> float:
    if not index.least_share:
        raise ValueError(f"{index.name} needs only one sample")
    return float(number(0.6 if index.series in MINUTE_SERIES else 0, 1)(given))


def _limits(index: Index, given: Any) -> tuple[float, ...]:
    if not index.limits:
        raise ValueError(f"{index.name} has no levels")
    limits = tuple(map(number(0, 1e6), given.split("/") if isinstance(given, str) else given))
    if len(limits) != len(index.limits) or sorted(set(limits)) != list(limits):
        raise ValueError(
            f"give {len(index.limits)} rising limits, like {index.name}={_format_value(index.limits)}"
        )
    return limits


def _per_index(attribute: str, parse_one: Callable[[Index, Any], Any]) -> Parser:
    def parse(given: Any) -> PerIndex:
        if isinstance(given, str):
            given = [part.partition("=")[::2] for part in given.split(",") if part.strip()]
        changes = {}
        for name, value in dict(given).items():
            if name.strip().lower() not in INDEX_NUMBERS:
                raise ValueError(f"give NAME=VALUE, with a name from {', '.join(INDEX_NAMES)}")
            index = INDICES[INDEX_NUMBERS[name.strip().lower()]]
            if index.name in RECEIVER_INDICES and attribute != "limits":
                raise ValueError(f"the receiver has fixed the windows of {index.name}")
            if (parsed := parse_one(index, value)) != getattr(index, attribute):
                changes[index.name] = parsed
        return tuple(sorted(changes.items()))

    return parse


def _format_value(value: Any) -> str:
    if isinstance(value, tuple):
        if value and isinstance(value[0], tuple):
            return ",".join(f"{name}={_format_value(part)}" for name, part in value)
        return "/".join(map(_format_value, value))
    return str(value).removesuffix(".0")


@dataclass(frozen=True)
class Settings:
    """The settings of the method. Values may be given as text, and are checked and normalised."""

    mask: float = setting(35.0, number(0, 90), "DEG", "lowest elevation at which a sample counts")
    tec_mask: float = setting(20.0, number(0, 90), "DEG", "the same for TEC")
    systems: str = setting(SYSTEMS, _systems, SYSTEMS, "satellite systems to use")
    rot_trend: str = setting(
        "line", choice("line", "none"), "line|none", "what is taken from ROT before fp, Fp and IROT"
    )
    shell_height_km: float = setting(350.0, number(50, 2000), "KM", "height of the pierce points")
    trend_samples: int = setting(25, number(3, 60, True), "N", "one-minute values in the trend of ROT")
    trend_least_samples: int = setting(5, number(3, 60, True), "N", "how many of them the trend needs")
    longest_gap_s: int = setting(60, number(1, 300, True), "S", "longest gap that an arc can span")
    tec_slip_sigmas: float = setting(5.0, number(2, 100), "N", "limit of the TEC test, in recent scatters")
    tec_slip_floor_tecu: float = setting(0.15, number(0.01, 100), "TECU", "its lowest value")
    wide_lane_slip_sigmas: float = setting(
        5.0, number(2, 100), "N", "limit of the wide-lane test, in recent scatters"
    )
    wide_lane_slip_floor_cycles: float = setting(1.5, number(0.1, 1000), "CYCLES", "its lowest value")
    slow_sigma_phi_divisor: float = setting(
        4.0, number(0.1, 100), "N", "turns σφ from data slower than 1 Hz into an estimate of Phi60"
    )
    window_s: PerIndex = setting((), _per_index("window_s", _window_s), "NAME=S,...", "lengths of windows")
    least_share: PerIndex = setting(
        (),
        _per_index("least_share", _least_share),
        "NAME=SHARE,...",
        "share of a full window that a value needs",
    )
    limits: PerIndex = setting((), _per_index("limits", _limits), "NAME=A/B,...", "limits between levels")

    def __post_init__(self) -> None:
        parse_settings(self)
        if self.trend_least_samples > self.trend_samples:
            raise InputError("trend_least_samples can't be more than trend_samples.")
        for name, index in self.indices.items():
            if index.made_of and index.window_s % self.indices[index.made_of].window_s:
                raise InputError(
                    f"window_s: the window of {name} must hold whole windows of {index.made_of}."
                )

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Build settings from a mapping. The error for an unknown key names the nearest known one."""
        names = [each.name for each in fields(cls)]
        for key in given.keys() - set(names):
            nearest = difflib.get_close_matches(key, names, 1, cutoff=0)[0]
            raise InputError(f"there is no setting {key!r}. The nearest is {nearest}.")
        return cls(**given)

    @classmethod
    def of_label(cls, label: str) -> tuple[Self, bool]:
        """The settings that a label names, and whether it says `simulated`."""
        version, *changes = label.removesuffix(" simulated").split(" ")
        if version != METHOD_VERSION:
            raise InputError(
                f"its method is {version[:20]!r}, and this release has {METHOD_VERSION}. Upgrade."
            )
        return cls.of(dict(change.partition("=")[::2] for change in changes)), label.endswith(" simulated")

    @cached_property
    def indices(self) -> dict[str, Index]:
        """Every index by name, with the changes that these settings make to it."""
        changed = {index.name: index for index in INDICES}
        for attribute in ("window_s", "least_share", "limits"):
            for name, value in getattr(self, attribute):
                changed[name] = replace(changed[name], **{attribute: value})
        return changed

    def mask_caveat(self) -> str:
        """What to tell whoever reads levels from a run with a low mask, or nothing."""
        if self.mask >= 30:
            return ""
        return (
            f"the levels were made for a mask of 35°. At {self.mask:g}°, long paths and multipath put "
            "even quiet hours above `low`."
        )

    def label(self, simulated: bool = False) -> str:
        """Format the label that every stored value records, like `v1 mask=20`.

        Equal settings have equal labels.
        """
        changes = [
            f"{each.name}={_format_value(getattr(self, each.name))}"
            for each in sorted(fields(self), key=lambda each: each.name)
            if getattr(self, each.name) != each.default
        ]
        return " ".join([METHOD_VERSION, *changes, *(["simulated"] if simulated else [])])


def parse_label(given: str, name: str) -> str:
    """Normalise a settings label. The version may be left out. `name` is the argument that gave it."""
    words = given.split()
    if not words or "=" in words[0] or words[0] == "simulated":
        words.insert(0, METHOD_VERSION)
    try:
        settings, simulated = Settings.of_label(" ".join(words))
    except InputError as fault:
        raise InputError(f"{name} can't be {given!r}: {fault}") from None
    return settings.label(simulated)
