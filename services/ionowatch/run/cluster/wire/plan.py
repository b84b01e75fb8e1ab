"""The plan of streams as a message, which all replicas of ingest share."""

from collections.abc import Sequence

from google.protobuf.message import DecodeError

from ionowatch.config import CasterConfig, ChosenStream, Config
from ionowatch.errors import InputError
from ionowatch.pipeline.ingest.names import safe_station_name
from ionowatch.pipeline.ingest.ntrip import (
    check_mountpoint,
)
from ionowatch.run.cluster.wire.envelopes import read_position, write_position
from ionowatch.sources.streams.planner import PlanEntry
from ionowatch.v1.bus_pb2 import Plan, PlannedStream

KEY = "plan"


def write_plan(plan: Sequence[PlanEntry], waiting: Sequence[PlanEntry] = ()) -> bytes:
    return Plan(streams=_messages(plan), waiting=_messages(waiting)).SerializeToString()


def _messages(plan: Sequence[PlanEntry]) -> list[PlannedStream]:
    return [
        PlannedStream(
            caster=caster.caster.address,
            account=_account_name(caster),
            mountpoint=stream.mountpoint,
            station=stream.station,
            network=caster.network,
            is_relay=stream.is_relay,
            is_replay=caster.date is not None,
            position=write_position(stream.position_m) if stream.position_m else None,
        )
        for caster, stream in plan
    ]


def read_streams(data: bytes, key: str = KEY) -> Plan:
    try:
        plan = Plan.FromString(data)
    except DecodeError:
        plan = Plan()
    if key != KEY or (data and not plan.streams):  # most other messages would parse as an empty plan
        raise InputError("it is not a Plan of ionowatch.v1.")
    for each in (*plan.streams, *plan.waiting):
        if not each.station or safe_station_name(each.station) != each.station:
            raise InputError(f"a station can't be {each.station[:40]!r}.")
    return plan


def read_plan(data: bytes, config: Config, key: str = KEY, waiting: bool = False) -> list[PlanEntry]:
    """Parse a plan's streams, or its `waiting` ones, without the casters that this replica's settings lack.

    They may lack some while a change is rolled out.
    """
    plan, message = [], read_streams(data, key)
    for each in message.waiting if waiting else message.streams:
        stream = ChosenStream(
            each.station, check_mountpoint(each.mountpoint), each.is_relay, read_position(each.position)
        )
        alike = [
            c for c in config.casters if (c.caster.address, _account_name(c)) == (each.caster, each.account)
        ]
        wanting = [c for c in alike if c.wants(each.mountpoint) or each.mountpoint in c.ephemerides]
        plan += [PlanEntry(caster, stream) for caster in (wanting or alike)[:1]]
    return plan


def _account_name(caster: CasterConfig) -> str:
    return caster.account.name if caster.account else ""
