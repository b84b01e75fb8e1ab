"""The other instrument's files, however they were saved."""

import numpy as np
import pytest

from ionowatch.errors import InputError
from ionowatch.gnss.satellites import NAMES
from ionowatch.gnss.time import format_time
from ionowatch.products.compare.files import read_series
from ionowatch.products.compare.stamps import parse_clock
from ionowatch.products.compare.table import TableOptions

CLEAN = "time,h'F\n2014-02-28 23:00,321.5\n2014-02-28 23:10,\n2014-03-01 00:20,1390.25\n"
SEMICOLONS = "Data;Hora;h'F\n28/02/2014;23:00;321,5\n28/02/2014;23:10;---\n01/03/2014;00:20;1.390,25\n"
# GPS time was 16 s ahead of UTC.
ROWS = [("2014-02-28T23:00:16", 321.5), ("2014-03-01T00:20:16", 1390.25)]


def ismr_row(second, svid, phi60, s4=0.5, noise=0.3):
    return f"1660,{second},{svid},628,100,45,44.1,{s4},{noise},0.01,0.02,0.03,0.04,{phi60},1.5,nan\n"


@pytest.fixture
def read(tmp_path):
    def call(*contents, wants_s4=False, **reading):
        paths = [tmp_path / f"{number}.txt" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_series(paths, TableOptions(**reading), wants_s4)

    return call


def rows_of(series):
    return list(zip(map(format_time, series.gps_ms), series.value.tolist(), strict=True))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        SEMICOLONS,
        "\ufeff" + CLEAN,
        "time,h'F\n28-Feb-2014 23:00:00,321.5\n01 MAR 2014 00:20,1390.25\n",
        "data;h'F\n28/fev/14 23:00;321,5\n1 março 2014 00:20;1390,25\n",
        "Ano;Mês;Dia;Hora;Minuto;h'F\n2014;2;28;23;0;321,5\n2014;3;1;0;20;1390,25\n;;;;;\n",
        "A title\n# YYYY DOY HH MM SS h'F\n2014 59 23 0 0 321.5\n2014 60 0 20 0 1390.25\n",
        "Ionossonda de Boa Vista, 28/02/2014\n\n" + SEMICOLONS,
        ("Ionossonda de São Luís;;\n" + SEMICOLONS + ";;\n;;\n").replace("\n", "\r\n").encode("cp1252"),
        "Exportado em 2014-03-05 10:15 por SAO Explorer 3.6\n" + CLEAN,
        "Boa Vista;28/02/2014 00:00;2,8\n\n" + SEMICOLONS,
        ("sep=;\n" + SEMICOLONS).encode("utf-8-sig"),
        SEMICOLONS.replace(";", "\t").encode("utf-16"),
        CLEAN.replace("\n", "\r"),
        CLEAN + CLEAN,
        'time,h\'F\n"2014-02-28 23:00","321,5"\n"2014-03-01 00:20","1390,25"\n',
        "time,h'F\n2014-03-01T00:20:00Z,1.39025e3\n2014-02-28T20:00:00-03:00,321.5",
        'time,h\'F\n2/28/2014 11:00 PM,321.5\n3/1/2014 12:20 AM,"1,390.25"\n',
        "h'F,time\n321.5,2014-02-28 23:00\n,2014-02-28 23:10\n1390.25,2014-03-01 00:20\n",
        "Boa Vista\nh'F;Data;Hora\n321,5;28/02/2014;23:00\n1390,25;01/03/2014;00:20\n",
        "h'F Time\n321.5 2014-02-28 23:00\n1390.25 2014-03-01 00:20\n",
        ",time,h'F\n0,2014-02-28 23:00,321.5\n1,2014-03-01 00:20,1390.25\n",
        "site,time,h'F\nBV,2014-059 23:00,321.5\nBV,2014-060 00:20,1390.25\n",
        "# Boa Vista\n#Time   h'F\n2014.02.28 (059) 23:00:00  321.5\n2014.03.01 (060) 00:20:00 1390.25\n",
    ],
)
def test_a_series_is_the_same_however_it_was_saved(read, content):
    series = read(content)
    assert (series.name, rows_of(series), series.satellite) == ("h'F", ROWS, None)


