"""Ask a running server for stations, series, maps, outlooks, bubbles and alerts, or follow it live."""

import argparse
import codecs
import os
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ionowatch.cli.options import add_declared, flags_given
from ionowatch.errors import ApiError, InputError, InputWarning
from ionowatch.support.declared import (
    check_file,
    number,
    parse_settings,
    resolve,
    setting,
    switch,
    text,
)
from ionowatch.support.network import GRPC_PORT

if TYPE_CHECKING:
    from ionowatch.client import Client

_TOKEN_VARIABLE = "IONOWATCH_TOKEN"
_TOKEN_BYTES = 4096
_FAILED, _INTERRUPTED = 1, 130
_STATUSES = {
    **dict.fromkeys(("INVALID_ARGUMENT", "OUT_OF_RANGE", "FAILED_PRECONDITION"), 2),
    **dict.fromkeys(("UNAUTHENTICATED", "PERMISSION_DENIED"), 3),
}


def _switch_or_none(given: Any) -> bool | None:
    return None if given is None else switch(given)


@dataclass(frozen=True)
class ClientSettings:
    """The server that `ionowatch query` asks, with its token and TLS files."""

    server: str = setting(f"127.0.0.1:{GRPC_PORT}", text, "HOST:PORT", "where the API listens")
    token_file: str = setting("", check_file, "FILE", f"holds your token (or {_TOKEN_VARIABLE})")
    tls: bool | None = setting(
        None, _switch_or_none, "true|false", "by default, on beyond loopback and with any of the next three"
    )
    ca_file: str = setting("", check_file, "FILE", "authority to trust in place of the public ones")
    cert_file: str = setting("", check_file, "FILE", "client certificate")
    key_file: str = setting("", check_file, "FILE", "its key, unless that file holds it too")
    timeout_s: float = setting(60.0, number(0.001, 86_400), "S", "longest wait for an answer or a page")

    def __post_init__(self) -> None:
        parse_settings(self)


def _names(given: str) -> list[str]:
    return given.split(",")


def _count(given: str) -> int:
    if not given.isdecimal() or not 0 < int(given) <= sys.maxsize:
        raise argparse.ArgumentTypeError("give a whole number from 1 up")
    return int(given)


def _list(name: str, metavar: str, meaning: str) -> dict[str, Any]:
    return {"dest": name, "metavar": f"{metavar},...", "help": meaning, "type": _names, "action": "extend"}


