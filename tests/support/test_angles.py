import numpy as np

from ionowatch.support.angles import to_angles_deg


def angles_deg(y, x):
    to_angles_deg(found := np.array(y, float), np.array(x, float))
    return found


def test_it_agrees_with_the_c_library_all_around_and_at_any_scale():
    chance = np.random.default_rng(1)
    y, x = chance.normal(size=(2, 20_001)) * 10.0 ** chance.integers(-3, 8, (2, 20_001))

    np.testing.assert_allclose(angles_deg(y, x), np.degrees(np.arctan2(y, x)), rtol=2e-15)
    assert angles_deg(y, x)[:50].tolist() == [angles_deg(y[[at]], x[[at]])[0] for at in range(50)]


def test_the_axes_are_exact_and_no_point_gives_no_angle():
    assert angles_deg([0, 0, 2, 0, -2, 3], [0, 2, 0, -2, 0, 3]).tolist() == [0, 0, 90, 180, -90, 45]
    assert np.isnan(angles_deg([np.nan, 1, 0, np.nan, np.nan], [1, np.nan, np.nan, 0, np.nan])).all()
