"""Each packaged network, from a server on loopback with real files in its layout."""

import gzip
import json
import os
import time
from datetime import UTC, datetime

import ncompress
import pytest

from ionowatch.sources.archives.layouts import Layouts
from tests.cli.test_ismr import HOUR, NAV, of_gps, own_values, values_in
from tests.pipeline.ingest.texts import compact
from tests.sources.archives.servers import (
    DAY,
    ERROR_PAGE,
    GPS_NAV,
    IGS,
    broadcast_path,
    excerpt,
    ftp_site,
    http_site,
    packed_excerpt,
    tarred,
)
from tests.sources.archives.services import PASSWORD, BehindLogin, Bucket, Login, without_intermediate
from tests.sources.archives.test_process import results, stations

LONG = "{}00BRA_R_20240100000_01D_30S_MO.crx.gz"
QUARTERS = {f"BELE00BRA_R_202401000{minute:02d}_15M_01S_MO.crx.gz": 2 * minute for minute in (0, 15)}


@pytest.fixture
def fetch(run, web, data):
    web.put(broadcast_path(), (data / GPS_NAV).read_bytes())

    def call(name, base, *flags, more=""):
        return run(
            "--network", name, "--from", DAY, *flags, more=f'[networks.{name}]\nbase = "{base}"\n{more}'
        )

    return call


@pytest.fixture
def clean(cli, data, tmp_path):
    def call(version=3):
        (own := tmp_path / "bele0100.24o").write_bytes(excerpt(data, version=version))
        cli("process", own, data / GPS_NAV, "--systems", "G", "--out", tmp_path / "clean", "--jobs", 1)
        assert results(tmp_path / "clean")
        return results(tmp_path / "clean")

    return call


def old_style(data, pack=ncompress.compress):
    return pack(compact(excerpt(data, version=2).decode("latin-1")).encode("latin-1"))


@pytest.mark.parametrize(
    ("name", "serving", "path"),
    [
        ("euref", http_site, f"2024/010/{LONG.format('BELE')}"),
        ("sopac", http_site, f"2024/010/{LONG.format('BELE')}"),
        ("sopac", http_site, "2024/010/bele0100.24d.Z"),
        ("sonel", ftp_site, f"2024/010/{LONG.format('BELE')}"),
        ("sonel", ftp_site, "2024/010/bele0100.24d.Z"),
        ("noaa", http_site, "2024/010/bele/bele0100.24d.gz"),
    ],
)
def test_a_network_of_plain_folders(fetch, clean, data, tmp_path, name, serving, path):
    version = 3 if "crx" in path else 2
    with serving(tmp_path / "site") as site:
        pack = gzip.compress if path.endswith("gz") else ncompress.compress
        site.put(path, packed_excerpt(data) if version == 3 else old_style(data, pack))
        assert fetch(name, site.url, "--near", "-1.4,-48.5", "--radius", 50).status == 0
    assert results(tmp_path / "out") == clean(version)


@pytest.mark.parametrize("bundled", [False, True])
def test_igs_at_one_second(fetch, web, clean, data, tmp_path, bundled):
    files = {name: packed_excerpt(data, start, min(start + 30, 40)) for name, start in QUARTERS.items()}
    if bundled:
        web.put("fast/2024/010/BELE00BRA_R_20240100000_01D_01S_MO.crx.tar", tarred(files))
    for name in () if bundled else files:
        web.put(f"fast/2024/010/a/{name}", files[name])
    assert fetch("igs-1s", f"{web.url}/fast").status == 0
    assert results(tmp_path / "out") == clean()


def test_chain_gives_ismr_and_its_stations_are_placed_by_their_angles(run, web, data, tmp_path):
    web.put("chain/2011/305/02/pruc11305c.ismr.gz", gzip.compress((data / HOUR).read_bytes()))
    web.put(broadcast_path(datetime(2011, 11, 1)), gzip.compress((data / NAV).read_bytes()))
    flags = "--network", "chain", "--from", "2011-305", "--region", "-23,-22,-52,-51"
    assert run(*flags, more=f'[networks.chain]\nbase = "{web.url}/chain"').status == 0
    assert stations(tmp_path) == ["PRUC"]
    assert of_gps(values_in(tmp_path / "out")) == pytest.approx(own_values(data / HOUR), abs=1e-4)


def test_a_server_that_answers_404_for_a_folder(fetch, clean, data, tmp_path):
    with http_site(tmp_path / "site", handler=Bucket) as site:
        site.put("rinex/2024/010/bele/bele0100.24d.gz", old_style(data, gzip.compress))
        outcome = fetch("noaa", f"{site.url}/rinex", "--station", "bele,none")
        assert outcome.status == 1 and "there is no station NONE" in outcome.err
        assert results(tmp_path / "out") == clean(2)
        site.put("rinex/2024/010/savo/savo0100.24d.gz", b"")
        listed = fetch("noaa", f"{site.url}/rinex", "--dry-run", more='listing = "s3"')
        assert listed.out == f"{site.url}/rinex/2024/010/savo/savo0100.24d.gz\n"


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        ([], ""),
        ([503], ""),
        ([ERROR_PAGE] * 2, "it is not a listing"),
        ([b"<ListBucketResult><IsTruncated>true</IsTruncated></ListBucketResult>"] * 2, "cut short"),
    ],
)
def test_every_page_of_s3_is_read_or_the_listing_fails(fetch, data, tmp_path, faults, cause):
    with http_site(tmp_path / "site", handler=Bucket) as site:
        for code in (codes := ["ALIC", "BELE", "CEDU", "DARW", "YARR"]):
            site.put(f"public/daily/2024/010/{LONG.format(code)}", packed_excerpt(data))
        site.faults["page 2+/="] = list(faults)
        outcome = fetch("ga", site.url)
    assert (outcome.status, stations(tmp_path)) == ((1, []) if cause else (0, codes)) and cause in outcome.err


