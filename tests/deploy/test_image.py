"""What can be known of the image without building it. image_checks.py has the rest."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.paths import ROOT


def test_hadolint_finds_nothing():
    hadolint = Path(sys.executable).with_name("hadolint")
    line = [hadolint, "--failure-threshold=style", "--disable-ignore-pragma", ROOT / "docker/Dockerfile"]
    done = subprocess.run(line, capture_output=True, text=True)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")


@pytest.mark.timeout(900)
def test_the_build_compiles_every_kernel():
    line = [sys.executable, ROOT / "docker/compile_kernels.py"]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    sources = "".join(path.read_text() for path in (ROOT / "services").rglob("*.py"))
    assert (
        f"All {len(re.findall(r'^ *@kernel$', sources, re.MULTILINE))} kernels are compiled." in done.stdout
    )
