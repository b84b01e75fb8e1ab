"""The interface that the reader of every file format offers."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from ionowatch.gnss.geometry import Position
from ionowatch.gnss.orbits import Orbits
from ionowatch.model.blocks import Observations


class HeaderSite(NamedTuple):
    """A station as its file's header describes it."""

    marker: str
    position_m: Position | None
    simulated: bool
    rinex_version: float  # 0 for a capture
    off_earth_m: Position | None = None  # a position that is stated, and can't be


class Reader(Protocol):
    """An open file. Its observations, and its orbits, can each be read once."""

    @property
    def format(self) -> str: ...

    @property
    def site(self) -> HeaderSite | None:
        """The file's station, or None if it has no observations."""

    def observations(self) -> Iterator[Observations]: ...

    def orbits(self) -> Orbits: ...
