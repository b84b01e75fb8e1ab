"""The reasons for silence that only a cluster has, on their way from ingest to query."""

from contextlib import ExitStack

import pytest

from ionowatch.errors import InputError
from ionowatch.model.silence import StreamReport
from ionowatch.pipeline.ingest.ntrip import NtripAccount
from ionowatch.query import silence
from ionowatch.run.cluster.ingest import health
from ionowatch.run.cluster.wire.health import read_reports, write_reports
from ionowatch.simulate.caster import Account
from tests.run.cluster.taps import Tap, serving
from tests.run.cluster.test_ingest import start
from tests.run.cluster.test_query import start_query
from tests.run.standalone.rig import caster_at, config_of, sent


@pytest.fixture(autouse=True)
def quick_reports(monkeypatch):
    monkeypatch.setattr(health, "REPORT_EVERY_S", 0)
    monkeypatch.setattr(silence, "_STAGES_TAKE_S", 1)
    monkeypatch.setattr(silence, "_REPORT_LASTS_S", 4)


def is_told(query, station, reason):
    states = {each.name: each.reason for each in query.hub.stations()}
    alerts = [each for each in query.heard if each.station == station]
    metric = query.metric("station_silent", station=station, system="", reason=reason)
    return states.get(station) == reason and metric == 1 and alerts and not alerts[-1].cleared_gps


def test_each_link_of_the_chain_that_fails_is_named(in_memory, tmp_path):
    taps = [Tap(name, sent(0, 10, name)) for name in ("SIM1", "SIM2")]

    async def test(bus):
        query, ingest = start_query(bus, silent_after_s=2), start(bus, config)
        taps[0].flow(1, per_s=2)
        await bus.until(lambda: is_told(query, "SIM2", "waiting") and is_told(query, "SIM1", "stalled"))

        bus.start_stages()
        await bus.until(lambda: any(each.station == "SIM1" and each.cleared_gps for each in query.heard))
        await bus.crash(ingest)
        await bus.until(lambda: is_told(query, "SIM1", "no ingest"))

        caster_down.close()
        start(bus, config)
        await bus.until(lambda: is_told(query, "SIM1", "not connected") and is_told(query, "SIM2", "waiting"))

    with ExitStack() as caster_down:
        caster = caster_down.enter_context(serving(taps, Account("ana", "secret")))
        account = NtripAccount("ana", "secret", 1, "own")
        config = config_of(tmp_path, caster_at(caster.port, "SIM*", account=account), indices=("roti",))
        in_memory(test)


def test_reports_are_read_as_written_and_others_are_refused():
    reports = {
        "BELE": StreamReport("", {"G": "", "E": "no orbits"}, 15, 120, 2),
        "POAL": StreamReport("waiting"),
    }
    assert read_reports(write_reports(reports)) == reports
    for data in (b"", b"junk", write_reports({"BELE": StreamReport("<b>")})):
        with pytest.raises(InputError):
            read_reports(data)
