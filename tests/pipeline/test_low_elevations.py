"""The editor, the trend and the checks on sound stations, down to 10°."""

import datetime
import re
from functools import cache

import pytest

from ionowatch.cli.main import main
from ionowatch.gnss.satellites import NUMBERS, PER_SYSTEM
from ionowatch.gnss.time import DAY_MS, format_time
from ionowatch.model.blocks import ObservationsWithGeometry, Values
from ionowatch.model.indices import INDEX_NUMBERS
from ionowatch.model.quality import QualityReport
from ionowatch.model.results import StationSite
from ionowatch.model.settings import Settings
from ionowatch.products.charts.chart import day_chart
from ionowatch.products.charts.data import ChartData
from ionowatch.products.charts.summary import summary_page
from ionowatch.products.period import TimeSpan
from ionowatch.products.style import DrawingOptions
from ionowatch.run.batch.events import Caution, Failure
from ionowatch.run.batch.plan import BatchRequest
from ionowatch.run.batch.runner import each_station
from ionowatch.run.batch.station import read_station
from ionowatch.run.pipeline import Pipeline
from tests.pipeline.edit.proven import entered, proven_slips
from tests.runs import by_window, real_day

TUNED_ON = ("world_2016-044", "bele_2024-010", "esbc_2020-177", "pru1_2011-305")
KEPT_APART = ("tec_2016-001_002", "tec_2020-303", "iberia_2008-148", "nya1_2024-127", "nya1_2024-128")
QUIET_1_HZ = (
    "areq_2010-015_1hz",
    "tlse_2024-001_1hz",
    "rtcm/week-rollover-STR17.rtcm3",
    "rtcm/week-rollover-STR24.rtcm3",
)


def stations(data, path):
    """Each station's name and observations. Nothing in reading them may give a warning."""

    def work(request, orbits, job):
        items = list(read_station(request, orbits, job))
        assert not [each for each in items if isinstance(each, Caution | Failure)]
        yield (
            job.station,
            ObservationsWithGeometry.join(
                [each for each in items if isinstance(each, ObservationsWithGeometry)]
            ),
        )

    request = BatchRequest((data / path,), Settings(), indices=("roti",), day=datetime.date(2018, 7, 14))
    return (each for each in each_station(request, work) if type(each) is tuple)


def run(block, mask):
    pipeline, report = Pipeline(Settings(mask=mask)), QualityReport()
    step = pipeline.push(block)
    report.add(step.tables)
    return (
        Values.join([step.values, pipeline.flush()]),
        step.detrended,
        [each for each in report.findings() if each.is_fault],
    )


@cache
def world(data):
    return dict(stations(data, "world_2016-044"))


@pytest.mark.parametrize("folders", [TUNED_ON, KEPT_APART], ids=["tuned on", "kept apart"])
def test_proven_slips_stay_out_of_roti_and_no_sound_station_is_doubted(data, folders):
    proven = missed = 0
    for name, block in (each for folder in folders for each in stations(data, folder)):
        values, samples, faults = run(block, 10)
        assert faults == run(block, 35)[2] == [], name
        slips = proven_slips(block)
        proven += len(slips)
        missed += len(entered(slips, values[values.index == INDEX_NUMBERS["roti"]], samples))
    print(f"{missed} of {proven} proven slips are in a full window")
    assert proven > 200 and missed <= 0.003 * proven


@pytest.mark.parametrize(
    ("station", "satellite", "start", "highest"),
    [
        ("SAVO", "G11", "02:40", 2),
        ("SAVO", "G11", "02:55", 2),
        ("BSHM", "R21", "22:15", 1.1),
        ("TLSE", "R24", "05:40", 1),
    ],
)
def test_low_slips_give_no_roti_of_their_own(data, station, satellite, start, highest):
    values = run(world(data)[station], 10)[0]
    assert NUMBERS[satellite] in values.satellite
    assert by_window(values, "roti").get((satellite, f"2016-02-13T{start}:00"), (0, 0))[0] < highest


def test_15_s_agrees_with_30_s_in_a_slip_and_in_a_gradient(data):
    fine, coarse = (by_window(run(real_day(data, name), 10)[0], "roti") for name in ("BELE15", "BELE"))
    gradient, slip = ("E27", "2024-01-10T00:00:00"), ("R12", "2024-01-10T02:25:00")
    assert fine[gradient] == pytest.approx(coarse[gradient], abs=0.01) and fine[gradient][0] > 1.5
    assert fine.get(slip, (0, 0))[0] < 0.6


@pytest.mark.parametrize("name", ["BELE", "BELE15", "NYA1"])
def test_a_file_of_one_system_that_starts_in_a_storm_is_not_unfit(data, name):
    day = real_day(data, name)
    for system in (0, 1, 2):
        own = day[day.satellite // PER_SYSTEM == system]
        for piece in own.split(1_800_000):
            assert run(piece, 35)[2] == [], (system, format_time(piece.gps_ms[0]))


def test_a_smooth_bend_is_no_irregularity(data):
    values = run(world(data)["BSHM"], 20)[0]
    assert by_window(values, "fp")["G28", "2016-02-13T11:45:00"][0] < 0.2
    assert by_window(values, "fp_station")["", "2016-02-13T11:00:00"][0] < 100


@pytest.mark.parametrize("path", QUIET_1_HZ)
def test_no_quiet_satellite_scintillates(data, path):
    ((_, block),) = stations(data, path)
    values, _, faults = run(block, 10)
    sigma_phi = values.value[values.index == INDEX_NUMBERS["sigma_phi"]]
    print(f"{path}: the highest σφ is {sigma_phi.max():.2f}")
    assert len(sigma_phi) > 400 and sigma_phi.max() < 0.2 and not faults


def test_a_satellite_that_is_lost_in_a_bubble_is_not_calm(data, tmp_path, capsys):
    values = run(world(data)["SAVO"], 35)[0]
    day = ChartData(
        StationSite("SAVO"),
        TimeSpan.of_day(int(values.gps_ms[0]) // DAY_MS * DAY_MS),
        Settings(),
        False,
        values[values.gps_ms % DAY_MS > 0],
    )
    roti = day.settings.indices["roti"]
    assert list(day.lost(roti)[5:9]) == [False, True, True, False] and (day.by_window(roti)[6:8] < 0.2).all()
    for figure in (
        day_chart(day, roti, DrawingOptions(tmp_path, ("roti",))),
        summary_page(day, DrawingOptions(tmp_path, ("roti",))),
    ):
        assert figure.findobj(lambda artist: artist.get_gid() == "signal lost")
    assert (
        main(
            [
                "process",
                str(data / "world_2016-044"),
                "--station",
                "SAVO",
                "--out",
                str(tmp_path),
                "--mask",
                "29",
            ]
        )
        == 0
    )
    said = capsys.readouterr()
    assert re.search(r"ROTI .*, signal lost 0\.\d+ h", said.out) and "made for a mask of 35°" in said.err
