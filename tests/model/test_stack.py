import numpy as np

from ionowatch.model.blocks import Block
from ionowatch.model.stack import Stack


def stack_of(*times, satellite=1):
    return Stack.of(*(Block(np.array(each, np.int64), np.full(len(each), satellite)) for each in times))


def times_of(stack):
    return [stack.block(member).gps_ms.tolist() for member in range(len(stack))]


def test_a_member_with_no_rows_keeps_its_place():
    stack = stack_of([], [5, 6], [], [7], [])
    assert stack.spans_ms() == ([0, 5, 0, 7, 0], [0, 6, 0, 7, 0])
    assert stack.having(stack.rows.gps_ms > 5) == {1, 3}
    assert times_of(stack.where(stack.rows.gps_ms == 6)) == [[], [6], [], [], []]
    assert times_of(stack.select([1, 2, 3])) == [[5, 6], [], [7]]
    assert times_of(stack.select([0, 3])) == [[], [7]]
    assert times_of(Stack.join([stack, stack_of([9])])) == [[], [5, 6], [], [7], [], [9]]
    assert stack_of([], []).spans_ms() == ([0, 0], [0, 0])


def test_merged_rows_are_in_order_of_time_and_then_of_the_stacks():
    merged = Stack.merge([stack_of([1, 2], [8]), stack_of([1], [], satellite=2)])
    assert times_of(merged) == [[1, 1, 2], [8]] and merged.rows.satellite.tolist() == [1, 2, 1, 1]