def test_a_file_with_no_headings_loses_no_row(read):
    assert rows_of(read(CLEAN.partition("\n")[2])) == ROWS


@pytest.mark.parametrize("asked", ["hmF2 (km)", "HMF2", "3"])
def test_a_column_is_chosen_by_heading_or_number(read, asked):
    text = "time,h’F (km),hmF2 (km)\n2014-02-28 23:00,321,495\n2014-02-28 23:10,330,9999\n"
    assert read(text, column=asked, missing=[9999]).value.tolist() == [495]
    assert read(text, column="h'F").value.tolist() == [321, 330]


def test_a_column_before_the_time_can_be_chosen(read):
    assert read("h'F,time,foF2\n321,2014-02-28 23:00,9.5\n", column="h'F").value.tolist() == [321]


@pytest.mark.parametrize(
    ("clock", "expected"),
    [("UTC", "23:00:16"), ("gps", "23:00:00"), ("+3", "20:00:16"), ("UTC−0:30", "23:30:16")],
)
def test_the_clock_applies_to_times_with_no_zone(read, clock, expected):
    series = read(CLEAN + "2014-03-02 00:00Z,1\n", clock_h=parse_clock(clock))
    assert (rows_of(series)[0][0], rows_of(series)[-1][0]) == (
        f"2014-02-28T{expected}",
        "2014-03-02T00:00:16",
    )


def test_a_date_that_reads_both_ways_is_not_guessed(read):
    text = "t;v\n01/02/2014 10:00;1\n"
    with pytest.raises(InputError, match=r"'01/02/2014 10:00' could have the day or the month.*--dates"):
        read(text)
    assert [rows_of(read(text, order=order))[0][0][:10] for order in ("dmy", "mdy")] == [
        "2014-02-01",
        "2014-01-02",
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "neither ISMR nor a time series"),
        ("<html>Not found</html>", "neither ISMR nor a time series"),
        (b"PK\x03\x04\0\0\x08", "not plain text"),
        ("t,a,b\n2014-02-28 23:00,1,2\n", r"several columns.*--column with one of 2 \(a\), 3 \(b\)"),
        (CLEAN + "2014-02-30 00:00,1\n", "line 5: there is no such time as '2014-02-30 00:00'"),
        (CLEAN + "2014-03-01 01:00,high\n", "line 5: 'high' is not a number"),
        (CLEAN + "mean,855\n", "line 5 has no time"),
        ("t,v\n2014-02-28 23:00,321,5\n", "commas mark both columns and decimals"),
        (CLEAN + "x" * 30_000, "line 5 has over 20,000 characters"),
        (ismr_row(60, 5, 0.1) + "1660,x\n" + ismr_row(120, 5, 0.1), "line 2 is not a row of ISMR"),
        (ismr_row(60, 120, 0.1), "no Phi60 of a satellite that gives indices"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(read, content, cause):
    with pytest.raises(InputError, match=rf"0\.txt: .*{cause}"):
        read(content)


def test_files_of_different_quantities_are_not_mixed(read):
    with pytest.raises(InputError, match=r"1\.txt: it gives 'hmF2', and .*0\.txt gives \"h'F\""):
        read(CLEAN, CLEAN.replace("h'F", "hmF2"))


def test_ismr_gives_each_system_its_satellites(read):
    svids = {5: "G05", 38: "R01", 61: "R24", 71: "E01", 141: "C01", 181: "J01", 223: "C41"}
    others = ismr_row(60, 120, 0.1) + ismr_row(60, 62, 0.1) + ismr_row(60, 7, "nan")  # SBAS, no slot, no lock
    series = read("".join(ismr_row(60, svid, svid / 1000) for svid in svids) + others)
    assert dict(zip(np.round(series.value * 1000), NAMES[series.satellite], strict=True)) == svids
    assert set(map(format_time, series.gps_ms)) == {"2011-10-30T00:01:00"}


def test_ismr_files_overlap_and_may_end_within_a_row(read):
    first, second, third = (ismr_row(60 * minute, 5, minute / 4) for minute in (1, 2, 3))
    series = read("WN,TOW,SVID\n" + second + third, first + second + third[: third.index("0.75") + 3])
    assert series.value.tolist() == [0.25, 0.5, 0.75]


def test_ismr_saved_by_a_brazilian_spreadsheet(read):
    assert read(ismr_row(60, 5, 0.25).replace(",", ";").replace(".", ",")).value.tolist() == [0.25]


def test_s4_is_without_its_noise(read):
    series = read(ismr_row(60, 5, 0) + ismr_row(120, 5, 0, s4=0.1), wants_s4=True)
    assert series.value == pytest.approx([0.4, 0])


def column_of(*cells):
    return "t;v\n" + "".join(f"2014-02-28 23:{minute:02d};{cell}\n" for minute, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["950,5", "1.260", "1.260,5"], [950.5, 1260, 1260.5]),
        (["950.5", "1,260"], [950.5, 1260]),
        (["950,5", "1,260"], [950.5, 1.26]),
        (["250.125", "300", "275.625"], [250.125, 300, 275.625]),
        (["5.125", "999", "6.250", "7"], [5.125, 6.25, 7]),
    ],
)
def test_the_column_tells_thousands_from_decimals(read, cells, expected):
    assert read(column_of(*cells), missing=[999]).value.tolist() == expected