# Each `dest` is the name of the client's argument.
_FLAGS: dict[str, dict[str, Any]] = {
    "index": _list("indices", "NAME", "like roti, or the groups irregularity, scintillation and all"),
    "station": _list("stations", "NAME", "like BELE"),
    "satellite": _list("satellites", "NAME", "like G05"),
    "system": _list("systems", "LETTER", "from G, R, E, C and J"),
    "level": _list("levels", "NAME", "like moderate,strong. Each stands for itself alone"),
    "network": _list("networks", "NAME", "as the settings file names it"),
    "rule": _list("rules", "NAME", "the rule that raised the alert"),
    "region": {"metavar": "S,N,W,E", "type": _names, "help": "the edges of a box, in degrees"},
    "name": {"metavar": "TABLE", "help": "like rot"},
    "settings": {"metavar": "LABEL", "help": "like 'v1 mask=20'. The default is the server's own"},
    "from": {"dest": "from_gps", "metavar": "TIME", "help": "GPS time, like 2024-01-10 or 2024-01-10T00:05"},
    "to": {"dest": "to_gps", "metavar": "TIME", "help": "the range ends before it"},
    "time": {"dest": "time_gps", "metavar": "TIME", "help": "a past moment in GPS time. The default is now"},
    "by": {"dest": "period", "choices": ("hour", "day"), "help": "summarise each station and index"},
    "grid": {"dest": "grid_deg", "metavar": "DEG", "type": float, "help": "a map of cells of this size"},
    "lat": {"dest": "lat_deg", "metavar": "DEG", "type": float, "help": "north is positive"},
    "lon": {"dest": "lon_deg", "metavar": "DEG", "type": float, "help": "east is positive"},
    "radius": {"dest": "radius_km", "metavar": "KM", "type": float, "help": "along the ground"},
    "active": {"dest": "active_only", "action": "store_true", "help": "only those not cleared yet"},
    "town": {"metavar": "NAME", "help": "like Belém or 'Belem, PB', in place of --lat and --lon"},
    "time-zone": {"metavar": "ZONE", "help": "like America/Belem. The default is the nearest town's"},
    "nights": {"metavar": "N", "type": int, "help": "how many of the last stored nights, by default 7"},
    "count": {"metavar": "N", "type": _count, "help": "stop after this many rows"},
}
_FILTER = "station satellite system level region settings"
# What each does, the flags that it needs, and its others.
_QUESTIONS = {
    "stations": ("List the stations, with their state.", "", "network region"),
    "indices": ("List the indices, with their units and levels.", "", "settings"),
    "labels": ("List the settings labels that have data.", "", ""),
    "series": ("Get stored values, or their summaries.", "index from to", f"by {_FILTER}"),
    "table": ("Get stored results that are not indices.", "name from to", "station satellite settings"),
    "map": ("Get one index over the network.", "index", f"time grid {_FILTER}"),
    "conditions": ("Say how disturbed it is around a place.", "lat lon radius", "time index settings"),
    "outlook": (
        "Say whether a receiver can be trusted in a --town, or at --lat and --lon.",
        "",
        "town lat lon time time-zone nights settings",
    ),
    "nights": ("List the stored nights, and how disturbed each was.", "", "count station settings"),
    "bubbles": ("List the plasma bubbles.", "from to", "station satellite region settings"),
    "drift": ("List the bubbles' speed and tilt.", "from to", "station region settings"),
    "forecast": (
        "Forecast 30 minutes for a --station, for the place at --lat and --lon, or as a map with --grid.",
        "",
        "station lat lon grid region time settings",
    ),
    "alerts": ("List stored alerts.", "", "from to active station rule"),
    "subscribe-values": ("Follow live values.", "index", f"count {_FILTER}"),
    "subscribe-alerts": ("Follow alerts as they are raised and cleared.", "", "count station rule"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    questions = parser.add_subparsers(title="questions", metavar="QUESTION", dest="question", required=True)
    for name, (meaning, needed, others) in _QUESTIONS.items():
        question = questions.add_parser(name, help=meaning, description=meaning, allow_abbrev=False)
        added = [
            question.add_argument(f"--{flag}", required=flag in needed.split(), **_FLAGS[flag])
            for flag in f"{needed} {others}".split()
        ]
        question.set_defaults(asked=[action.dest for action in added])
        question.add_argument("--json", action="store_true", help="a JSON object on each line, not CSV")
        add_declared(question, ClientSettings, "server", "Each has a variable too, like IONOWATCH_SERVER.")


def run(args: argparse.Namespace) -> int:
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # gRPC would print its own account of each fault
    asked = {name: given for name in args.asked if (given := getattr(args, name)) is not None}
    try:
        from ionowatch.cli.query_answers import answer, write_csv, write_json

        if not all(word.isprintable() for word in _words(asked)):
            raise InputError("a flag has a control code, or is not UTF-8. Type it again.")
        with _client(args) as client, warnings.catch_warnings(action="always", category=InputWarning):
            warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
            (write_json if args.json else write_csv)(answer(client, args.question, asked))
    except ApiError as fault:
        hint = f" Set {_TOKEN_VARIABLE}, or pass --token-file." if fault.code == "UNAUTHENTICATED" else ""
        print(f"error: {fault}{hint}", file=sys.stderr)
        return _STATUSES.get(fault.code, _FAILED)
    except KeyboardInterrupt:  # the usual end of a subscription
        return _INTERRUPTED
    return 0


def _words(asked: dict[str, Any]) -> list[str]:
    return [str(word) for given in asked.values() for word in (given if isinstance(given, list) else [given])]


def _client(args: argparse.Namespace) -> "Client":
    from ionowatch.client import Client

    given = resolve(ClientSettings, {}, os.environ, flags_given(args, ClientSettings))
    return Client(
        given.server,
        token=_read_token(given.token_file) if given.token_file else os.getenv(_TOKEN_VARIABLE, ""),
        tls=given.tls,
        ca_file=given.ca_file,
        cert_file=given.cert_file,
        key_file=given.key_file,
        timeout_s=given.timeout_s,
    )


def _read_token(file: str) -> str:
    try:
        with Path(file).open("rb") as stream:
            raw = stream.read(_TOKEN_BYTES)
    except OSError as fault:
        raise InputError(f"{file}: can't be read: {fault.strerror}. Check the path.") from None
    is_wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # as PowerShell's > saves it
    words = raw.decode("utf-16" if is_wide else "utf-8-sig", "replace").split()
    if len(words) != 1:
        raise InputError(f"{file}: this is not one token. Put yours there, with no name and nothing else.")
    return words[0]
