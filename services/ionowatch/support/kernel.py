"""Compiles hot loops with numba, and keeps the machine code between runs.

numba notices a change only in a kernel's own file, although it freezes the constants and the other
kernels that the file imports. So each module's cache folder is named after all that it imports.
"""

import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from ionowatch\.([\w.]+) import", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile `function` at its first call. Division follows numpy: by zero it gives inf or NaN."""
    compiled = numba.njit(error_model="numpy")(function)
    if folder := _cache_folder(function.__module__.removeprefix("ionowatch.")):
        compiled._cache = _Cache(function, folder)
    return cast(Function, compiled)


def also_in_kernels(function: Function) -> Function:
    """It stays plain Python, but a kernel that calls it gets it compiled."""
    return cast(Function, register_jitable(error_model="numpy")(function))


class _Cache(FunctionCache):  # type: ignore[misc]
    """What numba's `cache=True` gives a function, but in a chosen folder and quicker to load."""

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)  # it is read only here
        try:
            super().__init__(function)
        finally:
            numba.config.CACHE_DIR = before

    def load_overload(self, signature: object, context: object) -> object:
        """numba would first set up its whole compiler, for 0.3 s. Machine code needs only the runtime."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def on_first_compile(announce: Callable[[], None]) -> None:
    """Have `announce` called if a kernel turns out not to be in the cache."""
    waiting = [announce]

    class Listener(numba.core.event.Listener):  # type: ignore[misc]
        def on_start(self, event: object) -> None:
            if waiting:
                waiting.pop()()

        def on_end(self, event: object) -> None:
            pass

    numba.core.event.register("numba:compile", Listener())


@cache
def _source(module: str) -> bytes:
    path = _PACKAGE.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_bytes() if path.is_file() else b""


@cache
def _with_imports(module: str) -> set[str]:
    return {module}.union(*(_with_imports(name.decode()) for name in _IMPORT.findall(_source(module))))


@cache
def _cache_folder(module: str) -> Path | None:
    """The first place that can be written to, or None to compile in every run."""
    digest = hashlib.sha256(b"".join(map(_source, sorted(_with_imports(module))))).hexdigest()[:12]
    own = str(_PACKAGE / "__pycache__")
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111, Path's can raise
    for root in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), own, user)):
        folder = Path(root, "ionowatch", f"{module}-{digest}")
        try:
            folder.parent.mkdir(parents=True, exist_ok=True)
            _seed(folder, Path(own, "ionowatch", folder.name))
            folder.mkdir(exist_ok=True)
        except OSError:
            continue
        if not os.access(folder, os.W_OK):
            continue
        if root == own:  # the other places may serve several installations
            for outdated in set(folder.parent.glob(f"{module}-*")) - {folder}:
                shutil.rmtree(outdated, ignore_errors=True)
        return folder
    return None


def _seed(folder: Path, installed: Path) -> None:
    """numba reads only a cache that it can write, so a new one starts as a copy of the installation's."""
    if installed.is_dir() and not folder.exists():
        # It appears whole. The rename fails if another process was first.
        with suppress(OSError), tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            for file in installed.glob("*/*"):  # copytree would keep the modes, which may forbid writing
                copy = Path(scratch, folder.name, file.relative_to(installed))
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, copy)
            Path(scratch, folder.name).rename(folder)
