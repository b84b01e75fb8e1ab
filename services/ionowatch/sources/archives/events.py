"""The events that downloads yield."""

from typing import NamedTuple


class Downloaded(NamedTuple):
    """The progress of the downloads so far."""

    done: int  # days of stations and of orbits, whether fetched or found in the cache
    total: int
    files: int  # that came over the network
    bytes: int


class Listed(NamedTuple):
    """A file that a dry run would use."""

    url: str
    is_cached: bool


class MissingData(NamedTuple):
    """Something that could not be had. It is told at the end, and its text may have several lines."""

    text: str
    is_failure: bool
