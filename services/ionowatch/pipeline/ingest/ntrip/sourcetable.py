"""A caster's list of mountpoints, and what each is good for."""

import re
from dataclasses import dataclass
from itertools import zip_longest

from ionowatch.errors import printable
from ionowatch.gnss.geometry import Position, from_geodetic
from ionowatch.pipeline.ingest.ntrip.caster import is_mountpoint

_MSM = frozenset(first + level for first in (1070, 1080, 1090, 1110, 1120) for level in (4, 5, 6, 7))
_LEGACY = frozenset((1004, 1012))
_OTHER_OBSERVATIONS = frozenset((*range(1001, 1005), *range(1009, 1013), *range(1071, 1138)))
_EPHEMERIDES = frozenset((1019, 1020, 1042, 1044, 1045, 1046))
_SYSTEM_WORDS = {"G": "GPS", "R": "GLO", "E": "GAL", "C": "BDS|BEI|COMPASS", "J": "QZS"}
_VIRTUAL = re.compile(r"(?<![A-Z])(VRS|IMAX|FKP|NEAR(EST)?)(?![A-Z])", re.I)  # in a name
_FIELDS = 13  # those of an STR record that are read
_LONGEST_TEXT = 100


@dataclass(frozen=True)
class Mountpoint:
    """One stream, as an STR record of a sourcetable describes it."""

    name: str
    place: str = ""
    format: str = ""
    messages: tuple[int, ...] = ()
    systems: str = ""  # letters, as in the settings
    carrier: int | None = None  # 0 for no phase, 1 for one frequency, 2 for more
    network: str = ""
    country: str = ""
    lat_deg: float | None = None
    lon_deg: float | None = None
    needs_nmea: bool = False
    is_virtual: bool = False  # whether a network makes it for the position that it is sent
    intervals_s: tuple[float, ...] = ()  # of each of `messages`, and 1 where none is listed

    @property
    def position_m(self) -> Position | None:
        """The listed position, on the ellipsoid. It is usually rounded to a kilometre."""
        if self.lat_deg is None or self.lon_deg is None:
            return None
        return from_geodetic(self.lat_deg, self.lon_deg)

    @property
    def why_no_indices(self) -> str:
        """The reason why the stream can give no indices, or "" if it can.

        One that lists no messages gets the benefit of the doubt.
        """
        if not self._is_rtcm3:
            return f"its format is {self.format}, not RTCM 3" if self.format else "its format is not given"
        if not _OTHER_OBSERVATIONS.intersection(self.messages) and (self.messages or self.carrier == 0):
            return "it has no observations"
        if self.is_virtual:
            return "it wants the user's position, so it is no fixed station"
        if self.carrier == 1:
            return "it has only one frequency"
        if self.messages and not (_MSM | _LEGACY).intersection(self.messages):
            small = sorted({f"MSM{n % 10}" for n in self.messages if 1070 < n < 1140 and 1 <= n % 10 <= 3})
            return (
                "it has "
                + f"only {' and '.join(small)}, and " * bool(small)
                + "none of 1004, 1012 and MSM4 to MSM7"
            )
        return ""

    @property
    def gives_indices(self) -> bool:
        return not self.why_no_indices

    @property
    def has_ephemerides(self) -> bool:
        return self._is_rtcm3 and not _EPHEMERIDES.isdisjoint(self.messages)

    @property
    def is_relay(self) -> bool:
        """Whether it has ephemerides and no observations."""
        return self.has_ephemerides and _OTHER_OBSERVATIONS.isdisjoint(self.messages)

    @property
    def has_msm(self) -> bool:
        return not _MSM.isdisjoint(self.messages)

    @property
    def merit(self) -> tuple[float, ...]:
        """A sort key that is greater for the better of a station's streams.

        The faster is better, up to 1 Hz. Then among its fastest messages: MSM, more systems, finer MSM.
        """
        listed = zip_longest(self.messages, self.intervals_s, fillvalue=1)
        steps_s = {number: max(step_s, 1) for number, step_s in listed if number in _MSM | _LEGACY}
        best_s = min(steps_s.values(), default=1)
        fastest = {number for number, step_s in steps_s.items() if step_s == best_s}
        msm = _MSM & fastest
        return (
            -best_s,
            len({n // 10 for n in msm}),
            max((n % 10 for n in msm), default=0),
            len(_LEGACY & fastest),
        )

    @property
    def _is_rtcm3(self) -> bool:
        return bool(re.match(r"RTCM[ _-]*V?3", self.format, re.IGNORECASE))


def parse_sourcetable(table: bytes) -> list[Mountpoint]:
    """Parse the STR records of a sourcetable.

    Other records, and names that can't be asked for, are left out. Of two alike, the first is kept.
    """
    found: dict[str, Mountpoint] = {}
    for line in table.splitlines():
        if line.startswith(b"STR;"):
            fields = [field.strip() for field in (_decode(line) + ";" * _FIELDS).split(";", _FIELDS)]
            if is_mountpoint(fields[1]):
                found.setdefault(fields[1], _mountpoint(fields))
    return list(found.values())


def _mountpoint(fields: list[str]) -> Mountpoint:
    _, name, place, form, details, carrier, systems, network, country, lat, lon, nmea, solution, *_ = fields
    place, form, network, country = (
        printable(text[:_LONGEST_TEXT]) for text in (place, form, network, country)
    )
    lat_deg, lon_deg = _place_deg(lat, lon)
    found = re.findall(r"(?<![\d(])(\d{4})(?!\d)(?: *\( *(\d{1,4}(?:\.\d{1,3})?) *s? *\))?", details)
    intervals_s = dict(sorted((int(number), float(step or 1)) for number, step in found))
    return Mountpoint(
        name,
        place,
        form,
        tuple(intervals_s),
        "".join(letter for letter, word in _SYSTEM_WORDS.items() if re.search(word, systems.upper())),
        int(carrier) if carrier in ("0", "1", "2") else None,
        network,
        country,
        lat_deg,
        lon_deg,
        needs_nmea=nmea == "1",
        # RTK2go asks every user for a position, and marks a single base with solution 0.
        is_virtual=nmea == "1" and (solution != "0" or bool(_VIRTUAL.search(name))),
        intervals_s=tuple(intervals_s.values()),
    )


def _place_deg(lat: str, lon: str) -> tuple[float, float] | tuple[None, None]:
    try:
        lat_deg, lon_deg = float(lat.replace(",", ".")), float(lon.replace(",", "."))
    except ValueError:
        return None, None
    if not (abs(lat_deg) <= 90 and abs(lon_deg) <= 360) or lat_deg == lon_deg == 0:  # zeros mean unknown
        return None, None
    return lat_deg, round(lon_deg - 360, 9) if lon_deg > 180 else lon_deg


def _decode(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("latin-1")
