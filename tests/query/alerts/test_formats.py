"""What format 1 stored must keep opening: BELE with an active alert, and silent."""

from pathlib import Path

from ionowatch.model.readings import Box
from ionowatch.query.alerts.rules import Rule
from ionowatch.query.alerts.state import alert_id
from ionowatch.query.alerts.station_state import StationAlertState
from ionowatch.run.cluster.wire.alerts import read_alerts
from ionowatch.run.cluster.wire.saved import read_saved
from ionowatch.v1.alerts_pb2 import AlertsFile
from tests.query.alerts.test_station_state import CALM, at, feed

FOLDER = Path(__file__).with_name("format-1")
RULE = Rule("r", "roti", "strong", 60, 120, systems=("G",), region=Box(-10, 0, -55, -45))


def test_its_alerts_carry_on():
    in_up = AlertsFile.FromString((FOLDER / "alerts.binpb").read_bytes()).watches["BELE"]
    in_cluster = read_saved((FOLDER / "alert-state.binpb").read_bytes(), "it").watch
    raised = read_alerts((FOLDER / "batch.binpb").read_bytes())
    assert in_up == in_cluster and list(in_up.unposted) == raised
    assert raised[0].id == alert_id("r", "BELE", at(60))

    state = StationAlertState("BELE", [RULE], in_up)
    assert feed(state, range(250, 400), CALM) == [(at(200), at(250)), (at(60), at(370))]
    assert [each.id for each in state.events] == [each.id for each in reversed(raised)]
