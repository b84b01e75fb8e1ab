"""What names an alert."""

import hashlib
import json


def alert_id(rule: str, station: str, raised_gps: str, simulated: bool = False) -> str:
    """Every replica and every replay comes to the same one."""
    return hashlib.sha256(json.dumps([rule, station, raised_gps, simulated]).encode()).hexdigest()[:32]
