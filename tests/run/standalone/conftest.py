import pytest

from ionowatch.pipeline.store import open_store, writer


@pytest.fixture
def store(server_dsn, monkeypatch):
    monkeypatch.setattr(writer, "_PERIOD_S", 0.05)
    with open_store(server_dsn) as opened:
        yield opened
