"""A client for Ntrip 1 and 2, made to hold hundreds of streams in one event loop."""

from ionowatch.pipeline.ingest.ntrip.caster import NtripAccount, NtripCaster, check_mountpoint, parse_url
from ionowatch.pipeline.ingest.ntrip.client import Sink, StreamState, fetch_sourcetable, follow_stream
from ionowatch.pipeline.ingest.ntrip.faults import NtripError
from ionowatch.pipeline.ingest.ntrip.limiter import ConnectionLimiter
from ionowatch.pipeline.ingest.ntrip.sourcetable import Mountpoint, parse_sourcetable

__all__ = [
    "ConnectionLimiter",
    "Mountpoint",
    "NtripAccount",
    "NtripCaster",
    "NtripError",
    "Sink",
    "StreamState",
    "check_mountpoint",
    "fetch_sourcetable",
    "follow_stream",
    "parse_sourcetable",
    "parse_url",
]
