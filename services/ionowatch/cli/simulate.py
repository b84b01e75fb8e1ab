"""Write RINEX and orbit files of simulated stations under a known ionosphere."""

import argparse
from collections.abc import Callable
from datetime import date, datetime
from pathlib import Path
from typing import Any

from ionowatch.errors import InputError

# Each flag's field of Scenario, how its text is read, and what to give when it can't be.
_FLAGS: dict[str, tuple[str, Callable[[str], Any], str]] = {
    "stations": ("stations", int, "a whole number, like 3"),
    "date": ("start", date.fromisoformat, "a date like 2024-03-15"),
    "hours": ("hours", float, "a number, like 12 or 0.5"),
    "interval": ("interval_s", int, "whole seconds, like 15"),
    "seed": ("seed", int, "a whole number, like 7"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", required=True, type=Path, metavar="DIR", help="folder for the files")
    add("--stations", metavar="N", help="how many stations, up to 5000 (default 3)")
    add("--date", metavar="YYYY-MM-DD", help="day on which it starts, at 21:00 GPS time (default 2024-03-15)")
    add("--hours", metavar="H", help="length, from 0.05 to 744 (default 12)")
    add("--interval", metavar="S", help="seconds between epochs, which divide 60 (default 15)")
    add("--seed", metavar="N", help="chooses the bubbles, the faults and the noise (default 0)")
    add("--quiet", action="store_true", help="a quiet ionosphere, with no bubbles")
    add("--realistic", action="store_true", help="uneven bubbles, a changing drift, waves, a sparse network")
    add("--storm", action="store_true", help="as --realistic, with a drift that turns westward")


def run(args: argparse.Namespace) -> int:
    from ionowatch.simulate import Scenario, write

    given = _read_flags(args)
    if "start" in given:
        given["start"] = datetime.combine(given["start"], Scenario.start.time())
    realistic = args.realistic or args.storm
    scenario = Scenario(bubbles=not args.quiet, realistic=realistic, storm=args.storm, **given)
    kind = ", realistic, in a storm" if args.storm else ", realistic" * realistic
    print(
        f"SIMULATED data, not measurements: {scenario.stations} station{'s' * (scenario.stations > 1)},"
        f" {scenario.hours:g} h from {scenario.start:%Y-%m-%d %H:%M} GPS time, every {scenario.interval_s} s,"
        f" {'with' if scenario.bubbles else 'without'} bubbles{kind}, seed {scenario.seed}."
    )
    paths = write(scenario, args.out, lambda path: print(f"  {path.name}", flush=True))
    print(f"Wrote {len(paths)} simulated files to {args.out}.")
    return 0


def _read_flags(args: argparse.Namespace) -> dict[str, Any]:
    given = {}
    for flag, (field, parse, remedy) in _FLAGS.items():
        if (text := getattr(args, flag)) is not None:
            try:
                given[field] = parse(text)
            except ValueError:
                raise InputError(f"--{flag} can't be {text!r}: give {remedy}.") from None
    return given
