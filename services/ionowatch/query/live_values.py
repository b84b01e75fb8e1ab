"""The one way in for live values: to the subscribers and the map, and to the alert rules."""

import time

from ionowatch.gnss.time import from_unix_s
from ionowatch.model.blocks import Values
from ionowatch.model.day import ResultSource
from ionowatch.query.alerts.dispatcher import AlertDispatcher
from ionowatch.query.hub import Hub


class LiveValues:
    """Passes live values to the hub and to the alert rules.

    `up` calls it from its stages, and a cluster's query from the topic of values.
    """

    def __init__(self, hub: Hub, alerts: AlertDispatcher) -> None:
        self._hub, self._alerts = hub, alerts

    def take(
        self, source: ResultSource, values: Values, network: str, is_replay: bool, raises_alerts: bool = True
    ) -> None:
        """Publish a station's values, and apply the alert rules.

        Of several replicas, only the one that owns the station raises its alerts.
        """
        station, settings, simulated, position_m = source
        self._hub.publish(
            station,
            values,
            position_m=position_m,
            settings=settings,
            simulated=simulated,
            network=network,
            replay=is_replay,
        )
        if raises_alerts:
            self._alerts.state_of(station).take(
                values, position_m, settings, simulated, from_unix_s(time.time())
            )
