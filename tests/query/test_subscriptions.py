import logging
import tracemalloc

import grpc
import numpy as np
import pytest

from ionowatch.gnss.time import HOUR_MS, SECOND_MS
from ionowatch.model.blocks import Values
from ionowatch.model.settings import Settings
from ionowatch.query import limits
from ionowatch.v1 import api_pb2 as api
from tests.products.csv.days import DAY
from tests.query.network import DAYS, FILTERS, HOMES_DEG, ODD, alert, in_order, values_of
from tests.query.rig import TIMEOUT_S, Stub, epoch, next_news, refusal, running
from tests.waiting import wait_for

FLOOD_ROWS = 20_000  # about 2 MB, and enough to be sent at once


def subscribe(stub, **fields):
    stream = stub.SubscribeValues(api.SubscribeValuesRequest(filter=fields), timeout=TIMEOUT_S)
    assert next(stream) == api.SubscribeValuesResponse()
    return stream


def take(stream, count):
    values = []
    while len(values) < count:
        values += next(stream).values
    return values


def flood(number):
    return epoch(gps_ms=DAY + SECOND_MS * number)[np.zeros(FLOOD_ROWS, int)]


def stalled(rig, **fields):
    """A subscriber that reads nothing, and whose own buffer doesn't grow."""
    return subscribe(Stub(rig.connect(**{"http2.bdp_probe": 0})), **fields)


def reason_of(stream):
    with pytest.raises(grpc.RpcError) as raised:
        list(stream)
    return raised.value.code().name, raised.value.details()


def test_each_filter_selects_the_same_live_values_as_stored_ones(rig):
    filters = FILTERS | {"none": ({}, lambda value: True)}
    streams = {name: subscribe(rig.stub, **fields) for name, (fields, _) in filters.items()}
    days = [day for day in DAYS if day.day_ms == DAY and day.settings == Settings()]

    def publish_all():
        for day in days:
            given = {"position_m": day.position_m, "settings": day.settings, "simulated": day.simulated}
            rig.hub.publish(day.station, day.values, **given)

    rig.call(publish_all)
    values = [value for day in days for value in values_of(day)]
    for name, (_, holds) in filters.items():
        expected = in_order(filter(holds, values))
        assert expected and in_order(take(streams[name], len(expected))) == expected, name


def test_an_epoch_is_sent_once_and_with_the_levels_of_its_label(rig):
    stream, first, second = subscribe(rig.stub), epoch(), epoch(gps_ms=DAY + HOUR_MS + SECOND_MS)
    for values in (first, first, Values.join([first, second]), first):
        rig.publish(ODD, values, HOMES_DEG[ODD])
    rig.publish("PPTE", first, settings=Settings(limits="roti=0.4/0.8"))
    assert [(each.station, each.start_gps[11:], each.level) for each in take(stream, 3)] == [
        (ODD, "00:55:00", "strong"),
        (ODD, "00:55:01", "strong"),
        ("PPTE", "00:55:00", "low"),
    ]


def test_a_quiet_stream_has_heartbeats(rig, monkeypatch):
    monkeypatch.setattr(limits, "HEARTBEAT_S", 0.01)
    stream = subscribe(rig.stub, stations=["NONE"])
    rig.publish("BELE", epoch())
    assert [next(stream).ByteSize() for _ in range(30)] == [0] * 30


def test_alerts_come_once_when_raised_and_once_when_cleared(rig):
    asked = [{}, {"stations": ["bele"]}, {"rules": ["silence"]}]
    streams = [rig.stub.SubscribeAlerts(api.SubscribeAlertsRequest(**f), timeout=TIMEOUT_S) for f in asked]
    assert not any(next(stream).alerts for stream in streams)
    raised = alert("bubbles", "BELE", "2024-01-10T01:00:00")
    cleared = alert("bubbles", "BELE", "2024-01-10T01:00:00", "2024-01-10T02:00:00")
    other, last = (alert("silence", name, "2024-01-10T03:00:00") for name in (ODD, "BELE"))
    for each in (raised, raised, other, cleared, raised, cleared, last):
        rig.publish_alert(each)
    expected = [raised, other, cleared, last], [raised, cleared, last], [other, last]
    for stream, alerts in zip(streams, expected, strict=True):
        assert [next_news(stream).alerts[0] for _ in alerts] == alerts


def test_a_slow_subscriber_is_cut_off_while_another_gets_everything_and_memory_stays_bounded(rig):
    slow, fast, backlogs, held = stalled(rig), subscribe(rig.stub), [], []
    tracemalloc.start()
    try:
        for number in range(30):
            rig.publish("BELE", flood(number))
            received = 0
            while received < FLOOD_ROWS:
                received += len(next(fast).values)
            assert received == FLOOD_ROWS
            backlogs.append(rig.call(lambda: rig.hub.subscribers.backlog_bytes))
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert limits.BACKLOG_BYTES * 0.8 < max(backlogs) <= limits.BACKLOG_BYTES and backlogs[-5:] == [0] * 5
    assert max(held) - held[0] < limits.BACKLOG_BYTES * 1.2 and held[-1] - held[0] < limits.BACKLOG_BYTES / 8
    status, message = reason_of(slow)
    assert status == "RESOURCE_EXHAUSTED" and "too slow: over 32 MiB were waiting" in message
    wait_for(lambda: rig.call(len, rig.hub.subscribers) == 1)


@pytest.mark.parametrize(
    ("limit", "value", "cause"),
    [("BACKLOG_S", 0, "over 0 s behind"), ("ALL_BACKLOGS_BYTES", 5 * 2**20, "the largest backlog")],
)
def test_the_other_limits_of_a_backlog(rig, monkeypatch, limit, value, cause):
    monkeypatch.setattr(limits, limit, value)
    slow, other = stalled(rig, stations=["BELE"]), subscribe(rig.stub, stations=["PPTE"])
    for number in range(5):
        rig.publish("BELE", flood(number))
    assert rig.call(lambda: rig.hub.subscribers.backlog_bytes) == 0
    status, message = reason_of(slow)
    assert status == "RESOURCE_EXHAUSTED" and cause in message
    rig.publish("PPTE", epoch())
    assert len(next_news(other).values) == 1


def test_a_subscriber_that_leaves_in_the_midst_of_a_message_frees_its_place_quietly(network_dsns, caplog):
    with running(network_dsns["server"], most_streams=1) as rig:
        stream = stalled(rig)
        rig.publish("BELE", flood(0))
        assert refusal(rig.stub.SubscribeAlerts, api.SubscribeAlertsRequest()) == (
            "RESOURCE_EXHAUSTED",
            "the server has its 1 streams open. Try again later.",
        )
        stream.cancel()
        wait_for(lambda: not rig.call(len, rig.hub.subscribers))
        subscribe(rig.stub)
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


def test_a_server_that_stops_tells_its_subscribers_to_come_again(network_dsns):
    with running(network_dsns["server"]) as rig:
        channel = grpc.insecure_channel(rig.address, [("grpc.enable_http_proxy", 0)])
        stream = subscribe(Stub(channel))
    with channel:
        assert reason_of(stream) == ("UNAVAILABLE", "the server is stopping. Subscribe again.")
