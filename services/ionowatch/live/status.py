"""Each stream's state, as `up` shows it and writes it to status.json."""

import time
from dataclasses import dataclass, field

import numpy as np

from ionowatch.gnss.geometry import ELEVATION
from ionowatch.gnss.time import spell_time
from ionowatch.indices import INDEX_NUMBERS
from ionowatch.ingest.ntrip import StreamState
from ionowatch.live.relay import Relay
from ionowatch.live.station import Station
from ionowatch.settings import Settings

SHOWN = ("roti", "fp_station", "sigma_phi")

_NO_POSITION = "the stream and the sourcetable give no position. Add one under [stations.{}] in the settings."
_NO_ORBITS = "no satellite has an orbit yet. If that lasts, name a relay under `ephemerides` in the settings."


@dataclass
class Status:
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


def status_of(sink: Relay, settings: Settings) -> Status:
    counts, streaming = sink.decoder.counts, sink.link == StreamState.STREAMING
    tallies = counts.frames, counts.bad_crc, counts.noise_bytes, counts.unknown, counts.malformed
    status = Status(sink.stream.station, sink.stream.mountpoint, sink.link.value, sink.trouble, *tallies)
    if streaming and sink.wrong_date:
        status.state, status.detail = "wrong date", sink.wrong_date
        return status
    if not isinstance(sink, Station):
        status.state = "relaying" if streaming else status.state
        return status

    pipeline, elevation_deg = sink.pipeline, sink.sky_of_last_epoch[:, ELEVATION]
    status.simulated = pipeline.simulated
    status.last_gps = spell_time(pipeline.last_ms) if pipeline.last_ms else None
    status.age_s = round(time.monotonic() - sink.heard_s, 1) if sink.decoder.last_ms else None
    if not streaming:
        return status
    if sink.lacks_position:
        status.state, status.detail = "no position", _NO_POSITION.format(status.station)
    elif not sink.is_current:
        status.state = "no epochs"
    elif sink.is_repeating:
        status.state = "repeating"
    elif len(elevation_deg) and np.isnan(elevation_deg).all():
        status.state, status.detail = "no orbits", _NO_ORBITS
    else:
        status.satellites = int(np.count_nonzero(elevation_deg >= settings.mask))
        latest, now = sink.latest, sink.latest.gps_ms == pipeline.last_ms
        for name in SHOWN:
            if len(found := latest.value[now & (latest.index == INDEX_NUMBERS[name])]):
                status.worst[name] = float(found.max()), str(settings.indices[name].levels_of(found.max()))
        status.state = "live" if now.any() else "warming up"
    return status
