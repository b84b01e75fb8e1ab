"""Compute the indices from observation files, and write them as CSV."""

import argparse
import os
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

from ionowatch.cli.options import add_settings, read_settings
from ionowatch.errors import InputError
from ionowatch.indices import INDEX_NAMES, select_indices


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="+", type=_path, metavar="PATH", help="files or folders; orbits among them are used")
    add(
        "--orbits",
        action="append",
        default=[],
        type=_path,
        metavar="PATH",
        help="more orbits; may be repeated",
    )
    add(
        "--out", default="results", type=_path, metavar="DIR", help="folder for the results (default results)"
    )
    indices = f"irregularity, scintillation, all (the default), or any of {', '.join(INDEX_NAMES)}"
    add("--index", action="append", metavar="NAME,...", help=indices)
    add("--position", metavar="X,Y,Z", help="the station's Earth-centred position, in metres")
    add("--station", metavar="NAME", help="names the one station, or chooses among several: NAME,...")
    add("--date", metavar="YYYY-MM-DD", help="the day on which an RTCM capture starts")
    store = (
        "also store in ClickHouse: a folder for the embedded engine, or a server's URL (or IONOWATCH_STORE)"
    )
    add("--store", default=os.environ.get("IONOWATCH_STORE"), metavar="DSN", help=store)
    add("--jobs", metavar="N", help="processes that share the stations (default one for each core)")
    add_settings(parser)


def run(args: argparse.Namespace) -> int:
    from ionowatch import batch
    from ionowatch.bus.day import StationDay
    from ionowatch.cli.report import Report
    from ionowatch.gnss.time import parse_day

    request = batch.Request(
        tuple(args.paths),
        read_settings(args),
        tuple(args.orbits),
        select_indices(",".join(args.index or ["all"])),
        () if args.station is None else batch.parse_stations(args.station),
        None if args.position is None else batch.parse_position(args.position),
        None if args.date is None else parse_day(args.date),
        args.out,
        hand_over=bool(args.store),
        jobs=_jobs(args.jobs),
    )
    _check_writable(args.out)
    with ExitStack() as stack:
        store = None
        if args.store:
            from ionowatch.store import open_store

            store = stack.enter_context(open_store(args.store))
        report = stack.enter_context(closing(Report()))
        for event in stack.enter_context(closing(batch.run(request))):
            if not isinstance(event, StationDay):
                report.show(event)
            elif store:
                try:
                    store.write_day(event)
                except InputError as fault:
                    report.show(batch.Failure(f"{fault} From here on, results go only to the CSV files."))
                    store = None
    report.sum_up(request.settings, args.out)
    return 1 if report.failures else 0


def _path(text: str) -> Path:
    return Path(os.path.expanduser(text))  # noqa: PTH111, Path's can raise


def _jobs(given: str | None) -> int:
    if given is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not given.isdecimal() or int(given) < 1:
        raise InputError(f"--jobs can't be {given!r}: give a whole number from 1 up.")
    return int(given)


def _check_writable(out: Path) -> None:
    """Better now than after an hour's work."""
    try:
        nearest = next(folder for folder in (out, *out.absolute().parents) if folder.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as fault:
        raise InputError(f"{out}: {fault.strerror}. Pass --out a folder that can be written to.") from None
