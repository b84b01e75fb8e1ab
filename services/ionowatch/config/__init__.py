"""The settings file of live monitoring."""

from ionowatch.config.accounts import server_password, store_access
from ionowatch.config.model import ESA_ULTRA_RAPID, CasterConfig, Config, OrbitsConfig, StationConfig
from ionowatch.config.reading import (
    load,
    load_alerting,
    load_cluster,
    load_downloads,
    load_method,
    load_query,
    parse,
)
from ionowatch.config.streams import ChosenStream, choose_streams, stream_choice_warnings

__all__ = [
    "ESA_ULTRA_RAPID",
    "CasterConfig",
    "ChosenStream",
    "Config",
    "OrbitsConfig",
    "StationConfig",
    "choose_streams",
    "load",
    "load_alerting",
    "load_cluster",
    "load_downloads",
    "load_method",
    "load_query",
    "parse",
    "server_password",
    "store_access",
    "stream_choice_warnings",
]
