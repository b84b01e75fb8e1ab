"""The stage that turns a station's observations into arcs."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ionowatch.gnss.geometry import ELEVATION, SKY_COLUMNS
from ionowatch.gnss.satellites import PER_SYSTEM, SATELLITE_LIMIT, SYSTEMS
from ionowatch.gnss.signals import FIRST, SECOND, SIGNALS, carrier_hz
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.model.blocks import TEC_STEP_MS, Arcs, ObservationsWithGeometry
from ionowatch.model.flags import (
    CLOCK_STEP,
    LOST,
    NO_PAIR,
    OF_GEOMETRY,
    OUTAGE,
    SIGNAL_REFUSED,
    UNFIT,
    UNUSED,
)
from ionowatch.model.settings import Settings
from ionowatch.model.stack import OnFault, Stack, raise_again
from ionowatch.model.stage import State
from ionowatch.pipeline.edit.arcs import (
    Seen,
    channel_of,
    check_signal,
    code_tec,
    continues,
    foresee,
    update_arc,
)
from ionowatch.pipeline.edit.pairs import PAIR, choose_pairs
from ionowatch.pipeline.edit.signals import SIGNAL_CHECK, flags_of, true_cycles, true_signal
from ionowatch.pipeline.edit.slips import Limits, assume_scatter
from ionowatch.pipeline.edit.station import (
    EPOCHS_FOR_SAMPLING,
    STATION_STATE,
    VISIBLE_STEP_M,
    common_step_m,
    count_step,
    excuse_resets,
    is_common_jump,
    judge_fitness,
    usual_step_s,
)
from ionowatch.pipeline.edit.track import TRACK
from ionowatch.support.arrays import Flags, Floats, Ints, Records, sparse_zeros
from ionowatch.support.kernel import kernel

_MEMORY_MS = 15 * MINUTE_MS  # a satellite that is away for this long starts afresh
_SLOWEST_S = 60
_ARC, _BROKEN, _PAIR, _FLAGS, _CODES = range(2, 7)  # among the whole columns
_CODE_TEC = 6  # among the real ones


class Editor:
    """Finds cycle slips, and turns observations into arcs of TEC."""

    def __init__(self, settings: Settings) -> None:
        limits = (  # those of Limits, as a plain tuple, whose type numba tells much sooner
            settings.tec_slip_sigmas,
            settings.tec_slip_floor_tecu,
            settings.wide_lane_slip_sigmas,
            settings.wide_lane_slip_floor_cycles,
            settings.longest_gap_s * SECOND_MS,
        )
        self._tracks = sparse_zeros((SATELLITE_LIMIT,), TRACK)
        self._is_tracked = np.zeros(SATELLITE_LIMIT, bool)  # which spares each epoch a look at all tracks
        self._arrays: State = {
            "epochs_ms": np.zeros(EPOCHS_FOR_SAMPLING, np.int64),  # the latest, with 0 for none
            "system_epochs_ms": np.zeros((len(SYSTEMS), EPOCHS_FOR_SAMPLING), np.int64),
            "station": np.zeros(1, STATION_STATE),
            "signals": np.zeros(len(SIGNALS), SIGNAL_CHECK),
        }
        self._state: Any = (
            self._tracks,
            self._is_tracked,
            *self._arrays.values(),
            limits,
            float(settings.mask),
        )

    def push(self, block: ObservationsWithGeometry) -> Arcs:
        return self.push_all([self], Stack.of(block)).rows

    @staticmethod
    def push_all(
        editors: Sequence["Editor"], stack: Stack[ObservationsWithGeometry], on_fault: OnFault = raise_again
    ) -> Stack[Arcs]:
        """Do what `push` does for each member of a stack."""
        # Every arc may end in a row for its loss.
        tracked = sum([np.count_nonzero(each._is_tracked) for each in editors])
        room, starts = 2 * len(stack.rows) + int(tracked) + 1, [0]
        whole, real = np.empty((_CODES + 1, room), np.int64), np.empty((_CODE_TEC + 1, room))
        columns: Any = (
            tuple(stack.rows.columns()),
            whole,
            real,
            (sky_deg := np.empty((room, len(SKY_COLUMNS)))),
        )
        for member, (editor, (start, stop)) in enumerate(zip(editors, stack.bounds(), strict=True)):
            bounds: Any = start, stop, starts[-1]
            try:
                starts.append(_edit(*columns, *bounds, *editor._state))
            except Exception as fault:
                on_fault(member, fault)
                starts.append(starts[-1])
        gps_ms, satellite, arc_ms, broken, pair, flags, codes = whole[:, : starts[-1]]
        sampling_s, tec_tecu, *others, code_tec_tecu = real[:, : starts[-1]]
        firsts = gps_ms, satellite, sky_deg[: starts[-1]], sampling_s, arc_ms, broken.astype(bool), tec_tecu
        return Stack(Arcs.of_columns((*firsts, *others, pair, flags, code_tec_tecu, codes)), starts)

    def save(self) -> State:
        satellites = np.flatnonzero(self._tracks["gps_ms"])
        own = {name: array.copy() for name, array in self._arrays.items()}
        return {"satellites": satellites, "tracks": self._tracks[satellites], **own}

    def restore(self, state: State) -> None:
        self._tracks[self._is_tracked], self._is_tracked[:] = 0, False
        self._tracks[state["satellites"]], self._is_tracked[state["satellites"]] = state["tracks"], True
        for name, array in self._arrays.items():
            array[: len(state[name])] = state[name]  # a later release may know more signals


@kernel
def _edit(
    block: tuple[Any, ...],
    whole: Ints,
    real: Floats,
    skies: Floats,
    row: int,
    end: int,
    out: int,
    tracks: Records,
    is_tracked: Flags,
    epochs_ms: Ints,
    system_epochs_ms: Ints,
    stations: Records,
    checks: Records,
    bounds: tuple[Any, ...],
    mask_deg: float,
) -> int:
    """Edit the rows up to `end` into the columns of Arcs, from `out` on. Returns the row after the last."""
    limits, station = Limits(*bounds), stations[0]
    gps_ms, satellite, channel, _, phase_cycles, _, cn0_dbhz, lock, sky_deg, range_m_per_s2 = block
    steps_s = np.empty(len(SYSTEMS))
    pairs, misses = np.empty((len(tracks), 2), PAIR), np.empty((2, len(tracks)))
    while row < end:
        now_ms, first_out, breaks = gps_ms[row], out, 0
        stop = _open_epoch(gps_ms[:end], satellite, row, epochs_ms, system_epochs_ms, station, steps_s)
        common, jump_alike = _check_epoch(block, row, stop, tracks, station, checks, limits, pairs, misses)
        for number in range(len(tracks)):
            is_seen = row < stop and satellite[row] == number
            if not (is_seen or is_tracked[number]):
                continue
            track = tracks[number]
            if not is_seen:
                _forget_if_away(track, now_ms)
            is_tracked[number] = is_seen or track.gps_ms > 0
            if not (is_seen or track.arc_ms):
                continue
            first, broken, flags, sampling_s = -1, False, 0, steps_s[number // PER_SYSTEM]
            before_ms, real[_CODE_TEC, out], whole[_CODES, out] = track.gps_ms, math.nan, 0
            if is_seen:
                seen = Seen(now_ms, channel[row], sky_deg[row, ELEVATION], station.code_lead_m, jump_alike)
                flags, own_checks = lock[row, 0] & OF_GEOMETRY, (checks[track.first], checks[track.second])
                first, has_ended, broken = update_arc(
                    track, pairs[number, 0], pairs[number, 1], seen, own_checks, sampling_s, limits
                )
                if first >= 0:
                    if before_ms and before_ms != station.gap_from_ms:
                        count_step(track, broken, sampling_s, seen.elevation_deg)
                    for column in range(sky_deg.shape[1]):
                        track.sky_deg[column] = sky_deg[row, column]
                    own = channel_of(track, channel[row])
                    real[1, out], real[2, out] = (
                        track.tec_tecu,
                        carrier_hz(true_signal(checks[track.first], track.first), own),
                    )
                    real[3, out] = true_cycles(
                        checks[track.first], track.first, own, phase_cycles[row, first]
                    )
                    real[4, out], real[5, out] = cn0_dbhz[row, first], range_m_per_s2[row]
                    early_ms = -now_ms % TEC_STEP_MS
                    if early_ms == 0 or early_ms < sampling_s * SECOND_MS:
                        # A new arc has taken the best pair.
                        used = pairs[number, int(track.arc_ms == now_ms)]
                        real[_CODE_TEC, out], whole[_CODES, out] = code_tec(
                            track, used, own, (checks[track.first], checks[track.second])
                        )
                    flags |= common | flags_of(checks[track.first]) | flags_of(checks[track.second])
                    breaks += has_ended
                elif not seen.elevation_deg < mask_deg:
                    refused_until_ms = max(track.refused_until_ms[FIRST], track.refused_until_ms[SECOND])
                    flags |= SIGNAL_REFUSED if now_ms < refused_until_ms else NO_PAIR
                row += 1
            is_lost = first < 0 and track.arc_ms > 0 and now_ms - track.gps_ms > limits.longest_gap_ms
            if is_lost:
                track.arc_ms, broken, flags, breaks = 0, True, flags & ~UNUSED | LOST, breaks + 1
            if broken and before_ms == station.gap_from_ms:
                broken, flags = False, flags | OUTAGE
            if first >= 0 or is_lost or flags & UNUSED:
                whole[0, out], whole[1, out], whole[_ARC, out], whole[_BROKEN, out] = (
                    now_ms,
                    number,
                    track.arc_ms,
                    broken,
                )
                whole[_PAIR, out] = 256 * true_signal(checks[track.first], track.first) + true_signal(
                    checks[track.second], track.second
                )
                whole[_FLAGS, out], real[0, out] = flags, sampling_s
                for column in range(sky_deg.shape[1]):
                    skies[out, column] = math.nan if flags & UNUSED else track.sky_deg[column]
                if first < 0:
                    real[1:, out] = math.nan
                out += 1
        if row < stop:
            raise ValueError("the block is not in order of time and satellite")
        if breaks:
            rows = slice(first_out, out)
            excuse_resets(whole[1, rows], whole[_BROKEN, rows], whole[_FLAGS, rows])
            judge_fitness(station, tracks, now_ms)
        for at in range(first_out, out):
            if now_ms < station.unfit_until_ms[whole[1, at] // PER_SYSTEM]:
                # An arc of one epoch gives no ROT and no phase, and its slips are the receiver's own.
                whole[_ARC, at], whole[_BROKEN, at], whole[_FLAGS, at] = (
                    now_ms,
                    False,
                    whole[_FLAGS, at] | UNFIT,
                )
    return out


@kernel
def _open_epoch(
    gps_ms: Ints,
    satellite: Ints,
    row: int,
    epochs_ms: Ints,
    system_epochs_ms: Ints,
    station: Any,
    steps_s: Floats,
) -> int:
    """Note the epoch that starts at `row`, and fill in each system's usual step. Returns the row after it."""
    now_ms, before_ms = gps_ms[row], epochs_ms[-1]
    steps_s[:] = step_s = usual_step_s(epochs_ms, now_ms)
    if now_ms - before_ms > 1.5 * SECOND_MS * step_s:
        station.gap_from_ms = before_ms
    while row < len(gps_ms) and gps_ms[row] == now_ms:
        if not 0 <= satellite[row] < SATELLITE_LIMIT:
            raise ValueError("the block has a satellite of no known system")
        system = satellite[row] // PER_SYSTEM
        if system_epochs_ms[system, -1] != now_ms:
            own_s = usual_step_s(system_epochs_ms[system], now_ms)
            # A step or two may be gaps, and so may any that is too slow for an index.
            if system_epochs_ms[system, -4] and step_s < own_s <= _SLOWEST_S:
                steps_s[system] = own_s
        row += 1
    return row


