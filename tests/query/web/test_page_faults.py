"""The map in a browser, where it could mislead: on odd data, odd places and failing parts."""

import asyncio
import re
import threading
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from ionowatch.errors import ApiError
from ionowatch.gnss.geometry import from_geodetic
from ionowatch.gnss.time import DAY_MS, HOUR_MS, MINUTE_MS
from ionowatch.model.blocks import Values
from ionowatch.model.settings import Settings
from ionowatch.pipeline.store import open_store
from ionowatch.pipeline.store.alerts import insert_alerts
from ionowatch.pipeline.store.reader import ClickHouseReader
from ionowatch.pipeline.store.rows import INDICES_TABLE, insert, value_rows
from ionowatch.query.web import Situation
from ionowatch.v1 import api_pb2 as api
from tests.query.web.browser import PHONE, downloaded, excuse, row, saved_files, wait_in
from tests.query.web.rig import AIRPORT, NIGHT_MS, TOKEN, fill, values_of

# The pixels that a degree of arc takes eastward and northward at a station, and its points out of view.
SHAPE = """async (name) => {
    const [{projection}, {state}] = [await import("./map/map.js"), await import("./state.js")];
    const [shown, {lon, lat, points}] = [projection(), state.frame.stations.find((it) => it.name === name)];
    const apart = (...to) => Math.hypot(...shown.xy(...to).map((px, at) => px - shown.xy(lon, lat)[at]));
    return [apart(lon + 0.1 / Math.cos(lat * Math.PI / 180), lat) / apart(lon, lat - 0.1), shown.view.span,
        points.length, points.filter((it) => !shown.shows(it.lon, it.lat)).length];
}"""
NOON = "async () => (await import('./state.js')).state.night?.from % 86400 / 3600"


@pytest.fixture
def own_store(server_dsn):
    with open_store(server_dsn) as store:
        fill(store)
        yield store


def test_a_stations_file_is_whole_or_not_given(serve, visit, monkeypatch):
    failing, values = {"fp_station"}, ClickHouseReader.values

    async def values_or_fault(self, selection, *rest):
        if failing & set(selection.indices):
            raise ApiError("UNAVAILABLE", "the store is away.")
        return await values(self, selection, *rest)

    monkeypatch.setattr(ClickHouseReader, "values", values_or_fault)
    page = visit(serve(), "station=POAL&time_gps=2024-01-10T01:30")
    before = saved_files(page)
    expect(page.get_by_label("Chart of ROTI: 72 values")).to_be_attached()
    page.click("#station-download")
    expect(page.locator("#download-note")).to_contain_text("No file was saved")
    assert saved_files(page) <= before
    failing.clear()
    assert {it["index"] for it in downloaded(page, "#station-download")} == {"roti", "fp_station"}
    excuse(page, "503")


@pytest.mark.parametrize("size", [{}, PHONE])
def test_each_continent_has_its_own_view_and_noon_and_a_pole_its_true_shapes(serve, visit, real_dsn, size):
    page = visit(serve(real_dsn, live={}), "station=NYA1&time_gps=2024-05-06T01:00", **size)
    expect(page.locator("#station-values li").first).to_be_visible()
    stretch, span, points, hidden = page.evaluate(SHAPE, "NYA1")
    assert (stretch, hidden) == (pytest.approx(1, abs=0.05), 0) and points > 5 and span < 40
    assert page.evaluate(NOON) == 11
    page.evaluate("location.hash = 'time_gps=2024-01-10T01:00'")
    wait_in(page, lambda: page.evaluate(NOON) == 15)
    page.evaluate("location.hash = 'time_gps=2024-01-10T01:00&view=10_100_40'")
    wait_in(page, lambda: page.evaluate(NOON) == 5)


def test_slips_are_zero_where_all_is_tracked_and_a_missing_index_says_why(serve, visit, real_dsn):
    page = visit(serve(real_dsn, live={}), "index=slips&time_gps=2024-01-10T01:30")
    expect(page.locator("#notice")).to_contain_text("No slips")
    expect(row(page, "BELE")).to_have_text("BELE0no slips")
    page.select_option("#index", "sigma_phi")
    expect(page.locator("#notice")).to_contain_text("The data is too slow for σφ")
    page.evaluate("location.hash = 'index=slips&time_gps=2024-01-12T01:30'")
    expect(page.locator("#notice")).to_contain_text("No data")


