"""Checks that the image's pinned dependencies resolve for Linux on ARM."""

import subprocess
import sys
import tempfile
import tomllib
from importlib.metadata import requires
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
FROM_SOURCE = "faust-streaming"

needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
needed = [each for each in needed if Requirement(each).name != FROM_SOURCE]
needed += [each for each in requires(FROM_SOURCE) or () if "extra" not in each]
platforms = [f"--platform=manylinux_2_{minor}_aarch64" for minor in range(17, 37)]  # up to Debian 12's glibc
with tempfile.TemporaryDirectory() as folder:
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--dry-run"]
    pip += ["--target", folder, "--constraint", str(ROOT / "constraints.txt"), "--ignore-installed"]
    pip += ["--only-binary=:all:", "--platform=manylinux2014_aarch64", *platforms]
    subprocess.run([*pip, *needed], check=True)
