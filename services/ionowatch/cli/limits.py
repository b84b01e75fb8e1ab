"""The system's limit on open files, for the commands that hold many streams."""

import sys
from contextlib import suppress

_ENOUGH = 10_240  # where the system sets no ceiling


def allow_many_files() -> None:
    """Raise the process's limit on open files.

    A stream takes a socket, and may take a journal and a recording. The usual limit is 256 or 1,024.
    """
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        with suppress(ValueError, OSError):
            wanted = _ENOUGH if hard == resource.RLIM_INFINITY else hard
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
