"""The editor's state for one satellite."""

import numpy as np

TRACK = np.dtype(
    [
        ("gps_ms", "i8"),  # of its last full pair of signals, or 0 when nothing is remembered
        ("arc_ms", "i8"),  # when its arc began, or 0 when it has none
        ("first", "i8"),  # the arc's pair of signals
        ("second", "i8"),
        ("best_ms", "i8"),  # when there last was no better pair
        ("half_cycles", "i8"),  # the pair's half-cycle flags
        ("lost_lock", "i8"),  # whether the receiver has flagged one of them since
        ("phase_1_cycles", "f8"),
        ("phase_2_cycles", "f8"),
        ("narrow_lane_m", "f8"),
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
    ]
)
