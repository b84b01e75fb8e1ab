"""The gRPC server."""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from ionowatch.errors import InputError
from ionowatch.model.settings import Settings
from ionowatch.model.store_reader import StoreReader
from ionowatch.query import limits
from ionowatch.query.access import AccessControl
from ionowatch.query.backend import Backend
from ionowatch.query.calls import Calls
from ionowatch.query.handlers import SERVICE, service_handler
from ionowatch.query.hub import Hub
from ionowatch.query.rehearsal import load_kernels
from ionowatch.query.reloading import Reloader
from ionowatch.query.settings import Partner, QuerySettings

_GRACE_S = 2
_OPTIONS = {
    "grpc.so_reuseport": 0,  # or a second server would silently take half of the calls
    "grpc.max_receive_message_length": limits.REQUEST_BYTES,
    "grpc.keepalive_time_ms": 30_000,  # frees the streams of a client that vanished
    "grpc.keepalive_timeout_ms": 20_000,
    "grpc.http2.min_ping_interval_without_data_ms": 10_000,
}

_log = logging.getLogger(__name__)


@asynccontextmanager
async def serving(
    settings: QuerySettings,
    partners: Sequence[Partner],
    hub: Hub,
    reader: StoreReader,
    method: Settings,
    any_port: bool = False,
    read_partners: Callable[[], Sequence[Partner]] | None = None,
) -> AsyncIterator[Backend]:
    """Serve gRPC, and close the store's reader at the end. `method` gives the deployment's own label.

    With `any_port`, a free port stands in if no address is set and the default is taken. Raises InputError if
    the API or the page would be open to a network by mistake. `read_partners` is called when the tokens file
    changes.
    """
    access = AccessControl(settings, partners)
    load_kernels()
    calls, checks = Calls(access, hub, reader, method), health.aio.HealthServicer()
    server = grpc.aio.server(handlers=[service_handler(calls, access)], options=list(_OPTIONS.items()))
    health_pb2_grpc.add_HealthServicer_to_server(checks, server)
    reflection.enable_server_reflection(
        [SERVICE.full_name, health.SERVICE_NAME, reflection.SERVICE_NAME], server
    )
    reloader = Reloader(settings, access, read_partners)
    calls.grpc_address = _listen(server, settings, reloader, any_port and not settings.grpc)
    for name in ("", SERVICE.full_name):
        await checks.set(name, health_pb2.HealthCheckResponse.SERVING)
    await server.start()
    reloading = asyncio.create_task(reloader.run())
    try:
        yield calls
    finally:
        reloading.cancel()
        await checks.enter_graceful_shutdown()
        hub.subscribers.dismiss()
        await server.stop(_GRACE_S)
        await reader.close()


def _listen(server: "grpc.aio.Server", settings: QuerySettings, reloader: Reloader, any_port: bool) -> str:
    host, port = settings.grpc_address
    shown = f"[{host}]" if ":" in host else host
    try:
        try:  # gRPC would give no cause
            socket.create_server(
                (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
            ).close()
        except OSError:
            if not any_port:
                raise
            _log.warning("Port %d is taken, so the API listens on another.", port)
            port = 0
        if settings.tls_cert_file:
            return f"{shown}:{server.add_secure_port(f'{shown}:{port}', reloader.grpc_credentials())}"
        return f"{shown}:{server.add_insecure_port(f'{shown}:{port}')}"
    except (OSError, RuntimeError) as fault:
        cause = str(getattr(fault, "strerror", fault)).partition(" (")[0]
        raise InputError(
            f"grpc: the API can't listen on {shown}:{port}: {cause}. Choose another address."
        ) from None
