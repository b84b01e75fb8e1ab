import re

from ionowatch.gnss.time import DAY_MS
from ionowatch.pipeline.store import open_store
from ionowatch.pipeline.store.rows import INDICES_TABLE, insert, value_rows
from tests.paths import ROOT
from tests.products.csv.days import DAY, made_up_day

PAGE = (ROOT / "docs/partner/clickhouse.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"```sql\n(.*?)```", PAGE, re.DOTALL)


def test_the_sql_in_the_docs_runs(store):
    store.write_day(made_up_day(station="BELE"))
    assert [len(store.client.query(sql).result_rows) for sql in EXAMPLES] == [576, 2, 1, 5, 1]


def test_the_python_in_the_docs_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with open_store("store") as store:
        store.write_day(made_up_day(station="BELE"))
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], {})
    assert "BELE" in capsys.readouterr().out


def test_a_stations_day_and_a_regions_moment_read_little(store):
    stations = ["BELE", *(f"{chr(65 + number % 26)}{number:03d}" for number in range(59))]
    satellites = [f"G{number:02d}" for number in range(1, 11)]
    days = [
        made_up_day(day_ms=DAY + k * DAY_MS, indices=("roti", "fp"), satellites=satellites) for k in (0, 1)
    ]
    batch = [value_rows(name, day.settings, False, day.values) for day in days for name in stations]
    insert(store.client, INDICES_TABLE, batch, 1)

    def rows_read(sql):
        return store.client.query(f"EXPLAIN ESTIMATE {sql}").first_item["rows"]

    network_hour = 60 * 10 * 12
    assert rows_read("SELECT * FROM indices") == 460_800
    assert rows_read(EXAMPLES[0]) <= 25 * 2 * 1024 < 24 * network_hour / 3
    assert rows_read(EXAMPLES[1]) <= network_hour + 2 * 1024
