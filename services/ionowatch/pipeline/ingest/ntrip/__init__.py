"""A client for Ntrip 1 and 2, made to hold hundreds of streams in one event loop."""

from ionowatch.pipeline.ingest.ntrip.caster import Account, Caster, check_mountpoint, parse_url
from ionowatch.pipeline.ingest.ntrip.client import Sink, StreamState, fetch_sourcetable, follow
from ionowatch.pipeline.ingest.ntrip.faults import NtripError
from ionowatch.pipeline.ingest.ntrip.limiter import Slots
from ionowatch.pipeline.ingest.ntrip.sourcetable import Mountpoint, parse_sourcetable

__all__ = [
    "Account",
    "Caster",
    "Mountpoint",
    "NtripError",
    "Sink",
    "Slots",
    "StreamState",
    "check_mountpoint",
    "fetch_sourcetable",
    "follow",
    "parse_sourcetable",
    "parse_url",
]
