"""Made-up work that calls every kernel of a live station, with the types that real data has.

Each stage's is independent of the others', so a role loads only its own, and two processes can share them.
"""

from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np
from pyrtcm import crc2bytes

from ionowatch.gnss.geometry import SKY_COLUMNS, from_geodetic
from ionowatch.gnss.glonass import STATE_VECTOR
from ionowatch.gnss.kepler import KEPLER
from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.precise import NODE
from ionowatch.gnss.signals import SIGNAL_NUMBERS, tecu_per_m
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS, WEEK_MS
from ionowatch.gnss.vetting import drop_mislabelled_records
from ionowatch.model.biases import Biases, BiasFile
from ionowatch.model.blocks import Arcs, Block, Detrended, Observations, ObservationsWithGeometry
from ionowatch.model.day import ResultSource
from ionowatch.model.indices import INDEX_NAMES
from ionowatch.model.ring_buffer import LIVE
from ionowatch.model.settings import Settings
from ionowatch.model.tec_maps import TecMaps
from ionowatch.pipeline.bubbles.alignment import TRACES, align
from ionowatch.pipeline.bubbles.depletions import CURSOR, FOUND, SAMPLE, follow
from ionowatch.pipeline.bubbles.drift import running_mean
from ionowatch.pipeline.detrend.stage import Detrender
from ionowatch.pipeline.edit.stage import Editor
from ionowatch.pipeline.index.stage import Indexer
from ionowatch.pipeline.ingest.rtcm import RtcmDecoder
from ionowatch.pipeline.ingest.stage import GeometryStage
from ionowatch.pipeline.tec.day import calibrate_day
from ionowatch.pipeline.tec.samples import TecSamples
from ionowatch.sources.streams.systems import SystemCheck

BlockT = TypeVar("BlockT", bound=Block)

_GPS_MS = WEEK_MS + SECOND_MS * np.arange(70)
_SETTINGS, _POSITION_M = Settings(mask=0), from_geodetic(0, 0)
_SIGNALS = [SIGNAL_NUMBERS["G", code] for code in ("1C", "2W")]


def _made_up(kind: type[BlockT]) -> BlockT:
    """A minute of one satellite, with a break at its end. Its reals are all 1."""
    size, pair = len(_GPS_MS), np.full(len(_GPS_MS), 256 * _SIGNALS[0] + _SIGNALS[1])
    columns: dict[str, Any] = {
        "gps_ms": _GPS_MS,
        "satellite": np.ones_like(_GPS_MS),
        "arc_ms": np.full(size, _GPS_MS[0]),
        "broken": _GPS_MS[-1] == _GPS_MS,
        "pair": pair,
        "codes": pair * (_GPS_MS % MINUTE_MS == 0),
        "flags": np.zeros_like(_GPS_MS),
        "channel": np.zeros(size, np.int8),
        "signal": np.tile(np.array(_SIGNALS, np.uint8), (size, 1)),
        "lock": np.zeros((size, len(_SIGNALS)), np.uint8),
        "sky_deg": np.full((size, len(SKY_COLUMNS)), 45.0),
    }
    if issubclass(kind, Observations):
        columns |= dict.fromkeys(("phase_cycles", "code_m", "cn0_dbhz"), np.ones((size, len(_SIGNALS))))
    return kind(*(columns.get(each.name, np.ones(size)) for each in fields(kind)))


def _frame(second: int) -> bytes:
    """A 1004 of G01 at that second of the week, with every other field zero."""
    frame = bytes.fromhex("d30018 3ec000") + (4 * SECOND_MS * second).to_bytes(4) + b"\x10\x04" + bytes(15)
    return frame + bytes(crc2bytes(frame))


def _decode() -> None:
    decoder = RtcmDecoder(WEEK_MS)
    decoder.feed(b"".join(map(_frame, range(5))))
    decoder.finish()


def _locate() -> None:
    tables = [np.ones(3, kind) for kind in (KEPLER, STATE_VECTOR, NODE)]
    for table in tables:
        table["gps_ms"] = WEEK_MS + MINUTE_MS * np.arange(3)
    drop_mislabelled_records(orbits := Orbits.of(*tables))
    SystemCheck(_SETTINGS).push(
        GeometryStage(_SETTINGS, _POSITION_M, lambda _: orbits).push(_made_up(Observations))
    )


def _edit() -> None:
    Editor(_SETTINGS).push(_made_up(ObservationsWithGeometry))


def _detrend() -> None:
    Detrender(_SETTINGS, LIVE).push(_made_up(Arcs))


def _index() -> None:
    indexer, block = Indexer(_SETTINGS, INDEX_NAMES, LIVE), _made_up(Detrended)
    indexer.push(block, sliding=True)
    indexer.tables(block)


def _calibrate() -> None:
    samples, source = TecSamples.of(_made_up(Detrended), 0), ResultSource("", _SETTINGS, False, _POSITION_M)
    maps = TecMaps(
        _GPS_MS[[0, -1]], np.array([-80.0, 80.0]), np.array([-90.0, 90.0]), np.ones((2, 2, 2)), 450
    )
    calibrate_day(samples, source, (), Biases((BiasFile("", "", 0, 2 * WEEK_MS, {}, maps),)))
    tecu_per_m(2.0, 1.0)


def _search() -> None:
    follow(np.zeros(0, SAMPLE), np.zeros(1, CURSOR)[0], 0, 0, np.zeros(0, FOUND))
    running_mean(np.zeros((1, 1)), 1)
    align(np.zeros((1, 1, TRACES)), np.zeros((1, 1)), np.zeros((1, 1)), 0.0, is_young=False)


# By role. The short ones are in the middle, where two processes that start from the ends will meet.
REHEARSALS: dict[str, list[Callable[[], None]]] = {
    "edit": [_edit],
    "ingest": [_decode, _locate],
    "index": [_search, _calibrate, _index],
    "detrend": [_detrend],
}
