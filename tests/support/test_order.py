import numpy as np
import pytest

from ionowatch.support.order import in_order, median_of


@pytest.mark.parametrize("size", [1, 2, 13, 40, 781])
def test_order_and_median_are_those_of_numpy(size):
    values = np.random.default_rng(size).normal(size=size).round(1)
    assert median_of(values) == np.median(values)
    values[::3] = np.nan
    np.testing.assert_array_equal(in_order(values), np.sort(values))
