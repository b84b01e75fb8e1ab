"""List a caster's mountpoints, and say which can give indices."""

import argparse
import json
import os
import sys
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ionowatch.errors import InputError

if TYPE_CHECKING:
    from ionowatch.pipeline.ingest.ntrip import Mountpoint

_PASSWORD_VARIABLE = "IONOWATCH_NTRIP_PASSWORD"
_VERDICTS = ("gives_indices", "why_no_indices", "has_ephemerides", "is_relay")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("caster", metavar="CASTER", help="HOST, HOST:PORT, or an http, https or ntrip URL")
    add("--user", metavar="NAME", help=f"log in, with the password in {_PASSWORD_VARIABLE}")
    add("--ca-file", type=Path, metavar="FILE", help="certificates to trust in place of the system's")
    add("--json", action="store_true", help="answer in JSON")


def run(args: argparse.Namespace) -> int:
    import asyncio

    from ionowatch.pipeline.ingest.ntrip import NtripAccount, NtripError, fetch_sourcetable, parse_url

    caster = replace(parse_url(args.caster), ca_file=args.ca_file)
    if args.ca_file and not caster.tls:
        raise InputError("--ca-file has no use without TLS. Begin the caster's address with https://.")
    account = None if args.user is None else NtripAccount(args.user, _password())
    try:
        mountpoints = asyncio.run(fetch_sourcetable(caster, account))
    except NtripError as fault:
        print(f"error: {caster.address}: {fault}", file=sys.stderr)
        return 1
    mountpoints.sort(key=lambda mountpoint: mountpoint.name)
    if args.json:
        print(json.dumps({"caster": caster.address, "mountpoints": list(map(_facts, mountpoints))}, indent=2))
    else:
        print("\n".join([*_table(mountpoints), _summary(mountpoints)]))
    return 0


def _password() -> str:
    if not (password := os.environ.get(_PASSWORD_VARIABLE, "").rstrip("\r\n")):
        raise InputError(f"--user needs a password. Set {_PASSWORD_VARIABLE} to it.")
    return password


def _facts(mountpoint: "Mountpoint") -> dict[str, Any]:
    return asdict(mountpoint) | {verdict: getattr(mountpoint, verdict) for verdict in _VERDICTS}


def _table(mountpoints: Sequence["Mountpoint"]) -> Iterator[str]:
    if not mountpoints:
        return
    rows = [
        ("mountpoint", "place", "lat", "lon", "systems", "ephemerides", "indices"),
        *map(_row, mountpoints),
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = zip(row, "<<>><<<", widths, strict=True)
        yield "  ".join(f"{cell:{side}{width}}" for cell, side, width in cells).rstrip()
    yield ""


def _row(mountpoint: "Mountpoint") -> tuple[str, ...]:
    kind = "MSM" if mountpoint.has_msm else "legacy" if mountpoint.messages else "if its messages suit"
    return (
        mountpoint.name,
        mountpoint.place[:24],
        *("" if angle is None else f"{angle:.2f}" for angle in (mountpoint.lat_deg, mountpoint.lon_deg)),
        mountpoint.systems,
        "relay" if mountpoint.is_relay else "yes" if mountpoint.has_ephemerides else "no",
        f"yes, {kind}" if mountpoint.gives_indices else f"no: {mountpoint.why_no_indices}",
    )


def _summary(mountpoints: Sequence["Mountpoint"]) -> str:
    if not mountpoints:
        return "The caster lists no mountpoints. Some casters list them only after a login, with --user."
    usable = sum(mountpoint.gives_indices for mountpoint in mountpoints)
    relays = ", ".join(mountpoint.name for mountpoint in mountpoints if mountpoint.is_relay)
    return f"{usable} of {len(mountpoints)} can give indices. Relays of ephemerides: {relays or 'none'}."
