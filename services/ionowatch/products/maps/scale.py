"""The classes of colour that all the maps of an index share."""

import math
from dataclasses import dataclass

import numpy as np

from ionowatch.model.declare_index import Index
from ionowatch.products.style import LEVEL_COLOURS
from ionowatch.support.arrays import Floats, Ints

# The hue tells the level, as on the charts. None is so dark that outlines and marks vanish on it.
_LOW = ("#9fd4f3", LEVEL_COLOURS["low"])
_STRONG = ("#f2703f", "#dc3a2a", "#b51d4a", "#8a1f7c")
_THREE_LEVELS = (*_LOW, "#f7dc5c", LEVEL_COLOURS["moderate"], *_STRONG)
_FIVE_LEVELS = (*_LOW, LEVEL_COLOURS["weak"], LEVEL_COLOURS["moderate"], *_STRONG[1:])
# With no levels to go by, nothing may look like a verdict. These only darken, and none is near grey.
_NO_LEVELS = ("#d5ec9c", "#a3db8c", "#6cc68f", "#3aae9a", "#2493a2", "#2b76a3", "#41589e", "#553a8e")
_COUNTS = (1.0, 2.0, 3.0, 5.0)


@dataclass(frozen=True)
class Scale:
    """The limits and colours of a map's classes."""

    limits: tuple[float, ...]  # the highest value of each class but the last, as with levels
    colours: tuple[str, ...]

    def classes(self, values: Floats) -> Ints:
        """The place in `colours` of each value, and -1 for NaN."""
        return np.where(np.isnan(values), -1, np.searchsorted(self.limits, values, "left"))


def scale_of(index: Index, peak: float) -> Scale:
    """Choose an index's colour classes.

    Levels fix the scale, so that any two runs compare. Without them it ends at the run's `peak`.
    """
    if len(index.limits) == 2:
        low, high = index.limits
        between = _rounded(math.sqrt(low * high), 2)
        if not low < between < high:
            between = (low + high) / 2
        above = (_rounded(high * times) for times in (2.5, 5, 10))
        return Scale((_rounded(low / 2), low, between, high, *above), _THREE_LEVELS)
    if index.limits:
        above = (_rounded(index.limits[-1] * times) for times in (1.5, 2.5))
        return Scale((*index.limits, *above), _FIVE_LEVELS)
    if index.is_count:
        return Scale(_COUNTS, _NO_LEVELS[-len(_COUNTS) - 1 :])
    peak = peak or 1.0
    decade = math.floor(math.log10(peak))
    ladder = [_rounded(lead * 10.0**power) for power in range(decade - 3, decade + 1) for lead in (1, 2, 5)]
    return Scale(tuple(rung for rung in ladder if rung < peak)[1 - len(_NO_LEVELS) :], _NO_LEVELS)


def _rounded(value: float, digits: int = 6) -> float:
    return float(f"{value:.{digits}g}")
