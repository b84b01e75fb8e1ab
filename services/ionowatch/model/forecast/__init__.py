"""The forecast of ROTI and its score, as pure functions of stations' `sightlines` and `drift` rows.

A caller fetches, for the `stations_near` a place, the rows that end in the HISTORY_MS up to the time of
issue, and for a score SCORE_SPAN_MS more. Rows that end after the time of issue are ignored.
"""

from ionowatch.model.forecast.network import (
    HISTORY_MS,
    LEADS,
    MAX_STATIONS,
    MEMORY_MS,
    REACH_KM,
    WINDOW_MS,
    StationRows,
    issue_time_ms,
    stations_near,
)
from ionowatch.model.forecast.places import STATES, PlaceForecast, forecast_grid, forecast_place
from ionowatch.model.forecast.satellites import SatelliteForecast, forecast_satellites
from ionowatch.model.forecast.score import SCORE_SPAN_MS, Score, recent_score, score_forecast

__all__ = [
    "HISTORY_MS",
    "LEADS",
    "MAX_STATIONS",
    "MEMORY_MS",
    "REACH_KM",
    "SCORE_SPAN_MS",
    "STATES",
    "WINDOW_MS",
    "PlaceForecast",
    "SatelliteForecast",
    "Score",
    "StationRows",
    "forecast_grid",
    "forecast_place",
    "forecast_satellites",
    "issue_time_ms",
    "recent_score",
    "score_forecast",
    "stations_near",
]
