import secrets
from contextlib import ExitStack

import pytest

from ionowatch.pipeline.store import open_store
from tests.query.web.rig import Site, fill


@pytest.fixture(scope="session")
def night_dsn(server):
    database = f"ionowatch_test_{secrets.token_hex(4)}"
    with open_store(f"{server}/{database}") as store:
        fill(store)
        yield f"{server}/{database}"
        store.client.command(f"DROP DATABASE {database}")


@pytest.fixture
def serve(night_dsn):
    """Starts a Site, which is stopped after the test."""
    with ExitStack() as stack:

        def start(dsn=night_dsn, **options):
            site = Site(dsn, **options)
            site.start()
            stack.callback(site.stop)
            return site

        yield start
