"""Decodes RTCM 3, however its bytes are cut into pieces. Nothing here does I/O."""

from ionowatch.pipeline.ingest.rtcm.decoder import Counts, Decoded, RtcmDecoder
from ionowatch.pipeline.ingest.rtcm.frames import is_rtcm

__all__ = ["Counts", "Decoded", "RtcmDecoder", "is_rtcm"]
