import os
import secrets
import shutil
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect, sync_playwright

from ionowatch.pipeline.store import open_store
from tests.paths import ROOT
from tests.query.web.rig import Site, fill

TIMEOUT_MS = 60_000  # only so that a failure ends
# The names that each may have. A stock Firefox is driven through WebDriver BiDi.
BROWSERS = {
    "chromium": (("chromium", "chromium-browser"), {"args": ["--no-proxy-server"]}),
    "firefox": (
        ("firefox-esr", "firefox"),
        {"channel": "moz-firefox", "firefox_user_prefs": {"network.proxy.type": 0}},
    ),
}


@pytest.fixture(scope="session")
def night_dsn(server):
    database = f"ionowatch_test_{secrets.token_hex(4)}"
    with open_store(f"{server}/{database}") as store:
        fill(store)
        yield f"{server}/{database}"
        store.client.command(f"DROP DATABASE {database}")


@pytest.fixture
def serve(night_dsn):
    """Starts a Site, which is stopped after the test."""
    with ExitStack() as stack:

        def start(dsn=night_dsn, **options):
            site = Site(dsn, **options)
            site.start()
            stack.callback(site.stop)
            return site

        yield start


@pytest.fixture(scope="module", params=[pytest.param(name, marks=pytest.mark.browser) for name in BROWSERS])
def browser(request, tmp_path_factory):
    (names, options), variable = BROWSERS[request.param], f"IONOWATCH_TEST_{request.param.upper()}"
    names = os.environ.get(variable) or names[0], *names[1:], ROOT / ".tools/bin" / names[0]
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip(f"there is no {request.param}. Run .ci/browsers, or set {variable}.")
    expect.set_options(timeout=TIMEOUT_MS)
    with sync_playwright() as playwright:
        downloads = tmp_path_factory.mktemp("downloads")
        launched = getattr(playwright, request.param).launch(
            executable_path=path, downloads_path=downloads, **options
        )
        launched.downloads = downloads
        yield launched


@pytest.fixture
def visit(browser, serve):
    """Opens a site in a new window, which fails the test on a console error or a request to another host.

    It needs `serve`, so that the windows close before the servers do.
    """
    pages = []

    def open_page(site, link="", **options):
        page = browser.new_page(**{"viewport": {"width": 1200, "height": 700}, "locale": "en-GB"} | options)
        page.set_default_timeout(TIMEOUT_MS)
        page.faults = faults = []
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append(f"a script ran: {dialog.message}"), dialog.dismiss()))
        page.on(
            "request", lambda it: it.url.removeprefix("blob:").startswith(site.url) or faults.append(it.url)
        )
        pages.append(page)
        page.goto(f"{site.url}#{link}")
        return page

    yield open_page
    faults = [fault for page in pages for fault in page.faults]
    for page in pages:
        page.close()
    assert faults == []
