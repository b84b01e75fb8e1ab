"""Made-up work that calls the kernels of the API, so that none is compiled in the midst of a call."""

import time

import numpy as np

from ionowatch.gnss.geometry import SKY_COLUMNS
from ionowatch.model.blocks import Values
from ionowatch.model.readings import LabelledValues
from ionowatch.model.settings import Settings
from ionowatch.query.alerts.rules import Alerting
from ionowatch.query.alerts.station_state import StationAlertState
from ionowatch.query.live_station import LiveStation
from ionowatch.query.silence import SilenceWatch
from ionowatch.query.wire import Encoded, encode_values


def load_kernels() -> None:
    encode_values(LabelledValues.empty())
    Encoded(np.zeros(3, np.uint8), np.array([0, 2]), np.array([1, 1])).joined()
    whole, real = np.ones(1, np.int64), np.ones(1)
    values = Values(whole, whole, whole, whole, real, whole, real, np.ones((1, len(SKY_COLUMNS))))
    LiveStation("", SilenceWatch(1, time.monotonic), 0).take(values, 0, 0)
    StationAlertState("", Alerting().rules).take(values, (0, 0, 0), Settings(), False, 0)
