"""A kept kernel is used wherever it is right, and nowhere else."""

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

print(twice(eval(sys.argv[1])), "compiled" if twice.compiled.stats.cache_misses else "loaded")
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "ionowatch"
    (folder / "support").mkdir(parents=True)
    for name in ("kernel", "kernel_cache", "compiler", "lowering"):
        shutil.copy(Path(ionowatch.support.kernel.__file__).with_stem(name), folder / "support")
    (folder / "__init__.py").touch()
    (folder / "doubling.py").write_text(_MODULE)
    return folder


def start(package, number, cache="", before="", **variables):
    """NUMBA_CACHE_DIR passes over the package's own folder, as a read-only one would be, even for root."""
    environ = os.environ | {"NUMBA_CACHE_DIR": str(cache)} | variables
    line = [sys.executable, "-c", before + _CALL, repr(number)]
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


@pytest.mark.parametrize(
    ("statement", "factor"),
    [
        ("from ionowatch.numbers.factor import FACTOR", "FACTOR"),
        ("from ionowatch.numbers import factor", "factor.FACTOR"),
        ("from ionowatch.numbers import (\n    FACTOR,\n)", "FACTOR"),
        ("import ionowatch.numbers.factor", "ionowatch.numbers.factor.FACTOR"),
    ],
)
def test_a_change_in_an_imported_constant_is_compiled_anew(package, statement, factor):
    (package / "numbers").mkdir()
    exported = "from ionowatch.numbers.factor import FACTOR\n" if "(" in statement else ""
    (package / "numbers/__init__.py").write_text(exported)
    (package / "doubling.py").write_text(statement + _MODULE.replace("2 *", f"{factor} *"))
    for number in (2, 30):
        (package / "numbers/factor.py").write_text(f"FACTOR = {number}\n")
        assert said(start(package, 2)) == f"{2 * number} compiled"
    assert said(start(package, 2)) == "60 loaded"


def test_bounds_are_checked_although_the_installation_has_the_kernel_unchecked(package, tmp_path):
    (package / "doubling.py").write_text(_MODULE.replace("2 * number", "0 * number[len(number)]"))
    array = "import numpy; ones = numpy.ones(3, int)\nimport sys; sys.argv[1] = 'ones'"
    assert said(start(package, None, before=array)) == "0 compiled"
    checked = start(package, None, tmp_path / "cache", array, NUMBA_BOUNDSCHECK="1")
    assert said(checked) == "" and checked.returncode == 1
    assert said(start(package, None, before=array)) == "0 loaded"


def test_a_numba_whose_private_cache_has_changed_loads_through_the_public_one(package):
    changed = (
        "from numba.core import caching\n"
        "private = caching.Cache._load_overload\n"
        "del caching.Cache._load_overload\n"
        "caching.Cache.load_overload = lambda self, sig, ctx: ctx.refresh() or private(self, sig, ctx)\n"
    )
    assert [said(start(package, 2, before=changed)) for _ in range(2)] == ["4 compiled", "4 loaded"]
