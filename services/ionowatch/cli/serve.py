"""Run one role of a cluster, joined to the others by Kafka."""

import argparse
import os
from contextlib import AsyncExitStack
from functools import partial
from typing import TYPE_CHECKING

from ionowatch.cli.options import add_query
from ionowatch.cli.servers import add_cluster, read_cluster, server_access
from ionowatch.errors import InputError
from ionowatch.support.network import host_and_port

if TYPE_CHECKING:
    from ionowatch.run.cluster.host import ServiceHost

ROLES = ("ingest", "edit", "detrend", "index", "store", "query")

_STORE_NICENESS = 10  # on cores that the roles share, live values go before stored rows

_FIRST_PORT = 9470


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("role", choices=ROLES, metavar="ROLE", help=", ".join(ROLES))
    probes = f"for /healthz, /readyz and /metrics (default 127.0.0.1, from {_FIRST_PORT} on by role)"
    parser.add_argument("--probes", metavar="HOST:PORT", help=probes)
    add_cluster(parser, with_store=True)
    add_query(parser)


def run(args: argparse.Namespace) -> int:
    import asyncio
    import logging

    from ionowatch.run.cluster.logs import log_as_json

    log_as_json(args.role)
    log = logging.getLogger("ionowatch")
    try:
        asyncio.run(_serve(args))
    except InputError as fault:
        log.critical("%s", fault)
        return 2
    except KeyboardInterrupt:  # before the loop took over the signals
        pass
    except Exception:
        log.critical("A fault in ionowatch itself.", exc_info=True)
        return 1
    log.info("Stopped.")
    return 0


async def _serve(args: argparse.Namespace) -> None:
    import asyncio
    import logging
    import signal

    from ionowatch import __version__

    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    try:
        address = host_and_port(args.probes or "127.0.0.1", _FIRST_PORT + ROLES.index(args.role))
    except ValueError as fault:
        raise InputError(f"--probes can't be {args.probes!r}: {fault}.") from None
    async with AsyncExitStack() as stack:
        if args.role == "query":
            from ionowatch.cli.serve_query import query_host

            host, fields = await stack.enter_async_context(query_host(args))
        else:
            host, fields = _host(args), {}
        fields["probes_port"] = await stack.enter_async_context(host.probes(*address))
        logging.getLogger("ionowatch").info("ionowatch %s starts.", __version__, extra={"fields": fields})
        await host.run(stop)


def _host(args: argparse.Namespace) -> "ServiceHost":
    from ionowatch.cli.limits import allow_many_files
    from ionowatch.run.cluster.brokers.kafka import KafkaBroker
    from ionowatch.run.cluster.host import ServiceHost
    from ionowatch.run.cluster.service import RoleContext
    from ionowatch.run.cluster.topics import Topics

    settings, dsn = read_cluster(args)
    context = RoleContext(args.role, KafkaBroker(settings), Topics(settings))
    if args.role == "store":
        from ionowatch.pipeline.store import open_store
        from ionowatch.run.cluster.store import StoreService

        if hasattr(os, "nice"):
            os.nice(_STORE_NICENESS)
        connect = partial(open_store, dsn, server_access(settings, dsn), migrating=False)
        return ServiceHost(context, StoreService(context, connect))

    from ionowatch.run.precompile import precompile

    if args.role == "ingest":
        from ionowatch.config import load
        from ionowatch.run.cluster.ingest.role import IngestService

        if not args.config:
            raise InputError("ingest needs a settings file that names the casters. Pass --config FILE.")
        allow_many_files()
        return ServiceHost(context, IngestService(context, load(args.config)), partial(precompile, args.role))

    from ionowatch.run.cluster.stages.role import StageService

    return ServiceHost(context, StageService(context), partial(precompile, args.role))
