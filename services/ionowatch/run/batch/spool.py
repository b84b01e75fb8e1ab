"""Keeps each station's sightlines and drift on disk, until all of a run's stations are done."""

import pickle
from pathlib import Path
from typing import NamedTuple

from ionowatch.errors import InputError
from ionowatch.gnss.time import DAY_MS
from ionowatch.model.day import ResultSource, StationDay
from ionowatch.model.declare_table import Tables
from ionowatch.model.forecast import StationRows
from ionowatch.model.tables import Drift, Sightlines

_SOURCE = "source"


class RowSpool(NamedTuple):
    """A run's own temporary folder, with a file for each station and day. Any of its processes may add."""

    folder: Path

    def add(self, day: StationDay) -> None:
        source = ResultSource(day.station, day.settings, day.simulated, day.position_m)
        tables = day.tables[Sightlines], day.tables[Drift]
        try:
            (self.folder / day.station).mkdir(exist_ok=True)
            for name, content in ((str(day.day_ms), tables), (_SOURCE, source)):
                draft = self.folder / day.station / "draft"
                draft.write_bytes(pickle.dumps(content))
                draft.replace(draft.with_name(name))
        except OSError as fault:
            raise InputError(
                f"{day.station}: the rows for its forecast can't be kept in {self.folder}: "
                f"{fault.strerror or fault}. Free some space, or set TMPDIR."
            ) from None

    def sources(self) -> list[ResultSource]:
        """List the stations that have rows, by name."""
        return [pickle.loads(path.read_bytes()) for path in sorted(self.folder.glob(f"*/{_SOURCE}"))]

    def days_ms(self, station: str) -> list[int]:
        return sorted(int(path.name) for path in (self.folder / station).glob("[0-9]*"))

    def read(self, source: ResultSource, after_ms: int, until_ms: int) -> StationRows:
        """Read a station's rows that end in (`after_ms`, `until_ms`]."""
        paths = (
            self.folder / source.station / str(day_ms)
            for day_ms in range(after_ms // DAY_MS * DAY_MS, until_ms, DAY_MS)
        )
        tables = Tables(
            rows[slice(*rows.gps_ms.searchsorted([after_ms, until_ms], "right"))]
            for path in paths
            if path.exists()
            for rows in pickle.loads(path.read_bytes())
        )
        return StationRows(source.station, source.position_m, tables[Sightlines], tables[Drift])
