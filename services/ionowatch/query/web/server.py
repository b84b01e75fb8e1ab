"""The page's server: its data routes, each of which asks for access first, and its listening."""

import errno
import logging
import os
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import asynccontextmanager
from functools import partial

from aiohttp import web

from ionowatch.errors import ApiError, InputError
from ionowatch.query.backend import Backend
from ionowatch.query.web import answers, forecasts, frames, places
from ionowatch.query.web.assets import asset_routes
from ionowatch.query.web.bodies import Body, SharedBodies
from ionowatch.query.web.frames import Situation
from ionowatch.query.web.guards import (
    add_safety_headers,
    explain_refusals,
    only_loopback_names,
    refuse_other_sites,
)
from ionowatch.support.network import is_loopback

MakeAnswer = Callable[..., Awaitable[object]]
MakeMetrics = Callable[[], bytes]

_LIVE_LASTS_S = 0.9  # under the second between a viewer's requests
_MAX_SHARED = 128
_MAX_BODY_BYTES = 2000
_PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"

_log = logging.getLogger(__name__)


class DataRoutes:
    """The page's /data routes, and /access."""

    def __init__(self, backend: Backend, situation: Callable[[], Situation]) -> None:
        self._backend, self._situation = backend, situation
        self._shared = SharedBodies(_MAX_SHARED)

    def routes(self) -> list[web.RouteDef]:
        frame, span = partial(frames.frame, situation=self._situation), ("from_gps", "to_gps")
        return [
            web.get("/access", self._access),
            self._route("indices", answers.indices, 2, "settings"),
            self._route("map", frame, _LIVE_LASTS_S, "settings", "index", "time_gps"),
            self._route("series", answers.series, 5, "settings", "index", "station", *span),
            self._route("quality", answers.quality, 5, "settings", "station", *span),
            self._route("activity", answers.activity, 5, "settings", "index", *span),
            self._route("alerts", answers.alerts, 2),
            self._route("forecast", forecasts.overview, 10, "settings", "time_gps"),
            self._route("bubbles", forecasts.of_station, 3, "settings", "time_gps", "station", *span),
            self._route("highest", answers.highest, 5, "settings", "index", *span),
            self._route("nights", answers.nights, 30, "settings", "page_token"),
            self._private_route("arrival", forecasts.of_place),
            self._private_route("outlook", places.outlook),
            self._private_route("towns", places.towns),
        ]

    def metrics_route(self, metrics: MakeMetrics) -> web.RouteDef:
        async def get(request: web.Request) -> web.Response:
            self._admit(request)
            return web.Response(body=metrics(), headers={"Content-Type": _PROMETHEUS_TEXT})

        return web.get("/metrics", get)

    def _admit(self, request: web.Request) -> None:
        refuse_other_sites(request)
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        self._backend.admit(token.strip() if scheme.lower() == "bearer" else "", request.remote or "")

    async def _access(self, request: web.Request) -> web.Response:
        return Body.of_json({"needs_token": self._backend.needs_token}).response(request, "no-store")

    def _private_route(self, name: str, answer: MakeAnswer) -> web.RouteDef:
        """Route a question that may tell where the viewer stands. It comes in the body, and is not cached."""

        async def post(request: web.Request) -> web.Response:
            self._admit(request)
            if request.content_length is None or request.content_length > _MAX_BODY_BYTES:
                raise ApiError(
                    "OUT_OF_RANGE", f"body: give a Content-Length of up to {_MAX_BODY_BYTES} bytes."
                )
            found = await answer(self._backend, await request.read())
            return Body.of_json(found, effort=3).response(request, "no-store")

        return web.post(f"/data/{name}", post)

    def _route(self, name: str, answer: MakeAnswer, lasts_s: float, *fields: str) -> web.RouteDef:
        async def make(arguments: Mapping[str, str]) -> Body:
            return Body.of_json(await answer(self._backend, **arguments), effort=3)

        async def get(request: web.Request) -> web.Response:
            self._admit(request)
            if unknown := sorted(request.query.keys() - fields):
                takes = ", ".join(fields) or "none"
                raise ApiError("INVALID_ARGUMENT", f"{unknown[0]}: no such field. This route takes {takes}.")
            arguments = {field: request.query.get(field, "") for field in fields}
            body = await self._shared.get((name, *arguments.values()), lasts_s, partial(make, arguments))
            return body.response(request, "no-store")

        return web.get(f"/data/{name}", get)


@asynccontextmanager
async def serving_page(
    backend: Backend,
    address: tuple[str, int],
    *,
    any_port: bool = False,
    situation: Callable[[], Situation] = Situation,
    metrics: MakeMetrics | None = None,
) -> AsyncIterator[str]:
    """Serves the page, and gives its URL. With `any_port`, a free port stands in for one that is taken."""
    host, port = address
    app = application(backend, host, situation, metrics)

    # aiohttp quotes a malformed request in its log, and with it any token.
    protocol_log = _log.getChild("protocol")
    protocol_log.disabled = True
    runner = web.AppRunner(
        app, access_log=None, logger=protocol_log, handler_cancellation=True, shutdown_timeout=0.5
    )
    await runner.setup()
    try:
        await _listen(runner, backend, host, port, any_port)
        name = {"": "localhost", "0.0.0.0": "localhost", "::": "localhost"}.get(host, host)
        name = f"[{name}]" if ":" in name else name
        yield f"{'https' if backend.tls else 'http'}://{name}:{runner.addresses[0][1]}/"
    finally:
        await runner.cleanup()


def application(
    backend: Backend, host: str, situation: Callable[[], Situation], metrics: MakeMetrics | None = None
) -> web.Application:
    app = web.Application(middlewares=[explain_refusals])
    # A token or TLS stops a site that has pointed its own name at this machine. Otherwise this must.
    if is_loopback(host) and not backend.needs_token and not backend.tls:
        app.middlewares.append(only_loopback_names)
    app.on_response_prepare.append(add_safety_headers)
    data = DataRoutes(backend, situation)
    app.add_routes([*asset_routes(), *data.routes(), *([data.metrics_route(metrics)] if metrics else [])])
    return app


async def _listen(runner: web.AppRunner, backend: Backend, host: str, port: int, any_port: bool) -> None:
    try:
        await web.TCPSite(runner, host, port, ssl_context=backend.tls).start()
    except OSError as fault:
        if not (any_port and fault.errno == errno.EADDRINUSE):
            cause = os.strerror(fault.errno) if fault.errno and fault.errno > 0 else fault.strerror
            raise InputError(
                f"the page can't listen on {host}:{port}: {cause}. Give --http another HOST:PORT."
            ) from None
        _log.info("Port %d is taken, so the page uses another.", port)
        await _listen(runner, backend, host, 0, any_port=False)
