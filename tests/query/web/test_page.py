"""The map in a browser."""

import os
import re

from playwright.sync_api import expect

from ionowatch.cli.main import main
from ionowatch.model.silence import StreamReport
from ionowatch.pipeline.store import open_store
from ionowatch.query.web import Situation
from tests.bubble_night import ISSUED_GPS
from tests.cli.test_ismr import own_values
from tests.clickhouse_server import free_port
from tests.query.web.browser import (
    PHONE,
    STALE,
    STRONG,
    VIEW,
    downloaded,
    excuse,
    has_colour,
    row,
    wait_for_colour,
    wait_in,
)
from tests.query.web.rig import AIRPORT, HOMES_DEG, ODD, TOKEN, stored_roti


def test_the_map_updates_and_the_index_can_be_switched(serve, visit):
    site = serve()
    page = visit(site, VIEW)
    expect(page.locator("#status")).to_have_text("Live")
    expect(row(page, "BELE")).to_have_text("BELE0.02low")
    expect(page.locator("#simulated")).to_be_hidden()
    wait_for_colour(page, [59, 79, 104], (-15, -55), "#ground")  # land
    wait_for_colour(page, [143, 224, 184])  # the magnetic equator
    assert not has_colour(page, STRONG)

    clock = page.text_content("#time")
    site.live = site.live | {"BELE": 3.5}
    wait_for_colour(page, STRONG, (0.6, -45.5))
    expect(row(page, "BELE")).to_have_text("BELE3.5strong")
    assert page.text_content("#time") > clock

    page.select_option("#index", "fp_station")
    expect(page.locator("#legend h2")).to_have_text("Fp · Station's phase fluctuation index")
    expect(page.locator("#legend")).to_contain_text("> 200")
    wait_for_colour(page, [255, 209, 102], HOMES_DEG["POAL"])
    assert not has_colour(page, STRONG)

    page.select_option("#index", "s4")
    expect(page.locator("#notice")).to_contain_text("S4 is still warming up")


def test_a_stations_panel_says_why_its_data_is_unfit(serve, visit, server_dsn, data, tmp_path):
    case = data / "cases/faulty-receiver"
    assert main(["process", str(case), "--out", str(tmp_path), "--store", server_dsn]) == 0
    page = visit(serve(server_dsn), "station=CEDA&time_gps=2018-07-29T10:00:00")
    expect(page.locator("#station-faults")).to_contain_text("Unfit data: the receiver slips all the time")
    expect(page.locator("#station-quality")).to_contain_text(
        re.compile(r"8\d% of the epochs.*samples dropped: unfit")
    )


def test_a_click_on_a_station_opens_its_charts(serve, visit):
    page = visit(serve(), f"{VIEW}&time_gps=2024-01-10T01:30:00")
    expect(row(page, "POAL")).to_be_visible()
    # The alert's banner takes its room from the map, which is drawn again in the next frame.
    expect(page.get_by_role("button", name="Alert:")).to_be_visible()
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    box, (lat_deg, lon_deg) = page.locator("#map").bounding_box(), HOMES_DEG["POAL"]
    scale = box["height"] / 50
    x, y = box["width"] / 2 + (lon_deg + 55) * scale, box["height"] / 2 - (lat_deg + 15) * scale
    page.click("#map", position={"x": x, "y": y})
    expect(page.locator("#station-name")).to_have_text("POAL")
    expect(page.get_by_label("Chart of ROTI: 72 values, of which the highest is 0.045")).to_be_visible()
    expect(page.get_by_label("Chart of Fp: 3 values, of which the highest is 60")).to_be_attached()
    assert has_colour(page, STRONG, canvas="#charts canvas")  # the level's line, since no value reaches it

    rows = downloaded(page, "#station-download")
    roti = [float(it["value"]) for it in rows if (it["index"], it["satellite"]) == ("roti", "G05")]
    assert (len(rows), roti) == (75, [stored_roti("POAL", window) for window in range(36)])
    page.keyboard.press("Escape")
    expect(page.locator("#station")).to_be_hidden()


