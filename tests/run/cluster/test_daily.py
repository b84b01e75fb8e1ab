"""The daily backfill, from an archive on loopback through real processes, Kafka and ClickHouse."""

from datetime import date, timedelta

import pandas as pd
import pytest

from ionowatch.cli.main import main
from tests.run.cluster.processes import ROLES, Cluster
from tests.run.cluster.test_faults import QUICK, tables
from tests.sources.archives.servers import IGS, broadcast_path, http_site

pytestmark = [pytest.mark.cluster, pytest.mark.timeout(400)]

FIRST, SECOND = date(2024, 5, 6), date(2024, 5, 7)


def test_day_after_day_gives_the_rows_of_one_run_whether_the_cache_persists_or_not(
    kafka, server_dsn, data, tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    files = {day: sorted(data.glob(f"nya1_{day:%Y-%j}/*_[GM][NO].*")) for day in (FIRST, SECOND)}
    flags = ["--systems=G", "--jobs=1"]
    local = [*map(str, files[FIRST] + files[SECOND]), f"--out={tmp_path / 'csv'}"]
    assert main(["process", *local, *flags, f"--store={tmp_path / 'store'}"]) == 0
    expected = tables(str(tmp_path / "store"))
    assert len(expected["indices"]) > 5000

    with (
        http_site(tmp_path / "web") as web,
        Cluster(tmp_path, kafka, server_dsn, web.layouts(), **QUICK) as cluster,
    ):

        def publish(day):
            observations, orbits = files[day]
            web.put(path := f"{IGS}/obs/{day:%Y/%j}/{observations.name}", observations.read_bytes())
            web.put(broadcast_path(day), orbits.read_bytes())
            web.faults[path] = ["cut"]
            monkeypatch.setattr("ionowatch.sources.archives.dates.today", lambda: day + timedelta(1))

        def backfill(cache, days):
            capsys.readouterr()
            places = [f"--cache={tmp_path / cache}", f"--config={cluster.config}"]
            assert main(["backfill", "--network=igs", f"--days={days}", *flags, *places]) == 0
            return capsys.readouterr()

        def assert_rows_of_process():
            for name, table in tables(server_dsn).items():
                pd.testing.assert_frame_equal(table, expected[name], check_exact=True, obj=name)

        cluster.run("setup")
        cluster.start(*ROLES[1:])
        publish(FIRST)
        assert backfill("kept", 3).out.startswith("NYA1  2024-05-06  ")
        publish(SECOND)
        assert "downloaded 2 files" in backfill("kept", 3).err
        assert_rows_of_process()

        before = cluster.count("backfill.located"), len(web.sent)
        assert backfill("kept", 3).out == ""
        assert (cluster.count("backfill.located"), len(web.sent)) == before

        assert backfill("empty", 1).out.startswith("NYA1  2024-05-07  ")
        assert_rows_of_process()
