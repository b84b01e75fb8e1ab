import pytest

from ionowatch.pipeline.store import open_store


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
