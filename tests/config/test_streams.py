from pathlib import Path

import pytest

from ionowatch.config import choose_streams, load, parse, stream_choice_warnings
from ionowatch.pipeline.ingest.ntrip import parse_sourcetable
from tests.paths import ROOT
from tests.pipeline.ingest.ntrip.mock import record, table

LISTED = parse_sourcetable(
    table(
        record("PPTE0", "1004,1012"),
        record("PPTE1"),
        record("BELE00BRA0", lat=-1.41),
        record("BASE1", lat=-5),
        record("BASE2", lat=-6),
        record("EPH", "1019"),
    )
)


def config_of(*casters, stations=None):
    mapping = {"casters": [{"url": "caster.example", **each} for each in casters], "stations": stations or {}}
    return parse(mapping, Path(), {})


def chosen(config, listed=LISTED, **options):
    return {s.station: s.mountpoint for s in choose_streams(config, config.casters[0], listed, **options)}


@pytest.mark.parametrize(
    ("caster", "expected"),
    [
        ({"mountpoints": "*"}, {"PPTE": "PPTE1", "BELE": "BELE00BRA0", "BASE1": "BASE1", "BASE2": "BASE2"}),
        ({"mountpoints": "pp*"}, {"PPTE": "PPTE1"}),
        ({"mountpoints": "*", "exclude": ["B*", "PPTE1"]}, {"PPTE": "PPTE0"}),
        ({"mountpoints": ["P*", "PPTE0"]}, {"PPTE": "PPTE0"}),
        ({"mountpoints": ["PPTE0", "PPTE1"]}, {"PPTE0": "PPTE0", "PPTE1": "PPTE1"}),
        ({"mountpoints": ["my.base"], "ephemerides": "EPH"}, {"EPH": "EPH", "MY_BASE": "my.base"}),
    ],
)
def test_the_choice(caster, expected):
    assert chosen(config_of(caster)) == expected


def test_names_need_no_sourcetable_and_relays_come_first():
    config = config_of({"mountpoints": ["B*", "PPTE0"], "ephemerides": "EPH"})
    streams = choose_streams(config, config.casters[0], None)
    assert [(s.station, s.is_relay, s.position_m) for s in streams] == [
        ("EPH", True, None),
        ("PPTE", False, None),
    ]


def test_a_stations_own_name_and_position_win():
    position_m = (3687624.3, -4620818.6, -2386880.3)
    stations = {"home": {"mountpoint": "PPTE0", "position": list(position_m)}}
    config = config_of({"mountpoints": ["P*", "BE*"]}, stations=stations)
    streams = {
        s.station: (s.mountpoint, s.position_m) for s in choose_streams(config, config.casters[0], LISTED)
    }
    assert streams == {"HOME": ("PPTE0", position_m), "BELE": ("BELE00BRA0", LISTED[2].position_m)}


def test_a_pattern_leaves_a_station_to_another_caster():
    config = config_of({"mountpoints": "*"}, {"mountpoints": "PPTE0"})
    assert set(chosen(config, taken={"BELE"})) == {"BASE1", "BASE2"}


def test_warnings():
    (caster,) = config_of({"mountpoints": ["X*", "EPH", "P*"]}).casters
    pattern, relay = stream_choice_warnings(caster, LISTED, [])
    assert "X* matches no mountpoint" in pattern
    assert "Move it to ephemerides" in relay


def test_rbmc(data):
    listed = parse_sourcetable((data / "ntrip/rbmc_ip.transcribed.sourcetable").read_bytes())
    stations = chosen(config_of({"mountpoints": "*"}), listed)
    legacy = {each.name for each in listed if not each.has_msm}
    assert (len(stations), len(legacy & {*stations.values()}), stations["SPC1"]) == (117, 31, "SPC10")

    example = load(ROOT / "examples/rbmc-ip.toml", {"RBMC_PASSWORD": "x"})
    streams = choose_streams(example, example.casters[0], listed)
    assert [stream.mountpoint for stream in streams] == ["BCEP00BKG0", "BELE0", "BOAV0", "BRAZ0", "PPTE0"]
    assert not list(stream_choice_warnings(example.casters[0], listed, streams))
    assert "may open 5" in next(stream_choice_warnings(example.casters[0], listed, streams * 2))


@pytest.mark.parametrize(
    ("records", "expected"),
    [
        (
            [record("AGGO-v3.0", "1004(1),1012(1)"), record("AGGO-v3.2", "1077(10),1087(10)")],
            {"AGGO": "AGGO-v3.0"},
        ),
        (
            [record("AGGO-v3.0", "1004(1),1012(1)"), record("AGGO-v3.2", "1077(1),1006(10)")],
            {"AGGO": "AGGO-v3.2"},
        ),
        ([record("AGGO0", "1004(1),1077(10),1087(10)"), record("AGGO1", "1074")], {"AGGO": "AGGO1"}),
        ([record("P449_RTCM3", "1004(1)"), record("P449_RTCM3P3")], {"P449": "P449_RTCM3P3"}),
        (
            [record("Farm_Base", nmea=1), record("VRS_1", nmea=1), record("N", nmea=1, solution=1)],
            {"FARM_BASE": "Farm_Base"},
        ),
    ],
)
def test_the_names_and_rates_of_real_casters(records, expected):
    assert chosen(config_of({"mountpoints": "*"}), parse_sourcetable(table(*records))) == expected


def test_gga_needs_a_position():
    config = config_of({"mountpoints": "PPTE0", "gga": True})
    for listed, count in ((LISTED, 0), (None, 1)):
        streams = choose_streams(config, config.casters[0], listed)
        assert len(list(stream_choice_warnings(config.casters[0], listed, streams))) == count
