"""Each index against its plain definition, on a satellite whose TEC is known."""

import numpy as np
import pytest

from ionowatch.model.indices import INDEX_NUMBERS, INDICES
from ionowatch.model.settings import Settings
from tests.made import LIGHT, START_MS, satellite, together
from tests.runs import run

LOOSE = {"tec_slip_floor_tecu": 50}  # the made-up TEC is rougher than any editor should accept
HOUR_END_S = 7200


def tec(times_s, seed=0):
    rough = np.random.default_rng(seed).normal(0, 0.3, 10_000)
    return 30 + 0.004 * times_s + 1e-7 * times_s**2 + rough[np.asarray(times_s, int)]


def rot(time_s, seed=0, over_s=60):
    return (tec(time_s, seed) - tec(time_s - over_s, seed)) * 60 / over_s


def detrended(time_s, seed=0):
    past_s = np.arange(time_s, max(time_s - 25 * 60, 0), -60)
    return rot(time_s, seed) - np.polyval(np.polyfit(past_s, rot(past_s, seed), 1), time_s)


def fp(end_s, seed=0):
    return np.median([abs(detrended(time_s, seed)) for time_s in range(end_s, end_s - 900, -60)])


def pick(values, index, end_s):
    return values[(values.index == INDEX_NUMBERS[index]) & (values.gps_ms == START_MS + 1000 * end_s)]


def station(step_s=15, **options):
    times_s = np.arange(0, HOUR_END_S + 1, step_s)
    return satellite(times_s, tec(times_s), **options)


@pytest.mark.parametrize("step_s", [1, 15, 30, 60])
def test_irregularity_indices_at_any_rate(step_s):
    values, minutes_s = run(station(step_s), **LOOSE), np.arange(3600, 2700, -60)
    expected = {
        "roti": (np.std(rot(minutes_s[:5])), 5),
        "fp": (fp(3600), 15),
        "irot": (10 * np.sqrt(np.mean([detrended(time_s) ** 2 for time_s in minutes_s])), 15),
    }
    if step_s <= 30:
        expected["roti_30s"] = np.std(rot(np.arange(3600, 3300, -30), over_s=30)), 10
    for index, (value, samples) in expected.items():
        found = pick(values, index, 3600)
        assert (found.value[0], found.samples[0], found.sampling_s[0]) == (
            pytest.approx(value, 1e-5),
            samples,
            step_s,
        )
    assert len(pick(values, "roti_30s", 3600)) == (step_s <= 30)


def test_no_trend_gives_the_printed_equations():
    found = pick(run(station(), rot_trend="none", **LOOSE), "fp", 3600)
    assert found.value[0] == pytest.approx(np.median(np.abs(rot(np.arange(3600, 2700, -60)))), 1e-5)


def test_the_trend_needs_five_values_and_outlives_a_slip():
    block = station()
    block.lock[block.gps_ms == START_MS + 3000_000] = 1
    values = run(block, **LOOSE)
    assert [pick(values, "fp", end_s).samples[0] for end_s in (900, 3600)] == [11, 14]
    assert (pick(values, "slips", 3000).value.tolist(), np.sum(values.index == INDEX_NUMBERS["slips"])) == (
        [1],
        1,
    )


def test_station_indices():
    times_s = np.arange(0, HOUR_END_S + 1, 30)
    setting_deg = np.where(times_s <= 5400, 40.0, 20.0)
    values = run(
        together(station(30), satellite(times_s, tec(times_s, 1), "G02", elevation_deg=setting_deg)), **LOOSE
    )
    means = np.mean([fp(end_s) for end_s in (4500, 5400, 6300, 7200)]), np.mean([fp(4500, 1), fp(5400, 1)])
    found = pick(values, "fp_station", HOUR_END_S)
    assert (found.value[0], found.samples[0]) == (pytest.approx(1000 * np.mean(means), 1e-5), 2)

    def vertical(until_s, seed, elevation_deg):
        slant = 1 / np.cos(np.arcsin(6371 / 6721 * np.cos(np.radians(elevation_deg))))
        return rot(np.arange(until_s, 3600, -60), seed) / slant**2

    rates, found = np.append(vertical(7200, 0, 60), vertical(5400, 1, 40)), pick(values, "aatr", HOUR_END_S)
    assert (found.value[0], found.samples[0]) == (pytest.approx(np.sqrt(np.mean(rates**2)), 1e-5), 90)


