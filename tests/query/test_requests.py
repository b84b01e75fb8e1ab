"""Each fault in a request gets its status, and a message that begins with the field."""

import math

import pytest

from ionowatch.errors import ApiError
from ionowatch.query import limits
from ionowatch.query.pagination import key_of, page_token
from ionowatch.v1 import api_pb2 as api
from tests.query.network import WHOLE_RANGE, region
from tests.query.rig import SERVICE, refusal, running

INVALID, RANGE = "INVALID_ARGUMENT", "OUT_OF_RANGE"
SOUND = {
    "GetSeries": WHOLE_RANGE,
    "StreamSeries": WHOLE_RANGE,
    "GetMap": {"filter": {"indices": ["roti"]}, "time_gps": "2024-01-10T01:00"},
    "GetConditions": {"lat_deg": -1.4, "lon_deg": -48.5, "radius_km": 500, "time_gps": "2024-01-10T01:00"},
}
TOO_MANY = [f"S{number}" for number in range(limits.LIST_ENTRIES + 1)]


@pytest.fixture(scope="module")
def rig(network_dsns):
    with running(network_dsns["server"]) as rig:
        yield rig


def request_of(method, **changes):
    return getattr(api, f"{method}Request")(**(SOUND.get(method, {}) | changes))


def verdict(rig, method, **changes):
    status, message = refusal(getattr(rig.stub, method), request_of(method, **changes))
    return status, message.partition(": ")[0]


@pytest.mark.parametrize(
    ("fields", "status", "field"),
    [
        ({"indices": ["rotti"]}, INVALID, "indices"),
        ({"indices": [""]}, INVALID, "indices"),
        ({"stations": ["BE\nLE"]}, INVALID, "stations"),
        ({"stations": ["BE\0LE"]}, INVALID, "stations"),
        ({"stations": TOO_MANY}, RANGE, "stations"),
        ({"stations": ["S" * (limits.NAME_CHARACTERS + 1)]}, RANGE, "stations"),
        ({"satellites": ["5"]}, INVALID, "satellites"),
        ({"systems": ["GE"]}, INVALID, "systems"),
        ({"levels": ["weak"]}, INVALID, "levels"),
        ({"region": {}}, INVALID, "region.north_deg"),
        ({"region": region(10, -10, 0, 10)}, INVALID, "region.north_deg"),
        ({"region": region(-91, 0, 0, 10)}, INVALID, "region.south_deg"),
        ({"region": region(0, 10, math.nan, 10)}, INVALID, "region.west_deg"),
        ({"region": region(0, 10, 0, 310)}, INVALID, "region.east_deg"),
        ({"region": region(0, 10, 5, 5)}, INVALID, "region.east_deg"),
        ({"settings": "v9"}, INVALID, "settings"),
        ({"settings": "v1 mask=1e999 window_s=roti"}, INVALID, "settings"),
        ({"settings": "v" * (limits.LABEL_CHARACTERS + 1)}, RANGE, "settings"),
    ],
)
def test_a_bad_filter_in_every_call_that_takes_one(rig, fields, status, field):
    methods = [method.name for method in SERVICE.methods if "filter" in method.input_type.fields_by_name]
    assert len(methods) == 4
    for method in methods:
        assert verdict(rig, method, filter={"indices": ["roti"]} | fields) == (status, f"filter.{field}")


@pytest.mark.parametrize("method", ["GetSeries", "StreamSeries"])
@pytest.mark.parametrize(
    ("changes", "status", "field"),
    [
        ({"from_gps": ""}, INVALID, "from_gps"),
        ({"from_gps": "2024-02-30"}, INVALID, "from_gps"),
        ({"from_gps": "1979-12-31"}, INVALID, "from_gps"),
        ({"to_gps": "2024-01-11T00:00:00Z"}, INVALID, "to_gps"),
        ({"to_gps": "2024-01-09"}, INVALID, "to_gps"),
        ({"to_gps": "2024-01-10"}, INVALID, "to_gps"),
        ({"to_gps": "2025-01-10T00:00:01"}, RANGE, "to_gps"),
        ({"to_gps": "2034-01-18", "period": api.PERIOD_DAY}, RANGE, "to_gps"),
        ({"period": 7}, INVALID, "period"),
    ],
)
def test_a_bad_range(rig, method, changes, status, field):
    assert verdict(rig, method, **changes) == (status, field)