def test_vertical_tec_is_charted_and_mapped_with_no_level_in_both_languages(serve, visit):
    page = visit(serve(), f"{VIEW}&time_gps=2024-01-10T01:00:00")
    row(page, "BELE").click()
    expect(page.get_by_label("Chart of VTEC: 1 values, of which the highest is 23.5 TECU")).to_be_attached()
    page.select_option("#index", label="VTEC · Vertical TEC")
    expect(row(page, "BELE")).to_have_text("BELE23.5")
    expect(page.locator("#legend")).to_contain_text("This index has no levels")
    page.select_option("#language", "pt")
    expect(page.locator("#legend h2")).to_have_text("VTEC · TEC vertical")
    page.click("#live")
    expect(page.locator("#notice")).to_contain_text("cerca de 6 h")


def test_a_past_night_is_replayed_and_what_is_in_view_is_downloaded(serve, visit):
    page = visit(serve(), VIEW)
    expect(page.locator("#status")).to_have_text("Live")
    page.click("#earlier")
    expect(page.locator("#time")).to_have_text("01:30–01:35")  # its most disturbed hour
    expect(page.locator("#status")).to_have_text("Replay")
    wait_for_colour(page, STRONG, (0.6, -45.5))
    wait_in(page, lambda: page.locator("#slider").evaluate("it => it.max - it.min") == 3 * 3600)

    page.press("#slider", "ArrowLeft")
    expect(row(page, "BELE")).to_have_text("BELE1.02strong")
    expect(page.locator("#time")).to_have_text("01:25–01:30")
    assert len(downloaded(page, "#download")) == 6
    page.evaluate("location.hash = 'index=roti&time_gps=2024-01-10T01:25:00&view=0.6_-45.5_4'")
    page.click("#zoom-in")
    assert [",".join(it.values()) for it in downloaded(page, "#download")] == [
        "BELE,G05,roti,2024-01-10T01:25:00,300,1.017,strong,0.6,-45.5,v1"
    ]

    page.press("#slider", "End")
    expect(page.locator("#time")).to_have_text("02:55–03:00")
    expect(row(page, "BELE")).to_have_text("BELE0.045low")
    page.click("#play")  # from the end, it starts again
    expect(page.locator("#time")).to_have_text(re.compile("^(00:[1-5]|01:)"))
    page.click("#live")
    expect(page.locator("#status")).to_have_text("Live")


def test_a_shared_link_restores_the_view(serve, visit):
    site = serve()
    page = visit(site, f"{VIEW}&time_gps=2024-01-10T01:30:00")
    row(page, "BELE").click()
    page.select_option("#index", "fp_station")
    page.select_option("#language", "pt")
    page.mouse.move(600, 300)
    page.mouse.down()
    page.mouse.move(600 + page.locator("#map").bounding_box()["height"] / 5, 300)
    page.mouse.up()
    page.press("#map", "+")
    page.click("#share")
    link = page.input_value("#link").removeprefix(f"{site.url}#")
    moved = r"view=-15_-65(\.0\d)?_33.33"  # Firefox moves the pointer by whole pixels
    assert re.fullmatch(f"index=fp_station&time_gps=2024-01-10T01:30:00&station=BELE&{moved}&lang=pt", link)

    other = visit(site, link)
    expect(other.locator("#legend h2")).to_have_text("Fp · Índice de flutuação de fase da estação")
    expect(other.locator("#station-name")).to_have_text("BELE")
    expect(other.locator("#time")).to_have_text("01:00–02:00")
    other.click("#share")
    assert other.input_value("#link") == f"{site.url}#{link}"


def test_a_damaged_link_opens_the_live_map_and_says_what_was_not_understood(serve, visit):
    page = visit(
        serve(), "index=<b>&time_gps=2024-99-99T00:00&view=1_x&lang=__proto__&settings=v9&station=NONE"
    )
    expect(page.locator("#status")).to_have_text("Live")
    expect(page.locator("#index")).to_have_value("roti")
    expect(page.locator("#station-facts")).to_have_text("There is no station of this name.")
    for field in ("index=<b>", "time_gps=2024-99-99T00:00", "view=1_x", "lang=__proto__", "settings=v9"):
        expect(page.locator("#misread")).to_contain_text(field)
    page.evaluate("location.hash = 'time_gps=2024-02-30T00:00&place=91_0&tme=1&ahead_min=7'")
    expect(page.locator("#misread-text")).to_have_text(
        re.compile(": time_gps=.*, place=91_0, tme=1, ahead_min=7$")
    )
    page.click("#misread-close")
    expect(page.locator("#misread")).to_be_hidden()


