"""Code biases and maps of TEC from analysis centres, which calibrate TEC."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ionowatch.gnss.satellites import NAMES, SYSTEM_NAMES
from ionowatch.gnss.time import DAY_MS, MINUTE_MS, format_day
from ionowatch.model.tec_maps import TecMaps
from ionowatch.support.arrays import Floats, Ints

_MARGIN_MS = MINUTE_MS  # files in UT, and those that end at 23:59:59, still cover their whole GPS day
_MAX_NAMED = 6

# RINEX has three letters for GPS's encrypted P code, by how it is tracked. They share one bias.
_SAME_CODE = {("G", band + letter): band + "W" for band in "12" for letter in "PY"}

# Whose bias it is: ("", "G01") for a satellite, ("BELE", "G") for a receiver and all of a system, and
# ("BELE", "R01") for a receiver and one satellite.
Owner = tuple[str, str]


class CodeBias(NamedTuple):
    """The delay of one code less that of another. Codes are named by band and attribute, as in 1C."""

    first: str
    second: str  # empty in an observable-specific bias, which is against its file's own datum
    ns: float
    start_ms: int
    end_ms: int


@dataclass(frozen=True, eq=False)
class BiasFile:
    """What one file holds, and when it holds."""

    name: str
    format: str
    start_ms: int
    end_ms: int
    biases: dict[Owner, list[CodeBias]]
    maps: TecMaps | None = None

    def __str__(self) -> str:
        first, last = format_day(self.start_ms + _MARGIN_MS), format_day(self.end_ms - _MARGIN_MS)
        return f"{self.name} ({self.format}, {first if last <= first else f'{first} to {last}'})"

    @property
    def pairs(self) -> tuple[str, ...]:
        """The signals that the satellites' biases are for, like "G 1W-2W"."""
        found = {
            f"{satellite[0]} {bias.first}-{bias.second}".rstrip("-")
            for (station, satellite), biases in self.biases.items()
            for bias in biases
            if not station
        }
        return tuple(sorted(found))

    def holds_on(self, day_ms: int) -> bool:
        return self.start_ms < day_ms + DAY_MS - _MARGIN_MS and self.end_ms > day_ms + _MARGIN_MS


@dataclass(frozen=True)
class Biases:
    """The files of a run. Where two give the same thing, the first is used."""

    files: tuple[BiasFile, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.files)

    def __add__(self, other: "Biases") -> "Biases":
        return Biases(self.files + other.files)

    def of_day(self, day_ms: int) -> "Biases":
        """Keep the files that hold for some of a GPS day."""
        return Biases(tuple(file for file in self.files if file.holds_on(day_ms)))

    def unused(self, days_ms: Iterable[int]) -> list[str]:
        """Word a warning for each file that holds on none of these days."""
        days = sorted(set(days_ms))
        return [
            f"{file} is for another day than the data ({_some(map(format_day, days))}), and is not used. "
            "Give that day's file, or use --fetch-biases."
            for file in self.files
            if days and not any(map(file.holds_on, days))
        ]

    def lacks(self, station: str, pairs: Iterable[tuple[str, str, str]]) -> str:
        """Word a warning that no file has these pairs, each a system's letter and two codes."""
        wanted = sorted(set(pairs))
        systems = {system for system, _, _ in wanted}
        named = ", ".join(f"{SYSTEM_NAMES[system]} {first}-{second}" for system, first, second in wanted)
        offers = (
            f"{file} has {_some(pair for pair in file.pairs if pair[0] in systems) or 'none for that'}"
            for file in self.files
        )
        return f"{station}: no bias is listed for {named}. {_some(offers, '; ')}."

    def satellite_ns(self, satellite: int, first: str, second: str, gps_ms: int) -> float:
        """A satellite's delay of the first code less that of the second, or NaN if it is not listed."""
        return self._difference_ns(("", str(NAMES[satellite])), first, second, gps_ms)

    def receiver_ns(self, station: str, satellite: int, first: str, second: str, gps_ms: int) -> float:
        """A receiver's delay of the first code less that of the second, or NaN if it is not listed."""
        site, name = site_code(station), str(NAMES[satellite])
        own_ns = self._difference_ns((site, name), first, second, gps_ms)
        return self._difference_ns((site, name[0]), first, second, gps_ms) if math.isnan(own_ns) else own_ns

    @property
    def has_maps(self) -> bool:
        return any(file.maps for file in self.files)

    @property
    def shell_height_km(self) -> float:
        """The height of the first maps, or NaN if there are none."""
        return next((file.maps.shell_height_km for file in self.files if file.maps), math.nan)

    def vtec_tecu(self, gps_ms: Ints, lat_deg: Floats, lon_deg: Floats) -> Floats:
        """Vertical TEC from the first maps that cover each time and place, or NaN."""
        tecu = np.full(len(gps_ms), np.nan)
        for file in self.files:
            if file.maps and (blank := np.isnan(tecu)).any():
                tecu[blank] = file.maps.vtec_tecu(gps_ms[blank], lat_deg[blank], lon_deg[blank])
        return tecu

    def _difference_ns(self, owner: Owner, first: str, second: str, gps_ms: int) -> float:
        """Add up the shortest chain of listed biases that leads from one code to the other."""
        system = owner[1][0]
        links = defaultdict(list)
        for number, file in enumerate(self.files):
            listed = file.biases.get(owner, [])
            current = [bias for bias in listed if bias.start_ms <= gps_ms < bias.end_ms]
            near = [
                bias for bias in listed if bias.start_ms - _MARGIN_MS <= gps_ms < bias.end_ms + _MARGIN_MS
            ]
            for bias in current or near:
                one, other = _code(system, bias.first), _code(system, bias.second) or f"datum {number}"
                links[one].append((other, bias.ns))
                links[other].append((one, -bias.ns))
        reached_ns = {_code(system, first): 0.0}
        waiting = deque(reached_ns)
        while waiting:
            for other, ns in links[code := waiting.popleft()]:
                if other not in reached_ns:
                    reached_ns[other] = reached_ns[code] + ns
                    waiting.append(other)
        return reached_ns.get(_code(system, second), math.nan)


NO_BIASES = Biases()


def site_code(station: str) -> str:
    """The name under which a station's biases are kept: BELE for bele and for BELE00BRA."""
    is_long_name = len(station) == 9 and station[4:6].isdigit()
    return (station[:4] if is_long_name else station).upper()


def _code(system: str, code: str) -> str:
    return _SAME_CODE.get((system, code), code)


def _some(names: Iterable[str], separator: str = ", ") -> str:
    listed = list(names)
    more = len(listed) - _MAX_NAMED
    return separator.join(listed[:_MAX_NAMED]) + (f" and {more} more" if more > 0 else "")
