"""Columns formatted at once equal cells formatted one by one."""

import numpy as np
import pytest

from ionowatch.products.csv.digits import decimals_text, joined_lines, words_text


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