def test_a_brazilian_phone_gets_portuguese_that_fits_its_screen(serve, visit):
    page = visit(serve(simulated=True), "screen=map", locale="pt-BR", **PHONE)
    expect(page.locator("#status")).to_have_text("Ao vivo")
    expect(page.locator("#simulated")).to_have_text("Em parte simulado")
    expect(page.locator("#simulated")).to_be_in_viewport(ratio=1)
    row(page, "O'Hare").filter(has_text="0,02").click()
    expect(page.locator("#station-values")).to_be_in_viewport()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.locator("#index").bounding_box()["width"] > 220

    page.select_option("#language", "en")
    expect(page.locator("#status")).to_have_text("Live")
    expect(page.locator("html")).to_have_attribute("lang", "en")
    english, portuguese = page.evaluate("""async () => {
        const keys = (words) => Object.entries(words).flatMap(([key, it]) =>
            it.constructor === Object && key !== "units" ? keys(it).map((inner) => `${key}.${inner}`) : key);
        return Object.values((await import("./words.js")).LANGUAGES).map(keys);
    }""")
    assert english == portuguese and "notices.lost" in english


def test_a_private_page_asks_for_a_token_and_keeps_it_out_of_links(serve, visit):
    page = visit(serve(partners=[AIRPORT]))
    page.fill("#token", "not-the-token")
    page.keyboard.press("Enter")
    expect(page.locator("#refused")).to_be_visible()
    assert "BELE" not in page.content()
    excuse(page, "401")

    page.fill("#token", TOKEN)
    page.keyboard.press("Enter")
    expect(row(page, "BELE")).to_be_visible()
    page.reload()
    expect(row(page, "BELE")).to_be_visible()
    page.click("#share")
    assert TOKEN not in page.url + page.input_value("#link")


def test_warming_up_and_a_stale_station_are_plain_to_see(serve, visit):
    site = serve(live={}, stale_s=3)
    site.situation = Situation(warming_up=True)
    page = visit(site, VIEW)
    expect(page.locator("#notice")).to_contain_text("Warming up")

    site.live, site.situation = {"BELE": 0.02, "POAL": 3.5}, Situation()
    wait_for_colour(page, STRONG)
    expect(page.locator("#notice")).to_be_hidden()
    site.live = {"BELE": 0.02}
    expect(page.locator("#stations .row").first).to_have_text(re.compile(r"POALsilent for \d+ s"))
    wait_for_colour(page, STALE, HOMES_DEG["POAL"])
    assert not has_colour(page, STRONG)


def test_a_station_and_a_system_with_no_values_give_their_reasons(serve, visit):
    site = serve(live={"BELE": 0.02, "POAL": 0.02}, silent_after_s=2)
    site.reports = {"BELE": StreamReport("", {"G": "", "C": "no orbits"}), "POAL": StreamReport("wrong time")}
    page = visit(site, VIEW)
    site.live = {"BELE": 0.02}
    expect(row(page, "BELE")).to_contain_text("BeiDou: no orbits")
    expect(row(page, "POAL")).to_contain_text(re.compile(r"silent for \d+ s, wrong time"))


def test_a_name_with_quotes_and_markup_stays_text(serve, visit):
    page = visit(serve(), "time_gps=2024-01-10T01:30:00")
    expect(page.locator("#alerts strong")).to_have_text(ODD)
    expect(page.locator("#alerts")).to_contain_text("<b>bubbles</b>")
    expect(row(page, "O'Hare").locator(".name")).to_have_text(ODD)
    row(page, "O'Hare").click()
    expect(page.locator("#station-name")).to_have_text(ODD)
    expect(page.get_by_label("Chart of ROTI: 72 values")).to_be_visible()
    assert page.locator("aside :is(img, b)").count() == 0
    # The apostrophe keeps a spreadsheet from running it as a formula.
    assert {it["station"] for it in downloaded(page, "#station-download")} == {f"'{ODD}"}
    assert {it["station"] for it in downloaded(page, "#download")} == {f"'{ODD}", "BELE", "POAL"}


