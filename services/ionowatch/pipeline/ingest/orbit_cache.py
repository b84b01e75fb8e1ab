"""The orbits of a run, kept on disk by day so that years of them need no more memory than one day."""

from pathlib import Path

import numpy as np

from ionowatch.gnss.orbits import REACH_MS, Orbits
from ionowatch.gnss.time import DAY_MS
from ionowatch.pipeline.ingest.orbit_grid import GriddedOrbits


class OrbitCache:
    """Keeps orbits in a folder, in a file for each day."""

    def __init__(self, folder: Path, below: "OrbitCache | None" = None) -> None:
        """Use `folder`. The orbits of the cache `below` are read too, and none are added to that one."""
        self.folder, self._below = folder, below
        self._in_hand: tuple[int, Orbits] | None = None

    def add(self, orbits: Orbits) -> None:
        self._in_hand = None
        for day in np.unique(orbits.column("gps_ms") // DAY_MS).tolist():
            new = orbits.between(day * DAY_MS, (day + 1) * DAY_MS - 1)
            np.savez(self._path(day), *Orbits.of(*self._load(day).tables, *new.tables).tables)

    def of_day(self, day_ms: int) -> Orbits:
        """Load all orbits that reach into the day."""
        if not self._in_hand or self._in_hand[0] != day_ms:
            days = (self._load(day_ms // DAY_MS + step) for step in (-1, 0, 1))
            orbits = GriddedOrbits.of(*(table for day in days for table in day.tables))
            self._in_hand = day_ms, orbits.between(day_ms - REACH_MS, day_ms + DAY_MS + REACH_MS)
        return self._in_hand[1]

    def _path(self, day: int) -> Path:
        return self.folder / f"{day}.npz"

    def _load(self, day: int) -> Orbits:
        if not self._path(day).exists():
            return self._below._load(day) if self._below else Orbits()
        with np.load(self._path(day)) as tables:
            return Orbits(*tables.values())
