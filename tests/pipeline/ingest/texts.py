"""Real observation files as text that a test can edit."""

import re
from dataclasses import fields
from functools import cache

import hatanaka
import numpy as np

from ionowatch.model.blocks import Observations
from tests.runs import fail, read_observations

FILES = {
    2: "bele_2024-010/bele0100.24d.gz",
    3: "bele_2024-010/BELE00BRA_R_20240100000_01D_30S_MO.crx.gz",
}
END = " " * 60 + "END OF HEADER"


@cache
def header_and_epochs(data, version, count=120):
    """The plain text of BELE's header, and of each of its first epochs."""
    text = hatanaka.decompress(data / FILES[version]).decode("latin-1")[:2_000_000]
    header, *epochs = re.split(r"(?m)^(?=> 2024 | 24 [ 0]1 10 )", text)
    return header, tuple(epochs[:count])


def record(content, label):
    return f"{content:60}{label}\n"


def compact(text):
    return hatanaka.rnx2crx(text.encode("latin-1")).decode("latin-1")


def read_text(folder, content, warn=fail):
    path = folder / "file"
    path.write_bytes(content if isinstance(content, bytes) else content.encode("latin-1"))
    return read_observations(path, warn)[1]


def assert_same(found, clean):
    for column in fields(Observations):
        np.testing.assert_array_equal(getattr(found, column.name), getattr(clean, column.name), column.name)
