"""A selection applied to live values. pipeline/store/selecting.py does the same in SQL."""

from collections.abc import Callable

import numpy as np

from ionowatch.gnss.satellites import LETTERS, NAMES
from ionowatch.model.indices import INDEX_NAMES
from ionowatch.model.readings import LEVELS, LabelledStation, LabelledValues, Selection
from ionowatch.support.arrays import Flags, Floats


class Matcher:
    """Applies a selection to the rows of one hub, whose list of sources only grows.

    Each test is a look-up in a table.
    """

    def __init__(self, selection: Selection) -> None:
        self._selection, self._stations = selection, frozenset(selection.stations)
        self._sources = np.empty(0, bool)
        self._tables = {"index": np.isin(INDEX_NAMES, selection.indices)}
        if selection.levels:
            self._tables["level"] = np.isin(LEVELS, selection.levels)
        if selection.satellites or selection.systems:
            named = np.isin(NAMES, selection.satellites or NAMES)
            of_system = np.isin(NAMES.astype("U1"), selection.systems or tuple(LETTERS))
            self._tables["satellite"] = named & of_system

    def wants(self, source: LabelledStation) -> bool:
        labels = self._selection.labels
        named = not self._stations or source.station in self._stations
        return named and (not labels or source.label in labels)

    def matches(self, found: LabelledValues, places_deg: Callable[[], tuple[Floats, Floats]]) -> Flags:
        if new := found.sources[len(self._sources) :]:
            self._sources = np.append(self._sources, [self.wants(source) for source in new])
        chosen: Flags = self._sources.take(found.rows.source)
        for name, table in self._tables.items():
            chosen &= table.take(getattr(found.rows, name))
        if box := self._selection.box:
            chosen &= box.holds(*places_deg())
        return chosen
