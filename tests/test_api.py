import inspect

import pandas as pd
import pytest

import ionowatch
from ionowatch.cli.main import main
from tests.runs import PRU1_POSITION_M


def test_the_table_equals_the_csv(data, tmp_path):
    files = [data / "iberia_2008-148/acor1480.08o.gz", data / "iberia_2008-148/igs14812.sp3"]
    table = pd.DataFrame(ionowatch.process(files[0], orbits=str(files[1]), mask=20))
    main(["process", *map(str, files), "--mask", "20", "--out", str(tmp_path)])
    written = pd.read_csv(tmp_path / "ACOR/2008-05-27.csv", parse_dates=["start_gps"])
    written = written.fillna({"satellite": "", "level": ""})
    assert len(table) > 5000
    pd.testing.assert_frame_equal(table, written, check_dtype=False, rtol=1e-12)


def test_a_fault_is_an_error_only_if_nothing_is_left(data):
    with pytest.raises(ionowatch.InputError, match="no orbits"):
        ionowatch.process(data / "iberia_2008-148/acor1480.08o.gz")
    with pytest.warns(ionowatch.InputWarning, match="no orbits"):
        table = ionowatch.process(
            [data / "iberia_2008-148/acor1480.08o.gz", data / "areq_2010-015_1hz"], index=["roti"]
        )
    assert set(table["station"]) == {"AREQ"}


def test_no_rows_are_an_empty_table_and_a_reason(data):
    with pytest.warns(ionowatch.InputWarning, match="too slow"):
        table = ionowatch.process(data / "iberia_2008-148", station="ACOR", index="sigma_phi")
    assert pd.DataFrame(table).shape == (0, 14)


def test_station_and_position(data):
    table = ionowatch.process(data / "pru1_2011-305", station="pru1", position=PRU1_POSITION_M, systems="G")
    assert set(table["station"]) == {"PRU1"}


def test_the_public_names_stay():
    assert set(ionowatch.__all__) >= {"InputError", "InputWarning", "process", "read", "tec"}
    assert {*inspect.signature(ionowatch.process).parameters} >= {
        "paths",
        "orbits",
        "index",
        "station",
        "position",
    }
