"""Ionospheric irregularity and scintillation indices from ordinary GNSS stations.

The names in `__all__` and those of ionowatch.client are the public API. All else may change.
"""

from typing import TYPE_CHECKING, Any

from ionowatch.errors import InputError, InputWarning

if TYPE_CHECKING:
    from ionowatch.api import process

__version__ = "0.1.0"
__all__ = ["InputError", "InputWarning", "process"]


def __getattr__(name: str) -> Any:
    """Import `process` at its first use, so that each command loads only what it needs."""
    if name == "process":
        from ionowatch.api import process

        return process
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
