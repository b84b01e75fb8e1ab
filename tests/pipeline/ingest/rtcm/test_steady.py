"""Epochs in step are dated at once, and give what the timeline would give message by message."""

import numpy as np
import pytest

from ionowatch.pipeline.ingest.rtcm.frames import find_frames
from ionowatch.pipeline.ingest.rtcm.timeline import Timeline
from ionowatch.simulate import Scenario, Simulation, encode
from tests.pipeline.ingest.rtcm.streams import CAPTURES, decode, noon_ms, read
from tests.runs import assert_same_rows


def assert_same_either_way(stream, near_ms, monkeypatch):
    """Returns the share of the observation messages that were dated at once."""
    pushed, push = [], Timeline.push
    with monkeypatch.context() as patch:
        patch.setattr(Timeline, "push", lambda *given: pushed.append(1) or push(*given))
        found, slow = decode(stream, near_ms, range(5000, len(stream), 5000)), len(pushed)
        patch.setattr(Timeline, "push_steady", lambda _, data, text, headers, row: row)
        wanted = decode(stream, near_ms)
    assert_same_rows(found.observations, wanted.observations)
    assert found.decoder.counts == wanted.decoder.counts
    assert [each.tobytes() for each in found.orbits.tables] == [
        each.tobytes() for each in wanted.orbits.tables
    ]
    return 1 - slow / (len(pushed) - slow)


@pytest.mark.parametrize("name", CAPTURES)
def test_a_real_capture_gives_the_same(data, name, monkeypatch):
    assert_same_either_way(read(data, name), noon_ms(name), monkeypatch)


@pytest.mark.parametrize("seed", range(6))
def test_a_stream_with_frames_lost_repeated_and_moved_gives_the_same(seed, monkeypatch):
    scenario, chance = (
        Scenario(hours=0.25, interval_s=1, stations=1, systems="GREC"),
        np.random.default_rng(seed),
    )
    stream = encode(Simulation(scenario), "SIM1")
    frames = [
        stream[start - 3 : stop + 3] for start, stop in find_frames(np.frombuffer(stream, np.uint8), True)[0]
    ]
    for at in chance.integers(len(frames) // 3, len(frames) - 50, 6 * seed):
        other = at + chance.integers(-9, 9)
        frames[at : at + 1] = [[], [frames[at]] * 2, [frames[at], frames[other]], [frames[other]]][at % 4]
    assert assert_same_either_way(b"".join(frames), scenario.start_ms, monkeypatch) > (0.2 if seed else 0.7)
