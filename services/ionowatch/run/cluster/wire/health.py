"""The streams' reports as messages, from ingest to query."""

from collections.abc import Mapping

from google.protobuf.message import DecodeError

from ionowatch.errors import InputError
from ionowatch.gnss.satellites import SYSTEMS
from ionowatch.model.silence import Reason, StreamReport
from ionowatch.v1.bus_pb2 import HealthBatch, StreamHealth

FORMAT = 1
_REASONS = {"", *Reason}


def write_reports(reports: Mapping[str, StreamReport]) -> bytes:
    streams = [StreamHealth(station=station, **report._asdict()) for station, report in reports.items()]
    return HealthBatch(format=FORMAT, streams=streams).SerializeToString()


def read_reports(data: bytes) -> dict[str, StreamReport]:
    try:
        batch = HealthBatch.FromString(data)
    except DecodeError:
        batch = HealthBatch()
    if batch.format != FORMAT:
        raise InputError(f"it is not a HealthBatch of ionowatch.v1 with format {FORMAT}.")
    for each in batch.streams:
        if not ({each.reason, *each.systems.values()} <= _REASONS and set(each.systems) <= set(SYSTEMS)):
            raise InputError("a report in it has a reason or a system that this release doesn't know.")
    return {
        each.station: StreamReport(
            each.reason, dict(each.systems), each.step_s, each.warm_up_s, each.epoch_age_s
        )
        for each in batch.streams
    }
