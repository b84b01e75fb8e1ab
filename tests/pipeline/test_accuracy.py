"""The results against an independent implementation, and against a receiver's own scintillation index.

`pytest tests/pipeline/test_accuracy.py -s` prints the figures of docs/researcher/validation.md.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from ionowatch.gnss.geometry import ELEVATION
from ionowatch.gnss.satellites import NAMES, NUMBERS, PER_SYSTEM
from ionowatch.gnss.signals import ROLE
from ionowatch.gnss.time import MINUTE_MS, WEEK_MS, from_datetimes
from ionowatch.model.indices import INDEX_NUMBERS
from tests.runs import by_window, csv_by_window, real_day, run

DAYS = ["BELE", "BELE15", "SAVO", "NYA1", "DGAR"]
SLIPS = [(1, 0), (0, 1), (1, 1), (2, 2), (4, 3), (5, 4), (9, 7), (77, 60), (123_456, -7_890)]


def gps(data, day):
    with_geometry = real_day(data, day)
    return with_geometry[with_geometry.satellite < PER_SYSTEM]


@cache
def values(data, day):
    return run(gps(data, day))


def both(data, day, index):
    return by_window(values(data, day), index), csv_by_window(data / "expected" / f"{day[:4]}.csv", index)


def share(what, flags):
    found = np.mean(list(flags))
    print(f"\n{what}: {found:.1%}", end=" ")
    return found


@pytest.mark.parametrize("day", DAYS)
def test_coverage(data, day):
    for index in ("roti", "fp", "irot", "fp_station"):
        ours, expected = both(data, day, index)
        assert share(f"{day} {index} present", (key in ours for key in expected)) >= 0.95
    ours, expected = both(data, day, "roti")
    assert share(f"{day} roti not expected", (key not in expected for key in ours)) <= 0.05


@pytest.mark.parametrize("day", DAYS)
@pytest.mark.parametrize(("index", "min_share"), [("roti", 0.95), ("fp", 0.85), ("irot", 0.85)])
def test_values(data, day, index, min_share):
    ours, expected = both(data, day, index)
    close = (
        key in ours and abs(ours[key][0] - value) <= 0.002 + 0.05 * value
        for key, (value, _) in expected.items()
    )
    assert share(f"{day} {index} close", close) >= min_share


@pytest.mark.parametrize("day", DAYS)
def test_station_fp(data, day):
    ours, expected = both(data, day, "fp_station")
    hours = sum(abs(ours[key][0] - value) <= 3 + 0.15 * value for key, (value, _) in expected.items())
    print(f"\n{day} Fp close: {hours} hours", end=" ")
    assert hours >= 22


@pytest.mark.parametrize("day", DAYS[:4])
def test_bubbles_survive_editing(data, day):
    ours, expected = both(data, day, "roti")
    kept = (key in ours and ours[key][0] > 0.2 for key, (value, _) in expected.items() if value > 0.2)
    assert share(f"{day} strong ROTI kept", kept) >= 0.9


def test_a_receiver_that_keeps_slipping_in_a_bubble_gives_no_wild_value(data):
    rows = run(real_day(data, "SAVO"))
    for index, max_value in {"roti": 8, "fp_station": 1000, "sigma_phi": 3}.items():
        assert rows.value[rows.index == INDEX_NUMBERS[index]].max() < max_value


@pytest.mark.parametrize("day", ["DGAR", "ESBC"])
@pytest.mark.parametrize("slip", SLIPS, ids=str)
def test_unflagged_slips_on_a_quiet_day(data, day, slip):
    """Every satellite above the mask slips once in 10 minutes."""
    block, clean = gps(data, day), by_window(values(data, day), "roti")
    windows = [key for key, (_, samples) in clean.items() if samples == 5 and key[1][15] == "0"]
    starts_ms = from_datetimes(np.array([start for _, start in windows], "datetime64[s]"))
    slips_ms = starts_ms + 30_000 * np.random.default_rng(1).integers(1, 11, len(windows))
    so_far = np.zeros(len(block))
    for name in {name for name, _ in windows}:
        rows, own = block.satellite == NUMBERS[name], [key[0] == name for key in windows]
        so_far[rows] = np.searchsorted(np.sort(slips_ms[own]), block.gps_ms[rows], "right")
    added = so_far[:, None] * np.array([*slip, 0])[ROLE[block.signal]]

    ours = by_window(run(replace(block, phase_cycles=block.phase_cycles + added), ["roti"]), "roti")
    assert len(windows) > 500
    assert (
        share(f"{day} {slip} raised", (k in ours and ours[k][0] > clean[k][0] + 0.03 for k in windows))
        <= 0.02
    )
    assert share(f"{day} {slip} reported", (key in ours for key in windows)) >= 0.9


@pytest.mark.parametrize("system", "RE")
def test_glonass_and_galileo(data, system):
    ours = by_window(run(real_day(data, "BELE"), ["roti"], mask=0), "roti")
    expected = csv_by_window(data / "expected/BELE-glonass-galileo-unmasked.csv", "roti")
    expected = {key: row for key, row in expected.items() if key[0][0] == system}
    alike = [key for key in expected if key in ours and ours[key][1] == expected[key][1]]
    assert len(alike) > 0.85 * len(expected)
    close = (abs(ours[key][0] - expected[key][0]) <= 0.001 + 0.01 * expected[key][0] for key in alike)
    assert share(f"{system} roti close", close) >= 0.9


def test_the_paper_s_quiet_hours_need_the_trend_removed(data):
    def quiet_fp(trend):
        found = by_window(run(gps(data, "SAVO"), ["fp_station"], rot_trend=trend), "fp_station")
        return [value for (_, start), (value, _) in found.items() if "08" <= start[11:13] < "19"]

    assert 10 < min(quiet_fp("line")) < max(quiet_fp("line")) < 35
    assert 125 < min(quiet_fp("none")) < max(quiet_fp("none")) < 275


@cache
def ismr(data):
    """Elevation and Phi60 by satellite and the end of the minute."""
    table = np.genfromtxt(data / "pru1_2011-305/PRU1305C.11_.ismr", delimiter=",", usecols=(0, 1, 2, 5, 13))
    return {
        (f"G{svid:02.0f}", int(week * WEEK_MS + 1000 * second)): (elevation, phi60)
        for week, second, svid, elevation, phi60 in table
        if svid <= 32
    }


def test_sigma_phi_against_the_receiver(data):
    ours = values(data, "PRU1")
    ours = ours[ours.index == INDEX_NUMBERS["sigma_phi"]]
    keys = zip(NAMES[ours.satellite].tolist(), ours.gps_ms.tolist(), strict=True)
    phi60 = np.array([ismr(data).get(key, (np.nan, np.nan))[1] for key in keys])
    sigma_phi, phi60 = ours.value[np.isfinite(phi60)], phi60[np.isfinite(phi60)]
    correlation, ratio = np.corrcoef(sigma_phi, phi60)[0, 1], np.median((sigma_phi / phi60)[phi60 > 0.15])
    print(f"\nσφ against Phi60: {len(phi60)} minutes, r = {correlation:.2f}, ratio {ratio:.2f}", end=" ")
    assert len(phi60) > 150
    assert correlation >= 0.75
    assert 0.67 <= ratio <= 1.5


def test_elevation_against_the_receiver(data):
    block = gps(data, "PRU1")
    block = block[block.gps_ms % MINUTE_MS == 0]
    keys = zip(NAMES[block.satellite].tolist(), block.gps_ms.tolist(), strict=True)
    apart_deg = np.abs([ismr(data).get(key, (np.nan,))[0] for key in keys] - block.sky_deg[:, ELEVATION])
    print(f"\nelevation: at most {np.nanmax(apart_deg):.2f}° apart", end=" ")
    assert np.isfinite(apart_deg).sum() > 400
    assert np.nanmax(apart_deg) <= 1.5
