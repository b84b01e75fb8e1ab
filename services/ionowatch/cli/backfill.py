"""Send observation files, or a network's last days, through a cluster, which stores what `process` would."""

import argparse
from collections.abc import Mapping
from contextlib import AsyncExitStack, ExitStack, closing
from dataclasses import replace
from datetime import date
from functools import partial
from typing import TYPE_CHECKING

from ionowatch.cli.downloads import add_downloads, read_order, stations_of
from ionowatch.cli.options import add_settings
from ionowatch.cli.request import add_request, read_request
from ionowatch.cli.servers import add_cluster, add_timeout, kafka_at, read_cluster
from ionowatch.config.cluster import ClusterSettings

if TYPE_CHECKING:
    from ionowatch.cli.report import Report
    from ionowatch.run.batch import BatchRequest
    from ionowatch.sources.archives.ledger import Ledger
    from ionowatch.sources.archives.order import DownloadRequest

_FIRST_ANSWER_S = 15

RowCounts = Mapping[str, Mapping[int, int]]  # that are stored, by station and day


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_request(parser)
    add_timeout(parser, 600, "give up once the cluster has done nothing for this long")
    add_downloads(parser, daily=True)
    add_settings(parser)
    add_cluster(parser)


def run(args: argparse.Namespace) -> int:
    from ionowatch.cli.report import Report
    from ionowatch.config import load_method
    from ionowatch.gnss.time import format_day
    from ionowatch.model.day import StationDay
    from ionowatch.model.indices import RECEIVER_INDICES, select_indices
    from ionowatch.run.batch.events import Note
    from ionowatch.run.batch.runner import run as process
    from ionowatch.sources.archives.ledger import Ledger

    settings, _ = read_cluster(args)
    request = read_request(args, *load_method(args.config), tec=args.fetch_biases)
    if not args.index:  # the settings choose among the indices of observations alone
        request = replace(request, indices=select_indices([*request.indices, *RECEIVER_INDICES]))
    rows: dict[str, Mapping[int, int]] = {}
    if (order := read_order(args, request)) and order.networks:
        destination = _destination(settings, request) + " with fetched biases" * args.fetch_biases
        order = replace(order, ledger=Ledger(order.cache, destination, bool(args.again)))
    with closing(Report()) as report:
        if args.dry_run:
            for event in process(request, stations_of(order)):
                if not isinstance(event, StationDay):
                    report.show(event)
        else:
            rows |= _send(request, order, settings, args.wait, report)
        if order and order.ledger and (spared := order.ledger.spared):
            report.show(Note(f"stored before: {spared:,} of the stations' days. --again sends them too."))
    for station, days in sorted(rows.items()):
        if stored := sorted(day_ms for day_ms, count in days.items() if count):
            span = " to ".join(dict.fromkeys(map(format_day, (stored[0], stored[-1]))))
            print(f"{station}  {span}  {sum(days.values()):,} rows stored, as {request.settings.label()}")
    return report.conclude(order)


def _send(
    request: "BatchRequest",
    order: "DownloadRequest | None",
    settings: ClusterSettings,
    wait_s: float,
    report: "Report",
) -> RowCounts:
    import asyncio
    import secrets

    from ionowatch.run.cluster.backfill import Backfill, BackfillMessage, backfill_messages

    name, stack = secrets.token_hex(8), AsyncExitStack()
    # The loop runs only while a message is sent, since the worker processes need the main thread.
    with asyncio.Runner() as loop, ExitStack() as afterwards:
        afterwards.callback(lambda: loop.run(stack.aclose()))
        broker, topics = loop.run(stack.enter_async_context(kafka_at(settings, min(wait_s, _FIRST_ANSWER_S))))
        backfill = Backfill(name, broker, topics, wait_s, report.show)
        stack.push_async_callback(backfill.close)
        if order and order.ledger:  # even a run that is cut short spares the next one some work
            afterwards.callback(_confirm, order.ledger, backfill.rows)
        with closing(stations_of(order)(request, partial(backfill_messages, name))) as events:
            for event in events:
                if isinstance(event, BackfillMessage):
                    loop.run(backfill.send(event))
                else:
                    report.show(event)
        loop.run(backfill.finish())
    return backfill.rows


def _destination(settings: ClusterSettings, request: "BatchRequest") -> str:
    """Describe all that decides which rows a file gives and where they go, as a key for the ledger."""
    parts = settings.kafka, settings.prefix, request.settings.label(), sorted(request.indices)
    return repr((*parts, request.position_m, *map(str, request.biases), *["bubbles"] * request.bubbles))


def _confirm(ledger: "Ledger", rows: RowCounts) -> None:
    from ionowatch.gnss.time import format_day

    for station, days in rows.items():
        ledger.confirm(station, (date.fromisoformat(format_day(ms)) for ms, count in days.items() if count))
