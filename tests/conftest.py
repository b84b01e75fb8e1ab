import os
import secrets
from pathlib import Path
from urllib.parse import quote

import clickhouse_connect
import pytest

from ionowatch.cli.main import main
from ionowatch.simulate import write
from tests.bubble_night import SCENARIO
from tests.clickhouse_server import clickhouse_server
from tests.runs import DAYS

DATA = Path(os.environ.get("IONOWATCH_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data")

# They have few tests, and take a minute or more. Begun last, they would leave the other core idle.
SLOW_FILES = ("standalone/test_up.py", "test_docs.py", "test_kernel.py", "cli/test_event.py")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.nodeid.partition("::")[0].endswith(SLOW_FILES))


@pytest.fixture(scope="session")
def data():
    """The folder of real data, which is not part of the repository."""
    if not (DATA / "MANIFEST.tsv").is_file():
        pytest.skip(f"the real data is not in {DATA}. Set IONOWATCH_TEST_DATA to its folder.")
    return DATA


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


@pytest.fixture(scope="session")
def bubble_folder(tmp_path_factory):
    """The files of `bubble_night`, in `in`."""
    folder = tmp_path_factory.mktemp("bubbles")
    write(SCENARIO, folder / "in")
    return folder


@pytest.fixture(scope="session")
def bubble_dsn(server, bubble_folder):
    """A store with that night's results. They are also in the folder's `out`."""
    database = f"ionowatch_test_{secrets.token_hex(4)}"
    places = bubble_folder / "in", "--out", bubble_folder / "out", "--store", f"{server}/{database}"
    assert main(["process", *map(str, places), "--bubbles", "--index", "roti,impact", "--jobs", "1"]) == 0
    yield f"{server}/{database}"
    with clickhouse_connect.get_client(dsn=server) as client:
        client.command(f"DROP DATABASE {database}")


@pytest.fixture(scope="session")
def real_dsn(server, data, tmp_path_factory):
    """A store with the days of BELE, SAVO and NYA1, from a run with no options."""
    database, out = f"ionowatch_test_{secrets.token_hex(4)}", tmp_path_factory.mktemp("real")
    for name in ("BELE", "SAVO", "NYA1"):
        files = [str(path) for pattern in DAYS[name] for path in data.glob(pattern)]
        assert (
            main(["process", *files, "--out", str(out), "--store", f"{server}/{database}", "--jobs", "1"])
            == 0
        )
    yield f"{server}/{database}"
    with clickhouse_connect.get_client(dsn=server) as client:
        client.command(f"DROP DATABASE {database}")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome, report.longrepr = "failed", f"A skip is a failure in CI: {report.longrepr}"
    return report
