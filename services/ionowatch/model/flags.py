"""What the checks found at an epoch and satellite, as the bits of a column `flags`.

The first three ride from ingest to edit in the spare bits of a row's first `lock`.
"""

RANGE_AGREES = 1 << 2  # the code bears out the orbit and the position
ORBIT_REFUSED = 1 << 3  # the code contradicts them, so the row has no geometry
POSITION_REPLACED = 1 << 4  # the geometry is from the position that the codes give
OF_GEOMETRY = RANGE_AGREES | ORBIT_REFUSED | POSITION_REPLACED

NO_PAIR = 1 << 5  # it lacks phase or code on one of two frequencies
SIGNAL_REFUSED = 1 << 6  # it lacks a pair since a phase doesn't follow its code
PHASE_IN_METRES = 1 << 7  # this and the next two were mended
PHASE_REVERSED = 1 << 8
OTHER_FREQUENCY = 1 << 9
CLOCK_STEP = 1 << 10  # a step common to all satellites was taken out
OUTAGE = 1 << 11  # the arc began anew after a gap or a reset of the whole station
UNFIT = 1 << 12  # the receiver slips too often for any index
MOVING = 1 << 13  # the antenna moves, so there is no phase at 1 Hz
BOTH_CARRIERS = 1 << 14  # the phase at 1 Hz is from both carriers, since the first alone is noisier
LOST = 1 << 15  # the row only reports that the satellite has been away too long for its arc

# Rows with one of these only report a satellite that was seen and gave no TEC.
UNUSED = NO_PAIR | SIGNAL_REFUSED
