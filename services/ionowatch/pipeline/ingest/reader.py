"""What every kind of document offers."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from ionowatch.gnss.geometry import Position
from ionowatch.gnss.orbits import Orbits
from ionowatch.model.blocks import Observations


class HeaderSite(NamedTuple):
    """What a document says of its station."""

    marker: str
    position_m: Position | None
    simulated: bool
    rinex_version: float  # 0 for a capture


class Reader(Protocol):
    """An open document. Its observations, and its orbits, can each be read once."""

    @property
    def format(self) -> str: ...

    @property
    def site(self) -> HeaderSite | None:
        """None if it has no observations."""

    def observations(self) -> Iterator[Observations]: ...

    def orbits(self) -> Orbits: ...
