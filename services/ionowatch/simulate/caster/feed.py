"""The source of a mountpoint's bytes, and its line in the sourcetable."""

import re
from collections.abc import AsyncGenerator, Mapping
from dataclasses import dataclass
from typing import Protocol

from ionowatch.errors import InputError
from ionowatch.gnss.geometry import Position, to_geodetic

_SYSTEM_NAMES = {"G": "GPS", "R": "GLO", "E": "GAL", "C": "BDS", "J": "QZS", "S": "SBAS", "I": "IRS"}


@dataclass(frozen=True)
class Listing:
    """A mountpoint's entry in the sourcetable."""

    name: str
    description: str
    network: str
    periods_s: Mapping[int, int | None]  # of each message number, where it is known
    systems: str
    carriers: int  # 0 for no phase, 1 for one band and 2 for more
    position_m: Position | None = None
    country: str = ""
    bits_per_s: int = 0

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[\w.-]{1,100}", self.name, re.ASCII):
            remedy = "give up to 100 letters, digits, dots, hyphens and underscores"
            raise InputError(f"a mountpoint can't be named {self.name!r}: {remedy}.")

    def line(self, protected: bool) -> str:
        lat_deg, lon_deg = to_geodetic(self.position_m) if self.position_m else (0.0, 0.0)
        messages = ",".join(f"{n}({s})" if s else str(n) for n, s in sorted(self.periods_s.items()))
        systems = "+".join(name for system, name in _SYSTEM_NAMES.items() if system in self.systems)
        return (
            f"STR;{self.name};{self.description};RTCM 3.3;{messages};{self.carriers};{systems};"
            f"{self.network};{self.country};{lat_deg:.2f};{lon_deg:.2f};0;0;ionowatch;none;"
            f"{'B' if protected else 'N'};N;{self.bits_per_s};"
        )


class Feed(Protocol):
    """A mountpoint's listing, and the source of its bytes."""

    listing: Listing

    def stream(self) -> AsyncGenerator[bytes, None]:
        """The bytes for one connection, each piece when it is due.

        The next piece is asked for only when the client has room for it. After the last, the
        connection stays open and silent.
        """
