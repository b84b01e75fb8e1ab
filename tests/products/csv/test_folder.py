import pickle
import re

import pytest

from ionowatch.errors import InputError
from ionowatch.model.indices import INDEX_NAMES
from ionowatch.model.results import DayKey, StationSite
from ionowatch.products.csv.folder import FolderResults
from ionowatch.products.csv.sites import write_site
from ionowatch.products.csv.write import write_day
from tests.products.csv.days import DAY, hours, made_up_day
from tests.runs import assert_same_rows

KEY = DayKey("TEST", DAY, "v1")


def in_brazil(text):
    text = text.replace(",", ";").replace(".", ",")
    return re.sub(r"2024-01-10T(\d\d:\d\d):00", r"10/01/2024 \1", text).replace("\n", "\r\n")


RESAVED = {
    "semicolons, commas and day first": lambda text: in_brazil(text).encode("utf-8-sig"),
    "month first": lambda text: text.replace("2024-01-10T0", "1/10/24 ").encode(),
    "tabs in UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "a title in cp1252": lambda text: f"sep=;\nÍndices, Belém\n\n{in_brazil(text)}  \n".encode("cp1252"),
    "sorted otherwise": lambda text: "\n".join([text.split()[0], " ", *text.split()[:0:-1]]).encode(),
}


@pytest.fixture
def path(tmp_path):
    return write_day(tmp_path, made_up_day(hours(0, 2)))


def test_it_gives_back_what_was_written(tmp_path, path):
    day, results = made_up_day(hours(0, 2)), pickle.loads(pickle.dumps(FolderResults(tmp_path)))
    assert results.days() == [KEY]
    found = results.read(KEY, INDEX_NAMES)
    for name in ("gps_ms", "satellite", "index", "value", "samples"):
        assert getattr(found, name).tolist() == getattr(day.values, name).tolist()
    assert set(results.read(KEY, ["fp"]).window_s) == {900}


@pytest.mark.parametrize("resave", RESAVED.values(), ids=RESAVED)
def test_a_spreadsheets_copy_reads_the_same(tmp_path, path, resave):
    before = FolderResults(tmp_path).read(KEY, INDEX_NAMES)
    path.write_bytes(resave(path.read_text()))
    assert FolderResults(tmp_path).days() == [KEY]
    assert_same_rows(FolderResults(tmp_path).read(KEY, INDEX_NAMES), before)


def test_a_time_of_another_day_is_refused_by_its_line(tmp_path, path):
    path.write_text("A title\n" + in_brazil(path.read_text()).replace("10/01/2024", "11/01/2024", 1))
    with pytest.raises(InputError, match="line 3: start_gps is '11/01/2024 00:00'"):
        FolderResults(tmp_path).read(KEY, INDEX_NAMES)


def test_the_site_is_that_which_was_saved(tmp_path, path):
    position_m = made_up_day().position_m
    write_site(tmp_path, "TEST", position_m, "rbmc")
    write_site(tmp_path, "TEST", position_m)
    assert FolderResults(tmp_path).site("TEST") == StationSite("TEST", "rbmc", pytest.approx((-1.4, -48.5)))
    (path.parent / "station.json").write_text("{")
    with pytest.raises(InputError, match=r"station\.json: it is damaged"):
        FolderResults(tmp_path).site("TEST")


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        ("station", "TEST2"),
        ("satellite", "G01234567"),
        ("start_gps", "2024-01-11T00:00:00"),
        ("start_gps", "2024-01-10T00:00:00.5"),
        ("start_gps", "2024-01-10T25:00:00"),
        ("window_s", "-300"),
        ("window_s", "1.5"),
        ("samples", ""),
        ("value", ""),
        ("value", "high"),
        ("sampling_s", "1,5"),
    ],
)
def test_one_wrong_cell_is_refused_by_its_line(tmp_path, path, column, cell):
    header, first, *rest = path.read_text().split("\n")
    cells = dict(zip(header.split(","), first.split(","), strict=True)) | {column: cell}
    path.write_text("\n".join([header, ",".join(cells.values()), *rest]))
    with pytest.raises(InputError, match="line 2: "):
        FolderResults(tmp_path, [KEY]).read(KEY, INDEX_NAMES)
