"""Simulated stations, encoded in advance: what each sends, and what a cluster must make of it."""

import datetime
import multiprocessing
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from benchmarks.rig.report import progress
from benchmarks.rig.windows import states_of
from ionowatch.config.cluster import ClusterSettings
from ionowatch.gnss.time import HOUR_MS, MINUTE_MS, SECOND_MS, date_ms
from ionowatch.gnss.vetting import drop_mislabelled_records
from ionowatch.model.blocks import LOST_LOCK
from ionowatch.model.day import Results
from ionowatch.model.indices import INDEX_NAMES, computed
from ionowatch.model.settings import Settings
from ionowatch.pipeline.ingest.rtcm import RtcmDecoder
from ionowatch.pipeline.ingest.stage import GeometryStage
from ionowatch.run.cluster.topics import Topics
from ionowatch.run.cluster.wire.envelopes import StreamHeader
from ionowatch.run.pipeline import Pipeline
from ionowatch.run.precompile import precompile
from ionowatch.simulate import Simulation, demo_scenario
from ionowatch.simulate.rtcm.streams import StationStream, encode
from ionowatch.simulate.stations import station_codes

DISTINCT = 64  # stations that are simulated. The other names repeat them.
SYSTEMS = "GREC"
DAY = datetime.date(2024, 3, 15)

# A measured stretch begins a minute or two later, and so holds a quarter of an hour, when the most is due.
_START_MS = date_ms(DAY) + 2 * HOUR_MS + 11 * MINUTE_MS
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
    satellites: float  # at an epoch, on average
    states: dict[str, bytes]  # what each stage would save once it had taken the time before the tape
    results: Results  # of that time and the tape, as `process` makes them


def record(minutes: int) -> list[RecordedStation]:
    progress(f"Encoding the streams of {DISTINCT} stations.")
    precompile()  # or each process would compile the kernels for itself
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(_source, range(DISTINCT), [minutes] * DISTINCT))


def named(count: int) -> Iterator[tuple[str, int]]:
    """Each station's name, and the place of its source.

    A partition repeats one only when it has had them all, since a copy in a message would pack to nothing.
    """
    topics, taken = Topics(ClusterSettings()), Counter[int]()
    for name in station_codes(count):
        taken[partition := topics.partition_of(name)] += 1
        yield name, (5 * partition + taken[partition]) % DISTINCT


@cache
def _simulation(minutes: int) -> Simulation:
    simulation = Simulation(demo_scenario(_START_MS, DISTINCT, systems=SYSTEMS, ahead_h=1 + minutes / 60))
    # The simulator's constellations are full, and show a station 44 satellites. A real one tracks about 35.
    simulation.satellites = np.delete(simulation.satellites, np.s_[::5])
    return simulation


def _source(number: int, minutes: int) -> RecordedStation:
    simulation, start_ms, stop_ms = _simulation(minutes), _START_MS, _START_MS + minutes * MINUTE_MS
    code = list(simulation.stations)[number]
    stream, settings = StationStream(simulation, code), Settings()
    tape = Tape(
        start_ms,
        [data for _, data in stream.between(start_ms, stop_ms)],
        [stream.opening(gps_ms) for gps_ms in range(start_ms, stop_ms, MINUTE_MS)],
    )
    before, decoder = encode(simulation, code, start_ms - _PAST_MS, start_ms), RtcmDecoder(start_ms)
    observations, heard, _ = decoder.feed(b"".join([before, tape.openings[0], *tape.seconds]))
    assert observations and heard and decoder.position_m
    # A decoder that joins can't tell that a lock was lost just before.
    observations.lock[observations.gps_ms == start_ms] &= ~np.uint8(LOST_LOCK)
    orbits = drop_mislabelled_records(heard)
    with_geometry = GeometryStage(settings, decoder.position_m, lambda day_ms: orbits).push(observations)
    step, past = Pipeline(settings).push(with_geometry), with_geometry[with_geometry.gps_ms < start_ms]
    origin = StreamHeader(code, decoder.position_m, settings, computed(INDEX_NAMES), simulated=True)
    satellites, results = len(past) / (_PAST_MS / SECOND_MS), Results(step.values, step.tables)
    return RecordedStation(tape, replace(origin), satellites, states_of(origin, past), results)
