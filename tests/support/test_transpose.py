import numpy as np
import pytest

from ionowatch.support.transpose import transposed


@pytest.mark.parametrize("shape", [(0, 8), (1, 8), (7, 40), (8, 8), (9, 8), (8, 1003), (1003, 32), (27, 13)])
def test_it_gives_what_numpy_does_and_leaves_its_input_alone(shape):
    table = np.random.default_rng(1).integers(0, 256, shape, np.uint8)
    np.testing.assert_array_equal(transposed(table), table.T)
    np.testing.assert_array_equal(transposed(table.T), table)
    assert table.flags.writeable
