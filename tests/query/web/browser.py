"""What the tests of the page ask of a browser's window."""

import csv
import re
from contextlib import suppress

from tests.waiting import wait_for

PHONE = {"viewport": {"width": 320, "height": 568}, "has_touch": True}
VIEW = "view=-15_-55_50"
STRONG, STALE = [255, 93, 82], [255, 158, 203]

# Whether a canvas has a colour, within 8 px of a place if one is given. A place needs VIEW.
HAS_COLOUR = """([selector, colour, place]) => {
    const canvas = document.querySelector(selector), {width, height} = canvas;
    const scale = Math.min(width, height) / 50;
    const box = place
        ? [width / 2 + (place[1] + 55) * scale - 8, height / 2 - (place[0] + 15) * scale - 8, 16, 16]
        : [0, 0, width, height];
    const copy = new OffscreenCanvas(width, height).getContext("2d");
    copy.drawImage(canvas, 0, 0);
    const {data} = copy.getImageData(...box);
    return data.some((_, at) => at % 4 === 0 && colour.every((part, next) => data[at + next] === part));
}"""


def excuse(page, cause):
    """Chromium itself logs each request that fails, and no page can prevent that."""
    page.faults[:] = [it for it in page.faults if not re.match(f"Failed to load resource: .*({cause})", it)]


def row(page, station):
    return page.locator("#stations .row").filter(has_text=station)


def has_colour(page, colour, place_deg=None, canvas="#map"):
    return page.evaluate(HAS_COLOUR, [canvas, colour, place_deg])


def wait_in(page, condition):
    """Playwright hands over events only while it is called."""
    wait_for(condition, sleep=lambda pause_s: page.wait_for_timeout(1000 * pause_s))


def wait_for_colour(page, *sought):
    wait_in(page, lambda: has_colour(page, *sought))


def saved_files(page):
    folder = page.context.browser.downloads
    with suppress(FileNotFoundError):  # one is being renamed
        return {it for it in folder.iterdir() if it.suffix in ("", ".csv") and it.stat().st_size}
    return set()


def downloaded(page, button):
    """The rows of the file that a button saves. Firefox tells of no download, so its folder is watched."""
    before = saved_files(page)
    page.click(button)
    wait_in(page, lambda: saved_files(page) - before)
    (path,) = saved_files(page) - before
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
