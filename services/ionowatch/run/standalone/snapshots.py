"""The folder of saved state, which one process may use at a time, and its files of named arrays."""

import logging
import mmap
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from ionowatch.errors import InputError
from ionowatch.model.stage import State
from ionowatch.support.atomic import atomic_binary_file, folder_lock

# It covers the journal too. A change to what any stage saves needs a new number, and a way up from the old.
FORMAT = 2

_log = logging.getLogger(__name__)


def write_snapshot(path: Path, state: State) -> None:
    with atomic_binary_file(path) as file:
        _write(file, state)


def spool_snapshot(path: Path, state: State) -> Callable[[], None]:
    """Put a snapshot aside in a file with no name, and give the function that writes it to `path`.

    In a backlog, dozens wait for the store at once, and each has over a megabyte.
    """
    with tempfile.TemporaryFile(dir=path.parent) as spool:
        _write(spool, state)
        spool.flush()
        content = mmap.mmap(spool.fileno(), 0, access=mmap.ACCESS_READ)

    def write() -> None:
        with content, atomic_binary_file(path) as file:
            file.write(content)

    return write


def read_snapshot(path: Path) -> State | None:
    """Read a snapshot, or return None if there is none or it is damaged."""
    try:
        with path.open("rb") as file, np.load(file) as arrays:
            state = dict(arrays)
        version = int(state["format"])
    except FileNotFoundError:
        return None
    except (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile) as fault:
        _log.warning("%s is damaged (%s), so what it held starts afresh.", path, fault)
        return None
    if version > FORMAT:
        raise InputError(
            f"{path}: it has format {version}, from a newer ionowatch, and this one reads up to {FORMAT}. "
            "Upgrade, or delete the file."
        )
    return state


@contextmanager
def claim_state_folder(folder: Path) -> Iterator[None]:
    """Create the folder of saved state, and lock it against other processes."""
    with ExitStack() as stack:
        try:
            (folder / "stations").mkdir(parents=True, exist_ok=True)
            stack.enter_context(folder_lock(folder, wait=False))
        except BlockingIOError:
            raise InputError(
                f"{folder}: another `ionowatch up` is using it. Stop that, or set another state."
            ) from None
        except OSError as fault:
            raise InputError(
                f"{folder}: {fault.strerror}. Set state to a folder that can be written to."
            ) from None
        yield


def _write(file: IO[bytes], state: State) -> None:
    np.savez(file, allow_pickle=False, **state | {"format": np.array(FORMAT)})
