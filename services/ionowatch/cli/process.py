"""Compute the indices from observation files or a network's archive, and write them as CSV."""

import argparse
import gc
import os
from contextlib import ExitStack, closing
from dataclasses import replace

from ionowatch.cli.downloads import add_downloads, read_order, stations_of
from ionowatch.cli.options import add_settings
from ionowatch.cli.products import add_products, check_products, draw_products, figures_need_tec
from ionowatch.cli.request import add_request, check_writable, path, read_request
from ionowatch.errors import InputError

_YOUNG_OBJECTS = 300_000  # between two collections of garbage, of which a run makes little


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_request(parser)
    add = parser.add_argument
    add("--out", default="results", type=path, metavar="DIR", help="folder for the results (default results)")
    store = (
        "also store in ClickHouse: a folder for the embedded engine, or a server's URL (or IONOWATCH_STORE)"
    )
    add("--store", default=os.environ.get("IONOWATCH_STORE"), metavar="DSN", help=store)
    tables = "also write these tables, like rot, each to a folder of its own in --out"
    add("--table", action="append", default=[], metavar="NAME,...", help=tables)
    add("--parquet", action="store_true", help="also write each CSV file as Parquet, in --out/parquet")
    add_downloads(parser)
    add_products(parser)
    add_settings(parser)


def run(args: argparse.Namespace) -> int:
    if args.is_program:
        gc.set_threshold(_YOUNG_OBJECTS)
    from ionowatch.cli.report import Report
    from ionowatch.model.day import StationDay
    from ionowatch.model.tables import Tec, table_named
    from ionowatch.products.parquet import require_pyarrow
    from ionowatch.run import batch
    from ionowatch.support.memory import keep_freed_memory

    if args.is_program:
        keep_freed_memory()
    tables = dict.fromkeys(table_named(name) for name in ",".join(args.table).split(",") if name.strip())
    request = replace(
        read_request(args, tec=Tec in tables or args.fetch_biases or figures_need_tec(args)),
        out=args.out,
        tables=tuple(tables),
        hand_over=bool(args.store),
        parquet=args.parquet,
        bubbles=args.bubbles or any(kind.of_bubbles for kind in tables),
    )
    if args.parquet:
        require_pyarrow()
    check_products(args)
    order = read_order(args, request)
    check_writable(args.out, "--out")
    with ExitStack() as stack:
        store = None
        if args.store and not args.dry_run:
            from ionowatch.config import load_cluster, store_access
            from ionowatch.pipeline.store import open_store

            store = stack.enter_context(open_store(args.store, store_access(load_cluster(None, {})[0])))
        report = stack.enter_context(closing(Report()))
        for event in stack.enter_context(closing(batch.run(request, stations_of(order)))):
            if not isinstance(event, StationDay):
                report.show(event)
            elif store:
                try:
                    store.write_day(event)
                except InputError as fault:
                    report.show(batch.Failure(f"{fault} From here on, results go only to the CSV files."))
                    store = None
    report.sum_up(request.settings, args.out)
    report.failures += draw_products(
        args, args.out, request.settings, request.indices, report.summaries, request.jobs
    )
    return report.conclude(order)
