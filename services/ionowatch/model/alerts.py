"""The id of an alert."""

import hashlib
import json


def alert_id(rule: str, station: str, raised_gps: str, simulated: bool = False) -> str:
    """Hash an alert's rule, station and time into an id that is the same on every replica and replay."""
    return hashlib.sha256(json.dumps([rule, station, raised_gps, simulated]).encode()).hexdigest()[:32]
