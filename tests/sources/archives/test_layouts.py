"""What users type: layouts and dates."""

import codecs
import re
from datetime import date

import pytest

from ionowatch.config import load
from ionowatch.errors import InputError
from ionowatch.sources.archives.dates import parse_day_flag
from ionowatch.sources.archives.layouts import Layouts
from ionowatch.sources.archives.templates import on_day
from tests.paths import ROOT

OWN = '[networks.own]\nbase = "ftp://127.0.0.1/pub"\npaths = ["{year}/{doy}/{station}.zip"]\ntitle = "São"\n'


@pytest.fixture
def layouts(tmp_path):
    def read(text):
        (tmp_path / "settings.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return Layouts(tmp_path / "settings.toml")

    return read


def test_an_unknown_layout_shows_lines_that_work(layouts, monkeypatch):
    with pytest.raises(InputError, match="the layout of GNSS-SP is not known") as caught:
        Layouts().networks(["rbmc", "gnss-sp", "CALIBRA"])
    monkeypatch.setenv("GNSS_SP_PASSWORD", "senha")
    (own,) = layouts(str(caught.value).partition("\n")[2]).networks(["gnss-sp"])
    assert own.login == ("YOUR_ACCOUNT", "senha") and "senha" not in repr(own)


def test_the_file_of_live_monitoring_may_hold_layouts(layouts, tmp_path):
    live = '[[casters]]\nurl = "ntrip://127.0.0.1"\nmountpoints = ["A"]\n[orbits]\nultra_rapid = false\n'
    assert layouts(f'{live}{OWN}[downloads]\ncache = "c"').cache == tmp_path / "c"
    assert len(load(tmp_path / "settings.toml", {}).casters) == 1


@pytest.mark.parametrize(
    "saved",
    [codecs.BOM_UTF8 + OWN.replace("\n", "\r\n").encode(), OWN.encode("utf-16"), OWN.encode("cp1252")],
)
def test_a_layout_is_the_same_however_it_was_saved(layouts, saved):
    assert layouts(saved).networks(["own"]) == layouts(OWN).networks([" OWN"])


def test_a_pasted_title_gets_plain_spaces(layouts):
    assert layouts(OWN.replace("São", "São\xa0Paulo")).networks(["own"])[0].title == "São Paulo"


def test_the_examples_in_the_docs_are_valid(layouts):
    examples = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/researcher/downloads.md").read_text(), re.S)
    assert len(examples) > 1 and all(layouts(text).orbits() for text in examples)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("paths", "path", "no key 'path'. The nearest is paths"),
        ("networks", "network", "The nearest is networks"),
        ("{doy}", "{ddd}", "there is no {ddd}"),
        ("{year}/{doy}", "YYYY/DDD", "a path must tell the day"),
        ("{station}", "ssss", "a path needs {station}"),
        ("{year}/", "../{year}/", "give a path below base"),
        ("{year}/", "/{year}/", "give a path below base"),
        ("ftp://", "sftp://", "give an https://, http:// or ftp:// URL"),
        ("ftp://", "ftp://ana:hunter2@", "with no login"),
        ("title", 'password = "hunter2"\ntitle', "a password can't stand in this file"),
        ("title", 'user = "ana"\ntitle', "give either password_env or password_file"),
        ("title", 'user = "ana"\npassword_env = "NOT_SET"\ntitle', "the variable NOT_SET is not set"),
        ("title", "connections = 9\ntitle", "Give a whole number from 1 to 8"),
        ("networks.own", 'networks."../own"', "give a name of up to 32 letters"),
        ("[net", '[downloads]\norbit_archives = "eas"\n[net', "no archive 'eas'. The nearest is esa"),
        (
            "[net",
            '[orbit_archives.x]\nbase = "ftp://127.0.0.1"\n[net',
            "give the paths of at least one of final",
        ),
        ("[net", '[networks.rmbc]\nbase = "ftp://127.0.0.1"\n[net', "the nearest name is rbmc."),
        ("[net", '[orbit_archives.esa]\nfinal = "{week}{dow}*"\n[net', "names one file"),
    ],
)
def test_a_bad_layout_is_refused_by_name(layouts, old, new, words):
    with pytest.raises(InputError) as caught:
        layouts(OWN.replace(old, new, 1)).networks(["own"])
    said = str(caught.value)
    assert words in said and said.count("settings.toml") == 1 and "hunter2" not in said


def test_placeholders_count_gps_weeks_from_sunday():
    template = "{year} {yy} {doy} {month} {day} {week} {dow}"
    assert on_day(template, date(2022, 11, 27)) == "2022 22 331 11 27 2238 0"
    assert on_day(template, date(2008, 5, 27)) == "2008 08 148 05 27 1481 2"


def test_a_date_has_two_forms():
    assert (
        parse_day_flag("2014-12-20", "--from") == parse_day_flag(" 2014-354", "--from") == date(2014, 12, 20)
    )
    assert parse_day_flag("2016-366", "--to") == date(2016, 12, 31)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("2014-12", "--to 2014-12 is ambiguous: it may be December 2014 or day 12 of 2014"),
        ("03/04/2014", "ambiguous: it may be 2014-04-03 or 2014-03-04"),
        ("14-12-20", "ambiguous: it may be 2020-12-14 or 2014-12-20"),
        ("20/12/2014", "Give it like 2014-12-20"),
        ("2014-366", "no such day"),
        ("2014-02-30", "no such day"),
        ("0000-001", "no such day"),
        ("1979-12-31", "from 1980-01-06 to today"),
        ("2999-001", "from 1980-01-06 to today"),
        ("", "--to can't be ''"),
    ],
)
def test_a_doubtful_date_is_refused_by_name(given, words):
    with pytest.raises(InputError, match=words):
        parse_day_flag(given, "--to")
