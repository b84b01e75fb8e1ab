"""The flags that say what to download."""

import argparse
import os
from collections.abc import Iterable
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ionowatch.cli.request import check_writable, path
from ionowatch.errors import InputError
from ionowatch.support.sizes import parse_size

if TYPE_CHECKING:
    from ionowatch.run.batch import BatchRequest
    from ionowatch.run.batch.runner import EachStation
    from ionowatch.sources.archives.layouts import Layouts
    from ionowatch.sources.archives.order import DownloadRequest

_OF_A_NETWORK = {"first": "--from", "last": "--to", "days": "--days", "again": "--again"}


def add_downloads(parser: argparse.ArgumentParser, daily: bool = False) -> None:
    group = parser.add_argument_group("downloads")
    add = group.add_argument
    networks = (
        "download in place of PATH: rbmc, rbmc-1s, calibra, calibra-ismr, gnss-sp, ramsac, igs, igs-1s, "
        "cddis, sopac, sonel, euref, noaa, ga, chain, or one of the settings file"
    )
    add("--network", action="append", metavar="NAME,...", help=networks)
    add("--from", dest="first", metavar="DATE", help="the first day, like 2014-12-20 or 2014-354")
    add("--to", dest="last", metavar="DATE", help="the last day (default the first)")
    if daily:
        add("--days", metavar="N", help="in place of --from: what is missing of the N days before today")
        add("--again", action="store_true", default=None, help="send even the days that were stored before")
    else:
        add_config(group)
        parser.set_defaults(days=None, again=None)
    add("--fetch-orbits", action="store_true", help="download the orbits for the days of PATH")
    add("--fetch-biases", action="store_true", help="download the biases that calibrate TEC, and give TEC")
    add_cache(group)
    add("--dry-run", action="store_true", help="list what would be downloaded, and do nothing")
    parser.set_defaults(dates_wanted="--days N, or --from DATE" if daily else "--from DATE")


def add_config(parser: "argparse._ActionsContainer") -> None:
    config = "the settings file, of which only the downloads are read (or IONOWATCH_CONFIG)"
    parser.add_argument(
        "--config", type=path, default=os.getenv("IONOWATCH_CONFIG") or None, metavar="FILE", help=config
    )


def add_cache(parser: "argparse._ActionsContainer") -> None:
    add = parser.add_argument
    cache = "folder for the downloads (or IONOWATCH_CACHE; default ~/.cache/ionowatch)"
    add("--cache", type=path, default=os.getenv("IONOWATCH_CACHE") or None, metavar="DIR", help=cache)
    add(
        "--cache-limit", metavar="SIZE", help="past this, the files longest unused are deleted (default 20GB)"
    )


def read_cache(args: argparse.Namespace, layouts: "Layouts") -> tuple[Path, int | None]:
    """The cache's folder, and its limit in bytes if the user has set one."""
    try:
        limit_bytes = layouts.cache_limit_bytes if args.cache_limit is None else parse_size(args.cache_limit)
    except InputError as fault:
        raise InputError(f"--cache-limit: {fault}") from None
    return args.cache or layouts.cache or _usual_cache(), limit_bytes


def read_order(args: argparse.Namespace, request: "BatchRequest") -> "DownloadRequest | None":
    """Build the download request from the flags, or return None if there is nothing to download."""
    _check_combination(args, request)
    if not (args.network or args.fetch_orbits or args.fetch_biases):
        return None
    from ionowatch.sources.archives.layouts import UNESP, UNLISTED, Layouts
    from ionowatch.sources.archives.order import DownloadRequest

    days = _days(args) if args.network else ()
    layouts = Layouts(args.config)
    cache, limit_bytes = read_cache(args, layouts)
    order = DownloadRequest(
        cache,
        layouts.file,
        layouts.orbits() if args.network or args.fetch_orbits else None,
        layouts.networks(_names(args.network)) if args.network else (),
        days,
        tuple(dict.fromkeys(request.stations)) if args.network else (),
        recent=args.days is not None,
        dry=args.dry_run,
        biases=layouts.biases() if args.fetch_biases else (),
        places=request.places,
        cache_limit_bytes=limit_bytes,
    )
    for network in order.networks:
        if network.listing in (UNESP, UNLISTED) and not (
            order.stations or network.stations or network.station_list
        ):
            raise InputError(
                f"{network.title} has no list of its stations. Name them with --station, "
                f"or as stations = [...] under {network.heading} in {layouts.file}."
            )
    if not order.dry:
        check_writable(order.cache, "--cache")
    return order


def stations_of(order: "DownloadRequest | None") -> "EachStation":
    """Choose the function that finds a run's stations: by downloading, or among local files."""
    if order:
        from ionowatch.run.batch.fetched import each_downloaded_station

        return partial(each_downloaded_station, order)
    from ionowatch.run.batch.runner import each_station

    return each_station


def _check_combination(args: argparse.Namespace, request: "BatchRequest") -> None:
    if not args.network:
        for name, flag in _OF_A_NETWORK.items():
            if getattr(args, name) is not None:
                raise InputError(f"{flag} is for the days of a network. Add --network NAME, or drop it.")
        if not request.paths:
            raise InputError(f"give files or folders, or --network NAME with {args.dates_wanted}.")
        if args.dry_run and not (args.fetch_orbits or args.fetch_biases):
            raise InputError(
                "--dry-run lists downloads. Add --network NAME, --fetch-orbits or --fetch-biases."
            )
    elif request.paths:
        raise InputError(
            f"give either files or --network, and not both: {request.paths[0]} is taken for a file. "
            "Join several networks or stations with commas."
        )
    elif request.day:
        raise InputError(f"--date is for RTCM captures. With --network, give {args.dates_wanted}.")
    elif request.position_m and len(request.stations) != 1:
        raise InputError("--position is for one station. Choose it with --station.")


def _days(args: argparse.Namespace) -> tuple[date, ...]:
    from ionowatch.sources.archives import dates

    if args.days is None:
        if args.first is None:
            raise InputError(f"--network needs its days. Add {args.dates_wanted}, like --from 2014-12-20.")
        first = dates.parse_day_flag(args.first, "--from")
        return dates.days_from(first, first if args.last is None else dates.parse_day_flag(args.last, "--to"))
    if args.first is not None or args.last is not None:
        raise InputError("give either --days, or --from and --to.")
    if not (args.days.isdecimal() and len(args.days) < 9 and 1 <= int(args.days) <= dates.MAX_DAYS):
        raise InputError(
            f"--days can't be {args.days[:40]!r}: give a whole number from 1 to {dates.MAX_DAYS:,}."
        )
    today = dates.today()
    return dates.days_from(today - timedelta(int(args.days)), today - timedelta(1))


def _names(given: Iterable[str]) -> list[str]:
    return ",".join(given).strip(", ").split(",")


def _usual_cache() -> Path:
    return path(os.getenv("XDG_CACHE_HOME") or "~/.cache") / "ionowatch"
