"""Finds a GLONASS satellite's channel from its own observations.

As the range changes, wide-lane phase in cycles against narrow-lane code in metres gives f1 − f2, free of
the ionosphere. Neighbouring channels differ by 1 part in 2,850, which is 10 m in 30 km.
"""

from typing import Any

from ionowatch.gnss.constants import LIGHT_M_PER_S
from ionowatch.gnss.signals import CARRIER_HZ, CHANNEL_HZ, HIGHEST_CHANNEL, LOWEST_CHANNEL, NO_CHANNEL
from ionowatch.support.kernel import kernel

_BASELINE_M = 30_000.0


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
