"""Puts a file's epochs on whole seconds and in strict order."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ionowatch.gnss.time import NO_TIME, SECOND_MS, format_time
from ionowatch.model.blocks import Observations
from ionowatch.support.arrays import Flags, Ints
from ionowatch.support.kernel import kernel

_EPOCHS_FOR_INTERVAL = 20
_LOOK_AHEAD = 10

AnyObservations = TypeVar("AnyObservations", bound=Observations)


@dataclass(frozen=True)
class Numbered(Observations):
    """Observations with the number of the line that each epoch starts on."""

    line: Ints  # where the epoch stands in its file


def usual_step_ms(gps_ms: Ints) -> int:
    """The lower median of the steps forward, or 0 if there are none."""
    steps = np.diff(gps_ms)
    steps = np.sort(steps[steps > 0])
    return int(steps[(len(steps) - 1) // 2]) if len(steps) else 0


def epoch_starts(gps_ms: Ints) -> Ints:
    """The rows at which the time changes, and the first."""
    is_start = np.ones(len(gps_ms), bool)
    np.not_equal(gps_ms[1:], gps_ms[:-1], out=is_start[1:])
    return is_start.nonzero()[0]


def tidy(blocks: Iterable[Numbered], warn: Callable[[int, str], None]) -> Iterator[Numbered]:
    """Round epochs to their grid, and drop those that are repeated or out of order.

    The first block has enough epochs to show the interval.
    """
    held: Numbered | None = None
    grid_ms, last_ms = 0, NO_TIME
    for block in _ending_in_none(blocks):
        parts = [part for part in (held, block) if part is not None]
        if not parts:
            return
        held = Numbered.join(parts)
        if not grid_ms:
            if block is not None and np.count_nonzero(np.diff(held.gps_ms)) < _EPOCHS_FOR_INTERVAL:
                held = once_each(held) if len(held) > _EPOCHS_FOR_INTERVAL * 1000 else held
                continue
            grid_ms = _grid_ms(usual_step_ms(held.gps_ms))
        held = replace(held, gps_ms=(held.gps_ms + grid_ms // 2) // grid_ms * grid_ms)

        # Only the epochs that follow show whether one is repeated, or has a wild date.
        firsts = epoch_starts(held.gps_ms)
        count = max(len(firsts) - _LOOK_AHEAD * (block is not None), 0)
        bounds = np.append(firsts, len(held))[: count + 1]
        keep = _in_order(held.gps_ms[firsts], last_ms)[:count]
        for row in firsts[:count][~keep & np.append(True, keep[:-1])[:count]]:
            warn(
                int(held.line[row]),
                f"epochs from {format_time(held.gps_ms[row])} are out of order, and are left out.",
            )
        ready, held = held[: bounds[-1]], held[bounds[-1] :]
        if len(held) > _LOOK_AHEAD * 1000:  # an epoch is being repeated without end
            held = once_each(held)
        ready = once_each(ready if keep.all() else ready[np.repeat(keep, np.diff(bounds))])
        if len(ready):
            last_ms = int(ready.gps_ms[-1])
            yield ready


def _ending_in_none(blocks: Iterable[Numbered]) -> Iterator[Numbered | None]:
    yield from blocks
    yield None


def _grid_ms(step_ms: int) -> int:
    """Choose the grid that epochs are rounded to.

    Receivers that don't steer their clock tag epochs some milliseconds off.
    """
    if not step_ms or step_ms > 0.9 * SECOND_MS:
        return SECOND_MS
    return next((grid for grid in (500, 250, 200, 100, 50, 40, 20, 10) if abs(step_ms - grid) <= 1), 1)


def once_each(block: AnyObservations) -> AnyObservations:
    """Sort rows by time and satellite, and keep only the first of any that share both."""
    keys = block.gps_ms * 1024 + block.satellite
    if (keys[1:] > keys[:-1]).all():
        return block
    order = keys.argsort(kind="stable")
    return block[order.take(epoch_starts(keys.take(order)))]


@kernel
def _in_order(times_ms: Ints, last_ms: int) -> Flags:
    keep = np.zeros(len(times_ms), np.bool_)
    for at in range(len(times_ms)):
        leaps_ahead = False
        for later_ms in times_ms[at + 1 : at + 1 + _LOOK_AHEAD]:
            leaps_ahead |= last_ms < later_ms < times_ms[at]
        if times_ms[at] > last_ms and not leaps_ahead:
            keep[at], last_ms = True, times_ms[at]
    return keep
