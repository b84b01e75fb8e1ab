"""A compiled kernel indexes arrays and applies operators as its plain Python does."""

import itertools

import numpy as np
import pytest

from ionowatch.support.compiler import dispatcher_of


def _swap_and_sum(cells, plane, row, column):
    before = cells[plane, row, column]
    cells[plane, row, column] = cells[-1, 0, column] + cells[plane][np.uint8(1)][-2]
    cells[0, -1, np.uint64(2)] = 7.0
    return before


def _operate(whole, small, real):
    whole += small
    return whole // small, whole % small, real / small, real**2, real**small, whole < real, -whole >> 1


def _squares(count):
    return [each * each for each in range(count)]


@pytest.mark.parametrize(
    "arrange",
    [np.float32, np.int64, np.asfortranarray, lambda cells: cells.repeat(2, 2)[:, :, ::2]],
    ids=["float32", "int64", "Fortran's order", "strided"],
)
def test_every_place_is_read_and_written_as_numpy_does(arrange):
    compiled = dispatcher_of(_swap_and_sum)
    ours, numpys = (arrange(np.arange(30.0).reshape(2, 3, 5)) for _ in range(2))
    for place in itertools.product(range(-2, 2), map(np.int8, range(-3, 3)), range(-5, 5)):
        assert compiled(ours, *place) == _swap_and_sum(numpys, *place)
        assert np.array_equal(ours, numpys)


def test_operators_convert_their_operands():
    compiled = dispatcher_of(_operate)
    for operands in itertools.product((-7, 9), (np.int8(-2), np.int8(3)), (-1.5, 4.0)):
        assert compiled(*operands) == pytest.approx(_operate(*operands))


def test_a_kernel_may_hold_a_comprehension():
    assert dispatcher_of(_squares)(4) == [0, 1, 4, 9]
