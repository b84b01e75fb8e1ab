"""Stations that are indexed together get what each would get alone."""

from dataclasses import replace

import numpy as np
import pytest

from ionowatch.model.blocks import Values
from ionowatch.model.indices import INDEX_NAMES, computed
from ionowatch.model.ring_buffer import LIVE
from ionowatch.model.settings import Settings
from ionowatch.pipeline.index import irregularity
from ionowatch.pipeline.index.stage import Indexer
from ionowatch.run.cluster.metrics import Metrics
from ionowatch.run.cluster.stages.workers import ROLES, LiveIndex
from ionowatch.run.pipeline import Pipeline
from tests.run.cluster.rig import part_of, station
from tests.runs import assert_same_rows


@pytest.fixture(scope="module")
def skies():
    """Three stations with unlike satellites. The last has a gap, and one of its satellites slips."""
    one, other = station("SIM1")[1], station("SIM2")[1]
    seconds = (other.gps_ms - other.gps_ms[0]) // 1000
    few = other[(other.satellite % 2 == 0) & ((seconds < 700) | (seconds > 770))]
    few = replace(
        few, lock=few.lock | (few.gps_ms % 97_000 == 0)[:, None] & (few.satellite % 6 == 0)[:, None]
    )
    return [Pipeline(Settings(), cadence=LIVE).push(each).detrended for each in (one, other, few)]


def worked(skies, span_s, together):
    """Each station's outputs, with the first 11 minutes as a backlog."""
    origin, start_ms = station("SIM1")[0], skies[0].gps_ms[0] + 660_000
    workers, found = [ROLES["index"][1](origin, Metrics()) for _ in skies], [[] for _ in skies]
    for after_ms, until_ms in [(0, start_ms)] + [
        (ms, ms + 1000 * span_s) for ms in range(start_ms, start_ms + 270_000, 1000 * span_s)
    ]:
        parts = [
            part_of(origin, each[(each.gps_ms > after_ms) & (each.gps_ms <= until_ms)]) for each in skies
        ]
        if together:
            LiveIndex.work_ahead(zip(workers, parts, strict=True))
        for worker, part, own in zip(workers, parts, found, strict=True):
            own += [each.content.values for _, each in worker.take(part)]
    return [Values.join(each) for each in found]


@pytest.mark.parametrize("span_s", [1, 3])
def test_a_cohort_gives_each_member_its_own_values(skies, span_s, monkeypatch):
    sizes, push_all = [], Indexer.push_all
    alone = worked(skies, span_s, together=False)
    counted = staticmethod(
        lambda cohort, *rest, **more: sizes.append(len(cohort)) or push_all(cohort, *rest, **more)
    )
    monkeypatch.setattr(Indexer, "push_all", counted)
    for found, wanted in zip(worked(skies, span_s, together=True), alone, strict=True):
        assert_same_rows(found, wanted)
    assert sizes.count(3) > 150 // span_s and 2 in sizes
    assert set(np.take(INDEX_NAMES, alone[2].index)) == set(computed(INDEX_NAMES)) - {"vtec"}


def test_after_a_fault_in_a_cohort_each_member_works_alone_and_loses_nothing(skies, monkeypatch):
    alone, gather = worked(skies, 1, together=False), irregularity._gather

    def fails_in_company(member, *rest):
        assert not member
        gather(member, *rest)

    monkeypatch.setattr(irregularity, "_gather", fails_in_company)
    for found, wanted in zip(worked(skies, 1, together=True), alone, strict=True):
        assert_same_rows(found, wanted)
