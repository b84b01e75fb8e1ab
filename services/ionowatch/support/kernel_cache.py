"""Finds the folder that keeps a module's machine code between runs.

numba notices a change only in a kernel's own file, although it freezes the constants and the other
kernels that the file imports. So each module's folder is named after all that it imports.
"""

import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_ROOT = __name__.partition(".")[0]
_PACKAGE = Path(__file__).parents[__name__.count(".") - 1]
# A module's own imports, and not those inside a function, which no kernel can see.
_IMPORT = re.compile(rf"^(?:import ({_ROOT}[\w.]*)|from ({_ROOT}[\w.]*) import (\([^)]*\)|.*))", re.MULTILINE)


@cache
def cache_folder(module: str, file: str, is_checked: bool) -> Path | None:
    """The first place for a module's machine code that can be written to, or None if there is none."""
    name = module.removeprefix(f"{_ROOT}.") + (".checked" if is_checked else "")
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
    """Hash a file and the compiler, with every file of this package that they import, however indirectly."""
    found = set(waiting := [file, _PACKAGE / "support/compiler.py"])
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
