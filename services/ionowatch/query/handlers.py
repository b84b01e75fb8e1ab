"""Joins the calls to gRPC.

Every method of the service passes access control here, before its request is read.
"""

import asyncio
import logging
import math
from collections.abc import AsyncIterator, Callable
from contextlib import aclosing, asynccontextmanager
from functools import partial
from typing import Any
from urllib.parse import unquote

import grpc
from google.protobuf.message import DecodeError

from ionowatch.errors import ApiError
from ionowatch.query.access import AccessControl
from ionowatch.query.calls import Calls
from ionowatch.query.maps import fitting_message
from ionowatch.v1 import api_pb2 as api

SERVICE = api.DESCRIPTOR.services_by_name["QueryService"]

_log = logging.getLogger(__name__)


def service_handler(calls: Calls, access: AccessControl) -> "grpc.GenericRpcHandler":
    answers: dict[str, Callable[..., Any]] = {
        "ListStations": calls.list_stations,
        "ListIndices": calls.list_indices,
        "GetSeries": calls.get_series,
        "StreamSeries": calls.serialised_series,
        "GetMap": partial(_get_map, calls),
        "GetConditions": calls.get_conditions,
        "SubscribeValues": calls.serialised_values,
        "SubscribeAlerts": calls.serialised_alerts,
        "ListAlerts": calls.list_alerts,
        "GetTable": calls.get_table,
        "ListBubbles": calls.list_bubbles,
        "ListDrifts": calls.list_drifts,
        "GetStationForecast": calls.get_station_forecast,
        "GetPlaceForecast": calls.get_place_forecast,
        "GetForecastMap": calls.get_forecast_map,
        "GetOutlook": calls.get_outlook,
        "ListNights": calls.list_nights,
        "ExplainEmpty": calls.explain_empty,
    }
    handlers = {method.name: _handler(method, answers[method.name], access) for method in SERVICE.methods}
    return grpc.method_handlers_generic_handler(SERVICE.full_name, handlers)


async def _get_map(calls: Calls, request: api.GetMapRequest) -> api.GetMapResponse:
    return fitting_message(await calls.get_map(request))


def _handler(method: Any, answer: Callable[..., Any], access: AccessControl) -> Any:
    def parsed(raw: bytes) -> Any:
        try:
            return getattr(api, method.input_type.name).FromString(raw)
        except DecodeError:
            message = f"the request is no {method.input_type.name}. Build it from api.proto."
            raise ApiError("INVALID_ARGUMENT", message) from None

    async def unary(raw: bytes, context: Any) -> Any:
        async with _statuses(context):
            _admit(access, context)
            return (await answer(parsed(raw))).SerializeToString()

    async def streaming(raw: bytes, context: Any) -> None:
        async with _statuses(context):
            partner = _admit(access, context)
            async with aclosing(answer(parsed(raw), partner)) as messages:
                async for message in messages:
                    await context.write(message)

    if method.server_streaming:
        return grpc.unary_stream_rpc_method_handler(streaming)
    return grpc.unary_unary_rpc_method_handler(unary)


def _admit(access: AccessControl, context: Any) -> str:
    """Admit a call, and return the partner's name.

    With no tokens, a client is known by its certificate, or else by its address.
    """
    given = dict(context.invocation_metadata() or ()).get("authorization", "")
    scheme, _, token = given.strip().partition(" ")
    certified = b" ".join(context.peer_identities() or ()).decode(errors="replace")
    peer = certified or unquote(context.peer()).partition(":")[2].rpartition(":")[0].strip("[]")
    return (
        access.admit(token.strip() if scheme.lower() == "bearer" else "", peer, access.needs_token)
        or certified
    )


@asynccontextmanager
async def _statuses(context: Any) -> AsyncIterator[None]:
    try:
        yield
    except ApiError as fault:
        await _end(context, fault)
    except grpc.aio.InternalError:
        raise asyncio.CancelledError from None  # the client left during a write, which gRPC would log
    except Exception:
        _log.exception("A fault in ionowatch itself, as it answered a call.")
        await _end(context, ApiError("INTERNAL", "a fault in ionowatch itself. The server's log has it."))


async def _end(context: Any, fault: ApiError) -> None:
    wait_ms = math.ceil(1000 * fault.retry_after_s)
    trailers = (("grpc-retry-pushback-ms", str(wait_ms)),) if wait_ms else ()
    try:
        await context.abort(grpc.StatusCode[fault.code], fault.message, trailers)
    except grpc.aio.InternalError:
        raise asyncio.CancelledError from None
