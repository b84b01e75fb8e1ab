"""`process --network` and `--fetch-orbits`, on archives in the real layouts."""

import gzip
import json
import os
import re
import threading
from datetime import date

import ncompress
import pytest

from ionowatch.cli.report import Report
from tests.sources.archives.servers import (
    DAY,
    ERROR_PAGE,
    ESA,
    GPS_NAV,
    IGS,
    RBMC,
    broadcast_path,
    dead_port,
    excerpt,
    ftp_site,
    packed_excerpt,
    rbmc_path,
    zipped,
)

ON_DAY = ("--network", "rbmc", "--from", DAY)


def results(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in sorted(folder.glob("*/*.csv"))}


def stations(tmp_path):
    return [name.partition("/")[0] for name in results(tmp_path / "out")]


def own_network(site, paths, more=""):
    return f'[networks.gnss-sp]\nbase = "{site.url}"\npaths = {json.dumps(paths)}\n{more}'


def test_one_command_goes_from_two_networks_to_the_products(run, cli, secure, data, tmp_path, monkeypatch):
    world, out = data / "world_2016-044", tmp_path / "out"
    savo, suth = f"{RBMC}/dados/2016/044/savo0441.zip", "2016/044/suth0440.16d.Z"
    secure.put(savo, zipped({"savo0441.16d": ncompress.decompress((world / "savo0440.16d.Z").read_bytes())}))
    secure.put(sp3 := f"{ESA}/1883/esa18836.sp3.Z", ncompress.compress((world / "esa18836.sp3").read_bytes()))
    secure.put(gone := f"{RBMC}/dados/2016/044/braz0441.zip", b"x")
    secure.faults |= {savo: ["cut", "hang up", 503], sp3: [ERROR_PAGE], gone: [404, 404]}
    monkeypatch.setenv("GNSS_SP_PASSWORD", "senha")
    with ftp_site(tmp_path / "ftp", ("ana", "senha")) as ftp:
        ftp.put(suth, (world / "suth0440.16d.Z").read_bytes())
        ftp.faults[suth] = ["cut", "hang up"]
        login = 'user = "ana"\npassword_env = "GNSS_SP_PASSWORD"'
        files = {"layouts": secure.layouts()}
        files["more"] = own_network(ftp, ["{year}/{doy}/{station}{doy}0.{yy}d.Z"], login)
        asked = (
            "--network",
            "rbmc,gnss-sp",
            "--from",
            "2016-02-13",
            "--to",
            "2016-044",
            "--index=fp_station",
        )
        done = run(*asked, "--tables", "--plots", "--maps", **files, jobs=2)
        assert done.status == 0, done.err
        assert done.err.endswith("warning: BRAZ: there is no file for 2016-02-13.\n")
        assert "downloaded 3 files" in done.err and "the orbits are final for 2016-02-13" in done.err
        assert [start > 0 for path, start in secure.sent + ftp.sent if path in (savo, suth)] == [
            False,
            True,
        ] * 2

        sent = len(secure.sent + ftp.sent)
        again = run(*asked, "--dry-run", "--station", "savo,suth", **files)
        assert (again.status, again.out, len(secure.sent + ftp.sent)) == (0, "", sent)

    tables = "".join(path.read_text() for path in sorted((out / "tables").rglob("*.txt")))
    assert re.findall(r"Estacao: (\S+)", tables) == ["SAVO_RBMC", "SUTH_GNSS-SP"]
    assert [len(list((out / kind).rglob("*.png"))) for kind in ("plots", "maps")] == [2, 24]
    local = [world / name for name in ("savo0440.16d.Z", "suth0440.16d.Z", "esa18836.sp3")]
    cli("process", *local, "--index=fp_station", "--systems=G", "--jobs=1", "--out", tmp_path / "local")
    assert results(out) == results(tmp_path / "local") and len(results(out)) == 2


def test_a_second_run_fetches_nothing_and_a_dry_run_lists_what_is_left(run, rbmc, tmp_path):
    dry = run(*ON_DAY, "--dry-run", "--store", tmp_path / "store")
    paths = broadcast_path(), rbmc_path("BELE"), rbmc_path("SAVO")
    assert (dry.status, dry.out.split()) == (0, [f"{rbmc.url}/{path}" for path in paths])
    assert not rbmc.sent and {each.name for each in tmp_path.iterdir()} == {"settings.toml", "web"}

    assert run(*ON_DAY, "--station", "bele").status == 0 and stations(tmp_path) == ["BELE"]
    dry = run(*ON_DAY, "--dry-run")
    assert dry.out.split() == [f"{rbmc.url}/{paths[2]}"] and "1 file to download, and 2 already" in dry.err
    run(*ON_DAY)
    before, again = results(tmp_path / "out"), run(*ON_DAY)
    assert "downloaded 0 files" in again.err and results(tmp_path / "out") == before
    assert rbmc.sent == [(path, 0) for path in paths]
    assert json.loads((tmp_path / "out/BELE/station.json").read_text())["network"] == "RBMC"


