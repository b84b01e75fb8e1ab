"""The study of an event, on BELE's night of bubbles: figures, and maps of TEC that RTKLIB positions with."""

import shutil
import subprocess

import hatanaka
import numpy as np
import pytest

from ionowatch.cli.main import main
from ionowatch.products.csv.sites import read_site

HOUR = ("--from", "2024-01-10T01:00", "--to", "2024-01-10T02:00")
STEM = "2024-01-10_0100_2024-01-10_0200"


@pytest.fixture(scope="module")
def results(data, tmp_path_factory):
    files = [
        data / "bele_2024-010" / name for name in ("bele0100.24d.gz", "dgar0100.24o.gz", "brdc0100.24n.gz")
    ]
    out = tmp_path_factory.mktemp("event")
    assert (
        main(
            [
                "process",
                *map(str, files),
                f"--out={out}",
                "--tec",
                "--index=roti,slips",
                "--systems=G",
                "--jobs=1",
            ]
        )
        == 0
    )
    return out


def names_in(folder):
    return sorted(path.name for path in folder.rglob("*.*"))


def test_a_station_gets_every_figure(cli, results, tmp_path):
    done = cli(
        "draw", results, *HOUR, "--station=bele", "--figures=all", "--satellite=g14,G99", "--out", tmp_path
    )
    assert (done.status, done.out) == (0, f"11 figures in {tmp_path / 'figures'}\n")
    assert done.err == "note: BELE has no data of G99 in that time.\n"
    endings = [f"{kind}_{name}" for kind in ("keogram", "sky", "tracks") for name in ("roti", "vtec", "dtec")]
    assert names_in(tmp_path) == sorted(f"BELE_{STEM}_{ending}.png" for ending in ("G14", "stack", *endings))


def test_several_stations_also_get_figures_together(cli, results, tmp_path):
    shutil.copytree(results, tmp_path, ignore=shutil.ignore_patterns("tec"), dirs_exist_ok=True)
    done = cli("draw", tmp_path, *HOUR, "--figures=keogram,stack", "--format=PDF", "--jobs=1")
    assert done.status == 0 and "BELE has no TEC in that time, which --figures stack needs" in done.err
    assert names_in(tmp_path / "figures") == [
        f"{name}_{STEM}_keogram_roti.pdf" for name in ("BELE", "DGAR", "network")
    ]


def test_noon_to_noon_takes_the_dates_of_the_evenings(cli, results, tmp_path):
    flags = ("--station=bele", "--index=roti", "--plots", "--noon-to-noon", "--to=2024-01-09")
    assert cli("draw", results, *flags, "--out", tmp_path).status == 0
    assert names_in(tmp_path) == ["BELE_2024-01-09_night_roti.png", "BELE_2024-01-09_night_summary.png"]


def test_process_computes_the_tec_that_a_figure_needs(process, data, tmp_path):
    files = (data / "bele_2024-010" / name for name in ("dgar0100.24o.gz", "brdc0100.24n.gz"))
    done = process(
        *files, "--index=roti", "--systems=G", "--figures=stack", "--satellite=G10,G23", "--noon-to-noon"
    )
    assert done.status == 0
    assert names_in(tmp_path / "out/figures") == [
        f"DGAR_2024-01-{day}_night_stack.png" for day in ("09", "10")
    ]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--figures=keograms"], "give all, or any of satellites, stack, keogram"),
        (["--plots", "--format=jpg"], "any of png, pdf, svg"),
        (["--figures=sky", "--satellite=14"], "give names like G14"),
        (["--plots", "--satellite=G14"], "Add --figures"),
        (["--tables", "--noon-to-noon"], "is for charts and figures"),
    ],
)
def test_a_bad_flag_is_refused_before_any_work(cli, tmp_path, flags, cause):
    for command in ("process", "draw"):
        done = cli(command, tmp_path, *flags)
        assert done.status == 2 and cause in done.err


@pytest.mark.skipif(not shutil.which("rnx2rtkp"), reason="RTKLIB's rnx2rtkp is not installed")
def test_rtklib_positions_on_one_frequency_with_our_ionex(cli, results, data, tmp_path):
    flags = ("--maps", "--index=vtec", "--from=2024-01-10T17:00", "--to=2024-01-10T17:30")
    assert "1 IONEX file" in cli("draw", results, *flags, "--out", tmp_path).out
    [ionex] = tmp_path.glob("maps/*.24i")
    for name, packed in (("bele.24o", "bele0100.24d.gz"), ("brdc.24n", "brdc0100.24n.gz")):
        (tmp_path / name).write_bytes(hatanaka.decompress(data / "bele_2024-010" / packed))

    def errors_m(correction):
        settings = f"pos1-ionoopt={correction}\npos1-tropopt=saas\npos1-frequency=l1\nfile-ionofile={ionex}\n"
        (tmp_path / "rtklib.conf").write_text(settings)
        command = "rnx2rtkp -k rtklib.conf -p 0 -m 20 -e -ts 2024/01/10 17:00:00 -te 2024/01/10 17:29:45"
        lines = subprocess.run(
            [*command.split(), "bele.24o", "brdc.24n"],
            cwd=tmp_path,
            capture_output=True,
            check=True,
            text=True,
        ).stdout.splitlines()
        positions_m = np.loadtxt(lines, comments="%", usecols=(2, 3, 4))
        return np.linalg.norm(positions_m - read_site(results, "BELE").position_m, axis=1)

    errors = {correction: errors_m(correction) for correction in ("ionex-tec", "brdc", "off")}
    assert {len(each) for each in errors.values()} == {120}
    ours, broadcast, none = (np.sqrt(np.mean(each**2)) for each in errors.values())
    assert ours < none / 4 and ours < broadcast
