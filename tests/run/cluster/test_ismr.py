"""ISMR through a backfill."""

from dataclasses import replace
from functools import partial

from ionowatch.gnss.geometry import rounded_sky_deg
from ionowatch.model.blocks import Values
from ionowatch.model.day import StationDay
from ionowatch.model.indices import RECEIVER_INDICES
from ionowatch.model.results import DayKey
from ionowatch.model.settings import Settings
from ionowatch.pipeline.store import open_store
from ionowatch.pipeline.store.results import StoreResults
from ionowatch.run.batch import BatchRequest
from ionowatch.run.batch.runner import each_station, run
from ionowatch.run.cluster.backfill import backfill_messages
from ionowatch.run.cluster.store import StoreService
from tests.run.cluster.test_store import backfill
from tests.runs import assert_same_rows


def test_a_backfill_stores_the_receivers_values_beside_ours(data, in_memory, server_dsn):
    names = ("roti", *RECEIVER_INDICES)
    request = BatchRequest((data / "pru1_2011-305",), Settings(), indices=names, stations=("PRU1",))
    theirs, ours = (each for each in run(replace(request, hand_over=True)) if isinstance(each, StationDay))
    expected = Values.in_order([ours.values, theirs.values])
    expected = replace(expected, sky_deg=rounded_sky_deg(expected.sky_deg))
    events = list(each_station(request, partial(backfill_messages, "job1")))

    async def test(bus):
        bus.start("store", partial(StoreService, connect=partial(open_store, server_dsn, migrating=False)))
        bus.start_stages()
        rows, _ = await backfill(bus, events)
        assert rows == {"PRU1": len(expected)} and len(theirs.values) > 500

    with open_store(server_dsn) as store:
        in_memory(test)
        key = DayKey("PRU1", ours.day_ms, ours.label)
        assert_same_rows(StoreResults(store, [key]).read(key, names), expected)
