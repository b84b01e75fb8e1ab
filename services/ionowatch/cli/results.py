"""The flags that say which earlier results to read, from a folder or from the store."""

import argparse
import difflib
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ionowatch.cli.request import path
from ionowatch.errors import InputError, printable
from ionowatch.model.settings import Settings, parse_label

if TYPE_CHECKING:
    from ionowatch.model.results import DayKey, ResultFilter, ResultReader


def add_results(parser: argparse.ArgumentParser, takes_times: bool = False) -> None:
    add = parser.add_argument
    add("results", nargs="?", type=path, metavar="RESULTS", help="a folder that process wrote")
    store = "read ClickHouse instead: the embedded engine's folder, or a server's URL (or IONOWATCH_STORE)"
    add("--store", metavar="DSN", help=store)
    add("--station", metavar="NAME,...", help="only these stations")
    first = (
        "the first day, like 2014-12-20 or 2014-354" + ", or a GPS time like 2014-12-20T21:30" * takes_times
    )
    add("--from", dest="first_day", metavar="DAY", help=first)
    add(
        "--to",
        dest="last_day",
        metavar="DAY",
        help="the last day" + ", or the end of the range" * takes_times,
    )
    label = "which results, if several settings made them: a label like 'v1' or 'v1 mask=20'"
    add("--settings", metavar="LABEL", help=label)


@contextmanager
def open_results(
    args: argparse.Namespace,
    fail: Callable[[str], None] | None = None,
    days_ms: tuple[int, int] | None = None,
) -> Iterator["ResultReader"]:
    """Open the results that the flags choose: at least one day, and all of one label.

    They are from a folder unless `args.results` is None.

    With a `fail` to tell, an unreadable file or a named station with no results doesn't stop the rest.
    `days_ms`, the first day and the last, stand in for --from and --to where the caller has read those.
    """
    wanted = _wanted(args, days_ms)
    label = None if args.settings is None else parse_label(args.settings, "--settings")
    if args.results is not None:
        from ionowatch.products.csv import folder

        if args.store:
            raise InputError("give either a folder of results or --store, not both.")
        spans = folder.find_spans(args.results)
        if not spans:
            raise _no_folder(args.results)
        keys = folder.find_days(args.results, wanted, fail)
        yield folder.FolderResults(args.results, _chosen(keys, label, wanted, spans, args.results, fail))
    elif dsn := args.store or os.getenv("IONOWATCH_STORE"):
        from ionowatch.config import load_cluster, store_access
        from ionowatch.pipeline.store import open_existing, results

        with open_existing(dsn, store_access(load_cluster(None, {})[0])) as store:
            keys, spans = results.find_days(store, wanted), results.find_spans(store)
            yield results.StoreResults(store, _chosen(keys, label, wanted, spans, store.address, fail))
    else:
        raise InputError("say which results to read: give the folder that process wrote, or --store DSN.")


def _wanted(args: argparse.Namespace, days_ms: tuple[int, int] | None) -> "ResultFilter":
    from ionowatch.gnss.time import date_ms
    from ionowatch.model.results import ResultFilter
    from ionowatch.run.batch import parse_stations
    from ionowatch.sources.archives.dates import parse_day_flag

    wanted = ResultFilter(() if args.station is None else tuple(dict.fromkeys(parse_stations(args.station))))
    if days_ms:
        return ResultFilter(wanted.stations, *days_ms)
    if args.first_day is not None:
        wanted = wanted._replace(first_day_ms=date_ms(parse_day_flag(args.first_day, "--from")))
    if args.last_day is not None:
        wanted = wanted._replace(last_day_ms=date_ms(parse_day_flag(args.last_day, "--to")))
    if wanted.last_day_ms < wanted.first_day_ms:
        raise InputError(f"--to {args.last_day} is before --from {args.first_day}. Swap them.")
    return wanted


def _no_folder(folder: Path) -> InputError:
    from ionowatch.pipeline.store.connection import MARKER

    if not folder.is_dir():
        cause = "this is a file" if folder.exists() else "there is no such folder"
        return InputError(f"{folder}: {cause}. Give the folder that process wrote with --out.")
    if (folder / MARKER).exists():
        return InputError(f"{folder}: this is a store. Put --store before it.")
    return InputError(
        f"{folder}: there are no results here, which are named STATION/YYYY-MM-DD.csv. "
        "Give the folder that process wrote with --out."
    )


def _chosen(
    keys: Sequence["DayKey"],
    label: str | None,
    wanted: "ResultFilter",
    spans: Mapping[str, tuple[int, int]],
    source: object,
    fail: Callable[[str], None] | None,
) -> list["DayKey"]:
    if not keys:
        lacks = [_lack(station, spans) for station in wanted.stations or ("",)]
        raise InputError(f"{source}: {' '.join(lacks)}")
    labels = sorted({key.label for key in keys})
    offer = printable(" or ".join(f"--settings '{each}'" for each in labels))
    if label is None and len(labels) > 1:
        raise InputError(f"{source}: these results were made with different settings. Pass {offer}.")
    if label not in (None, *labels):
        raise InputError(f"{source}: none of these results has the settings {label!r}. Pass {offer}.")
    label = label or labels[0]
    try:
        Settings.of_label(label)
    except InputError as fault:
        raise InputError(f"{source}: the settings {label[:80]!r} can't be read: {fault}") from None

    chosen = [key for key in keys if key.label == label]
    for station in sorted(set(wanted.stations) - {key.station for key in chosen}):
        has_others = any(key.station == station for key in keys)
        lack = (
            f"{station} has no results with the settings {label!r}." if has_others else _lack(station, spans)
        )
        if fail is None:
            raise InputError(f"{source}: {lack}")
        fail(f"{source}: {lack}")
    return chosen


def _lack(station: str, spans: Mapping[str, tuple[int, int]]) -> str:
    """Explain why there are no results of a station, or of any if `station` is empty."""
    from ionowatch.gnss.time import format_day

    if not spans:
        return "there are no results yet."
    if station and station not in spans:
        nearest = ", ".join(difflib.get_close_matches(station, spans, 3, cutoff=0))
        return f"there is no station {station}. The nearest: {printable(nearest)}."
    firsts_ms, lasts_ms = zip(*([spans[station]] if station else spans.values()), strict=True)
    days = " to ".join(dict.fromkeys(map(format_day, (min(firsts_ms), max(lasts_ms)))))
    whose = f" of {station}" if station else ""
    return f"no results{whose} could be read for those days. The days on record{whose}: {days}."
