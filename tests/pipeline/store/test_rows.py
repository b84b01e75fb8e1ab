import pytest

from ionowatch.pipeline.store import open_store
from ionowatch.pipeline.store.rows import STATIONS_TABLE, insert, select, station_rows
from tests.clickhouse_server import OwnServer
from tests.products.csv.days import DAY


def placed(station, x_m):
    return station_rows(station, False, DAY, (x_m, 0.0, 0.0))


def stored(store):
    return store.client.query("SELECT station, x_m, version FROM stations_raw FINAL ORDER BY 1").result_rows


def test_each_row_of_a_batch_can_have_its_own_version(store):
    empty = select(placed("NONE", 6e6), [False])
    batch = [placed("BELE", 6.2e6), empty, placed("BELE", 6.1e6), placed("BOAV", 6.3e6)]
    insert(store.client, STATIONS_TABLE, batch, [2**64 - 1, 2**64 - 2, 1])
    assert stored(store) == [("BELE", 6.2e6, 2**64 - 1), ("BOAV", 6.3e6, 1)]
    with pytest.raises(ValueError, match="size 1"):
        insert(store.client, STATIONS_TABLE, batch, [7])


def test_an_insert_outlives_a_killed_server_and_the_client_goes_on(tmp_path):
    with OwnServer(tmp_path) as server, open_store(server.url) as store:
        insert(store.client, STATIONS_TABLE, [placed("BELE", 6.1e6)], 1)
        server.kill()
        server.start()
        assert stored(store) == [("BELE", 6.1e6, 1)]
