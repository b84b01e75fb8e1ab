"""The flags that choose stations by place."""

import argparse
import math
import re

from ionowatch.errors import InputError
from ionowatch.model.station_choice import StationChoice


def add_places(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("stations by place").add_argument
    add("--region", metavar="S,N,W,E", help="only those in this box, in degrees, like -25,-19,-54,-44")
    add("--near", metavar="LAT,LON", help="only those near this place, with --radius or --count")
    add("--radius", metavar="KM", help="all within this distance")
    add("--count", metavar="N", help="the N nearest")


def read_places(args: argparse.Namespace) -> StationChoice | None:
    if (args.near is None) != (args.radius is None and args.count is None):
        raise InputError("--near LAT,LON goes with --radius KM or --count N. Give both, or neither.")
    if args.region is None and args.near is None:
        return None
    box = near = None
    if args.region is not None:
        south, north, west, east = _degrees(args.region, "--region", 2, "S,N,W,E, like -25,-19,-54,-44")
        if south >= north or west == east:
            raise InputError(f"--region {args.region} is empty. Give S,N,W,E, with the south first.")
        box = south, north, west, east
    if args.near is not None:
        near = _degrees(args.near, "--near", 1, "LAT,LON, like -1.4,-48.5")
    radius_km = math.inf if args.radius is None else _number(args.radius.lower().removesuffix("km"))
    if not radius_km > 0:
        raise InputError(f"--radius can't be {args.radius[:40]!r}: give kilometres, like 500.")
    if args.count is not None and not (re.fullmatch(r"[0-9]{1,6}", args.count) and int(args.count)):
        raise InputError(f"--count can't be {args.count[:40]!r}: give a whole number from 1 up.")
    return StationChoice(
        box,
        (near[0], near[1]) if near else None,
        radius_km,
        args.count and int(args.count),
    )


def _degrees(given: str, flag: str, each: int, form: str) -> list[float]:
    """Parse `each` latitudes and then as many longitudes. With semicolons, a comma is a decimal mark."""
    cells = given.replace(",", ".").split(";") if ";" in given else re.split(r"\s*,\s*|\s+", given.strip())
    angles = list(map(_number, cells))
    limits = [90] * each + [360] * each
    if len(angles) != len(limits) or not all(
        abs(a) <= limit for a, limit in zip(angles, limits, strict=True)
    ):
        raise InputError(f"{flag} can't be {given[:60]!r}: give degrees as {form}.")
    return angles


def _number(text: str) -> float:
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        return math.nan
