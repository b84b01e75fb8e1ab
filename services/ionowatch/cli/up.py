"""Monitor live Ntrip streams, store their indices, and serve them as an API and a map."""

import argparse
import sys
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ionowatch.cli.limits import allow_many_files
from ionowatch.cli.options import add_query, read_query
from ionowatch.config import store_access
from ionowatch.errors import InputError

if TYPE_CHECKING:
    from ionowatch.cli.standalone import Standalone


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--config", type=Path, metavar="FILE", help="the settings file, in TOML")
    add("--demo", action="store_true", help="follow simulated stations, under a night of plasma bubbles")
    add("--store", metavar="DSN", help="a store's folder or URL. With no casters or --demo, it is only shown")
    add_query(parser)


def run(args: argparse.Namespace) -> int:
    if not (args.config or args.demo or args.store):
        raise InputError(
            "give --config FILE for your own casters, --demo for simulated stations, "
            "or --store DSN to show what is stored."
        )
    import asyncio
    import logging

    if args.is_program:  # the store's libraries would load these for nothing, into 100 MB
        sys.modules.update(dict.fromkeys({"pandas", "pyarrow"} - sys.modules.keys()))  # type: ignore[arg-type]
    from ionowatch.cli.board import Board
    from ionowatch.cli.standalone import Standalone
    from ionowatch.config import load, load_cluster
    from ionowatch.model.settings import Settings
    from ionowatch.pipeline.store import open_existing, open_store
    from ionowatch.run.precompile import second_compiler
    from ionowatch.run.standalone.demo import running_demo
    from ionowatch.run.standalone.snapshots import claim_state_folder
    from ionowatch.support.kernel import on_first_compile

    cluster, named_dsn = load_cluster(args.config, {})
    needs_casters = not (args.demo or args.store or named_dsn)
    config = load(args.config, needs_casters=needs_casters) if args.config else None
    settings = config.settings if config else Settings()
    query, partners = read_query(args)
    access = store_access(cluster)
    board, log = Board(), logging.getLogger("ionowatch")
    with ExitStack() as stack:
        log.addHandler(board)
        stack.callback(log.removeHandler, board)
        log.setLevel(logging.INFO)
        on_first_compile(lambda: log.info("Compiling for this machine. Later starts skip this step."))
        stack.enter_context(second_compiler())
        allow_many_files()
        demo = stack.enter_context(running_demo(config)) if args.demo else None
        if demo:
            log.info("The demo's stations are SIMULATED.")
            config = demo.config
        elif config and not config.casters:
            config = None
        if config:
            config = replace(config, store=args.store or config.store)
            stack.enter_context(claim_state_folder(config.state))
        dsn = config.store if config else args.store or named_dsn
        store = stack.enter_context((open_store if config else open_existing)(dsn, access))
        log.info("%s %s. Stop with Ctrl-C.", "Storing in" if config else "Showing", store.address)

        standalone = Standalone(query, partners, dsn, access, store, board, settings, config, demo)
        asyncio.run(_until_stopped(standalone))
        if not standalone.publisher:
            return 0
        writer = standalone.publisher.monitor.writer
        if writer.waiting_rows:
            log.error("%d rows are not stored yet. The next start stores them.", writer.waiting_rows)
        log.info("Stopped, with %d rows stored.", writer.stored_rows)
        return 1 if writer.waiting_rows else 0


async def _until_stopped(standalone: "Standalone") -> None:
    import asyncio
    import signal

    running = asyncio.create_task(standalone.run())

    def stop() -> None:
        if not running.cancelling():  # a second signal would cut the clean stop short
            running.cancel()

    for number in (signal.SIGINT, signal.SIGTERM, *([] if sys.platform == "win32" else [signal.SIGHUP])):
        with suppress(NotImplementedError):  # on Windows, asyncio itself turns Ctrl-C into a cancel
            asyncio.get_running_loop().add_signal_handler(number, stop)
    with suppress(asyncio.CancelledError):
        await running
