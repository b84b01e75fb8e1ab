"""The stage that turns arcs into the samples that indices are computed from."""

import math
from collections.abc import Sequence

import numpy as np

from ionowatch.gnss.signals import radians_per_tecu
from ionowatch.model.blocks import Arcs, Detrended
from ionowatch.model.declare_index import FAST_S
from ionowatch.model.ring_buffer import Cadence
from ionowatch.model.settings import Settings
from ionowatch.model.stack import OnFault, Stack, raise_again
from ionowatch.model.stage import State, restore_parts, save_parts
from ionowatch.pipeline.detrend.phase import FastPhase
from ionowatch.pipeline.detrend.rot import TecRates
from ionowatch.support.arrays import Floats, Ints
from ionowatch.support.kernel import kernel


class Detrender:
    """Turns arcs into ROT, detrended phase and intensity."""

    def __init__(self, settings: Settings, cadence: Cadence) -> None:
        self._rates = TecRates(settings, cadence)
        self._phase = FastPhase()

    def push(self, block: Arcs) -> Detrended:
        return self.push_all([self], Stack.of(block)).rows

    @staticmethod
    def push_all(
        detrenders: Sequence["Detrender"], stack: Stack[Arcs], on_fault: OnFault = raise_again
    ) -> Stack[Detrended]:
        """Do what `push` does for each member of a stack."""
        block, is_sound = stack.rows, np.ones(len(stack), bool)
        found, flags = np.empty((7, len(block))), block.flags.copy()
        rot, detrended_rot, rot_30s, ionospheric_rad, phase_rad, intensity, tec_tecu = found
        for member, (each, (start, stop)) in enumerate(zip(detrenders, stack.bounds(), strict=True)):
            try:
                each._rates.push(block, start, stop, found)
                each._phase.push(block, start, stop, phase_rad, flags)
            except Exception as fault:
                on_fault(member, fault)
                is_sound[member] = False
        given = block.tec_tecu, block.carrier_hz, block.cn0_dbhz, block.sampling_s, block.codes
        _convert(*given, ionospheric_rad, intensity, tec_tecu)
        columns = (
            *(block.gps_ms, block.satellite, block.sky_deg, block.sampling_s, block.arc_ms, block.broken),
            *(rot, detrended_rot, rot_30s, ionospheric_rad, phase_rad, intensity),
            *(block.pair, flags, tec_tecu, block.code_tec_tecu, block.codes),
        )
        detrended = Stack(Detrended.of_columns(columns), stack.starts)
        return detrended if is_sound.all() else detrended.where(is_sound[stack.owners()])

    def save(self) -> State:
        return save_parts({"rates": self._rates, "phase": self._phase})

    def restore(self, state: State) -> None:
        restore_parts({"rates": self._rates, "phase": self._phase}, state)


@kernel
def _convert(
    tec_tecu: Floats,
    carrier_hz: Floats,
    cn0_dbhz: Floats,
    sampling_s: Floats,
    codes: Ints,
    ionospheric_rad: Floats,
    intensity: Floats,
    coded_tecu: Floats,
) -> None:
    """Fill in the phase that TEC gives, the intensity of fast data, and TEC where the codes give one too."""
    for row in range(len(tec_tecu)):
        ionospheric_rad[row] = tec_tecu[row] * radians_per_tecu(carrier_hz[row])
        is_sound = sampling_s[row] <= FAST_S and cn0_dbhz[row] < 100
        intensity[row] = 10 ** (cn0_dbhz[row] / 10) if is_sound else math.nan
        coded_tecu[row] = tec_tecu[row] if codes[row] > 0 else math.nan
