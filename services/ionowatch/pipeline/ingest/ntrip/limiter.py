"""Limits on the connections of one process, so that its streams together are polite to a caster."""

import asyncio
import math
from collections import defaultdict
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from time import monotonic

from ionowatch.pipeline.ingest.ntrip.caster import NtripAccount, NtripCaster
from ionowatch.pipeline.ingest.ntrip.read_budget import ReadBudget


class Login:
    """One account at one caster. After a refusal its mountpoints try in turn, one in each wait.

    A caster also refuses a good password for a mountpoint that the account may not have. So mountpoints
    that it has served need not queue, until one of them is refused too.
    """

    def __init__(self, caster: NtripCaster) -> None:
        self.refusal = ""  # the reason, for as long as it holds streams back
        self.refusals = 0
        self._caster = caster
        self._served: set[str] = set()
        self._wait_s = self._next_s = 0.0
        self._queue, self._cleared = asyncio.Lock(), asyncio.Event()

    def holds(self, mountpoint: str) -> bool:
        """Whether a refused login makes this mountpoint wait for its turn."""
        return bool(self.refusal) and mountpoint not in self._served

    def is_due(self) -> bool:
        return not self.refusal or monotonic() >= self._next_s

    def accepted(self, mountpoint: str) -> None:
        if mountpoint not in self._served:
            self._served.add(mountpoint)
            self.refusal, self._wait_s = "", 0.0
            self._cleared.set()

    def refused(self, mountpoint: str, reason: str) -> None:
        if mountpoint in self._served:
            self._served.clear()
        self.refusal, self.refusals = reason, self.refusals + 1
        self._wait_s = self._caster.wait_after_s(self._wait_s)
        self._next_s = monotonic() + self._wait_s
        self._cleared.clear()

    async def turn(self) -> None:
        """Wait until the caller may try the login again."""
        async with self._queue:
            while self.refusal and (left_s := self._next_s - monotonic()) > 0:
                with suppress(TimeoutError):
                    async with asyncio.timeout(left_s):
                        await self._cleared.wait()
            self._next_s = monotonic() + self._wait_s


@dataclass
class CachedSourcetable:
    """A caster's mountpoints as last seen, for naming the nearest to an unknown one."""

    names: tuple[str, ...] = ()
    seen_s: float = -math.inf
    fetching: asyncio.Lock = field(default_factory=asyncio.Lock)

    def note(self, names: tuple[str, ...]) -> None:
        self.names, self.seen_s = names, monotonic()


@dataclass
class _Pacer:
    queue: asyncio.Lock = field(default_factory=asyncio.Lock)
    opens_s: float = 0.0


class ConnectionLimiter:
    """Limits each account's open streams, and spaces the connections to each caster.

    Make one for each event loop, and pass it to every stream. Those that wait are served in order.
    """

    def __init__(self, read_budget: ReadBudget | None = None) -> None:
        self.read_budget = read_budget or ReadBudget()
        self._limits: dict[NtripAccount, asyncio.Semaphore] = {}
        self._logins: dict[tuple[str, NtripAccount | None], Login] = {}
        self._pacers: dict[str, _Pacer] = defaultdict(_Pacer)
        self._listings: dict[str, CachedSourcetable] = defaultdict(CachedSourcetable)

    def login(self, caster: NtripCaster, account: NtripAccount | None) -> Login:
        return self._logins.setdefault((caster.address, account), Login(caster))

    def listing(self, caster: NtripCaster) -> CachedSourcetable:
        return self._listings[caster.address]

    def is_full(self, account: NtripAccount | None) -> bool:
        return account is not None and self._limit(account).locked()

    @asynccontextmanager
    async def stream(
        self,
        caster: NtripCaster,
        account: NtripAccount | None,
        mountpoint: str,
        on_wait: Callable[[str], None],
    ) -> AsyncIterator[None]:
        """Wait until a stream may connect, and hold one of the account's slots while it runs."""
        login = self.login(caster, account)
        while True:
            if login.holds(mountpoint):
                on_wait(f"it waits its turn, since {login.refusal}")
                await login.turn()
            refusals = login.refusals
            if account and self.is_full(account):
                on_wait(
                    f"{account.user} may open {account.most_streams} at once, and they are in use. "
                    "Choose fewer mountpoints, or raise most_streams if the caster's operator agrees."
                )
            async with self.slot(account):
                async with self._paced(caster) as pacer:
                    if login.refusals != refusals and login.holds(mountpoint):
                        continue
                    pacer.opens_s = monotonic() + caster.spacing_s
                yield
                return

    @asynccontextmanager
    async def slot(self, account: NtripAccount | None) -> AsyncIterator[None]:
        async with self._limit(account) if account else nullcontext():
            yield

    async def pace(self, caster: NtripCaster) -> None:
        """Wait until the caster's spacing allows another connection."""
        async with self._paced(caster) as pacer:
            pacer.opens_s = monotonic() + caster.spacing_s

    @asynccontextmanager
    async def _paced(self, caster: NtripCaster) -> AsyncIterator[_Pacer]:
        pacer = self._pacers[caster.address]
        async with pacer.queue:
            await asyncio.sleep(pacer.opens_s - monotonic())
            yield pacer

    def _limit(self, account: NtripAccount) -> asyncio.Semaphore:
        return self._limits.setdefault(account, asyncio.Semaphore(account.most_streams))
