import pytest

from ionowatch.model.indices import INDEX_NAMES
from ionowatch.model.settings import Settings
from ionowatch.pipeline.store import open_store
from ionowatch.query import limits
from ionowatch.v1 import api_pb2 as api
from tests.products.csv.days import hours, made_up_day
from tests.query.network import EVERY_VALUE, FILTERS, ODD, VALUES, WHOLE_RANGE, in_order, values_of
from tests.query.rig import refusal, running
from tests.query.series import assert_summarise, paged, pages, rows_of, streamed


def test_with_no_filter_every_value_of_the_own_method_comes(stored):
    assert {value.index for value in VALUES} == set(INDEX_NAMES)
    assert paged(stored.stub, **WHOLE_RANGE) == streamed(stored.stub, **WHOLE_RANGE) == VALUES


@pytest.mark.parametrize("name", FILTERS)
def test_a_filter(stored, name):
    fields, holds = FILTERS[name]
    expected = list(filter(holds, VALUES))
    assert 0 < len(expected) < len(VALUES)
    assert streamed(stored.stub, filter=fields, **WHOLE_RANGE) == expected
    summaries = streamed(stored.stub, filter=fields, period=api.PERIOD_HOUR, **WHOLE_RANGE)
    assert_summarise(summaries, expected, api.PERIOD_HOUR)


def test_a_label_in_any_spelling_selects_its_method(stored):
    found = paged(stored.stub, filter={"settings": " v1 window_s=roti=600  mask=20.0"}, **WHOLE_RANGE)
    assert found and found == [value for value in EVERY_VALUE if "mask" in value.settings]


def test_a_range_holds_its_start_and_not_its_end(stored):
    def starts(from_gps, to_gps):
        found = paged(stored.stub, filter={"indices": ["roti"]}, from_gps=from_gps, to_gps=to_gps)
        return sorted({value.start_gps[11:16] for value in found})

    assert starts("2024-01-10T01:00", "2024-01-10 01:10:00") == ["01:00", "01:05"]
    assert starts("2024-01-10T01:00:00.001", "2024-01-10T01:10:00.001") == ["01:05", "01:10"]
    assert starts("1980-01-06", "1981-01-01") == starts("2099-01-01", "2099-12-31") == []


def test_small_pages_lose_and_repeat_nothing_even_at_an_odd_name(stored):
    fields = {"filter": {"stations": [ODD, "BELE"], "indices": ["fp", "Fp"]}}
    fields |= {"from_gps": "2024-01-10T00:30", "to_gps": "2024-01-10T01:20"}
    expected = [
        value
        for value in VALUES
        if value.station in (ODD, "BELE") and value.index in ("fp", "fp_station")
        if fields["from_gps"] <= value.start_gps < fields["to_gps"]
    ]
    found = pages(stored.stub, **fields, page_size=3)
    assert rows_of(found) == expected and {len(page.values) for page in found[:-1]} == {3}
    assert_summarise(
        paged(stored.stub, **fields, period=api.PERIOD_HOUR, page_size=1), expected, api.PERIOD_HOUR
    )


@pytest.mark.parametrize("period", [api.PERIOD_HOUR, api.PERIOD_DAY])
def test_summaries_in_pages_over_years(stored, period):
    found = paged(stored.stub, from_gps="2020-01-01", to_gps="2029-01-01", period=period, page_size=25)
    assert_summarise(found, VALUES, period)


def test_names_that_look_like_sql_match_nothing(stored):
    names = ["' OR ''='", "BELE'] OR 1 --", "\\", "\\'", "%", "{stations:Array(String)}", "\\N", "$1", "?"]
    assert paged(stored.stub, filter={"stations": names}, **WHOLE_RANGE) == []


@pytest.mark.parametrize("letter", ["'", "ΐ"])  # one doubles when escaped, and one triples in capitals
def test_the_longest_list_of_the_longest_names_is_answered(stored, letter):
    width = limits.NAME_CHARACTERS - 4
    names = [f"a{number:03d}{letter * width}" for number in range(limits.LIST_ENTRIES - 1)]
    found = paged(stored.stub, filter={"stations": [*names, "PPTE"]}, **WHOLE_RANGE)
    assert found == [value for value in VALUES if value.station == "PPTE"]


def test_a_page_ends_at_the_limits_of_size_and_of_time(stored, monkeypatch):
    monkeypatch.setattr(limits, "MESSAGE_BYTES", 200_000)
    found = pages(stored.stub, **WHOLE_RANGE)
    assert len(found) > 2 and max(page.ByteSize() for page in found) <= 200_000
    assert rows_of(found) == VALUES

    monkeypatch.setattr(limits, "PAGE_SEARCH_S", 1e-9)
    found = pages(stored.stub, filter={"stations": ["BELE"]}, from_gps="2024-01-01", to_gps="2024-01-12")
    assert not found[0].values and rows_of(found) == [value for value in VALUES if value.station == "BELE"]


def test_another_replica_goes_on_from_a_token(rig, network_dsns):
    first = rig.stub.GetSeries(api.GetSeriesRequest(**WHOLE_RANGE, page_size=100))
    with running(network_dsns["server"]) as other:
        second = other.stub.GetSeries(
            api.GetSeriesRequest(**WHOLE_RANGE, page_size=50, page_token=first.next_page_token)
        )
    assert rows_of([first, second]) == VALUES[:150]


def test_what_a_rerun_replaced_or_removed_matches_no_filter(new_dsn):
    dsn, new = new_dsn("server"), made_up_day(hours(0, 2), seed=1, indices=["roti"], satellites=["G05"])
    with open_store(dsn) as store, running(dsn) as rig:
        store.client.command("SYSTEM STOP MERGES indices_raw")
        store.write_day(made_up_day(hours(0, 2), indices=["roti"], satellites=["G05", "G06"]))
        store.write_day(new)
        assert paged(rig.stub, **WHOLE_RANGE) == in_order(values_of(new))
        strong = [value for value in in_order(values_of(new)) if value.level == "strong"]
        assert paged(rig.stub, filter={"levels": ["strong"]}, **WHOLE_RANGE) == strong


def test_with_no_label_the_only_method_stands_in_and_two_are_refused(new_dsn):
    dsn, request = new_dsn("server"), api.GetSeriesRequest(**WHOLE_RANGE)
    with open_store(dsn) as store, running(dsn, method=Settings(mask=10)) as rig:
        assert not rig.stub.GetSeries(request).values
        store.write_day(made_up_day(hours(0, 1), mask=20))
        assert {value.settings for value in rig.stub.GetSeries(request).values} == {"v1 mask=20"}
        store.write_day(made_up_day(hours(0, 1), mask=30))
        assert refusal(rig.stub.GetSeries, request) == (
            "FAILED_PRECONDITION",
            "filter.settings: the data has several labels. Name one of 'v1 mask=20', 'v1 mask=30'.",
        )
