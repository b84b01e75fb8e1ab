"""Watches a deployment as its users would, and holds each station to the rule on silence."""

import time
import warnings
from collections import defaultdict

from ionowatch.client import Client

SYSTEMS, INDICES = "GRE", ("roti", "sigma_phi")
SILENT_AFTER_S = 6
_SLACK_S = 20  # for the reports' round, and for a machine that runs every role on two cores


class Observer:
    """`look` fails if a system has long had no values, unless its state, an alert and a metric say why."""

    def __init__(self, deployment, feeds):
        self._feeds = feeds
        self._deployment, self._keys = deployment, [(name, system) for name in feeds for system in SYSTEMS]
        self.newest_gps = defaultdict(str)  # the start of the last window of σφ, by station and system
        self._windows = defaultdict(set)
        self.told = {}  # the reason of each silent system that all three tell of
        self.alerts, self.is_quiet = [], False
        self.restart()

    def restart(self):
        """Begin the count again, as the product does after a restart."""
        self._valued_s = dict.fromkeys(self._keys, time.monotonic())

    def look(self):
        with warnings.catch_warnings(action="ignore"), Client(self._deployment.grpc) as client:
            looked_s, silences = time.monotonic(), self._deployment.silences()
            stations = {each["name"]: each for each in client.stations()}
            self.alerts = list(client.alerts(rules="silence"))
            points = [each for index in INDICES for each in client.map(index)]
        for name in stations.keys() & self._feeds.keys():
            self._feeds[name].taken_gps = max(self._feeds[name].taken_gps, stations[name]["last_epoch_gps"])
        for each in points:
            key, window = (each["station"], each["satellite"][0]), (each["index"], each["start_gps"])
            if window not in self._windows[key]:
                self._windows[key].add(window)
                self._valued_s[key] = time.monotonic()
            if each["index"] == "sigma_phi":
                self.newest_gps[key] = max(self.newest_gps[key], each["start_gps"])

        active = {
            (each["station"], each["system"]): each["reason"]
            for each in self.alerts
            if not each["cleared_gps"]
        }
        metrics = {(each.labels["station"], each.labels["system"]) for each in silences}
        self.is_quiet, self.told = not active and not metrics, {}
        for name, system in self._keys:
            station = stations.get(name, {"reason": "", "silent_systems": {}})
            reason = station["reason"] or station["silent_systems"].get(system)
            subjects = {(name, ""), (name, system)}
            if reason and any(map(active.get, subjects)) and subjects & metrics:
                self.told[name, system] = reason
            elif reason != "warming up":
                silent_s = looked_s - self._valued_s[name, system]
                assert silent_s < SILENT_AFTER_S + _SLACK_S, (name, system, station, active, metrics)
