"""Finds the slips that the data proves, with hindsight and without the editor."""

import numpy as np

from ionowatch.gnss.constants import LIGHT_M_PER_S
from ionowatch.gnss.signals import CARRIER_HZ, CHANNEL_HZ, FIRST, NO_CHANNEL, ROLE, SECOND

SIDE = 4  # epochs on each side that must keep the wide lane's two levels


def proven_slips(block):
    """(satellite, time, cycles, TECU, pair) of each lasting wide-lane step from 3 cycles that moves TEC."""
    found = []
    for satellite in np.unique(block.satellite):
        rows = block[(block.satellite == satellite) & (block.sky_deg[:, 0] >= 10)]
        rows = rows[(rows.channel != NO_CHANNEL) | ~CHANNEL_HZ[rows.signal].any(axis=1)]
        if len(rows) > 2 * SIDE and (lanes := _lanes(rows)):
            found += [(satellite, *step) for step in _steps(*lanes)]
    return found


def entered(slips, roti, arcs):
    """Those of the slips that lie in a ROTI window which has all its samples, from the pair that slipped."""
    full = roti[roti.samples == 5]
    return [
        slip
        for slip in slips
        if ((full.satellite == slip[0]) & (full.start_ms < slip[1]) & (slip[1] <= full.gps_ms)).any()
        and slip[4] in arcs.pair[(arcs.satellite == slip[0]) & (np.abs(arcs.gps_ms - slip[1]) <= 60_000)]
    ]


def _lanes(rows):
    """Time, wide lane in cycles and TEC, of the satellite's most preferred pair."""
    usable, columns = np.isfinite(rows.phase_cycles + rows.code_m), []
    for role in (FIRST, SECOND):
        if not len(signals := rows.signal[usable & (ROLE[rows.signal] == role)]):
            return None
        columns.append(usable & (rows.signal == signals.min()))
    both = columns[0].any(axis=1) & columns[1].any(axis=1)
    one, two = (column & both[:, None] for column in columns)
    f1, f2 = (
        CARRIER_HZ[rows.signal[at]] + rows.channel[both] * CHANNEL_HZ[rows.signal[at]] for at in (one, two)
    )
    phase_1, phase_2 = rows.phase_cycles[one], rows.phase_cycles[two]
    pair = 256 * int(rows.signal[one][0]) + int(rows.signal[two][0]) if both.any() else 0
    narrow_m = (f1 * rows.code_m[one] + f2 * rows.code_m[two]) / (f1 + f2)
    tec = (phase_1 / f1 - phase_2 / f2) * LIGHT_M_PER_S * f1**2 * f2**2 / (40.3e16 * (f1**2 - f2**2))
    return rows.gps_ms[both], phase_1 - phase_2 - narrow_m * (f1 - f2) / LIGHT_M_PER_S, tec, pair


def _steps(gps_ms, wide_lane, tec, pair):
    for at in np.flatnonzero(np.abs(np.diff(tec)) > 4) + 1:
        if SIDE <= at <= len(tec) - SIDE and gps_ms[at] - gps_ms[at - 1] <= 60_000:
            cycles = np.median(wide_lane[at : at + SIDE]) - np.median(wide_lane[at - SIDE : at])
            tecu, is_here = tec[at] - tec[at - 1], abs(wide_lane[at] - wide_lane[at - 1]) > abs(cycles) / 2
            if abs(cycles) >= 3 and is_here and 1.5 <= tecu / cycles <= 3:
                yield gps_ms[at], float(cycles), float(tecu), pair
