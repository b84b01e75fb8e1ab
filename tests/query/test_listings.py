import pytest
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

from ionowatch.gnss.geometry import from_geodetic
from ionowatch.model.blocks import Values
from ionowatch.model.indices import INDEX_NAMES
from ionowatch.v1 import api_pb2 as api
from tests.query.network import ALERTS, HOMES_DEG, ODD, region
from tests.query.rig import SERVICE, epoch


def stations(rig, **fields):
    return {each.name: each for each in rig.stub.ListStations(api.ListStationsRequest(**fields)).stations}


def test_stored_stations(stored):
    found = stations(stored)
    assert list(found) == sorted(HOMES_DEG)
    for name, station in found.items():
        assert (station.lat_deg, station.lon_deg) == pytest.approx(HOMES_DEG[name])
        assert (station.state, station.simulated) == (api.STATION_STATE_ARCHIVED, name == "SIMU")
    assert (found["BELE"].first_day_gps, found["BELE"].last_day_gps) == ("2024-01-10", "2024-01-11")
    assert list(stations(stored, region=region(-30, 0, 170, -170))) == ["SUVA", "TONG"]


def test_live_stations_join_the_stored_with_their_network_and_state(rig):
    rig.publish("BELE", epoch())
    rig.publish("LATE", epoch(), replay=False, network="GNSS-SP")
    rig.publish("WARM", Values.empty())
    rig.call(rig.hub.expect, "PPTE", "RBMC", from_geodetic(-22.1, -51.4))
    rig.call(rig.hub.expect, "LOST", "RBMC", None)
    found = stations(rig, networks=["rbmc", "gnss-sp"])
    assert {name: api.StationState.Name(each.state)[14:] for name, each in found.items()} == {
        "BELE": "LIVE",
        "LATE": "DELAYED",
        "LOST": "WAITING",
        "PPTE": "WAITING",
        "WARM": "WARMING_UP",
    }
    assert (found["BELE"].last_epoch_gps, found["BELE"].first_day_gps) == (
        "2024-01-10T01:00:00",
        "2024-01-10",
    )
    assert not found["LOST"].HasField("lat_deg")
    assert "LOST" not in stations(rig, region=region(-90, 90, -180, 180))
    assert list(stations(rig, networks=["GNSS-SP"])) == ["LATE"]


def test_indices_with_their_units_and_levels(stored):
    found = stored.stub.ListIndices(api.ListIndicesRequest())
    assert [index.name for index in found.indices] == list(INDEX_NAMES)
    assert found.indices[0] == api.Index(
        titles={"en": "Rate of TEC index", "pt": "Índice da taxa de variação do TEC"},
        name="roti",
        symbol="ROTI",
        unit="TECU/min",
        window_s=300,
        levels=[{"name": "low", "up_to": 0.05}, {"name": "moderate", "up_to": 0.2}, {"name": "strong"}],
        groups=["irregularity"],
    )
    other = "v1 mask=20 window_s=roti=600"
    assert (found.settings, found.known_settings) == ("v1", ["v1", other, "v1 simulated"])
    assert stored.stub.ListIndices(api.ListIndicesRequest(settings=other)).indices[0].window_s == 600


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({}, [0, 1, 2, 3]),
        ({"stations": ["bele"]}, [0, 3]),
        ({"stations": [ODD]}, [2]),
        ({"rules": ["silence", "' OR 1 --"]}, [1, 3]),
        ({"active_only": True}, [2, 3]),
        ({"from_gps": "2024-01-10T01:30"}, [0, 2, 3]),
        ({"from_gps": "2024-01-10T01:05", "to_gps": "2024-01-10T03:00"}, [0, 1]),
    ],
)
def test_stored_alerts_whole_and_one_by_one(stored, fields, expected):
    expected = [ALERTS[number] for number in expected]
    assert stored.stub.ListAlerts(api.ListAlertsRequest(**fields)) == api.ListAlertsResponse(alerts=expected)
    token = ""
    for alert in expected:
        page = stored.stub.ListAlerts(api.ListAlertsRequest(**fields, page_size=1, page_token=token))
        token = page.next_page_token
        assert page.alerts == [alert] and bool(token) == (alert is not expected[-1])


def test_reflection_describes_every_service(rig):
    ask = reflection_pb2.ServerReflectionRequest
    names = [SERVICE.full_name, "grpc.health.v1.Health", "grpc.reflection.v1alpha.ServerReflection"]
    listed, *files = reflection_pb2_grpc.ServerReflectionStub(rig.channel).ServerReflectionInfo(
        iter([ask(list_services=""), *(ask(file_containing_symbol=name) for name in names)])
    )
    assert sorted(each.name for each in listed.list_services_response.service) == sorted(names)
    for name, answer in zip(names, files, strict=True):
        file = FileDescriptorProto.FromString(answer.file_descriptor_response.file_descriptor_proto[0])
        assert f"{file.package}.{file.service[0].name}" == name


def test_health(rig):
    for name in ("", SERVICE.full_name):
        found = health_pb2_grpc.HealthStub(rig.channel).Check(health_pb2.HealthCheckRequest(service=name))
        assert found.status == health_pb2.HealthCheckResponse.SERVING
