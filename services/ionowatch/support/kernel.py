"""Marks the hot loops that numba compiles. numba itself is loaded at the first call of one."""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

SHARED: list[Callable[..., Any]] = []  # plain functions that kernels may call
LISTENERS: list[Callable[[], None]] = []  # that wait for the first compilation


class Kernel:
    """A function that is compiled at its first call, or as a part of another that calls it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments)

    @cached_property
    def compiled(self) -> Any:
        from ionowatch.support.compiler import dispatcher_of

        found, names = dispatcher_of(self.function), self.function.__globals__
        if names.get(self.function.__name__) is self:  # so that its own module calls it directly
            names[self.function.__name__] = found
        return found

    @property
    def _numba_type_(self) -> Any:
        from ionowatch.support.compiler import callee_type

        return callee_type(self.function)


def kernel(function: Function) -> Function:
    """Compile `function` at its first call. Division follows numpy: by zero it gives inf or NaN."""
    return cast(Function, Kernel(function))


def also_in_kernels(function: Function) -> Function:
    """Let kernels call `function`, compiled. For other callers it stays plain Python."""
    SHARED.append(function)
    return function


def on_first_compile(announce: Callable[[], None]) -> None:
    """Have `announce` called if a kernel turns out not to be in the cache."""
    LISTENERS.append(announce)
