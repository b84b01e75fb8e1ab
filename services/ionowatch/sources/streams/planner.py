"""Decides which streams to follow, from the settings and the casters' sourcetables."""

import asyncio
import logging
from collections import Counter
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, NoReturn

from ionowatch.config import CasterConfig, ChosenStream, Config, choose_streams, stream_choice_warnings
from ionowatch.pipeline.ingest.ntrip import (
    Mountpoint,
    NtripAccount,
    NtripError,
    fetch_sourcetable,
)
from ionowatch.pipeline.ingest.ntrip.limiter import ConnectionLimiter

_SOURCETABLE_LASTS_S = 3600

_log = logging.getLogger(__name__)


class PlanEntry(NamedTuple):
    """One stream to follow, and its caster."""

    caster: CasterConfig
    stream: ChosenStream

    @property
    def key(self) -> tuple[CasterConfig, str, str]:
        return self.caster, self.stream.mountpoint, self.stream.station


Sourcetables = Mapping[CasterConfig, Sequence[Mountpoint]]


def draw_up(config: Config, tables: Sourcetables, before: Sequence[PlanEntry]) -> list[PlanEntry]:
    """Choose the streams. One that a pattern chose before stays, unless another takes its station.

    Casters leave out of their sourcetable what is off the air, and a sourcetable can't always be had.
    """
    plan: list[PlanEntry] = []
    for caster in config.casters:
        earlier = {each.stream.mountpoint: each.stream for each in before if each.caster == caster}
        taken = {each.stream.station for each in plan}
        for stream in choose_streams(config, caster, tables.get(caster), taken):
            known = earlier.get(stream.mountpoint, stream)
            plan.append(PlanEntry(caster, replace(stream, position_m=stream.position_m or known.position_m)))
    taken, opened = {each.stream.station for each in plan}, {each.key[:2] for each in plan}
    for old in before:
        is_taken = old.stream.station in taken or old.key[:2] in opened
        if not is_taken and not old.stream.is_relay and old.caster.wants(old.stream.mountpoint):
            plan.append(old)
            taken.add(old.stream.station)
            opened.add(old.key[:2])
    return plan


class Planner:
    """Hands the plan to `publish` at the start, and again whenever a sourcetable changes it.

    With `limiter`, one process opens every stream, and those past an account's limit wait their turn there.
    Replicas that share the plan keep the limit through `split_at_limits`.
    A sourcetable is fetched for a caster's patterns, or while `lacks_position` says so of it.
    """

    def __init__(
        self,
        config: Config,
        publish: Callable[[list[PlanEntry]], Awaitable[None]],
        before: Sequence[PlanEntry] = (),
        limiter: ConnectionLimiter | None = None,
        lacks_position: Callable[[CasterConfig], bool] = lambda caster: True,
    ) -> None:
        self._config, self._publish, self._plan = config, publish, list(before)
        self._limiter, self._lacks_position = limiter, lacks_position
        self._tables: dict[CasterConfig, Sequence[Mountpoint]] = {}
        self._publishing = asyncio.Lock()

    async def run(self) -> NoReturn:
        self._redraw()
        await self._publish(self._plan)
        async with asyncio.TaskGroup() as tasks:
            for caster in self._config.casters:
                if not caster.patterns:
                    self._warn_of(caster)
                tasks.create_task(self._follow_sourcetable(caster))
            await asyncio.Future()
        raise AssertionError("its tasks never end")

    def _redraw(self) -> bool:
        """Make the plan again, and return whether it has changed."""
        before, self._plan = self._plan, draw_up(self._config, self._tables, self._plan)
        return self._plan != before

    async def _follow_sourcetable(self, caster: CasterConfig) -> NoReturn:
        backoff_s = 0.0
        while True:
            while not caster.patterns and not self._lacks_position(caster):
                await asyncio.sleep(1)
            try:
                self._tables[caster] = await fetch_sourcetable(
                    caster.caster, self._login(caster), self._limiter
                )
            except NtripError as fault:
                backoff_s = caster.caster.wait_after_s(backoff_s)
                wait_s = backoff_s if caster.patterns or self._limiter else _SOURCETABLE_LASTS_S / 12
                _log.warning(
                    "%s: no sourcetable: %s The next try is in %g s.", caster.caster.name, fault, wait_s
                )
            else:
                wait_s, backoff_s = _SOURCETABLE_LASTS_S, 0.0
                async with self._publishing:  # or a plan whose sending is retried could overtake a newer one
                    if self._redraw():
                        await self._publish(self._plan)
                self._warn_of(caster)
            await asyncio.sleep(wait_s)

    def _login(self, caster: CasterConfig) -> NtripAccount | None:
        """The account for the sourcetable, unless that would be one connection too many."""
        account = caster.account
        in_use = sum(each.caster.account == account for each in self._plan)
        return account if account and (self._limiter or in_use < account.most_streams) else None

    def _warn_of(self, caster: CasterConfig) -> None:
        table, streams = (
            self._tables.get(caster),
            [each.stream for each in self._plan if each.caster == caster],
        )
        for warning in stream_choice_warnings(caster, table, streams):
            _log.warning("%s: %s", caster.caster.name, warning)
        others = {each.stream.station for each in self._plan} - {each.station for each in streams}
        if left := sorted(others & {each.station for each in choose_streams(self._config, caster, table)}):
            _log.warning("%s: another caster already gives %s.", caster.caster.name, ", ".join(left))


def split_at_limits(plan: list[PlanEntry]) -> tuple[list[PlanEntry], list[PlanEntry]]:
    """Split a plan into the streams within their account's limit and those past it, with a warning."""
    counts, within, past = Counter[NtripAccount](), list[PlanEntry](), list[PlanEntry]()
    for each in plan:
        if account := each.caster.account:
            counts[account] += 1
        (past if account and counts[account] > account.most_streams else within).append(each)
    for account, count in counts.items():
        if count > account.most_streams:
            _log.warning(
                "%d streams are chosen, and %s may open %d at once. The others wait. Choose fewer.",
                *(count, account.user, account.most_streams),
            )
    return within, past