@pytest.mark.parametrize(
    ("method", "changes", "status", "field"),
    [
        ("GetSeries", {"page_size": limits.PAGE_ROWS + 1}, RANGE, "page_size"),
        ("GetMap", {"filter": {}}, INVALID, "filter.indices"),
        ("GetMap", {"filter": {"indices": ["irregularity"]}}, INVALID, "filter.indices"),
        ("GetMap", {"time_gps": "now"}, INVALID, "time_gps"),
        *(("GetMap", {"grid_deg": deg}, RANGE, "grid_deg") for deg in (0.09, 31, -1, math.nan)),
        ("GetConditions", {"lat_deg": None}, INVALID, "lat_deg"),
        ("GetConditions", {"lon_deg": math.inf}, INVALID, "lon_deg"),
        *(("GetConditions", {"radius_km": km}, INVALID, "radius_km") for km in (0, -5, math.nan)),
        ("GetConditions", {"radius_km": limits.RADIUS_KM + 1}, RANGE, "radius_km"),
        ("GetConditions", {"indices": ["rotti"]}, INVALID, "indices"),
        ("GetConditions", {"indices": ["s4"]}, INVALID, "indices"),
        ("GetConditions", {"settings": "mask"}, INVALID, "settings"),
        ("GetConditions", {"time_gps": "10/01/2024"}, INVALID, "time_gps"),
        ("ListStations", {"networks": TOO_MANY}, RANGE, "networks"),
        ("ListStations", {"region": region(0, 95, 0, 1)}, INVALID, "region.north_deg"),
        ("ListIndices", {"settings": "v1 musk=20"}, INVALID, "settings"),
        ("ListAlerts", {"from_gps": "2024-01-11", "to_gps": "2024-01-10"}, INVALID, "to_gps"),
        ("ListAlerts", {"page_size": limits.PAGE_ALERTS + 1}, RANGE, "page_size"),
        ("ListAlerts", {"rules": [" "]}, INVALID, "rules"),
        ("SubscribeAlerts", {"stations": TOO_MANY}, RANGE, "stations"),
    ],
)
def test_another_bad_field(rig, method, changes, status, field):
    assert verdict(rig, method, **changes) == (status, field)


def test_a_request_at_each_limit_is_answered(rig):
    year = request_of("GetSeries", to_gps="2025-01-10", page_size=limits.PAGE_ROWS)
    assert rig.stub.GetSeries(year).values
    assert rig.stub.GetSeries(request_of("GetSeries", to_gps="2034-01-17", period=api.PERIOD_DAY)).summaries
    assert all(rig.stub.GetMap(request_of("GetMap", grid_deg=deg)).cells for deg in limits.GRID_DEG)
    assert rig.stub.GetConditions(request_of("GetConditions", radius_km=limits.RADIUS_KM)).stations
    assert rig.stub.ListAlerts(request_of("ListAlerts", page_size=limits.PAGE_ALERTS)).alerts


def test_an_unknown_index_gets_the_nearest(rig):
    _, message = refusal(rig.stub.GetSeries, request_of("GetSeries", filter={"indices": ["rotti"]}))
    assert "no index 'rotti'. Did you mean roti?" in message


@pytest.mark.parametrize("method", ["GetSeries", "ListAlerts"])
def test_a_page_token_that_is_damaged_or_of_another_request(rig, method):
    token = getattr(rig.stub, method)(request_of(method, page_size=1)).next_page_token
    for bad in ("x", "ç", "not a token", token[:-4], token[::-1], token + "AAAA"):
        assert verdict(rig, method, page_token=bad) == (INVALID, "page_token")
    assert verdict(rig, method, page_token=token, from_gps="2024-01-09") == (INVALID, "page_token")


@pytest.mark.parametrize(
    "key", [[], ["1", "a"], [-1, "a"], [2**63, "a"], [1, 2], [1, "a", "b"], [1, "\ud800"]]
)
def test_a_token_with_a_sound_check_and_a_bad_key(key):
    assert key_of(page_token("request", [1, "a"]), "request", 1) == [1, "a"]
    with pytest.raises(ApiError, match="INVALID_ARGUMENT: page_token"):
        key_of(page_token("request", key), "request", 1)


def test_an_answer_that_would_be_too_large(rig, monkeypatch):
    monkeypatch.setattr(limits, "MESSAGE_BYTES", 1000)
    assert verdict(rig, "GetMap") == (RANGE, "grid_deg")
    monkeypatch.setattr(limits, "MOMENT_ROWS", 3)
    assert verdict(rig, "GetMap") == (RANGE, "filter.region")
    assert verdict(rig, "GetConditions") == (RANGE, "radius_km")


def test_a_request_that_is_too_large_or_no_protobuf(rig):
    raw = rig.channel.unary_unary(f"/{SERVICE.full_name}/GetSeries")
    assert refusal(raw, b"\xff\xff") == (
        INVALID,
        "the request is no GetSeriesRequest. Build it from api.proto.",
    )
    status, message = refusal(raw, bytes(limits.REQUEST_BYTES + 1))
    assert status == "RESOURCE_EXHAUSTED" and str(limits.REQUEST_BYTES) in message


def test_a_fault_of_our_own_goes_to_the_log_and_not_to_the_client(rig, monkeypatch, caplog):
    monkeypatch.setattr(rig.hub, "stations", lambda: {}["private"])
    status, message = refusal(rig.stub.ListStations, api.ListStationsRequest())
    assert status == "INTERNAL" and "private" not in message and "KeyError: 'private'" in caplog.text
