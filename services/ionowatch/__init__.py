"""Ionospheric irregularity and scintillation indices from ordinary GNSS stations."""

from ionowatch.errors import InputError, InputWarning

__version__ = "0.1.0"
__all__ = ["InputError", "InputWarning"]
