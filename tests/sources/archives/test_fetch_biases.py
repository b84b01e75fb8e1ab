"""`process --fetch-biases`, on real files in the archives' layouts."""

import csv
import gzip
from datetime import date

import ncompress
import pytest

from ionowatch.sources.archives.day_files import biases_of
from ionowatch.sources.archives.fetcher import Fetcher
from ionowatch.sources.archives.layouts import Layouts
from tests.sources.archives.servers import (
    BASES,
    DAY,
    ERROR_PAGE,
    GPS_NAV,
    broadcast_path,
    packed_excerpt,
    rbmc_path,
)

CODE, CAS = BASES["bias_archives.code"], BASES["bias_archives.cas"]
LIST = "CAS0OPSRAP_20240100000_01D_01D_DCB.BIA.gz"
FINAL, RAPID = f"{CODE}/2020/CODG3030.20I.Z", f"{CODE}/COD0OPSRAP_20203030000_01D_01H_GIM.INX.gz"


@pytest.fixture
def fetch(web, tmp_path):
    (tmp_path / "settings.toml").write_text(web.layouts())
    archives = Layouts(tmp_path / "settings.toml").biases()
    fetcher = Fetcher(tmp_path / "cache", archives)
    yield lambda: biases_of(fetcher, archives, False, date(2020, 10, 29))
    fetcher.close()


def calibrations(tmp_path):
    with (tmp_path / "out/tec/BELE/2024-01-10.csv").open() as file:
        return {row["calibration"] for row in csv.DictReader(file)}


def test_a_rapid_map_serves_until_the_final_one_appears(fetch, web, data):
    real = (data / "tec_2020-303/codg3030.20i.Z").read_bytes()
    web.put(RAPID, gzip.compress(ncompress.decompress(real), 1))
    assert list(fetch().files) == ["rapid"]
    web.put(FINAL, real)
    assert list(fetch().files) == list(fetch().files) == ["final"]
    assert [path for path, _ in web.sent] == [RAPID, FINAL]


@pytest.mark.parametrize(
    ("name", "size", "cause"),
    [
        ("tec_2020-303/codg3030.20i.Z", 50_000, "the file is cut short"),
        ("tec_2016-001_002/P1C11601.DCB.Z", None, "it holds no biases of 2020-10-29"),
        (None, None, "it is a web page"),
    ],
)
def test_a_cut_file_another_days_or_an_error_page_is_named_and_not_kept(
    fetch, web, data, tmp_path, name, size, cause
):
    web.put(FINAL, (data / name).read_bytes()[:size] if name else ERROR_PAGE)
    found = fetch()
    assert not found.files and FINAL in found.faults[0] and cause in found.faults[0]
    assert not list((tmp_path / "cache").rglob("CODG*"))


def test_the_users_own_files_get_biases_and_no_orbits(run, web, data, tmp_path):
    (own := tmp_path / "bele0100.24d.gz").write_bytes(packed_excerpt(data, 0, 120))
    flags = (own, data / GPS_NAV, "--fetch-biases", "--index", "roti")
    done = run(*flags)
    assert done.status == 0 and "warning: no biases could be fetched for 2024-01-10" in done.err
    assert "biases" not in calibrations(tmp_path)

    web.put(f"{CAS}/2024/{LIST}", (data / "biases_2024-010" / LIST).read_bytes())
    assert run(*flags, "--dry-run").out == f"{web.url}/{CAS}/2024/{LIST}\n"
    done = run(*flags)
    assert done.status == 0 and "the biases are CAS's rapid for 2024-01-10" in done.err
    assert calibrations(tmp_path) == {"biases"}
    assert "orbits" not in done.err and all(
        path.startswith((f"/{CODE}/", f"/{CAS}/")) for _, path, _ in web.asked
    )


def test_a_network_gets_biases_too(run, web, data, tmp_path):
    web.put(rbmc_path("BELE"), packed_excerpt(data, 0, 120))
    web.put(broadcast_path(), (data / GPS_NAV).read_bytes())
    web.put(f"{CAS}/2024/{LIST}", (data / "biases_2024-010" / LIST).read_bytes())
    flags = ("--network", "rbmc", "--from", DAY, "--fetch-biases", "--index", "roti")
    assert run(*flags, more='[downloads]\nbias_archives = ["cas"]').status == 0
    assert calibrations(tmp_path) == {"biases"} and not any(
        path.startswith(f"/{CODE}/") for _, path, _ in web.asked
    )
    assert "bias_archives is empty" in run(*flags, more="[downloads]\nbias_archives = []").err
