"""The editor's state for one satellite, and the GLONASS channel that its own observations reveal.

As the range changes, wide-lane phase in cycles against narrow-lane code in metres gives f1 − f2, free of
the ionosphere. Neighbouring channels differ by 1 part in 2,850, which is 10 m in 30 km.
"""

from typing import Any

import numpy as np

from ionowatch.gnss.constants import LIGHT_M_PER_S
from ionowatch.gnss.signals import CARRIER_HZ, CHANNEL_HZ, HIGHEST_CHANNEL, LOWEST_CHANNEL, NO_CHANNEL
from ionowatch.support.kernel import kernel

TRACK = np.dtype(
    [
        ("gps_ms", "i8"),  # of its last full pair of signals, or 0 when nothing is remembered
        ("arc_ms", "i8"),  # when its arc began, or 0 when it has none
        ("first", "i8"),  # the arc's pair of signals
        ("second", "i8"),
        ("best_ms", "i8"),  # when there last was no better pair
        ("half_cycles", "i8"),  # the pair's half-cycle flags
        ("lost_lock", "i8"),  # whether the receiver has flagged one of them since
        ("phase_1_cycles", "f8"),  # these two as the receiver wrote them
        ("phase_2_cycles", "f8"),
        ("narrow_lane_m", "f8"),  # less the station's code_lead_m
        ("tec_tecu", "f8"),
        ("sky_deg", "f8", 4),
        # The geometry-free test. NaN stands for no rate.
        ("tec_rate", "f8"),  # TECU/s
        ("rejected_tec_rate", "f8"),
        ("tec_variance", "f8"),
        ("since_jump_s", "f8"),
        ("tec_steps", "i8"),
        # The wide-lane test, in cycles.
        ("wide_lane", "f8"),  # the last value less the arc's running mean
        ("wide_lane_variance", "f8"),
        ("wide_lane_samples", "i8"),  # in that mean
        ("wide_lane_steps", "i8"),
        # The GLONASS channel that code against phase reveals.
        ("stated_channel", "i8"),
        ("revealed_channel", "i8"),
        ("guessed_channel", "i8"),
        ("travel_m", "f8"),
        ("travel_cycles", "f8"),
        ("drift_cycles_m", "f8"),  # the sums that fit the wide lane's drift to the range, until then
        ("drift_m2", "f8"),
        # Where the test of each signal's phase against its code started, or 0.
        ("anchor_phase", "f8", 2),
        ("anchor_code_m", "f8", 2),
        ("misfits", "i8", 2),  # moves in a row that no reading of the phase has fitted
        ("refused_signal", "i8", 2),
        ("refused_until_ms", "i8", 2),
        # Its recent steps while it was high, and how many of them ended an arc.
        ("steps", "f8"),
        ("slipped_steps", "f8"),
        ("is_slipping", "i8"),
        # Its last step of TEC, and how many recent bends were whole cycles of both carriers, or not.
        ("last_step_tecu", "f8"),
        ("whole_bends", "f8"),
        ("other_bends", "f8"),
    ]
)

_BASELINE_M = 30_000.0
_STILL_TECU, _DRIFT_MEMORY = 3.0, 0.9


@kernel
def estimate_glonass_channel(track: Any, wide_lane_cycles: float, narrow_lane_m: float) -> None:
    """Add one step of the two lanes to the estimate of the channel. Two equal guesses in a row settle it."""
    track.travel_cycles += wide_lane_cycles
    track.travel_m += narrow_lane_m
    if abs(track.travel_m) < _BASELINE_M:
        return
    beyond_hz = LIGHT_M_PER_S * track.travel_cycles / track.travel_m
    beyond_hz -= CARRIER_HZ[track.first] - CARRIER_HZ[track.second]
    channel = beyond_hz / (CHANNEL_HZ[track.first] - CHANNEL_HZ[track.second])
    clear = LOWEST_CHANNEL - 1 < channel < HIGHEST_CHANNEL + 1 and abs(channel - round(channel)) < 0.25
    guess = round(channel) if clear else NO_CHANNEL
    if clear and guess == track.guessed_channel:
        track.revealed_channel = guess
    track.guessed_channel, track.travel_cycles, track.travel_m = guess, 0.0, 0.0


@kernel
def step_less_drift(track: Any, step_cycles: float, narrow_lane_m: float, step_tecu: float) -> float:
    """The wide lane's step without the drift that a wrong GLONASS channel gives it, or 0 if that is unknown.

    The drift is learnt from the steps in which TEC moved too little for a slip of several cycles.
    """
    found = step_cycles - narrow_lane_m * track.drift_cycles_m / track.drift_m2 if track.drift_m2 else 0.0
    if abs(step_tecu) < _STILL_TECU:
        track.drift_cycles_m = _DRIFT_MEMORY * track.drift_cycles_m + step_cycles * narrow_lane_m
        track.drift_m2 = _DRIFT_MEMORY * track.drift_m2 + narrow_lane_m**2
    return float(found)
