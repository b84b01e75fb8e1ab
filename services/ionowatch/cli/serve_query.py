"""Puts the query role together. The API and the page answer from the start, whether Kafka is there or not."""

import argparse
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

from ionowatch.cli.limits import allow_many_files
from ionowatch.cli.options import read_query, read_settings
from ionowatch.cli.servers import read_cluster, server_access
from ionowatch.config import load_alerting, load_method
from ionowatch.config.partners import read_partners
from ionowatch.pipeline.store import open_store
from ionowatch.pipeline.store.reader import ClickHouseReader
from ionowatch.query.hub import Hub
from ionowatch.query.server import serving
from ionowatch.query.web import serving_page
from ionowatch.run.cluster.brokers.kafka import KafkaBroker
from ionowatch.run.cluster.host import ServiceHost
from ionowatch.run.cluster.query import QueryService
from ionowatch.run.cluster.service import RoleContext
from ionowatch.run.cluster.topics import Topics


@asynccontextmanager
async def query_host(args: argparse.Namespace) -> AsyncIterator[tuple[ServiceHost, dict[str, object]]]:
    """Start the API and the page, and give the role's host with their addresses, for the log."""
    settings, dsn = read_cluster(args)
    query, partners = read_query(args)
    method = read_settings(args, load_method(args.config)[0])
    reader = ClickHouseReader(partial(open_store, dsn, server_access(settings, dsn), migrating=False))
    context, hub = RoleContext("query", KafkaBroker(settings), Topics(settings)), Hub(query.stale_s)
    alerting = load_alerting(args.config)
    allow_many_files()
    async with (
        serving(
            query, partners, hub, reader, method, read_partners=partial(read_partners, query, os.environ)
        ) as backend,
        serving_page(backend, query.http_address) as url,
    ):
        service = QueryService(context, hub, alerting, backend.get_place_forecast)
        yield ServiceHost(context, service, needs_kafka=False), {"grpc": backend.grpc_address, "page": url}
