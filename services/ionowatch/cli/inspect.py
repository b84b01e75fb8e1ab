"""Say what a file holds, and which indices it can give."""

import argparse
import json
import sys
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from ionowatch.errors import InputError
from ionowatch.model.indices import INDEX_NAMES

if TYPE_CHECKING:
    from ionowatch.pipeline.ingest.describe import Description


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--date", metavar="YYYY-MM-DD", help="the day on which an RTCM capture starts")
    parser.add_argument("--json", action="store_true", help="answer in JSON")


def run(args: argparse.Namespace) -> int:
    from ionowatch.gnss.time import parse_day
    from ionowatch.pipeline.ingest.describe import describe

    if args.file.is_dir():
        raise InputError(f"{args.file} is a folder. Give one of its files.")
    day = None if args.date is None else parse_day(args.date)
    try:
        first, *others = found = describe(args.file, day)
    except InputError as fault:
        print(f"error: {fault}", file=sys.stderr)
        return 1
    for warning in (warning for description in found for warning in description.warnings):
        print(f"warning: {warning}", file=sys.stderr)
    if args.json:
        print(json.dumps(asdict(first) | {"others": list(map(asdict, others))}, indent=2))
    else:
        print("\n\n".join("\n".join(f"{key:11} {text}" for key, text in _facts(each)) for each in found))
    return 0


def _facts(found: "Description") -> Iterator[tuple[str, str]]:
    from ionowatch.cli.report import count_by_system
    from ionowatch.gnss.geometry import to_geodetic
    from ionowatch.gnss.satellites import SYSTEM_NAMES

    yield "file", found.file
    yield "format", found.format + ", SIMULATED" * found.simulated
    if found.station:
        yield "station", found.station
        if found.position_m:
            yield "position", "latitude {:.4f}°, longitude {:.4f}°".format(*to_geodetic(found.position_m))
        else:
            yield "position", "none, so `process` needs --position X,Y,Z"
    yield "epochs", f"{found.epochs}" + (f", every {found.interval_s:g} s" if found.interval_s else "")
    if found.epochs:
        yield "span", f"{found.first_gps} to {found.last_gps}, GPS time"
        yield "satellites", f"{len(found.satellites)}: {count_by_system(found.satellites)}"
    if not found.station:
        yield "indices", "none by itself: these are orbits, to go with observations"
    elif not found.pairs:
        yield "indices", "none: they need phase and code on two frequencies"
    else:
        yield "signals", ", ".join(f"{SYSTEM_NAMES[s]} {'+'.join(pair)}" for s, pair in found.pairs.items())
        yield "indices", ", ".join(found.indices) or "none: they need epochs at most 60 s apart"
        if found.indices and (lacking := [name for name in INDEX_NAMES if name not in found.indices]):
            yield "too slow", f"for {', '.join(lacking)}"
