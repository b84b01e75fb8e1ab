"""Live TEC in `up` and in the cluster: it outlasts a restart, and a backfill replaces it."""

from dataclasses import replace
from functools import cache, partial

import pandas as pd
import pytest

from ionowatch.gnss.time import DAY_MS, HOUR_MS
from ionowatch.model.day import Results
from ionowatch.model.declare_table import Tables
from ionowatch.model.indices import INDEX_NAMES, INDEX_NUMBERS, without_tec
from ionowatch.model.results import DayKey
from ionowatch.model.settings import Settings
from ionowatch.model.tables import Tec
from ionowatch.pipeline.store import open_store
from ionowatch.pipeline.store.results import StoreResults
from ionowatch.pipeline.store.writer import Writer
from ionowatch.run.batch import BatchRequest
from ionowatch.run.batch.runner import each_station, run
from ionowatch.run.cluster import store as store_role
from ionowatch.run.cluster.backfill import backfill_messages
from ionowatch.run.cluster.wire.envelopes import StreamHeader, in_parts, write_part
from ionowatch.run.standalone.durable_pipeline import DurablePipeline
from ionowatch.v1 import bus_pb2
from tests.pipeline.tec.rig import final, observed
from tests.run.cluster.rig import part_of
from tests.run.cluster.test_store import backfill, settled
from tests.runs import assert_same_rows

SETTINGS, INDICES = Settings(systems="G"), ("roti", "vtec")


@pytest.fixture
def store(server_dsn, monkeypatch):
    monkeypatch.setattr(store_role, "_PERIOD_S", 0.01)
    with open_store(server_dsn) as opened:
        yield opened


@cache
def morning(data):
    """Eight hours of GPS, cut after the seventh, and the position."""
    block, position_m = observed(data, "CHPI", "2020-303")
    since_ms, is_gps = block.gps_ms % DAY_MS, block.satellite < 100
    return block[is_gps & (since_ms < 7 * HOUR_MS)], block[is_gps & (since_ms // HOUR_MS == 7)], position_m


def stored(data, store):
    key = DayKey("CHPI", int(morning(data)[0].gps_ms[0]), SETTINGS.label())
    results = StoreResults(store, [key])
    return results.table(key, Tec), results.read(key, ["vtec"])


def assert_provisional_in_the_last_hour(data, store):
    rows, values = stored(data, store)
    last = pd.DataFrame(rows[rows.start_ms % DAY_MS >= 7 * HOUR_MS].cells())
    assert len(last) > 600 and (last.calibration == "provisional").mean() > 0.98
    assert (
        7 * HOUR_MS + 300_000 in values.gps_ms % DAY_MS and 0 < values.value.min() < values.value.max() < 20
    )
    return rows


def run_up(data, store, folder):
    first, second, position_m = morning(data)
    for block in (first, second):
        writer = Writer(store)
        pipeline = DurablePipeline("CHPI", SETTINGS, INDICES, folder, writer)
        pipeline.recover()
        if not pipeline.position_m:
            pipeline.start(position_m, False)
        pipeline.push(block)
        assert INDEX_NUMBERS["vtec"] in pipeline.latest.index[pipeline.latest.gps_ms == pipeline.last_ms]
        pipeline.flush()
        writer.close()


def test_up_keeps_its_biases_through_a_restart(data, store, tmp_path):
    run_up(data, store, tmp_path)
    assert_provisional_in_the_last_hour(data, store)


def test_a_cluster_keeps_its_biases_through_a_restart_and_a_backfill_replaces_its_rows(
    data, in_memory, store, server_dsn
):
    first, second, position_m = morning(data)
    origin, folder = StreamHeader("CHPI", position_m, SETTINGS, INDICES), data / "tec_2020-303"
    files = (*folder.glob("CHPI*"), folder / "COD21294.EPH.Z")
    request = BatchRequest(files, SETTINGS, indices=INDICES, biases=(folder / "codg3030.20i.Z",))
    (day,) = (each for each in run(replace(request, hand_over=True)) if hasattr(each, "tables"))
    events = list(each_station(request, partial(backfill_messages, "job1")))

    async def test(bus):
        connect = partial(open_store, server_dsn, migrating=False)
        bus.start("store", lambda context: store_role.StoreService(context, connect))
        for block in (first, second):
            bus.start_stages()
            for piece in in_parts(block):
                await bus.send(part_of(origin, piece))
            await settled(bus)
        assert_provisional_in_the_last_hour(data, store)

        running = bus.start_stages()

        async def restart(number):
            if number == 10:
                await bus.crash(running["index"])
                bus.start("index")

        assert not (await backfill(bus, events, between=restart))[1]

    in_memory(test)
    rows, values = stored(data, store)
    assert set(rows.cells()["calibration"]) == {"ionex"}
    pd.testing.assert_frame_equal(pd.DataFrame(rows.cells()), pd.DataFrame(day.tables[Tec].cells()))
    assert_same_rows(values, day.values[day.values.index == INDEX_NUMBERS["vtec"]])


def test_what_the_first_release_reads_of_a_message_has_no_index_that_it_does_not_know(data):
    rows, values, _ = final(data, "CHPI", "2020-303")
    origin = StreamHeader("CHPI", morning(data)[2], SETTINGS, INDEX_NAMES)
    message = bus_pb2.Part.FromString(write_part(part_of(origin, Results(values, Tables([rows[:9]])))))
    assert tuple(message.origin.indices) == INDEX_NAMES[:11] and not message.results.values.index
    assert origin.recipe == replace(origin, indices=without_tec(INDEX_NAMES)).recipe
