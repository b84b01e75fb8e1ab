import os
from pathlib import Path

import pytest

DATA = Path(os.environ.get("IONOWATCH_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data")


@pytest.fixture(scope="session")
def data():
    """The folder of real data, which is not part of the repository."""
    if not (DATA / "MANIFEST.tsv").is_file():
        pytest.skip(f"the real data is not in {DATA}. Set IONOWATCH_TEST_DATA to its folder.")
    return DATA


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome, report.longrepr = "failed", f"A skip is a failure in CI: {report.longrepr}"
    return report
