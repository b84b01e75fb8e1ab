"""A store that is away or slow, under an account that may only read."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from ionowatch.pipeline.store import open_store
from ionowatch.pipeline.store import query_pool as readers
from ionowatch.v1 import api_pb2 as api
from tests.clickhouse_server import OwnServer
from tests.products.csv.days import hours, made_up_day
from tests.query.network import WHOLE_RANGE, region
from tests.query.rig import TIMEOUT_S, epoch, next_news, refusal, running
from tests.waiting import wait_for

PASSWORD = "hunter2"
READER = "reader", PASSWORD, "SELECT ON endless.*", "SELECT ON down.*"
# A region with a station's own index reads the view of the stations, which the tests make endless.
ENDLESS = {"filter": {"indices": ["fp_station"], "region": region(-90, 90, -180, 180)}, **WHOLE_RANGE}
ENDLESS_VIEW = """CREATE OR REPLACE VIEW stations AS
SELECT toString(number) AS station, false AS simulated, 0.0 AS lat_deg, 0.0 AS lon_deg
FROM numbers(1000000) WHERE sleepEachRow(0.05) = 0 SETTINGS max_block_size = 1"""


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    with OwnServer(tmp_path_factory.mktemp("own"), [READER]) as server:
        yield server


def as_reader(dsn):
    return dsn.replace("://", f"://reader:{PASSWORD}@")


@pytest.fixture(scope="module", params=["embedded", "server"])
def endless(request, own, tmp_path_factory):
    """The API, and a function that counts its running queries."""
    dsn = f"{own.url}/endless" if request.param == "server" else str(tmp_path_factory.mktemp("endless"))
    with open_store(dsn) as store, running(as_reader(dsn)) as rig:
        store.write_day(made_up_day(hours(0, 2)))
        store.client.command(ENDLESS_VIEW)
        count = "SELECT count() FROM system.processes WHERE query LIKE concat('%FROM indices', '_raw FINAL%')"
        yield rig, lambda: store.client.query(count).first_row[0]


@pytest.fixture
def no_time_limit(monkeypatch):
    """So that only a stop can end a query."""
    monkeypatch.setattr(readers, "LONGEST_S", 3600)
    monkeypatch.setattr(readers, "TIMEOUT_S", 3600)


@pytest.mark.usefixtures("no_time_limit")
def test_a_cancel_stops_the_queries_and_frees_their_places(endless):
    rig, running_queries = endless
    calls = [rig.stub.StreamSeries(api.StreamSeriesRequest(**ENDLESS))]
    calls += [rig.stub.GetSeries.future(api.GetSeriesRequest(**ENDLESS)) for _ in range(readers.MAX_AT_ONCE)]
    wait_for(lambda: running_queries() == readers.MAX_AT_ONCE - 1)  # the last place is for another caller
    for call in calls:
        call.cancel()
    assert rig.stub.GetSeries(api.GetSeriesRequest(**WHOLE_RANGE), timeout=TIMEOUT_S).values
    wait_for(lambda: running_queries() == 0)


@pytest.mark.usefixtures("no_time_limit")
def test_a_deadline_stops_the_query(endless):
    rig, running_queries = endless
    call = rig.stub.GetSeries.future(api.GetSeriesRequest(**ENDLESS), timeout=2)
    wait_for(lambda: running_queries() == 1)
    assert call.exception().code().name == "DEADLINE_EXCEEDED"
    wait_for(lambda: running_queries() == 0)


def test_a_query_that_takes_too_long_is_stopped_with_advice(endless, monkeypatch):
    rig, running_queries = endless
    monkeypatch.setattr(readers, "LONGEST_S", 1)
    assert refusal(rig.stub.GetSeries, api.GetSeriesRequest(**ENDLESS)) == (
        "DEADLINE_EXCEEDED",
        "the query took over 1 s. Narrow the filter or the range.",
    )
    wait_for(lambda: running_queries() == 0)


@pytest.mark.usefixtures("no_time_limit")
def test_with_clickhouse_down_queries_are_unavailable_and_live_values_go_on(own, caplog):
    dsn, moment = f"{own.url}/down", {"time_gps": "2024-01-10T01:00"}
    place, roti = {"lat_deg": -1.4, "lon_deg": -48.5, "radius_km": 500}, {"filter": {"indices": ["roti"]}}
    with open_store(dsn) as store, running(as_reader(dsn)) as rig, ThreadPoolExecutor() as pool:
        store.write_day(made_up_day(hours(0, 2)))
        store.client.command(ENDLESS_VIEW)
        before = rig.stub.GetSeries(api.GetSeriesRequest(**WHOLE_RANGE))
        stream = rig.stub.SubscribeValues(api.SubscribeValuesRequest(), timeout=TIMEOUT_S)
        next(stream)
        under_way = pool.submit(refusal, rig.stub.GetSeries, api.GetSeriesRequest(**ENDLESS))
        wait_for(
            lambda: store.client.query(
                "SELECT count() FROM system.processes WHERE user = 'reader'"
            ).first_row[0]
        )
        own.kill()

        refusals = {
            under_way.result(),
            refusal(rig.stub.GetSeries, api.GetSeriesRequest(**WHOLE_RANGE)),
            refusal(rig.stub.StreamSeries, api.StreamSeriesRequest(**WHOLE_RANGE)),
            refusal(rig.stub.GetMap, api.GetMapRequest(**roti, **moment)),
            refusal(rig.stub.GetConditions, api.GetConditionsRequest(**place, **moment)),
            refusal(rig.stub.ListAlerts, api.ListAlertsRequest()),
        }
        assert refusals == {
            ("UNAVAILABLE", "the store can't be read now. Try again later. Live values go on.")
        }
        assert caplog.text.count("Queries fail") == 1 and PASSWORD not in caplog.text

        rig.publish("BELE", epoch())
        assert len(next_news(stream).values) == len(rig.stub.GetMap(api.GetMapRequest(**roti)).points) == 1
        assert rig.stub.GetConditions(api.GetConditionsRequest(**place)).condition == api.CONDITION_STRONG
        listed = rig.stub.ListStations(api.ListStationsRequest())
        assert listed.live_only and [station.name for station in listed.stations] == ["BELE"]
        assert rig.stub.ListIndices(api.ListIndicesRequest()).indices

        own.start()
        assert before.values and rig.stub.GetSeries(api.GetSeriesRequest(**WHOLE_RANGE)) == before


def test_a_store_that_hangs_is_unavailable(endless, monkeypatch):
    rig, running_queries = endless
    monkeypatch.setattr(readers, "LONGEST_S", 3600)
    monkeypatch.setattr(readers, "TIMEOUT_S", 0.5)
    assert refusal(rig.stub.GetSeries, api.GetSeriesRequest(**ENDLESS))[0] == "UNAVAILABLE"
    wait_for(lambda: running_queries() == 0)


def test_a_store_that_is_made_later_is_found(new_dsn):
    dsn, request = new_dsn("server"), api.GetSeriesRequest(**WHOLE_RANGE)
    with running(dsn) as rig:
        assert refusal(rig.stub.GetSeries, request)[0] == "UNAVAILABLE"
        with open_store(dsn) as store:
            store.write_day(made_up_day(hours(0, 1)))
        assert rig.stub.GetSeries(request).values
