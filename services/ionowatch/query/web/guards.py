"""Keeps other sites away from the page's data, and turns refusals into HTTP answers."""

import ipaddress
import logging
import math
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from ionowatch.errors import ApiError

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Server": "ionowatch",
}
_STATUSES = {
    "INVALID_ARGUMENT": 400,
    "OUT_OF_RANGE": 400,
    "UNAUTHENTICATED": 401,
    "PERMISSION_DENIED": 403,
    "NOT_FOUND": 404,
    "FAILED_PRECONDITION": 409,
    "RESOURCE_EXHAUSTED": 429,
    "UNAVAILABLE": 503,
    "DEADLINE_EXCEEDED": 504,
}

_log = logging.getLogger(__name__)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return f".{host.lower()}".endswith(".localhost")


async def add_safety_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


@web.middleware
async def only_loopback_names(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        name = urlsplit(f"//{request.host}").hostname or ""
    except ValueError:
        name = ""
    if not is_loopback(name):
        raise ApiError(
            "PERMISSION_DENIED",
            "Host: this page has no tokens, so it answers only to localhost or a loopback address. "
            "Use one of those, and have any proxy send it as the Host.",
        )
    return await handler(request)


def refuse_other_sites(request: web.Request) -> None:
    """Raise ApiError for a request that another site made.

    A browser says where a request comes from. Other clients say nothing, and pass.
    """
    site, origin = request.headers.get("Sec-Fetch-Site"), request.headers.get("Origin")
    is_foreign = origin is not None and origin.partition("://")[2] != request.host
    if is_foreign if site is None else site not in ("same-origin", "none"):
        raise ApiError("PERMISSION_DENIED", "Origin: other sites can't read this page's data. Use the API.")


@web.middleware
async def explain_refusals(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except web.HTTPException:
        raise
    except ApiError as refusal:
        return _answer(refusal)
    except Exception:
        _log.exception("A fault in ionowatch itself, as it served the page.")
        return _answer(ApiError("INTERNAL", "a fault in ionowatch itself. The server's log has the cause."))


def _answer(refusal: ApiError) -> web.Response:
    headers = {"Cache-Control": "no-store"}
    if refusal.retry_after_s:
        headers["Retry-After"] = str(math.ceil(refusal.retry_after_s))
    if refusal.code == "UNAUTHENTICATED":
        headers["WWW-Authenticate"] = "Bearer"
    body = {"code": refusal.code, "message": refusal.message}
    return web.json_response(body, status=_STATUSES.get(refusal.code, 500), headers=headers)
