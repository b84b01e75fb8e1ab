"""Made-up stations under a known ionosphere, as blocks of observations, RINEX and SP3 files, or RTCM.

The caster that serves them is in `ionowatch.simulate.caster`.
"""

from ionowatch.simulate.clock import ClockJump
from ionowatch.simulate.demo import demo_scenario, present_gps_ms
from ionowatch.simulate.faults import Gap, Slip
from ionowatch.simulate.files import write
from ionowatch.simulate.rtcm.streams import encode
from ionowatch.simulate.scenario import Scenario, Scintillation
from ionowatch.simulate.simulation import Simulation

__all__ = [
    "ClockJump",
    "Gap",
    "Scenario",
    "Scintillation",
    "Simulation",
    "Slip",
    "demo_scenario",
    "encode",
    "present_gps_ms",
    "write",
]
