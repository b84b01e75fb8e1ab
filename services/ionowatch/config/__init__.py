"""The settings file of live monitoring."""

from ionowatch.config.model import ESA_ULTRA_RAPID, CasterConfig, Config, OrbitsConfig, StationConfig
from ionowatch.config.reading import load, parse
from ionowatch.config.streams import Stream, choose_streams, warnings_about

__all__ = [
    "ESA_ULTRA_RAPID",
    "CasterConfig",
    "Config",
    "OrbitsConfig",
    "StationConfig",
    "Stream",
    "choose_streams",
    "load",
    "parse",
    "warnings_about",
]
