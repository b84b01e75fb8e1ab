"""The header of a RINEX file, and the changes that events make to it."""

import math
import re
from dataclasses import dataclass, field

from ionowatch.errors import InputError
from ionowatch.gnss.geometry import Position, is_on_earth
from ionowatch.gnss.satellites import LETTERS, NUMBERS
from ionowatch.gnss.signals import HIGHEST_CHANNEL, LOWEST_CHANNEL
from ionowatch.gnss.time import TIME_SCALES
from ionowatch.pipeline.ingest.lines import Lines

VERSION, COMPACT_VERSION, END = "RINEX VERSION / TYPE", "CRINEX VERS", "END OF HEADER"
ANY_SYSTEM = "*"  # RINEX 2 has one list of types

_MAX_LINES = 20_000
_MAX_TYPES = 200
_LABEL = re.compile(
    r"RINEX VERSION / TYPE|CRINEX VERS|END OF HEADER|COMMENT|MARKER NAME|APPROX POSITION XYZ"
    r"|# / TYPES OF OBSERV|SYS / # / OBS TYPES|SYS / SCALE FACTOR|OBS SCALE FACTOR|GLONASS SLOT / FRQ"
    r"|TIME OF FIRST OBS"
)
_OTHER_LABEL = re.compile(r"[A-Z#][A-Z #/:,12]{5,19}\s*$")
_OWN_TIME_SCALE = {"R": "GLO", "E": "GAL", "C": "BDT", "J": "QZS", "I": "IRN"}


def split_record(line: str) -> tuple[str, str]:
    """The label and the content of a header line. The label is empty for any other line."""
    # Accents and editors move the label a little from column 61.
    tail = line[:1000].upper()
    if known := _LABEL.match(tail, 60) or _LABEL.search(tail, 40):
        glued = known.start() > 64 and known.group() in (VERSION, COMPACT_VERSION)  # to a line that was cut
        return known.group(), line[known.start() - 60 if glued else 0 : known.start()]
    return (line[60:].strip() if _OTHER_LABEL.match(line, 60) else ""), line[:60]


@dataclass
class Header:
    """The records of a RINEX header that the indices depend on."""

    version: float = 0.0
    version_text: str = ""
    compact_version: str = ""
    kind: str = ""  # O for observations, and N, G, E and so on for navigation
    system: str = ""
    marker: str = ""
    position_m: Position | None = None
    off_earth_m: Position | None = None
    time_scale: str = "GPS"
    simulated: bool = False
    types: dict[str, list[str]] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)  # of types, which may not match their list
    scales: dict[tuple[str, str], int] = field(default_factory=dict)  # by system and type, or "" for all
    channels: dict[int, int] = field(default_factory=dict)
    _listing: str = ANY_SYSTEM  # the system that a continuation line belongs to
    _scale: int = 1

    @property
    def format(self) -> str:
        kind = "obs" if self.kind == "O" else "nav"
        compact = f", CRINEX {self.compact_version}" if self.compact_version else ""
        return f"RINEX {self.version_text} {kind}{compact}"

    def apply(self, label: str, content: str) -> None:
        """Take in one record. Those that no index depends on are passed over."""
        if label == VERSION:
            self._set_version(content)
        elif label == COMPACT_VERSION:
            self.compact_version = content[:20].strip()
        elif label == "COMMENT":
            self.simulated |= content.startswith("SIMULATED")
        elif label == "MARKER NAME":
            self.marker = content.strip()
        elif label == "APPROX POSITION XYZ":
            stated_m = _position(content)
            self.position_m = stated_m if is_on_earth(stated_m) else None
            self.off_earth_m = stated_m if not self.position_m and 1e5 < math.hypot(*stated_m) < 1e9 else None
        elif label == "TIME OF FIRST OBS":
            self.time_scale = next((scale for scale in TIME_SCALES if scale in content), self.time_scale)
        elif label in ("# / TYPES OF OBSERV", "SYS / # / OBS TYPES"):
            self._list_types(content)
        elif label.endswith("SCALE FACTOR"):
            self._list_scales(content)
        elif label == "GLONASS SLOT / FRQ":
            for slot, channel in re.findall(r"R([ \d]\d) *(-?\d+)", content):
                if LOWEST_CHANNEL <= int(channel) <= HIGHEST_CHANNEL:
                    self.channels[NUMBERS[f"R{int(slot):02d}"]] = int(channel)

    def _set_version(self, content: str) -> None:
        found = re.match(r"\s*(\d+(?:\.\d*)?)\s+(\S)", content.replace(",", "."))
        if found:
            self.version_text, self.kind = found[1], found[2].upper()
            self.version = float(self.version_text)
            self.system = content[found.start(2) + 20 :][:1].strip().upper()
            self.time_scale = _OWN_TIME_SCALE.get(self.system, "GPS")

    def _list_types(self, content: str) -> None:
        if start := re.match(r"([A-Z]?) *(\d+)", content[:6]):
            self._listing = start[1] or ANY_SYSTEM
            self.counts[self._listing], self.types[self._listing] = min(int(start[2]), _MAX_TYPES), []
        listed = self.types.setdefault(self._listing, [])
        listed += content[6:].upper().split()[: _MAX_TYPES - len(listed)]

    def _list_scales(self, content: str) -> None:
        if start := re.match(r"([A-Z]?) *(\d+)", content[:6]):
            self._listing, self._scale = start[1] or ANY_SYSTEM, int(start[2]) or 1
        names = re.findall(r"[A-Z]\d[A-Z]?", content[6:])
        for name in names or ([""] if start else []):
            for system in LETTERS if self._listing == ANY_SYSTEM else self._listing:
                self.scales[system, name] = self._scale


def read_header(lines: Lines) -> Header:
    header, first = Header(), lines.number(lines.at)
    for _ in range(_MAX_LINES):
        if (line := lines.take()) is None:
            break
        label, content = split_record(line)
        if label == END:
            if not 2 <= header.version < 5:
                raise InputError(
                    f"{lines.source}, line {first}: the RINEX version is {header.version_text or 'missing'}. "
                    "Convert the file to RINEX 2, 3 or 4."
                )
            return header
        header.apply(label, content)
    cause = lines.damage or "the header has no END OF HEADER"
    raise InputError(f"{lines.source}, line {lines.number(lines.at)}: {cause}. Fetch the file again.")


def _position(content: str) -> Position:
    content = content if "." in content else re.sub(r"(?<!\S)([-+]?\d+),(\d+)(?![\d,])", r"\1.\2", content)
    x, y, z, *_ = *map(float, re.findall(r"[-+]?\d*\.?\d+(?:[Ee][-+]?\d+)?", content)), *[math.nan] * 3
    return x, y, z
