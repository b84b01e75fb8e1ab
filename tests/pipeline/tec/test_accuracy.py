"""The figures of docs/researcher/tec.md. `pytest -s` prints them."""

import gzip
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from ionowatch.gnss.geometry import ELEVATION, slant_factor
from ionowatch.gnss.satellites import NAMES
from ionowatch.gnss.signals import SIGNALS
from ionowatch.model.biases import Biases
from ionowatch.model.day import ResultSource
from ionowatch.model.tables import NO_CALIBRATION
from ionowatch.simulate import Scenario, Simulation
from tests.pipeline.tec.rig import (
    SETTINGS,
    against_map,
    between,
    calibrated,
    calibrations,
    final,
    high,
    observed,
    rms,
    sampled,
    samples_of,
)
from tests.runs import locate

TWO_DAYS = ("2016-001", "2016-002")
STATION_DAYS = {
    "tuned on": [
        *((station, "2020-303") for station in ("AREG", "AREQ", "BELE", "BRAZ", "BRUX")),
        *((station, day) for station in ("ABMF", "BRUX") for day in TWO_DAYS),
    ],
    # These decided nothing in the method. Keep it so.
    "held out": [
        *((station, "2020-303") for station in ("BOAV", "CHPG", "CHPI")),
        *(("CUUT", day) for day in TWO_DAYS),
    ],
}
CAS = "biases_2024-010/CAS*"


def shown(title, figures):
    print(title, {name: round(value, 2) for name, value in figures.items()})
    return list(figures.values())


@pytest.mark.parametrize("group", STATION_DAYS)
def test_self_against_the_global_map(data, group):
    days = {each: final(data, *each).rows for each in STATION_DAYS[group]}
    errors = shown(f"self, {group}", {each: against_map(data, rows) for each, rows in days.items()})
    assert np.median(errors) <= 3 and max(errors) <= 7
    for rows in days.values():
        assert calibrations(rows) == {"self"} and np.mean(rows.vtec_tecu < 0) < 0.01


def test_self_meets_its_aim_over_all_stations(data):
    errors = [against_map(data, final(data, *each).rows) for group in STATION_DAYS.values() for each in group]
    assert np.median(errors) <= 2


@pytest.mark.parametrize("group", STATION_DAYS)
def test_ionex_against_the_global_map(data, group):
    days = {each: final(data, *each, "tec_*/codg*").rows for each in STATION_DAYS[group]}
    errors = shown(f"ionex, {group}", {each: against_map(data, rows) for each, rows in days.items()})
    assert all(calibrations(rows) == {"ionex"} for rows in days.values())
    assert np.median(errors) <= 1.5


def test_no_real_day_is_taken_for_one_with_a_swapped_receiver(data):
    assert not [each for group in STATION_DAYS.values() for each in group if final(data, *each).findings]


@pytest.mark.parametrize("pair", [("AREG", "AREQ"), ("CHPG", "CHPI")])
def test_receivers_that_stand_together_agree(data, pair):
    error = between(*(final(data, station, "2020-303").rows for station in pair))
    assert shown("side by side", {pair: error})[0] <= 1.5


def plain_vtec_tecu(data, station):
    """GPS TEC from the codes C1C and C2W and CAS's list, averaged over each satellite's half hours."""
    ns = {}
    for line in gzip.decompress(next(data.glob(CAS)).read_bytes()).decode("latin-1").splitlines():
        if line.startswith(" DSB") and line[25:33] == "C1C  C2W" and line[11] == "G":
            ns[line[15:19].strip() or line[11:14]] = float(line[70:91])
    block, _ = observed(data, station, "2024-010")
    block = block[(block.satellite < 100) & (block.sky_deg[:, ELEVATION] >= 35)]
    codes = [SIGNALS[number].code for number in block.signal[0]]
    first, second = (
        next(at for at, code in enumerate(codes) if code in each) for each in (("1C", "1"), ("2W", "2"))
    )
    total_ns = np.array([ns[name] for name in NAMES[block.satellite]]) + ns[station.upper()]
    stec_tecu = 9.52 * (block.code_m[:, second] - block.code_m[:, first]) + 2.854 * total_ns
    return block.gps_ms, block.satellite, stec_tecu / slant_factor(block.sky_deg[:, ELEVATION], 450)


