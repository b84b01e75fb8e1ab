"""The state of a station that is followed live."""

import math
from dataclasses import dataclass, field

from ionowatch.gnss.geometry import Position, to_geodetic
from ionowatch.gnss.time import HOUR_MS, SECOND_MS, format_time, from_unix_s
from ionowatch.model.blocks import Values
from ionowatch.model.settings import Settings
from ionowatch.v1 import api_pb2 as api

_DELAY_S = 90  # beyond the silence that is allowed
_MISSED_EPOCHS = 3


@dataclass
class LiveStation:
    """A live station's position, newest values, and when it was last heard."""

    name: str
    network: str = ""
    position_m: Position | None = None
    place_deg: tuple[float, float] = (math.nan, math.nan)
    settings: Settings | None = None
    simulated: bool = False
    own_clock: bool = False
    source: int = -1  # its place among the hub's sources
    last_ms: int = 0
    recent: Values = field(default_factory=Values.empty)  # it ends with the epoch last_ms
    heard_s: float = -math.inf  # this and the next are monotonic
    valued_s: float = -math.inf

    def move(self, position_m: Position | None) -> bool:
        if position_m is None or tuple(position_m) == self.position_m:
            return False
        x, y, z = position_m
        self.position_m, self.place_deg = (x, y, z), to_geodetic(position_m)
        return True

    def take(self, values: Values, now_s: float, unix_s: float) -> Values | None:
        """Take a station's next values, and return the rows that are new, if any are."""
        if len(values):
            newest_ms = int(values.gps_ms[-1])
            if newest_ms <= self.last_ms and not self._has_restarted(newest_ms, unix_s):
                return None
            if values.gps_ms[0] <= self.last_ms < newest_ms:
                values = values[values.gps_ms > self.last_ms]
            self.recent, self.last_ms, self.valued_s = values, newest_ms, now_s
        self.heard_s = now_s
        return values if len(values) else None

    def latest(self) -> Values:
        if self.recent.gps_ms[0] != self.last_ms:
            self.recent = self.recent[self.recent.gps_ms == self.last_ms]
        return self.recent

    def state(self, stale_s: float, now_s: float, now_ms: int) -> api.StationState:
        if len(self.recent):
            stale_s = max(stale_s, _MISSED_EPOCHS * self.recent.sampling_s[-1])
        if self.heard_s == -math.inf:
            return api.STATION_STATE_WAITING
        if now_s - self.heard_s > stale_s:
            return api.STATION_STATE_STALE
        if now_s - self.valued_s > stale_s:
            return api.STATION_STATE_WARMING_UP
        if not self.own_clock and now_ms - self.last_ms > (stale_s + _DELAY_S) * SECOND_MS:
            return api.STATION_STATE_DELAYED
        return api.STATION_STATE_LIVE

    def described(self, state: api.StationState, now_s: float) -> api.Station:
        station = api.Station(name=self.name, network=self.network, state=state, simulated=self.simulated)
        if self.position_m:
            station.lat_deg, station.lon_deg = self.place_deg
        if self.last_ms:
            station.last_epoch_gps = format_time(self.last_ms)
        if state != api.STATION_STATE_WAITING:
            station.silent_s = round(now_s - self.heard_s, 1)
        return station

    def _has_restarted(self, newest_ms: int, unix_s: float) -> bool:
        """Whether the time went back further than a replay from Kafka goes, or came back from the future."""
        if self.last_ms - newest_ms > HOUR_MS:
            return True
        return not self.own_clock and newest_ms < from_unix_s(unix_s) + _DELAY_S * SECOND_MS < self.last_ms
