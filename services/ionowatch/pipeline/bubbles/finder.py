"""The parts that list a station's bubbles, and the times at which they were looked for."""

import numpy as np

from ionowatch.gnss.geometry import ELEVATION, IPP_LAT, IPP_LON, Position, slant_factor
from ionowatch.gnss.satellites import SATELLITE_LIMIT, STATION
from ionowatch.gnss.time import SECOND_MS
from ionowatch.model.blocks import TEC_STEP_MS
from ionowatch.model.habitat import HEIGHT_KM, local_time_h
from ionowatch.model.magnetic import field_direction, year_of
from ionowatch.model.settings import Settings
from ionowatch.model.stage import State
from ionowatch.model.tables import Bubbles, BubbleSearch
from ionowatch.pipeline.bubbles.depletions import CURSOR, FOUND, LEAD_MS, MASK_DEG, SAMPLE, follow
from ionowatch.pipeline.bubbles.samples import WINDOW_MS, SkySamples
from ionowatch.support.arrays import Flags, Records, sparse_zeros

_MIN_SEARCHED_SAMPLES = 4  # in a window
_LAST_CALL_MS = 30 * 60 * SECOND_MS  # so long after a satellite's last sample, its search is surely over


class BubbleFinder:
    """Lists each satellite's bubbles, whatever the masks of the settings."""

    def __init__(self, settings: Settings) -> None:
        self._shell_height_km = settings.shell_height_km
        self._kept, self._cursors = np.empty(0, SAMPLE), sparse_zeros((SATELLITE_LIMIT,), CURSOR)
        self._until_ms = 0

    def push(self, samples: SkySamples, until_ms: int, position_m: Position) -> Bubbles:
        after_ms, self._until_ms = self._until_ms, until_ms
        records = np.concatenate([self._kept, _records(samples, samples.searchable(position_m))])
        if not len(records):
            return Bubbles.empty()
        records = records[records["satellite"].argsort(kind="stable")]
        found, deepest = [], []
        for track in np.split(records, np.flatnonzero(np.diff(records["satellite"])) + 1):
            first_ms, last_ms = track["gps_ms"][[0, -1]].tolist()
            from_ms = max(after_ms, (first_ms - 1) // WINDOW_MS * WINDOW_MS)
            to_ms = min(until_ms, last_ms + _LAST_CALL_MS)
            rows = np.empty(len(track) + max(to_ms - from_ms, 0) // WINDOW_MS + 1, FOUND)
            if count := follow(track, self._cursors[track["satellite"][0]], from_ms, to_ms, rows):
                found.append(rows[:count])
                deepest.append(track[track["gps_ms"].searchsorted(rows["deepest"][:count])])
        from_ms = self._cursors["from_ms"][records["satellite"]]
        self._kept = records[(records["gps_ms"] >= from_ms - LEAD_MS) & self._is_followed(records)]
        return self._rows(np.concatenate(found), np.concatenate(deepest)) if found else Bubbles.empty()

    def save(self) -> State:
        satellites = np.unique(self._kept["satellite"]).astype(np.int64)
        return {
            "samples": self._kept.copy(),
            "satellites": satellites,
            "cursors": self._cursors[satellites],
            "until_ms": np.array(self._until_ms),
        }

    def restore(self, state: State) -> None:
        self._kept, self._until_ms = state["samples"].astype(SAMPLE), int(state["until_ms"])
        self._cursors[state["satellites"]] = state["cursors"]

    def _is_followed(self, records: Records) -> Flags:
        """Flag the records of the satellites whose search has yet to pass their last sample."""
        is_ahead = records["gps_ms"] >= self._cursors["from_ms"][records["satellite"]]
        return np.isin(records["satellite"], records["satellite"][is_ahead])

    def _rows(self, found: Records, deepest: Records) -> Bubbles:
        lat_deg, lon_deg = deepest["ipp_lat_deg"].astype(float), deepest["ipp_lon_deg"].astype(float)
        rows = Bubbles(
            found["start_ms"] + TEC_STEP_MS,
            deepest["satellite"].astype(np.int64),
            local_time_h(deepest["gps_ms"], lon_deg).round(2) % 24,
            found["depth_tecu"],
            found["peak_roti"],
            found["slips"],
            lat_deg,
            lon_deg,
            np.empty(len(found)),
            (found["end_ms"] - found["start_ms"]) // SECOND_MS,
            deepest["elevation_deg"].astype(float),
            found["ending"],
        ).latest()
        years = np.array([year_of(start_ms) for start_ms in rows.start_ms.tolist()])
        for year in np.unique(years).tolist():
            own = rows[years == year]
            field = field_direction(own.ipp_lat_deg, own.ipp_lon_deg, self._shell_height_km, year)
            rows.dip_lat_deg[years == year] = field.dip_lat_deg
        return rows


class SearchLog:
    """Counts the satellites that the finder had in each window. It needs no state."""

    def push(self, samples: SkySamples, until_ms: int, position_m: Position) -> BubbleSearch:
        rows = np.flatnonzero(samples.searchable(position_m) & (samples.sky_deg[:, ELEVATION] >= MASK_DEG))
        windows = -(-samples.gps_ms[rows] // WINDOW_MS)
        keys, counts = np.unique(windows * SATELLITE_LIMIT + samples.satellite[rows], return_counts=True)
        windows, counts = np.unique(
            keys[counts >= _MIN_SEARCHED_SAMPLES] // SATELLITE_LIMIT, return_counts=True
        )
        return BubbleSearch(windows * WINDOW_MS, np.full(len(windows), STATION), counts)

    def save(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        pass


def _records(samples: SkySamples, chosen: Flags) -> Records:
    """Pack the chosen samples for the search. Each takes the slips of the rows left out before it."""
    samples = samples[chosen]
    records, sky_deg = np.empty(len(samples), SAMPLE), samples.sky_deg
    for name in vars(samples).keys() & set(SAMPLE.names or ()):
        records[name] = getattr(samples, name)
    records["elevation_deg"], records["ipp_lat_deg"] = sky_deg[:, ELEVATION], sky_deg[:, IPP_LAT]
    records["ipp_lon_deg"] = sky_deg[:, IPP_LON]
    records["slant_factor"] = slant_factor(sky_deg[:, ELEVATION], HEIGHT_KM)
    return records
