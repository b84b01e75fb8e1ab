"""Made-up stations under a known ionosphere, as blocks of observations or as RINEX and SP3 files."""

from ionowatch.simulate.clock import ClockJump
from ionowatch.simulate.faults import Gap, Slip
from ionowatch.simulate.files import write
from ionowatch.simulate.scenario import Scenario, Scintillation
from ionowatch.simulate.simulation import Simulation

__all__ = ["ClockJump", "Gap", "Scenario", "Scintillation", "Simulation", "Slip", "write"]
