"""The results of one live step, and those of a station's day."""

from dataclasses import dataclass
from typing import NamedTuple

from ionowatch.gnss.geometry import Position
from ionowatch.gnss.satellites import SYSTEMS
from ionowatch.model.blocks import Values
from ionowatch.model.declare_table import NO_TABLES, Tables
from ionowatch.model.quality import Finding
from ionowatch.model.settings import Settings

Span = tuple[int, int]  # the first and last epoch of a stretch of data, in GPS milliseconds


class ResultSource(NamedTuple):
    """The station and the settings that live results come from."""

    station: str
    settings: Settings
    simulated: bool
    position_m: Position


class Results(NamedTuple):
    """Index values, and the rows of the other tables."""

    values: Values
    tables: Tables = NO_TABLES


@dataclass(frozen=True)
class StationDay:
    """The results of one run for one station and one day of GPS time."""

    station: str
    position_m: Position
    day_ms: int
    settings: Settings
    simulated: bool
    indices: tuple[str, ...]  # those that were asked for, whether or not they have values
    spans: tuple[Span, ...]  # in order; those that touch the day, which they may reach beyond
    values: Values  # of the windows that start on the day
    tables: Tables  # the rows that end in (day, day + 24 h]
    systems: str = SYSTEMS  # those that had both observations and orbits
    findings: tuple[Finding, ...] = ()  # of the calibration of TEC
    bubbles: bool = False  # whether the run looked for them

    @property
    def label(self) -> str:
        return self.settings.label(self.simulated)
