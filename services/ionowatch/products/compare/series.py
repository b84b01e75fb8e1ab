"""Another instrument's values."""

from typing import NamedTuple, Self

from ionowatch.support.arrays import Floats, Ints

MAX_BYTES = 128 * 2**20  # of one file


class ReferenceSeries(NamedTuple):
    """Another instrument's time series."""

    name: str
    gps_ms: Ints
    value: Floats
    satellite: Ints | None = None  # None where the values are of the whole site
    unit: str = ""
    twin: str | None = None  # our index of the same quantity
    warnings: tuple[str, ...] = ()

    def within(self, start_ms: int, end_ms: int) -> Self:
        """Select the values in (start, end], as a window does. The series must be in order of time."""
        rows = slice(*self.gps_ms.searchsorted([start_ms, end_ms], "right"))
        satellite = None if self.satellite is None else self.satellite[rows]
        return self._replace(gps_ms=self.gps_ms[rows], value=self.value[rows], satellite=satellite)
