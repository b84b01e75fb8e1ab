"""Ionospheric irregularity and scintillation indices from ordinary GNSS stations.

The names in `__all__` and those of ionowatch.client are the public API. All else may change.
"""

from typing import TYPE_CHECKING, Any

from ionowatch.errors import InputError, InputWarning

if TYPE_CHECKING:
    from ionowatch.api import bubbles, process, read, tec

__version__ = "0.1.0"
__all__ = ["InputError", "InputWarning", "bubbles", "process", "read", "tec"]


def __getattr__(name: str) -> Any:
    """Import the functions at their first use, so that each command loads only what it needs."""
    if name in __all__:
        import ionowatch.api

        return getattr(ionowatch.api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
