"""Columns formatted at once equal cells formatted one by one."""

import numpy as np
import pytest

from ionowatch.products.csv.digits import decimals_text, joined_lines, significant_text, words_text


@pytest.mark.parametrize("decimals", [0, 3])
def test_numbers_are_written_as_python_writes_them(decimals):
    generator = np.random.default_rng(0)
    numbers = generator.normal(size=2000) * 10.0 ** generator.integers(-5, 11, 2000)
    numbers = np.append(numbers, [0, np.nan, -1, 10, 999.9996]).round(decimals) + 0.0
    lines = joined_lines(
        [decimals_text(numbers, decimals), words_text(["", "é"], np.arange(len(numbers)) % 2)]
    )
    cells = [f"{number:.{decimals}f}".replace("nan", "") for number in numbers]
    assert lines == [f"{cell},{'é' * (row % 2)}" for row, cell in enumerate(cells)]


def test_six_digits_are_written_as_python_writes_them():
    generator = np.random.default_rng(0)
    spread = generator.normal(size=3000) * 10.0 ** generator.integers(-8, 9, 3000)
    edges = [0.0, 1.0, 0.9999995, 9.999995, 99999.95, 1e5, 1e-4, 9.999996e-5, 0.1234565, 1e-300, np.inf]
    numbers = np.array([*spread, *(float(f"{each:.6g}") for each in spread), *edges])
    assert joined_lines([significant_text(numbers)]) == [f"{each:#.6g}" for each in numbers]
    assert joined_lines([significant_text(np.array([np.nan, 2.0]))]) == ["", "2.00000"]
