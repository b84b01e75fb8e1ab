"""The stage that turns arcs into the samples that indices are computed from."""

import numpy as np

from ionowatch.gnss.signals import radians_per_tecu
from ionowatch.model.blocks import Arcs, Detrended
from ionowatch.model.declare_index import FAST_S
from ionowatch.model.ring_buffer import Cadence
from ionowatch.model.settings import Settings
from ionowatch.model.stage import State, restore_parts, save_parts
from ionowatch.pipeline.detrend.phase import FastPhase
from ionowatch.pipeline.detrend.rot import TecRates


class Detrender:
    """Turns arcs into ROT, detrended phase and intensity."""

    def __init__(self, settings: Settings, cadence: Cadence) -> None:
        self._piece_ms = cadence.piece_ms
        self._rates = TecRates(settings, cadence)
        self._phase = FastPhase()

    def push(self, block: Arcs) -> Detrended:
        pieces = [self._rates.push(piece) for piece in block.split(self._piece_ms)]
        rates = pieces[0] if len(pieces) == 1 else np.concatenate([np.empty((3, 0)), *pieces], axis=1)
        cn0_dbhz = np.where((block.sampling_s <= FAST_S) & (block.cn0_dbhz < 100), block.cn0_dbhz, np.nan)
        phase_rad, flags = self._phase.push(block)
        return Detrended(
            block.gps_ms,
            block.satellite,
            block.sky_deg,
            block.sampling_s,
            block.arc_ms,
            block.broken,
            rates[0],
            rates[1],
            rates[2],
            block.tec_tecu * radians_per_tecu(block.carrier_hz),
            phase_rad,
            10 ** (cn0_dbhz / 10),
            block.pair,
            flags,
            np.where(block.codes > 0, block.tec_tecu, np.nan),
            block.code_tec_tecu,
            block.codes,
        )

    def save(self) -> State:
        return save_parts({"rates": self._rates, "phase": self._phase})

    def restore(self, state: State) -> None:
        restore_parts({"rates": self._rates, "phase": self._phase}, state)