def test_it_says_when_the_connection_is_lost_and_goes_on_after_a_restart(serve, visit):
    site = serve()
    page = visit(site, VIEW)
    expect(page.locator("#status")).to_have_text("Live")
    assert page.faults == []

    site.stop()
    expect(page.locator("#notice")).to_contain_text("The connection is lost")
    expect(page.locator("#map")).to_have_css("filter", "grayscale(1)")

    # A server that has just started has heard of no station. The page must wait for them.
    site.live = {}
    site.start()
    expect(page.locator("#status")).to_have_text("Nothing coming in")
    site.live = {"BELE": 3.5}
    expect(row(page, "BELE")).to_have_text("BELE3.5strong")
    expect(page.locator("#status")).to_have_text("Live")
    expect(page.locator("#map")).to_have_css("filter", "none")
    excuse(page, "net::ERR_(CONNECTION_|EMPTY_RESPONSE)")


def test_with_nothing_live_it_opens_on_the_stored_night(serve, visit):
    page = visit(serve(live={}))
    expect(page.locator("#time")).to_have_text("01:30–01:35")
    expect(page.locator("#scale")).to_have_text("2024-01-10 GPS time")
    expect(page.locator("#live")).to_be_hidden()


def test_with_the_store_down_it_shows_live_values_and_says_so(serve, visit):
    page = visit(serve(f"http://127.0.0.1:{free_port()}/ionowatch"))
    expect(row(page, "BELE")).to_have_text("BELE0.02low")
    expect(page.locator("#notice")).to_contain_text("The database is away")
    expect(page.locator("#alerts")).to_have_text("Alerts can't be read now.")
    page.close()
    excuse(page, "503")


def test_bubbles_their_drift_and_the_forecast_of_a_replayed_night(visit, serve, bubble_dsn):
    page = visit(serve(bubble_dsn, live={}), f"time_gps={ISSUED_GPS}&station=SIM1&place=-5_-48")
    expect(page.locator("#forecast-summary")).to_contain_text(
        re.compile(r"Bubbles at \d .* east at 1\d\d m/s")
    )
    expect(page.locator("#forecast-score")).to_contain_text("less error than assuming no change")
    expect(page.locator("#station-drift")).to_contain_text("west of north")
    expect(page.locator("#station-forecast table.forecast")).to_be_visible()
    expect(page.locator("#station-bubbles table")).to_contain_text("Depth, TECU")
    expect(page.locator("#place-details")).to_contain_text("Measured by SIM")

    page.get_by_label("Forecast, +20 min").check(force=True)
    expect(page.get_by_text("not a measurement")).to_be_visible()


def test_a_place_with_no_station_near_is_unknown_and_not_clear(visit, serve, bubble_dsn):
    page = visit(serve(bubble_dsn, live={}), f"time_gps={ISSUED_GPS}&place=-40_-70")
    expect(page.locator("#outlook")).to_contain_text("Unknown: nothing is measured upstream")
    expect(page.locator("#outlook")).to_have_class("unknown")


def test_a_monitors_night_is_mapped_with_its_own_values(serve, visit, data, server, tmp_path):
    files = data / "ismr/PRU1305tot.11_.ismr", data / "pru1_2011-305/ppte3051.11n"
    with open_store(dsn := f"{server}/ionowatch_test_monitor_{os.getpid()}") as store:
        try:
            assert main(["process", *map(str, files), "--out", str(tmp_path), "--store", dsn]) == 0
            page = visit(serve(dsn, live={}), "view=-22_-51_5")
            page.locator("#stored .night").click()
            expect(page.locator("#index")).to_have_value("receiver_s4")
            page.evaluate("location.hash = 'index=receiver_s4&time_gps=2011-11-01T02:05:00&view=-22_-51_5'")
            worst = max(value for key, value in own_values(files[0]).items() if "02:05:00" in key[1])
            expect(row(page, "PRU1")).to_have_text(f"PRU1{worst:.3f}moderate")
            expect(page.locator("#legend h2")).to_contain_text("measured by the receiver")
            expect(page.locator("#forecast-summary")).to_contain_text("no data for a forecast")
            row(page, "PRU1").click()
            expect(page.get_by_label("Chart of S4 (receiver)")).to_be_attached()
            page.evaluate("location.hash = 'index=receiver_phi60&time_gps=2011-11-01T02:05:00'")
            expect(page.locator("#notice")).to_contain_text("only from the ISMR files")
        finally:
            store.client.command(f"DROP DATABASE {store.address.database}")
