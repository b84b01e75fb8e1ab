"""The stage that turns a station's observations into arcs."""

import math
from typing import Any

import numpy as np

from ionowatch.gnss.geometry import ELEVATION
from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.gnss.signals import carrier_hz
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.model.blocks import Arcs, ObservationsWithGeometry
from ionowatch.model.settings import Settings
from ionowatch.model.stage import State
from ionowatch.pipeline.edit.arcs import Measured, channel_of, update_arc
from ionowatch.pipeline.edit.slips import Limits
from ionowatch.pipeline.edit.track import TRACK
from ionowatch.support.arrays import Floats, Ints, Records
from ionowatch.support.kernel import kernel

# A satellite that is away for this long starts afresh. A station that is silent for this long was
# switched off, which breaks no arc.
_MEMORY_MS = 15 * MINUTE_MS
_EPOCHS_FOR_SAMPLING = 10


class Editor:
    """Finds cycle slips, and turns observations into arcs of TEC."""

    def __init__(self, settings: Settings) -> None:
        self._limits = (  # those of Limits, as a plain tuple, whose type numba tells much sooner
            settings.tec_slip_sigmas,
            settings.tec_slip_floor_tecu,
            settings.wide_lane_slip_sigmas,
            settings.wide_lane_slip_floor_cycles,
            settings.longest_gap_s * SECOND_MS,
        )
        self._tracks = np.zeros(SATELLITE_LIMIT, TRACK)
        self._epochs_ms = np.zeros(_EPOCHS_FOR_SAMPLING, np.int64)  # the latest, with 0 for none

    def push(self, block: ObservationsWithGeometry) -> Arcs:
        whole, real, sky_deg, count = _edit(
            tuple(block.columns()), self._tracks, self._epochs_ms, self._limits
        )
        gps_ms, satellite, arc_ms, broken = [whole[at, :count] for at in range(len(whole))]
        sampling_s, *signal = [real[at, :count] for at in range(len(real))]
        return Arcs(gps_ms, satellite, sky_deg[:count], sampling_s, arc_ms, broken > 0, *signal)

    def save(self) -> State:
        satellites = np.flatnonzero(self._tracks["gps_ms"])
        return {
            "satellites": satellites,
            "tracks": self._tracks[satellites],
            "epochs_ms": self._epochs_ms.copy(),
        }

    def restore(self, state: State) -> None:
        self._tracks = np.zeros(SATELLITE_LIMIT, TRACK)
        self._tracks[state["satellites"]] = state["tracks"]
        self._epochs_ms = state["epochs_ms"].copy()


@kernel
def _edit(
    block: tuple[Any, ...], tracks: Records, epochs_ms: Ints, bounds: tuple[Any, ...]
) -> tuple[Ints, Floats, Floats, int]:
    """Edit the columns of ObservationsWithGeometry into arcs.

    Returns the whole, real and sky columns of Arcs, and how many rows they have.
    """
    limits = Limits(*bounds)
    gps_ms, satellite, channel, signal, phase_cycles, code_m, cn0_dbhz, lock, sky_deg, range_m_per_s2 = block
    room = 2 * len(gps_ms) + len(tracks)  # every arc may end in a row for its loss
    whole, real, skies = (
        np.empty((4, room), np.int64),
        np.empty((6, room)),
        np.empty((room, sky_deg.shape[1])),
    )
    row = out = 0
    while row < len(gps_ms):
        now_ms, first_row = gps_ms[row], row
        was_off = now_ms - epochs_ms[-1] > _MEMORY_MS
        sampling_s = _sampling_s(epochs_ms, now_ms)
        for number in range(len(tracks)):
            track, first, broken = tracks[number], -1, False
            if track.gps_ms and (was_off or now_ms - track.gps_ms > _MEMORY_MS):
                track.gps_ms = track.arc_ms = track.first = track.second = 0
            if row < len(gps_ms) and satellite[row] == number and gps_ms[row] == now_ms:
                signals = signal[row], phase_cycles[row], code_m[row], lock[row]
                seen = Measured(now_ms, channel[row], *signals, sky_deg[row, ELEVATION])
                first, broken = update_arc(track, seen, sampling_s, limits)
                if first >= 0:
                    for column in range(sky_deg.shape[1]):
                        track.sky_deg[column] = sky_deg[row, column]
                    real[1, out] = track.tec_tecu
                    real[2, out] = carrier_hz(track.first, channel_of(track, seen.channel))
                    real[3, out], real[4, out] = phase_cycles[row, first], cn0_dbhz[row, first]
                    real[5, out] = range_m_per_s2[row]
                row += 1
            if first < 0 and track.arc_ms and now_ms - track.gps_ms > limits.longest_gap_ms:
                track.arc_ms, broken, real[:, out] = 0, True, math.nan
            if first >= 0 or broken:
                whole[0, out], whole[1, out], whole[2, out], whole[3, out] = (
                    now_ms,
                    number,
                    track.arc_ms,
                    broken,
                )
                real[0, out] = sampling_s
                for column in range(sky_deg.shape[1]):
                    skies[out, column] = track.sky_deg[column]
                out += 1
        if row == first_row:
            raise ValueError("the block is not in order of time and satellite")
    return whole, real, skies, out


@kernel
def _sampling_s(epochs_ms: Ints, now_ms: int) -> float:
    """Add an epoch, and return the lower median of the latest steps. NaN if it is the first."""
    count = 0
    for at in range(len(epochs_ms)):
        epochs_ms[at] = epochs_ms[at + 1] if at + 1 < len(epochs_ms) else now_ms
        count += epochs_ms[at] > 0
    median_ms = math.inf
    for at in range(len(epochs_ms) - count + 1, len(epochs_ms)):
        step_ms, no_longer = epochs_ms[at] - epochs_ms[at - 1], 0
        for other in range(len(epochs_ms) - count + 1, len(epochs_ms)):
            no_longer += epochs_ms[other] - epochs_ms[other - 1] <= step_ms
        if 2 * no_longer >= count - 1:
            median_ms = min(median_ms, step_ms)
    return median_ms / SECOND_MS if count > 1 else math.nan
