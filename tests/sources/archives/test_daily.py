"""What `backfill --days` sends, and its exit status. tests/run/cluster/test_daily.py has it on Kafka."""

import gzip
import shutil
from contextlib import asynccontextmanager
from datetime import timedelta

import pytest

from ionowatch.errors import InputError
from ionowatch.gnss.time import DAY_MS, date_ms
from ionowatch.model.blocks import ObservationsWithGeometry
from ionowatch.run.cluster.wire.batches import read_batch
from tests.sources.archives.servers import DAY, ERROR_PAGE, GPS_NAV, RBMC, broadcast_path, excerpt, rbmc_path


def day(number):
    return DAY + timedelta(number)


@pytest.fixture
def publish(web, data):
    """Puts an epoch of a station, and a few orbits, on days after DAY."""
    orbits = b"".join(gzip.decompress((data / GPS_NAV).read_bytes()).splitlines(keepends=True)[: 8 + 8 * 31])

    def put(station, *numbers, with_orbits=True):
        for each in map(day, numbers):
            text = excerpt(data, 0, 3).replace(b"> 2024 01 10", f"> {each:%Y %m %d}".encode())
            web.put(rbmc_path(station, each), text)
            if with_orbits:
                week, weekday = divmod(date_ms(each) // DAY_MS, 7)
                text = orbits.replace(b" 24  1 10 ", b" 24  1 %d " % each.day)
                text = text.replace(b"0.259200000000D+06", b"%18.1f" % (weekday * 86400))
                web.put(broadcast_path(each), text.replace(b"0.229600000000D+04", b"%18.1f" % week))

    return put


@pytest.fixture
def daily(run, monkeypatch):
    """Runs on the morning of `today`, with a cluster that stores all but `losing`. Gives what was sent."""

    def call(today, *flags, losing=None, failing=None, days=5):
        sent = {}

        class Backfill:
            def __init__(self, *_):
                self.rows = {}

            async def send(self, message):
                if message.station == failing:
                    raise InputError("the cluster has done nothing.")
                (part,) = read_batch(message.batch, ObservationsWithGeometry).parts
                if block := part.content:
                    for day_ms in set((block.gps_ms // DAY_MS * DAY_MS).tolist()):
                        sent.setdefault(message.station, set()).add((day_ms - date_ms(DAY)) // DAY_MS)
                        if message.station != losing:
                            self.rows.setdefault(message.station, {})[day_ms] = 1

            async def finish(self):
                pass

            close = finish

        @asynccontextmanager
        async def kafka_at(*_):
            yield None, None

        monkeypatch.setattr("ionowatch.run.cluster.backfill.Backfill", Backfill)
        monkeypatch.setattr("ionowatch.cli.backfill.kafka_at", kafka_at)
        monkeypatch.setattr("ionowatch.sources.archives.dates.today", lambda: day(today))
        return run("--network", "rbmc", "--days", days, *flags, command="backfill"), sent

    return call


def test_each_run_sends_the_new_days_and_their_neighbours(daily, publish, web, tmp_path):
    publish("BELE", 0, 1, 2, 3, 4, 5, 6)
    publish("SAVO", 1, 2, 4, 5)
    done, sent = daily(6)
    assert (done.status, sent) == (0, {"BELE": {1, 2, 3, 4, 5}, "SAVO": {1, 2, 4, 5}})
    assert "warning: SAVO: there is no file for 2024-01-13." in done.err
    assert {path for path, _ in web.sent if "BRDC" in path} == {broadcast_path(day(n)) for n in range(6)}

    web.sent.clear()
    done, sent = daily(6)
    assert (done.status, sent, web.sent) == (0, {}, []) and "stored before: 9 of" in done.err

    publish("SAVO", 3)
    assert daily(7, "--dry-run")[0].out.count("\n") == 3 and not web.sent
    assert daily(7)[1] == {"BELE": {5, 6}, "SAVO": {2, 3, 4}} and len(web.sent) == 3

    everything = {"BELE": {2, 3, 4, 5, 6}, "SAVO": {2, 3, 4, 5}}
    assert daily(7, "--again")[1] == everything
    shutil.rmtree(tmp_path / "cache")
    assert daily(7)[1] == everything


@pytest.mark.parametrize("change", ["--mask=20", "--index=roti", "--prefix=other", "--kafka=127.0.0.1:1"])
def test_other_settings_or_another_cluster_get_everything(daily, publish, change):
    publish("BELE", 0)
    assert daily(1)[1] == daily(1, change)[1] == {"BELE": {0}}


def test_only_what_the_cluster_confirmed_is_spared(daily, publish):
    for station in ("BELE", "POAL", "SAVO"):
        publish(station, 0)
    daily(1, "--station=BELE,POAL", losing="POAL")
    assert daily(1, failing="SAVO", losing="POAL")[0].status == 2
    assert daily(1)[1] == {"POAL": {0}, "SAVO": {0}}


def test_a_day_is_sent_again_once_it_has_orbits(daily, publish):
    publish("BELE", 0, with_orbits=False)
    assert daily(1)[0].status == 1
    publish("BELE", 0)
    assert daily(1)[1] == {"BELE": {0}} and daily(1)[1] == {}


def test_a_ledger_of_format_1_is_read(daily, publish, tmp_path):
    publish("BELE", 0)
    entry = tmp_path / "cache/format-1/stored/4e0e32e5fc1a931c/BELE/2024-01-10"
    entry.parent.mkdir(parents=True)
    entry.write_text("rbmc/dados_RINEX3/2024/010/BELE00BRA_R_20240100000_01D_15S_MO.crx.gz\n")
    assert daily(1, "--kafka=127.0.0.1:9092", "--index=roti")[1] == {}
    entry.write_bytes(b"\xff\0")
    assert daily(1, "--kafka=127.0.0.1:9092", "--index=roti")[1] == {"BELE": {0}}


def test_late_files_are_normal_and_faults_are_not(daily, publish, web):
    assert daily(1, days=2)[0].status == 0
    done, _ = daily(1, days=3)
    assert done.status == 1 and "RBMC has no files for 2024-01-08 to 2024-01-10" in done.err
    publish("BELE", 0)
    done, _ = daily(2, "--station=bele,savo")
    assert done.status == 0 and "warning: there is no station SAVO" in done.err
    assert daily(2, "--station=savo")[0].status == 1
    web.put(rbmc_path("POAL"), ERROR_PAGE)
    assert daily(2)[0].status == 1
    web.faults[f"{RBMC}/dados/2024/011/"] = [401]
    assert daily(2, "--station=bele")[0].status == 1


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--days=0"], "--days can't be '0'"),
        (["--days=3661"], "from 1 to 3,660"),
        (["--days=2.5"], "--days can't be '2.5'"),
        (["--from=2024-001"], "give either --days, or --from"),
    ],
)
def test_bad_days_are_refused(daily, flags, words):
    done, _ = daily(1, *flags)
    assert done.status == 2 and words in done.err
