"""Alerts as messages."""

import re
from collections.abc import Sequence
from datetime import datetime

from google.protobuf.message import DecodeError

from ionowatch.errors import InputError
from ionowatch.v1 import api_pb2 as api
from ionowatch.v1.alerts_pb2 import AlertBatch

FORMAT = 1
_OF_STATIONS = (api.ALERT_KIND_LEVEL, api.ALERT_KIND_SILENCE)
_OF_PLACES = (api.ALERT_KIND_BUBBLE, api.ALERT_KIND_NO_FORECAST)


def write_alerts(alerts: Sequence[api.Alert]) -> bytes:
    return AlertBatch(format=FORMAT, alerts=alerts).SerializeToString()


def read_alerts(data: bytes) -> list[api.Alert]:
    try:
        batch = AlertBatch.FromString(data)
    except DecodeError:
        batch = AlertBatch()
    if not batch.format:
        raise InputError("it is not an AlertBatch of ionowatch.v1.")
    if batch.format != FORMAT:
        raise InputError(f"it has format {batch.format}, and this release reads {FORMAT}. Upgrade this role.")
    for alert in batch.alerts:
        is_named = alert.kind in _OF_STATIONS if alert.station else alert.rule and alert.kind in _OF_PLACES
        times = alert.raised_gps, *filter(None, (alert.cleared_gps, alert.arrival_gps))
        if not (alert.id and is_named and all(map(_is_time, times))):
            raise InputError("an alert in it lacks an id, a station, a kind or a time.")
    return list(batch.alerts)


def _is_time(text: str) -> bool:
    try:
        return bool(re.fullmatch(r"[-\d]{10}T[:.\d]{8,12}", text)) and (
            1980 <= datetime.fromisoformat(text).year < 2200
        )
    except ValueError:
        return False
