"""The folder of saved state, which one process may use at a time."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ionowatch.errors import InputError
from ionowatch.support.atomic import folder_lock


@contextmanager
def claim_state_folder(folder: Path) -> Iterator[None]:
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
