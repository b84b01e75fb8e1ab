"""Manners towards a server: few connections, growing pauses, and no more calls once it is down."""

import threading
from collections.abc import Callable
from contextlib import nullcontext
from typing import TypeVar

from ionowatch.sources.archives.transfer import (
    BadContent,
    Closed,
    LoginRefused,
    TransferFault,
    Transient,
    Unreachable,
)

TRIES = 5
FIRST_PAUSE_S = 1.0  # it doubles with each try
LONGEST_PAUSE_S = 60.0  # whatever Retry-After asks for
FIRST_SILENCE_S = 10.0  # until the server has answered once
SILENCE_S = 60.0

_LOST_IN_A_ROW = 3  # requests that ran out of tries, after which the server counts as down

Result = TypeVar("Result")


class GivenUp(TransferFault):
    """The server is down or refused the login, so nothing more is asked of it in this run."""

    def __init__(self, cause: TransferFault) -> None:
        super().__init__(str(cause))
        self.login_refused = isinstance(cause, LoginRefused)
        self.closed = isinstance(cause, Closed)


class Host:
    """Limits and retries the calls of one account at one server."""

    def __init__(self, slots: threading.Semaphore, stopped: threading.Event) -> None:
        """Take the server's `slots`, which the Hosts of all its accounts share."""
        self._slots, self._stopped = slots, stopped
        self._first_call = threading.Lock()  # so that a wrong password is sent once
        self._answered, self._lost = False, 0
        self._down: TransferFault | None = None

    def ask(self, call: Callable[[float], Result], headway: Callable[[], int] = lambda: 0) -> Result:
        """Make a call, and retry it with growing pauses.

        `call` takes the silence to bear. A try that brings `headway` to a new height doesn't count.
        """
        tries, best = 0, headway()
        while True:
            try:
                return self._once(call)
            except BadContent:
                if (tries := tries + 1) > 1:
                    raise
                pause_s = 0.0
            except Transient as fault:
                tries, best = (1 if headway() > best else tries + 1), max(best, headway())
                if tries >= self._tries_for(fault):
                    self._lost += 1
                    if self._answered and self._lost < _LOST_IN_A_ROW:
                        raise
                    self._down = self._down or fault
                    raise GivenUp(self._down) from None
                pause_s = fault.retry_after_s
            self._stopped.wait(min(max(pause_s, FIRST_PAUSE_S * 2 ** (tries - 1)), LONGEST_PAUSE_S))

    def _tries_for(self, fault: Transient) -> int:
        if self._answered or not isinstance(fault, Unreachable) or fault.unanswered:
            return TRIES
        return 1 if fault.timed_out else 2

    def _once(self, call: Callable[[float], Result]) -> Result:
        with self._slots:
            with self._first_call if not self._answered else nullcontext():
                if not self._answered:
                    return self._call(call, FIRST_SILENCE_S)
            return self._call(call, SILENCE_S)

    def _call(self, call: Callable[[float], Result], silence_s: float) -> Result:
        if self._down or self._stopped.is_set():
            raise GivenUp(self._down or TransferFault("the run has ended"))
        try:
            result = call(silence_s)
        except (LoginRefused, Closed) as fault:
            self._down = fault
            raise GivenUp(fault) from None
        except Unreachable as fault:
            if fault.timed_out and not self._answered:  # those that wait their turn need not time out too
                self._down = fault
            raise
        except TransferFault:
            self._answered = True
            raise
        self._answered, self._lost = True, 0
        return result
