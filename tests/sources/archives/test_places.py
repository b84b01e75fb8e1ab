"""Stations chosen by place."""

import pytest

from ionowatch.model.station_choice import StationChoice
from tests.sources.archives.servers import ERROR_PAGE, ESA, RBMC, zipped
from tests.sources.archives.test_process import stations

IN_2016 = ("--network", "rbmc", "--from", "2016-044", "--index", "roti")


@pytest.fixture
def world(web, data):
    for code in ("savo", "brmu", "suth"):
        (path,) = (data / "world_2016-044").glob(f"{code}0440.16*")
        web.put(f"{RBMC}/dados/2016/044/{code}0441.zip", zipped({path.name: path.read_bytes()}))
    web.put(f"{ESA}/1883/esa18836.sp3.Z", (data / "world_2016-044/esa18836.sp3").read_bytes())
    return web


@pytest.mark.parametrize(
    ("flags", "chosen"),
    [
        ("--region -35,35,-75,-34", ["brmu", "savo"]),
        ("--region -40,0,0,-100", ["suth"]),
        ("--near -13,-38.5 --radius 100km", ["savo"]),
        ("--near -33,9;18,4 --count 2", ["savo", "suth"]),
        ("--near -33.9,18.4 --count 1 --region -35,5,-75,-34", ["savo"]),
        ("--near -13,-38.5 --count 1 --station brmu,suth", ["brmu"]),
    ],
)
def test_the_choice(run, world, tmp_path, flags, chosen):
    outcome = run(*IN_2016, "--dry-run", *flags.split())
    assert [url[-12:-8] for url in outcome.out.split() if url.endswith("zip")] == chosen
    assert outcome.status == 0 and not (tmp_path / "cache").exists()


def test_places_are_asked_for_once_and_only_the_chosen_are_kept(run, world, tmp_path):
    world.put(f"{RBMC}/dados/2016/044/oops0441.zip", ERROR_PAGE)
    outcome = run(*IN_2016, "--near", "-13,-38.5", "--count", 1)
    assert outcome.status == 0 and "no file gave the place of OOPS" in outcome.err
    assert stations(tmp_path) == ["SAVO"] and [path.name for path in tmp_path.glob("cache/**/*.zip")] == [
        "savo0441.zip"
    ]
    world.sent.clear()
    outcome = run(*IN_2016, "--near", "0,0", "--radius", 10)
    assert outcome.status == 1 and "The nearest is SUTH, at -32.4,20.8" in outcome.err
    assert [path[-12:-8] for path, _ in world.sent] == ["oops"]


def test_ones_own_files_are_chosen_alike(run, data, tmp_path):
    assert run(data / "world_2016-044", "--index", "roti", "--near", "-13,-38.5", "--count", 1).status == 0
    assert stations(tmp_path) == ["SAVO"]


def test_a_box_may_span_the_date_line_or_count_to_360():
    places = {"FIJI": (-18, 178), "SAMO": (-14, -172), "SAVO": (-13, -38)}
    assert (
        StationChoice((-20, 0, 170, -170)).among(places)
        == StationChoice((-20, 0, 170, 190)).among(places)
        == ["FIJI", "SAMO"]
    )
    assert StationChoice((-20, 0, 0, 360)).among(places) == list(places)


@pytest.mark.parametrize(
    "flags",
    [
        "--near 1,2",
        "--count 3",
        "--near 91,0 --count 1",
        "--near 1,2 --count 0",
        "--near 1,2 --radius nan",
        "--region 5,-5,0,9",
        "--region 1,2,3",
    ],
)
def test_a_wrong_flag_is_refused_before_any_request(run, web, flags):
    outcome = run(*IN_2016, *flags.split())
    assert outcome.status == 2 and not web.asked and any(flag in outcome.err for flag in flags.split()[::2])