def test_a_station_is_processed_while_a_later_one_downloads(run, rbmc, monkeypatch):
    processed, show, waits = threading.Event(), Report.show, []

    def watch(report, event):
        show(report, event)
        if report.summaries:
            processed.set()

    monkeypatch.setattr(Report, "show", watch)
    rbmc.before_sending = lambda path: "SAVO" in path and waits.append(processed.wait(120))
    assert (run(*ON_DAY).status, waits) == (0, [True])


def test_a_terminal_sees_the_progress_of_downloads(run, rbmc, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert "downloading" in run(*ON_DAY).err


def test_what_is_lacking_is_listed_at_the_end_and_the_rest_completes(run, rbmc, tmp_path):
    done = run(*ON_DAY, "--to", "2024-012", "--station", "Bele,savi")
    assert (done.status, stations(tmp_path)) == (1, ["BELE"])
    assert done.err.splitlines()[-3:] == [
        "error: BELE: there is no file for 2024-01-11 to 2024-01-12.",
        "error: there is no station SAVI for 2024-01-10 to 2024-01-12. The nearest names are SAVO, BELE.",
        "2 failures: see above.",
    ]
    done = run(*ON_DAY, "--to", "2024-011")
    assert done.status == 1 and "error: RBMC has no files for 2024-01-11, at http://127" in done.err


def test_a_bad_file_gives_way_to_the_days_other_one_or_else_fails(run, rbmc, data, tmp_path):
    rbmc.put(f"{RBMC}/dados/2024/010/bele0101.zip", zipped({"bele0101.24o": excerpt(data, version=2)}))
    for station in ("BELE", "SAVO"):
        rbmc.put(rbmc_path(station), ERROR_PAGE)
    done = run(*ON_DAY)
    assert (done.status, stations(tmp_path)) == (1, ["BELE"])
    assert re.search("warning: BELE 2024-01-10: http.*error page. Another file of that day is used", done.err)
    assert re.search("error: SAVO 2024-01-10: http.*error page. Run again later", done.err)
    assert not list((tmp_path / "cache").rglob("*_MO.crx.gz"))


def test_a_zip_brings_its_orbits_and_its_names_go_nowhere(run, web, data, tmp_path):
    members = {"../../../x.24o": excerpt(data), f"{tmp_path}/x.24n": (data / GPS_NAV).read_bytes()}
    web.put(f"{RBMC}/dados/2024/010/poal0101.zip", zipped(members))
    done = run(*ON_DAY)
    assert (done.status, stations(tmp_path)) == (0, ["POAL"]) and not list(tmp_path.rglob("x.24*"))
    assert "warning: no orbits could be fetched for 2024-01-10" in done.err


def test_networks_combine_and_the_first_named_has_a_shared_station(run, rbmc, data, tmp_path):
    igs = f"{IGS}/obs/2024/010"
    rbmc.put(f"{igs}/BELE00BRA_R_20240100000_01D_30S_MO.crx.gz", packed_excerpt(data))
    rbmc.put(f"{igs}/dgar0100.24d.gz", packed_excerpt(data))
    assert run("--network", "IGS", *ON_DAY).status == 0
    sites = {path.parent.name: json.loads(path.read_text()) for path in tmp_path.glob("out/*/station.json")}
    networks = {name: site["network"] for name, site in sites.items()}
    assert networks == {"BELE": "IGS", "DGAR": "IGS", "SAVO": "RBMC"}


def test_the_pieces_of_a_day_give_the_rows_of_the_whole(run, rbmc, data, tmp_path):
    for hour, start in (("00", 0), ("01", 20)):
        name = f"BELE00BRA_R_2024010{hour}00_15M_01S_MO.crx.gz"
        rbmc.put(f"{RBMC}/dados_RINEX3_1s/2024/010/{hour}/{name}", packed_excerpt(data, start, start + 20))
    run(*ON_DAY, "--station", "BELE", "--out", tmp_path / "whole")
    assert run("--network", "rbmc-1s", "--from", DAY).status == 0
    assert results(tmp_path / "out") == results(tmp_path / "whole") != {}


def test_a_new_network_needs_only_settings(run, rbmc, site, data, tmp_path):
    site.put("pub/PPTE/24/01/10/PPTE010A.24O", excerpt(data))
    more = f'[networks.Mine]\nbase = "{site.url}/pub"\n'
    more += 'paths = "{STATION}/{yy}/{month}/{day}/{station}{doy}?.{yy}o"'
    assert run("--network", "mine", "--from", DAY, more=more).status == 0 and stations(tmp_path) == ["PPTE"]


def test_named_stations_need_no_listing(run, rbmc, data, tmp_path):
    rbmc.put(f"{RBMC}/dados/2024/010/poal0101.zip", zipped({"poal0101.24o": excerpt(data)}))
    rbmc.faults |= {f"{RBMC}/{folder}/2024/010/": [403] * 2 for folder in ("dados", "dados_RINEX3")}
    done = run(*ON_DAY)
    assert done.status == 1 and "can't be listed: the server answers 403" in done.err
    assert run(*ON_DAY, "--station", "poal").status == 0 and stations(tmp_path) == ["POAL"]


def test_an_unreachable_network_is_named_once_and_its_cache_still_serves(run, rbmc, tmp_path):
    run(*ON_DAY, "--station", "BELE", "--out", tmp_path / "first")
    with dead_port() as port:
        layouts = rbmc.layouts().replace(rbmc.url, f"http://127.0.0.1:{port}")
        done = run(*ON_DAY, "--to", "2024-01-30", layouts=layouts)
    (error,) = re.findall("error: .*", done.err)
    assert "RBMC at http://127.0.0.1" in error and "can't be reached (Connection refused)" in error
    assert (done.status, stations(tmp_path)) == (1, ["BELE"])


def test_a_login_that_is_wanted_shows_its_lines_and_a_wrong_one_is_named(run, serving, tmp_path, monkeypatch):
    asked = ("--network", "gnss-sp", "--from", DAY)
    with serving(tmp_path / "site", ("ana", "senha")) as site:
        more = own_network(site, ["{year}/{doy}/{station}.zip"])
        done = run(*asked, more=more)
        lines = 'user = "YOUR_ACCOUNT"\npassword_env = "GNSS_SP_PASSWORD"\n'
        assert done.status == 1 and "wants a login" in done.err and f"[networks.gnss-sp]\n{lines}" in done.err
        monkeypatch.setenv("GNSS_SP_PASSWORD", "hunter2")
        done = run(*asked, more=more + lines)
        assert done.status == 1 and "the login is refused" in done.err and "hunter2" not in done.err


# For 2020-06-25, which is in GPS week 2111, the best first.
ORBITS = [
    f"{ESA}/2111/ESA0MGNFIN_20201770000_01D_05M_ORB.SP3.gz",
    "download/CODE_MGEX/CODE/2020/COD0MGXFIN_20201770000_01D_05M_ORB.SP3.gz",
    f"{IGS}/products/2111/IGS0OPSFIN_20201770000_01D_15M_ORB.SP3.gz",
    f"{ESA}/2111/ESA0OPSRAP_20201770000_01D_05M_ORB.SP3.gz",
    f"{IGS}/products/2111/IGS0OPSRAP_20201770000_01D_15M_ORB.SP3.gz",
    f"{ESA}/2111/ESA0OPSULT_20201770000_02D_05M_ORB.SP3.gz",
    f"{ESA}/2111/ESA0OPSULT_20201761800_02D_15M_ORB.SP3.gz",
]


def test_the_best_orbits_on_offer_are_chosen(run, web):
    broadcast = broadcast_path(day := date(2020, 6, 25))
    for path in (rbmc_path("BELE", day), broadcast):
        web.put(path, b"x")
    chosen = []
    for path in [broadcast, *reversed(ORBITS)]:
        web.put(path, b"x")
        done = run("--network", "rbmc", "--from", day, "--dry-run")
        assert done.out.split()[:-1] == [f"{web.url}/{each}" for each in dict.fromkeys([path, broadcast])]
        chosen += re.findall(r"the orbits are (\S+)", done.err)
    assert chosen == ["broadcast"] + ["ultra-rapid"] * 2 + ["rapid"] * 2 + ["final"] * 3
    only = '[downloads]\norbit_archives = ["IGS"]'
    assert run("--network", "rbmc", "--from", day, "--dry-run", more=only).out.split()[0].endswith(ORBITS[2])


def test_a_broadcast_file_from_before_its_day_was_over_is_fetched_anew(run, rbmc, tmp_path):
    run(*ON_DAY, "--station", "BELE")
    (cached,) = (tmp_path / "cache").rglob("BRDC00IGS*.gz")
    os.utime(cached, (1_704_888_000,) * 2)  # noon of that day
    for _ in range(2):
        run(*ON_DAY, "--station", "BELE")
    assert rbmc.sent.count((broadcast_path(), 0)) == 2


def test_own_files_get_orbits_only_when_asked(run, rbmc, data, tmp_path):
    (own := tmp_path / "bele0100.24o").write_bytes(excerpt(data))
    done = run(own)
    assert done.status == 1 and "--fetch-orbits" in done.err and not rbmc.asked
    assert run(own, "--fetch-orbits", "--dry-run").out == f"{rbmc.url}/{broadcast_path()}\n"
    assert not (tmp_path / "out").exists()
    assert run(own, "--fetch-orbits").status == 0 and stations(tmp_path) == ["BELE"]


@pytest.mark.parametrize(("last", "days"), [(b"00 00 00", ["010"]), (b"00 00 30", ["010", "011"])])
def test_a_file_that_passes_midnight_gets_the_orbits_of_both_days(run, web, data, tmp_path, last, days):
    text = excerpt(data, 0, 3).replace(b"> 2024 01 10 00 01 00", b"> 2024 01 11 " + last)
    (own := tmp_path / "a.gz").write_bytes(gzip.compress(text))
    run(own, "--fetch-orbits", "--dry-run")
    assert sorted(re.findall(r"BRDC/2024/(\d+)/BRDC00IGS", str(web.asked))) == days


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "give files or folders, or --network NAME with --from DATE"),
        ("--network rbmc", "--network needs its days"),
        ("--network rbmc --to 2024-010", "--network needs its days"),
        ("--network rbcm --from 2024-010", "no network 'rbcm'. The nearest names are rbmc"),
        ("--network rbmc igs --from 2024-010", "Join several networks or stations with commas"),
        (
            "--network rbmc --from 01/02/2024",
            "--from 01/02/2024 is ambiguous: it may be 2024-02-01 or 2024-01-02",
        ),
        ("--network rbmc --from 2024-011 --to 2024-010", "--to 2024-01-10 is before --from 2024-01-11"),
        ("--network rbmc --from 2004-011 --to 2024-010", "a run takes up to 3,660"),
        ("--network rbmc --date 2024-01-10", "--date is for RTCM captures"),
        ("--network rbmc --from 2024-010 --position 6378137,0,0", "--position is for one station"),
        (f"--network rbmc --from 2024-010 --cache {__file__}/x", "Pass --cache a folder"),
        (". --from 2024-010", "--from is for the days of a network"),
        (". --dry-run", "--dry-run lists downloads"),
    ],
)
def test_a_bad_request_is_refused_before_any_connection(run, web, arguments, words):
    done = run(*arguments.split())
    assert (done.status, web.asked) == (2, []) and words in done.err


