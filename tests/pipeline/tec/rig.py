"""Real days as samples of TEC, each read only once."""

from functools import cache

import numpy as np

from ionowatch.gnss.geometry import ELEVATION, IPP_LAT, IPP_LON
from ionowatch.model.biases import NO_BIASES
from ionowatch.model.day import ResultSource
from ionowatch.model.ring_buffer import ARCHIVED
from ionowatch.model.settings import Settings
from ionowatch.model.tables import CALIBRATIONS
from ionowatch.pipeline.detrend.stage import Detrender
from ionowatch.pipeline.edit.stage import Editor
from ionowatch.pipeline.ingest.biases import read_biases
from ionowatch.pipeline.tec.day import calibrate_day
from ionowatch.pipeline.tec.samples import TecSamples
from tests.runs import locate, read_observations, read_orbits

SETTINGS = Settings()
# A day's folder, the name of a station's file in it, and those of its orbits.
_FILES = {
    "2020-303": ("tec_2020-303", "{}*", "*.EPH.Z"),
    "2016-001": ("tec_2016-001_002", "{}*_2016001*", "*.EPH.Z"),
    "2016-002": ("tec_2016-001_002", "{}*_2016002*", "*.EPH.Z"),
    "2024-010": ("bele_2024-010", "{}*", "BRDC00IGS*"),
    "2024-127": ("nya1_2024-127", "{}*MO.crx.gz", "*N.rnx.gz"),
    "2024-128": ("nya1_2024-128", "{}*MO.crx.gz", "*N.rnx.gz"),
}


@cache
def _orbits(folder, pattern):
    return read_orbits(*sorted(folder.glob(pattern)))


def observed(data, station, day):
    """A station's observations with their geometry, and its position."""
    folder, name, orbits = _FILES[day]
    header, block = read_observations(*(data / folder).glob(name.format(station)))
    return locate(block, header.position_m, _orbits(data / folder, orbits)), header.position_m


def detrended(block):
    return Detrender(SETTINGS, ARCHIVED).push(Editor(SETTINGS).push(block))


def samples_of(block):
    return TecSamples.of(detrended(block), SETTINGS.tec_mask)


@cache
def sampled(data, station, day):
    block, position_m = observed(data, station, day)
    return samples_of(block), ResultSource(station[:4].upper(), SETTINGS, False, position_m)


@cache
def listed(data, *patterns):
    return read_biases([path for pattern in patterns for path in sorted(data.glob(pattern))])


@cache
def final(data, station, day, *biases):
    return calibrated(*sampled(data, station, day), listed(data, *biases))


def calibrated(samples, source, biases=NO_BIASES):
    return calibrate_day(samples, source, ["vtec"], biases)


def high(rows):
    return rows[rows.sky_deg[:, ELEVATION] >= 35]


def calibrations(rows):
    """The calibrations that over 0.5% of the rows have."""
    return {
        CALIBRATIONS[number] for number in np.flatnonzero(np.bincount(rows.calibration) > len(rows) / 200)
    }


def rms(differences):
    """The RMS of differences, nearly all of which must be there."""
    assert len(differences) > 1000 and np.isnan(differences).mean() < 0.01
    return float(np.sqrt(np.nanmean(differences**2)))


def against_map(data, rows):
    rows, maps = high(rows), listed(data, "tec_*/codg*")
    return rms(rows.vtec_tecu - maps.vtec_tecu(rows.start_ms, *rows.sky_deg[:, [IPP_LAT, IPP_LON]].T))


def between(one, other):
    """The RMS difference in vertical TEC, over the high rows that both have."""
    one, other = high(one), high(other)
    keys = (rows.gps_ms * 1000 + rows.satellite for rows in (one, other))
    _, first, second = np.intersect1d(*keys, return_indices=True)
    return rms(one.vtec_tecu[first] - other.vtec_tecu[second])
