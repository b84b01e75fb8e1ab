from dataclasses import replace

import pytest

from ionowatch.gnss.time import DAY_MS
from ionowatch.model.indices import INDEX_NAMES
from ionowatch.model.results import DayKey, ResultFilter
from ionowatch.pipeline.store.results import StoreResults, find_days, find_spans
from ionowatch.products.csv.folder import FolderResults
from ionowatch.products.csv.write import write_day
from tests.products.csv.days import DAY, hours, made_up_day
from tests.runs import assert_same_rows

ODD, NEXT = "O'X\\ {a:String}; %s --", DAY + DAY_MS


def test_it_reads_as_the_folder_does(store, tmp_path):
    first = made_up_day(hours(20, 24), satellites=("G05", "G06"))
    again = made_up_day(hours(20, 24), satellites=("G05",), seed=1)
    again = replace(again, values=replace(again.values, value=again.values.value / 3))
    for day in (first, again):
        store.write_day(day)
        write_day(tmp_path / "out", day)
    store.write_day(made_up_day(hours(0, 1, NEXT), day_ms=NEXT, place_deg=(10, 20)))
    store.write_day(made_up_day(hours(0, 1), mask=20))
    store.write_day(made_up_day(hours(0, 1), station=ODD, simulated=True, place_deg=(5, 6)))

    key, odd = DayKey("TEST", DAY, "v1"), DayKey(ODD, DAY, "v1 simulated")
    later, masked = key._replace(day_ms=NEXT), key._replace(label="v1 mask=20")
    assert find_days(store, ResultFilter()) == [odd, key, masked, later]
    assert find_days(store, ResultFilter(("TEST",), last_day_ms=DAY)) == [key, masked]
    assert find_days(store, ResultFilter(first_day_ms=NEXT)) == [later]
    assert find_days(store, ResultFilter((ODD,))) == [odd]
    assert find_days(store, ResultFilter(("NONE",))) == []
    assert find_spans(store) == {"TEST": (DAY, NEXT), ODD: (DAY, DAY)}

    results = StoreResults(store, [key, odd])
    for indices in (INDEX_NAMES, ["fp"]):
        assert_same_rows(results.read(key, indices), FolderResults(tmp_path / "out").read(key, indices))
    assert len(results.read(odd, ["roti"])) == 24 and not len(results.read(key, ["s4"]))
    assert results.site("TEST").place_deg == pytest.approx((-1.4, -48.5))
    assert results.site(ODD).place_deg == pytest.approx((5, 6))
