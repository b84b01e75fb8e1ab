"""The flags that say which files to work on, and how."""

import argparse
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ionowatch.cli.options import read_settings
from ionowatch.cli.places import add_places, read_places
from ionowatch.errors import InputError
from ionowatch.model.indices import INDEX_NAMES, indices_for_files, without_tec
from ionowatch.model.settings import Settings

if TYPE_CHECKING:
    from ionowatch.run.batch import BatchRequest


def add_request(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="*", type=path, metavar="PATH", help="files or folders; orbits among them are used")
    add(
        "--orbits",
        action="append",
        default=[],
        type=path,
        metavar="PATH",
        help="more orbits; may be repeated",
    )
    indices = f"irregularity, scintillation, receiver, all (the default), or any of {', '.join(INDEX_NAMES)}"
    add("--index", action="append", metavar="NAME,...", help=indices)
    add("--tec", action="store_true", help="also give calibrated TEC, and vtec, which `all` leaves out")
    add("--bubbles", action="store_true", help="also list plasma bubbles, with their drift and a forecast")
    biases = "calibrate TEC by an IONEX, Bias-SINEX or DCB file, or a folder of them; may be repeated"
    add("--biases", action="append", default=[], type=path, metavar="FILE", help=biases)
    add("--position", metavar="X,Y,Z", help="the station's Earth-centred position, in metres")
    add("--station", metavar="NAME", help="names the one station, or chooses among several: NAME,...")
    add("--date", metavar="YYYY-MM-DD", help="the day on which an RTCM capture starts")
    add("--jobs", metavar="N", help="processes that share the stations (default one for each core)")
    add_places(parser)


def read_request(
    args: argparse.Namespace,
    settings: Settings | None = None,
    indices: Sequence[str] = ("all",),
    tec: bool = False,
) -> "BatchRequest":
    """Build a batch request from the flags. The flags change `settings`, and take the place of `indices`.

    TEC comes only if a flag or `tec` asks for it, or if `indices` have nothing else.
    """
    from ionowatch.gnss.time import parse_day
    from ionowatch.run import batch

    return batch.BatchRequest(
        tuple(args.paths),
        read_settings(args, settings or Settings()),
        tuple(args.orbits),
        indices_for_files(
            ",".join(args.index or without_tec(indices) or indices), tec or args.tec or bool(args.biases)
        ),
        () if args.station is None else batch.parse_stations(args.station),
        None if args.position is None else batch.parse_position(args.position),
        None if args.date is None else parse_day(args.date),
        jobs=read_jobs(args.jobs),
        biases=tuple(args.biases),
        bubbles=args.bubbles,
        places=read_places(args),
    )


def path(text: str) -> Path:
    return Path(os.path.expanduser(text))  # noqa: PTH111, Path's can raise


def check_writable(folder: Path, flag: str) -> None:
    """Raise InputError for a folder that can't be written to now, and not after an hour's work."""
    try:
        nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as fault:
        raise InputError(
            f"{folder}: {fault.strerror}. Pass {flag} a folder that can be written to."
        ) from None


def read_jobs(given: str | None) -> int:
    if given is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not given.isdecimal() or int(given) < 1:
        raise InputError(f"--jobs can't be {given!r}: give a whole number from 1 up.")
    return int(given)
