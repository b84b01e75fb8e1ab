"""A made-up network, stored once in each kind of store. chdb has one folder open at a time."""

import secrets

import clickhouse_connect
import pytest

from ionowatch.pipeline.store import open_store
from ionowatch.pipeline.store.alerts import insert_alerts
from tests.query.network import ALERTS, DAYS
from tests.query.rig import running


@pytest.fixture(scope="session")
def new_dsn(request, tmp_path_factory):
    """Gives the address of a store that doesn't exist yet, "embedded" or on the "server"."""
    made = []

    def make(kind):
        if kind == "embedded":
            return str(tmp_path_factory.mktemp("query") / "store")
        made.append(f"ionowatch_test_{secrets.token_hex(4)}")
        return f"{server}/{made[-1]}"

    server = request.getfixturevalue("server")
    yield make
    with clickhouse_connect.get_client(dsn=server) as client:
        for database in made:
            client.command(f"DROP DATABASE IF EXISTS {database}")


@pytest.fixture(scope="session")
def network_dsns(new_dsn):
    dsns = {kind: new_dsn(kind) for kind in ("embedded", "server")}
    for dsn in dsns.values():
        with open_store(dsn) as store:
            for day in DAYS:
                store.write_day(day)
            insert_alerts(store, ALERTS)
    return dsns


@pytest.fixture(scope="module", params=["embedded", "server"])
def stored(request, network_dsns):
    """Serves the network from each kind of store, with nothing live."""
    with running(network_dsns[request.param]) as rig:
        yield rig


@pytest.fixture
def rig(network_dsns):
    """A new hub, beside the stored network."""
    with running(network_dsns["server"]) as rig:
        yield rig