def test_an_index_with_no_levels_opens_on_its_highest_hour(serve, visit, own_store, server_dsn):
    ends_ms = {NIGHT_MS - DAY_MS + 5 * MINUTE_MS * window: 5.0 for window in range(1, 13)}
    ends_ms[NIGHT_MS - DAY_MS + 2 * HOUR_MS + 35 * MINUTE_MS] = 50.0
    rows = Values.join([values_of("BELE", "vtec", *each) for each in ends_ms.items()])
    insert(own_store.client, INDICES_TABLE, [value_rows("BELE", Settings(), False, rows)], 1)
    page = visit(serve(server_dsn, live={}), "index=vtec&time_gps=2024-01-10T01:00")
    expect(row(page, "BELE")).to_have_text("BELE23.5")
    page.click("#earlier")
    expect(row(page, "BELE")).to_have_text("BELE50")


def test_back_undoes_a_station_and_a_night_but_not_each_move_of_the_map(serve, visit):
    page = visit(serve(), "screen=map")
    expect(page.locator("#status")).to_have_text("Live")
    page.click("#earlier")
    expect(page).to_have_url(re.compile("time_gps"))
    row(page, "BELE").click()
    expect(page).to_have_url(re.compile("station=BELE"))
    page.click("#zoom-in")
    expect(page).to_have_url(re.compile("view="))
    page.evaluate("history.back()")
    expect(page.locator("#station")).to_be_hidden()
    expect(page.locator("#status")).to_have_text("Replay")
    page.evaluate("history.back()")
    expect(page.locator("#status")).to_have_text("Live")
    page.evaluate("history.go(2)")
    expect(page.locator("#station-name")).to_have_text("BELE")


def test_a_new_address_is_followed_though_the_page_was_about_to_write_its_own(serve, visit):
    page = visit(serve(), "screen=map")
    # A browser tells of a new address in a task of its own, and the page's timers may come before that.
    row(page, "POAL").evaluate("""(row) => {
        const [due, own] = [[], setTimeout];
        window.setTimeout = (work) => -due.push(work);
        row.click();
        window.setTimeout = own;
        location.hash = "station=BELE";
        for (const work of due) work();
    }""")
    expect(page.locator("#station-name")).to_have_text("BELE")
    expect(page).to_have_url(re.compile("station=BELE"))


def test_with_its_caster_down_it_stays_live_and_says_that_nothing_comes(serve, visit):
    site = serve(live={})
    site.situation = Situation(follows_streams=True)
    page = visit(site)
    expect(page.locator("#notice")).to_contain_text("Nothing is coming in")
    expect(page.locator("#live")).to_have_attribute("aria-pressed", "true")


def test_an_alert_is_on_a_phones_first_screen_with_its_present_level(serve, visit, own_store, server_dsn):
    alert = api.Alert(id="2", rule="watch", kind=api.ALERT_KIND_LEVEL, station="BELE", index="roti")
    alert.level, alert.raised_gps = "moderate", "2024-01-11T00:55:00"
    place = api.Alert(id="3", rule="Marabá", kind=api.ALERT_KIND_NO_FORECAST, simulated=True)
    place.raised_gps = alert.raised_gps
    insert_alerts(own_store, [alert, place])
    page = visit(serve(server_dsn, live={"BELE": 3.5}), **PHONE)
    expect(page.locator("#alarm")).to_have_text("⚠ 3 alerts: BELE ROTI moderate, now strong")
    expect(page.locator("#alarm")).to_be_in_viewport(ratio=1)
    page.click("#alarm")
    expect(page.locator("#alerts")).to_be_in_viewport()
    expect(page.locator("#alerts")).to_contain_text("Marabá (simulated) has no forecast")


