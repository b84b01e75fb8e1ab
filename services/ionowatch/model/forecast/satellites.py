"""The forecast of ROTI for each satellite of a station."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ionowatch.gnss.geometry import ELEVATION, IPP_LAT, IPP_LON, pierce_sky_deg, to_geodetic
from ionowatch.gnss.time import MINUTE_MS
from ionowatch.model.blocks import Block
from ionowatch.model.forecast.network import LEADS, WINDOW_MS, StationRows, rows_near
from ionowatch.model.forecast.pattern import Footprint, Pattern, overhead_level, slant_gain, to_roti
from ionowatch.model.forecast.tracks import extrapolate
from ionowatch.model.settings import Settings
from ionowatch.support.arrays import Floats, Ints

_FOOTPRINT = Footprint(25.0, 300.0, 25.0)
_WINDOW_MIN = WINDOW_MS / MINUTE_MS


@dataclass(frozen=True)
class SatelliteForecast(Block):
    """Forecast ROTI, in order of issue, window and satellite. `gps_ms` is the time of issue."""

    start_ms: Ints  # of the window
    roti: Floats
    sky_deg: Floats  # SKY_COLUMNS, in the middle of the window


def forecast_satellites(
    station: StationRows, network: Sequence[StationRows], issued_ms: Ints, settings: Settings
) -> SatelliteForecast:
    """Forecast the next six windows of each satellite that will be above the mask, at each time of issue.

    A time at which the station measured no ROTI gives no rows. `network` may hold the station too.
    """
    lat_deg, lon_deg = to_geodetic(station.position_m)
    height_km = settings.shell_height_km
    rows = station.sightlines[np.isin(station.sightlines.gps_ms, issued_ms)]
    rows = rows[rows.sky_deg[:, ELEVATION] > settings.mask - 20]
    elevation_deg, azimuth_deg = extrapolate(rows, lat_deg, _WINDOW_MIN * np.arange(1, LEADS + 1))
    row, lead = np.nonzero(elevation_deg >= settings.mask - 0.2)
    order = np.lexsort((row, lead, rows.gps_ms[row]))
    row, lead = row[order], lead[order]
    sky_deg = pierce_sky_deg(station.position_m, elevation_deg[row, lead], azimuth_deg[row, lead], height_km)

    others = [each for each in network if each.station != station.station]
    pattern = Pattern(rows_near([station, *others], lat_deg, lon_deg), lat_deg, lon_deg, height_km)
    east_km, north_km = pattern.offsets_km(sky_deg[:, IPP_LAT], sky_deg[:, IPP_LON])
    own, level, gps_ms = overhead_level(rows, height_km), np.full(len(row), np.nan), rows.gps_ms[row]
    for time_ms in np.unique(gps_ms).tolist():
        sky = own[(rows.gps_ms == time_ms) & (rows.counted > 0)]
        if not len(sky):
            continue
        at = slice(*gps_ms.searchsorted([time_ms, time_ms + 1]))
        ahead_min = _WINDOW_MIN * (lead[at] + 0.5)
        weights = pattern.weigh(
            time_ms, pattern.motion(time_ms), east_km[at], north_km[at], ahead_min, _FOOTPRINT
        )
        local = np.where(np.isnan(own[row[at]]), sky.mean(), 0.7 * sky.mean() + 0.3 * own[row[at]])
        level[at] = (weights.sum_of(weights.level) + local) / (weights.total() + 1)
    roti = to_roti(level) * slant_gain(sky_deg[:, ELEVATION], height_km)
    found = SatelliteForecast(gps_ms, rows.satellite[row], gps_ms + WINDOW_MS * lead, roti, sky_deg)
    return found[np.isfinite(roti)]
