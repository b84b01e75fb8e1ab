"""The real inputs with one fault each, through the command."""

import json
import math
import re

import numpy as np
import pandas as pd
import pytest

from ionowatch.cli.main import main

KEYS = ["satellite", "index", "start_gps"]


class Run:
    def __init__(self, status, said, out):
        self.status, self.said, self.out = status, said, out
        self.warnings = re.findall(r"(?m)^warning: (.*)", said)

    def table(self, name=""):
        files = sorted((self.out / name).glob("*/*.csv"))
        return (
            pd.concat(map(pd.read_csv, files)) if files else pd.DataFrame(columns=[*KEYS, "value", "level"])
        )

    def values(self, index=None):
        rows = self.table().set_index(KEYS).sort_index()
        return rows if index is None else rows.xs(index, level="index").value


@pytest.fixture
def run(data, tmp_path, capsys):
    def run(path, *flags, orbits="nav.rnx.gz"):
        case, out = data / "cases" / path.partition("/")[0], tmp_path / str(len(list(tmp_path.iterdir())))
        out.mkdir()
        words = [data / "cases" / path, "--orbits", case / orbits, "--out", out, "--jobs", "1", *flags]
        status = main(["process", *map(str, words)])
        return Run(status, "".join(capsys.readouterr()), out)

    return run


@pytest.mark.parametrize(
    ("path", "twin", "warning"),
    [
        ("wrong-header-position/other-continent.crx.gz", "clean.crx.gz", "8,040 km from where its codes"),
        ("wrong-header-position/other-station.crx.gz", "clean.crx.gz", "2,301 km from where its codes"),
        ("decimal-commas/body-only.rnx.gz", "clean.crx.gz", None),
        ("decimal-commas/everywhere.rnx.gz", "clean.crx.gz", None),
        ("decimal-commas/position-only.crx.gz", "clean.crx.gz", None),
        ("phase-units-and-sign/metres.crx.gz", "clean.crx.gz", "is in metres"),
        ("phase-units-and-sign/sign.crx.gz", "sign-clean.crx.gz", "opposite sign"),
        ("beidou-b1c-in-rinex-303/version-303.crx.gz", "clean.crx.gz", "another frequency"),
        ("code-only-steps/steps.crx.gz", "clean.crx.gz", None),
        ("system-silently-absent/code-1W-phase-1C.crx.gz", "clean.crx.gz", None),
        ("files-for-each-system/in", "clean.crx.gz", None),
    ],
)
def test_a_mended_fault_gives_the_rows_of_its_twin(run, path, twin, warning):
    found, clean = run(path), run(f"{path.partition('/')[0]}/{twin}")
    assert (found.status, clean.warnings) == (0, [])
    assert [bool(warning) and warning in each for each in found.warnings] == [True] * bool(warning)
    found, clean = found.values(), clean.values()
    assert len(clean) > 100 and found.index.equals(clean.index) and found.samples.equals(clean.samples)
    if "metres" in path:  # whole millimetres are five times as coarse as the twin's thousandths of a cycle
        roti = found.index.get_level_values("index") == "roti"
        np.testing.assert_allclose(found.value[roti], clean.value[roti], atol=0.01)
    else:
        np.testing.assert_allclose(found.value, clean.value, 1e-3, 1e-5)
    for column in ("elevation_deg", "ipp_lat_deg", "ipp_lon_deg"):
        np.testing.assert_allclose(found[column], clean[column], atol=0.002)


def test_the_position_of_the_codes_is_stored_and_reported(run):
    found, clean = (
        run("wrong-header-position/other-station.crx.gz"),
        run("wrong-header-position/clean.crx.gz"),
    )
    one, other = (json.loads((each.out / "BELE/station.json").read_text()) for each in (found, clean))
    assert math.dist(one["position_m"], other["position_m"]) < 100
    assert (set(found.table("quality").position), set(clean.table("quality").position)) == (
        {"replaced"},
        {"confirmed"},
    )


def test_orbits_in_semicircles_are_refused_by_name(run):
    found = run("navigation-in-semicircles/opec.rnx.gz")
    assert found.status == 1 and found.table().empty
    assert re.search(r"error: OPEC.*orbits of C05, .*C30 disagree with the codes", found.said)
    clean = run("navigation-in-semicircles/opec.rnx.gz", orbits="clean.sp3.gz")
    assert clean.table().query("satellite == 'C30'").elevation_deg.max() > 75 and "disagree" not in clean.said


def test_a_rover_keeps_its_roti_and_gets_no_sigma_phi(run):
    rover, base = run("moving-receiver/rover.rnx.gz"), run("moving-receiver/clean-nearby-base.rnx.gz")
    assert (len(rover.warnings), base.warnings) == (1, []) and "antenna moves" in rover.warnings[0]
    assert not set(rover.table()["index"]) & {"sigma_phi", "s_phi", "sigma_chain"}
    assert 0 < rover.values("roti").max() < 0.2 and base.values("sigma_phi").max() < 0.1


def test_a_receiver_that_slips_all_the_time_gives_no_level(run):
    found = run("faulty-receiver/ceda.rnx.gz")
    assert "unfit" in found.warnings[0] and "receiver unfit" in found.said
    assert found.table().level.isna().all()
    assert (found.table("quality").receiver == "unfit").mean() > 0.9


@pytest.mark.parametrize("name", ["tag-step-400us", "tag-jitter-200us", "clock-step-100us"])
def test_steps_under_a_millisecond_are_no_scintillation(run, name):
    found, clean = (run(f"sub-millisecond-steps/{each}.crx.gz") for each in (name, "clean"))
    assert len(clean.values("sigma_phi")) > 15
    pd.testing.assert_series_equal(found.values("sigma_phi"), clean.values("sigma_phi"), atol=0.01)
    assert found.table("quality").clock_steps.sum() > 0 == clean.table("quality").clock_steps.sum()


def test_galileo_with_e5ab_gives_rows_and_says_so(run):
    found, clean = (run(f"system-silently-absent/{name}.crx.gz") for name in ("galileo-e1-e5ab", "clean"))
    pd.testing.assert_series_equal(found.values("roti"), clean.values("roti"), atol=0.03)
    galileo = found.table("tracking").query("satellite.str.startswith('E') and samples > 0")
    assert set(galileo.second_signal) == {"8X"} and "Galileo 1X+8X" in found.said


def test_each_system_has_its_own_rate(run):
    rows = run("systems-at-different-rates/mixed_2024-01-01.rtcm3").table().query("index == 'sigma_phi'")
    assert set(zip(rows.satellite.str[0], rows.sampling_s, strict=True)) == {("G", 1), ("E", 2)}
    assert rows.value.max() < 0.1


def test_two_sites_with_one_file_name_stay_two(run):
    assert set(run("two-stations-merged").table().station) == {"NORTE", "SUL"}


def test_inspect_reports_the_quality_with_or_without_orbits(data, capsys):
    case = data / "cases/faulty-receiver"
    for orbits in ([], ["--orbits", str(case / "nav.rnx.gz")]):
        assert main(["inspect", str(case / "ceda.rnx.gz"), "--json", *orbits]) == 0
        said = capsys.readouterr()
        (report,) = json.loads(said.out)["quality"]
        assert report["verdicts"]["position"] == ("confirmed" if orbits else "unchecked")
        assert (report["verdicts"]["receiver"], "unfit" in said.err) == ("unfit", True)
        assert 0.7 < report["completeness"] < 0.9 and report["dropped"]["no_pair"] > 100
