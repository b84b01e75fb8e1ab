from datetime import date

import numpy as np
import pytest

from ionowatch.gnss import glonass, kepler
from ionowatch.gnss.orbits import REACH_MS, Orbits
from ionowatch.gnss.precise import NODE
from ionowatch.gnss.satellites import NUMBERS
from ionowatch.gnss.signals import NO_CHANNEL
from ionowatch.gnss.time import HOUR_MS, MINUTE_MS, date_ms

WEDNESDAY_MS = date_ms(date(2024, 1, 10))
TOE_S = 3 * 86_400
ELEMENTS = {
    **{"sqrt_a": 5153.7, "e": 0.02, "m0": 0.6, "omega": -1.9, "omega0": 2.5, "i0": 0.96},
    **{"delta_n": 4e-9, "omega_dot": -8e-9, "i_dot": 3e-10},
    **{"crs": -40, "crc": 350, "cus": 2e-6, "cuc": -3e-6, "cis": 1e-7, "cic": -2e-7},
}


def rx(angle):
    return np.array([[1, 0, 0], [0, np.cos(angle), np.sin(angle)], [0, -np.sin(angle), np.cos(angle)]])


def rz(angle):
    return np.array([[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, 1]])


def ephemeris(name="G01", gps_ms=WEDNESDAY_MS, **changes):
    record = np.zeros(1, kepler.KEPLER)
    for field, value in (ELEMENTS | changes | {"satellite": NUMBERS[name], "gps_ms": gps_ms}).items():
        record[field] = value
    return record


def documented_m(record, tk, gm=3.986005e14, rate=7.2921151467e-5, geostationary=False):
    """The interface documents' algorithm, with their rotation matrices."""
    k = record[0]
    a, e = k["sqrt_a"] ** 2, k["e"]
    anomaly = mean = k["m0"] + (np.sqrt(gm / a**3) + k["delta_n"]) * tk
    for _ in range(40):
        anomaly = mean + e * np.sin(anomaly)
    phi = 2 * np.arctan(np.sqrt((1 + e) / (1 - e)) * np.tan(anomaly / 2)) + k["omega"]
    du, dr, di = (k[f"c{of}s"] * np.sin(2 * phi) + k[f"c{of}c"] * np.cos(2 * phi) for of in "uri")
    in_plane = rz(-phi - du) @ [a * (1 - e * np.cos(anomaly)) + dr, 0, 0]
    inclined = rx(-k["i0"] - k["i_dot"] * tk - di) @ in_plane
    node = k["omega0"] + k["omega_dot"] * tk - rate * TOE_S
    if geostationary:
        return rz(rate * tk) @ rx(np.radians(-5)) @ rz(-node) @ inclined
    return rz(rate * tk - node) @ inclined


def state_vector(gps_ms=WEDNESDAY_MS, channel=-4):
    motion = ((7003008.789, -12206626.953, 21280765.625), (783.5417, 2804.2530, 1352.5150))
    return np.array(
        [(NUMBERS["R27"], gps_ms, 0, channel, *motion, (0, 1.7e-6, -5.41e-6), 0)], glonass.STATE_VECTOR
    )


def nodes(minutes, shift_m=0.0, predicted=0):
    rows = [
        (
            NUMBERS["G01"],
            WEDNESDAY_MS + at * MINUTE_MS,
            predicted,
            documented_m(ephemeris(), 60 * at) + shift_m,
        )
        for at in minutes
    ]
    return np.array([(*row, 0) for row in rows], NODE)


def position_m(orbits, minutes, name="G01", offset_s=0.0):
    gps_ms = np.array([WEDNESDAY_MS + round(minutes * MINUTE_MS)])
    return orbits.positions_m(np.array([NUMBERS[name]]), gps_ms, offset_s)[0]


def error_m(orbits, minutes):
    return np.linalg.norm(position_m(orbits, minutes) - documented_m(ephemeris(), 60 * minutes))


@pytest.mark.parametrize(
    ("name", "changes", "constants"),
    [
        ("G01", {}, ()),
        ("J02", {"sqrt_a": 6493.4, "e": 0.075}, ()),
        ("E14", {"sqrt_a": 5289.4, "e": 0.16}, (3.986004418e14,)),
        ("C20", {"sqrt_a": 5282.6}, (3.986004418e14, 7.292115e-5)),
        ("C03", {"sqrt_a": 6493.4, "i0": 0.1}, (3.986004418e14, 7.292115e-5, True)),
        ("C60", {"sqrt_a": 6493.4, "i0": 0.1}, (3.986004418e14, 7.292115e-5, True)),
    ],
)
def test_kepler_follows_the_interface_documents(name, changes, constants):
    lag_s = 14 if name[0] == "C" else 0
    record = ephemeris(name, WEDNESDAY_MS + 1000 * lag_s, **changes)
    for minutes in (-120, 0, 47, 200):
        expected_m = documented_m(record, 60 * minutes - lag_s - 0.07, *constants)
        assert position_m(Orbits.of(record), minutes, name, -0.07) == pytest.approx(expected_m, abs=1e-4)


