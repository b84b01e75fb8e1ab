"""Say what a file holds, which indices it can give, and how sound it is."""

import argparse
import json
import sys
from collections.abc import Iterator
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ionowatch.errors import InputError
from ionowatch.model.indices import INDEX_NAMES, computed, without_tec

if TYPE_CHECKING:
    from ionowatch.pipeline.ingest.describe import Description
    from ionowatch.run.batch.events import Summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--date", metavar="YYYY-MM-DD", help="the day on which an RTCM capture starts")
    orbits = "orbits, which let it check the position and leave out low satellites; may be repeated"
    parser.add_argument("--orbits", action="append", default=[], type=Path, metavar="PATH", help=orbits)
    parser.add_argument("--json", action="store_true", help="answer in JSON")


def run(args: argparse.Namespace) -> int:
    from ionowatch.cli.report import quality_facts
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
    summaries = list(_check(args.file, args.orbits, day)) if any(each.pairs for each in found) else []
    if args.json:
        more = {"others": list(map(asdict, others)), "quality": list(map(_quality, summaries))}
        print(json.dumps(asdict(first) | more, indent=2))
    else:
        parts = [list(_facts(each)) for each in found]
        for summary in summaries:
            facts = [
                ("quality", f"of {summary.station}"),
                ("slips", str(summary.slips)),
                *quality_facts(summary),
            ]
            parts.append(facts)
        print("\n\n".join("\n".join(f"{key:11} {text}" for key, text in facts) for facts in parts))
    return 0


def _check(file: Path, orbits: list[Path], day: date | None) -> Iterator["Summary"]:
    """Put the file through the checks, and print what they find."""
    from ionowatch.run.batch.check import check_quality

    for summary in check_quality(file, orbits, day):
        for finding in summary.quality.findings():
            print(
                f"{'warning' if finding.is_fault else 'note'}: {summary.station}: {finding.text}",
                file=sys.stderr,
            )
        yield summary


def _quality(summary: "Summary") -> dict[str, Any]:
    report = summary.quality
    counts = {name: report.counts[name] for name in ("samples", "slips", "outages", "clock_steps")}
    found = {"signals": report.signals(), "dropped": report.drops(), "verdicts": report.verdicts()}
    return {"station": summary.station, "completeness": round(summary.completeness, 4), **counts, **found}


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
        elif found.format == "ISMR":
            yield "position", "none, so `process` needs --position X,Y,Z, orbits, or the station's RINEX"
        else:
            yield "position", "none, so `process` takes it from the codes, or from --position X,Y,Z"
    yield "epochs", f"{found.epochs}" + (f", every {found.interval_s:g} s" if found.interval_s else "")
    if found.epochs:
        yield "span", f"{found.first_gps} to {found.last_gps}, GPS time"
        yield "satellites", f"{len(found.satellites)}: {count_by_system(found.satellites)}"
    if not found.station:
        yield "indices", "none by itself: these are orbits, to go with observations"
    elif found.format == "ISMR":
        yield "indices", f"{', '.join(found.indices) or 'none'}, as the receiver measured them"
    elif not found.pairs:
        yield "indices", "none: they need phase and code on two frequencies"
    else:
        yield "signals", ", ".join(f"{SYSTEM_NAMES[s]} {'+'.join(pair)}" for s, pair in found.pairs.items())
        yield "indices", ", ".join(found.indices) or "none: they need epochs at most 60 s apart"
        if found.indices and (
            lacking := [name for name in computed(without_tec(INDEX_NAMES)) if name not in found.indices]
        ):
            yield "too slow", f"for {', '.join(lacking)}"