@pytest.mark.parametrize("case", ["right", "wrong password", "terms to accept", "unnamed host"])
def test_a_login_on_another_host(fetch, clean, data, tmp_path, monkeypatch, case):
    monkeypatch.setenv("EARTHDATA_PASSWORD", "wrong-one" if case == "wrong password" else PASSWORD)
    with (
        http_site(tmp_path / "urs", ("ana", PASSWORD), handler=Login) as urs,
        http_site(tmp_path / "site", handler=BehindLogin) as site,
    ):
        site.login_url, urs.faults["authorize"] = urs.url, [ERROR_PAGE] * (case == "terms to accept")
        site.put(f"2024/010/24d/{LONG.format('BELE')}", packed_excerpt(data))
        hosts = f'login_hosts = ["{urs.url.partition("//")[2]}"]' * (case != "unnamed host")
        outcome = fetch("cddis", site.url, more=f'user = "ana"\npassword_env = "EARTHDATA_PASSWORD"\n{hosts}')
    assert not any(login for *_, login in site.asked) and os.environ["EARTHDATA_PASSWORD"] not in outcome.err
    assert [bool(login) for *_, login in urs.asked] == [case != "unnamed host"]
    if case == "right":
        assert outcome.status == 0 and results(tmp_path / "out") == clean()
    else:
        assert outcome.status == 1 and "the login is refused" in outcome.err


@pytest.mark.parametrize(
    "listed",
    [
        [{"id": 7, "nombre": "Belén", "codigo": code} for code in ("BELE", "AGGO", "LPGS", "UNSA")],
        {"features": [{"properties": {"name": code}} for code in ("bele", "aggo", "lpgs", "unsa")]},
    ],
)
def test_ramsac_omits_a_certificate_and_tells_of_absence_in_three_ways(
    fetch, web, clean, data, tmp_path, monkeypatch, listed
):
    with http_site(tmp_path / "site", tls=without_intermediate(tmp_path, web, monkeypatch)) as site:
        site.put("estaciones", json.dumps(listed).encode())
        site.put("rinex/download/15/bele0100.24d.Z", old_style(data))
        site.faults |= {
            f"rinex/download/15/{code}0100.24d.Z": [status] for code, status in (("aggo", 403), ("lpgs", 500))
        }
        outcome = fetch("ramsac", site.url)
    assert outcome.status == 0 and outcome.err.count("there is no file for") == 3 and len(site.asked) == 5
    assert results(tmp_path / "out") == clean(2)


@pytest.mark.parametrize(
    ("forgery", "more"), [("self-signed", ""), ("stranger", ""), ("", "fetch_intermediates = false")]
)
def test_a_fetched_certificate_is_not_trusted_for_its_own_sake(
    fetch, web, tmp_path, monkeypatch, forgery, more
):
    with http_site(tmp_path / "site", tls=without_intermediate(tmp_path, web, monkeypatch, forgery)) as site:
        outcome = fetch("ramsac", site.url, "--station", "bele", more=more)
    assert outcome.status == 1 and "its certificate is not trusted" in outcome.err and not site.asked


def test_a_users_own_layout_takes_no_ways_from_a_packaged_one_of_its_name(tmp_path):
    paths = 'paths = ["{year}/{doy}/{station}.zip"]\n'
    own = "".join(
        f'[networks.{name}]\nbase = "http://127.0.0.1/"\n{paths}' for name in ("ga", "cddis", "ramsac")
    )
    (tmp_path / "settings.toml").write_text(f"{own}[networks.calibra]\n{paths}")
    found = Layouts(tmp_path / "settings.toml").networks(["ga", "cddis", "ramsac", "calibra"])
    assert {(each.listing, each.login_hosts, each.absent_statuses) for each in found} == {("folders", (), ())}
    assert found[-1].base.startswith("ftp://")


@pytest.mark.parametrize("early", ["WRD_R", "WRD_S"])
def test_todays_orbits_serve_until_the_merged_file_appears(run, rbmc, tmp_path, early):
    merged, sooner = broadcast_path(), broadcast_path().replace("IGS_R", early)
    (rbmc.root / merged).rename(rbmc.root / sooner)
    assert run("--network", "rbmc", "--from", DAY).status == 0
    cached = tmp_path / "cache/format-1/orbit_archives/igs" / sooner.removeprefix(f"{IGS}/")
    os.utime(cached, (time.time(), datetime(2024, 1, 10, 12, tzinfo=UTC).timestamp()))
    rbmc.put(merged, cached.read_bytes())
    assert run("--network", "rbmc", "--from", DAY).status == 0
    assert [path for path, _ in rbmc.sent if "BRDC" in path] == [sooner, merged]