def test_glonass_keeps_the_energy_of_the_rotating_frame():
    def jacobi(motion):
        p, v = np.array(motion[:3]), np.array(motion[3:])
        r = np.linalg.norm(p)
        bulge = 1.08262575e-3 * (6378136 / r) ** 2 * (3 * (p[2] / r) ** 2 - 1) / 2
        potential = 3.986004418e14 / r * (1 - bulge) + p @ record["acceleration_m_per_s2"]
        return v @ v / 2 - potential - 7.292115e-5**2 * (p[:2] @ p[:2]) / 2

    record = state_vector()[0]
    energies = [
        jacobi(glonass.glonass_motion(record, elapsed_s)) for elapsed_s in (-3601.5, 0.0, 900.0, 7200.0)
    ]
    assert np.ptp(energies) < 0.05  # the bulge alone is worth 500 m²/s²


def test_glonass_keeps_its_polar_angular_momentum():
    record = state_vector()
    record["acceleration_m_per_s2"] = 0
    momenta = [
        x * vy - y * vx + 7.292115e-5 * (x * x + y * y)
        for x, y, _, vx, vy, _ in (glonass.glonass_motion(record[0], s) for s in (-1800.0, 0.0, 1800.0))
    ]
    assert momenta == pytest.approx([momenta[1]] * 3, rel=1e-8)


def test_records_of_zeros_or_noise_are_implausible():
    records = [ephemeris(), ephemeris(sqrt_a=0), ephemeris(e=0.9), ephemeris(m0=np.nan)]
    assert kepler.is_plausible(np.concatenate(records)).tolist() == [True, False, False, False]
    vectors = np.concatenate([state_vector(), np.zeros(1, glonass.STATE_VECTOR)])
    assert glonass.is_plausible(vectors).tolist() == [True, False]


def test_lagrange_follows_an_analytic_orbit():
    orbits = Orbits.of(nodes(range(0, 1440, 15)))
    assert max(error_m(orbits, minutes) for minutes in np.arange(60, 1360, 7.25)) < 0.002
    assert max(error_m(orbits, minutes) for minutes in (0, 5, 1420, 1425)) < 0.1
    expected_m = documented_m(ephemeris(), 36_000 - 0.07)
    assert position_m(orbits, 600, offset_s=-0.07) == pytest.approx(expected_m, abs=1e-3)


def test_precise_orbits_reach_a_quarter_of_an_hour_past_their_ends():
    orbits = Orbits.of(nodes(range(0, 1440, 15)))
    assert max(error_m(orbits, -15), error_m(orbits, 1440)) < 10
    assert np.isnan([error_m(orbits, -15.5), error_m(orbits, 1440.5)]).all()


def test_short_gaps_are_bridged_and_long_ones_are_not():
    orbits = Orbits.of(nodes([at for at in range(0, 1440, 15) if not (300 < at < 345 or 600 < at < 720)]))
    assert error_m(orbits, 322) < 0.1
    assert max(error_m(orbits, 610), error_m(orbits, 710)) < 10
    assert np.isnan(error_m(orbits, 660))


def test_too_few_nodes_give_no_position():
    assert np.isnan(error_m(Orbits.of(nodes(range(0, 75, 15))), 30))


def test_broadcast_records_have_a_reach():
    orbits, reach_min = Orbits.of(ephemeris(), state_vector()), REACH_MS / MINUTE_MS
    assert max(error_m(orbits, -reach_min), error_m(orbits, reach_min)) < 1e-3
    assert np.isnan(error_m(orbits, reach_min + 1))
    assert np.isfinite(position_m(orbits, 120, "R27")).all()
    assert np.isnan([position_m(orbits, 121, "R27"), position_m(orbits, 0, "G02")]).all()
    assert np.isnan(position_m(Orbits(), 0)).all()


def test_the_nearest_record_is_used_and_the_first_of_equals():
    orbits = Orbits.of(ephemeris(gps_ms=WEDNESDAY_MS + 2 * HOUR_MS), ephemeris(), ephemeris(m0=0))
    assert len(orbits.kepler) == 2
    assert error_m(orbits, 59) < 1e-3 < 1e6 < error_m(orbits, 61)
    assert len(orbits.between(WEDNESDAY_MS, WEDNESDAY_MS + HOUR_MS).kepler) == 1


def test_precise_comes_before_broadcast_but_not_past_its_end():
    orbits = Orbits.of(ephemeris(), nodes(range(0, 181, 15), shift_m=100.0))
    assert error_m(orbits, 100) == pytest.approx(100 * 3**0.5, abs=0.01)
    assert error_m(orbits, 185) < 1e-3


def test_a_prediction_yields_to_any_other_node():
    minutes = range(0, 181, 15)
    assert error_m(Orbits.of(nodes(minutes, shift_m=100.0, predicted=1), nodes(minutes)), 100) < 0.01


def test_channels_come_from_the_nearest_ephemeris():
    orbits = Orbits.of(state_vector(), state_vector(WEDNESDAY_MS + 2 * HOUR_MS, channel=5))
    satellite = np.array([NUMBERS[name] for name in ("R27", "R27", "R27", "R01", "G01")])
    gps_ms = WEDNESDAY_MS + HOUR_MS * np.array([0, 3, 7, 0, 0])
    assert orbits.channels(satellite, gps_ms).tolist() == [-4, 5, *[NO_CHANNEL] * 3]
