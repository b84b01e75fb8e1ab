"""The one list of streams that all replicas share. Since it keeps each account's limit, so do they."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, NoReturn

from google.protobuf.message import DecodeError

from ionowatch.config import CasterConfig, ChosenStream, Config, choose_streams, stream_choice_warnings
from ionowatch.errors import InputError
from ionowatch.pipeline.ingest.names import safe_station_name
from ionowatch.pipeline.ingest.ntrip import (
    Mountpoint,
    NtripAccount,
    NtripError,
    check_mountpoint,
    fetch_sourcetable,
)
from ionowatch.run.cluster.service import Context
from ionowatch.run.cluster.wire.envelopes import read_position, write_position
from ionowatch.v1.bus_pb2 import Plan, PlannedStream

KEY = "plan"
_SOURCETABLE_LASTS_S = 3600

_log = logging.getLogger(__name__)


class PlanEntry(NamedTuple):
    caster: CasterConfig
    stream: ChosenStream

    @property
    def key(self) -> tuple[CasterConfig, str, str]:
        return self.caster, self.stream.mountpoint, self.stream.station


Tables = Mapping[CasterConfig, Sequence[Mountpoint]]


def draw_up(config: Config, tables: Tables, before: Sequence[PlanEntry]) -> list[PlanEntry]:
    """A stream that a pattern chose before stays, unless another takes its station or its slot.

    Casters leave out of their sourcetable what is off the air, and a sourcetable can't always be had.
    """
    plan: list[PlanEntry] = []
    for caster in config.casters:
        earlier = {each.stream.mountpoint: each.stream for each in before if each.caster == caster}
        taken = {each.stream.station for each in plan}
        for stream in choose_streams(config, caster, tables.get(caster), taken):
            known = earlier.get(stream.mountpoint, stream)
            plan.append(PlanEntry(caster, replace(stream, position_m=stream.position_m or known.position_m)))
    for old in before:
        is_taken = any(
            each.stream.station == old.stream.station or each.key[:2] == old.key[:2] for each in plan
        )
        if not is_taken and not old.stream.is_relay and old.caster.wants(old.stream.mountpoint):
            plan.append(old)
    return list(_within_limits(plan))


async def keep_plan(config: Config, context: Context, plan: list[PlanEntry]) -> NoReturn:
    """What the replica with partition 0 does. `plan` is the one that it found."""
    tables: dict[CasterConfig, Sequence[Mountpoint]] = {}
    due_s, waits_s, published = dict.fromkeys(config.casters, 0.0), dict.fromkeys(config.casters, 0.0), b""
    while True:
        plan = draw_up(config, tables, plan)
        if (message := write_plan(plan)) != published:
            await context.broker.send(context.topics.place("plan"), published := message, KEY)
        caster = min(due_s, key=due_s.__getitem__)
        await asyncio.sleep(due_s[caster] - time.monotonic())
        account = caster.account
        has_slot = account and sum(each.caster.account == account for each in plan) < account.most_streams
        try:
            tables[caster] = await fetch_sourcetable(caster.caster, account if has_slot else None)
        except NtripError as fault:
            waits_s[caster] = caster.caster.wait_after_s(waits_s[caster])
            wait_s = waits_s[caster] if caster.patterns else _SOURCETABLE_LASTS_S / 12
            _log.warning("%s: no sourcetable: %s The next try is in %g s.", caster.caster.name, fault, wait_s)
        else:
            wait_s, waits_s[caster] = _SOURCETABLE_LASTS_S, 0.0
            for warning in stream_choice_warnings(caster, tables[caster], []):
                _log.warning("%s: %s", caster.caster.name, warning)
        due_s[caster] = time.monotonic() + wait_s


def write_plan(plan: Sequence[PlanEntry]) -> bytes:
    streams = [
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
    return Plan(streams=streams).SerializeToString()


def read_streams(data: bytes, key: str = KEY) -> list[PlannedStream]:
    try:
        streams = Plan.FromString(data).streams
    except DecodeError:
        streams = Plan().streams
    if key != KEY or (data and not streams):  # most other messages would parse as an empty plan
        raise InputError("it is not a Plan of ionowatch.v1.")
    for each in streams:
        if not each.station or safe_station_name(each.station) != each.station:
            raise InputError(f"a station can't be {each.station[:40]!r}.")
    return list(streams)


def read_plan(data: bytes, config: Config, key: str = KEY) -> list[PlanEntry]:
    """Without the casters that this replica's settings lack, as they may while a change is rolled out."""
    plan = []
    for each in read_streams(data, key):
        stream = ChosenStream(
            each.station, check_mountpoint(each.mountpoint), each.is_relay, read_position(each.position)
        )
        alike = [
            c for c in config.casters if (c.caster.address, _account_name(c)) == (each.caster, each.account)
        ]
        wanting = [c for c in alike if c.wants(each.mountpoint) or each.mountpoint in c.ephemerides]
        plan += [PlanEntry(caster, stream) for caster in (wanting or alike)[:1]]
    return plan


def _within_limits(plan: list[PlanEntry]) -> Iterator[PlanEntry]:
    counts = Counter[NtripAccount]()
    for each in plan:
        if account := each.caster.account:
            counts[account] += 1
        if not account or counts[account] <= account.most_streams:
            yield each
    for account, count in counts.items():
        if count > account.most_streams:
            _log.warning(
                "%d streams are chosen, and %s may open %d at once. The others are left out. Choose fewer.",
                *(count, account.user, account.most_streams),
            )


def _account_name(caster: CasterConfig) -> str:
    return caster.account.name if caster.account else ""
