"""Keeps the planned streams open, and hands what they send to their stations."""

import asyncio
from collections.abc import Iterable
from typing import NoReturn

from ionowatch.pipeline.ingest.ntrip import ConnectionLimiter, follow_stream
from ionowatch.sources.streams.observation_stream import ObservationStream
from ionowatch.sources.streams.planner import PlanEntry
from ionowatch.sources.streams.rtcm_stream import RtcmStream, StreamContext


class Follower:
    """The open streams of one process."""

    def __init__(self, context: StreamContext, limiter: ConnectionLimiter) -> None:
        self._context, self._limiter = context, limiter
        self._open: dict[object, tuple[RtcmStream, asyncio.Task[NoReturn]]] = {}

    @property
    def streams(self) -> list[RtcmStream]:
        return [stream for stream, _ in self._open.values()]

    @property
    def stations(self) -> list[ObservationStream]:
        """The streams that give observations, and not ephemerides alone."""
        return [stream for stream in self.streams if isinstance(stream, ObservationStream)]

    def lacking(self, plan: Iterable[PlanEntry]) -> list[PlanEntry]:
        """List the plan's streams that are not open."""
        return [each for each in plan if each.key not in self._open]

    def open(self, plan: Iterable[PlanEntry], tasks: asyncio.TaskGroup) -> None:
        """Open those of the plan that are not open yet."""
        for entry in self.lacking(plan):
            caster, chosen = entry
            stream = (RtcmStream if chosen.is_relay else ObservationStream)(chosen, caster, self._context)
            gga_m = chosen.position_m if caster.gga else None
            following = follow_stream(
                caster.caster, caster.account, chosen.mountpoint, self._limiter, stream, gga_m
            )
            self._open[entry.key] = stream, tasks.create_task(following)

    def keep_only(self, plan: Iterable[PlanEntry], handing_over: bool = False) -> list[RtcmStream]:
        """Close and return the streams that the plan lacks. The others learn what it now says of them."""
        planned, closed = {each.key: each.stream for each in plan}, []
        for key, (stream, following) in list(self._open.items()):
            if key in planned:
                stream.stream = planned[key]
            else:
                del self._open[key]
                following.cancel()
                stream.close(handing_over=handing_over)
                closed.append(stream)
        return closed

    def tick(self) -> None:
        """Run each stream's periodic checks. Call it every one to three seconds."""
        for stream in self.streams:
            stream.tick()
