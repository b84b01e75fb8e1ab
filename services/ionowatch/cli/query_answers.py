"""The call and the columns behind each question of `ionowatch query`."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any, NamedTuple

from ionowatch.client import Client
from ionowatch.errors import InputError
from ionowatch.model.tables import table_named
from ionowatch.v1 import api_pb2 as api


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
            return Answer([*table_named(asked["name"]).header(), "simulated"], client.table(**asked))
        case "map":
            return _map(client, **asked)
        case "conditions":
            details = ("indices", "systems")  # these are tables themselves, which only JSON can hold
            columns = [name for name in _columns(api.GetConditionsResponse) if name not in details]
            return Answer(columns, [client.conditions(**asked)])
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


def _columns(message: Any) -> list[str]:
    return [field.name for field in message.DESCRIPTOR.fields]
