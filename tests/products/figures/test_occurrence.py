from dataclasses import replace
from datetime import date

import numpy as np

from ionowatch.gnss.time import DAY_MS, HOUR_MS, date_ms
from ionowatch.model.tables import Bubbles, BubbleSearch
from ionowatch.products.figures.occurrence import Occurrence

DUSK_MS = date_ms(date(2024, 1, 31)) + 21 * HOUR_MS  # at 45° W


def test_a_night_has_its_evenings_month_and_only_searched_times_count():
    ends_ms = (DUSK_MS + DAY_MS * np.array([[0], [1], [2]]) + 300_000 * np.arange(1, 97)).ravel()  # to 02:00
    searches = BubbleSearch(ends_ms, 0 * ends_ms, 0 * ends_ms + 9)
    starts_ms = DUSK_MS + np.array([7 * HOUR_MS, DAY_MS + 2 * HOUR_MS, DAY_MS + 10 * HOUR_MS])
    bubbles = replace(Bubbles.empty(), gps_ms=starts_ms + 30_000, duration_s=np.array([1800, 2400, 600]))
    found = Occurrence.of(searches, bubbles, -45)
    searched, seen = found.by_month(found.searched), found.by_month(found.seen)
    assert searched[:3].tolist() == [[nights] * 16 + [0] * 12 for nights in (1, 2, 0)]
    assert np.argwhere(seen).tolist() == [[0, 14], [1, 4], [1, 5]]
