"""The routes that hold none of the deployment's data: the page's files, and what lies under the map."""

import asyncio
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import cast, get_args

import numpy as np
from aiohttp import web

from ionowatch.model.geography import Detail, Layer, magnetic_equator, outlines
from ionowatch.model.magnetic import IGRF_YEARS
from ionowatch.query.web.bodies import Body, SharedBodies

_PAGE = Path(__file__).parent / "page"
_CONTENT_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_UNITS_PER_DEG = 200
_EQUATOR_HEIGHT_KM = 350.0  # that of the pierce points


def asset_routes() -> list[web.RouteDef]:
    shared = SharedBodies(len(IGRF_YEARS) + len(get_args(Detail)))

    async def once(request: web.Request, key: object, make: Callable[[], Body]) -> web.Response:
        body = await shared.get(key, math.inf, partial(asyncio.to_thread, make))
        return body.response(request, "no-cache")

    async def get_outlines(request: web.Request) -> web.Response:
        detail = cast(Detail, request.match_info["detail"])
        return await once(request, detail, partial(_outlines, detail))

    async def get_equator(request: web.Request) -> web.Response:
        year = min(max(int(request.match_info["year"]), IGRF_YEARS[0]), IGRF_YEARS[-1])
        return await once(request, year, partial(_equator, year))

    return [
        *(_file_route(path) for path in sorted(_PAGE.rglob("*")) if path.suffix in _CONTENT_TYPES),
        web.get(f"/geography/outlines/{{detail:{'|'.join(get_args(Detail))}}}", get_outlines),
        web.get("/geography/equator/{year:[0-9]{4}}", get_equator),
    ]


def _file_route(path: Path) -> web.RouteDef:
    body = Body.of(path.read_bytes(), f"{_CONTENT_TYPES[path.suffix]}; charset=utf-8")

    async def get_file(request: web.Request) -> web.Response:
        return body.response(request, "no-cache")

    return web.get(f"/{path.relative_to(_PAGE).as_posix()}".removesuffix("index.html"), get_file)


def _outlines(detail: Detail) -> Body:
    """Encode each shape as its steps in longitude and latitude, which are small whole numbers."""
    layers = {
        layer: [
            np.diff(np.rint(shape * _UNITS_PER_DEG).astype(int), axis=0, prepend=0).ravel().tolist()
            for shape in outlines(layer, detail)
        ]
        for layer in get_args(Layer)
    }
    return Body.of_json({"units_per_deg": _UNITS_PER_DEG, "layers": layers})


def _equator(year: int) -> Body:
    return Body.of_json(magnetic_equator(year, _EQUATOR_HEIGHT_KM).round(2).tolist())
