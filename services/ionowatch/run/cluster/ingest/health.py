"""Tells the replicas of query how each stream of this replica of ingest is doing."""

import asyncio
import math
import time
from collections.abc import Callable
from typing import NoReturn

from ionowatch.model.silence import REPORT_EVERY_S, StreamReport
from ionowatch.run.cluster.service import RoleContext
from ionowatch.run.cluster.wire.health import write_reports

_STREAMS_A_SECOND, _LONGEST_S = 250, 3


def round_s(streams: int) -> float:
    """The time between two looks at each stream. A replica that has many looks less often."""
    return min(1 + streams / _STREAMS_A_SECOND, _LONGEST_S)


async def send_reports(context: RoleContext, reports_of: Callable[[], dict[str, StreamReport]]) -> NoReturn:
    """Send the reports whose reasons have changed, and all of them every REPORT_EVERY_S.

    So a replica of query that has just started soon knows all, and one that hears nothing knows that too.
    """
    sent: dict[str, StreamReport] = {}
    repeated_s = -math.inf
    while True:
        await asyncio.sleep(round_s(len(sent)))
        if time.monotonic() - repeated_s >= REPORT_EVERY_S:
            sent, repeated_s = {}, time.monotonic()
        news = {
            station: report
            for station, report in reports_of().items()
            if not (before := sent.get(station))
            or (before.reason, before.systems) != (report.reason, report.systems)
        }
        if news:
            await context.broker.send(context.topics.place("health"), write_reports(news))
            sent |= news
