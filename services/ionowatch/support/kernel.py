"""Compile hot loops with numba, and keep the machine code between runs.

numba notices a change only in a kernel's own file, although it freezes the constants and the other
kernels that the file imports. So each module's cache folder is named after all that it imports.
"""

import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from ionowatch.support.compiler import Compiler, Kernel

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_ROOT = __name__.partition(".")[0]
_PACKAGE = Path(__file__).parents[__name__.count(".") - 1]
# A module's own imports, and not those inside a function, which no kernel can see.
_IMPORT = re.compile(rf"^(?:import ({_ROOT}[\w.]*)|from ({_ROOT}[\w.]*) import (\([^)]*\)|.*))", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile `function` at its first call. Division follows numpy: by zero it gives inf or NaN."""
    folder = _cache_folder(function.__module__, function.__code__.co_filename)
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)  # numba reads it only here
    try:
        compiled = Kernel(function, targetoptions=dict(_OPTIONS), pipeline_class=Compiler)
        if folder:
            compiled.enable_caching()
    finally:
        numba.config.CACHE_DIR = before
    _load_without_compiler(compiled)
    return cast(Function, compiled)


def also_in_kernels(function: Function) -> Function:
    """Let kernels call `function`, compiled. For other callers it stays plain Python."""
    return cast(Function, register_jitable(error_model="numpy")(function))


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


def _load_without_compiler(compiled: Any) -> None:
    """Skip the 0.3 s in which numba sets up its whole compiler, since machine code needs only the runtime.

    This rests on numba's private parts. Where they have changed, its public way of loading does the job.
    """
    try:
        kept = compiled._cache
        load_in_public = kept.load_overload
    except AttributeError:
        return

    def load(*arguments: Any, **keywords: Any) -> Any:
        try:
            from numba.core.runtime import rtsys

            signature, context = arguments
            rtsys.initialize(context)
            return kept._load_overload(signature, context, **keywords)
        except Exception:
            return load_in_public(*arguments, **keywords)

    kept.load_overload = load


@cache
def _cache_folder(module: str, file: str) -> Path | None:
    """The first place for a module's machine code that can be written to, or None if there is none."""
    name = module.removeprefix(f"{_ROOT}.") + (".checked" if numba.config.BOUNDSCHECK else "")
    try:
        digest = _digest(Path(file))
    except OSError:  # as in a notebook, where a function has no file
        return None
    own = str(_PACKAGE / "__pycache__")
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111, Path's can raise
    for root in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), own, user)):
        folder = Path(root, _ROOT, f"{name}-{digest}")
        try:
            folder.parent.mkdir(parents=True, exist_ok=True)
            _seed(folder, Path(own, _ROOT, folder.name))
            folder.mkdir(exist_ok=True)
        except OSError:
            continue
        if not os.access(folder, os.W_OK):
            continue
        if root == own:  # the other places may serve several installations
            for outdated in set(folder.parent.glob(f"{name}-*")) - {folder}:
                shutil.rmtree(outdated, ignore_errors=True)
        return folder
    return None


def _digest(file: Path) -> str:
    """Hash a file with every file of this package that it imports, however indirectly."""
    found, waiting = {file}, [file]
    while waiting:
        waiting += (new := set(_imported_files(waiting.pop())) - found)
        found |= new
    return hashlib.sha256("".join(sorted(map(_source, found))).encode()).hexdigest()[:12]


@cache
def _source(file: Path) -> str:
    return file.read_text("utf-8")


@cache
def _imported_files(file: Path) -> list[Path]:
    """The files that a file imports from this package. Raises OSError if one of them is missing."""
    files = []
    for plain, origin, names in _IMPORT.findall(_source(file)):
        if not (module := list(_files_of(plain or origin))):
            raise FileNotFoundError(plain or origin)
        files += module
        if module[0].stem == "__init__":  # each name may be a module of its own
            files += [each for name in re.findall(r"\w+", names) for each in _files_of(f"{origin}.{name}")]
    return files


def _files_of(module: str) -> Iterator[Path]:
    stem = _PACKAGE.joinpath(*module.split(".")[1:])
    return (file for file in (stem / "__init__.py", stem.with_suffix(".py")) if file.is_file())


def _seed(folder: Path, installed: Path) -> None:
    """Start a new cache as a copy of the installation's, since numba reads only a cache that it can write."""
    if installed.is_dir() and not folder.exists():
        # It appears whole. The rename fails if another process was first.
        with suppress(OSError), tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            for file in installed.glob("*/*"):  # copytree would keep the modes, which may forbid writing
                copy = Path(scratch, folder.name, file.relative_to(installed))
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, copy)
            Path(scratch, folder.name).rename(folder)
