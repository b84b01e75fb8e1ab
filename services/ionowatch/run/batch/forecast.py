"""The pass after all of a run's stations, which makes each one's forecasts and scores them."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ionowatch.errors import InputError
from ionowatch.gnss.geometry import to_geodetic
from ionowatch.gnss.time import DAY_MS, format_day
from ionowatch.model.day import ResultSource
from ionowatch.model.forecast import (
    HISTORY_MS,
    LEADS,
    WINDOW_MS,
    Score,
    forecast_satellites,
    score_forecast,
    stations_near,
)
from ionowatch.model.results import DayKey
from ionowatch.products.csv.forecast import write_forecast
from ionowatch.run.batch.events import Failure, ForecastScored, Progress
from ionowatch.run.batch.pool import run_in_workers
from ionowatch.run.batch.spool import RowSpool

ForecastEvent = ForecastScored | Progress | Failure

_DAYS_PER_WORKER = 20  # fewer station-days take less time than starting a process


def forecast_stations(spool: RowSpool, out: Path, jobs: int) -> Iterator[ForecastEvent]:
    """Write the forecasts of every station in the spool, and yield each one's score."""
    sources = spool.sources()
    workers = min(jobs, 1 + sum(len(spool.days_ms(each.station)) for each in sources) // _DAYS_PER_WORKER)
    neighbourhoods = [_neighbourhood(source, sources) for source in sources]
    yield from run_in_workers(partial(_forecast_station, spool, out), neighbourhoods, workers, _died)


def _neighbourhood(source: ResultSource, sources: Sequence[ResultSource]) -> list[ResultSource]:
    """List a station, and then those that its forecast uses. Simulated and real ones never mix."""
    others = [each for each in sources if each.simulated == source.simulated and each is not source]
    near = stations_near([each.position_m for each in others], *to_geodetic(source.position_m))
    return [source, *(others[at] for at in near)]


def _forecast_station(
    spool: RowSpool, out: Path, neighbourhood: Sequence[ResultSource]
) -> Iterator[ForecastEvent]:
    source, score = neighbourhood[0], Score()
    # A day's last window ends at midnight, and so gives the next day's first forecast.
    for day_ms in sorted({ms + later for ms in spool.days_ms(source.station) for later in (0, DAY_MS)}):
        own = spool.read(source, day_ms - HISTORY_MS, day_ms + DAY_MS + LEADS * WINDOW_MS)
        ends_ms = np.unique(own.sightlines.gps_ms)
        if not len(issued_ms := ends_ms[(ends_ms >= day_ms) & (ends_ms < day_ms + DAY_MS)]):
            continue
        yield Progress(f"{source.station} forecast {format_day(day_ms)}")
        others = [spool.read(each, day_ms - HISTORY_MS, day_ms + DAY_MS) for each in neighbourhood[1:]]
        forecast = forecast_satellites(own, others, issued_ms, source.settings)
        score += score_forecast(forecast, own.sightlines)
        key = DayKey(source.station, day_ms, source.settings.label(source.simulated))
        try:
            write_forecast(out, key, forecast, issued_ms)
        except InputError as fault:
            yield Failure(str(fault))
    yield ForecastScored(source.station, score)


def _died(neighbourhood: Sequence[ResultSource], exit_code: int) -> ForecastEvent:
    return Failure(
        f"{neighbourhood[0].station}: the process that made its forecast ended with code {exit_code}. "
        "If memory ran out, lower --jobs."
    )
