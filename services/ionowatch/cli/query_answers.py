"""The call and the columns behind each question of `ionowatch query`, and its output as CSV or JSON."""

import io
import json
import re
import sys
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import chain, islice
from typing import Any, NamedTuple

from ionowatch.client import Client
from ionowatch.errors import InputError, printable
from ionowatch.v1 import api_pb2 as api

_LIKE_FORMULA = re.compile(r"\s*[=+\-@]")
_NEEDS_QUOTES = re.compile(r'[",;]')  # where the comma is the decimal mark, spreadsheets split at semicolons


class Answer(NamedTuple):
    """The columns and rows that answer one question."""

    columns: Sequence[str]  # known beforehand, so that an empty answer has its header too
    rows: Iterable[dict[str, Any]]
    is_live: bool = False


def answer(client: Client, question: str, asked: dict[str, Any]) -> Answer:
    """Make the call for a question.

    `asked` has the client's arguments. A field added to a message must become the last column.
    """
    count = asked.pop("count", None)
    match question:
        case "stations":
            return Answer(_columns(api.Station), client.stations(**asked))
        case "indices":
            return Answer(["settings", *_columns(api.Index)], client.indices(**asked))
        case "labels":
            return Answer(["settings"], [{"settings": label} for label in client.labels()])
        case "series" if "period" in asked:
            return Answer(_columns(api.Summary), client.summaries(**asked))
        case "series":
            return Answer(_columns(api.Value), client.series(**asked))
        case "table":
            from ionowatch.model.tables import table_named  # slow to import, and only this question needs it

            return Answer([*table_named(asked["name"]).header(), "simulated"], client.table(**asked))
        case "map":
            return _map(client, **asked)
        case "conditions":
            details = ("indices", "systems")  # these are tables themselves, which only JSON can hold
            columns = [name for name in _columns(api.GetConditionsResponse) if name not in details]
            return Answer(columns, [client.conditions(**asked)])
        case "outlook":
            return _outlook(client, **asked)
        case "nights":
            columns = [name for name in _columns(api.Night) if name != "hours"]
            return Answer(columns, islice(client.nights(**asked), count))
        case "bubbles":
            return Answer(_columns(api.Bubble), client.bubbles(**asked))
        case "drift":
            return Answer(_columns(api.Drift), client.drifts(**asked))
        case "forecast":
            return _forecast(client, asked)
        case "alerts":
            return Answer(_columns(api.Alert), client.alerts(**asked))
        case "subscribe-values":
            return Answer(_columns(api.Value), islice(client.subscribe_values(**asked), count), True)
        case _:
            return Answer(_columns(api.Alert), islice(client.subscribe_alerts(**asked), count), True)


def _map(client: Client, indices: list[str], **asked: Any) -> Answer:
    if len(indices) > 1:
        raise InputError("a map shows exactly one index. Give --index one, like roti.")
    if "grid_deg" in asked:
        columns = ["time_gps", *_columns(api.Region), *_columns(api.MapCell)[1:]]
        return Answer(columns, client.grid(indices[0], **asked))
    return Answer(["lat_deg", "lon_deg", *_columns(api.Value)], client.map(*indices, **asked))


def _outlook(client: Client, town: str | None = None, **asked: Any) -> Answer:
    if len(asked.keys() & {"lat_deg", "lon_deg"}) != (2 if town is None else 0):
        raise InputError("an outlook is for one place. Give --town, or else --lat and --lon.")
    if town is not None:
        from ionowatch.model.towns import find_towns  # slow to import, and only this question needs it

        if not (towns := find_towns(town, 4)):
            raise InputError(f"no town is called {town!r}. Check its name, or give --lat and --lon.")
        chosen, others = towns[0], "; ".join(map(str, towns[1:]))
        print(f"note: this is for {chosen}." + f" Others: {others}." * bool(others), file=sys.stderr)
        asked = {"lat_deg": chosen.lat_deg, "lon_deg": chosen.lon_deg, "time_zone": chosen.time_zone} | asked
    details = ("satellites", "systems", "nights")  # these are tables themselves, which only JSON can hold
    columns = [name for name in _columns(api.GetOutlookResponse) if name not in details]
    return Answer(columns, [client.outlook(**asked)])


def _forecast(client: Client, asked: dict[str, Any]) -> Answer:
    subject = asked.keys() - {"time_gps", "settings"}
    if subject == {"stations"} and len(asked["stations"]) == 1:
        forecast = client.station_forecast(*asked.pop("stations"), **asked)
        columns = ["station", "issued_gps", *_columns(api.SatelliteForecast)]
        return _scored(columns, forecast, forecast["satellites"])
    if subject == {"lat_deg", "lon_deg"}:
        forecast = client.place_forecast(**asked)
        columns = ["issued_gps", "outlook", "arrival_gps", *_columns(api.ForecastStep)]
        columns += ["east_m_per_s", "tilt_deg", "stations"]
        return _scored(
            columns, forecast, forecast["steps"] or [{}]
        )  # the outlook is shown even with no steps
    if subject in ({"grid_deg"}, {"grid_deg", "region"}):
        forecast = client.forecast_map(**asked)
        return _scored(["issued_gps", *_columns(api.ForecastFrame)], forecast, forecast["cells"])
    raise InputError(
        "a forecast is for one station, a place or a map. "
        "Give one --station, or --lat and --lon, or --grid with or without --region."
    )


def _scored(columns: list[str], forecast: dict[str, Any], rows: list[dict[str, Any]]) -> Answer:
    """Put beside each row of a forecast the recent score of the forecasts that looked as far ahead."""
    columns = [*columns, "scored", "error", "persistence_error", "settings", "simulated"]
    scores = {}  # by the start of the window
    for score in forecast["scores"]:
        ahead = timedelta(seconds=score["lead_s"] - forecast["scores"][0]["lead_s"])
        start = datetime.fromisoformat(forecast["issued_gps"]) + ahead
        scores[start.isoformat()] = score | {"scored": score["count"]}
    whole = (forecast | scores.get(row.get("start_gps", ""), {}) | row for row in rows)
    return Answer(columns, ({name: row.get(name) for name in columns} for row in whole))


def _columns(message: Any) -> list[str]:
    return [field.name for field in message.DESCRIPTOR.fields]


def write_csv(table: Answer) -> None:
    lines = (",".join([_cell(row[name]) for name in table.columns]) for row in table.rows)
    _write(chain([",".join(table.columns)], lines), table.is_live)


def write_json(table: Answer) -> None:
    _write(map(json.dumps, table.rows), table.is_live)


def _write(lines: Iterable[str], is_live: bool) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="\n")  # as in the files, whatever the locale
    for line in lines:
        sys.stdout.write(f"{line}\n")
        if is_live:
            sys.stdout.flush()


def _cell(content: Any) -> str:
    if isinstance(content, str):
        return _text(content)
    if isinstance(content, float):
        return repr(content).removesuffix(".0")
    if isinstance(content, bool):
        return str(content).lower()
    if isinstance(content, dict):
        return _text(" ".join(f"{name}={number}" for name, number in content.items()))
    if isinstance(content, list):
        return _text(" ".join(_level(**each) if isinstance(each, dict) else str(each) for each in content))
    return "" if content is None else str(content)


def _level(name: str, up_to: float | None) -> str:
    return name if up_to is None else f"{name}<={_cell(up_to)}"


@lru_cache(4096)
def _text(content: str) -> str:
    """Escape text for a CSV cell.

    A spreadsheet would run text that begins like a formula, unless an apostrophe stands before it.
    """
    text = printable(content)
    if _LIKE_FORMULA.match(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
