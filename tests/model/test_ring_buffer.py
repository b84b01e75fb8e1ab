"""A ring gives what a plain table of every tick would, however it is laid out."""

import numpy as np
import pytest

from ionowatch.model.ring_buffer import ARCHIVED, LIVE, RingBuffer, samples_at


@pytest.mark.parametrize("cadence", [LIVE, ARCHIVED])
@pytest.mark.parametrize(("stride_ms", "count"), [(60_000, 5), (30_000, 10), (60_000, 1)])
@pytest.mark.parametrize("years", [0, 119])
def test_each_tick_of_a_piece_has_its_window_through_gaps_and_restarts(cadence, stride_ms, count, years):
    generator, keep_ms, written = np.random.default_rng(0), (count - 1) * stride_ms, {}
    buffer = RingBuffer(cadence, keep_ms, 1, np.float64)
    for piece in (100, 101, 102, 104, 105, 106, 107, 108, 140, 141):
        ticks_ms = piece * cadence.piece_ms + np.arange(
            cadence.step_ms, cadence.piece_ms + 1, cadence.step_ms
        )
        ticks_ms += years * 365 * 86_400_000
        gps_ms, satellite = ticks_ms.repeat(2), np.tile([3, 4 + piece % 3], len(ticks_ms))
        table = generator.random((len(gps_ms), 1))
        written |= dict(zip(zip(gps_ms, satellite, strict=True), table[:, 0], strict=True))
        buffer.write(gps_ms, satellite, table)
        wanted = [
            [written.get((end_ms - back_ms, own), np.nan) for back_ms in range(keep_ms, -1, -stride_ms)]
            for end_ms, own in zip(gps_ms, satellite, strict=True)
        ]
        np.testing.assert_array_equal(
            samples_at(buffer.ring, gps_ms, satellite, stride_ms, count)[..., 0], wanted
        )
        if piece % 2:
            state, buffer = buffer.save(), RingBuffer(cadence, keep_ms, 1, np.float64)
            buffer.restore(state)
