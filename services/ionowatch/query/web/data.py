"""The routes that give data. Each asks for access first."""

from collections.abc import Awaitable, Callable, Mapping
from functools import partial

from aiohttp import web

from ionowatch.errors import ApiError
from ionowatch.query.backend import Backend
from ionowatch.query.web import answers
from ionowatch.query.web.bodies import Body, SharedBodies
from ionowatch.query.web.guards import refuse_other_sites

MakeAnswer = Callable[..., Awaitable[object]]

_LIVE_LASTS_S = 0.9  # under the second between a viewer's requests
_MAX_SHARED = 128


class DataRoutes:
    """The page's /data routes, and /access."""

    def __init__(self, backend: Backend, is_warming_up: Callable[[], bool]) -> None:
        self._backend, self._is_warming_up = backend, is_warming_up
        self._shared = SharedBodies(_MAX_SHARED)

    def routes(self) -> list[web.RouteDef]:
        frame, span = partial(answers.frame, is_warming_up=self._is_warming_up), ("from_gps", "to_gps")
        return [
            web.get("/access", self._access),
            self._route("indices", answers.indices, 2, "settings"),
            self._route("map", frame, _LIVE_LASTS_S, "settings", "index", "time_gps"),
            self._route("series", answers.series, 5, "settings", "index", "station", *span),
            self._route("activity", answers.activity, 5, "settings", "index", *span),
            self._route("alerts", answers.alerts, 2),
        ]

    async def _access(self, request: web.Request) -> web.Response:
        return Body.of_json({"needs_token": self._backend.needs_token}).response(request, "no-store")

    def _route(self, name: str, answer: MakeAnswer, lasts_s: float, *fields: str) -> web.RouteDef:
        async def make(arguments: Mapping[str, str]) -> Body:
            return Body.of_json(await answer(self._backend, **arguments), effort=3)

        async def get(request: web.Request) -> web.Response:
            refuse_other_sites(request)
            scheme, _, token = request.headers.get("Authorization", "").partition(" ")
            self._backend.admit(token.strip() if scheme.lower() == "bearer" else "", request.remote or "")
            if unknown := sorted(request.query.keys() - fields):
                takes = ", ".join(fields) or "none"
                raise ApiError("INVALID_ARGUMENT", f"{unknown[0]}: no such field. This route takes {takes}.")
            arguments = {field: request.query.get(field, "") for field in fields}
            body = await self._shared.get((name, *arguments.values()), lasts_s, partial(make, arguments))
            return body.response(request, "no-store")

        return web.get(f"/data/{name}", get)
