"""Waits until something holds. The time limit only keeps a failure from hanging."""

import asyncio
import time


def wait_for(condition, timeout_s=120, explain=lambda: "", sleep=time.sleep):
    """Returns what the condition gave."""
    for pause_s in _pauses_s(timeout_s, explain):
        if found := condition():
            return found
        sleep(pause_s)


async def until(condition, timeout_s=120, explain=lambda: ""):
    """The same, within an event loop. The condition may be a coroutine function."""
    for pause_s in _pauses_s(timeout_s, explain):
        if found := await asked if asyncio.iscoroutine(asked := condition()) else asked:
            return found
        await asyncio.sleep(pause_s)


def _pauses_s(timeout_s, explain):
    started_s = time.monotonic()
    while (waited_s := time.monotonic() - started_s) < timeout_s:
        yield min(0.002 + waited_s / 20, 0.05)
    raise AssertionError(f"it never happened\n{explain()}")
