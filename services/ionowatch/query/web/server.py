"""Puts the routes together, and listens."""

import errno
import logging
import os
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from aiohttp import web

from ionowatch.errors import InputError
from ionowatch.query.backend import Backend
from ionowatch.query.web.assets import asset_routes
from ionowatch.query.web.data import DataRoutes
from ionowatch.query.web.guards import add_safety_headers, explain_refusals, only_loopback_names
from ionowatch.support.network import is_loopback

_log = logging.getLogger(__name__)


@asynccontextmanager
async def serving_page(
    backend: Backend,
    address: tuple[str, int],
    *,
    any_port: bool = False,
    is_warming_up: Callable[[], bool] = lambda: False,
) -> AsyncIterator[str]:
    """Serves the page, and gives its URL. With `any_port`, a free port stands in for one that is taken."""
    host, port = address
    app = application(backend, host, is_warming_up)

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


def application(backend: Backend, host: str, is_warming_up: Callable[[], bool]) -> web.Application:
    app = web.Application(middlewares=[explain_refusals])
    # A token or TLS stops a site that has pointed its own name at this machine. Otherwise this must.
    if is_loopback(host) and not backend.needs_token and not backend.tls:
        app.middlewares.append(only_loopback_names)
    app.on_response_prepare.append(add_safety_headers)
    app.add_routes([*asset_routes(), *DataRoutes(backend, is_warming_up).routes()])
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
