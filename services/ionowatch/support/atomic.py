"""Files that appear whole or not at all."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO

_drafts: set[Path] = set()


@contextmanager
def atomic_text_file(path: Path, durable: bool = True) -> Iterator[TextIO]:
    """Write UTF-8 text as `atomic_binary_file` writes bytes, so that the file appears whole or not at all."""
    with atomic_binary_file(path, durable) as file:
        stream = io.TextIOWrapper(file, "utf-8", newline="")
        yield stream
        stream.detach()


@contextmanager
def atomic_binary_file(path: Path, durable: bool = True) -> Iterator[BinaryIO]:
    """Write a draft beside `path`, and move it into place once it is complete.

    The draft's name is fixed, so the next write clears one that a killed run left behind.
    """
    draft = path.with_name(f".{path.name}.draft")
    _drafts.add(draft)
    try:
        with draft.open("wb") as stream:
            yield stream
            stream.flush()
            if durable:  # so that it survives a power cut too
                os.fsync(stream.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
        _drafts.discard(draft)


def discard_drafts() -> None:
    """Delete the unfinished drafts, for a process that is about to end without unwinding."""
    for draft in list(_drafts):
        draft.unlink(missing_ok=True)


@contextmanager
def folder_lock(folder: Path, wait: bool = True) -> Iterator[None]:
    """Make other processes wait their turn at `folder`. Windows has no lock for a folder."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        yield
    finally:
        os.close(handle)
