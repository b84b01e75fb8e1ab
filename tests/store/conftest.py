import secrets
from urllib.parse import quote

import clickhouse_connect
import pytest

from ionowatch.store import open_store
from tests.clickhouse_server import clickhouse_server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with clickhouse_server(tmp_path_factory.mktemp("clickhouse")) as url:
        yield url


@pytest.fixture
def server_dsn(server):
    database = f"ionowatch_test_{secrets.token_hex(4)} d'água; 1.0%"
    yield f"{server}/{quote(database)}"
    with clickhouse_connect.get_client(dsn=server) as client:
        client.command(f"DROP DATABASE IF EXISTS `{database}`")


@pytest.fixture(params=["embedded", "server"])
def dsn(request, tmp_path):
    """A store that doesn't exist yet. chdb has one folder open at a time, so close what you open."""
    if request.param == "server":
        return request.getfixturevalue("server_dsn")
    return str(tmp_path / "São José's 100% #1 & more" / "store")


@pytest.fixture
def store(dsn):
    with open_store(dsn) as opened:
        yield opened
