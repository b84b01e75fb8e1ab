"""Short ways for tests to read files and run the stages."""

import csv
from functools import cache

import numpy as np

from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.satellites import NAMES
from ionowatch.gnss.time import to_datetimes
from ionowatch.model.blocks import Observations, Values
from ionowatch.model.indices import INDEX_NAMES
from ionowatch.model.settings import Settings
from ionowatch.pipeline.ingest.detect import open_reader
from ionowatch.pipeline.ingest.sources import InputFile
from ionowatch.pipeline.ingest.stage import GeometryStage
from ionowatch.run.pipeline import Pipeline

PRU1_POSITION_M = (3687625.0, -4620837.4, -2386904.6)

# Observations and orbits of the days that have expected values.
DAYS = {
    "BELE": ("bele_2024-010/BELE00BRA*", "bele_2024-010/BRDC00IGS*"),
    "BELE15": ("bele_2024-010/bele0100*", "bele_2024-010/BRDC00IGS*"),
    "DGAR": ("bele_2024-010/dgar0100*", "bele_2024-010/BRDC00IGS*"),
    "NYA1": ("nya1_2024-127/*MO.crx.gz", "nya1_2024-127/*N.rnx.gz"),
    "SAVO": ("world_2016-044/savo*", "world_2016-044/*.sp3"),
    "ESBC": ("esbc_2020-177/*MO.crx.gz", "esbc_2020-177/*MN.rnx.gz"),
    "PRU1": ("pru1_2011-305/*.11o", "pru1_2011-305/*.11n"),
}


def fail(warning):
    raise AssertionError(f"unexpected warning: {warning}")


def read_observations(path, warn=fail):
    """The header and all epochs of a file."""
    (source,) = InputFile(path).documents()
    with open_reader(source, warn) as document:
        blocks = list(document.observations())
        return document.header, Observations.join(blocks) if blocks else None


def read_orbits(*paths, warn=fail):
    tables = []
    for path in paths:
        with open_reader(InputFile(path), warn) as document:
            tables += document.orbits().tables
    return Orbits.of(*tables)


def locate(observations, position_m, orbits, **settings):
    return GeometryStage(Settings(**settings), position_m, lambda day_ms: orbits).push(observations)


@cache
def real_day(data, name):
    observations, orbits = DAYS[name]
    header, block = read_observations(*data.glob(observations))
    return locate(block, header.position_m or PRU1_POSITION_M, read_orbits(*sorted(data.glob(orbits))))


def run(with_geometry, indices=INDEX_NAMES, **settings):
    pipeline = Pipeline(Settings(**settings), indices)
    return Values.join([pipeline.push(with_geometry).values, pipeline.flush()])


def by_window(values, index):
    """(value, samples) by (satellite, start)."""
    rows = values[values.index == INDEX_NAMES.index(index)]
    keys = zip(NAMES[rows.satellite].tolist(), to_datetimes(rows.start_ms).astype(str).tolist(), strict=True)
    return dict(zip(keys, zip(rows.value.tolist(), rows.samples.tolist(), strict=True), strict=True))


def csv_by_window(path, index):
    with path.open(newline="", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["index"] == index]
    return {(row["satellite"], row["start_gps"]): (float(row["value"]), int(row["samples"])) for row in rows}


def assert_same_rows(found, expected):
    for name, column in vars(expected).items():
        np.testing.assert_array_equal(getattr(found, name), column, name)
