"""Answers the calls for the forecast of a station, of a place and of a map."""

import asyncio
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ionowatch.gnss.geometry import SKY_COLUMNS, SKY_DECIMALS, to_geodetic
from ionowatch.gnss.satellites import NAMES
from ionowatch.gnss.time import SECOND_MS, format_time
from ionowatch.model.forecast import (
    LEADS,
    STATES,
    WINDOW_MS,
    Score,
    forecast_grid,
    forecast_place,
    forecast_satellites,
    recent_score,
)
from ionowatch.model.readings import SIMULATED, Box
from ionowatch.query import limits, requests
from ionowatch.query.forecast_inputs import ForecastInputs, Network
from ionowatch.support.arrays import Floats
from ionowatch.v1 import api_pb2 as api

_OUTLOOKS = {state: api.Outlook.Value(f"OUTLOOK_{state.upper()}") for state in STATES}
_USUAL_GRIDS_DEG = (0.5, 1.0, 2.0)
_SKY_DEG = 9.0  # from a station to its lowest pierce points, and on by half an hour's drift
_DECIMALS = 4
_SCORED = 5  # stations, for a map


async def station_forecast(
    request: api.GetStationForecastRequest, inputs: ForecastInputs
) -> api.GetStationForecastResponse:
    def answer(network: Network) -> api.GetStationForecastResponse:
        found = api.GetStationForecastResponse(issue=_issue(network), station=request.station)
        if network.has_forecast:
            own, *others = network.stations
            rows = forecast_satellites(own, others, np.array([network.issued_ms]), network.settings)
            found.station, rows = own.station, rows[np.lexsort((NAMES[rows.satellite], rows.start_ms))]
            columns = NAMES[rows.satellite], rows.start_ms, rows.roti, rows.sky_deg.round(SKY_DECIMALS)
            for satellite, start_ms, roti, sky_deg in zip(*(each.tolist() for each in columns), strict=True):
                sky = dict(zip(SKY_COLUMNS, sky_deg, strict=True))
                found.satellites.add(satellite=satellite, **_step(network, start_ms, roti), **sky)
        return found

    return await asyncio.to_thread(answer, await inputs.for_request(request))


async def place_forecast(
    request: api.GetPlaceForecastRequest, inputs: ForecastInputs
) -> api.GetPlaceForecastResponse:
    def answer(network: Network) -> api.GetPlaceForecastResponse:
        if not network.has_forecast:
            outlook = api.OUTLOOK_STALE if network.is_stale else api.OUTLOOK_NO_DATA
            return api.GetPlaceForecastResponse(issue=_issue(network), outlook=outlook)
        place = forecast_place(
            network.stations, *requests.place_of(request), network.issued_ms, network.settings
        )
        steps = zip(place.start_ms.tolist(), place.roti.tolist(), strict=True)
        found = api.GetPlaceForecastResponse(
            issue=_issue(network),
            outlook=_OUTLOOKS[place.state],  # type: ignore[arg-type]
            arrival_gps=format_time(place.arrival_ms) if place.arrival_ms else "",
            steps=[_step(network, *step) for step in steps],
            stations=place.stations,
        )
        if not math.isnan(place.east_m_per_s):
            found.east_m_per_s, found.tilt_deg = round(place.east_m_per_s, 1), round(place.tilt_deg, 1)
        return found

    return await asyncio.to_thread(answer, await inputs.for_request(request))


