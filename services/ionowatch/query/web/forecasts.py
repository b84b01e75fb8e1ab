"""Bubbles, drift and forecasts, cut down to what the page draws."""

from collections import defaultdict
from typing import Any

from ionowatch.errors import ApiError
from ionowatch.gnss.time import MINUTE_MS, format_time
from ionowatch.model.forecast import LEADS, SCORE_SPAN_MS, WINDOW_MS
from ionowatch.model.tables import LONGEST_BUBBLE_S
from ionowatch.query.backend import Backend
from ionowatch.query.requests import time_of
from ionowatch.query.web.places import place_request
from ionowatch.v1 import api_pb2 as api

MAX_LISTED = 50_000  # bubbles or drifts

_SHOWN_MS = 30 * MINUTE_MS  # after their end, bubbles and drifts stay on the map for so long


async def overview(backend: Backend, settings: str, time_gps: str) -> object:
    """The forecast map, with the bubbles and the drifts of its time of issue."""
    found = await backend.get_forecast_map(api.GetForecastMapRequest(settings=settings, time_gps=time_gps))
    cells = defaultdict[tuple[float, float], list[float | None]](lambda: [None] * LEADS)
    for step, frame in enumerate(found.frames):
        for lon_deg, lat_deg, roti in zip(frame.lon_deg, frame.lat_deg, frame.roti, strict=True):
            cells[lon_deg, lat_deg][step] = round(roti, 3)
    answer = _issue(found.issue) | {"step_deg": found.grid_deg, "bubbles": [], "drifts": []}
    answer["cells"] = [(*place, rotis) for place, rotis in cells.items()]
    if not found.frames:
        return answer
    issued_ms = time_of("issued_gps", found.issue.issued_gps)
    since_gps, span = (
        format_time(issued_ms - _SHOWN_MS),
        {"settings": found.issue.settings, "to_gps": found.issue.issued_gps},
    )
    bubbles = await _bubbles(backend, from_gps=format_time(issued_ms - 1000 * LONGEST_BUBBLE_S), **span)
    newest = {each["station"]: each for each in await _drifts(backend, from_gps=since_gps, **span)}
    return answer | {
        "bubbles": [each for each in bubbles if each["end_gps"] > since_gps],
        "drifts": list(newest.values()),
    }


async def of_station(
    backend: Backend, settings: str, time_gps: str, station: str, from_gps: str, to_gps: str
) -> object:
    """A station's bubbles and drifts in a night, and the forecast for its satellites."""
    request = api.GetStationForecastRequest(station=station, settings=settings, time_gps=time_gps)
    found = await backend.get_station_forecast(request)
    satellites = defaultdict[str, list[float | None]](lambda: [None] * LEADS)
    for row in found.satellites:
        step = (
            time_of("start_gps", row.start_gps) - time_of("issued_gps", found.issue.issued_gps)
        ) // WINDOW_MS
        satellites[row.satellite][step] = row.roti
    night = {"stations": [station], "settings": settings, "from_gps": from_gps, "to_gps": to_gps}
    return {
        "bubbles": await _bubbles(backend, **night),
        "drifts": await _drifts(backend, **night),
        "forecast": _issue(found.issue) | {"satellites": satellites},
    }


async def of_place(backend: Backend, body: bytes) -> object:
    """The forecast for a place. `body` is a GetPlaceForecastRequest in JSON."""
    found = await backend.get_place_forecast(place_request(body, api.GetPlaceForecastRequest()))
    return _issue(found.issue) | {
        "state": api.Outlook.Name(found.outlook).removeprefix("OUTLOOK_").lower(),
        "arrival_gps": found.arrival_gps,
        "roti": [_cell(step, "roti") for step in found.steps],
        "drift": {"east_m_per_s": found.east_m_per_s} if found.HasField("east_m_per_s") else None,
        "stations": list(found.stations),
    }


def _issue(issue: api.ForecastIssue) -> dict[str, Any]:
    """The score is that of the longest lead that has one."""
    scores = [
        {
            "forecasts": each.count,
            "error": each.error,
            "persistence_error": each.persistence_error,
            "lead_min": each.lead_s // 60,
            "span_min": SCORE_SPAN_MS // MINUTE_MS,
        }
        for each in issue.scores
        if each.count
    ]
    return {
        "issued_gps": issue.issued_gps or None,
        "stale": issue.stale,
        "score": scores[-1] if scores else None,
    }


async def _bubbles(backend: Backend, **asked: Any) -> list[dict[str, Any]]:
    names = ("station", "satellite", "start_gps", "end_gps", "ending")
    return [
        {name: getattr(each, name) for name in names}
        | {name: _cell(each, name) for name in ("depth_tecu", "peak_roti")}
        | {"lon": each.ipp_lon_deg, "lat": each.ipp_lat_deg}
        for each in await _all(backend.list_bubbles, api.ListBubblesRequest(**asked), "bubbles")
    ]


async def _drifts(backend: Backend, **asked: Any) -> list[dict[str, Any]]:
    return [
        {
            "station": each.station,
            "end_gps": each.end_gps,
            "lon": round(each.lon_deg, 3),
            "lat": round(each.lat_deg, 3),
            "east_m_per_s": each.network_east_m_per_s,
            "uncertainty_m_per_s": each.network_uncertainty_m_per_s,
            "tilt_deg": each.tilt_deg,
        }
        for each in await _all(backend.list_drifts, api.ListDriftsRequest(**asked), "drifts")
    ]


async def _all(call: Any, request: api.ListBubblesRequest | api.ListDriftsRequest, field: str) -> list[Any]:
    rows: list[Any] = []
    while len(rows) < MAX_LISTED:
        page = await call(request)
        rows += getattr(page, field)
        if not page.next_page_token:
            return rows
        request.page_token = page.next_page_token
    raise ApiError(
        "OUT_OF_RANGE", f"to_gps: the range holds over {MAX_LISTED:,} {field}. Ask for a shorter one."
    )


def _cell(message: Any, field: str) -> float | None:
    return getattr(message, field) if message.HasField(field) else None
