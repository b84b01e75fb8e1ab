"""The unit in which a run hands over its results."""

from dataclasses import dataclass

from ionowatch.gnss.geometry import Position
from ionowatch.gnss.satellites import SYSTEMS
from ionowatch.model.blocks import Rot, Values
from ionowatch.model.settings import Settings

Span = tuple[int, int]  # the first and last epoch of a stretch of data, in GPS milliseconds


@dataclass(frozen=True)
class StationDay:
    """What one run found for one station on one day of GPS time."""

    station: str
    position_m: Position
    day_ms: int
    settings: Settings
    simulated: bool
    indices: tuple[str, ...]  # those that were asked for, whether or not they have values
    spans: tuple[Span, ...]  # in order; those that touch the day, which they may reach beyond
    values: Values  # of the windows that start on the day
    rot: Rot  # of the minutes in (day, day + 24 h]
    systems: str = SYSTEMS  # those that had both observations and orbits

    @property
    def label(self) -> str:
        return self.settings.label(self.simulated)