@pytest.mark.parametrize("step_s", [5, 15])
def test_scintillation_from_slow_data(step_s):
    block = station(step_s)
    values, rows = run(block, **LOOSE), np.abs(block.gps_ms - START_MS - 570_000) <= 30_000
    wavelengths_m, times_s = LIGHT / np.array([1575.42e6, 1227.6e6]), np.arange(0, 61, step_s)
    lanes_m = block.phase_cycles[rows] * wavelengths_m
    phase = 2 * np.pi / wavelengths_m[0] * (lanes_m[:, 0] - lanes_m[:, 1]) / ((1575.42 / 1227.6) ** 2 - 1)
    phase -= np.polyval(np.polyfit(times_s, phase, 1), times_s)
    rate = np.diff(phase) / step_s
    expected = phase.std() / 4, np.sqrt(np.mean(rate**2)), np.sqrt(np.mean(rate**2 * np.abs(phase[1:])))
    for index, value in zip(("sigma_phi", "s_phi", "sigma_chain"), expected, strict=True):
        found = pick(values, index, 600)
        assert (found.value[0], found.samples[0]) == (pytest.approx(value, 1e-4), len(times_s))


def test_scintillation_needs_four_samples_of_one_arc():
    block = station()
    block.lock[np.isin(block.gps_ms - START_MS, [555_000, 690_000, 840_000])] = 1
    values = run(block, **LOOSE)
    assert [pick(values, "sigma_phi", end_s).samples.tolist() for end_s in (600, 720, 840)] == [[4], [], [4]]


def test_no_scintillation_at_30_s():
    phase_indices = [number for number, index in enumerate(INDICES) if index.series.startswith("phase")]
    assert not np.isin(run(station(30), **LOOSE).index, phase_indices).any()


@pytest.mark.parametrize(("until_s", "samples"), [(3480, []), (3540, [4])])
def test_an_open_window_is_reported_if_it_has_enough_samples(until_s, samples):
    block = station()
    assert (
        pick(run(block[block.gps_ms <= START_MS + 1000 * until_s], **LOOSE), "roti", 3600).samples.tolist()
        == samples
    )


def test_a_sample_counts_when_its_own_epoch_reaches_the_mask():
    elevation_deg = 35 + (np.arange(0, HOUR_END_S + 1, 15) - 3420) / 600
    found = pick(run(station(elevation_deg=elevation_deg), **LOOSE), "roti", 3600)
    assert (found.samples[0], found.sky_deg[0, 0]) == (4, pytest.approx(35.15))


def test_geometry_is_averaged_across_north_and_the_date_line():
    block = station()
    minutes = (block.gps_ms - START_MS) / 60_000 - 58
    block.sky_deg[:, 1], block.sky_deg[:, 3] = (0.5 + minutes) % 360, (359.5 + minutes) % 360 - 180
    assert pick(run(block, **LOOSE), "roti", 3600).sky_deg[0] == pytest.approx([60, 0.5, -10, 179.5])


def test_epochs_that_miss_the_whole_minutes():
    times_s = np.arange(12, 3600, 30)
    found = pick(run(satellite(times_s, tec(times_s)), **LOOSE), "roti", 1800)
    assert found.value[0] == pytest.approx(np.std(rot(np.arange(1782, 1500, -60))), 1e-5)


def test_windows_and_least_samples_are_settings():
    found = pick(run(station(), window_s="roti=600", least_share="roti=1", **LOOSE), "roti", 3600)
    assert (found.value[0], found.window_s[0]) == (
        pytest.approx(np.std(rot(np.arange(3600, 3000, -60))), 1e-5),
        600,
    )


@pytest.mark.parametrize(
    ("index", "values", "levels"),
    [
        ("roti", [0.05, 0.0501, 0.2, 0.2001], "low moderate moderate strong"),
        ("fp", [0.05, 0.0501, 0.2001], "low moderate strong"),
        ("irot", [0.5, 0.501, 2, 2.01], "low moderate moderate strong"),
        ("fp_station", [50, 50.1, 200, 200.1], "low moderate moderate strong"),
        ("sigma_phi", [0.05, 0.2, 0.3, 0.6, 0.61], "none very_weak weak moderate strong"),
        ("roti_30s", [1], ""),
    ],
)
def test_levels(index, values, levels):
    assert " ".join(Settings().indices[index].levels_of(np.array(values))) == levels