def test_the_cache_is_that_of_the_flag_the_variable_the_file_or_the_user(cli, rbmc, tmp_path, monkeypatch):
    def cache(more, *flags):
        (tmp_path / "settings.toml").write_text(rbmc.layouts() + more)
        return cli("process", *ON_DAY, "--dry-run", *flags).err.split()[-1].rstrip(".")

    monkeypatch.setenv("IONOWATCH_CONFIG", str(tmp_path / "settings.toml"))
    assert cache("") == str(tmp_path / "usual/ionowatch")
    assert cache(more := '[downloads]\ncache = "file"') == str(tmp_path / "file")
    monkeypatch.setenv("IONOWATCH_CACHE", str(tmp_path / "variable"))
    assert cache(more) == str(tmp_path / "variable")
    assert cache(more, "--cache", tmp_path / "flag") == str(tmp_path / "flag")


def test_the_igs_serves_days_before_the_long_names_and_files_that_are_plain(run, web):
    orbits = f"{IGS}/products/orbits/1481/igs14812.sp3.Z"
    names = "acor1480.08o.gz", "MADR00ESP_R_20081480000_01D_15S_MO.rnx.gz", "tlse1480.08d.Z"
    paths = [orbits, *(f"{IGS}/obs/2008/148/{name}" for name in names)]
    for path in (*paths, orbits.replace("igs14812", "igr14812"), paths[-1].replace("08d", "08o")):
        web.put(path, b"x")
    done = run("--network", "igs", "--from", "2008-148", "--dry-run")
    assert (done.status, done.out.split()) == (0, [f"{web.url}/{path}" for path in paths])