def test_a_chart_gives_the_value_that_is_pointed_at_and_a_tap_keeps_the_moment(serve, visit, monkeypatch):
    tapped, values = threading.Event(), ClickHouseReader.values

    async def tec_comes_late(self, selection, *rest):
        while "vtec" in selection.indices and not tapped.is_set():
            await asyncio.sleep(0.05)
        return await values(self, selection, *rest)

    monkeypatch.setattr(ClickHouseReader, "values", tec_comes_late)
    page = visit(serve(), "station=BELE")
    expect(page.locator("#station-values")).to_have_text("ROTI now, in TECU/minG05 0.02E11 0.002")
    page.evaluate("location.hash = 'station=BELE&time_gps=2024-01-10T02:30'")
    chart, reading = page.get_by_label("Chart of ROTI: 72 values"), page.locator(".reading").first
    expect(chart).to_be_visible()
    high = {"x": 38 + (chart.bounding_box()["width"] - 40) * (92.5 / 180), "y": 15}
    text = "G05 · 01:30 GPS · 1.02 TECU/min strong"
    for step in range(200):  # the chart has its span and its place only once the night's hours have come
        chart.hover(position=high | {"y": 15 + step % 2})
        if reading.locator("span").text_content() == text:
            break
        page.wait_for_timeout(100)
    expect(reading.locator("span")).to_have_text(text)
    chart.click(position=high)
    tapped.set()
    expect(page.get_by_label("of which the highest is 23.5")).to_be_attached()
    expect(reading.get_by_role("button")).to_be_visible()
    expect(page.locator("#time")).to_have_text("02:30–02:35")
    reading.get_by_role("button").click()
    expect(page.locator("#time")).to_have_text("01:30–01:35")


def test_many_stale_stations_fold_into_one_row(serve, visit):
    site = serve(live={f"S{number:03}": 0.02 for number in range(70)} | {"ZZZZ": 3.5}, stale_s=2)
    site.live = {"ZZZZ": 3.5}
    page = visit(site, "screen=map")
    rows = page.locator("#stations .row")
    expect(rows.first).to_contain_text("70 stations are silent")
    expect(rows.nth(1)).to_have_text("ZZZZ3.5strong")
    rows.first.click()
    expect(row(page, "S069")).to_contain_text("silent for")


def test_an_index_that_is_off_or_warming_up_says_so(serve, visit):
    site = serve(live={})
    site.publishing, site.live = {"BELE": {"indices": ("roti", "fp")}}, {"BELE": 0.02}
    page = visit(site, "index=irot")
    expect(page.locator("#notice")).to_contain_text("IROT is switched off")
    page.select_option("#index", "fp")
    expect(page.locator("#notice")).to_contain_text(re.compile(r"fp is still warming up.*about 1[012] min"))


def test_delayed_and_simulated_stations_are_marked_beside_the_others(serve, visit):
    site = serve(live={})
    simulated = {"simulated": True, "position_m": from_geodetic(-5, -45)}
    site.publishing, site.live = {"BELE": {"replay": False}, "SIM1": simulated}, {"BELE": 0.02}
    page = visit(site, "screen=map")
    expect(page.locator("#notice")).to_contain_text(re.compile(r"The data is delayed by \d+ d"))
    expect(page.locator("#status")).to_have_text("Delayed")
    site.live = {"BELE": 0.02, "SIM1": 0.02}
    expect(row(page, "SIM1")).to_have_text("SIM10.02low, simulated")
    expect(row(page, "BELE")).to_have_text("BELE0.02low, delayed")
    expect(page.locator("#legend")).to_contain_text("simulated")


@pytest.mark.parametrize("is_revoked", [True, False])
def test_a_revoked_token_or_signing_out_leaves_no_data(serve, visit, is_revoked):
    site = serve(partners=[AIRPORT])
    page = visit(site, "station=BELE")
    page.fill("#token", TOKEN)
    page.keyboard.press("Enter")
    expect(row(page, "POAL")).to_be_attached()
    if is_revoked:
        site.stop()
        site.partners = [replace(AIRPORT, token=TOKEN[::-1])]
        site.start()
    else:
        page.click("#sign-out")
    expect(page.locator("#login")).to_be_visible()
    expect(page.locator("#refused")).to_be_visible(visible=is_revoked)
    assert "POAL" not in page.content() and page.evaluate("sessionStorage.length") == 0
    excuse(page, "401|net::ERR_")
