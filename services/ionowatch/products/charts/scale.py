"""The ranges of value axes and colour scales."""

import numpy as np

from ionowatch.model.declare_index import Index
from ionowatch.support.arrays import Floats


def highest_shown(index: Index, heights: Floats) -> float:
    """The top of the value axis: the peak, unless that stands far above both the ceiling and the rest.

    A quiet day must look quiet, so the axis reaches past the red line, or else a tenth of the ceiling.
    """
    ceiling = index.ceiling
    min_top = 1.25 * index.limits[-1] if index.limits else (ceiling or 0) / 10
    max_top = np.inf if ceiling is None or index.is_count else ceiling
    peak, usual = map(float, np.nanpercentile(heights, [100, 95], method="lower"))
    return max(min_top, min(peak, max(max_top, 2 * usual))) or 1.0


def colour_range(index: Index, values: Floats) -> tuple[float, float]:
    """The ends of a logarithmic scale. They don't depend on the values, so stations and seasons compare."""
    top = index.ceiling or float(np.nanmax(values)) or 1.0
    limits = [limit for limit in index.limits if limit > 0]
    return min([top / 250, *(limit / 2 for limit in limits)]), max([top, *(2 * limit for limit in limits)])