@pytest.mark.parametrize("station", ["BELE", "dgar"])
def test_biases_against_a_plain_calculation(data, station):
    rows = final(data, station, "2024-010", CAS).rows
    rows = rows[rows.satellite < 100]
    assert calibrations(rows) == {"biases"} and set(rows.cells()["signals"]) >= {"C1C-C2W"}
    gps_ms, satellite, vtec_tecu = plain_vtec_tecu(data, station)
    _, ours, plain = np.intersect1d(
        rows.start_ms * 100 + rows.satellite, gps_ms * 100 + satellite, return_indices=True
    )
    half_hour = np.unique(gps_ms[plain] // 1_800_000 * 100 + satellite[plain], return_inverse=True)[1]
    means = np.bincount(half_hour, rows.vtec_tecu[ours] - vtec_tecu[plain]) / np.bincount(half_hour)
    assert shown("biases", {station: rms(means[half_hour])})[0] <= 1.5


def test_a_receiver_that_is_not_listed_is_estimated(data):
    """CODE's files have the satellites' P1-P2 and P1-C1, and nothing of BRUX's C1C."""
    errors = {}
    for station in ("BRUX", "BRAZ", "CHPI"):
        rows = final(data, station, "2020-303", "tec_2020-303/*.DCB.Z").rows
        rows = rows[rows.satellite < 100]
        assert calibrations(rows) == {"biases"} and np.mean(rows.vtec_tecu < 0) < 0.01
        errors[station] = against_map(data, rows)
    assert max(shown("satellites listed", errors)) <= 3


def test_self_at_solar_maximum_is_near_the_listed_biases(data):
    """The centres' own figures for an equatorial station differ by several TECU."""
    errors = {
        station: between(final(data, station, "2024-010").rows, final(data, station, "2024-010", CAS).rows)
        for station in ("BELE", "dgar")
    }
    assert max(shown("self against CAS", errors)) <= 7


def test_self_in_the_polar_cap_finds_the_same_biases_on_two_disturbed_days(data):
    biases = []
    for day in ("2024-127", "2024-128"):
        samples, source = sampled(data, "NYA1", day)
        rows, samples = (
            final(data, "NYA1", day).rows,
            samples[samples.elevation_deg >= source.settings.tec_mask],
        )
        counts = np.bincount(rows.satellite, minlength=500)
        sums = np.bincount(
            rows.satellite,
            samples.code_tecu - np.where(rows.calibration == NO_CALIBRATION, np.nan, rows.stec_tecu),
            500,
        )
        biases.append(np.where(counts > 200, sums / counts.clip(1), np.nan))
    change = (biases[1] - biases[0])[np.isfinite(biases[1] - biases[0])]
    assert len(change) > 45
    assert shown("polar biases", {"NYA1": float(np.sqrt(np.mean(change**2)))})[0] <= 3


@pytest.mark.parametrize(("station", "systems"), [("SIM1", "G"), ("SIM3", "GRE")])
def test_the_simulator_with_biases_and_multipath_against_its_truth(station, systems):
    simulation = Simulation(Scenario(datetime(2024, 3, 15), 24, 30, int(station[-1]), systems=systems))
    block, position_m = simulation.observations(station), simulation.stations[station].position_m
    block = locate(block, position_m, simulation.orbits)
    generator = np.random.default_rng(1)
    bias_m, period_s, phase = (
        generator.uniform(low, high, (500, 2))[block.satellite] for low, high in ((-6, 6), (200, 900), (0, 7))
    )
    swing_m = 0.3 + 1.2 * np.exp(-block.sky_deg[:, [ELEVATION]] / 20)
    multipath_m = swing_m * np.sin(2 * np.pi * block.gps_ms[:, None] / 1000 / period_s + phase)
    samples = samples_of(replace(block, code_m=block.code_m + bias_m + multipath_m))
    day = calibrated(samples, ResultSource(station, SETTINGS, True, position_m), Biases())
    rows = high(day.rows)
    error = rows.stec_tecu - simulation.slant_tec_tecu(station, rows.satellite, rows.start_ms)
    assert calibrations(rows) == {"self"} and not day.findings
    assert shown("simulator, slant", {station: rms(error[rows.calibration != NO_CALIBRATION])})[0] <= 1
