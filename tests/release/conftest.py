import os
import subprocess
import sys

import pytest

from tests.paths import ROOT
from tests.release.rig import RELEASE, Version
from tests.run.cluster.conftest import authority, kafka, own_kafka

__all__ = ["authority", "kafka", "own_kafka"]


@pytest.fixture(scope="session")
def released():
    """The last release, installed from git beside this checkout's dependencies."""
    folder = ROOT / ".tools" / f"release-{RELEASE}"
    if not (folder / "ionowatch").is_dir():
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder]
        commit = subprocess.check_output(["git", "rev-parse", RELEASE], cwd=ROOT, text=True).strip()
        subprocess.run([*pip, f"git+file://localhost{ROOT}@{commit}"], check=True)
    version = Version(os.environ | {"PYTHONPATH": str(folder)})
    assert version.python("import ionowatch; print(ionowatch.__file__)").startswith(str(folder))
    return version


@pytest.fixture(scope="session")
def current():
    return Version(dict(os.environ))
