"""An installation that can't be written to still gives its compiled kernels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ionowatch.support.kernel

_MODULE = """
from ionowatch.support.kernel import kernel

@kernel
def twice(number):
    return 2 * number
"""
_CALL = """
import sys
from ionowatch.doubling import twice

print(twice(eval(sys.argv[1])), "compiled" if twice.stats.cache_misses else "loaded")
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "ionowatch"
    (folder / "support").mkdir(parents=True)
    shutil.copy(ionowatch.support.kernel.__file__, folder / "support")
    (folder / "__init__.py").touch()
    (folder / "doubling.py").write_text(_MODULE)
    return folder


def start(package, number, cache=""):
    """NUMBA_CACHE_DIR passes over the package's own folder, as a read-only one would be, even for root."""
    environ = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    line = [sys.executable, "-c", _CALL, repr(number)]
    return subprocess.Popen(line, cwd=package.parent, env=environ, stdout=subprocess.PIPE, text=True)


def said(process):
    return process.communicate()[0].strip()


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.nb?")}


def test_a_new_cache_starts_with_the_installed_kernels_and_then_keeps_its_own(package, tmp_path):
    assert said(start(package, 2)) == "4 compiled"
    installed, cache = contents(package / "__pycache__"), tmp_path / "cache"
    for path in installed:
        (package / "__pycache__" / path).chmod(0o444)

    assert [*map(said, [start(package, 2, cache) for _ in range(3)])] == ["4 loaded"] * 3
    assert contents(cache) == installed and len([*Path(cache, "ionowatch").iterdir()]) == 1
    assert all((cache / path).stat().st_mode & 0o200 for path in installed)

    assert [said(start(package, 0.5, cache)) for _ in range(2)] == ["1.0 compiled", "1.0 loaded"]
    assert contents(package / "__pycache__") == installed
