"""The answer to "can I work here now?" in a browser, mostly at a small phone's size."""

import logging
import re

import pytest
from playwright.sync_api import expect

from ionowatch.query.web import Situation
from tests.clickhouse_server import free_port
from tests.query.web.browser import PHONE, excuse

BELEM = "screen=answer&place=-1.46_-48.49"
PASTED = {"lat": -1.5, "lon": -48.25}
COORDINATES = {
    **dict.fromkeys(
        [
            *("-1.5, -48.25", "-1.5 -48.25", "-1.5,-48.25", "(−1.5; −48.25)", "-1,5; -48,25", "-1,5 -48,25"),
            *("-1,5, -48,25", "1.5S 48.25W", "1,5° S, 48,25° O", "S1.5 W48.25", "48.25 W 1.5 S"),
            *("1°30'S 48°15'W", "1º30′00″S, 48º15′00″O", "-1° 30' 0\" -48° 15' 0\"", "1 30 00 S 48 15 00 W"),
            *("lat: -1.5 long: -48.25", "geo:-1.5,-48.25", "https://maps.example/@-1.5,-48.25,12z"),
        ],
        PASTED,
    ),
    "10N 20L": {"lat": 10, "lon": 20},
    **dict.fromkeys(["91, 0", "0, 181", "1N 2S", "1°61'S 2W"], "wrong"),
    **dict.fromkeys(["Belém", "-1,5", "-1.5", "1 2 3", "", "25 de Maio"], None),
}


def verdict(page):
    return page.locator("#verdict strong")


def test_a_typed_town_gets_its_verdict_on_the_first_screen_and_is_remembered(serve, visit, caplog):
    site = serve()
    with caplog.at_level(logging.DEBUG):
        page, asked = visit(site, locale="pt-BR", **PHONE), []
        page.on("request", lambda request: asked.append(request.url))
        expect(page.locator("#answer h2")).to_have_text("Posso trabalhar aqui agora?")
        expect(page.locator("#map")).to_be_hidden()
        page.fill("#town", "belem")
        expect(page.get_by_role("option", name="Belém, PB")).to_be_visible()
        page.get_by_role("option", name="Belém, PA").click()
        expect(verdict(page)).to_have_text("Sim, pode trabalhar")
    expect(page.locator("#verdict")).to_be_in_viewport(ratio=1)
    expect(page.locator("#reply-time")).to_have_text(re.compile(r"10 de jan.*, 22:\d\d, hora local"))
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert not re.search(r"belem|48\.4|1\.4[56]", f"{asked}{caplog.text}", re.IGNORECASE)

    site.live = {"BELE": 3.5}
    page.goto("about:blank")
    page.goto(site.url)
    expect(verdict(page)).to_have_text("Não, melhor esperar")
    expect(page.locator("#reply-place")).to_have_text("Belém, PA")
    page.click("#share")
    other = visit(site, page.input_value("#link").partition("#")[2].replace("lang=pt", "lang=en"), **PHONE)
    expect(other.locator("#verdict")).to_contain_text("Put off precise work")
    other.click("#to-map")
    expect(other.locator("#pin")).to_have_text("No, better wait")
    other.click("#pin")
    other.click("#reply-close")
    expect(other.get_by_role("button", name="Belém, PA")).to_be_visible()
    assert other.evaluate("localStorage.length") == 0