def test_a_lone_mark_among_hundreds_is_not_guessed(read):
    with pytest.raises(InputError, match=r"line 3: '1\.260' stands among hundreds"):
        read(column_of("950", "1.260"))


def test_a_line_of_units_joins_the_headings(read):
    series = read("time;h'F;foF2\nUT;km;[MHz]\n2014-02-28 23:00;321;9,5\n", column="foF2")
    assert (series.name, series.value.tolist()) == ("foF2 (MHz)", [9.5])


def test_a_first_row_before_a_damaged_one_is_not_taken_for_a_title(read):
    with pytest.raises(InputError, match="line 3 has no time"):
        read(CLEAN.replace("2014-02-28 23:10", "28 Feb") + "2014-03-01 00:30,1\n")


@pytest.mark.parametrize("heading", ["Hora local", "time_LT", "time (UTC-3)"])
def test_local_time_is_not_taken_for_utc(read, heading):
    text = CLEAN.replace("time", heading)
    with pytest.raises(InputError, match=r"tells of local time\. Pass --clock"):
        read(text, is_clock_assumed=True)
    assert rows_of(read(text, clock_h=-3))[0][0] == "2014-03-01T02:00:16"
    assert rows_of(read(CLEAN.replace("time", "result time (UTC+00)"), is_clock_assumed=True)) == ROWS


@pytest.mark.parametrize(
    ("extra", "named"),
    [
        ([9999], "9999"),
        ([-999.9], "-999.9"),
        ([0] * 3, "0"),
        ([1234] * 3, "1234"),
        ([1234], ""),
        ([350] * 5, ""),
    ],
)
def test_a_mark_of_no_value_is_suspected(read, extra, named):
    text = "".join(
        f"2014-02-28 23:{at:02d},{value}\n" for at, value in enumerate([*range(250, 350, 9), *extra])
    )
    assert [each.partition("--missing ")[2] for each in read(text).warnings] == [f"{named}."] * bool(named)


def test_a_column_of_satellites(read):
    rows = "".join(
        f"2014-02-28 23:00,{name},0.{at}\n" for at, name in enumerate(["G05", "e11", "38", "120"], 1)
    )
    assert NAMES[read(f"time,PRN,s4\n{rows}").satellite].tolist() == ["G05", "R01", "E11"]
    assert "heading satellite" in read(f"time,which,s4\n{rows}", column="s4").warnings[0]