async def forecast_map(
    request: api.GetForecastMapRequest, inputs: ForecastInputs
) -> api.GetForecastMapResponse:
    """Forecast ROTI on a grid, with the score of a few stations that are spread from west to east."""
    low_deg, high_deg = limits.FORECAST_GRID_DEG
    if request.grid_deg and not low_deg <= request.grid_deg <= high_deg:
        raise requests.past_limit(
            "grid_deg", f"it can't be {request.grid_deg:g}. Give {low_deg:g} to {high_deg:g}."
        )
    network = await inputs.for_request(request)
    if not network.has_forecast:
        return api.GetForecastMapResponse(issue=_issue(network), grid_deg=request.grid_deg)
    homes_deg = np.array([to_geodetic(each.position_m) for each in network.stations])
    box = requests.box_of("region", request.region) if request.HasField("region") else _box_around(homes_deg)
    grid_deg, lat_deg, lon_deg = _grid(box, request.grid_deg)
    eastward, scored = homes_deg[:, 1].argsort(), []
    for at in np.unique(eastward[(np.arange(_SCORED) * 2 + 1) * len(eastward) // (2 * _SCORED)]).tolist():
        asked = {"time_gps": format_time(network.issued_ms), "settings": network.label}
        scored.append(
            await inputs.for_request(
                api.GetStationForecastRequest(station=network.stations[at].station, **asked)
            )
        )

    def answer() -> api.GetForecastMapResponse:
        issue = _issue(network, scored)
        found = api.GetForecastMapResponse(issue=issue, grid_deg=grid_deg)
        for lead, roti in enumerate(
            forecast_grid(network.stations, lat_deg, lon_deg, network.issued_ms, network.settings)
        ):
            rows, columns = np.nonzero(np.isfinite(roti))
            found.frames.add(
                start_gps=format_time(network.issued_ms + lead * WINDOW_MS),
                lat_deg=lat_deg[rows].tolist(),
                lon_deg=lon_deg[columns].tolist(),
                roti=roti[rows, columns].round(_DECIMALS).tolist(),
            )
        return found

    return await asyncio.to_thread(answer)


def _issue(network: Network, scored: Sequence[Network] = ()) -> api.ForecastIssue:
    """Describe a forecast, with the recent score of its first station, or of the first of each `scored`."""
    issue = api.ForecastIssue(
        stale=network.is_stale, settings=network.label, simulated=network.label.endswith(SIMULATED)
    )
    issue.issued_gps = format_time(network.issued_ms) if network.issued_ms else ""
    if network.has_forecast:
        score = Score()
        for each in (each for each in scored or [network] if each.has_forecast):
            own, *others = each.stations
            score += recent_score(own, others, network.issued_ms, network.settings)
            issue.scored_stations.append(own.station)
        for lead in range(LEADS):
            row = issue.scores.add(lead_s=(lead + 1) * WINDOW_MS // SECOND_MS, count=int(score.count[lead]))
            if row.count:
                row.error = round(score.error[lead], _DECIMALS)
                row.persistence_error = round(score.persistence_error[lead], _DECIMALS)
    return issue


def _step(network: Network, start_ms: int, roti: float) -> dict[str, Any]:
    if math.isnan(roti):
        return {"start_gps": format_time(start_ms)}
    index, roti = network.settings.indices["roti"], round(roti, _DECIMALS)
    level = str(index.levels_of(np.array(roti)))
    return {"start_gps": format_time(start_ms), "roti": roti, "level": level}


def _box_around(homes_deg: Floats) -> Box:
    """The box of the stations' skies. It leaves out the widest gap in longitude."""
    lat_deg, lon_deg = np.sort(homes_deg, axis=0).T
    gaps_deg = np.diff(lon_deg, append=lon_deg[0] + 360)
    west_deg, east_deg = lon_deg[(gaps_deg.argmax() + 1) % len(lon_deg)], lon_deg[gaps_deg.argmax()]
    return Box(lat_deg[0], lat_deg[-1], west_deg, east_deg).widened(_SKY_DEG)


def _grid(box: Box, asked_deg: float) -> tuple[float, Floats, Floats]:
    """The side of a cell, and the centres in the box. Cells have their edges on multiples of the side."""
    for grid_deg in [asked_deg] if asked_deg else _USUAL_GRIDS_DEG:
        lat_deg, lon_deg = (
            grid_deg * (np.arange(math.ceil(low / grid_deg - 0.5), high / grid_deg - 0.5) + 0.5)
            for low, high in ((box.south_deg, box.north_deg), (box.west_deg, box.west_deg + box.width_deg))
        )
        if len(lat_deg) * len(lon_deg) <= limits.FORECAST_CELLS:
            return grid_deg, lat_deg.round(6), ((lon_deg + 180) % 360 - 180).round(6)
    raise requests.past_limit(
        "grid_deg",
        f"this map has over {limits.FORECAST_CELLS} cells. Ask for a coarser grid, or a smaller region.",
    )
