"""Each stream's state, as `up` shows it and writes it to status.json."""

import time
from dataclasses import dataclass, field

import numpy as np

from ionowatch.gnss.time import format_time
from ionowatch.model.indices import INDEX_NUMBERS
from ionowatch.model.settings import Settings
from ionowatch.run.standalone.durable_pipeline import DurablePipeline
from ionowatch.sources.streams.observation_stream import ObservationStream
from ionowatch.sources.streams.rtcm_stream import RtcmStream

SHOWN = ("roti", "fp_station", "sigma_phi")


@dataclass
class Status:
    """One stream's state and counts. The fields are its keys in status.json."""

    station: str
    mountpoint: str
    state: str
    detail: str
    frames: int
    bad_crc: int
    noise_bytes: int
    unknown_messages: int
    malformed_messages: int
    simulated: bool = False
    last_gps: str | None = None
    age_s: float | None = None  # since the last epoch came
    satellites: int = 0  # above the mask
    worst: dict[str, tuple[float, str]] = field(default_factory=dict)  # value and level, by index


def status_of(stream: RtcmStream, settings: Settings) -> Status:
    counts = stream.decoder.counts
    tallies = counts.frames, counts.bad_crc, counts.noise_bytes, counts.unknown, counts.malformed
    status = Status(stream.stream.station, stream.stream.mountpoint, *stream.condition(), *tallies)
    if status.state == "wrong date" or not isinstance(stream, ObservationStream):
        return status

    pipeline = stream.sink
    assert isinstance(pipeline, DurablePipeline)
    status.simulated = pipeline.simulated
    status.last_gps = format_time(pipeline.last_ms) if pipeline.last_ms else None
    status.age_s = round(time.monotonic() - stream.heard_s, 1) if stream.decoder.last_ms else None
    if status.state == "live":
        status.satellites = int(np.count_nonzero(stream.elevation_deg >= settings.mask))
        latest, now = pipeline.latest, pipeline.latest.gps_ms == pipeline.last_ms
        for name in SHOWN:
            if len(found := latest.value[now & (latest.index == INDEX_NUMBERS[name])]):
                status.worst[name] = float(found.max()), str(settings.indices[name].levels_of(found.max()))
        status.state = "live" if now.any() else "warming up"
    return status
