"""The state of a station that is followed live."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from ionowatch.gnss.geometry import Position, to_geodetic
from ionowatch.gnss.satellites import PER_SYSTEM, SATELLITE_LIMIT
from ionowatch.gnss.time import HOUR_MS, MINUTE_MS, SECOND_MS, format_time, from_unix_s
from ionowatch.model.blocks import Values
from ionowatch.model.declare_index import MINUTE_SERIES, ROT_SERIES, Index
from ionowatch.model.indices import INDEX_NAMES, INDEX_NUMBERS, INDICES
from ionowatch.model.settings import Settings
from ionowatch.model.silence import WHOLE_STATION
from ionowatch.query.silence import MISSED_EPOCHS, SilenceWatch
from ionowatch.support.arrays import Ints
from ionowatch.support.kernel import kernel
from ionowatch.v1 import api_pb2 as api

_DELAY_S = 90  # beyond the silence that is allowed
_WARM_UP_S = dict.fromkeys(MINUTE_SERIES, 80) | {"breaks": 0, "harm": 240, "vertical_tec": 6 * 3600}
ABSENCES = ("warming_up", "", "too_slow", "switched_off")  # a network has the first that any station has
_SLIPS = INDEX_NUMBERS["slips"]
_IS_OF_ROT = np.array([index.series in (*ROT_SERIES, "harm") for index in INDICES])


@dataclass(slots=True)
class LiveStation:
    """A live station's position, newest values, and when it was last heard."""

    name: str
    watch: SilenceWatch
    awaited_until_s: float  # this and the other times are monotonic
    network: str = ""
    position_m: Position | None = None
    place_deg: tuple[float, float] = (math.nan, math.nan)
    settings: Settings | None = None
    simulated: bool = False
    own_clock: bool = False
    source: int = -1  # its place among the hub's sources
    last_ms: int = 0
    latest: Values = field(default_factory=Values.empty)  # of the epoch last_ms, after those that stand in
    valued_s: float = -math.inf
    indices: Collection[str] = INDEX_NAMES  # that are switched on
    flowing_s: float = -math.inf  # since when it has been heard with no long gap

    def move(self, position_m: Position | None) -> bool:
        if position_m is None or tuple(position_m) == self.position_m:
            return False
        x, y, z = position_m
        self.position_m, self.place_deg = (x, y, z), to_geodetic(position_m)
        return True

    def take(self, values: Values, now_s: float, unix_s: float) -> Values | None:
        """Take a station's next values, and return the rows that are new, if any are."""
        if has_rows := len(values):
            first_ms, newest_ms = values.gps_ms.item(0), values.gps_ms.item(-1)
            if newest_ms <= self.last_ms and not self._has_restarted(newest_ms, unix_s):
                return None
            if first_ms <= self.last_ms < newest_ms:
                values = values[values.gps_ms > self.last_ms]
            newest = values if first_ms == newest_ms else values[values.gps_ms == newest_ms]
            self.latest, self.last_ms, self.valued_s = _with_stand_ins(newest, self.latest), newest_ms, now_s
        if now_s - self.watch.heard_s > _DELAY_S:
            self.flowing_s = now_s
        self.watch.take_epoch(values)
        return values if has_rows else None

    def state(self, stale_s: float, now_s: float, now_ms: int) -> api.StationState:
        if len(self.latest):
            stale_s = max(stale_s, MISSED_EPOCHS * self.latest.sampling_s[-1])
        if self.watch.heard_s == -math.inf:
            return api.STATION_STATE_WAITING if now_s < self.awaited_until_s else api.STATION_STATE_STALE
        if now_s - self.watch.heard_s > stale_s:
            return api.STATION_STATE_STALE
        if now_s - self.valued_s > stale_s:
            return api.STATION_STATE_WARMING_UP
        if not self.own_clock and now_ms - self.last_ms > (stale_s + _DELAY_S) * SECOND_MS:
            return api.STATION_STATE_DELAYED
        return api.STATION_STATE_LIVE

    def absence(self, name: str, now_s: float) -> tuple[str, float]:
        """Say which of ABSENCES keeps it from giving an index, and how many seconds its warm-up needs."""
        if not self.settings or name not in self.indices:
            return "switched_off", 0
        index = self.settings.indices[name]
        if len(self.latest) and np.fmin.reduce(self.latest.sampling_s) > index.slowest_sampling_s:
            return "too_slow", 0
        left_s = self.flowing_s + _warm_up_s(index, self.settings) - now_s
        return ("warming_up", left_s) if left_s > 0 else ("", 0)

    def described(self, state: api.StationState) -> api.Station:
        station = api.Station(name=self.name, network=self.network, state=state, simulated=self.simulated)
        if self.position_m:
            station.lat_deg, station.lon_deg = self.place_deg
        if self.last_ms:
            station.last_epoch_gps = format_time(self.last_ms)
        if state != api.STATION_STATE_WAITING:
            station.silent_s = round(self.watch.quiet_s, 1)
        reasons = self.watch.reasons()
        station.reason = reasons.pop(WHOLE_STATION, "")
        station.silent_systems.update(reasons)
        return station

    def _has_restarted(self, newest_ms: int, unix_s: float) -> bool:
        """Whether the time went back further than a replay from Kafka goes, or came back from the future."""
        if self.last_ms - newest_ms > HOUR_MS:
            return True
        return not self.own_clock and newest_ms < from_unix_s(unix_s) + _DELAY_S * SECOND_MS < self.last_ms


def _warm_up_s(index: Index, settings: Settings) -> float:
    """About how much data a new station needs for its first value of an index."""
    if index.made_of:
        return _warm_up_s(settings.indices[index.made_of], settings)
    has_trend = index.series == "detrended_rot" and settings.rot_trend != "none"
    of_rot_s = 60 * max(math.ceil(index.least_share * index.window_s / 60), 1)
    return _WARM_UP_S.get(index.series, of_rot_s + 60 * has_trend * (settings.trend_least_samples - 1))


def _with_stand_ins(newest: Values, before: Values) -> Values:
    """Add the last minute's values of each index of ROT that a whole system lacks at the newest epoch.

    A window takes its ROT at whole minutes before its end. So a short gap in the stream, as at a restart,
    empties the windows that end at the same seconds of the next few minutes, while the others are full.
    A satellite that has slipped gets no stand-in, since its lost signal must not read as calm.
    """
    old = before.gps_ms, before.index, before.satellite
    rows = _stand_ins(newest.gps_ms.item(0), newest.index, newest.satellite, *old)
    return Values.join([before[rows], newest]) if len(rows) else newest


@kernel
def _stand_ins(
    gps_ms: int, index: Ints, satellite: Ints, old_gps_ms: Ints, old_index: Ints, old_satellite: Ints
) -> Ints:
    """Select the old rows that stand in."""
    systems, has_slipped = np.zeros(len(_IS_OF_ROT), np.int64), np.zeros(SATELLITE_LIMIT, np.bool_)
    for row in range(len(index)):
        systems[index[row]] |= 1 << satellite[row] // PER_SYSTEM
        has_slipped[satellite[row]] |= index[row] == _SLIPS
    rows, size = np.empty(len(old_index), np.int64), 0
    for row in range(len(old_index)):
        number, old = old_index[row], old_satellite[row]
        is_lacking = _IS_OF_ROT[number] and not systems[number] >> old // PER_SYSTEM & 1
        if is_lacking and 0 < gps_ms - old_gps_ms[row] <= MINUTE_MS and not has_slipped[old]:
            rows[size], size = row, size + 1
    return rows[:size]
