"""The one way in for live values: to the subscribers and the map, and to the alert rules."""

import time
from collections.abc import Collection

from ionowatch.gnss.time import from_unix_s
from ionowatch.model.blocks import Values
from ionowatch.model.day import Results, ResultSource
from ionowatch.model.silence import Reason, StreamReport
from ionowatch.model.tables import Quality
from ionowatch.query.alerts.dispatcher import AlertDispatcher
from ionowatch.query.hub import Hub
from ionowatch.query.silence import SilenceWatch


class LiveValues:
    """Passes live values, and the streams' reports, to the hub and to the alert rules.

    `up` calls it from its stages, and a cluster's query from the topic of values.
    """

    def __init__(self, hub: Hub, alerts: AlertDispatcher) -> None:
        self._hub, self._alerts = hub, alerts
        hub.silent_after_s = alerts.overdue_s

    def publish(
        self, source: ResultSource, values: Values, network: str, is_replay: bool, indices: Collection[str]
    ) -> None:
        """Pass a station's values to the subscribers and the map. `judge` must follow."""
        self._hub.publish(
            source.station,
            values,
            position_m=source.position_m,
            settings=source.settings,
            simulated=source.simulated,
            network=network,
            replay=is_replay,
            indices=indices,
        )

    def judge(self, source: ResultSource, results: Results, raises_alerts: bool = True) -> None:
        """Apply the alert rules to a station's values, and note what its quality checks have found.

        Of several replicas, only the one that owns the station raises its alerts.
        """
        station, settings, simulated, position_m = source
        if raises_alerts:
            self._alerts.state_of(station).take(
                results.values, position_m, settings, simulated, from_unix_s(time.time())
            )
        if len(results.tables) and len(quality := results.tables[Quality]):
            for watch in self._watches(station):
                watch.finding = _finding(quality)

    def take_report(self, station: str, report: StreamReport) -> None:
        """Note what ingest knows of a station's stream."""
        for watch in self._watches(station):
            watch.take_report(report)

    def _watches(self, station: str) -> list[SilenceWatch]:
        """The watches of a station's state and of its alerts, whose clock stops while no values can come."""
        state = self._alerts.states.get(station)
        return [watch for watch in (self._hub.watch_of(station), state and state.watch) if watch]


def _finding(quality: Quality) -> str:
    """Name the check that dropped most samples in the last quality window, of those after ingest."""
    unfit, wrong_phase = quality.unfit[-1], quality.wrong_phase[-1]
    return Reason.WRONG_PHASE if wrong_phase > unfit else Reason.UNFIT if unfit else ""
