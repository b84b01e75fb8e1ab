import json

from tests.pipeline.ingest.texts import FILES


def test_observations_as_json(data, cli):
    found = json.loads(cli("inspect", data / FILES[3], "--json").out)
    expected = {
        "station": "BELE",
        "format": "RINEX 3.05 obs, CRINEX 3.0",
        "epochs": 2880,
        "first_gps": "2024-01-10T00:00:00",
        "last_gps": "2024-01-10T23:59:30",
        "interval_s": 30,
        "indices": ["roti", "fp", "irot", "fp_station", "roti_30s", "aatr", "slips", "impact"],
    }
    assert found.items() >= expected.items()
    assert {"G05", "R01", "E11", "C19"} <= set(found["satellites"])
    assert found["pairs"]["G"] == ["L1C", "L2W"]


def test_what_is_missing_is_said(data, cli):
    assert "takes it from the codes" in cli("inspect", data / "pru1_2011-305/PRU1305_union_15secondi.11o").out
    assert "too slow    for sigma_phi" in cli("inspect", data / FILES[3]).out
    assert "these are orbits" in cli("inspect", data / "world_2016-044/esa18836.sp3").out
    assert "two frequencies" in cli("inspect", data / "formats/obs3_4/gps.23O.gz").out


def test_an_unknown_file(cli):
    done = cli("inspect", __file__, "--json")
    assert (done.status, done.out, "the format is unknown" in done.err) == (1, "", True)
