"""The score of forecasts: their error against what came, beside the errors of two plain guesses."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.gnss.time import HOUR_MS
from ionowatch.model.forecast.network import LEADS, WINDOW_MS, StationRows
from ionowatch.model.forecast.pattern import to_level
from ionowatch.model.forecast.satellites import SatelliteForecast, forecast_satellites
from ionowatch.model.settings import Settings
from ionowatch.model.tables import Sightlines
from ionowatch.support.arrays import Floats, Ints

SCORE_SPAN_MS = HOUR_MS  # the forecasts of a recent score were issued within this time


@dataclass(frozen=True)
class Score:
    """Errors in log10(ROTI + 0.02), for each lead from 5 to 30 minutes. Scores add up with +.

    Persistence is the satellite's own last ROTI, and the sky's mean is that of the station's last levels.
    All three are scored on the same windows: those of satellites that had a ROTI at the time of issue.
    """

    count: Ints = field(default_factory=lambda: np.zeros(LEADS, np.int64))
    # The sums of the squared errors of the forecast, of persistence and of the sky's mean, by lead.
    squares: Floats = field(default_factory=lambda: np.zeros((3, LEADS)))

    def __add__(self, other: Self) -> Self:
        return type(self)(self.count + other.count, self.squares + other.squares)

    @property
    def error(self) -> Floats:
        """The forecast's root mean square error, or NaN for a lead with nothing to score."""
        return self._rms(0)

    @property
    def persistence_error(self) -> Floats:
        return self._rms(1)

    @property
    def sky_error(self) -> Floats:
        return self._rms(2)

    def _rms(self, row: int) -> Floats:
        rms: Floats = np.sqrt(self.squares[row] / np.where(self.count > 0, self.count, np.nan))
        return rms


def score_forecast(forecast: SatelliteForecast, measured: Sightlines) -> Score:
    """Set a station's forecasts against its sightlines, from their times of issue to their last windows."""
    measured = measured[measured.counted > 0]
    if not len(measured):
        return Score()
    keys, level = measured.gps_ms * SATELLITE_LIMIT + measured.satellite, to_level(measured.roti)

    def level_at(end_ms: Ints) -> Floats:
        wanted = end_ms * SATELLITE_LIMIT + forecast.satellite
        rows = np.minimum(keys.searchsorted(wanted), len(keys) - 1)
        return np.where(keys[rows] == wanted, level[rows], np.nan)

    came, last = level_at(forecast.start_ms + WINDOW_MS), level_at(forecast.gps_ms)
    scored = np.isfinite(came + last)
    ends_ms, window = np.unique(measured.gps_ms, return_inverse=True)
    sky = (np.bincount(window, level) / np.bincount(window))[ends_ms.searchsorted(forecast.gps_ms[scored])]
    lead = ((forecast.start_ms - forecast.gps_ms) // WINDOW_MS)[scored]
    guesses = to_level(forecast.roti[scored]), last[scored], sky
    squares = [np.bincount(lead, (guess - came[scored]) ** 2, LEADS) for guess in guesses]
    return Score(np.bincount(lead, minlength=LEADS), np.array(squares, float))


def recent_score(
    station: StationRows, network: Sequence[StationRows], issued_ms: int, settings: Settings
) -> Score:
    """Make a station's forecasts of the last SCORE_SPAN_MS again, and score them up to `issued_ms`."""
    earlier_ms = np.arange(issued_ms - SCORE_SPAN_MS, issued_ms, WINDOW_MS)
    forecast = forecast_satellites(station, network, earlier_ms, settings)
    return score_forecast(forecast, station.sightlines[station.sightlines.gps_ms <= issued_ms])
