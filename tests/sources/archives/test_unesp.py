"""`--network calibra`, against a stand-in for UNESP's API that UNESP's own client also works with."""

import gzip
import subprocess
import sys
import time
import zipfile
from datetime import date, timedelta

import pytest

from ionowatch.sources.archives import unesp
from tests.cli.test_ismr import HOUR, NAV, RINEX, of_gps, own_values, values_in
from tests.sources.archives.servers import ERROR_PAGE, broadcast_path, http_site
from tests.sources.archives.services import EMAIL, PASSWORD, Unesp

THEIR_CLIENT = """
import sys, ismr_downloader.__main__ as client
client.API_BASE = sys.argv.pop(1)
client.LOGIN_URL = client.API_BASE + "/user/token"
client.main()
"""


@pytest.fixture
def api(web, data, tmp_path, monkeypatch):
    monkeypatch.setattr(unesp, "SPACING_S", 0)
    monkeypatch.setenv("CALIBRA_PASSWORD", PASSWORD)
    web.put(broadcast_path(date(2011, 11, 1)), gzip.compress((data / NAV).read_bytes()))
    with (
        http_site(tmp_path / "api", handler=Unesp) as site,
        http_site(tmp_path / "files", handler=Unesp) as files,
    ):
        site.tokens, site.token_life, site.files, site.files_url = [], timedelta(hours=3), files, files.url
        site.signed = files.signed = {}
        site.put("ismr/PRU1/2011-11-01/PRU1305c.11_.ismr", (data / HOUR).read_bytes())
        site.put("rinex/PRU1/2011-11-01/PRU13050.11o.gz", gzip.compress((data / RINEX).read_bytes(), 1))
        yield site


@pytest.fixture
def calibra(run, api, tmp_path):
    def call(*flags, name="calibra-ismr", account=True, stations=("--station", "pru1")):
        login = f'user = "{EMAIL}"\npassword_env = "CALIBRA_PASSWORD"' * account
        more = f'[networks.{name}]\nbase = "{api.url}/api/v1"\n{login}'
        outcome = run("--network", name, "--from", "2011-305", *stations, *flags, more=more)
        kept = [
            path for path in (tmp_path / "cache").rglob("*") if "PRU1" not in path.name[:4] or path.is_dir()
        ]
        names, notes = list((tmp_path / "cache").rglob("*")), [it.read_bytes() for it in kept if it.is_file()]
        shown = f"{outcome} {names} {notes}"
        assert not [secret for secret in (PASSWORD, *api.tokens, *api.signed, "signature") if secret in shown]
        return outcome

    return call


@pytest.mark.parametrize("kind", ["ismr", "rinex"])
def test_unesps_own_client_works_with_the_stand_in(api, data, tmp_path, kind):
    api.faults[kind] = [401]
    flags = f"--stations PRU1,NONE --start 2011-11-01 --end 2011-11-01 --data-type {kind}"
    flags += " --max-req 60000 --max-workers 1"
    login = "--email", EMAIL, "--password", PASSWORD
    command = sys.executable, "-c", THEIR_CLIENT, f"{api.url}/api/v1", *flags.split(), *login
    done = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True)
    (path,) = (tmp_path / "downloads").iterdir()
    if kind == "ismr":
        assert zipfile.Path(path, "PRU1305c.11_.ismr").read_bytes() == (data / HOUR).read_bytes()
    else:
        assert gzip.decompress(path.read_bytes()) == (data / RINEX).read_bytes()
    assert "No data available" in done.stderr and api.logins == 2


def test_ismr_and_rinex_come_once_and_the_token_stays_with_the_api(calibra, api, data, tmp_path):
    assert "3 files to download" in calibra("--dry-run", name="calibra").err and not api.files.asked
    assert calibra(name="calibra").status == calibra(name="calibra").status == 0
    found = values_in(tmp_path / "out")
    assert {key: found[key] for key in own_values(data / HOUR)} == pytest.approx(
        own_values(data / HOUR), abs=1e-4
    )
    assert {"roti", "sigma_phi"} <= {key[0] for key in found}
    assert [login for *_, login in api.files.asked] == [None, None] and api.logins == 3


@pytest.mark.parametrize(
    ("where", "faults"),
    [
        ("ismr", [401]),
        ("ismr", [429]),
        ("ismr", [500]),
        ("ismr", [ERROR_PAGE]),
        ("user/token", [502]),
        ("file", [403]),
        ("file", [401]),
    ],
)
def test_what_passes_is_tried_again(calibra, api, data, tmp_path, where, faults):
    (api.files if where == "file" else api).faults[where] = list(faults)
    assert calibra().status == 0
    assert of_gps(values_in(tmp_path / "out")) == pytest.approx(own_values(data / HOUR), abs=1e-4)


def test_an_expired_token_is_renewed_unasked_and_calls_are_spaced(calibra, api, monkeypatch):
    api.token_life, api.files_url, times_s = timedelta(0), api.url, []
    monkeypatch.setattr(unesp, "SPACING_S", 0.05)
    monkeypatch.setattr(api, "fault", lambda _: times_s.append(time.monotonic()))
    assert calibra().status == 0
    assert [login for *_, login in api.asked] == [f"Bearer {token}" for token in api.tokens]
    assert len(times_s) == 4 and times_s[-1] - times_s[1] > 0.04


@pytest.mark.parametrize(
    ("faults", "cause", "calls"),
    [
        ([429] * 9, "too many requests (429). Run again later", 2),
        ([503] * 9, "under maintenance (503). Run again later", 1),
        ([401] * 9, "the login is refused", 2),
        ([ERROR_PAGE] * 9, "may be an error page", 2),
        ([b'{"bundle": {"url": "file:///elsewhere"}}'] * 9, "no address of a file", 2),
        ([b'{"bundle": null, "temp_urls": []}'], "no files for 2011-11-01", 1),
        ([404], "no files for 2011-11-01", 1),
    ],
)
def test_what_lasts_is_named(calibra, api, faults, cause, calls):
    api.faults["ismr"] = list(faults)
    outcome = calibra()
    assert outcome.status == 1 and cause in outcome.err and len(api.asked) == calls


def test_an_account_and_stations_are_needed(calibra, api, monkeypatch):
    assert 'user = "YOUR_ACCOUNT"' in calibra(account=False).err
    assert "Name them with --station" in calibra(stations=()).err
    monkeypatch.setenv("CALIBRA_PASSWORD", "not-this-one")
    outcome = calibra("--to", "2011-309")
    assert "the login is refused" in outcome.err and "not-this-one" not in outcome.err and api.logins == 1
