"""The numbers of `impact`, which its index, its windows and the outlook for a place share.

They were fitted to the errors of a kinematic PPP solution. docs/researcher/impact.md has the method.
"""

import numpy as np

from ionowatch.support.arrays import Floats

LOWEST_DEG = 10.0  # a rover's usual mask
WINDOW_MS = 300_000
HARMLESS_ROTI, HARMFUL_ROTI = 0.3, 1.0  # TECU/min. Between them a satellite's harm rises from 0 to 1.
LOST_IN_CALM = 0.5  # the harm of a lost satellite while no other has any. Receivers lose some by themselves.

MEMORY_WINDOWS = 36
HALF_LIFE_WINDOWS = 10  # a solution that has lost its ambiguities takes so long to recover
ONSET = 0.15  # the share of the latest harm that counts at once

WEIGHTS: Floats = 0.5 ** (np.arange(MEMORY_WINDOWS)[::-1] / HALF_LIFE_WINDOWS)  # the latest window is last
MIN_WEIGHT = float(WEIGHTS[-9:].sum())  # so that one lost satellite in a station's first window is no storm
