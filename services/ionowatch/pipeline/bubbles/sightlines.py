"""The rows that forecasts are made from: each satellite's direction, motion and ROTI in five minutes."""

import math

import numpy as np

from ionowatch.gnss.geometry import AZIMUTH, ELEVATION, Position, pierce_sky_deg
from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.gnss.time import MINUTE_MS
from ionowatch.model.forecast.tracks import from_sky_plot, to_sky_plot
from ionowatch.model.settings import Settings
from ionowatch.model.tables import Sightlines
from ionowatch.pipeline.bubbles.samples import WINDOW_MS, SkySamples
from ionowatch.support.arrays import Floats

_MINUTES = WINDOW_MS // MINUTE_MS
_FROM_MIDDLE = np.arange(1, _MINUTES + 1) - _MINUTES / 2


class SightlineWindows:
    """Turns whole windows of samples into sightlines. It has no state."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._index = settings, settings.indices["roti"]
        self._min_samples = max(math.ceil(self._index.least_share * _MINUTES - 1e-9), 1)

    def push(self, samples: SkySamples, until_ms: int, position_m: Position) -> Sightlines:
        """Give a row for each window and satellite that has samples at two whole minutes or more.

        A window that ends in an outage gives none, since nobody could have known them at its end.
        """
        samples = samples[(samples.gps_ms % MINUTE_MS == 0) & np.isfinite(samples.phase_tecu)]
        end_ms = -(-samples.gps_ms // WINDOW_MS) * WINDOW_MS
        keys, window = np.unique(end_ms * SATELLITE_LIMIT + samples.satellite, return_inverse=True)
        ends_ms, minute = keys // SATELLITE_LIMIT, (samples.gps_ms - end_ms) // MINUTE_MS - 1
        has_end = samples.gps_ms.take(samples.gps_ms.searchsorted(ends_ms), mode="clip") == ends_ms
        kept = has_end & (np.bincount(window) > 1)
        if not kept.any():
            return Sightlines.empty()

        def by_minute(cells: Floats) -> Floats:
            table = np.full((len(keys), _MINUTES), np.nan)
            table[window, minute] = cells
            return table.compress(kept, 0)

        elevation_deg = samples.sky_deg[:, ELEVATION]
        (east_deg, east_rate), (north_deg, north_rate) = (
            _fit_line(by_minute(each)) for each in to_sky_plot(elevation_deg, samples.sky_deg[:, AZIMUTH])
        )
        rot = by_minute(samples.rot_tecu_per_min)
        masked_roti = self._roti(np.where(by_minute(elevation_deg) >= self._settings.mask, rot, np.nan))
        counted = np.isfinite(masked_roti)
        rows = Sightlines(
            ends_ms[kept],
            keys[kept] % SATELLITE_LIMIT,
            pierce_sky_deg(position_m, *from_sky_plot(east_deg, north_deg), self._settings.shell_height_km),
            east_rate,
            north_rate,
            np.where(counted, masked_roti, self._roti(rot)),
            counted.astype(np.int64),
        )
        # With the digits that files and the store keep, a forecast is the same wherever it is made.
        return Sightlines.of_cells(rows.start_ms, rows.satellite, rows.cells())

    @np.errstate(all="ignore")
    def _roti(self, rot: Floats) -> Floats:
        return np.where(np.isfinite(rot).sum(axis=1) >= self._min_samples, self._index.formula(rot), np.nan)


@np.errstate(all="ignore")
def _fit_line(by_minute: Floats) -> tuple[Floats, Floats]:
    """Fit a line to each row. Returns its value in the middle of the window, and its change in a minute."""
    is_there = ~np.isnan(by_minute)
    cells, count = np.where(is_there, by_minute, 0), is_there.sum(axis=1)
    mean_minute = (is_there * _FROM_MIDDLE).sum(axis=1) / count
    offsets = is_there * (_FROM_MIDDLE - mean_minute[:, None])
    slope = (offsets * cells).sum(axis=1) / (offsets**2).sum(axis=1)
    return cells.sum(axis=1) / count - slope * mean_minute, slope