@kernel
def _check_epoch(
    block: tuple[Any, ...],
    start: int,
    stop: int,
    tracks: Records,
    station: Any,
    checks: Records,
    limits: Limits,
    pairs: Records,
    misses: Floats,
) -> tuple[int, bool]:
    """Choose the pairs, take out a step of the clock, and test the signals.

    Returns flags for every row, and whether the TEC of most satellites jumps alike.
    """
    gps_ms, satellite, channel, signal, phase_cycles, code_m, _, lock, _, _ = block
    now_ms, count = gps_ms[start], 0
    for row in range(start, stop):
        track, pair = tracks[satellite[row]], pairs[satellite[row], 0]
        _forget_if_away(track, now_ms)
        choose_pairs(track, pair, pairs[satellite[row], 1], now_ms, row, signal, phase_cycles, code_m, lock)
        if continues(track, pair, now_ms, limits):
            seen = Seen(now_ms, channel[row], math.nan, station.code_lead_m, False)
            misses[0, count], misses[1, count] = foresee(
                track, pair, seen, (checks[track.first], checks[track.second]), limits
            )
            count += 1
    step_m, is_read_anew = common_step_m(misses[0, :count]), False
    station.code_lead_m -= step_m
    for row in range(start, stop):
        track, pair = tracks[satellite[row]], pairs[satellite[row], 0]
        if continues(track, pair, now_ms, limits):
            seen = Seen(now_ms, channel[row], math.nan, station.code_lead_m, False)
            is_read_anew |= check_signal(track, pair, seen, FIRST, checks[track.first])
            is_read_anew |= check_signal(track, pair, seen, SECOND, checks[track.second])
    if is_read_anew:  # what was learnt from the wrong reading is void
        station.unfit_until_ms[:] = 0
        for track in tracks:
            read_anew_ms = max(checks[track.first].read_anew_ms, checks[track.second].read_anew_ms)
            if track.gps_ms and track.tec_steps and read_anew_ms == now_ms:
                assume_scatter(track)
                track.tec_rate, track.steps, track.slipped_steps = math.nan, 0.0, 0.0
    return CLOCK_STEP if abs(step_m) > VISIBLE_STEP_M else 0, is_common_jump(misses[1, :count])


@kernel
def _forget_if_away(track: Any, now_ms: int) -> None:
    if now_ms - track.gps_ms > _MEMORY_MS:
        track.gps_ms = track.arc_ms = track.first = track.second = 0
        track.steps = 0.0
