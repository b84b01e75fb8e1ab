"""Several stations' blocks, laid one after another in the same columns.

A live epoch has some thirty rows, so making its arrays costs more than its science. A stack's are made once.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate, pairwise
from typing import Generic, NoReturn, TypeVar

import numpy as np

from ionowatch.model.blocks import Block
from ionowatch.support.arrays import Flags, Ints

BlockT = TypeVar("BlockT", bound=Block, covariant=True)
OtherT = TypeVar("OtherT", bound=Block)

OnFault = Callable[[int, Exception], None]  # gets a member, whose rows are then left out, and what it raised


def raise_again(member: int, fault: Exception) -> NoReturn:
    raise fault


class Stack(Generic[BlockT]):
    """The blocks of its members. Those of member m are the rows from `starts[m]` up to `starts[m + 1]`."""

    __slots__ = ("rows", "starts")

    def __init__(self, rows: BlockT, starts: list[int]) -> None:
        self.rows, self.starts = rows, starts

    @staticmethod
    def of(*blocks: OtherT) -> "Stack[OtherT]":
        return Stack(type(blocks[0]).join(blocks), [0, *accumulate(map(len, blocks))])

    @staticmethod
    def join(stacks: Sequence["Stack[OtherT]"]) -> "Stack[OtherT]":
        """Make one stack of the members of several, in the order given."""
        sizes = (stop - start for each in stacks for start, stop in each.bounds())
        return Stack(type(stacks[0].rows).join([each.rows for each in stacks]), [0, *accumulate(sizes)])

    @staticmethod
    def merge(stacks: Sequence["Stack[OtherT]"]) -> "Stack[OtherT]":
        """Give each member its rows of all the stacks, in order of time and then of the stacks."""
        rows = Stack.join(stacks).rows
        rows = rows[np.lexsort([rows.gps_ms, np.concatenate([each.owners() for each in stacks])])]
        return Stack(rows, np.sum([each.starts for each in stacks], axis=0).tolist())

    def __len__(self) -> int:
        return len(self.starts) - 1

    def bounds(self) -> Iterable[tuple[int, int]]:
        """Each member's first row, and the row after its last."""
        return pairwise(self.starts)

    def block(self, member: int) -> BlockT:
        return (
            self.rows if len(self.starts) == 2 else self.rows[self.starts[member] : self.starts[member + 1]]
        )

    def owners(self) -> Ints:
        """The member of each row."""
        return np.arange(len(self)).repeat(np.diff(self.starts))

    def spans_ms(self) -> tuple[list[int], list[int]]:
        """Each member's first time, and each one's last. They are 0 for one that has no rows."""
        starts, gps_ms = np.array(self.starts), self.rows.gps_ms
        if not len(gps_ms):
            return [0] * len(self), [0] * len(self)
        has_rows = starts[1:] > starts[:-1]
        firsts_ms, lasts_ms = gps_ms.take(starts[:-1], mode="clip"), gps_ms.take(starts[1:] - 1, mode="clip")
        return (has_rows * firsts_ms).tolist(), (has_rows * lasts_ms).tolist()

    def having(self, flags: Flags | Ints) -> set[int]:
        """The members that have a flagged row."""
        if not len(places := flags.nonzero()[0]):
            return set()
        return set((np.searchsorted(self.starts, places, "right") - 1).tolist())

    def where(self, flags: Flags) -> "Stack[BlockT]":
        """Keep the flagged rows of every member."""
        places = flags.nonzero()[0]
        return self.made_of(places, self.rows[places])

    def made_of(self, places: Ints, rows: OtherT) -> "Stack[OtherT]":
        """Make a stack of rows that each come from one of its own. `places` lists those, in order."""
        return Stack(rows, self.starts_among(places))

    def starts_among(self, places: Ints) -> list[int]:
        starts: list[int] = places.searchsorted(self.starts).tolist()
        return starts

    def select(self, members: Sequence[int]) -> "Stack[BlockT]":
        """Keep some members, which must be given in order."""
        first, stop = members[0], members[-1] + 1
        if len(members) == len(self):
            return self
        if len(members) == stop - first:
            start = self.starts[first]
            return Stack(
                self.rows[start : self.starts[stop]], [at - start for at in self.starts[first : stop + 1]]
            )
        is_kept, sizes = np.zeros(len(self), bool), np.diff(self.starts)
        is_kept[members] = True
        return Stack(self.rows[is_kept.repeat(sizes)], [0, *sizes[is_kept].cumsum().tolist()])
