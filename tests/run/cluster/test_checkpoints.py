import asyncio
import time
from collections import defaultdict
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from ionowatch.config.cluster import ClusterSettings
from ionowatch.model.settings import Settings
from ionowatch.run.cluster.service import DeadLetters, RoleContext
from ionowatch.run.cluster.stages import checkpoints
from ionowatch.run.cluster.topics import Topics
from ionowatch.run.cluster.wire.envelopes import StreamHeader

TOPICS = Topics(ClusterSettings())
ORIGIN = StreamHeader("", (6e6, 0.0, 0.0), Settings(), ("roti",), False)


def saves_s(monkeypatch, partition, stations, seconds, step_s=1, has_news=False):
    """When each station is saved, if one more joins every 7 s."""
    now_s, found = 0, defaultdict(list)

    async def send(place, value, key):
        found[key].append(now_s)

    async def work():
        nonlocal now_s
        for now_s in range(0, seconds, step_s):
            for number in range(min(now_s // 7 + 1, stations)):
                saver.stream_for(replace(ORIGIN, station=f"S{number:03d}"), now_s, 0).used_unix_ms = 10**15
            await saver.save(now_s + 1, has_news=lambda: has_news)

    clock = SimpleNamespace(time=lambda: now_s + 0.5, monotonic=lambda: now_s, time_ns=time.time_ns)
    monkeypatch.setattr(checkpoints, "time", clock)
    context = RoleContext("edit", SimpleNamespace(send=send), TOPICS)
    saver = checkpoints.Checkpoints(TOPICS.place("edit-state", partition), context, DeadLetters(context))
    asyncio.run(work())
    return [times_s for key, times_s in found.items() if key != checkpoints.BOOKMARK]


def test_a_partition_saves_its_streams_in_a_fifth_of_the_period_whenever_they_began(monkeypatch):
    own, other = (saves_s(monkeypatch, partition, 40, 950) for partition in (0, 6))

    assert len(own) == len(other) == 40
    assert {step_s for times_s in own for step_s in np.diff(times_s)} == {300}
    for found, first_s in ((own, 0), (other, 150)):
        turns_s = {times_s[-1] % 300 for times_s in found}
        assert len(turns_s) > 8 and first_s <= min(turns_s) < max(turns_s) <= first_s + 60


def test_saves_give_way_to_live_input_for_one_more_period_at_most(monkeypatch):
    found = saves_s(monkeypatch, 0, 100, 3000, step_s=10, has_news=True)
    steps_s = np.concatenate([np.diff(times_s) for times_s in found])
    before_late = [time_s for times_s in found for time_s in times_s if time_s < 300]

    assert len(found) == 100 and 400 < steps_s.max() <= 2 * 300 + 10
    assert len(before_late) == len(set(before_late)) > 0
