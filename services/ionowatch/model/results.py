"""Results as tables, charts and maps read them, from CSV files or from the store."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple, Protocol

from ionowatch.gnss.time import date_ms
from ionowatch.model.blocks import Values
from ionowatch.model.declare_table import TableT
from ionowatch.model.settings import Settings


class StationSite(NamedTuple):
    """A station's name, network and position."""

    station: str
    network: str = ""
    place_deg: tuple[float, float] | None = None  # latitude and longitude


class DayKey(NamedTuple):
    """The station, day and settings label that identify one day of results."""

    station: str
    day_ms: int
    label: str  # of the settings

    @property
    def method(self) -> tuple[Settings, bool]:
        """The settings, and whether the station is simulated."""
        return Settings.of_label(self.label)


class ResultFilter(NamedTuple):
    """The stations and days to look for. A field that is left out narrows nothing."""

    stations: tuple[str, ...] = ()
    first_day_ms: int = 0
    last_day_ms: int = date_ms(date(2099, 12, 31))

    def holds(self, station: str, day_ms: int) -> bool:
        return station in (self.stations or (station,)) and self.first_day_ms <= day_ms <= self.last_day_ms


class ResultReader(Protocol):
    """A reader of results, already narrowed to some stations, days and one label. Raises InputError."""

    def days(self) -> list[DayKey]:
        """List the days that have results, in order of station and day."""

    def site(self, station: str) -> StationSite: ...

    def read(self, key: DayKey, indices: Sequence[str]) -> Values:
        """The windows that start in that day, with values to the six digits that the CSV keeps."""

    def table(self, key: DayKey, kind: type[TableT]) -> TableT:
        """Read one day's rows of a declared table, in order of time and satellite. There may be none."""