def test_coordinates_are_read_as_people_paste_them_and_a_location_is_rounded(serve, visit):
    located = {"geolocation": {"latitude": -30.03456, "longitude": -51.21789}, "permissions": ["geolocation"]}
    page = visit(serve(), **located, **PHONE)
    read = "async (texts) => texts.map((await import('./answer/coordinates.js')).coordinatesOf)"
    assert dict(zip(COORDINATES, page.evaluate(read, list(COORDINATES)), strict=True)) == COORDINATES

    for typed, note in (("91, 0", "not on the Earth"), ("zzzzqq", "No town of that name")):
        page.fill("#town", typed)
        expect(page.locator("#town-note")).to_contain_text(note)
    page.fill("#town", "0, -150")
    page.press("#town", "Enter")
    expect(page.locator("#verdict")).to_contain_text(re.compile(r"Unknown.*\d{4} km away.*may be disturbed"))
    expect(page.locator("#verdict")).to_have_class("unknown")
    page.click("#locate")
    expect(page.locator("#reply-place")).to_have_text("Porto Alegre, RS")
    expect(page).to_have_url(re.compile("place=-30.03_-51.22&"))


def test_real_nights_are_found_with_no_dates_and_give_their_verdicts(serve, visit, real_dsn):
    page = visit(serve(real_dsn, live={}), f"{BELEM}&time_gps=2024-01-10T00:47", **PHONE)
    expect(verdict(page)).to_have_text("No, better wait")
    expect(page.locator("#reply-time")).to_have_text(re.compile("9 Jan 2024, 21:47 local time"))
    expect(page.locator("#caveats")).to_contain_text("a past moment")
    expect(page.locator("#next")).to_contain_text("before 22:17")
    expect(page.locator("#trust")).to_contain_text("High. Measured at BELE, 6 km away")
    expect(page.locator("#satellites")).to_contain_text(re.compile(r"2\d of the 2\d in view.*GPS\d+ of"))
    for time_gps, headline in (
        ("01:22", "No, better wait"),
        ("04:50", "Work with care"),
        ("15:00", "Yes, you can work"),
    ):
        page.evaluate(f"location.hash = 'screen=answer&place=-12.97_-38.5&time_gps=2016-02-13T{time_gps}'")
        expect(verdict(page)).to_have_text(headline)
    expect(page.locator("#past")).to_contain_text("disturbed at 21:00–02:00, local time")

    expect(page.locator("#stored .night")).to_have_count(6)
    page.locator("#stored .night").filter(has_text="9 Jan 2024strongly disturbedBELE").click()
    expect(page.locator("#scale")).to_have_text("2024-01-10 GPS time")
    expect(page.locator("#stations .row").first).to_have_text(re.compile("BELE.*strong"))


def test_with_a_failing_store_the_live_verdict_stands_and_the_rest_says_so(serve, visit):
    site = serve(f"http://127.0.0.1:{free_port()}/ionowatch", live={"BELE": 0.7})
    page = visit(site, BELEM, **PHONE)
    expect(verdict(page)).to_have_text("Work with care")
    expect(page.locator("#satellites")).to_contain_text("not known now")
    expect(page.locator("#past")).to_contain_text("can't be read now")
    expect(page.locator("#stored")).to_contain_text("can't be read now")
    page.evaluate(f"location.hash = '{BELEM}&time_gps=2024-01-10T01:00'")
    expect(page.locator("#verdict")).to_contain_text("UnknownThe server can't answer now")
    page.close()
    excuse(page, "503")


def test_a_lost_connection_takes_a_clear_verdict_away(serve, visit):
    site = serve()
    page = visit(site, BELEM, **PHONE)
    expect(verdict(page)).to_have_text("Yes, you can work")
    site.stop()
    expect(page.locator("#verdict")).to_contain_text("UnknownThe connection is lost")
    expect(page.locator("#facts")).to_be_empty()
    page.close()
    excuse(page, "net::ERR_")


@pytest.mark.parametrize(("is_demo", "caveat"), [(False, "data is simulated"), (True, "last evening")])
def test_a_simulated_verdict_says_so(serve, visit, is_demo, caveat):
    site = serve(simulated=True)
    site.situation = Situation(plays_last_evening=is_demo)
    page = visit(site, BELEM, **PHONE)
    expect(page.locator("#caveats")).to_contain_text(caveat)
    expect(page.locator("#simulated")).to_contain_text("last evening" if is_demo else "simulated")
