"""Compiles the kernels before any stream is open. Compiling would stall them all for half a minute."""

import asyncio
import threading
from contextlib import suppress

import numba
import numpy as np
from pyrtcm import crc2bytes

from ionowatch.gnss.geometry import from_geodetic
from ionowatch.gnss.glonass import STATE_VECTOR
from ionowatch.gnss.kepler import KEPLER
from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.precise import NODE
from ionowatch.gnss.signals import SIGNAL_NUMBERS, tecu_per_m
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS, WEEK_MS
from ionowatch.gnss.vetting import drop_mislabelled_records
from ionowatch.model.biases import Biases, BiasFile
from ionowatch.model.blocks import Observations
from ionowatch.model.day import ResultSource
from ionowatch.model.ring_buffer import LIVE
from ionowatch.model.settings import Settings
from ionowatch.model.tec_maps import TecMaps
from ionowatch.pipeline.bubbles.alignment import TRACES, align
from ionowatch.pipeline.bubbles.depletions import CURSOR, FOUND, SAMPLE, follow
from ionowatch.pipeline.bubbles.drift import running_mean
from ionowatch.pipeline.ingest.rtcm import RtcmDecoder
from ionowatch.pipeline.ingest.stage import GeometryStage
from ionowatch.pipeline.tec.day import calibrate_day
from ionowatch.pipeline.tec.samples import TecSamples
from ionowatch.run.pipeline import Pipeline
from ionowatch.sources.streams.systems import SystemCheck

_EPOCHS = 70
_FRAME = bytes.fromhex("d30018 3ec000 00000000 10 04") + bytes(15)  # a 1004 of G01, with every field zero


class _Abandoned(BaseException):
    """Ends a cancelled compilation.

    It is not an Exception, which numba would take for a fault in the kernel.
    """


async def precompile_in_background() -> None:
    """Compile the kernels in a thread.

    A cancel ends it at the compiler's next pass, since exiting during one can crash.
    """
    cancelled = threading.Event()

    class Brake(numba.core.event.Listener):  # type: ignore[misc]
        def on_start(self, event: object) -> None:
            if cancelled.is_set():
                raise _Abandoned

        def on_end(self, event: object) -> None:
            pass

    def work() -> None:
        with suppress(_Abandoned), numba.core.event.install_listener("numba:run_pass", Brake()):
            precompile()

    try:
        await asyncio.to_thread(work)
    finally:
        cancelled.set()


def precompile() -> None:
    """Compile every kernel, by running a minute of one made-up satellite with a break in it."""
    decoder = RtcmDecoder(WEEK_MS)
    decoder.feed(_FRAME + crc2bytes(_FRAME))
    decoder.finish()

    tables = [np.ones(3, kind) for kind in (KEPLER, STATE_VECTOR, NODE)]
    for table in tables:
        table["gps_ms"] = WEEK_MS + MINUTE_MS * np.arange(3)
    orbits, settings = drop_mislabelled_records(Orbits.of(*tables)), Settings(mask=0)

    signal = np.tile(np.array([SIGNAL_NUMBERS["G", code] for code in ("1C", "2W")], np.uint8), (_EPOCHS, 1))
    gps_ms, ones, lock = (
        WEEK_MS + SECOND_MS * np.arange(_EPOCHS),
        np.ones(signal.shape),
        np.zeros_like(signal),
    )
    lock[-1] = 1
    block = Observations(
        gps_ms, np.ones_like(gps_ms), np.zeros(_EPOCHS, np.int8), signal, ones, ones, ones, lock
    )
    with_geometry = GeometryStage(settings, from_geodetic(0, 0), lambda day_ms: orbits).push(block)
    with_geometry.sky_deg[:] = 45
    SystemCheck(settings).push(with_geometry)
    step = Pipeline(settings, cadence=LIVE).push(with_geometry, sliding=True)
    samples, source = TecSamples.of(step.detrended, 0), ResultSource("", settings, False, from_geodetic(0, 0))
    maps = TecMaps(gps_ms[[0, -1]], np.array([-80.0, 80.0]), np.array([-90.0, 90.0]), np.ones((2, 2, 2)), 450)
    calibrate_day(samples, source, (), Biases((BiasFile("", "", 0, 2 * WEEK_MS, {}, maps),)))
    tecu_per_m(2.0, 1.0)
    follow(np.zeros(0, SAMPLE), np.zeros(1, CURSOR)[0], 0, 0, np.zeros(0, FOUND))
    running_mean(np.zeros((1, 1)), 1)
    align(np.zeros((1, 1, TRACES)), np.zeros((1, 1)), np.zeros((1, 1)), 0.0, is_young=False)
