import numpy as np
import pytest

from ionowatch.gnss.satellites import NAMES, NUMBERS, format_systems, systems_of
from ionowatch.gnss.signals import NO_CHANNEL, SIGNAL_NUMBERS, carrier_hz, radians_per_tecu, tecu_per_cycle

L1_HZ, L2_HZ = 154 * 10.23e6, 120 * 10.23e6


@pytest.mark.parametrize(
    ("multiple", "signals"),
    [
        (154, "G1C G1 E1C C1P J1C"),
        (120, "G2W G2L J2L"),
        (115, "G5Q E5Q C5P J5Q"),
        (118, "E7Q C7I"),
        (124, "C6I"),
        (152.6, "C2I"),
    ],
)
def test_carriers_are_multiples_of_10_23_mhz(multiple, signals):
    for name in signals.split():
        assert carrier_hz(SIGNAL_NUMBERS[name[0], name[1:]], NO_CHANNEL) == pytest.approx(multiple * 10.23e6)


@pytest.mark.parametrize(("channel", "mhz"), [(-7, 1598.0625), (6, 1605.375), (NO_CHANNEL, 1602)])
def test_glonass_carriers(channel, mhz):
    f1_hz, f2_hz = (carrier_hz(SIGNAL_NUMBERS["R", code], channel) for code in ("1C", "2P"))
    assert (f1_hz, f1_hz / f2_hz) == pytest.approx((mhz * 1e6, 9 / 7), rel=1e-12)


@pytest.mark.parametrize("order", ["G1C G1W G1P G1L", "G2W G2P G2L G5Q", "E5Q E7Q", "C2I C1P", "C6I C7I C5P"])
def test_order_of_preference(order):
    numbers = [SIGNAL_NUMBERS[name[0], name[1:]] for name in order.split()]
    assert numbers == sorted(numbers)


@pytest.mark.parametrize(("n1", "n2", "tecu"), [(1, 0, 1.81), (0, 1, -2.32), (1, 1, -0.51), (77, 60, 0)])
def test_tec_of_a_slip(n1, n2, tecu):
    assert tecu_per_cycle(L1_HZ, L2_HZ) * (n1 - L1_HZ / L2_HZ * n2) == pytest.approx(tecu, abs=0.006)


def test_one_tecu_advances_l1_by_16_cm():
    assert radians_per_tecu(L1_HZ) / (2 * np.pi) * 0.190294 == pytest.approx(0.16237, abs=1e-5)


def test_satellite_names():
    satellites = np.array([NUMBERS[name] for name in ("C59", "G05", "R27")])
    assert NAMES[satellites].tolist() == ["C59", "G05", "R27"]
    assert format_systems(systems_of(satellites)) == "GPS, GLONASS, BeiDou"
