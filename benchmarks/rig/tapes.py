"""Simulated stations, encoded in advance: what each sends, and what a cluster must make of it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.gnss.vetting import drop_mislabelled_records
from ionowatch.model.blocks import ObservationsWithGeometry
from ionowatch.model.day import Results
from ionowatch.model.indices import INDEX_NAMES, computed
from ionowatch.model.settings import Settings
from ionowatch.pipeline.ingest.rtcm import RtcmDecoder
from ionowatch.pipeline.ingest.stage import GeometryStage
from ionowatch.run.cluster.wire.envelopes import StreamHeader
from ionowatch.run.pipeline import Pipeline
from ionowatch.simulate import Simulation, demo_scenario
from ionowatch.simulate.rtcm.streams import StationStream, encode
from ionowatch.simulate.stations import station_codes

DISTINCT = 8  # stations that are simulated. The other names repeat them in turn.
SYSTEMS = "GREC"

_PAST_MS = 90 * MINUTE_MS  # the hour of Fp, and the trend of ROT before it


@dataclass(frozen=True)
class Tape:
    """One station's MSM7, from `start_ms` on."""

    start_ms: int
    seconds: list[bytes]
    openings: list[bytes]  # for a client that joins in each minute


@dataclass(frozen=True)
class RecordedStation:
    tape: Tape
    origin: StreamHeader
    past: ObservationsWithGeometry  # what came before the tape
    results: Results  # of the past and the tape, as `process` makes them

    @property
    def satellites(self) -> float:
        """At an epoch, on average."""
        return len(self.past) / (_PAST_MS / SECOND_MS)


def record(start_ms: int, minutes: int) -> list[RecordedStation]:
    simulation = Simulation(demo_scenario(start_ms, DISTINCT, systems=SYSTEMS, ahead_h=1 + minutes / 60))
    # The simulator's constellations are full, and show a station 44 satellites. A real one tracks about 35.
    simulation.satellites = np.delete(simulation.satellites, np.s_[::5])
    return [
        _source(simulation, code, start_ms, start_ms + minutes * MINUTE_MS) for code in simulation.stations
    ]


def named(count: int) -> Iterator[tuple[str, int]]:
    """Each station's name, and the place of its source."""
    return ((name, number % DISTINCT) for number, name in enumerate(station_codes(count)))


def _source(simulation: Simulation, code: str, start_ms: int, stop_ms: int) -> RecordedStation:
    stream, settings = StationStream(simulation, code), Settings()
    tape = Tape(
        start_ms,
        [data for _, data in stream.between(start_ms, stop_ms)],
        [stream.opening(gps_ms) for gps_ms in range(start_ms, stop_ms, MINUTE_MS)],
    )
    past, decoder = encode(simulation, code, start_ms - _PAST_MS, start_ms), RtcmDecoder(start_ms)
    observations, heard, _ = decoder.feed(b"".join([past, tape.openings[0], *tape.seconds]))
    assert observations and heard and decoder.position_m
    orbits = drop_mislabelled_records(heard)
    with_geometry = GeometryStage(settings, decoder.position_m, lambda day_ms: orbits).push(observations)
    step = Pipeline(settings).push(with_geometry)
    origin = StreamHeader(code, decoder.position_m, settings, computed(INDEX_NAMES), simulated=True)
    return RecordedStation(
        tape, origin, with_geometry[with_geometry.gps_ms < start_ms], Results(step.values, step.tables)
    )
