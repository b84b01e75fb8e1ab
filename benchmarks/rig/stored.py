"""What ClickHouse shows of the tapes: how soon, and whether it is what `process` makes of them."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from benchmarks.rig.caster import gps_now_s
from benchmarks.rig.report import progress
from benchmarks.rig.tapes import DISTINCT, RecordedStation, named
from ionowatch.gnss.satellites import NAMES
from ionowatch.gnss.time import GPS_EPOCH_UNIX_S, SECOND_MS
from ionowatch.model.indices import INDEX_NAMES
from ionowatch.model.tables import Rot
from ionowatch.pipeline.store import Store

Row = tuple[int, str, str, float]  # the end of its window in GPS seconds, satellite, index and value

_UNLIKE_STATIONS, _MAX_TOLD = dict(named(DISTINCT)), 20
_POLL_S, _TIMEOUT_S = 0.5, 120
_ROWS = f"""(
    SELECT station, toInt64(start_gps) + window_s - {GPS_EPOCH_UNIX_S} AS end_s,
        satellite, toString(`index`) AS name, value
    FROM indices
    UNION ALL
    SELECT station, toInt64(start_gps) + 60 - {GPS_EPOCH_UNIX_S},
        satellite, 'rot', toFloat64(rot_tecu_per_min)
    FROM rot
) WHERE end_s >= {{first_s:Int64}} AND end_s < {{stop_s:Int64}}"""
_RAW_COUNT = f"""WITH toDateTime64({{end_s:Int64}} + {GPS_EPOCH_UNIX_S}, 0, 'UTC') AS end_gps SELECT
    (SELECT count() FROM indices_raw WHERE toInt64(start_gps) + window_s = toInt64(end_gps))
    + (SELECT count() FROM rot_raw WHERE start_gps = end_gps - 60)"""


class Stored:
    def __init__(self, store: Store, sources: Sequence[RecordedStation], stations: int) -> None:
        self._client, self._source_of = store.client, dict(named(stations))
        self._rows = [_rows_of(source) for source in sources]

    def delays_s(self, end_s: int) -> list[float]:
        """Waits for the rows of the windows that end then, and gives the time until each could be read."""
        due, delays_s = sum(map(len, self._due(end_s, end_s + 1).values())), list[float]()
        while len(delays_s) < due and gps_now_s() < end_s + _TIMEOUT_S:
            time.sleep(_POLL_S)
            # Asking the views this often would take a sixth of the cores. The tables may hold a row twice.
            ((count,),) = self._client.query(_RAW_COUNT, {"end_s": end_s}).result_rows
            if count >= due:
                ((count,),) = self._ask("count()", end_s, end_s + 1)
            delays_s += [gps_now_s() - end_s] * (count - len(delays_s))
        return delays_s + [gps_now_s() - end_s] * (due - len(delays_s))

    def compare(self, first_s: int, stop_s: int) -> tuple[int, int, int]:
        """Of the windows that end in that time: the rows that are due, those missing, and those amiss."""
        due, amiss, told = self._due(first_s, stop_s), 0, 0
        missing = {station: set(rows) for station, rows in due.items()}
        for station, *row in self._ask("station, end_s, satellite, name, value", first_s, stop_s):
            if station in missing and tuple(row) in missing[station]:
                missing[station].remove(tuple(row))
            elif station in missing:
                amiss += 1
                if station in _UNLIKE_STATIONS and (told := told + 1) <= _MAX_TOLD:
                    progress(f"{station} has a row amiss, {row[0] - first_s} s in: {row[1:]}")
        return sum(map(len, due.values())), sum(map(len, missing.values())), amiss

    def indices(self, first_s: float, stop_s: float) -> set[str]:
        """Those that `process` gives for the windows that end in that time."""
        return {row[2] for rows in self._due(first_s, stop_s).values() for row in rows}

    def _due(self, first_s: float, stop_s: float) -> dict[str, list[Row]]:
        due = [[row for row in rows if first_s <= row[0] < stop_s] for rows in self._rows]
        return {station: due[number] for station, number in self._source_of.items()}

    def _ask(self, columns: str, first_s: int, stop_s: int) -> Sequence[Sequence[Any]]:
        span = {"first_s": first_s, "stop_s": stop_s}
        return self._client.query(f"SELECT {columns} FROM {_ROWS}", span).result_rows


def _rows_of(source: RecordedStation) -> list[Row]:
    values, rot, start_ms = source.results.values, source.results.tables[Rot], source.tape.start_ms
    values, rot = values[values.gps_ms >= start_ms], rot[rot.gps_ms >= start_ms]
    blocks = (
        (values, np.array(INDEX_NAMES)[values.index], values.value),
        (rot, np.full(len(rot), "rot"), rot.rot_tecu_per_min.astype(np.float32)),
    )
    return [
        row
        for block, *cells in blocks
        for row in zip(
            *(c.tolist() for c in (block.gps_ms // SECOND_MS, NAMES[block.satellite], *cells)), strict=True
        )
    ]
