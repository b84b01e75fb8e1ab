"""Dates at once the messages of a stream that keeps its step, which is nearly always.

It takes only those that `Timeline.push` would trust as they come. The tests hold the two to one result.
"""

from ionowatch.gnss.satellites import BEIDOU, GLONASS
from ionowatch.gnss.time import DAY_MS, MINUTE_MS, SECOND_MS, WEEK_MS
from ionowatch.pipeline.ingest.rtcm.clocks import MOSCOW_LEAD_MS, Reading, nearest_ms, read_clock
from ionowatch.pipeline.ingest.rtcm.messages import CELLS, GPS_MS, MORE, NUMBER, STOP, SYSTEM, TAG, TAKEN
from ionowatch.support.arrays import Ints, Text
from ionowatch.support.kernel import also_in_kernels, kernel

MAX_MESSAGES = 64  # of an epoch
LONGEST_STEP_MS = 5 * MINUTE_MS


@also_in_kernels
def reach_ms(step_ms: int) -> int:
    """How far an epoch may lie after the last, and still be in step."""
    return max(SECOND_MS, 3 * step_ms // 2)


@kernel
def date_epochs(
    text: Text, headers: Ints, row: int, last_ms: int, step_ms: int, leap_ms: int, reading: Reading
) -> tuple[int, int, int, int, Reading]:
    """Fill in GPS_MS for the whole epochs in step from that row on, for half a day at most.

    Returns the last one's first row and the row after it, its time, the step and the clocks' reading.
    """
    first, until_ms = row, last_ms + DAY_MS // 2
    while last_ms < until_ms:
        start = row
        while start < len(headers) and headers[start, SYSTEM] == TAKEN:
            start += 1
        stop, gps_ms, read = _next_epoch(text, headers, start, last_ms, leap_ms, reading)
        if stop == start or not 0 < gps_ms - last_ms <= reach_ms(step_ms):
            break
        for own in range(start, stop):
            headers[own, GPS_MS] = gps_ms
        first, row, last_ms, step_ms, reading = (
            start,
            stop,
            gps_ms,
            min(gps_ms - last_ms, LONGEST_STEP_MS),
            read,
        )
    return first, row, last_ms, step_ms, reading


@kernel
def _next_epoch(
    text: Text, headers: Ints, first: int, near_ms: int, leap_ms: int, reading: Reading
) -> tuple[int, int, Reading]:
    """Find the end and the time of an epoch whose messages follow each other, or else return `first`."""
    epoch_ms = 0
    for row in range(first, min(first + MAX_MESSAGES, len(headers))):
        system, tag = headers[row, SYSTEM], headers[row, TAG]
        tag &= (1 << 27) - 1 if system == GLONASS else -1
        if system < 0 or headers[row, CELLS] < 0 or tag >= (DAY_MS if system == GLONASS else WEEK_MS):
            break
        if system == GLONASS:
            tagged_ms = nearest_ms(tag - MOSCOW_LEAD_MS + leap_ms, near_ms, DAY_MS)
        else:
            tagged_ms = nearest_ms(tag, near_ms, WEEK_MS)
        gps_ms, reading = read_clock(system == BEIDOU, tagged_ms, reading)
        if (row > first and gps_ms != epoch_ms) or _may_repeat(text, headers, first, row):
            break
        if not headers[row, MORE]:
            return row + 1, gps_ms, reading
        epoch_ms = gps_ms
    return first, 0, reading


@kernel
def _may_repeat(text: Text, headers: Ints, first: int, row: int) -> bool:
    """Whether an earlier message of the epoch has the same number, and begins its CRC alike."""
    for other in range(first, row):
        own_at, at = headers[row, STOP], headers[other, STOP]
        is_alike = text[at] == text[own_at] and text[at + 1] == text[own_at + 1]
        if is_alike and headers[other, NUMBER] == headers[row, NUMBER]:
            return True
    return False
