"""The four hours of a realistic night that the tests of bubbles share."""

from datetime import datetime

from ionowatch.simulate import Scenario

SCENARIO = Scenario(datetime(2024, 3, 16), 4, 30, stations=3, seed=7, systems="GRE", realistic=True)
ISSUED_GPS = "2024-03-16T03:15:00"
WHOLE_RANGE = {"from_gps": "2024-03-16", "to_gps": "2024-03-17"}
