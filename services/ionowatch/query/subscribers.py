"""The subscribers, each with its backlog, and the sending of values and alerts to them."""

import asyncio
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

import numpy as np

from ionowatch.errors import ApiError
from ionowatch.model.readings import LabelledValues, Selection
from ionowatch.model.store_reader import AlertSearch
from ionowatch.query import limits
from ionowatch.query.matching import Matcher
from ionowatch.query.wire import encode_values
from ionowatch.v1 import api_pb2 as api

_MESSAGE_BYTES = 2**20


class SubscriberQueue:
    """One subscriber's waiting messages.

    Putting never waits. A subscriber that falls behind is cut off, and its backlog is freed there and then.
    """

    def __init__(self) -> None:
        self.backlog_bytes = 0
        self.end: ApiError | None = None
        self._backlog: deque[tuple[float, bytes]] = deque()
        self._news = asyncio.Event()

    def put(self, message: bytes) -> None:
        if self.end:
            return
        now_s = time.monotonic()
        self._backlog.append((now_s, message))
        self.backlog_bytes += len(message)
        self._news.set()
        if self.backlog_bytes > limits.BACKLOG_BYTES:
            self.cut_off(f"over {limits.BACKLOG_BYTES / 2**20:g} MiB were waiting for it")
        elif now_s - self._backlog[0][0] > limits.BACKLOG_S:
            self.cut_off(f"it was over {limits.BACKLOG_S:g} s behind")

    def cut_off(self, cause: str) -> None:
        message = f"this subscriber is too slow: {cause}. Subscribe again, and read faster or filter more."
        self.close(ApiError("RESOURCE_EXHAUSTED", message))

    def close(self, reason: ApiError) -> None:
        self.end, self.backlog_bytes = self.end or reason, 0
        self._backlog.clear()
        self._news.set()

    async def next(self) -> bytes:
        """The next message, or an empty one after a quiet spell."""
        if not self._backlog and not self.end:
            self._news.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(limits.HEARTBEAT_S):
                    await self._news.wait()
        if self.end:
            raise self.end
        message = self._backlog.popleft()[1] if self._backlog else b""
        self.backlog_bytes -= len(message)
        return message


class Subscribers:
    """All open subscriptions, grouped by filter.

    A row is serialised once, and subscribers with equal filters share their messages.
    """

    def __init__(self) -> None:
        self._groups: dict[Selection, tuple[Matcher, set[SubscriberQueue]]] = {}
        self._of_alerts: dict[SubscriberQueue, AlertSearch] = {}

    def __len__(self) -> int:
        return len(self._everyone())

    @property
    def wants_values(self) -> bool:
        return bool(self._groups)

    @property
    def backlog_bytes(self) -> int:
        return sum(max(each.backlog_bytes for each in members) for _, members in self._groups.values())

    @contextmanager
    def values(self, selection: Selection) -> Iterator[SubscriberQueue]:
        if selection not in self._groups:
            self._groups[selection] = Matcher(selection), set()
        members = self._groups[selection][1]
        members.add(subscription := SubscriberQueue())
        try:
            yield subscription
        finally:
            members.remove(subscription)
            if not members:
                del self._groups[selection]

    @contextmanager
    def alerts(self, search: AlertSearch) -> Iterator[SubscriberQueue]:
        self._of_alerts[subscription := SubscriberQueue()] = search
        try:
            yield subscription
        finally:
            del self._of_alerts[subscription]

    def send_values(self, found: LabelledValues) -> None:
        places_deg, wanted, choices = cache(found.places_deg), np.zeros(len(found.rows), bool), []
        for matcher, members in self._groups.values():
            if any(not each.end for each in members) and (chosen := matcher.matches(found, places_deg)).any():
                wanted |= chosen
                choices.append((chosen, members))
        if not choices:
            return
        encoded, place = encode_values(found if wanted.all() else found.only(wanted)), np.cumsum(wanted) - 1
        max_rows = max(_MESSAGE_BYTES // encoded.widest, 1)
        for chosen, members in choices:
            rows = place[chosen]
            for first in range(0, len(rows), max_rows):
                message = encoded.joined(rows[first : first + max_rows])
                for subscription in members:
                    subscription.put(message)
        while self.backlog_bytes > limits.ALL_BACKLOGS_BYTES:
            slowest = max(self._everyone(), key=lambda each: each.backlog_bytes)
            slowest.cut_off("it had the largest backlog when the server's room for them ran out")

    def send_alert(self, alert: api.Alert) -> None:
        message = api.SubscribeAlertsResponse(alerts=[alert]).SerializeToString()
        for subscription, search in self._of_alerts.items():
            stations, rules = search.stations or [alert.station], search.rules or [alert.rule]
            if alert.station in stations and alert.rule in rules:
                subscription.put(message)

    def dismiss(self) -> None:
        for subscription in self._everyone():
            subscription.close(ApiError("UNAVAILABLE", "the server is stopping. Subscribe again."))

    def _everyone(self) -> list[SubscriberQueue]:
        return [*self._of_alerts, *(each for _, members in self._groups.values() for each in members)]
