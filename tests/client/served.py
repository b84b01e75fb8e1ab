"""What the store of these tests holds."""

from ionowatch.v1 import api_pb2 as api
from tests.products.csv.days import made_up_day

TOKEN = "0123456789abcdef-token"
DAY_RANGE = ("2024-01-10", "2024-01-11")

BELE = made_up_day(station="BELE")
# Its ROTI fills more than a page.
DGAR = made_up_day(
    station="DGAR",
    indices=("roti",),
    satellites=[f"{system}{number:02}" for system in "GE" for number in range(1, 21)],
    place_deg=(-7.3, 72.4),
)


def alert(**changes):
    usual = {"rule": "night", "kind": api.ALERT_KIND_LEVEL, "station": "BELE", "index": "roti"}
    usual |= {"level": "strong", "worst_value": 0.5, "satellite": "G05", "raised_gps": "2024-01-10T01:00:00"}
    return api.Alert(**(usual | changes))


CLEARED = alert(id="a", station="DGAR", raised_gps="2024-01-10T00:10:00", cleared_gps="2024-01-10T00:20:00")
RAISED = alert(id="b")
