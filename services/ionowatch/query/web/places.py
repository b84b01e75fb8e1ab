"""The page's questions about a place: which towns a name may mean, and the outlook there."""

import asyncio
import json
from typing import TypeVar

from google.protobuf.json_format import Parse, ParseError

from ionowatch.errors import ApiError, InputError
from ionowatch.model.towns import Town, find_towns, nearest_town
from ionowatch.query.backend import Backend
from ionowatch.query.web.answers import plain
from ionowatch.v1 import api_pb2 as api

_EXAMPLES = 3
_NEAR_KM = 300  # a town further off doesn't name a place

Request = TypeVar("Request", api.GetOutlookRequest, api.GetPlaceForecastRequest)


def place_request(body: bytes, request: Request) -> Request:
    """Fill a request from its JSON."""
    try:
        return Parse(body, request)
    except (ParseError, UnicodeDecodeError):
        raise ApiError(
            "INVALID_ARGUMENT",
            "body: give a JSON object with lat_deg and lon_deg, and perhaps time_gps and settings.",
        ) from None


async def outlook(backend: Backend, body: bytes) -> object:
    """The outlook for a place, with the town that is nearest. `body` is a GetOutlookRequest in JSON."""
    request = place_request(body, api.GetOutlookRequest())
    found = plain(await backend.get_outlook(request))
    for field in ("verdict", "ahead", "forecast", "trust"):
        found[field] = found[field].partition("_")[2].lower()
    town, distance_km = await asyncio.to_thread(nearest_town, request.lat_deg, request.lon_deg)
    return found | {"town": town._asdict() | {"km": round(distance_km)} if distance_km <= _NEAR_KM else None}


async def towns(backend: Backend, body: bytes) -> object:
    """The towns that the body's `text` may mean. With no text, those of a few stations, as examples."""
    try:
        text = json.loads(body)["text"].strip()
        found = await asyncio.to_thread(find_towns, text) if text else await _examples(backend)
    except InputError as fault:
        raise ApiError("OUT_OF_RANGE", f"text: {fault}") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise ApiError("INVALID_ARGUMENT", "body: give a JSON object with a text.") from None
    return [town._asdict() for town in found]


async def _examples(backend: Backend) -> list[Town]:
    placed = [
        it
        for it in (await backend.list_stations(api.ListStationsRequest())).stations
        if it.HasField("lat_deg")
    ]
    followed = [it for it in placed if it.state != api.STATION_STATE_ARCHIVED]
    near = [
        await asyncio.to_thread(nearest_town, it.lat_deg, it.lon_deg)
        for it in (followed or placed)[:_EXAMPLES]
    ]
    return list(dict.fromkeys(town for town, distance_km in near if distance_km <= _NEAR_KM))
