"""The contract that every stage keeps."""

from collections.abc import Mapping
from typing import Any, Protocol, TypeVar

from numpy.typing import NDArray

from ionowatch.model.blocks import Block
from ionowatch.support.arrays import conform

State = dict[str, NDArray[Any]]

Taken = TypeVar("Taken", bound=Block, contravariant=True)
Given = TypeVar("Given", bound=Block, covariant=True)


class Stateful(Protocol):
    """An object whose state can be saved and restored."""

    def save(self) -> State:
        """Copy the whole state into plain arrays. Its size doesn't grow with the stream."""

    def restore(self, state: State) -> None:
        """Carry on exactly as the one that was saved would have. The settings must be the same."""


class Stage(Stateful, Protocol[Taken, Given]):
    """One step in the work on one station's stream.

    A stage knows nothing of files, brokers or clocks. Its output depends only on the rows that it has
    been given so far, and not on how they were cut into blocks. It has no queue: `push` does all the
    work before it returns, so the caller sets the pace.
    """

    def push(self, block: Taken, /) -> Given:
        """Take the next block, which may be empty, and return all that follows from it."""


def save_parts(parts: Mapping[str, Stateful]) -> State:
    """Save several objects into one state, with each one's name before its keys."""
    return {f"{name}.{key}": array for name, part in parts.items() for key, array in part.save().items()}


def restore_parts(parts: Mapping[str, Stateful], state: State) -> None:
    """Restore several objects from a state that `save_parts` made."""
    for name, part in parts.items():
        prefix = f"{name}."
        part.restore(
            {key.removeprefix(prefix): array for key, array in state.items() if key.startswith(prefix)}
        )


def upgrade_state(state: State, blank: State) -> State:
    """Bring an earlier format's state up to date. `blank` is what a new stage saves.

    An array that is new is taken from there, and a field that is new is 0. So 0 must be a sound start.
    """
    return blank | {
        name: conform(array, blank[name].dtype) if name in blank and array.dtype.names else array
        for name, array in state.items()
    }
